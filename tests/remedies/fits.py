"""Remedies that the estimators and their solvers offer."""

from functools import partial

import dask.array
import numpy as np
from scipy.spatial import QhullError

import medde as md
from medde import (
    Concave,
    FrequencyWeights,
    Rule,
    SamplingWeights,
    TotalVariation,
    density,
    logconcave,
    medde,
    mixture,
)
from tests.remedies.calls import (
    FAITHFUL,
    MANY,
    ONE_STEP,
    RNG,
    SKEWED,
    XY,
    XYZ,
    X,
    patched,
    quietly,
    raising,
)

CHUNKS = dask.array.from_array(X, chunks=20)
GAPPY = dask.array.from_array(np.append(X, np.nan), chunks=20)
ON_A_LINE = np.column_stack([XY, XY.sum(axis=1)])
NEARLY_ON_A_LINE = XY @ [[1, 1], [0, 1e-10]]
WITH_OUTLIER = np.append(MANY, 1e4)
DECADES = 10 ** np.random.default_rng(0).uniform(-100, 100, 300)
HEAPED = np.append(np.zeros(300), MANY[:700] + 5)
TWELVE_GROUPS = MANY[:240] + 30 * (np.arange(240) % 12)
SEVEN_COLUMNS = MANY[:140].reshape(20, 7)
TWO_HEAVY = FrequencyWeights(np.append([15, 15], np.full(38, 1e-300)))
PILED = [70, 19, 12, 15, 20, 15, 12, 9, 5]
exact = partial(medde, grid="exact")


def custom():
    return md.Model(abs(X), terms=[md.Custom(constraints=lambda u, x: [u[1:] <= u[:-1]])], grid=30)


def ruled(*limits, more=()):
    term = type("Ruled", (TotalVariation,), {"rule": Rule(*limits)})(1)
    return md.Model(X, terms=[term, *more], grid=30).solve()


def symmetric(alpha=0, more=(), grid=300):
    return md.Model(X, alpha, [md.Symmetric(0), *more], grid=grid).solve()


def drifting():
    """A collection that gives larger values each time that it is read."""
    shifts = iter(range(1000))
    return CHUNKS.map_blocks(lambda x: x + next(shifts), dtype=float)


def components(x):
    centred = x - x.mean(axis=0)
    return centred @ np.linalg.svd(centred, full_matrices=False)[2].T


