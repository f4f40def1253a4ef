"""A message that offers a remedy is right: the call that follows it succeeds, with no warning.

Remedies for one subject, such as gaps in the data, are tested with that subject.
"""

import warnings
from functools import partial

import dask.array
import numpy as np
import pytest

import medde as md
from medde import FrequencyWeights, SamplingWeights, logconcave, medde

RNG = np.random.default_rng(0)
X, XY = RNG.normal(size=60), RNG.normal(size=(40, 2))
FAITHFUL = md.datasets.load_faithful()
SKEWED = np.exp(2 * RNG.normal(size=(300, 2)))
CHUNKS = dask.array.from_array(X, chunks=20)
GAPPY = dask.array.from_array(np.append(X, np.nan), chunks=20)
ON_A_LINE = np.column_stack([XY, XY.sum(axis=1)])
ONE_STEP = {"max_iter": 1}
exact = partial(medde, grid="exact")


def interval(x=X, **options):
    return md.bootstrap(x, lambda fit: fit.mean(), n_resamples=39, rng=0, **options)


def custom():
    return md.Model(abs(X), terms=[md.Custom(constraints=lambda u, x: [u[1:] <= u[:-1]])], grid=30)


# The words of the remedy, the call that draws them, and each call that follows them.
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
        r"that one is logconcave\(x\)",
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
    ("Lower k", lambda: md.mixture(X[:5], 4), lambda: md.mixture(X[:5], 1)),
    (
        "Raise max_iter or tol",
        lambda: md.mixture(FAITHFUL[:, 1], 2, max_iter=1, tol=1e-9),
        lambda: md.mixture(FAITHFUL[:, 1], 2),
    ),
    ("or leave it out", lambda: md.select(X, lams=[]), lambda: md.select(X, rng=0)),
    (
        "use SamplingWeights",
        lambda: logconcave(X, weights=FrequencyWeights(np.full(60, 1e-3))),
        lambda: logconcave(X, weights=SamplingWeights(np.full(60, 1e-3))),
    ),
    (
        r"pass SamplingWeights\(w\)",
        lambda: interval(weights=np.full(60, 1e18)),
        lambda: interval(weights=SamplingWeights(np.full(60, 1e18))),
    ),
    (
        r"pass FrequencyWeights\(w\)",
        lambda: interval([0, 1, 2], weights=[0.05, 0.9, 0.05]),
        lambda: interval([0, 1, 2], weights=FrequencyWeights([50, 900, 50])),
    ),
    ("or -1 for all cores", lambda: interval(n_jobs=0), lambda: interval(n_jobs=1)),
    (
        "n_resamples of at least 199",
        lambda: interval(level=0.99),
        lambda: md.bootstrap(X, lambda fit: fit.mean(), level=0.99, n_resamples=199),
    ),
    (r"Try density\(x\)", lambda: medde(FAITHFUL[:, 0]), lambda: md.density(FAITHFUL[:, 0])),
    (
        r'Try mixture\(x, "auto"\)',
        lambda: logconcave(FAITHFUL),
        lambda: md.mixture(FAITHFUL, "auto"),
    ),
    (
        "the logarithm of a skewed column",
        lambda: logconcave(SKEWED),
        lambda: logconcave(np.log(SKEWED)),
    ),
    (
        "Try estimator=density",
        lambda: md.roc(*SKEWED.T),
        lambda: md.roc(*SKEWED.T, estimator=md.density),
        lambda: md.roc(*np.log(SKEWED).T),
    ),
]


def quietly(call):
    with warnings.catch_warnings(action="ignore"):
        return call()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0])
def test_a_remedy_works(case):
    words, faulty, *remedies = case
    with pytest.raises((ValueError, TypeError, RuntimeError, UserWarning), match=words):
        faulty()
    for remedy in remedies:
        result = remedy()
        assert not hasattr(result, "report") or result.report.converged
