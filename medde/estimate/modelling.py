"""`Model`, for fits that combine constraints and penalties."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from medde.arguments import Options
from medde.arrays import FloatArray, read_only
from medde.densities.univariate.grid_fit import GridFit
from medde.estimate.censored import discretise_censored, fit_censored_on_grid
from medde.estimate.grid import fit_on_grid
from medde.model.grid import Support
from medde.model.problem import GridProblem, discretise
from medde.model.renyi import Renyi
from medde.model.terms.base import Term
from medde.model.terms.shapes import Concave
from medde.sample.censored.checking import is_censored, observe_any
from medde.sample.censored.rows import Censored
from medde.sample.data import Data
from medde.sample.observations import observe_univariate
from medde.sample.weights import Weights
from medde.solvers.grid.solve import Form, GridSolver

if TYPE_CHECKING:
    from medde.model.conic.univariate import Dual, Primal


class Model:
    """A density estimate on a grid, under any combination of constraints and penalties.

    It maximises the objective of `medde` minus the penalties, subject to the constraints. On the
    grid that objective is e·u - s·Ψ(u). Here u is the transformed density, Ψ(u) is f^α / α, e is
    the binned data and s holds the trapezoid weights.

    Parameters
    ----------
    x, alpha, weights, grid, support
        As for `medde`. `Censored` data need α = 1, and have no `primal` or `dual`.
    terms
        Constraints and penalties, such as `Concave()` and `TotalVariation(0.01, 2)`.

    Examples
    --------
    >>> from medde import Concave, TotalVariation, datasets
    >>> terms = [Concave(), TotalVariation(lam=1.0, order=2)]
    >>> model = Model(datasets.load_reliability(), alpha=0.5, terms=terms, grid=100)
    >>> model.dual().problem.is_dcp()
    True
    >>> model.solve(solver="clarabel", form="primal").report.converged
    True
    """

    def __init__(
        self,
        x: ArrayLike | Censored,
        alpha: float = 1.0,
        terms: Iterable[Term] = (Concave(),),
        *,
        weights: Weights = None,
        grid: Any = None,
        support: Support = None,
    ) -> None:
        family, checked_terms = Renyi.checked(alpha), _checked_terms(terms)
        self._sample: Data = (
            observe_any(x, weights) if is_censored(x) else observe_univariate(x, weights)
        )
        if isinstance(self._sample, Censored):
            self._problem = discretise_censored(self._sample, family, checked_terms, grid, support)
        else:
            self._problem = discretise(self._sample, family, checked_terms, grid, support)

    @property
    def grid(self) -> FloatArray:
        """The nodes."""
        return read_only(self._problem.grid)

    def primal(self) -> Primal:
        """The primal as a new cvxpy problem, with an expression for the transformed density.

        See `dual` before you solve it yourself.
        """
        from medde.model.conic.univariate import primal
        from medde.solvers.conic.univariate import pilot_for

        return primal(self._convex_problem(), pilot_for(self._problem))

    def dual(self) -> Dual:
        """The dual as a new cvxpy problem, with expressions for the density and the multipliers.

        If you solve it yourself, nothing checks the answer. With Clarabel's default settings it
        can be a few percent off. `solve` sets `tol_gap_abs`, `tol_gap_rel` and `tol_feas` to 1e-13
        and `static_regularization_constant` to 1e-12, and checks the result.
        """
        from medde.model.conic.univariate import dual
        from medde.solvers.conic.univariate import pilot_for

        return dual(self._convex_problem(), pilot_for(self._problem))

    def solve(
        self, solver: GridSolver = "auto", form: Form | None = None, options: Options = None
    ) -> GridFit:
        """Solve the model, check that the solution is optimal, and return the fit.

        Parameters
        ----------
        solver, options
            As for `medde`.
        form
            "dual" or "primal". By default the dual, unless a `Custom` term rules it out.
        """
        if form is None:
            form = "dual" if self._problem.has_dual else "primal"
        if isinstance(self._sample, Censored):
            return fit_censored_on_grid(self._sample, self._problem, solver, form, options)
        return fit_on_grid(self._sample, self._problem, solver, form, options)

    def _convex_problem(self) -> GridProblem:
        if isinstance(self._sample, Censored):
            raise ValueError(
                "censored data have no primal or dual: their likelihood is not concave, so it is "
                "maximised through a sequence of convex problems. Call solve()."
            )
        return self._problem

    def __repr__(self) -> str:
        alpha, terms = self._problem.family.alpha, list(self._problem.terms)
        return f"<Model: alpha={alpha:g}, {terms}, {len(self.grid)} nodes>"


def _checked_terms(terms: Iterable[Term]) -> tuple[Term, ...]:
    listed = tuple(terms) if isinstance(terms, Iterable) else (terms,)
    if not listed:
        raise ValueError(
            "a model needs at least one term. Without one, the fit would be a spike at each "
            "observation."
        )
    for term in listed:
        if not isinstance(term, Term):
            raise TypeError(f"terms must be instances such as Concave(), but one is {term!r}.")
    return listed
