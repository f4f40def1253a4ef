"""Run a simulation in parallel, with the same result for any number of workers."""

import warnings

import numpy as np
from joblib import Parallel, delayed

from medde import AccuracyWarning, MisfitWarning, SolverError


def repeat(task, items, seed, n_jobs):
    """`task(item, rng)` for each item, or None where a fit failed its check of optimality."""
    streams = np.random.SeedSequence(seed).spawn(len(items))
    calls = (delayed(_attempt)(task, *pair) for pair in zip(items, streams, strict=True))
    return Parallel(n_jobs)(calls)


def _attempt(task, item, stream):
    with warnings.catch_warnings():
        warnings.simplefilter("error", AccuracyWarning)
        warnings.simplefilter("ignore", MisfitWarning)  # some laws are not log-concave, by design
        try:
            return task(item, np.random.default_rng(stream))
        except (AccuracyWarning, SolverError):
            return None
