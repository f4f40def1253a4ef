"""The accuracy of Clarabel on 1,000 nodes, before and after polishing: python conic.py [--full].

By default each term but the first is tried at one α for each sample. --full tries every α.
"""

import sys
import warnings
from unittest import mock

import numpy as np
from measuring import duration, print_table, timed

from medde import (
    Concave,
    ConcaveDerivative,
    Decreasing,
    Mode,
    Model,
    Roughness,
    SolverError,
    Symmetric,
    TotalVariation,
    datasets,
)
from medde.model.problem import discretise
from medde.model.renyi import Renyi
from medde.sample.observations import observe
from medde.solvers.conic import univariate
from medde.solvers.grid.solve import FORMS, solve_quietly

NODES, CLOSE = 1000, 1e-6
ALPHAS = (-1.0, -0.5, 0.0, 0.5, 1.0)
# Each model's terms, for data with this centre and spread.
MODELS = {
    "Concave": lambda centre, spread: [Concave()],
    "Decreasing": lambda centre, spread: [Decreasing()],
    "Concave derivative": lambda centre, spread: [ConcaveDerivative()],
    "Total variation, order 0": lambda centre, spread: [TotalVariation(0.01, 0)],
    "Total variation, order 1": lambda centre, spread: [TotalVariation(0.01 * spread, 1)],
    "Total variation, order 2": lambda centre, spread: [TotalVariation(0.003 * spread**2, 2)],
    "Concave and symmetric": lambda centre, spread: [Concave(), Symmetric(centre)],
    "Concave and order 2": lambda centre, spread: [Concave(), TotalVariation(0.003 * spread**2, 2)],
    "Mode and roughness": lambda centre, spread: [Mode(centre), Roughness(1e-3 * spread**3)],
}


def samples():
    rng, stars = np.random.default_rng(7), datasets.load_star_velocities()
    return [
        stars[:, 0],
        stars[:, 1],
        datasets.load_reliability(),
        rng.standard_t(2, 1000),
        rng.lognormal(0, 1, 5000),
        np.r_[rng.normal(0, 1, 300), rng.normal(4, 0.5, 200)],
        rng.poisson(4, 2000),
        rng.exponential(size=30),
    ]


def density(problem, solution):
    return problem.family.density(solution.transformed)


def through_clarabel(problem, form):
    """Clarabel's first answer before polishing, the final answer, and facts about the solve."""
    rough, polished = [], univariate.polished

    def recording(problem, solution):
        rough.append((problem.family, density(problem, solution)))
        return polished(problem, solution)

    nothing = np.full(len(problem.nodes), np.nan)
    with mock.patch.object(univariate, "polished", recording):
        try:
            seconds, found = timed(lambda: solve_quietly(problem, "clarabel", form))
        except SolverError:
            return nothing, nothing, False, False, np.nan
    first = next(values for family, values in rough if family == problem.family)
    report = found.report
    return first, density(problem, found), report.converged, "restarted" in report.status, seconds


def outcomes(x, alpha, model):
    """For each form: the errors before and after polishing, and the facts about the solve."""
    low, centre, high = np.quantile(x, [0.25, 0.5, 0.75])
    terms = MODELS[model](centre, high - low)
    problem = discretise(observe(x), Renyi(alpha), terms, NODES, None)
    runs = [through_clarabel(problem, form) for form in FORMS]
    references = [runs[1][1], runs[0][1]]
    if len(terms) == 1:
        references = [density(problem, solve_quietly(problem, "active-set", "dual"))] * 2
    return [
        [*(np.abs(values - right).max() / right.max() for values in run[:2]), *run[2:]]
        for run, right in zip(runs, references, strict=True)
    ]


def row(model, results):
    before, after, converged, restarted, seconds = np.moveaxis(np.array(results, float), -1, 0)
    converged = converged.astype(bool)
    counts = before <= CLOSE, (after <= CLOSE) & converged, restarted > 0
    return [
        model,
        len(results),
        *("{} / {}".format(*flags.sum(axis=0)) for flags in counts),
        (converged & ~(after <= CLOSE)).sum(),
        f"{after[converged].max():.0e}",
        duration(np.nanmedian(seconds)),
    ]


def main(is_full):
    Model([0, 1, 3], grid=5).solve("clarabel")  # imports and compiled kernels are not timed
    results = {
        model: [
            outcomes(x, alpha, model)
            for i, x in enumerate(samples())
            for alpha in (ALPHAS if is_full or not k else [ALPHAS[(i + k) % len(ALPHAS)]])
        ]
        for k, model in enumerate(MODELS)
    }
    results["All"] = [result for found in results.values() for result in found]
    header = ["Terms", "Problems", "Within 1e-6 unpolished", "Within 1e-6 and converged"]
    print_table(
        f"Clarabel on {NODES:,} nodes",
        [*header, "Restarted", "Falsely converged", "Largest error", "Median time"],
        [row(model, found) for model, found in results.items()],
        """Eight samples (three real, five simulated) and α from -1 to 1. Each count is for the dual
        / the primal. An error is the largest difference from the active set's density, as a share
        of its peak. For two terms it is the difference between the two forms. The baseline is
        Clarabel's first answer, unpolished. A [restart](solvers.md#the-cvxpy-route) discards that
        answer. A converged fit with an error above 1e-6 counts as false.""",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main("--full" in sys.argv)
