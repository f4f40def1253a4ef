"""What the tent solvers accept: their settings and their limits of size."""

from typing import Any

from medde.arguments import as_count, as_flag, as_number
from medde.solvers.tent.solve import Settings

# The most distinct points in each dimension. The number of simplices grows steeply with the
# dimension, and beyond these sizes a fit would take many minutes and gigabytes.
MOST_POINTS = {2: 10_000_000, 3: 1_000_000, 4: 20_000, 5: 4_000, 6: 1_000}
MOST_DIMENSIONS = max(MOST_POINTS)
MOST_POINTS_FOR_SHOR = 3_000  # it updates a dense n × n matrix some ten times for each point
MOST_POINTS_TO_CERTIFY = 20_000  # the proof takes hundreds of steps with every point a knot

_TIGHTEST_TOL = 1e-8  # the descent's steps grow as tol^(-1/2): this is a hundred times the usual


def checked_settings(given: dict[str, Any]) -> Settings:
    """The settings for a caller's options."""
    tol = given["tol"] = as_number(given["tol"], "tol")
    tightest = 0 if given["solver"] == "shor" else _TIGHTEST_TOL
    if tol <= 0 or not tightest <= tol < 1:
        raise ValueError(f"tol must lie between {tightest:g} and 1, not {tol:g}.")
    for name in ("max_iter", "max_candidates"):
        if given.get(name) is not None:
            given[name] = as_count(given[name], name)
    settings = Settings(**given)
    as_flag(settings.certify, "certify")
    return settings


def require_dimension(dim: int) -> None:
    """Refuse more columns than a tent can have."""
    if dim > MOST_DIMENSIONS:
        raise ValueError(
            f"x has {dim} columns, but the limit is {MOST_DIMENSIONS} dimensions. "
            "Choose fewer columns, or fit the leading principal components."
        )


def require_size(count: int, dim: int, settings: Settings) -> None:
    """Refuse more distinct points than the dimension and the settings allow."""
    limits = [
        (MOST_POINTS.get(dim), f"in {dim} dimensions", "Round or subsample the data."),
        (settings.solver == "shor" and MOST_POINTS_FOR_SHOR, 'for solver "shor"', 'Use "auto".'),
        (settings.certify and MOST_POINTS_TO_CERTIFY, 'for "certify"', "Leave that option out."),
    ]
    for limit, case, remedy in limits:
        if limit and count > limit:
            raise ValueError(
                f"x has {count:,} distinct points, but the limit {case} is {limit:,}. {remedy}"
            )