CASES = [
    (
        "Swap them",
        lambda: logconcave(X).expect(lb=1, ub=0),
        lambda: logconcave(X).expect(lb=0, ub=1),
    ),
    (
        "Give a bandwidth",
        lambda: medde(X, lam=1e3).smoothed(),
        lambda: medde(X, lam=1e3).smoothed(0.1),
    ),
    ("Compute it", lambda: medde(CHUNKS, lam="cv"), lambda: medde(CHUNKS.compute(), lam="cv")),
    (
        r"x\[dask.array.isfinite\(x\)\]",
        lambda: medde(GAPPY),
        lambda: medde(GAPPY[dask.array.isfinite(GAPPY)]),
    ),
    (
        "Leave out grid, or give a number",
        lambda: exact(X, lam=0.1),
        lambda: medde(X, lam=0.1),
        lambda: medde(X, lam=0.1, grid=50),
    ),
    (
        "Leave out grid, or give a number",
        lambda: exact(X, 0),
        lambda: medde(X, 0),
        lambda: medde(X, 0, grid=50),
    ),
    (
        r"Give support=\(lo, None\)",
        lambda: exact(abs(X), order=0),
        lambda: exact(abs(X), order=0, support=(0, None)),
    ),
    (
        "Widen the support, or drop",
        lambda: medde(X, support=(0, 9)),
        lambda: medde(X, support=(-9, 9)),
        lambda: medde(X[X > 0], support=(0, 9)),
    ),
    ("leave lam out", lambda: medde(X, lam=0), lambda: medde(X)),
    ("Change its units", lambda: medde(X * 1e-300), lambda: medde(X * 1e-300 * 1e100)),
    (
        "Change their units",
        lambda: medde(X * 1e-200, lam="cv", order=2),
        lambda: medde(X, lam="cv", order=2),
    ),
    ("did you mean the transpose", lambda: logconcave(XY.T), lambda: logconcave(XY)),
    ("drop one", lambda: logconcave(ON_A_LINE), lambda: logconcave(ON_A_LINE[:, 1:])),
    ("Drop it", lambda: logconcave(ON_A_LINE * [1, 1, 0]), lambda: logconcave(ON_A_LINE[:, :2])),
    (
        r"at most two. Use logconcave\(x\)",
        lambda: medde(ON_A_LINE + XY[::-1, :1] * [0, 0, 1]),
        lambda: logconcave(ON_A_LINE + XY[::-1, :1] * [0, 0, 1]),
    ),
    (
        "pass centres as x",
        lambda: logconcave(XY, bins=5),
        lambda: logconcave(XY, weights=np.arange(40) % 3 + 1),
    ),
    (
        'Use "auto" or "shor"',
        lambda: logconcave(XY, solver="icma"),
        lambda: logconcave(XY),
        lambda: logconcave(XY[:12], solver="shor"),
    ),
    (
        'Use "auto" or "clarabel"',
        lambda: medde(XY, solver="active-set"),
        lambda: medde(XY, grid=12, solver="clarabel"),
    ),
    (
        'use solver="auto" or "clarabel"',
        lambda: custom().solve("active-set"),
        lambda: custom().solve("clarabel"),
    ),
    (
        'use form="primal"',
        lambda: custom().solve(form="dual"),
        lambda: custom().solve(form="primal"),
    ),
    (
        'Use solver="auto"',
        lambda: logconcave(np.arange(3e4), solver="icma"),
        lambda: logconcave(np.arange(3e4)),
    ),
    (
        'Use solver="auto"',
        lambda: logconcave(X, solver="icma", options=ONE_STEP),
        lambda: logconcave(X),
    ),
    (
        'Use solver="auto"',
        lambda: medde(X, -1, solver="scs", options={"max_iters": 2}),
        lambda: medde(X, -1),
    ),
    ("without options", lambda: logconcave(X, options=ONE_STEP), lambda: logconcave(X)),
    (
        "larger max_iter",
        lambda: medde(X, solver="active-set", options=ONE_STEP),
        lambda: medde(X, solver="active-set", options={"max_iter": 500}),
    ),
    (
        "Continue from it",
        lambda: logconcave(XY, options=ONE_STEP),
        lambda: logconcave(
            XY, options={"start": quietly(lambda: logconcave(XY, options=ONE_STEP))}
        ),
    ),
    (
        "Raise alpha, narrow the support, or use order 1",
        lambda: medde(X, -10, 1e3, 2, solver="active-set"),
        lambda: medde(X, 0.5, 1e3, 2),
        lambda: medde(X, -10, 1e3, 1),
    ),
    ("Lower k", lambda: mixture(X[:5], 4), lambda: mixture(X[:5], 1)),
    (
        "Raise max_iter or tol",
        lambda: mixture(FAITHFUL[:, 1], 2, max_iter=1, tol=1e-9),
        lambda: mixture(FAITHFUL[:, 1], 2),
    ),
    ("or leave it out", lambda: md.select(X, lams=[]), lambda: md.select(X, rng=0)),
    (
        "use SamplingWeights",
        lambda: logconcave(X, weights=FrequencyWeights(np.full(60, 1e-3))),
        lambda: logconcave(X, weights=SamplingWeights(np.full(60, 1e-3))),
    ),
    (r"Try density\(x\)", lambda: medde(FAITHFUL[:, 0]), lambda: density(FAITHFUL[:, 0])),
    (
        r'Try mixture\(x, "auto"\)',
        lambda: logconcave(FAITHFUL),
        lambda: mixture(FAITHFUL, "auto"),
    ),
    (
        "the logarithm of a skewed column",
        lambda: logconcave(SKEWED),
        lambda: logconcave(np.log(SKEWED)),
    ),
    (
        "Give just one",
        lambda: logconcave(X).rvs(2, 0, random_state=0),
        lambda: logconcave(X).rvs(2, 0),
    ),
    (
        "Leave out the bandwidth, or add normal noise",
        lambda: density(HEAPED).smoothed(1),
        lambda: density(HEAPED).smoothed(),
        lambda: density(HEAPED).rvs(60, 0) + X,
    ),
    (
        "Pass a bandwidth, or fit the principal",
        lambda: logconcave(NEARLY_ON_A_LINE).smoothed(),
        lambda: logconcave(NEARLY_ON_A_LINE).smoothed(0.1).pdf([0, 0]),
        lambda: logconcave(components(NEARLY_ON_A_LINE)).smoothed(),
    ),
    (
        "Average the function over rvs",
        lambda: logconcave(X).expect(lambda x: np.sin(1e9 * x)),
        lambda: np.sin(1e9 * logconcave(X).rvs(100, 0)).mean(),
    ),
    ("Use its index", lambda: logconcave(XY).marginal("a"), lambda: logconcave(XY).marginal(0)),
    (
        "Choose values inside",
        lambda: logconcave(XY).conditional({0: 50}),
        lambda: logconcave(XY).conditional({0: 0}),
    ),
    (
        "Widen it, or use the unsmoothed",
        patched(
            "densities.multivariate.smoothed._MOST_PANELS",
            50,
            lambda: logconcave(XY).smoothed(0.01).marginal(0),
        ),
        patched(
            "densities.multivariate.smoothed._MOST_PANELS",
            50,
            lambda: logconcave(XY).smoothed(0.5).marginal(0),
        ),
        lambda: logconcave(XY).marginal(0),
    ),
    (
        "Widen it, or use the unsmoothed",
        lambda: logconcave(XYZ).smoothed(1e-3).marginal([0, 1]),
        lambda: logconcave(XYZ).smoothed(1).marginal([0, 1]),
        lambda: logconcave(XYZ).marginal([0, 1]),
    ),
    (
        "Choose two",
        lambda: logconcave(XYZ).plot(kind="surface"),
        lambda: logconcave(XYZ).marginal([0, 1]).plot(kind="surface"),
    ),
    (
        "Leave out grid, or give nodes",
        lambda: medde(WITH_OUTLIER, -1, grid=100),
        lambda: medde(WITH_OUTLIER, -1),
        lambda: medde(
            WITH_OUTLIER, -1, grid=np.append(np.linspace(-5, 5, 200), np.geomspace(6, 1e4, 100))
        ),
    ),
    (
        "or a grid with more nodes",
        lambda: medde(WITH_OUTLIER, 0, grid=1000),
        lambda: density(WITH_OUTLIER),
        lambda: medde(WITH_OUTLIER, 0),
    ),
    (
        "Use grid=None",
        patched(
            "densities.multivariate.matching.NodalSolution.disagreement",
            lambda *_: 2.0,
            lambda: medde(XY, grid=10),
        ),
        lambda: medde(XY, grid=None),
    ),
    (
        "Use more nodes, or a narrower",
        lambda: medde(XY, grid=4, support=[(-9, 99), None]),
        lambda: medde(XY, grid=(100, 4), support=[(-9, 99), None]),
        lambda: medde(XY, grid=8, support=[(-3, 3), None]),
    ),
    ("Try an alpha nearer to 1", lambda: medde(XY, -10, grid=12), lambda: medde(XY, -1, grid=12)),
    ("without options", lambda: medde(XY, grid=12, options=ONE_STEP), lambda: medde(XY, grid=12)),
    (
        'Use solver="clarabel"',
        patched("solvers.optimality.TOLERANCE", 0.0, lambda: medde(XY, grid=6, solver="scs")),
        lambda: medde(XY, grid=6, solver="clarabel"),
    ),
    (
        "nearer to 1, or remove far outliers",
        lambda: medde(np.append(X, 1e100), 3, 1e-9, solver="active-set"),
        lambda: medde(X, 3, 1e-2, solver="active-set"),
        lambda: medde(np.append(X, 1e100), 0, 1e-9, solver="active-set"),
    ),
    (
        "Try alpha nearer to 1",
        patched(
            "solvers.optimality._survey",
            lambda *_: (False, 0, 0, 0, 0),
            lambda: medde(X, -10, solver="active-set"),
        ),
        lambda: medde(X, 0, solver="active-set"),
    ),
    (
        "Try a larger alpha or a grid",
        patched("solvers.exact.solve.residual_of", lambda *_: np.inf, lambda: exact(X, 0.1)),
        lambda: exact(X, 0.9),
        lambda: medde(X, 0.1),
    ),
    (
        "the other form or fewer nodes",
        patched(
            "solvers.conic.backends.run",
            raising(md.SolverError("stopped")),
            lambda: custom().solve("scs"),
        ),
        lambda: custom().solve("auto"),
    ),
    (
        "which needs nothing more",
        patched(
            "solvers.conic.backends.is_installed", lambda _: False, lambda: medde(X, solver="scs")
        ),
        patched("solvers.conic.backends.is_installed", lambda _: False, lambda: medde(X)),
    ),
    (
        "MOSEK has no valid licence",
        patched(
            "solvers.conic.adapters.QuietProblem.solve",
            raising(type("Error", (Exception,), {"__module__": "mosek"})("no licence")),
            lambda: custom().solve("scs"),
        ),
        lambda: medde(X),
        lambda: medde(X, solver="clarabel", grid=50),
    ),
    (
        "Let each Rule have",
        lambda: ruled(5, 6),
        lambda: ruled(0, 6),
        lambda: ruled(5, 6, more=[TotalVariation(5.5)]),
    ),
    ("use Rule.zero", lambda: Rule(np.inf, np.inf), Rule.zero),
    (
        "Add a shape or a penalty, narrow",
        symmetric,
        lambda: symmetric(more=[Concave()]),
        lambda: symmetric(more=[TotalVariation(0.1)]),
        lambda: symmetric(alpha=1),
    ),
    ("Give bins=2 or more", lambda: logconcave(X, bins=1), lambda: logconcave(X, bins=20)),
    (
        "np.histogram_bin_edges",
        lambda: logconcave(X, bins="auto"),
        lambda: logconcave(X, bins=np.histogram_bin_edges(X, "auto")),
    ),
    (
        "For a joint density",
        lambda: density(XY),
        lambda: logconcave(XY),
        lambda: mixture(XY, "auto"),
    ),
    (
        "fit their logarithms",
        patched(
            "estimate.automatic.paths.Candidate.checked", lambda _: None, lambda: density(DECADES)
        ),
        lambda: density(np.log(DECADES)),
    ),
    (
        "Fit their logarithms, or each group",
        lambda: density(DECADES),
        lambda: density(np.log(DECADES)),
    ),
    (
        "fit their logarithms",
        patched("estimate.automatic.fitting.is_advising", lambda: False, lambda: density(DECADES)),
        lambda: density(np.log(DECADES)),
    ),
    ("gives a heap a probability", lambda: medde(HEAPED, lam="cv"), lambda: density(HEAPED)),
    (
        "Use fewer folds",
        lambda: md.select(MANY, cv=3000, grid=10_000),
        lambda: md.select(MANY, cv=10, grid=200, rng=0),
    ),
    (
        "Give at least one number",
        lambda: mixture(X, []),
        lambda: mixture(X, [1]),
        lambda: mixture(X, "auto"),
    ),
    ("Lower k", lambda: mixture(X[:8], 3), lambda: mixture(X[:8], 1)),
    (
        "fit the other rows alone",
        lambda: mixture(HEAPED, 2),
        lambda: mixture(HEAPED[HEAPED != 0], 1),
    ),
    (
        "Leave those rows out",
        lambda: mixture(HEAPED, 1),
        lambda: mixture(HEAPED[HEAPED != 0], 1),
        lambda: quietly(lambda: mixture(HEAPED, "auto")).labels,
    ),
    (
        "Leave them out, or take logarithms",
        lambda: mixture(np.append(SKEWED[:, 0], 1e5), 1),
        lambda: mixture(np.log(np.append(SKEWED[:, 0], 1e5)), 1),
    ),
    (
        r"range\(10, 20\)",
        lambda: mixture(TWELVE_GROUPS, "auto"),
        lambda: mixture(TWELVE_GROUPS, range(10, 20)),
    ),
    (
        "Try another k",
        patched("solvers.exact.solve.TOLERANCE", -1.0, lambda: mixture(FAITHFUL[:, 0], 3)),
        lambda: mixture(FAITHFUL[:, 0], 2),
    ),
    (
        "Use more even weights",
        lambda: quietly(
            lambda: mixture(np.random.default_rng(0).normal(size=(40, 2)), 2, weights=TWO_HEAVY)
        ),
        lambda: mixture(XY, 1, weights=np.append([3, 3], np.ones(38))),
    ),
    (
        "constant but for rounding",
        lambda: logconcave(XYZ * [1, 1, 1e-16] + 1),
        lambda: logconcave(XYZ[:, :2] + 1),
    ),
    (
        "Change its units",
        lambda: logconcave(XY * [1, 1e-200]),
        lambda: logconcave(XY * [1, 1e-100]),
    ),
    ("Leave them out", lambda: logconcave(np.vstack([XY, [1e30, 1e30]])), lambda: logconcave(XY)),
    (
        "Remove the far outliers",
        lambda: logconcave(
            np.vstack([1e-200 * XY, [1, 0], [0, 1], [-1, -1]]),
            weights=np.append(np.ones(40), [1e-300] * 3),
        ),
        lambda: logconcave(1e-100 * XY),
    ),
    (
        "Choose fewer columns, or fit the leading",
        lambda: logconcave(SEVEN_COLUMNS),
        lambda: logconcave(SEVEN_COLUMNS[:, :2]),
        lambda: logconcave(components(SEVEN_COLUMNS)[:, :2]),
    ),
    (
        "Round or subsample",
        lambda: logconcave(RNG.normal(size=(1001, 6))),
        lambda: logconcave(SEVEN_COLUMNS[:, :6]),
    ),
    (
        'Use "auto"',
        lambda: logconcave(RNG.normal(size=(3001, 2)), solver="shor"),
        lambda: logconcave(RNG.normal(size=(3001, 2))),
    ),
    (
        "Leave that option out",
        patched(
            "solvers.tent.limits.MOST_POINTS_TO_CERTIFY",
            10,
            lambda: logconcave(XY, options={"certify": True}),
        ),
        patched("solvers.tent.limits.MOST_POINTS_TO_CERTIFY", 10, lambda: logconcave(XY)),
    ),
    (
        "convex hull. Round them",
        patched("scipy.spatial.ConvexHull", raising(QhullError()), lambda: logconcave(XY)),
        lambda: logconcave(XY.round(2)),
    ),
    (
        "triangulate. Round them",
        patched("geometry.hull.Ground._is_filled", lambda *_: False, lambda: logconcave(XY)),
        lambda: logconcave(XY.round(2)),
    ),
    (
        "Lower k",
        lambda: mixture(np.arange(9), 2, weights=PILED),
        lambda: mixture(np.arange(9), 1, weights=PILED),
    ),
    (
        "Give it a fixed seed, or call its persist",
        lambda: medde(drifting()),
        lambda: medde(drifting().persist(), lam=0.1),
    ),
]
