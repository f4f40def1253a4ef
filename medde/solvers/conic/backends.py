"""Calling a conic solver through cvxpy, with the settings that high accuracy needs."""

import copy
import importlib.util
import warnings
from typing import Any

from medde.errors import SolverError

_SETTINGS: dict[str, dict[str, Any]] = {
    # At these tolerances Clarabel often says "inaccurate" while it is right to 1e-10.
    "clarabel": {
        "tol_gap_abs": 1e-13,
        "tol_gap_rel": 1e-13,
        "tol_feas": 1e-13,
        "max_iter": 400,
        "max_step_fraction": 0.9,
        "accept_unknown": True,
    },
    "scs": {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iters": 50_000},
    "mosek": {
        "mosek_params": {
            f"MSK_DPAR_INTPNT_CO_TOL_{name}": 1e-12
            for name in ("PFEAS", "DFEAS", "REL_GAP", "MU_RED")
        },
        "accept_unknown": True,
    },
}
CONIC_SOLVERS = tuple(_SETTINGS)

# Clarabel's regularisation drowns the smallest eigenvalues of a difference operator, yet some
# problems break down without it. No one setting suits all, so these are tried in turn.
_FAINT = {"static_regularization_constant": 1e-12, "equilibrate_enable": False}
_MILD = {"static_regularization_constant": 1e-10}
_CLARABEL_VARIANTS: dict[str, list[dict[str, Any]]] = {
    "dual": [_FAINT, _MILD, {}],
    "primal": [{}, _MILD, _FAINT],
}


def variants(solver: str, form: str) -> list[dict[str, Any]]:
    """The settings that are worth an attempt, the most promising first."""
    return _CLARABEL_VARIANTS[form] if solver == "clarabel" else [{}]


def is_installed(solver: str) -> bool:
    """Whether a conic solver's package is there. MOSEK may still lack a licence."""
    return importlib.util.find_spec(solver) is not None


def require_installed(solver: str) -> None:
    """Say how to get a solver that is missing."""
    if not is_installed(solver):
        raise SolverError(
            f"solver {solver!r} is not installed. Run `pip install {solver}`"
            + (" (it also needs a licence)" if solver == "mosek" else "")
            + ', or use solver="auto", which needs nothing more.'
        )


def run(problem: Any, solver: str, options: dict[str, Any]) -> tuple[str, int]:
    """Solve a cvxpy problem, and return the solver's status and its number of iterations.

    A `SolverError` says what the solver did, for the caller to put into a sentence.
    """
    import cvxpy as cp

    try:
        with warnings.catch_warnings():
            # The solver's doubts, and overflow in cvxpy's evaluation: the caller judges the answer.
            warnings.filterwarnings("ignore", module="cvxpy")
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=solver.upper(), **copy.deepcopy(_SETTINGS[solver] | options))
    except cp.SolverError as error:
        raise SolverError("stopped without an answer") from error
    except Exception as error:
        if type(error).__module__.split(".")[0] != "mosek":
            raise
        cause = "has no valid licence" if "licen" in str(error).lower() else "failed"
        raise MosekError(
            f'MOSEK {cause}: use solver="auto" or "clarabel". It said: {error}'
        ) from error
    if problem.status not in cp.settings.SOLUTION_PRESENT:
        raise SolverError(f"stopped with the status {problem.status!r}")
    return problem.status, problem.solver_stats.num_iters or 0


class MosekError(SolverError):
    """MOSEK itself refused to run, so another attempt would be in vain."""
