"""Terms that constrain the shape of the transformed density u."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from medde.arguments import as_number
from medde.arrays import FloatArray, IntArray
from medde.model.operators import differences
from medde.model.terms.base import DifferenceTerm, Rule, Tail, Term
from medde.sample.conversion import as_finite_floats


@dataclass(frozen=True)
class Decreasing(DifferenceTerm):
    """The density never rises. Give `support` to say where it starts."""

    derivative = 0
    rule = Rule.nonpositive()
    tails = (Tail.SPREADS, Tail.VANISHES)


@dataclass(frozen=True)
class Increasing(DifferenceTerm):
    """The density never falls. Give `support` to say where it ends."""

    derivative = 0
    rule = Rule.nonnegative()
    tails = (Tail.VANISHES, Tail.SPREADS)


@dataclass(frozen=True)
class _Curvature(DifferenceTerm):
    offset: Callable[[FloatArray], Any] | None = None

    derivative = 1

    def __post_init__(self) -> None:
        if self.offset is not None and not callable(self.offset):
            raise TypeError(f"offset must be a function of x, not {self.offset!r}.")

    @property
    def has_bound(self) -> bool:
        return self.offset is not None

    def bound(self, nodes: FloatArray) -> Any:
        if self.offset is None:
            return 0.0
        values = as_finite_floats(self.offset(nodes), "offset(nodes)")
        if values.shape not in ((), nodes.shape):
            raise ValueError(f"offset gave shape {values.shape} for {len(nodes)} nodes.")
        return -(self.operator(nodes) @ np.broadcast_to(values, nodes.shape))

    def __repr__(self) -> str:
        name = getattr(self.offset, "__name__", "function")
        return f"{type(self).__name__}({f'offset={name}' if self.has_bound else ''})"


class Concave(_Curvature):
    """The transformed density u is concave. At α = 1 this makes the density log-concave.

    Parameters
    ----------
    offset
        A function g of an array of points. With it, u + g is concave.
    """

    rule = Rule.nonpositive()
    tails = (Tail.VANISHES, Tail.VANISHES)


class Convex(_Curvature):
    """The transformed density u is convex. At α = 1 this makes the density log-convex.

    Parameters
    ----------
    offset
        A function g of an array of points. With it, u + g is convex. At α = 1, g(x) = x²/2 makes
        Tweedie's empirical Bayes rule x + (log f)'(x) monotone.
    """

    rule = Rule.nonnegative()

    @property
    def tails(self) -> tuple[Tail, Tail]:
        tail = Tail.DECAYS if self.has_bound else Tail.SPREADS
        return tail, tail


@dataclass(frozen=True)
class ConcaveDerivative(DifferenceTerm):
    """The derivative of the transformed density u is concave."""

    derivative = 2
    rule = Rule.nonpositive()
    tails = (Tail.FOLLOWS, Tail.VANISHES)


@dataclass(frozen=True)
class Mode(Term):
    """The density rises up to the point `at`, then falls.

    The point becomes a node. On a grid given as an array, the nearest node is used instead.
    """

    at: float

    rule = Rule.nonpositive()
    tails = (Tail.VANISHES, Tail.VANISHES)
    stepwise = True

    def __post_init__(self) -> None:
        as_number(self.at, "at")

    @property
    def pinned(self) -> float:
        return float(self.at)

    def operator(self, nodes: FloatArray) -> Any:
        peak = np.abs(nodes - self.at).argmin()
        signs = np.where(np.arange(len(nodes) - 1) < peak, -1.0, 1.0)
        return differences(nodes, 0).multiply(signs[:, None])

    def knots(self, nodes: FloatArray, rows: IntArray) -> FloatArray:
        return Decreasing().knots(nodes, rows)


@dataclass(frozen=True)
class Symmetric(Term):
    """The density is symmetric about a known point. The grid is made symmetric too."""

    about: float

    rule = Rule.zero()
    tails = (Tail.VANISHES, Tail.VANISHES)  # beyond the data and their mirror image
    stepwise = None

    def __post_init__(self) -> None:
        as_number(self.about, "about")

    @property
    def centre(self) -> float:
        return float(self.about)

    def operator(self, nodes: FloatArray) -> Any:
        from scipy.sparse import eye_array

        lower_half = eye_array(len(nodes) // 2, len(nodes), format="csr")
        return lower_half - lower_half[:, ::-1]
