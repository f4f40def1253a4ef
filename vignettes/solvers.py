"""The solver comparison study. `render.py` turns this script into a page."""

# %% [markdown]
# # Which solver, and when to believe it
#
# A Rényi fit on a grid is a convex problem, and takes ten lines of cvxpy. But those ten lines can
# give a wrong density and call it optimal. This page shows when that happens, and how `medde`
# avoids it. It solves the same problems by three routes, and measures accuracy and time as α, the
# penalty, the grid and the units of the data vary.
#
# | Route | What it is | Who judges the answer |
# | --- | --- | --- |
# | Plain | The dual as Koenker (2017) states it, in cvxpy, with Clarabel's defaults | The solver |
# | Conic | `solver="clarabel"`, `"scs"` or `"mosek"`: scaled, solved, then polished | Our check |
# | Active set | The default: Newton's method on the knots of the fit | Our check |
#
# The plain route is `plain_dual` in [benchmarks/grid.py](../benchmarks/grid.py). The others run
# through `compare_solvers`.
#
# An **error** is the largest difference from the right density at any node, as a share of its peak.
# Errors up to 1e-4 are invisible in a plot. We call an answer **wrong** if its error is above 1e-2.
#
# In the figures, a filled marker means that the route claimed success: "optimal" for the plain
# route, and `converged` for ours. A hollow marker means an answer with a warning. A cross on the
# top line means no answer. Errors are clipped to lie between 1e-13 and 10.

# %%
import contextlib
import os
import sys
import time
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import cvxpy
import matplotlib.pyplot as plt
import numpy as np
from colours import PALETTE
from page import say, show, size, table, verbatim
from scipy import stats

from medde import MisfitWarning, Model, compare_solvers, datasets, medde

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "benchmarks"))
from grid import plain_dual

os.environ.setdefault("MEDDE_COMPILE", "always")  # so that the times are those of compiled code
# The subject is the solution at the nodes, and not whether a shape or a grid suits the data.
warnings.simplefilter("ignore", MisfitWarning)
warnings.filterwarnings("ignore", "the grid is too coarse")

WRONG, NODES = 1e-2, size(60, 1000)
stars = datasets.load_stars()
stars = stars[stars > 0]
cauchy = np.random.default_rng(0).standard_cauchy(500)
normal = np.random.default_rng(0).standard_normal(500)

# %% [markdown]
# ## One problem, every solver
#
# `compare_solvers` runs each installed solver, on the primal and on the dual problem. Here it fits
# the rotational velocities of 3,806 stars at α = ½, on a small grid.

# %%
comparison = compare_solvers(stars, alpha=0.5, grid=size(20, 100))
verbatim(comparison)
has_mosek = any(row.solver == "mosek" and row.converged for row in comparison)
SOLVERS = ["active-set", "clarabel", *(["mosek"] if has_mosek else [])]
packages = ", ".join(f"{name} {version(name)}" for name in ("cvxpy", "clarabel", "scs"))
say(f"""This run used {packages}. MOSEK joins every study below when it is installed and licensed,
    which here it {"was" if has_mosek else "was not"}. A time is the wall time of one solve. It
    includes building the cvxpy problem, and all attempts. Other work on the machine can add
    milliseconds, which shows as jumps in the active set's times.""")

# %% [markdown]
# ## How we know the right answer
#
# Errors are measured from the active set's answer. (`compare_solvers` takes another if that has a
# still smaller residual.) So we first verify that answer, with code that does not use the library.
#
# Let e be the data binned to the nodes, s the trapezoid weights, u = f^(α−1) / (α−1), and D the
# matrix of differences. The density f is optimal exactly when some vector η meets three conditions:
#
# 1. s∘f + Dᵀη = e.
# 2. η is within its limits: η ≥ 0 for a concave fit, and |η| ≤ `lam` for a penalised one.
# 3. Wherever u bends, η is at the limit that goes with the direction of the bend.
#
# Given f, cumulative sums give η. The function below returns the worst violation of these
# conditions. It is applied to every reference answer on this page.


# %%
class Problem(NamedTuple):
    x: np.ndarray
    alpha: float = 1
    lam: float | None = None
    order: int = 1
    grid: int = NODES


