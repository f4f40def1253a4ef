"""`medde compile`, which fills the cache by making one small fit of every kind."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from medde.compilation import cache, compiling
from medde.estimate.estimators import logconcave, medde

_rng = np.random.default_rng(0)
_LINE, _PLANE = _rng.normal(size=200), _rng.normal(size=(40, 2))


def fill_cache() -> None:
    """Compile every kernel, and print each kind of fit as it is done."""
    if (folder := cache.writable_folder()) is None:
        tried = " or ".join(map(str, cache.folders()))
        raise ValueError(f"cannot write to {tried}. Set NUMBA_CACHE_DIR to a writable folder.")
    print(f"Compiling into {folder}", flush=True)
    with compiling("always"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # advice about these samples would mean nothing
        for kind, exercise in KINDS.items():
            began = time.perf_counter()
            exercise()
            print(f"{time.perf_counter() - began:5.1f} s  {kind}", flush=True)


def _use(fit: Any) -> None:
    points = fit.rvs(3, rng=0)
    fit.pdf(points), fit.mean()
    if fit.dim == 1:
        fit.cdf(points), fit.ppf([0.1, 0.9]), fit.entropy()


KINDS: dict[str, Callable[[], object]] = {
    "fits on a grid": lambda: _use(medde(_LINE)),
    "exact fits": lambda: _use(logconcave(_LINE).smoothed()),
    "fits in the plane": lambda: _use(logconcave(_PLANE)),
}
