import copy
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest

from medde import Model, SolverError, medde
from medde.solvers.conic import backends
from medde.solvers.conic.adapters import InterruptibleClarabel, _solve_until
from tests.cases import ROOT

GAP, FEASIBILITY = "MSK_DPAR_INTPNT_CO_TOL_REL_GAP", "MSK_DPAR_INTPNT_CO_TOL_PFEAS"
THREADS = "MSK_IPAR_NUM_THREADS"


def test_a_missing_mosek_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(backends, "is_installed", lambda solver: False)
    with pytest.raises(SolverError, match=r"pip install mosek.*licence"):
        medde([1, 2, 4], solver="mosek")


def test_mosek_without_a_licence_says_so_at_the_first_attempt(monkeypatch):
    refusal = type("Error", (Exception,), {"__module__": "mosek"})
    attempts = []

    def refuse(*args, **kwargs):
        attempts.append(kwargs["solver"])
        raise refusal("rescode.err_missing_license_file(1008): License cannot be located.")

    monkeypatch.setattr(backends, "is_installed", lambda solver: True)
    monkeypatch.setattr(cp.Problem, "solve", refuse)
    with pytest.raises(SolverError, match="no valid licence"):
        medde([1, 2, 4], solver="mosek")
    assert attempts == ["MOSEK"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {GAP: 1e-12, FEASIBILITY: 1e-12}),
        ({"mosek_params": {THREADS: 1}}, {THREADS: 1, GAP: 1e-12, FEASIBILITY: 1e-12}),
        ({"mosek_params": {GAP: 1e-9}}, {GAP: 1e-9, FEASIBILITY: 1e-12}),
        ({"eps": 1e-7, "mosek_params": {THREADS: 1}}, {THREADS: 1}),
    ],
)
def test_mosek_parameters_are_merged_with_our_tolerances(monkeypatch, options, expected):
    seen, before = [], copy.deepcopy(options)

    def record(*args, **kwargs):
        seen.append(kwargs["mosek_params"])
        raise cp.SolverError

    monkeypatch.setattr(backends, "is_installed", lambda solver: True)
    monkeypatch.setattr(cp.Problem, "solve", record)
    with pytest.raises(SolverError):
        medde([1, 2, 4], solver="mosek", options=options)
    assert {key: seen[0][key] for key in (GAP, FEASIBILITY, THREADS) if key in seen[0]} == expected
    assert options == before


def test_solves_on_several_threads_change_no_global_state(monkeypatch):
    x = np.random.default_rng(0).normal(size=200)

    def fit(solver):
        return medde(x, 0.5, grid=30, solver=solver).values

    alone = {solver: fit(solver) for solver in ("clarabel", "scs")}
    before = list(warnings.filters), np.geterr(), threading.active_count()
    with monkeypatch.context() as patch, ThreadPoolExecutor(4) as pool:
        patch.setattr(warnings, "catch_warnings", None)  # even a passing change affects others
        together = list(pool.map(fit, [*alone] * 4))
    assert (warnings.filters, np.geterr(), threading.active_count()) == before
    np.testing.assert_array_equal(together, [*alone.values()] * 4)


# It prints a line just before each solver starts on a problem that would take it many seconds.
INTERRUPTED = """
import signal, numpy as np, medde
from concurrent.futures import ThreadPoolExecutor
from cvxpy.reductions.solvers.solving_chain import SolvingChain

signal.signal(signal.SIGINT, signal.default_int_handler)
x = np.random.default_rng(0).normal(size=(500, 2))
with ThreadPoolExecutor(4) as pool:  # SCS swaps the signal handler, and must put it back
    list(pool.map(lambda _: medde.medde(x[:, 0], grid=30, solver="scs"), range(4)))
solve = SolvingChain.solve_via_data
SolvingChain.solve_via_data = lambda *args: print("solving", flush=True) or solve(*args)
for solver, grid in [("scs", 30), ("clarabel", 120)]:
    try:
        medde.medde(x, 0.5, grid=grid, solver=solver)
    except KeyboardInterrupt:
        print("interrupted", flush=True)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process")
def test_ctrl_c_interrupts_each_solver():
    how = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": ROOT}
    with subprocess.Popen([sys.executable, "-c", INTERRUPTED], **how) as child:
        lines = (line.strip() for line in child.stdout if not line.startswith("Failure"))  # SCS's
        try:
            for _ in range(2):
                assert next(lines) == "solving"
                time.sleep(1)
                child.send_signal(signal.SIGINT)
                assert next(lines) == "interrupted"
            assert (child.wait(60), child.stderr.read()) == (0, "")
        finally:
            child.kill()


def test_an_abandoned_clarabel_stops_at_its_next_iteration():
    built = Model(np.random.default_rng(0).normal(size=200), grid=50).dual()
    data = built.problem.get_problem_data("CLARABEL")[0]
    settings, abandoned = InterruptibleClarabel.parse_solver_opts(False, {}), threading.Event()
    assert _solve_until(abandoned, data, settings).iterations > 5
    abandoned.set()
    assert _solve_until(abandoned, data, settings).iterations <= 1
