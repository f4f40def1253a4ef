import cvxpy as cp
import pytest

from medde import SolverError, medde
from medde.solvers.conic import backends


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
