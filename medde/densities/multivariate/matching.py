"""Make the density of a bivariate grid fit agree with the discrete solution that was checked.

The solution gives each node a mass. Where it is steep, as at heavily tied values, interpolation
loses much of that mass. So the density is binned to the nodes, as the data were, and compared with
the solution. If the two disagree, the density is corrected.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from medde.arrays import BoolArray, FloatArray
from medde.densities.multivariate.gridded import (
    LogSurface,
    even_places,
    most_parts,
    parts_needed,
    room_in,
)
from medde.geometry.simplices import HEIGHT, log_sum
from medde.model.hessian import Axes, corner_sums
from medde.model.renyi import Renyi

# The errors allowed in the final density's mean (in standard deviations), in its distribution
# function, and in its standard deviations (relative).
_ALLOWED = np.array([0.01, 0.05, 0.1])
_CLOSE = 0.5  # a density within this share of the allowed errors is not corrected further
# Limits on the change in log f around a node. Lowering it more would leave a dip beside a spike.
_MOST_LOWERING, _MOST_RAISING = 0.5, 1.0
_NO_MASS = 1e-9  # a node with less mass than this is not corrected
_LEAST_PARTS = 4  # into which a cell's side is cut, to make room for spikes
_SHARP = 2.0  # a node is a sharp peak if its density exceeds its neighbours' by this factor
_LEAST_SPIKE = 1e-6  # only a row of nodes with more mass than this gets extra cuts
_NARROWEST = 5e-3  # the least width of a spike, as a share of a cell
_SETTLED = 1e-3  # the total error in the nodes' masses at which scaling stops
_SCALING_ROUNDS = 15  # early rounds remove the large errors. More would add ripples
_EXACT_MEAN = 1e-16  # tilting stops at this squared error of the mean, in standard deviations
_ROUNDING = 1e-13  # the rounding error allowed in the log of the mass
_MOST_TILTS = 60


@dataclass(frozen=True, eq=False)
class NodalSolution:
    """The transformed density at the corners of some of a grid's cells."""

    axes: Axes
    cells: BoolArray
    transformed: FloatArray
    family: Renyi

    def interpolated(self) -> LogSurface:
        """The density from interpolating the transformed density, without any correction."""
        return self._at(even_places(self.axes, self._parts))

    def matched(self) -> LogSurface:
        """The interpolated density, corrected as little as will make it agree with the solution."""
        surface = self.interpolated()
        if self.disagreement(surface) > _CLOSE:
            surface = self._tilted(surface)  # tilting preserves log-concavity
        if self.disagreement(surface) > _CLOSE:
            surface = self._tilted(self._scaled())
        return surface

    def disagreement(self, surface: LogSurface) -> float:
        """How far a density is from the solution, as a multiple of what is allowed."""
        (x, y), masses = self._hats(surface), surface.node_masses()
        binned = x.T @ masses @ y
        true_mean, true_std = _moments(self.axes, self._masses)
        mean, std = _moments(surface.axes, masses)
        # Binning adds variance, so accept any value between the unbinned and the binned one.
        nearest_std = np.clip(true_std, std, _moments(self.axes, binned)[1])
        found = [
            np.abs((mean - true_mean) / true_std).max(),
            np.abs((binned - self._masses).cumsum(0).cumsum(1)).max(),
            np.abs(nearest_std / true_std - 1).max(),
        ]
        return float(np.nan_to_num((found / _ALLOWED).max(), nan=np.inf))

    def _at(self, places: Axes) -> LogSurface:
        return LogSurface.of(self.axes, self.cells, self.transformed, self.family, places)

    @cached_property
    def _parts(self) -> int:
        return parts_needed(self.axes, self.cells, self.transformed, self.family)

    @cached_property
    def _densities(self) -> FloatArray:
        used, table = corner_sums(self.cells), np.zeros_like(self.transformed)
        table[used] = self.family.density(self.transformed[used])
        return table

    @cached_property
    def _areas(self) -> FloatArray:
        """The weights of the trapezoid rule, on the unit square."""
        return corner_sums(self.cells * np.outer(*map(np.diff, _on_unit_square(self.axes)))) / 4

    @cached_property
    def _masses(self) -> FloatArray:
        masses = self._areas * self._densities
        return masses / masses.sum()

    def _hats(self, surface: LogSurface) -> list[FloatArray]:
        """For each axis, the matrix of linear interpolation from this grid to the surface's."""
        return [
            np.column_stack([np.interp(fine, nodes, unit) for unit in np.eye(len(nodes))])
            for fine, nodes in zip(surface.axes, self.axes, strict=True)
        ]

    def _scaled(self) -> LogSurface:
        """The density, scaled around each node to give the node its mass (iterative scaling).

        The log of each factor is limited, and is interpolated over the node's cells. A node that
        still lacks mass gets the rest as a spike. The spike is narrow only along the axes on which
        the node is a sharp peak, so that a row of such nodes makes a ridge.
        """
        start = surface = self._through_the_nodes(self._at(self._places_for_spikes()))
        x, y = hats = self._hats(start)
        profiles = [{False: hat, True: (hat == 1).astype(float)} for hat in hats]
        peaks = _is_peak(self._densities), _is_peak(self._densities.T).T
        shapes = [
            (profiles[0][in_x], (peaks[0] == in_x) & (peaks[1] == in_y), profiles[1][in_y])
            for in_x, in_y in product((False, True), repeat=2)
        ]
        logs, spikes = np.zeros((2, *self._masses.shape))
        for _ in range(_SCALING_ROUNDS):
            masses = surface.node_masses()
            binned = x.T @ masses @ y
            if np.abs(binned - self._masses).sum() < _SETTLED:
                break
            in_spikes = sum(nodes * (left.T @ masses @ right) for left, nodes, right in shapes)
            growth = np.maximum(1 + (self._masses - binned) / (in_spikes + _NO_MASS), 0.5)
            spikes = np.maximum(spikes + np.log(growth), 0) * (logs == _MOST_RAISING)
            logs += np.log((self._masses + _NO_MASS) / (binned + _NO_MASS)) * (spikes == 0)
            logs = np.clip(logs, -_MOST_LOWERING, _MOST_RAISING)
            raised = sum(left @ (nodes * spikes) @ right.T for left, nodes, right in shapes)
            surface = start.plus(x @ logs @ y.T + raised)
        return surface

    def _through_the_nodes(self, surface: LogSurface) -> LogSurface:
        """The surface without its normalisation, so that it equals the solution at the nodes."""
        i, j = np.unravel_index(self._masses.argmax(), self._masses.shape)
        log_area = sum(np.log(nodes[-1] - nodes[0]) for nodes in self.axes)
        wanted = np.log(self._masses[i, j] / self._areas[i, j]) - log_area
        return surface.plus(wanted - surface.at(np.array([[self.axes[0][i], self.axes[1][j]]]))[0])

    def _places_for_spikes(self) -> Axes:
        """An even division of the cells, with an extra cut beside each heavy row or column.

        A spike leaks mass to the next node, and a wider spike leaks more. So the cut's distance, in
        cells, is the ratio of the next row's mass to this row's.
        """
        parts = max(self._parts, min(_LEAST_PARTS, most_parts(self.axes, self.cells)))
        places, closest = list(even_places(self.axes, parts)), 1 / room_in(self.axes)
        for axis, side in product((0, 1), (-1, 1)):
            masses = self._masses.sum(axis=1 - axis)
            rows = np.flatnonzero(masses > _LEAST_SPIKE)
            rows = rows[(rows + side >= 0) & (rows + side < len(masses))]
            widths = np.maximum(masses[rows + side] / masses[rows], max(closest, _NARROWEST))
            places[axis] = np.union1d(places[axis], (rows + side * widths)[widths < 0.5 / parts])
        return places[0], places[1]

    def _tilted(self, surface: LogSurface) -> LogSurface:
        """Tilt the density by exp(a + b·x), so that it has mass one and the solution's mean.

        Newton's method finds b by minimising the log of the mass, with x measured from that mean.
        """
        x, y = _on_unit_square(surface.axes)
        mean, _ = _moments(self.axes, self._masses)
        x, y = x - mean[0], y - mean[1]
        tilted = replace(surface, axes=(x, y)).normalised()
        for _ in range(_MOST_TILTS):
            error, covariance = tilted.pieces.moments()
            slope = -np.linalg.lstsq(covariance, error[:HEIGHT])[0]
            decrement = -slope @ error[:HEIGHT]
            if not decrement > _EXACT_MEAN:
                break
            for length in 0.25 ** np.arange(30):
                trial = tilted.plus(length * np.add.outer(slope[0] * x, slope[1] * y))
                log_mass = log_sum(trial.pieces.log_masses())
                if log_mass <= _ROUNDING - length * decrement / 4:
                    break
            tilted = trial.plus(-log_mass)
        return replace(surface, logs=tilted.logs).normalised()


def _on_unit_square(axes: Axes) -> Axes:
    x, y = ((nodes - nodes[0]) / (nodes[-1] - nodes[0]) for nodes in axes)
    return x, y


def _moments(axes: Axes, masses: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The means and standard deviations of masses at a grid's nodes, on the unit square."""
    margins = list(zip((masses.sum(1), masses.sum(0)), _on_unit_square(axes), strict=True))
    means = [shares @ x for shares, x in margins]
    variances = [shares @ (x - shares @ x) ** 2 for shares, x in margins]
    return np.array(means), np.sqrt(np.maximum(variances, np.finfo(float).tiny))


def _is_peak(densities: FloatArray) -> BoolArray:
    """Whether each density is far above those in the rows before and after it."""
    padded = np.pad(densities, [(1, 1), (0, 0)])
    return densities > _SHARP * np.maximum(padded[:-2], padded[2:])
