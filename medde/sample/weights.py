"""Weights, and the number of observations that they stand for."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from medde.arrays import FloatArray
from medde.errors import advise
from medde.sample.containers import units_of
from medde.sample.conversion import as_finite_floats, refuse_entries
from medde.sample.data import Data

# Whole-number weights look like survey weights only with this many rows and this median weight.
_FEWEST_SURVEYED = 20
_LIGHTEST_SURVEY_WEIGHT = 10
# Relative variation allowed in equal steps, for values printed with few digits.
_STEP_ROUNDING = 0.02
_SMOOTH_COUNTS = 0.5  # neighbouring log counts this correlated suggest a frequency table


class _StatedWeights:
    """Weights whose meaning the caller has stated. They convert to an array of their values."""

    def __init__(self, values: ArrayLike) -> None:
        self.values: Any = values

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.values!r})"


class SamplingWeights(_StatedWeights):
    """Weights that say how much each row counts relative to the others, as survey weights do.

    Their scale does not matter, and whole numbers are not repetitions. The sample size is the
    effective one, (Σw)² / Σw².

    Examples
    --------
    >>> from medde import logconcave
    >>> logconcave([1, 2, 3, 4], weights=SamplingWeights([900, 900, 900, 900])).data.size
    4.0
    """


class FrequencyWeights(_StatedWeights):
    """Weights that say how often each row was observed. The sample size is Σw.

    Examples
    --------
    >>> from medde import logconcave
    >>> logconcave([1, 2, 3, 4], weights=FrequencyWeights([900, 900, 900, 900])).data.size
    3600.0
    """


Weights = ArrayLike | SamplingWeights | FrequencyWeights | None


def weight_values(weights: Weights) -> Any:
    """The values, unwrapped from any `SamplingWeights` or `FrequencyWeights`."""
    return weights.values if isinstance(weights, _StatedWeights) else weights


def size_of(weights: Weights, total: float, squares: float, unit: float, are_whole: bool) -> float:
    """The sample size. `total` and `squares` are the sums of weight / `unit` and of its square."""
    could_be_counts = are_whole or isinstance(weights, FrequencyWeights)
    if isinstance(weights, SamplingWeights) or not could_be_counts:
        return total * total / squares
    count = min(total * unit, float(np.finfo(float).max))
    if count < 1:
        raise ValueError(
            f"the FrequencyWeights sum to {count:g}, which is less than one observation. "
            "If only their proportions are known, use SamplingWeights."
        )
    return float(np.rint(count)) if are_whole else count


def normalise_weights(
    weights: Weights, count: int, name: str = "weights", of: str = "observations"
) -> tuple[FloatArray, float]:
    """Weights that sum to one, and the sample size that they stand for."""
    given = as_finite_floats(weight_values(weights), name, units_of(weight_values(weights)))
    if given.shape not in ((count,), (count, 1)):
        raise ValueError(
            f"{name} has shape {given.shape}, but its length must be {count}, the number of {of}."
        )
    given = given.reshape(-1)
    if given.min() < 0:
        refuse_entries(name, given < 0, "negative", "They must be zero or positive.")
    largest = float(given.max())
    if largest == 0:
        raise ValueError(
            f"a density needs two distinct values with positive weight, but all {name} are zero."
        )
    are_whole = bool((given == np.rint(given)).all())
    given /= largest  # first, so that the sum cannot overflow
    total = float(given.sum())
    size = size_of(weights, total, float(given @ given), largest, are_whole)
    given /= total
    return given, size


def look_like_survey_weights(
    weights: Weights, points: FloatArray, probabilities: FloatArray, size: float
) -> bool:
    """Whether plain whole-number weights, which count as repetitions, look like survey weights."""
    if isinstance(weights, _StatedWeights) or len(points) < _FEWEST_SURVEYED:
        return False
    # Only whole-number weights pass this test. Others give an effective size ≤ the number of rows.
    if size <= len(points) or np.median(probabilities) * size < _LIGHTEST_SURVEY_WEIGHT:
        return False
    return not _is_table(points.reshape(len(points), -1), probabilities)


def _is_table(rows: FloatArray, probabilities: FloatArray) -> bool:
    """Whether this looks like a frequency table.

    Such a table's rows are distinct, and either lie on a lattice or are sorted with counts that
    vary smoothly.
    """
    levels = [np.unique(column) for column in rows.T]
    distinct = len(levels[0]) if len(levels) == 1 else len(np.unique(rows, axis=0))
    if distinct < len(rows):
        return False
    if all(_is_lattice(values) or 2 * len(values) <= len(rows) for values in levels):
        return True
    steps, logs = np.diff(rows[:, 0]), np.log(probabilities)
    logs -= logs.mean()
    is_smooth = logs[1:] @ logs[:-1] > _SMOOTH_COUNTS * (logs @ logs)
    return bool(is_smooth and ((steps > 0).all() or (steps < 0).all()))


def _is_lattice(values: FloatArray) -> bool:
    """Whether at least half of the sorted values are one step apart, and none are closer."""
    steps = np.diff(values)
    return not len(steps) or bool(np.median(steps) <= (1 + _STEP_ROUNDING) * steps.min())


def warn_if_survey_weights(data: Data) -> None:
    """Warn if survey weights seem to inflate the sample size. Call it where the size is used."""
    if data.has_doubtful_size:
        advise(
            f"the weights are whole numbers, so they count as {data.size:,.12g} observations, but "
            "they look like survey weights. If they are, this result is far too confident: pass "
            "weights=SamplingWeights(w). If they are counts, pass weights=FrequencyWeights(w)."
        )
