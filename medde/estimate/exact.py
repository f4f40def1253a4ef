"""The fits that need no grid."""

from typing import Any

from medde.densities.exact_fit import ExactFit
from medde.estimate.multivariate import fit_multivariate
from medde.model.grid import Support, checked_support, place_nodes
from medde.model.renyi import Renyi
from medde.model.shapes import Concave, Decreasing
from medde.model.term import Term
from medde.sample.observations import Sample
from medde.solvers import exact_choice
from medde.solvers.options import Options, require_choice, with_defaults


def fit_logconcave(sample: Sample, solver: str = "auto", options: Options = None) -> Any:
    """`logconcave` for a sample that has been checked."""
    if sample.dim > 1:
        return fit_multivariate(sample, solver, options)
    return _exact_concave(sample, Renyi(1.0), solver, options)


def fit_without_grid(
    sample: Sample,
    family: Renyi,
    term: Term | None,
    support: Support,
    solver: str,
    options: Options,
) -> ExactFit:
    """`medde` with grid="exact". A `term` of None is a penalty that has yet to be chosen."""
    start, _ = checked_support(support, sample.bounds)
    if isinstance(term, Decreasing):
        require_choice(solver, 'with grid="exact" and order=0, solver', ("auto", "active-set"))
        with_defaults(options, "pava")
        return _grenander(sample, family, start)
    if not isinstance(term, Concave):
        raise ValueError(
            'grid="exact" needs a shape constraint of order 0 or 1: the knots of a penalised or an '
            "order 2 fit do not lie at the observations. Leave out grid, or give a number of nodes."
        )
    if not 0 < family.alpha <= 1:
        reason = "a spike at one observation" if family.alpha <= 0 else "zero at some observations"
        raise ValueError(
            f'grid="exact" needs 0 < alpha ≤ 1, not {family.alpha:g}, at which the gridless fit '
            f"can be {reason}. Leave out grid, or give a number of nodes."
        )
    return _exact_concave(sample, family, solver, options)


def _exact_concave(sample: Sample, family: Renyi, solver: str, options: Options) -> ExactFit:
    on_offer = exact_choice.SOLVERS if family.alpha == 1 else ["active-set"]
    require_choice(solver, "without a grid, solver", ("auto", *on_offer))
    name = "active-set" if solver == "auto" else solver
    return ExactFit._of(
        sample, family.alpha, exact_choice.concave(*sample.distinct(), family, name, options)
    )


def _grenander(sample: Sample, family: Renyi, start: float) -> ExactFit:
    if not -float("inf") < start < sample.bounds[0]:
        raise ValueError(
            f"Grenander's estimator needs a support that starts below the smallest observation, "
            f"{sample.bounds[0]:g}, since it would be infinite there. Give support=(lo, None)."
        )
    return ExactFit._of(
        sample, family.alpha, exact_choice.decreasing(start, *sample.distinct(), family)
    )


def prebinned(sample: Sample, bins: Any) -> Sample:
    """The sample, binned linearly onto a count or an array of points."""
    if sample.dim > 1:
        raise ValueError(
            "bins is for one variable. For more, pass centres as x and counts as weights."
        )
    nodes = place_nodes(sample, bins, None, [Concave()])
    masses = sample.binned(nodes)
    return Sample(nodes[masses > 0], masses[masses > 0], sample.size, sample.names)
