"""The discrete problem, on data mapped to a unit scale."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from medde.arrays import FloatArray
from medde.model.grid import Observations, Support, nodes_in_use, place_nodes
from medde.model.operators import trapezoid_weights
from medde.model.renyi import Renyi
from medde.model.terms.base import Block, Term
from medde.model.terms.custom import Custom


class Binnable(Observations, Protocol):
    """Data that can share its probability among nodes."""

    def binned(self, nodes: FloatArray) -> FloatArray: ...


@dataclass(frozen=True, eq=False)
class GridProblem:
    """Maximise masses·u - widths·Ψ(u), under the blocks' constraints and less their penalties.

    Attributes
    ----------
    grid, in_use
        All nodes in data units, and the run of them at which the density may be positive.
    scale
        What the data are divided by. It is a power of two, so the division is exact.
    nodes, widths, masses
        The nodes in use on that scale, their trapezoid weights, and the binned data.
    blocks
        One for each term.
    """

    family: Renyi
    terms: tuple[Term, ...]
    grid: FloatArray
    in_use: slice
    scale: float
    nodes: FloatArray
    widths: FloatArray
    masses: FloatArray
    blocks: tuple[Block, ...]

    @property
    def stepwise(self) -> bool:
        """Whether the density between nodes is a step function."""
        return {term.stepwise for term in self.terms} - {None} == {True}

    @property
    def has_dual(self) -> bool:
        """Whether every term is an operator with a rule."""
        return not any(isinstance(term, Custom) for term in self.terms)

    def in_data_units(self, value: float) -> float:
        """A difference of objectives, or for α ≠ 1 a value of u, in the data's units."""
        try:
            return value * self.scale**-self.family.rho
        except OverflowError:
            return math.copysign(math.inf, value) if value else 0.0

    def objective_in_data_units(self, objective: float) -> float:
        """Convert a solver's objective on the scaled nodes to the objective in the data's units."""
        log_scale = math.log(self.scale)
        if self.family.alpha == 1:
            return objective - log_scale
        if self.family.alpha == 0:
            objective += log_scale * float(self.widths.sum())
        return self.in_data_units(objective + self.family.origin)


def discretise(
    data: Binnable, family: Renyi, terms: Sequence[Term], grid: Any, support: Support
) -> GridProblem:
    """Place the grid, bin the data and evaluate the terms."""
    nodes = place_nodes(data, grid, support, terms)
    in_use = nodes_in_use(nodes, data.bounds, terms)
    used = nodes[in_use]
    scale = unit_for(used[-1] - used[0])
    scaled = used / scale
    blocks = tuple(term.block(used, scale, family) for term in terms)
    widths, masses = trapezoid_weights(scaled), data.binned(used)
    return GridProblem(family, tuple(terms), nodes, in_use, scale, scaled, widths, masses, blocks)


def unit_for(length: float) -> float:
    """The power of two nearest to a length."""
    return math.ldexp(1.0, round(math.log2(length)))
