"""What a term is: a matrix that acts on the transformed density, and a rule for the result."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from medde.arguments import as_number
from medde.arrays import FloatArray, IntArray, read_only
from medde.model.operators import Rows, difference_rows, differences, places_of_rows
from medde.model.renyi import Renyi
from medde.sample.conversion import as_finite_floats

_ROW_SUM_ROUNDING = 1e-10  # relative to the row's absolute sum


@dataclass(frozen=True)
class Rule:
    """The constraint or penalty that a term puts on each entry of z = operator·u - bound.

    The class methods give the usual rules. In general an entry's charge (its penalty) is the
    largest value of η·z - softness·η²/2 for a multiplier η between `lower` and `upper`.

    Parameters
    ----------
    lower, upper
        The slope of the charge for large negative and large positive z. Without `softness`, an
        infinite slope forbids that sign. `Rule(0, 0.05)` charges 0.05·z for positive z only.
    softness
        If positive, the charge is z² / (2·softness) until its slope reaches a limit. With finite
        limits this is Huber's penalty.
    """

    lower: float
    upper: float
    softness: float = 0.0

    def __post_init__(self) -> None:
        if not (self.lower <= self.upper and self.softness >= 0):
            raise ValueError(f"a rule needs lower ≤ upper and softness ≥ 0, but this is {self!r}.")
        if self.lower == math.inf or self.upper == -math.inf:
            raise ValueError(f"{self!r} has no finite slope. For z = 0, use Rule.zero().")

    @classmethod
    def nonpositive(cls) -> "Rule":
        """The constraint z ≤ 0."""
        return cls(0.0, math.inf)

    @classmethod
    def nonnegative(cls) -> "Rule":
        """The constraint z ≥ 0."""
        return cls(-math.inf, 0.0)

    @classmethod
    def zero(cls) -> "Rule":
        """The constraint z = 0."""
        return cls(-math.inf, math.inf)

    @classmethod
    def absolute(cls, lam: float) -> "Rule":
        """The penalty lam·Σ|z|."""
        return cls(-as_penalty_weight(lam), float(lam))

    @classmethod
    def squared(cls, lam: float) -> "Rule":
        """The penalty lam·Σz²."""
        return cls(-math.inf, math.inf, 1 / (2 * as_penalty_weight(lam)))

    @property
    def is_penalty(self) -> bool:
        """Whether every z is allowed, at a price."""
        return self.softness > 0 or math.isfinite(self.upper - self.lower)

    @property
    def is_sign_or_norm(self) -> bool:
        """Whether this is `nonpositive`, `nonnegative` or `absolute`."""
        if self.is_penalty:
            return not self.softness and self.upper == -self.lower > 0
        return self.lower == 0 or self.upper == 0


class Tail(Enum):
    """What a term lets the density do beyond the data, on one side."""

    VANISHES = "it is zero there, so the grid is trimmed"
    DECAYS = "it falls off, so the default grid extends beyond the data"
    SPREADS = "it reaches as far as the grid does, so the default grid stops at the data"
    FOLLOWS = "it does what the other terms make it do, but is not zero"


class Block(NamedTuple):
    """A term on the nodes of one problem, in that problem's units."""

    rows: Rows
    bound: FloatArray
    rule: Rule


