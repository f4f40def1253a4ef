"""Terms that penalise the roughness of the transformed density u."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.model.operators import differences
from medde.model.terms.base import DifferenceTerm, Rule, Term, as_penalty_weight


@dataclass(frozen=True)
class TotalVariation(DifferenceTerm):
    """A penalty that makes the transformed density u a spline with few knots.

    It is `lam` times the total variation of the derivative of u of this `order`. Order 0 gives
    steps, 1 straight pieces and 2 parabolas. `lam` is per observation, and its unit is the data's
    unit to the power `order`.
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
    """A penalty that makes the transformed density u smooth.

    It is `lam` times the integral of the squared derivative of u of this `order` (1, 2 or 3), in
    the data's units. At α = 1, order 2 gives a smoothing spline and order 3 Silverman's estimator.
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
        # The derivative is jump / width, and the integral of its square is width·(jump / width)².
        order = int(self.order)
        widths = (nodes[order:] - nodes[:-order]) / order
        return differences(nodes, order - 1).multiply(1 / np.sqrt(widths)[:, None])

    def __repr__(self) -> str:
        return f"Roughness(lam={self.lam:.6g}, order={self.order})"


def require_order(order: object, allowed: tuple[int, ...] = (0, 1, 2)) -> None:
    """Refuse an order that is not on offer."""
    if isinstance(order, bool | np.ndarray) or order not in allowed:
        raise ValueError("order must be {}, {} or {}, not {!r}.".format(*allowed, order))
