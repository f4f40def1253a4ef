"""The log-concave MLE in several dimensions: sample -> solver -> density."""

from dataclasses import asdict

from medde.arguments import Options, require_choice, with_defaults
from medde.densities.multivariate.fit import MultivariateFit
from medde.densities.multivariate.tent import TentDensity
from medde.geometry.frame import whitening_frame
from medde.linalg import distinct_rows
from medde.sample.observations import Sample
from medde.solvers.tent.limits import checked_settings, require_dimension, require_size
from medde.solvers.tent.solve import Settings, solve


def fit_multivariate(
    sample: Sample, solver: str = "auto", options: Options = None
) -> MultivariateFit:
    """The log-concave maximum likelihood estimate for a sample with two or more columns.

    It issues no warning if its check fails.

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
    require_dimension(sample.dim)
    points, weights = distinct_rows(sample.points, sample.probabilities)
    require_size(len(points), sample.dim, settings)
    frame = whitening_frame(points, sample.names)
    heights = None if start is None else start.logpdf(points)
    knots, log_densities, simplices, report = solve(points, weights, frame, settings, heights)
    return MultivariateFit(points[knots], log_densities, simplices, sample, report)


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
    return checked_settings({"solver": solver, **given}), start
