"""The result of a test whose null distribution is found by resampling."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from medde.arrays import FloatArray, read_only
from medde.resampling.dispatching import Failure
from medde.resampling.runner import Resamples


@dataclass(frozen=True, eq=False, repr=False)
class ResamplingTest:
    """A test that rejects for large values of its statistic.

    Attributes
    ----------
    name
        Which test this is.
    statistic
        Its value on the data.
    pvalue
        The share of the statistics, the data's own included, that are at least `statistic`.
        Including the data's own makes a permutation test valid for any number of resamples.
    null_distribution
        The statistic on each resample that succeeded.
    failures
        The other resamples, each with its `index` and `reason`.

    Examples
    --------
    >>> ResamplingTest.of("Example", 2.0, Resamples([0.5, 1.0, 2.0], (), 3))
    <Example: statistic 2, p-value 0.5 from 3 resamples>
    """

    name: str
    statistic: float
    pvalue: float
    _null: FloatArray
    failures: tuple[Failure, ...]

    @classmethod
    def of(
        cls, name: str, statistic: float, null: Resamples[Any], accuracy: float = 0.0
    ) -> "ResamplingTest":
        """The test from a run. A resample within `accuracy` of the statistic counts as a tie."""
        values = np.array(null.values, dtype=np.float64)
        reached = int(np.count_nonzero(values >= statistic - accuracy))
        return cls(name, float(statistic), (1 + reached) / (1 + len(values)), values, null.failures)

    @property
    def null_distribution(self) -> FloatArray:
        return read_only(self._null)

    def plot(self, ax: Any = None) -> Any:
        """Draw the null distribution and the statistic on matplotlib axes, and return them."""
        from medde.plotting.inference import plot_test

        return plot_test(ax, self.name, self.statistic, self.pvalue, self._null)

    def __repr__(self) -> str:
        failed = f" ({len(self.failures)} more failed)" if self.failures else ""
        return (
            f"<{self.name}: statistic {self.statistic:.4g}, p-value {self.pvalue:.4g} "
            f"from {len(self._null)} resamples{failed}>"
        )
