"""Every solver against problems that were solved outside this project."""

import numpy as np
import pytest
from scipy import stats

from medde import medde
from tests.cases import GRID_CASES, case_id, error_of_peak, guvenen_or_skip, sample


def fit_case(case, **how):
    x = sample(case["sample"])
    return medde(x, case["alpha"], case["lam"], case["order"], grid=case["grid"], **how)


@pytest.mark.parametrize("case", GRID_CASES, ids=case_id)
def test_the_default_solver_matches(case):
    fit = fit_case(case)
    assert fit.report.solver == "active-set"
    assert fit.report.converged
    assert error_of_peak(fit.values, case["values"]) < 1e-6


@pytest.mark.parametrize("form", ["dual", "primal"])
def test_clarabel_matches(form):
    for case in GRID_CASES:
        fit = fit_case(case, solver="clarabel", form=form)
        assert fit.report.converged, case_id(case)
        assert error_of_peak(fit.values, case["values"]) < 1e-6, case_id(case)


def test_scs_agrees_with_the_active_set():
    x = sample("normal_500")
    fit = medde(x, 0.5, grid=60, solver="scs")
    assert fit.report.converged
    assert error_of_peak(fit.values, medde(x, 0.5, grid=60).values) < 1e-5


def test_a_large_lam_of_order_2_gives_the_gaussian():
    x = sample("normal_500")
    fit = medde(x, lam=1e9, order=2, support=(-9, 9), grid=4000)
    at = np.linspace(-4, 4, 41)
    np.testing.assert_allclose(fit.pdf(at), stats.norm(x.mean(), x.std()).pdf(at), rtol=1e-4)


@pytest.mark.parametrize("form", ["dual", "primal"])
def test_the_solvers_agree_on_the_guvenen_data(form):
    earnings, logdensity = guvenen_or_skip()
    problem = {"x": earnings, "alpha": 0.5, "weights": np.exp(logdensity), "grid": 300}
    conic = medde(**problem, solver="clarabel", form=form)
    assert error_of_peak(conic.values, medde(**problem).values) < 1e-6
