import math

import pytest

from medde import compare_solvers
from medde.solvers.conic import backends
from tests.cases import sample


def test_every_solver_runs_in_both_forms():
    comparison = compare_solvers(sample("normal_500"), 0.5, 0.01, 1, grid=30)
    rows = {(row.solver, row.form): row for row in comparison}
    assert {("active-set", None), ("scs", "primal"), ("clarabel", "dual")} <= set(rows)
    assert min(row.error for row in comparison if row.converged) == 0
    for row in comparison:
        assert row.error < 1e-4 or not row.converged
        assert row.solver in str(comparison)
    frame = comparison.to_frame()
    assert frame.seconds.tolist() == [row.seconds for row in comparison]
    assert len(comparison.plot().get_legend().get_texts()) == len(comparison)


def test_failures_are_rows(monkeypatch):
    monkeypatch.setattr(backends, "is_installed", lambda solver: solver != "mosek")
    solvers = ["active-set", "clarabel", "mosek"]
    run = backends.run
    monkeypatch.setattr(backends, "run", lambda *given: run(*given[:2], {"max_iter": 9}))
    monkeypatch.setattr(backends, "stopped_on_request", lambda *_: True)
    comparison = compare_solvers(sample("stars"), 0.5, grid=200, solvers=solvers)
    own, dual, _, mosek, _ = comparison
    assert own.converged
    assert not dual.converged
    assert not dual.error < 1e-4
    assert math.isnan(mosek.error)
    assert "pip install mosek" in mosek.status
    comparison.plot().figure.canvas.draw()


def test_an_unknown_solver_is_an_error():
    with pytest.raises(ValueError, match="each solver must be one of"):
        compare_solvers([1, 2, 4], solvers=["cplex"])
