"""Calling a conic solver through cvxpy, with the settings that high accuracy needs."""

import copy
import importlib.util
from typing import Any

import numpy as np

from medde.arguments import as_options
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
_TOLERANCES = ("tol_gap_abs", "tol_gap_rel", "tol_feas", "eps", "eps_abs", "eps_rel")
_LOOSE = 1e-6  # a tolerance above this is looser than our check, so the caller wants a quick answer

# Clarabel's default regularisation exceeds the smallest eigenvalues of a difference operator, which
# costs accuracy. Other problems break down without it. So these settings are tried in turn.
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


def settings_for(solver: str, options: dict[str, Any]) -> dict[str, Any]:
    """Our settings, overridden one by one by the caller's, also within MOSEK's `mosek_params`."""
    settings = copy.deepcopy(_SETTINGS[solver] | options)
    # cvxpy's "eps" sets all of MOSEK's tolerances, but only those that are not given by name.
    if solver == "mosek" and "eps" not in options:
        given = as_options(options.get("mosek_params"))
        settings["mosek_params"] = _SETTINGS[solver]["mosek_params"] | given
    return settings


def run(problem: Any, solver: str, options: dict[str, Any]) -> tuple[str, int]:
    """Solve a cvxpy problem, and return the solver's status and its number of iterations.

    The answer is left in the problem's variables and constraints. If there is no answer, it raises
    a `SolverError` whose message is a fragment, such as "stopped without an answer".
    """
    import cvxpy as cp

    from medde.solvers.conic.adapters import ADAPTERS, QuietProblem

    quiet = QuietProblem(problem.objective, problem.constraints)
    backend = ADAPTERS[solver]() if solver in ADAPTERS else solver.upper()
    try:
        with np.errstate(all="ignore"):  # cvxpy evaluates the objective at any answer, however bad
            quiet.solve(solver=backend, **settings_for(solver, options))
    except cp.SolverError as error:
        raise SolverError("stopped without an answer") from error
    except Exception as error:
        if type(error).__module__.split(".")[0] != "mosek":
            raise
        cause = "has no valid licence" if "licen" in str(error).lower() else "failed"
        raise MosekError(
            f'MOSEK {cause}: use solver="auto" or "clarabel". It said: {error}'
        ) from error
    if quiet.status not in cp.settings.SOLUTION_PRESENT:
        kind = InfeasibleError if quiet.status == cp.INFEASIBLE else SolverError
        raise kind(f"stopped with the status {quiet.status!r}")
    return quiet.status, quiet.iterations


def stopped_on_request(options: dict[str, Any], status: str | None, iterations: int) -> bool:
    """Whether the caller's options cut a solve short: by a limit on work, or a loose tolerance."""
    return (
        iterations >= options.get("max_iter", options.get("max_iters", np.inf))
        or (status == "user_limit" and "time_limit" in options)
        or any(options.get(name, 0) > _LOOSE for name in _TOLERANCES)
    )


class InfeasibleError(SolverError):
    """The solver proved that no point satisfies the constraints."""


class MosekError(SolverError):
    """MOSEK itself refused to run, so there is no point in another attempt."""
