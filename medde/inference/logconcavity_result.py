"""What the tests of log-concavity return."""

from dataclasses import dataclass
from typing import Any

from medde.arrays import FloatArray, read_only
from medde.inference.significance import ResamplingTest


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

    def plot(self, ax: Any = None, kind: str = "profiles") -> Any:
        """Draw the "profiles", or the statistic's "null" distribution, and return the axes."""
        from medde.plotting.profiles import plot_multiscale

        return plot_multiscale(self, ax, kind)