def breach(problem, f):
    """The worst violation: in η for a grid of length one, or in the bends of u relative to u."""
    x, alpha, lam, order, count = problem
    place = (x - x.min()) / np.ptp(x) * (count - 1)
    cell = np.minimum(place.astype(int), count - 2)
    e = np.bincount(cell, cell + 1 - place, count) + np.bincount(cell + 1, place - cell, count)
    s = np.r_[0.5, np.ones(count - 2), 0.5] * np.ptp(x) / (count - 1)
    eta = -np.cumsum(e / len(x) - s * f)
    for _ in range(order):
        eta = -np.cumsum(eta) / (count - 1)
    eta, unbalanced = np.split(eta, [-order - 1])
    u = np.log(f / f.max()) - 1 if alpha == 1 else (f / f.max()) ** (alpha - 1) / (alpha - 1)
    bend = np.diff(u, order + 1) / np.abs(u[: -order - 1])
    bend[np.abs(bend) < 1e-11] = 0  # rounding
    if lam is None:
        breaches = [-eta, bend, np.abs(eta[bend < 0])]
    else:
        limit = lam / np.ptp(x) ** order
        breaches = [np.abs(eta) - limit, np.abs(eta - limit * np.sign(bend))[bend != 0]]
    return np.concatenate([np.abs(unbalanced), *breaches]).max()


def right_answer(problem):
    return medde(*problem[:4], grid=problem.grid, solver="active-set").values


def distance(f, right):
    return np.nan if f is None else np.abs(f - right).max() / right.max()


# %% [markdown]
# The next cell runs the routes and draws the results. It uses one core, so that solves do not slow
# each other down.


# %%
class Run(NamedTuple):
    route: str
    seconds: float
    error: float
    claimed: bool
    status: str


STYLES = {
    "plain": (PALETTE[1], "D", "-"),
    "clarabel dual": (PALETTE[0], "o", "--"),
    "clarabel primal": (PALETTE[2], "^", "-."),
    "scs dual": (PALETTE[3], "v", "--"),
    "scs primal": (PALETTE[4], "<", "-."),
    "mosek dual": (PALETTE[5], "p", "--"),
    "mosek primal": ("0.5", "h", "-."),
    "active-set": ("k", "s", ":"),
}
NO_ANSWER, FLOOR = 100, 1e-13
all_runs, breaches = [], []


def solve_all_ways(problem, solvers):
    right = right_answer(problem)
    began = time.perf_counter()
    f, status = plain_dual(*problem)
    runs = [
        Run("plain", time.perf_counter() - began, distance(f, right), status == "optimal", status)
    ]
    for row in compare_solvers(*problem[:4], grid=problem.grid, solvers=solvers):
        route = " ".join(filter(None, [row.solver, row.form]))
        runs.append(Run(route, row.seconds, row.error, row.converged, row.status))
    return runs, breach(problem, right)


def sweep(problems, solvers=SOLVERS):
    """For each route, its run on each problem."""
    runs, found = zip(*(solve_all_ways(problem, solvers) for problem in problems), strict=True)
    all_runs.extend(run for problem in runs for run in problem)
    breaches.extend(found)
    return {route[0].route: route for route in zip(*runs, strict=True)}


def draw(sweeps, xlabel, xscale="log"):
    """A column for each sweep: errors above, times below."""
    figure, axes = plt.subplots(
        2, len(sweeps), figsize=(10, 6.6), sharex="col", sharey="row", layout="constrained"
    )
    for (top, bottom), (title, (at, routes)) in zip(axes.T, sweeps.items(), strict=True):
        at = np.array(at)
        for index, (route, runs) in enumerate(routes.items()):
            colour, marker, dashes = STYLES[route]
            style = {"color": colour, "marker": marker, "markersize": 6}
            _, seconds, errors, claimed, _ = map(np.array, zip(*runs, strict=True))
            errors = np.clip(errors, FLOOR, 10)
            bottom.plot([], [], linestyle=dashes, label=route, **style)
            for ax, y in [(bottom, seconds), (top, errors)][: 1 if route == "active-set" else 2]:
                ax.plot(at, y, linestyle=dashes, linewidth=1, markerfacecolor="w", **style)
                ax.plot(at[claimed], y[claimed], linestyle="", **style)
            lost = at[np.isnan(errors)]
            top.plot(lost, np.full(len(lost), NO_ANSWER * 1.6**index), "x", color=colour, mew=2)
        top.axhspan(WRONG, 10, color="0.92", zorder=0)
        top.set(title=title, yscale="log", ylim=(FLOOR / 3, 2000))
        bottom.set(xscale=xscale, yscale="log", xlabel=xlabel)
        for ax in (top, bottom):
            ax.minorticks_off()
        if xlabel == "nodes":
            bottom.set_xticks(at, [f"{count:,}" for count in at])
    ticks = [1e-12, 1e-9, 1e-6, 1e-4, 1e-2, 1]
    axes[0, 0].set_yticks([*ticks, 2 * NO_ANSWER], [*(f"{t:g}" for t in ticks), "no answer"])
    axes[0, 0].set_ylabel("error (shaded: wrong)")
    axes[1, 0].set_ylabel("seconds")
    entries = axes[1, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=6, frameon=False)
    return figure


