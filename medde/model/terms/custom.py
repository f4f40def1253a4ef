"""Terms made of a user's own operators or cvxpy constraints."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from medde.arrays import FloatArray, read_only
from medde.model.terms.base import Rule, Tail, Term, as_penalty_weight

_RELATIONS = {"<=": Rule.nonpositive(), ">=": Rule.nonnegative(), "==": Rule.zero()}
_NORMS = {1: Rule.absolute, 2: Rule.squared}


def _on(nodes: FloatArray, given: Any) -> Any:
    return given(nodes) if callable(given) else given


@dataclass(frozen=True, eq=False)
class Constraint(Term):
    """The linear constraint `matrix @ u <relation> limit` on the transformed density u.

    Parameters
    ----------
    matrix
        A sparse or dense matrix with a column for each node, or a function of the nodes that
        returns one. Each row must sum to zero, or the fit would not have mass one.
    relation
        "<=", ">=" or "==".
    limit
        A number, an array with an entry for each row, or a function of the nodes.

    Examples
    --------
    The log density may not fall faster than at rate 2:

    >>> from medde import Concave, Model, differences
    >>> floor = Constraint(lambda x: differences(x, 0), ">=", lambda x: -2 * np.diff(x))
    >>> Model([0, 0.1, 0.2, 0.3, 2], terms=[Concave(), floor], grid=21).solve().report.converged
    True
    """

    matrix: Any
    relation: str = "<="
    limit: Any = 0.0

    def __post_init__(self) -> None:
        if self.relation not in _RELATIONS:
            raise ValueError(f'relation must be "<=", ">=" or "==", not {self.relation!r}.')

    @property
    def rule(self) -> Rule:
        return _RELATIONS[self.relation]

    def operator(self, nodes: FloatArray) -> Any:
        return _on(nodes, self.matrix)

    def bound(self, nodes: FloatArray) -> Any:
        return _on(nodes, self.limit)

    def __repr__(self) -> str:
        return f"Constraint({self.relation!r})"


@dataclass(frozen=True, eq=False)
class Penalty(Term):
    """The penalty `lam * sum(abs(matrix @ u) ** power)` on the transformed density u.

    `matrix` is as for `Constraint`, and `power` is 1 or 2.
    """

    matrix: Any
    lam: float
    power: int = 1

    def __post_init__(self) -> None:
        as_penalty_weight(self.lam)
        if self.power not in _NORMS:
            raise ValueError(f"power must be 1 or 2, not {self.power!r}.")

    @property
    def rule(self) -> Rule:
        return _NORMS[self.power](self.lam)

    def operator(self, nodes: FloatArray) -> Any:
        return _on(nodes, self.matrix)

    def __repr__(self) -> str:
        return f"Penalty(lam={self.lam:g}, power={self.power})"


@dataclass(frozen=True, eq=False)
class Custom(Term):
    """Any convex cvxpy constraints on the transformed density u. The model then has no dual.

    Parameters
    ----------
    constraints
        A function of a cvxpy expression for u, in data units, and of the nodes. It returns a
        constraint or a list of them. They may use no other variable, and adding a constant to u
        must not affect them, or the fit would not have mass one.

    Examples
    --------
    The density's highest and lowest values differ by a factor of at most e:

    >>> import cvxpy as cp
    >>> from medde import Concave, Model
    >>> level = Custom(lambda u, nodes: cp.max(u) - cp.min(u) <= 1)
    >>> fit = Model([0, 0.1, 0.2, 0.3, 2], terms=[Concave(), level], grid=21).solve()
    >>> print(round(fit.logpdf(0) - fit.logpdf(2), 5))
    1.0
    """

    constraints: Callable[[Any, FloatArray], Any]

    rule = Rule.nonpositive()
    tails = (Tail.FOLLOWS, Tail.FOLLOWS)

    def __post_init__(self) -> None:
        if not callable(self.constraints):
            raise TypeError("Custom takes a function of (u, nodes) that returns cvxpy constraints.")

    def operator(self, nodes: FloatArray) -> Any:
        self._require_valid(nodes)
        return np.empty((0, len(nodes)))

    def constraints_on(self, u: Any, nodes: FloatArray) -> list[Any]:
        """The user's constraints on an expression."""
        found = self.constraints(u, read_only(nodes))
        return list(found) if isinstance(found, Iterable) else [found]

    def _require_valid(self, nodes: FloatArray) -> None:
        import cvxpy as cp

        u = cp.Variable(len(nodes))
        for constraint in self.constraints_on(u, nodes):
            if not isinstance(constraint, cp.constraints.Constraint):
                raise TypeError(
                    f"Custom's function must return cvxpy constraints, not {constraint!r}."
                )
            if not constraint.is_dcp():
                raise ValueError(f"the constraint {constraint} is not convex by cvxpy's rules.")
            if any(variable is not u for variable in constraint.variables()):
                raise ValueError(f"the constraint {constraint} uses a variable other than u.")
            if not _ignores_constants(constraint, u):
                raise ValueError(
                    f"the constraint {constraint} would break the normalisation: the fit has mass "
                    "one only if adding a constant to u has no effect on any constraint."
                )

    def __repr__(self) -> str:
        return "Custom()"


def _ignores_constants(constraint: Any, u: Any) -> bool:
    """Whether a constraint's value at an arbitrary u stays the same when a constant is added."""
    sides = (
        [constraint.expr]
        if hasattr(constraint, "expr") and len(constraint.args) <= 2
        else constraint.args
    )
    probe, found = np.cos(np.arange(u.size) ** 2), []
    for constant in (0, 3, -3):
        u.value = probe + constant
        with np.errstate(all="ignore"):
            found.append(np.concatenate([np.ravel(side.value) for side in sides]))
    allowance = 1e-9 * np.abs(found[0][np.isfinite(found[0])]).max(initial=0)
    return all(np.allclose(found[0], other, 0, allowance, equal_nan=True) for other in found[1:])
