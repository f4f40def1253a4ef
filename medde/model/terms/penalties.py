"""Terms that charge for the roughness of the transformed density u."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.model.operators import differences
from medde.model.terms.base import DifferenceTerm, Rule, Term, as_penalty_weight


@dataclass(frozen=True)
class TotalVariation(DifferenceTerm):
    """`lam` times the total variation of the derivative of u of this `order` (0, 1 or 2).

    `lam` is per observation, in data units to the power `order`.
    """

    lam: float
    order: int = 1

    def __post_init__(self) -> None:
        as_penalty_weight(self.lam)
        require_order(self.order)

    @property
    def derivative(self) -> int:
        return int(self.order)

    @property
    def rule(self) -> Rule:
        return Rule.absolute(self.lam)

    def __repr__(self) -> str:
        return f"TotalVariation(lam={self.lam:.6g}, order={self.order})"


@dataclass(frozen=True)
class Roughness(Term):
    """`lam` times the integral of the squared derivative of u of this `order`, in data units.

    At α = 1, order 2 is the smoothing spline and order 3 is Silverman's estimator.
    """

    lam: float
    order: int = 2

    def __post_init__(self) -> None:
        as_penalty_weight(self.lam)
        require_order(self.order, (1, 2, 3))

    @property
    def rule(self) -> Rule:
        return Rule.squared(self.lam)

    def operator(self, nodes: FloatArray) -> Any:
        # A jump over its width is the next derivative, whose square is weighted by that width.
        order = int(self.order)
        widths = (nodes[order:] - nodes[:-order]) / order
        return differences(nodes, order - 1).multiply(1 / np.sqrt(widths)[:, None])

    def __repr__(self) -> str:
        return f"Roughness(lam={self.lam:.6g}, order={self.order})"


def require_order(order: object, allowed: tuple[int, ...] = (0, 1, 2)) -> None:
    """Refuse an order that is not on offer."""
    if isinstance(order, bool | np.ndarray) or order not in allowed:
        raise ValueError("order must be {}, {} or {}, not {!r}.".format(*allowed, order))
