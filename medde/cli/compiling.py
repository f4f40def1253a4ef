"""`medde compile`, which fills the cache by making and using a small fit of every kind."""

import os
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from medde.compilation import cache, compiling, notice
from medde.estimate.automatic.fitting import density
from medde.estimate.estimators import logconcave, medde
from medde.estimate.histogram import logconcave_histogram
from medde.estimate.mixtures.fitting import mixture
from medde.inference.modes import mode_interval
from medde.inference.testing.logconcavity import logconcavity_test
from medde.inference.testing.two_sample import two_sample_test
from medde.sample.censored.rows import Censored

_rng = np.random.default_rng(0)
_NORMAL, _SPACE = _rng.normal(size=300), _rng.normal(size=(60, 3))
_PLANE, _TIMES = _SPACE[:, :2], _rng.gamma(3, size=60)
# These reach the code that reports a misfit, and that keeps a spike's probability.
_TWO_PEAKS = _NORMAL + 9 * (np.arange(300) % 2)
_HEAPED = np.maximum(_NORMAL, 0.5)


def fill_cache() -> None:
    """Compile every kernel, and print each kind of fit as it is done."""
    if (folder := cache.writable_folder()) is None:
        tried = " or ".join(map(str, cache.folders()))
        raise ValueError(f"cannot write to {tried}. Set NUMBA_CACHE_DIR to a writable folder.")
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        raise ValueError("nothing can be compiled while NUMBA_DISABLE_JIT is set. Unset it.")
    print(f"Compiling into {folder}", flush=True)
    notice.keep_quiet()
    cache.failures.clear()
    with compiling("always"), warnings.catch_warnings(action="ignore"):
        for kind, exercise in _KINDS.items():
            began = time.perf_counter()
            exercise()
            print(f"{time.perf_counter() - began:5.1f} s  {kind}", flush=True)
    if cache.failures:
        raise cache.failures[0]


def _use(*fits: Any) -> None:
    for fit in fits:
        points = fit.rvs(3, rng=0)
        fit.pdf(points), fit.mean(), fit.summary()
        if fit.dim == 1:
            fit.cdf(points), fit.ppf([0.1, 0.9]), fit.entropy()


def _on_a_grid() -> None:
    _use(medde(_NORMAL), medde(_TWO_PEAKS), medde(_HEAPED, -1))
    _use(density(_NORMAL), density(np.exp(_NORMAL.round(1))))
    _use(medde(_NORMAL.round(1), lam="cv", grid=50, progress=False))


def _without_a_grid() -> None:
    fit = logconcave(_NORMAL)
    _use(fit, fit.smoothed(), medde(_NORMAL, order=2).smoothed(0.1), mixture(_TWO_PEAKS, 2, rng=0))
    _use(logconcave(_NORMAL, solver="icma"))
    fit.h_process(0.0)


def _with_a_mode() -> None:
    _use(logconcave(_NORMAL, mode=0))
    mode_interval(_TIMES)


def _coarse_data() -> None:
    intervals = Censored(np.floor(_TIMES), np.floor(_TIMES) + 2)
    survival = Censored.right(np.minimum(_TIMES, 4), _TIMES < 4)
    _use(logconcave(intervals), logconcave(survival), density(survival))
    _use(logconcave_histogram([0, 1, 2, 4], [3, 9, 4]))
    logconcave(survival, cure=True).summary()
    _use(medde(intervals, grid=50))
    for mode in (None, 2):
        logconcave(_TIMES.round(), discrete=True, mode=mode).summary()


def _several_variables() -> None:
    for points in (_PLANE, _SPACE):
        fit = logconcave(points, progress=False)
        _use(fit, fit.marginal(0), fit.conditional({0: 0.0}))
        fit.hdr(0.5), fit.pdf(9 * points)
    _use(logconcave(_PLANE[:12], solver="shor", options={"certify": True}).smoothed())
    logconcave(_SPACE[:12]).smoothed().pdf(_SPACE)
    _use(medde(_PLANE, 0.75, grid=6))


def _tests() -> None:
    two_sample_test(_NORMAL, _TIMES, smoothed=True, n_resamples=2, rng=0)
    for points in (_TIMES, _PLANE[:20]):
        logconcavity_test(points, scales=[1.0], n_resamples=2, rng=0, progress=False)


_KINDS: dict[str, Callable[[], None]] = {
    "fits on a grid, and density": _on_a_grid,
    "exact fits, smoothing and mixtures": _without_a_grid,
    "a known mode": _with_a_mode,
    "censored data, histograms and counts": _coarse_data,
    "several variables": _several_variables,
    "tests of hypotheses": _tests,
}