class Term(ABC):
    """A constraint or a penalty of a `Model`. A subclass must supply `operator` and `rule`.

    Attributes
    ----------
    rule : Rule
        The constraint or the penalty on operator·u - bound.
    stepwise : bool or None
        Whether the term's solutions are step functions, or None if other terms decide.
    pinned : float or None
        A point that must be a node.
    centre : float or None
        A point about which the grid must be symmetric.
    """

    @abstractmethod
    def operator(self, nodes: FloatArray) -> Any:
        """A matrix with a column for each node, in data units. Each row must sum to zero."""

    @property
    @abstractmethod
    def rule(self) -> Rule: ...

    def bound(self, nodes: FloatArray) -> Any:
        """What is subtracted from operator·u: one number, or one for each row."""
        return 0.0

    @property
    def tails(self) -> tuple[Tail, Tail]:
        """What the density does below the data, and above them."""
        tail = Tail.DECAYS if self.rule.is_penalty else Tail.FOLLOWS
        return tail, tail

    @property
    def stepwise(self) -> bool | None:
        return False

    @property
    def pinned(self) -> float | None:
        return None

    @property
    def centre(self) -> float | None:
        return None

    def knots(self, nodes: FloatArray, rows: IntArray) -> FloatArray:
        """The points at which the fit bends, if z is not zero in these rows. By default none."""
        return np.empty(0)

    def block(self, nodes: FloatArray, scale: float, family: Renyi) -> Block:
        """The term for data divided by `scale`, which multiplies u by scale^(α-1)."""
        matrix = self._checked_operator(nodes)
        bound = as_finite_floats(self.bound(read_only(nodes)), f"the bound of {self!r}")
        if bound.shape not in ((), (matrix.shape[0],)):
            raise ValueError(
                f"{self!r} has {matrix.shape[0]} rows, but a bound of shape {bound.shape}."
            )
        rule = self.rule
        growth = scale**family.rho if rule.softness or bound.any() else 1.0
        return Block(
            Rows.of(matrix),
            np.full(matrix.shape[0], growth) * bound,
            Rule(rule.lower, rule.upper, rule.softness * growth),
        )

    def _checked_operator(self, nodes: FloatArray) -> Any:
        from scipy.sparse import csr_array

        given = self.operator(read_only(nodes))
        matrix = csr_array(given if np.ndim(given) == 2 else np.atleast_2d(given), dtype=float)
        if matrix.shape[1] != len(nodes):
            raise ValueError(
                f"the operator of {self!r} has {matrix.shape[1]} columns for {len(nodes)} nodes."
            )
        if not np.isfinite(matrix.data).all():
            raise ValueError(f"the operator of {self!r} has missing or infinite entries.")
        unbalanced = abs(matrix.sum(axis=1)) > _ROW_SUM_ROUNDING * abs(matrix).sum(axis=1)
        if unbalanced.any():
            raise ValueError(
                f"{self!r} would break the normalisation: the fit has mass one only if every row "
                f"of an operator sums to zero, and row {unbalanced.argmax()} does not."
            )
        return matrix


class DifferenceTerm(Term):
    """A rule on the jumps in one derivative of u."""

    @property
    @abstractmethod
    def derivative(self) -> int:
        """The order of the derivative whose jumps the rule acts on."""

    @property
    def has_bound(self) -> bool:
        return False

    def operator(self, nodes: FloatArray) -> Any:
        return differences(nodes, self.derivative)

    @property
    def stepwise(self) -> bool | None:
        return self.derivative == 0

    def knots(self, nodes: FloatArray, rows: IntArray) -> FloatArray:
        return places_of_rows(nodes, rows, self.derivative)

    def block(self, nodes: FloatArray, scale: float, family: Renyi) -> Block:
        if self.has_bound or self.rule.softness:
            return super().block(nodes, scale, family)
        # On the scaled nodes the operator cannot overflow, and needs no sparse matrix.
        rows, rule = difference_rows(nodes / scale, self.derivative), self.rule
        for _ in range(self.derivative):
            rule = Rule(rule.lower / scale, rule.upper / scale)
        return Block(rows, np.zeros(len(rows.indptr) - 1), rule)


def is_one_difference(terms: Sequence[Term]) -> bool:
    """Whether the active set applies: one shape or total-variation term, without an offset."""
    if len(terms) != 1 or not isinstance(terms[0], DifferenceTerm):
        return False
    return not terms[0].has_bound and terms[0].rule.is_sign_or_norm


def as_penalty_weight(lam: object) -> float:
    """A caller's `lam`, which must be positive."""
    value = as_number(lam, "lam")
    if value <= 0:
        raise ValueError(
            f"a penalty needs a positive lam, not {value:g}: without one the fit is a spike at "
            "each observation. For a shape constraint instead, leave lam out."
        )
    return value
