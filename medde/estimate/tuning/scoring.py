"""Scores of a fit on held-out data. Higher is better, and none involves α or the data's units."""

from dataclasses import dataclass

import numpy as np

from medde.arrays import FloatArray
from medde.estimate.tuning.folds import Fold
from medde.model.operators import trapezoid_weights
from medde.sample.guard import log_guard

SCORES = ("log", "quadratic")


@dataclass(frozen=True)
class Scorer:
    """A scoring rule for densities of (x - median) / spread, fitted to samples of about `size`."""

    rule: str
    median: float
    spread: float
    size: float

    def __call__(self, fold: Fold, probabilities: FloatArray) -> float:
        """The fold's part of the score, for a fit with these probabilities on its nodes."""
        density = probabilities / (trapezoid_weights(fold.nodes) / self.spread)
        if self.rule == "quadratic":
            return float(density @ (2 * fold.held_out - fold.held_out.sum() * probabilities))
        return float(fold.held_out @ self._guarded_log(fold.nodes, density))

    def _guarded_log(self, nodes: FloatArray, density: FloatArray) -> FloatArray:
        """log f, after one observation's worth of probability has moved to a Cauchy density.

        About that much lies beyond a sample's range, where a fit may be zero. The Cauchy density
        has the data's median and interquartile range.
        """
        guard = log_guard((nodes[:, None] - self.median) / self.spread, 0.0, 0.5, self.size)
        with np.errstate(divide="ignore"):
            return np.logaddexp(np.log(density * (self.size / (self.size + 1))), guard)
