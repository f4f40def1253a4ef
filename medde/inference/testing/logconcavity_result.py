"""What the tests of log-concavity return."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from medde.arguments import require_choice
from medde.arrays import FloatArray, read_only
from medde.inference.testing.significance import ResamplingTest
from medde.resampling.dispatching import Failure


@dataclass(frozen=True, eq=False, repr=False)
class LogconcavityTest(ResamplingTest):
    """A `ResamplingTest` with a bias-corrected null distribution.

    The correction allows for the fit being more concave than the true density.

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


@dataclass(frozen=True, eq=False, repr=False)
class UniversalTest:
    """The universal test of log-concavity, whose p-value is valid at every sample size.

    Attributes
    ----------
    statistic
        The logarithm of the mean likelihood ratio over the splits.
    pvalue
        The inverse of that mean, or 1 if the mean is below 1.
    log_ratios
        The log likelihood ratio of each split that succeeded.
    directions
        For each of those, the unit vector on which the data were projected.
    failures
        The other splits, each with its `index` and `reason`. They count as ratios of zero.
    """

    name: ClassVar[str] = "Universal test of log-concavity"

    statistic: float
    pvalue: float
    _log_ratios: FloatArray
    _directions: FloatArray
    failures: tuple[Failure, ...]

    @property
    def log_ratios(self) -> FloatArray:
        return read_only(self._log_ratios)

    @property
    def directions(self) -> FloatArray:
        return read_only(self._directions)

    def plot(self, ax: Any = None) -> Any:
        """Draw each split's evidence on matplotlib axes, and return them."""
        from medde.plotting.splits import plot_splits

        return plot_splits(ax, self.name, self.statistic, self.pvalue, self._log_ratios)

    def __repr__(self) -> str:
        failed = f" ({len(self.failures)} more failed)" if self.failures else ""
        return (
            f"<{self.name}: statistic {self.statistic:.4g}, p-value {self.pvalue:.4g} "
            f"from {len(self._log_ratios)} splits{failed}>"
        )
