"""What all figures of a multivariate density share: the ranges, the labels and the data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from medde.arrays import FloatArray
from medde.plotting.style import DATA_INK, variable_label
from medde.plotting.views import Drawable
from medde.sample.conversion import as_finite_floats
from medde.sample.observations import Sample

_MOST_DOTS = 3000  # more would hide the density, and bloat a vector file
_MOST_BOLD_DOTS = 500  # more are drawn smaller and fainter, so that the contours show
_MARGIN = 0.05
_PILOT_DRAWS = 1024  # draws that show where the mass is


@dataclass(frozen=True, eq=False)
class Scene:
    """A density, each axis's (low, high) limits and label, and the observations to show."""

    density: Drawable
    limits: FloatArray
    labels: list[str]
    dots: FloatArray
    dot_weights: FloatArray

    @classmethod
    def of(
        cls, density: Drawable, data: bool, limits: Sequence[tuple[float, float]] | None
    ) -> "Scene":
        """By default the ranges take in the data and nearly all of the mass."""
        dots, weights = _observations(density)
        spread = np.concatenate([dots, density.rvs(_PILOT_DRAWS, 0)])
        low, high = spread.min(axis=0), spread.max(axis=0)
        ranges = np.column_stack([low - _MARGIN * (high - low), high + _MARGIN * (high - low)])
        if limits is not None:
            ranges = as_finite_floats(limits, "limits")
            if ranges.shape != (density.dim, 2) or not (ranges[:, 0] < ranges[:, 1]).all():
                raise ValueError(f"limits must be {density.dim} pairs (low, high), one per axis.")
        names = density.names or [f"x{axis}" for axis in range(density.dim)]
        labels = [variable_label(density.data, name, axis) for axis, name in enumerate(names)]
        shown = np.random.default_rng(0).permutation(len(dots))[: _MOST_DOTS if data else 0]
        return cls(density, ranges, labels, dots[shown], weights[shown])

    def scatter(
        self, ax: Axes, across: int, up: int, size: float = 6.0, colour: Any = DATA_INK
    ) -> None:
        """The observations, as dots whose areas grow with their weights."""
        if len(self.dots):
            boldness = min(_MOST_BOLD_DOTS / len(self.dots), 1) ** 0.35
            areas = boldness * size * np.clip(self.dot_weights / self.dot_weights.mean(), 0.3, 20)
            x, y = self.dots[:, across], self.dots[:, up]
            ax.scatter(x, y, areas, color=colour, alpha=0.55 * boldness, linewidths=0)


def _observations(density: Drawable) -> tuple[FloatArray, FloatArray]:
    sample = density.data
    if not isinstance(sample, Sample):
        return np.empty((0, density.dim)), np.empty(0)
    return sample.points, sample.probabilities
