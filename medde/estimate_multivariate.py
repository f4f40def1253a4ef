"""The log-concave MLE in several dimensions: sample -> solver -> density."""

from dataclasses import asdict
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.densities.multivariate.fit import MultivariateFit
from medde.densities.multivariate.tent import TentDensity
from medde.geometry.frame import distinct_rows, whitening_frame
from medde.sample.conversion import as_count, as_number
from medde.sample.observations import Sample
from medde.solvers.options import Options, require_choice, with_defaults
from medde.solvers.tent.solve import Settings, solve

# The most distinct points in each dimension. The number of simplices grows steeply with the
# dimension, and beyond these sizes a fit would take hours or many gigabytes.
MOST_POINTS = {2: 10_000_000, 3: 1_000_000, 4: 20_000, 5: 4_000, 6: 1_000}
MOST_DIMENSIONS = max(MOST_POINTS)
MOST_POINTS_FOR_SHOR = 3_000  # it updates a dense n × n matrix some ten times for each point
MOST_POINTS_TO_CERTIFY = 20_000  # the proof takes hundreds of steps with every point a knot

_TIGHTEST_TOL = 1e-8  # the descent's steps grow as tol^(-1/2): this is a hundred times the usual
_UNIVARIATE_SHOR_TOL = 1e-7  # the exact check in one dimension asks for more than the peer's 1e-4


def fit_multivariate(
    sample: Sample, solver: str = "auto", options: Options = None
) -> MultivariateFit:
    """The log-concave maximum likelihood estimate for a sample with two or more columns.

    Parameters
    ----------
    sample
        The checked observations.
    solver
        "kink-descent" (which "auto" chooses) or "shor".
    options
        `tol`, `certify`, `start`, `max_iter`, `progress` and, for the descent, `max_candidates`.

    Examples
    --------
    >>> from medde.sample.observations import observe
    >>> fit = fit_multivariate(observe([[0, 0], [1, 0], [0, 1]]))
    >>> print(round(fit.pdf([0.2, 0.2]), 9))
    2.0
    """
    settings, start = _read_options(_choose_solver(solver, sample.dim), options, sample.dim)
    if sample.dim > MOST_DIMENSIONS:
        raise ValueError(
            f"x has {sample.dim} columns, but the limit is {MOST_DIMENSIONS} dimensions. "
            "Choose fewer columns, or fit the leading principal components."
        )
    points, weights = distinct_rows(sample.points, sample.probabilities)
    _require_size(len(points), sample.dim, settings)
    frame = whitening_frame(points, sample.names)
    heights = None if start is None else start.logpdf(points)
    knots, log_densities, simplices, report = solve(points, weights, frame, settings, heights)
    report.warn_unless_converged(
        'Continue from it with options={"start": fit}, raise "max_iter" if you set it, or measure '
        'the shortfall with options={"certify": True}.'
    )
    return MultivariateFit(points[knots], log_densities, simplices, sample, report)


def shor_univariate(
    points: FloatArray, probabilities: FloatArray, options: Options = None
) -> tuple[FloatArray, int]:
    """The log density at sorted distinct points by Shor's r-algorithm, and its iterations."""
    given = with_defaults(options, "shor", tol=_UNIVARIATE_SHOR_TOL, max_iter=None, progress="auto")
    settings = _checked_settings({"solver": "shor", **given})
    _require_size(len(points), 1, settings)
    width = points[-1] - points[0]
    column = ((points - points[0]) / width)[:, None]
    knots, log_densities, _, report = solve(
        column, probabilities, whitening_frame(column), settings
    )
    order = np.argsort(knots)
    heights = np.interp(column[:, 0], column[knots[order], 0], log_densities[order])
    return heights - np.log(width), report.iterations


def _choose_solver(solver: str, dim: int) -> str:
    if isinstance(solver, str) and solver in ("icma", "active-set"):
        raise ValueError(
            f"solver {solver!r} works in one dimension only, but x has {dim} columns. "
            'Use "auto" or "shor".'
        )
    require_choice(solver, "solver", ("auto", "kink-descent", "shor"))
    return "kink-descent" if solver == "auto" else solver


def _read_options(solver: str, options: Options, dim: int) -> tuple[Settings, TentDensity | None]:
    defaults = asdict(Settings())
    del defaults["solver"]
    if solver == "shor":
        del defaults["max_candidates"]
    given = with_defaults(options, solver, start=None, **defaults)
    start = given.pop("start")
    if start is not None and not isinstance(start, TentDensity):
        raise TypeError(f"start must be an earlier multivariate fit, not {type(start).__name__}.")
    if start is not None and start.dim != dim:
        raise ValueError(f"start has {start.dim} dimensions, but x has {dim} columns.")
    return _checked_settings({"solver": solver, **given}), start


def _checked_settings(given: dict[str, Any]) -> Settings:
    tol = given["tol"] = as_number(given["tol"], "tol")
    tightest = 0 if given["solver"] == "shor" else _TIGHTEST_TOL
    if tol <= 0 or not tightest <= tol < 1:
        raise ValueError(f"tol must lie between {tightest:g} and 1, not {tol:g}.")
    if given["max_iter"] is not None:
        given["max_iter"] = as_count(given["max_iter"], "max_iter")
    settings = Settings(**given)
    as_count(settings.max_candidates, "max_candidates")
    if not isinstance(settings.certify, bool | np.bool_):
        raise TypeError(f"certify must be True or False, not {settings.certify!r}.")
    return settings


def _require_size(count: int, dim: int, settings: Settings) -> None:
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
