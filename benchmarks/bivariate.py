"""Bivariate fits of the stars' velocities: their time, and their distance from the exact MLE."""

import cvxpy as cp
import numpy as np
from measuring import duration, print_table, timed

from medde import datasets, logconcave, medde
from medde.model.bivariate import discretise, log_area
from medde.model.renyi import Renyi
from medde.sample.observations import observe

NODES = 100


def plain_primal(stars, alpha):
    """The density at the nodes from the same cones, written as on paper, with default settings."""
    problem = discretise(observe(stars), Renyi(alpha), NODES, None)
    widths = problem.widths * np.exp(log_area(problem.grid, problem.cells))
    u = cp.Variable(len(widths))
    height, across, skew, rim = problem.concavity.split(problem.concavity.operator @ u)
    potential = {1: cp.exp(u), 0.5: 4 * cp.inv_pos(-u), 0: -cp.log(-u)}[alpha]
    cones = [cp.SOC(height, cp.vstack([across, skew])), rim >= 0]
    try:
        cp.Problem(cp.Maximize(problem.masses @ u - widths @ potential), cones).solve("CLARABEL")
    except cp.SolverError:
        return None
    return None if u.value is None else problem.on_grid(problem.family.density(u.value))


def speed_row(stars, alpha):
    seconds, fit = timed(lambda: medde(stars, alpha, grid=NODES))
    primal_seconds, primal = timed(lambda: medde(stars, alpha, grid=NODES, form="primal"))
    plain_seconds, plain = timed(lambda: plain_primal(stars, alpha))

    def difference(values):
        return f"{np.abs(values - fit.values).max() / fit.values.max():.0e}"

    return [
        f"{alpha:g}",
        duration(seconds),
        "yes" if fit.report.converged and primal.report.converged else "NO",
        f"{fit.report.residual:.0e}",
        duration(primal_seconds),
        difference(primal.values),
        duration(plain_seconds),
        "no answer" if plain is None else difference(plain),
        f"{plain_seconds / seconds:.2f}",
    ]


def refinement_rows(stars):
    exact_seconds, exact = timed(lambda: logconcave(stars), 3)
    draws = exact.rvs(200_000, rng=0)
    for nodes in (13, 25, 50, 100):
        seconds, fit = timed(lambda nodes=nodes: medde(stars, grid=nodes))
        distance = 2 * np.maximum(1 - fit.pdf(draws) / exact.pdf(draws), 0).mean()
        yield [
            f"{nodes} × {nodes}",
            f"{distance:.4f}",
            f"{exact.loglik - fit.loglik:.4f}",
            duration(seconds),
            f"{seconds / exact_seconds:.2f}",
        ]


def main():
    stars = datasets.load_star_velocities()
    medde(stars, grid=5), logconcave(stars[:50])  # imports and compiled kernels are not timed
    header = ["α", "Dual", "Both converged", "Residual", "Primal", "Its difference"]
    print_table(
        f"A {NODES} × {NODES} fit of {len(stars):,} stars",
        [*header, "Plain cvxpy", "Its difference", "Plain time / dual time"],
        [speed_row(stars, alpha) for alpha in (1.0, 0.5, 0.0)],
        """Processor time. The baseline is the primal with the same cones in the data's units,
        unscaled and unchecked, with Clarabel's default settings. A difference is the largest from
        the dual's density, as a share of its peak.""",
    )
    print_table(
        "α = 1 against the exact MLE",
        ["Grid", "L1 distance", "Shortfall in mean log-likelihood", "Time", "Time / exact time"],
        list(refinement_rows(stars)),
        "The baseline is `logconcave`. The distance is estimated from 200,000 of its draws.",
    )


if __name__ == "__main__":
    main()