def cell(run):
    if np.isnan(run.error):
        return "no answer"
    passed = "passed after a restart" if run.status.endswith("restarted") else "passed"
    word = run.status if run.route == "plain" else passed if run.claimed else "flagged"
    text = f"{run.error:.0e}, {word}"
    return f"**{text}**" if run.claimed and run.error > WRONG else text


def tabulate(name, at, routes):
    conic = {route: runs for route, runs in routes.items() if route != "active-set"}
    rows = zip(at, *conic.values(), strict=True)
    table([name, *conic], [[f"{value:,g}", *map(cell, runs)] for value, *runs in rows])


# %% [markdown]
# ## The units of the data
#
# Start with a change that should change nothing: the same stars, with their velocities multiplied
# by a constant. A factor of 1,000 turns km/s into m/s. The estimator is equivariant, so the right
# answer is the same curve every time. The table is for the log-concave fit, the easiest of all.

# %%
factors = size([1, 1e3], [1e-4, 1e-2, 1, 1e2, 1e3, 1e4, 1e6])
by_unit = {
    f"Stars, α = {alpha}": (
        factors,
        sweep([Problem(stars * factor, alpha, grid=size(60, 300)) for factor in factors]),
    )
    for alpha in (1, 0)
}
show(
    draw(by_unit, "factor on the data"), "solvers_units", "Error and time against the data's units"
)
tabulate("Factor", *by_unit["Stars, α = 1"])

# %%
figure, axes = plt.subplots(1, 2, figsize=(10, 3.9), layout="constrained")
examples = {
    "m/s": Problem(1000 * stars, alpha=1, grid=300),
    "km/s": Problem(stars, alpha=-1, grid=size(300, 1000)),
}
for ax, (unit, problem) in zip(axes, examples.items(), strict=True):
    (f, status), right = plain_dual(*problem), right_answer(problem)
    nodes = np.linspace(problem.x.min(), problem.x.max(), problem.grid)
    ax.plot(nodes, right, "k", label="right answer")
    found = f"gives no answer ({status})"
    if f is not None:
        ax.plot(nodes, f, "--", color=PALETTE[1], label=f'plain, status "{status}"')
        found = f"""says "{status}" and is off by {distance(f, right):.0%} of the peak. Its density
            integrates to {np.trapezoid(f, nodes):.4f}"""
    say(f"In {unit} at α = {problem.alpha}, the plain route {found}.")
    title = f"α = {problem.alpha}, {problem.grid:,} nodes".replace("-", "−")
    ax.set(xlim=(0, nodes[-1] / 2), title=title)
    ax.set(xlabel=f"rotational velocity ({unit})", ylabel="density")
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False)
show(figure, "solvers_wrong", "Two wrong answers of the plain route, beside the right ones")

# %% [markdown]
# A solver's tolerances apply to the numbers that it is given. It cannot know that a density is
# small only because of its units. Checking that the density integrates to one would not have caught
# the answer on the left either. Mapping the data to [0, 1] cures this failure, but not the next.
#
# ## The exponent α
#
# For α < 0 the objective is a sum of negative powers of f, so the far tails contribute the most.
# Its terms span many orders of magnitude, and more as α falls. No one tolerance suits them all. The
# conic route makes up for this by polishing the solver's answer. When that answer is too poor to
# polish, it restarts without it ([see below](#what-the-conic-route-does)). The table is for the
# stars, in km/s again.

# %%
alphas = size([0.5, -1], [1, 0.5, 0, -0.5, -1, -2, -3, -5])
by_alpha = {
    f"{name}, {NODES:,} nodes": (alphas, sweep([Problem(x, alpha) for alpha in alphas]))
    for name, x in (("Stars", stars), ("500 Cauchy values", cauchy))
}
show(draw(by_alpha, "α", "linear"), "solvers_alpha", "Error and time against alpha")
tabulate("α", *by_alpha[f"Stars, {NODES:,} nodes"])

