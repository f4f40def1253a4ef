"""Fits on a grid: against plain cvxpy, their growth and their accuracy."""

import warnings
from functools import partial

import cvxpy as cp
import numpy as np
from measuring import SIDE_BY_SIDE, duration, peak_bytes, print_table, side_by_side, timed
from scipy import sparse, stats

from medde import MisfitWarning, datasets, medde

NODES = 1000
PROBLEMS = [(1, None, 1), (0.5, None, 1), (0, None, 1), (-1, None, 1), (1, 0.002, 1)]
HEAVY_TAILS = [
    ("t₃", stats.t(3), 0.5),
    ("lognormal, σ = 2", stats.lognorm(2), 0),
    ("Cauchy", stats.cauchy(), 0.5),
]


def plain_dual(x, alpha, lam, order, count):
    """The dual as the paper states it, solved by Clarabel with its defaults: f, and the status."""
    nodes, step = np.linspace(x.min(), x.max(), count, retstep=True)
    cell = np.minimum(((x - nodes[0]) / step).astype(int), count - 2)
    share = (x - nodes[cell]) / step
    masses = (np.bincount(cell, 1 - share, count) + np.bincount(cell + 1, share, count)) / len(x)
    widths = np.r_[step / 2, np.full(count - 2, step), step / 2]
    operator = sparse.eye_array(count, format="csr")
    for _ in range(order + 1):
        operator = operator[1:] - operator[:-1]
    f, eta = cp.Variable(count, nonneg=True), cp.Variable(operator.shape[0])
    if alpha in (0, 1):
        entropy = cp.entr(f) if alpha else cp.log(f)
    else:
        entropy = cp.power(f, alpha) / (alpha * (1 - alpha))
    balance = cp.multiply(widths, f) + operator.T / step**order @ eta == masses
    limits = [eta >= 0] if lam is None else [eta >= -lam, eta <= lam]
    problem = cp.Problem(cp.Maximize(widths @ entropy), [balance, *limits])
    try:
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver="CLARABEL")
    except cp.SolverError:
        return None, "failed"
    return f.value, problem.status


def against_plain_cvxpy():
    stars = datasets.load_stars()
    samples = {
        "500 normal": np.random.default_rng(0).standard_normal(500),
        "3,806 stars": stars[stars > 0],
    }
    rows = []
    for name, x in samples.items():
        ratios = []
        for alpha, lam, order in PROBLEMS:
            problem = (x, alpha, lam and lam * x.std() ** order, order)
            by_medde = partial(medde, *problem, grid=NODES)
            by_cvxpy = partial(plain_dual, *problem, NODES)
            fit, (values, status) = by_medde(), by_cvxpy()
            ours, plain = side_by_side(by_medde, by_cvxpy, repeats=50)
            error = (
                ""
                if values is None
                else f"{np.abs(values - fit.values).max() / fit.values.max():.0e}"
            )
            ratios.append(plain / ours)
            kind = "penalised" if lam else "concave"
            rows.append(
                [
                    name,
                    f"α = {alpha}, {kind}",
                    duration(ours),
                    duration(plain),
                    f"{ratios[-1]:.0f}",
                    error,
                    status,
                ]
            )
        rows.append([name, "**geometric mean**", "", "", f"**{stats.gmean(ratios):.0f}**", "", ""])
    print_table(
        "A grid fit against plain cvxpy",
        ["Data", "Problem", "medde", "Plain cvxpy", "Ratio", "Its error", "Its status"],
        rows,
        f"""The whole call `medde(x, alpha, lam, grid={NODES})`, against the same dual written
        plainly in cvxpy and solved by Clarabel with its defaults.
        Its error is a share of the peak. {SIDE_BY_SIDE}""",
    )


def growth():
    x, rows = np.random.default_rng(0).standard_t(5, 10**7), []
    sizes = [(10**4, 10**k) for k in (3, 4, 5, 6)] + [(10**k, None) for k in (5, 6, 7)]
    for count, grid in sizes:

        def fit(count=count, grid=grid):
            return medde(x[:count], 0.5, grid=grid)

        seconds, memory = timed(fit, 3)[0], peak_bytes(fit)
        nodes = f"{grid:,}" if grid else "default"
        rows.append(
            [
                f"{count:,}",
                nodes,
                duration(seconds),
                f"{memory / 1e6:.3g} MB",
                f"{memory / (8 * count):.3g}",
            ]
        )
    print_table(
        "Growth of a grid fit",
        ["Observations", "Nodes", "Time", "Peak memory", "As a multiple of the data"],
        rows,
        "A concave fit at α = ½ to t₅ data. Memory is what the call allocates.",
    )


def default_grid_accuracy():
    rows, levels = [], (np.arange(10**6) + 0.5) / 10**6
    for name, truth, alpha in HEAVY_TAILS:
        at = truth.ppf(levels)
        fits = [medde(truth.rvs(10**5, random_state=seed), alpha) for seed in range(10)]
        distances = [2 * np.maximum(1 - fit.pdf(at) / truth.pdf(at), 0).mean() for fit in fits]
        rows.append([name, alpha, f"{np.median(distances):.4f}", f"{max(distances):.4f}"])
    print_table(
        "Heavy tails on the default grid",
        ["Truth", "α", "Median", "Worst"],
        rows,
        """The L1 distance from the truth, over ten samples of 100,000. A fit has its sample's mean,
        which for Cauchy data can be wild: the gridless fit is as far off.""",
    )


def main():
    warnings.simplefilter("ignore", MisfitWarning)  # the stars are not log-concave
    against_plain_cvxpy()
    growth()
    default_grid_accuracy()


if __name__ == "__main__":
    main()
