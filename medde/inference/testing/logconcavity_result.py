"""What the tests of log-concavity return."""

from dataclasses import dataclass
from typing import Any, Literal

from medde.arguments import require_choice
from medde.arrays import FloatArray, read_only
from medde.inference.testing.significance import ResamplingTest


@dataclass(frozen=True, eq=False, repr=False)
class LogconcavityTest(ResamplingTest):
    """A `ResamplingTest` whose null distribution is corrected for the fit's excess of concavity.

    Attributes
    ----------
    plain_pvalue
        The p-value without that correction, as the tests were published. It is too small where
        the true log density has straight stretches.
    """

    plain_pvalue: float


@dataclass(frozen=True, eq=False, repr=False)
class MultiscaleTest(LogconcavityTest):
    """A `LogconcavityTest` whose statistic is the highest point of a profile over scales.

    Attributes
    ----------
    scales
        The values of c.
    profile
        The data's deviation from concavity at each, standardised.
    null_profiles
        The same for each resample, in rows.
    """

    _scales: FloatArray
    _profiles: FloatArray

    @property
    def scales(self) -> FloatArray:
        return read_only(self._scales)

    @property
    def profile(self) -> FloatArray:
        return read_only(self._profiles[0])

    @property
    def null_profiles(self) -> FloatArray:
        return read_only(self._profiles[1:])

    def plot(self, ax: Any = None, kind: Literal["profiles", "null"] = "profiles") -> Any:
        """Draw the "profiles", or the statistic's "null" distribution, and return the axes."""
        require_choice(kind, "kind", ("profiles", "null"))
        if kind == "null":
            return super().plot(ax)
        from medde.plotting.profiles import plot_profiles

        return plot_profiles(ax, self.name, self.pvalue, self._scales, self._profiles)
