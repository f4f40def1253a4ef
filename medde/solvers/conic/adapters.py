"""Subclasses of cvxpy's classes, so that a solve stops at Ctrl-C and issues no warning."""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import cvxpy as cp
import scipy.sparse as sparse
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL, dims_to_solver_cones
from cvxpy.reductions.solvers.conic_solvers.scs_conif import SCS, dims_to_solver_dict

_SCS_INTERRUPTED = -5
_POLL_SECONDS = 0.02  # a wait without a timeout cannot be interrupted on Windows


class QuietProblem(cp.Problem):
    """A problem that does not warn of an inaccurate answer, since the caller checks the answer.

    Filtering that warning instead would change the filters of every thread in the process.
    """

    iterations = 0

    def unpack_results(self, solution: Any, chain: Any, inverse_data: Any) -> None:
        found = chain.invert(solution, inverse_data)
        if found.status in cp.settings.ERROR:
            raise cp.SolverError(found.status)
        self.unpack(found)
        self.iterations = found.attr.get(cp.settings.NUM_ITERS) or 0


class InterruptibleClarabel(CLARABEL):
    """Clarabel ignores signals, so it runs on a thread of its own and is told when to stop."""

    def name(self) -> str:
        return "INTERRUPTIBLE_CLARABEL"

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Any:
        settings, abandoned = self.parse_solver_opts(verbose, solver_opts), threading.Event()
        try:
            return _on_another_thread(lambda: _solve_until(abandoned, data, settings))
        finally:
            abandoned.set()


class InterruptibleSCS(SCS):
    """SCS installs its own SIGINT handler, which stops the iterations but loses Ctrl-C in setup."""

    def name(self) -> str:
        return "INTERRUPTIBLE_SCS"

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Any:
        import scs

        arrays = {name: data[name] for name in ("P", "A", "b", "c") if name in data}
        cones, settings = dims_to_solver_dict(data["dims"]), self.parse_solver_options(solver_opts)
        solver = _on_another_thread(
            lambda: scs.SCS(arrays, cones, verbose=verbose, **settings), _reclaim_interrupts
        )
        answer = solver.solve(warm_start=False)
        if answer["info"]["status_val"] == _SCS_INTERRUPTED:
            signal.raise_signal(signal.SIGINT)  # for the program's own handler, on the main thread
            raise KeyboardInterrupt
        return answer


ADAPTERS = {"clarabel": InterruptibleClarabel, "scs": InterruptibleSCS}


def _on_another_thread(
    work: Callable[[], Any], meanwhile: Callable[[], None] = lambda: None
) -> Any:
    """The result of some work. The caller's thread waits for it, and can handle signals."""
    pool = ThreadPoolExecutor(1, "medde-solver")
    try:
        working = pool.submit(work)
        while wait([working], _POLL_SECONDS).not_done:
            meanwhile()
    finally:
        pool.shutdown(wait=False)
    pool.shutdown()
    return working.result()


def _solve_until(abandoned: threading.Event, data: Any, settings: Any) -> Any:
    import clarabel

    linear = data["c"]
    quadratic = sparse.triu(data.get("P", sparse.csc_array((linear.size, linear.size))), 0, "csc")
    cones = dims_to_solver_cones(data["dims"])
    solver = clarabel.DefaultSolver(quadratic, linear, data["A"], data["b"], cones, settings)
    solver.set_termination_callback(lambda _: abandoned.is_set())
    return solver.solve()


def _reclaim_interrupts() -> None:
    """Install Python's current handler of SIGINT again, in place of the one that SCS installed."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, handler)