# %% [markdown]
# ## The penalty
#
# In the dual, `lam` is a bound on η. A large `lam` is a bound that is never reached, but its size
# still enters the solver's arithmetic. In the primal, it multiplies differences that should be
# exactly zero. The data are 500 normal values, at α = 1. The table is for order 2, which shrinks
# the fit towards a Gaussian.

# %%
lams = size([1e-3, 1e6], 10.0 ** np.arange(-6, 9, 2))
by_lam = {
    f"Order {order}, {size(60, 300)} nodes": (
        lams,
        sweep([Problem(normal, 1, lam, order, size(60, 300)) for lam in lams]),
    )
    for order in (1, 2)
}
show(draw(by_lam, "lam"), "solvers_lam", "Error and time against the penalty")
tabulate("`lam`", *list(by_lam.values())[1])

# %% [markdown]
# ## The size of the grid
#
# On m nodes, differences of order k + 1 have a condition number that grows like m^(k+1). A finer
# grid is a better statistical approximation and a worse numerical problem. The table is for the
# penalised fit.

# %%
grids = size([30, 100], [100, 300, 1000, 2000, 5000])
by_grid = {
    "Stars, α = ½, concave": (grids, sweep([Problem(stars, 0.5, grid=m) for m in grids])),
    "Normal, α = 1, order 2, lam = 1e-4": (
        grids,
        sweep([Problem(normal, 1, 1e-4, 2, m) for m in grids]),
    ),
}
show(draw(by_grid, "nodes"), "solvers_grid", "Error and time against the size of the grid")
tabulate("Nodes", *list(by_grid.values())[1])

# %% [markdown]
# Each step of the active set is linear in the number of nodes, so it goes much further. For the
# stars at α = ½:

# %%
reports = {m: medde(stars, 0.5, grid=m).report for m in 10 ** np.arange(3, size(5, 7))}
table(
    ["Nodes", "Newton steps", "Milliseconds", "Residual", "Converged"],
    [
        [f"{m:,}", r.iterations, f"{1000 * r.seconds:,.1f}", f"{r.residual:.0e}", r.converged]
        for m, r in reports.items()
    ],
)

# %% [markdown]
# ## SCS
#
# SCS is a first-order method: it takes many cheap steps, and bad conditioning slows it most. Its
# time grows much faster with the grid than Clarabel's, so it is tried on small grids only.

# %%
small = size([15], [25, 50, 100, 200])
with_scs = {
    f"Stars, α = {alpha}": (
        small,
        sweep([Problem(stars, alpha, grid=m) for m in small], [*SOLVERS, "scs"]),
    )
    for alpha in (1, 0)
}
show(draw(with_scs, "nodes"), "solvers_scs", "Error and time on small grids, with SCS")

# %% [markdown]
# ## What the conic route does
#
# 1. **It rescales.** The data are mapped to a unit scale, and the density is written as a multiple
#    of a rough pilot density. Each row of D gets norm one, and the objective's coefficients are
#    brought near one. For α < 0 the pilot is the fit at α = 0.
# 2. **It asks for more accuracy.** Clarabel is told to reach 1e-13. It often stops short and says
#    "inaccurate" about a good answer, so its status is recorded but not used.
# 3. **It polishes.** The answer shows where u bends. With those places fixed, the optimality
#    conditions are smooth equations, and Newton's method solves them to rounding error. If the
#    answer is too poor for that, interior-point steps on the same equations improve it, or restart
#    from the uniform density.
# 4. **It checks.** We compute how much probability would have to move for the optimality conditions
#    to hold. `converged` means at most 1e-6. A duality gap would not do, since for α < 0 the tails
#    dominate it.
# 5. **It tries again** if the check fails, with other settings and another pilot. If nothing
#    passes, you get the best attempt and an `AccuracyWarning`, or a `SolverError` if no attempt
#    gave a density.
#
# `Model.dual()` returns the rescaled cvxpy problem, so we can measure the error after each of the
# first steps:


# %%
def rescaled_only(problem, **tolerances):
    dual = Model(problem.x, problem.alpha, grid=problem.grid).dual()
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(cvxpy.SolverError):
        dual.problem.solve(solver="CLARABEL", **tolerances)
    return dual.density.value


