"""Check a caller's censored data, and refuse data that do not determine a density."""

import sys
from typing import Any

import numpy as np

from medde.sample.censored.rows import Censored
from medde.sample.observations import Sample, observe, require_range
from medde.sample.weights import Weights, look_like_survey_weights, normalise_weights


def is_censored(x: object) -> bool:
    """Whether x is `Censored` or SciPy's `CensoredData`, without importing SciPy to ask."""
    theirs = getattr(sys.modules.get("scipy.stats"), "CensoredData", Censored)
    return type(x) is not np.ndarray and isinstance(x, (Censored, theirs))


def observe_censored(x: Any, weights: Weights = None) -> Censored:
    """Copy the rows of positive weight. `require_maximum` checks that they determine a density."""
    rows = x if isinstance(x, Censored) else _from_scipy(x, weights)
    if weights is None:
        return rows.with_rows(rows.lower.copy(), rows.upper.copy(), rows.weights, rows.size)
    if rows.weights is not None:
        raise ValueError(
            "these rows have weights already. To replace them, pass Censored(x.lower, x.upper)."
        )
    probabilities, size = normalise_weights(weights, len(rows), of="rows")
    kept = probabilities > 0
    rows = rows.with_rows(rows.lower[kept], rows.upper[kept], probabilities[kept], size)
    places = np.nan_to_num(np.where(rows.lower > -np.inf, rows.lower, rows.upper), posinf=0)
    rows.has_doubtful_size = look_like_survey_weights(weights, places, rows.probabilities, size)
    return rows


def observe_any(x: Any, weights: Weights = None) -> Sample | Censored:
    """`observe` for input that may be censored. Rows that are all exact give a plain sample."""
    if not is_censored(x):
        return observe(x, weights)
    rows = observe_censored(x, weights)
    if not rows.is_exact.all():
        return rows
    require_range(*rows.bounds)
    return Sample(
        rows.lower, rows.weights, rows.size, rows.names, rows.units, rows.has_doubtful_size
    )


def require_maximum(rows: Censored, cure: bool = False) -> None:
    """Refuse rows whose likelihood has no maximum, or whose maximum does not determine a density.

    Both happen when a single point lies in every row, since mass can then pile up there. With a
    cure fraction the point need not lie in the right-censored rows, since those can be cured.
    """
    if (rows.upper == np.inf).all():
        raise ValueError(
            "every row is right-censored, so the data say only that the values are large. A "
            "density needs some rows with an upper end. In Censored.right, True marks an event."
        )
    if (rows.lower == -np.inf).all():
        raise ValueError(
            "every row is left-censored, so the data say only that the values are small. A "
            "density needs some rows with a lower end."
        )
    counted = rows[rows.upper < np.inf] if cure else rows
    which = "every row with an upper end" if cure else "every row"
    start, end = counted.lower.max(), counted.upper.min()
    if start <= end and counted.is_exact.any():
        raise ValueError(
            f"the likelihood has no maximum: the only exact value, {start:g}, lies in {which}, so "
            "an ever sharper spike there is ever more likely. A density needs a second exact "
            "value, or a row that excludes this one."
        )
    start, end = rows.lower.max(), rows.upper.min()
    if start < end or len(rows.ends) == 1:
        place = f"the point {start:g}" if start == end else f"the range {start:g} to {end:g}"
        raise ValueError(
            f"the data do not determine a density: every row includes {place}, so any density "
            "that is concentrated there fits best. It needs rows that do not overlap, and two "
            "distinct finite ends."
        )
    require_range(*rows.bounds)
    if not cure and (np.isinf(rows.lower) | np.isinf(rows.upper)).all():
        _require_rising_share(rows)


def _require_rising_share(rows: Censored) -> None:
    """Refuse current-status data in which the share of events does not rise with time.

    In current-status data every row is left- or right-censored. If the share does not rise, a flat
    CDF fits best, and that has no density.
    """
    is_left, is_right = np.isfinite(rows.upper), np.isfinite(rows.lower)
    left = np.average(rows.upper[is_left], weights=rows.probabilities[is_left])
    right = np.average(rows.lower[is_right], weights=rows.probabilities[is_right])
    if left <= right:
        raise ValueError(
            "the data do not determine a density: every row has an open end, and the limits of the "
            f"left-censored rows (mean {left:g}) are no higher than those of the right-censored "
            f"ones ({right:g}), so an ever wider density fits ever better. Check that the two "
            "kinds are not swapped. If the values cannot be negative, give 0 in place of -np.inf."
        )


def _from_scipy(data: Any, weights: Weights) -> Censored:
    if weights is not None:
        raise ValueError(
            "SciPy's CensoredData does not keep the order of its rows, so weights cannot be "
            "matched to them. Use Censored(lower, upper)."
        )
    fields = vars(data)  # it has no public accessors
    exact, left, right, between = (
        fields[name] for name in ("_uncensored", "_left", "_right", "_interval")
    )
    return Censored(
        np.concatenate([exact, np.full(len(left), -np.inf), right, between[:, 0]]),
        np.concatenate([exact, left, np.full(len(right), np.inf), between[:, 1]]),
    )