def step_by_step(problem):
    right, length = right_answer(problem), np.ptp(problem.x)
    on_unit_range = plain_dual(*problem._replace(x=problem.x / length))[0]
    answers = [
        plain_dual(*problem)[0],
        None if on_unit_range is None else on_unit_range / length,
        rescaled_only(problem),
        rescaled_only(problem, tol_gap_abs=1e-13, tol_gap_rel=1e-13, tol_feas=1e-13),
    ]
    whole = compare_solvers(*problem[:4], grid=problem.grid, solvers=SOLVERS[:2])[1]
    errors = [distance(f, right) for f in answers]
    return [
        *("no answer" if np.isnan(error) else f"{error:.0e}" for error in errors),
        cell(Run("dual", whole.seconds, whole.error, whole.converged, whole.status)),
    ]


hard = {
    "Stars in m/s, α = 1": Problem(1000 * stars),
    "Stars, α = −1": Problem(stars, -1),
    "Stars, α = −2": Problem(stars, -2),
    "Stars, α = −5": Problem(stars, -5),
    "Cauchy, α = −1": Problem(cauchy, -1),
}
table(
    [f"{NODES:,} nodes", "Plain", "Plain, data on [0, 1]", "Step 1", "Steps 1 and 2", "All steps"],
    [[name, *step_by_step(problem)] for name, problem in list(hard.items())[: size(1, None)]],
)

# %% [markdown]
# Rescaling alone does not help: at Clarabel's default tolerances it can do worse than the plain
# route on [0, 1]. It helps together with the tight tolerances. Polishing supplies the remaining
# digits.
#
# ## The totals
#
# This table covers all the runs of the five sweeps. The problems were chosen to find each route's
# limits, so the counts are not failure rates for everyday use.

# %%
rows, worst, typical = [], {}, {}
for route in STYLES:
    if runs := [run for run in all_runs if run.route == route]:
        _, seconds, errors, claimed, _ = map(np.array, zip(*runs, strict=True))
        warned = ~claimed & ~np.isnan(errors)
        worst[route], typical[route] = errors[claimed].max(initial=0), stats.gmean(seconds)
        rows.append(
            [
                route,
                len(runs),
                f"{claimed.sum()} ({(errors[claimed] > WRONG).sum()})",
                f"{worst[route]:.0e}",
                f"{warned.sum()} ({(errors[warned] > WRONG).sum()})",
                np.isnan(errors).sum(),
                f"{1000 * typical[route]:,.1f}",
            ]
        )
header = ["Route", "Problems", "Claimed success (wrong)", "Largest error so claimed"]
table([*header, "Warned (wrong)", "No answer", "Geometric mean, ms"], rows)
doubtful = [r.error for r in all_runs if r.route == "plain" and r.status == "optimal_inaccurate"]
fooled = [r for r in all_runs if r.route == "plain" and r.claimed and r.error > WRONG]
by_units_alone = sum(r in fooled for _, routes in by_unit.values() for r in routes["plain"])
ours = max(error for route, error in worst.items() if route != "plain")
say(f"""**This run: {len(breaches)} problems and {len(all_runs)} solves.** The reference answers
    violate the conditions of optimality by {np.median(breaches):.0e} in the median and by
    {max(breaches):.0e} at worst. An answer that the plain route calls "optimal" is off by up to
    {worst["plain"]:.0e} times the peak. Of its {len(fooled)} such answers that are wrong,
    {by_units_alone} are in the sweep of units. Elsewhere it tends to warn or to give up. Its
    warning does not tell how bad an answer is: under "optimal_inaccurate" its errors run from
    {min(doubtful, default=0):.0e} to {max(doubtful, default=0):.0e}.
    No answer that passed our check is off by more than {ours:.0e}.""")
say(f"""In the geometric mean the active set is {typical["plain"] / typical["active-set"]:.0f} times
    as fast as the plain route and {typical["clarabel dual"] / typical["active-set"]:.0f} times as
    fast as Clarabel's dual. Its time leaves out the binning of the data, which the plain route's
    includes.""")

# %% [markdown]
# So keep `solver="auto"`. It uses the active set for a single shape or total-variation term, and
# asks Clarabel for a second opinion if that fails the check. It uses Clarabel for models that
# combine terms. The conic route does not solve everything, but it says when it has failed. Then try
# the other `form`, or fewer nodes. Whichever route you take, read `report.converged` and not
# `status`.
