"""Polishing a conic answer: against the active set, and against the other form."""

import ast
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from medde import (
    AccuracyWarning,
    Concave,
    ConcaveDerivative,
    Constraint,
    Convex,
    Custom,
    Decreasing,
    Mode,
    Model,
    Roughness,
    SolverError,
    Symmetric,
    TotalVariation,
    differences,
    medde,
)
from medde.model.conic.linear import linear_blocks
from medde.model.problem import discretise
from medde.model.renyi import Renyi
from medde.sample.observations import observe
from medde.solvers.conic import backends
from medde.solvers.conic.custom import restarted
from medde.solvers.conic.polish import active_rows, central_path
from medde.solvers.conic.polish.conditions import Conditions
from medde.solvers.conic.polish.finish import polish, restart
from medde.solvers.grid.active_set import maximise
from medde.solvers.optimality import GridAnswer, GridSolution, check
from tests.cases import ROOT, error_of_peak, sample

pytestmark = pytest.mark.filterwarnings("ignore::medde.MisfitWarning")

SINGLE = [
    Concave(),
    Decreasing(),
    ConcaveDerivative(),
    *(TotalVariation(0.01, k) for k in range(3)),
]


@pytest.mark.parametrize(
    ("name", "alpha", "lam", "order", "form"),
    [
        ("stars", -1, None, 1, "primal"),
        ("stars", -5, None, 1, "dual"),
        ("cauchy_500", 0, 0.03, 2, "dual"),
        ("cauchy_500", -0.75, 0.03, 2, "dual"),  # its tiny masses are not zeros
        ("normal_500", 1, 1e6, 2, "primal"),
        ("lognormal_mixture_500", 0.25, 0.003, 0, "primal"),
    ],
)
def test_clarabel_agrees_with_the_active_set_on_a_fine_grid(name, alpha, lam, order, form):
    problem = sample(name), alpha, lam, order
    fit = medde(*problem, grid=1000, solver="clarabel", form=form)
    assert error_of_peak(fit.values, medde(*problem, grid=1000).values) < 1e-8


def test_a_restart_reaches_a_spike_and_is_reported():
    problem = np.random.default_rng(7).standard_t(2, 1000), -1, None, 2
    fit = medde(*problem, grid=1000, solver="clarabel", form="primal")
    assert fit.report.status.endswith(", restarted")
    assert error_of_peak(fit.values, medde(*problem, grid=1000).values) < 1e-8


def test_a_restart_stands_in_when_clarabel_gives_no_answer(monkeypatch):
    def fail(*_):
        raise SolverError("stopped without an answer")

    monkeypatch.setattr(backends, "run", fail)
    x = sample("normal_500")
    fit = medde(x, -1, grid=100, solver="clarabel")
    assert fit.report.status == "failed, restarted"
    assert error_of_peak(fit.values, medde(x, -1, grid=100).values) < 1e-8
    with pytest.raises(SolverError, match="without an answer"):
        medde(x, -1, grid=100, solver="scs")


def test_the_knots_are_those_of_the_active_set():
    x = sample("stars")
    fit = medde(x, 0.5, grid=1000, solver="clarabel")
    np.testing.assert_array_equal(fit.knots, medde(x, 0.5, grid=1000).knots)


@pytest.mark.parametrize(
    "terms",
    [
        [Concave(), Concave()],
        [Concave(), Convex()],
        [Concave(), Symmetric(0.1), Mode(0.1)],
        [Concave(), TotalVariation(0.01, 1), TotalVariation(0.003, 2)],
        [Mode(0), Roughness(1e-3, 3)],
        [Concave(), Constraint(lambda x: (x - x.mean()) / len(x), ">=", 1)],
    ],
    ids=repr,
)
def test_both_forms_agree_when_rows_are_dependent_or_dense(terms):
    model = Model(sample("normal_500"), 0.5, terms, grid=500)
    assert error_of_peak(model.solve(form="primal").values, model.solve().values) < 1e-8


@settings(max_examples=15)
@given(
    st.integers(0, 1000),
    st.floats(-1, 1),
    st.sampled_from(SINGLE),
    st.sampled_from([1e-9, 1e-7, 1e-5]),
)
def test_a_spoiled_optimum_is_restored(seed, alpha, term, noise):
    rng = np.random.default_rng(seed)
    problem = discretise(observe(rng.gamma(3, size=200)), Renyi(alpha), [term], 120, None)
    family, right = problem.family, maximise(problem)
    logs = family.log_density(right.transformed) + noise * rng.normal(size=120)
    multipliers = [eta * (1 + noise * rng.normal(size=len(eta))) for eta in right.multipliers]
    rough = check(problem, GridAnswer(family.transform(logs), multipliers, "spoiled", 0))
    assume(rough.report.residual < 0.3)
    for found in (polish(problem, rough), restart(problem, GridSolution.of(rough.answer))):
        assert found.report.converged
        assert error_of_peak(*map(family.density, (found.transformed, right.transformed))) < 1e-8


def test_the_right_active_rows_need_only_a_few_steps():
    problem = discretise(observe(sample("normal_500")), Renyi(0.5), [Concave()], 300, None)
    right, conditions = maximise(problem), Conditions(problem)
    near = conditions.point(1.01 * right.transformed, right.multipliers)
    with np.errstate(all="ignore"):
        found = active_rows.solve(conditions, near)
    assert conditions.steps <= 4
    np.testing.assert_allclose(found.u, right.transformed, rtol=1e-10)


def test_polishing_cannot_make_a_problem_without_a_solution_pass():
    terms = [Concave(offset=np.square), Convex()]
    problem = discretise(observe(sample("normal_500")), Renyi(1.0), terms, 30, None)
    answer = GridAnswer(np.zeros(30), [np.zeros(28)] * 2, "none", 0)
    for start in (answer, replace(answer, transformed=np.full(30, np.nan))):
        assert not restart(problem, polish(problem, check(problem, start))).report.converged


def test_the_other_terms_are_polished_beside_a_slack_custom_constraint():
    x = sample("reliability")
    slack = Custom(lambda u, nodes: cp.norm2(cp.diff(u)) <= 100)
    fit = Model(x, terms=[Concave(), slack], grid=500).solve()
    assert error_of_peak(fit.values, medde(x, grid=500).values) < 1e-12


def failure(problem):
    return GridSolution.of(GridAnswer(problem.nodes, [problem.nodes] * len(problem.terms), "", 0))


@pytest.mark.parametrize("alpha", [1, -0.5])
def test_piecewise_linear_custom_terms_are_solved_as_rows(alpha):
    x = sample("stars")
    expected = medde(x, alpha, 1.0, grid=200)
    second, f = differences(expected.grid, 1), expected.values
    u = np.log(f) if alpha == 1 else f ** (alpha - 1) / (alpha - 1)
    terms = [
        Custom(lambda v, nodes: cp.norm1(second @ v) <= np.abs(second @ u).sum()),
        Custom(
            lambda v, nodes: [cp.max(v) - cp.min(v) <= 2 * np.ptp(u), v[9] - v[0] == u[9] - u[0]]
        ),
    ]
    problem = discretise(observe(x), Renyi(alpha), terms, 200, None)
    found = restarted(problem, failure(problem))
    assert found.report.converged
    assert error_of_peak(problem.family.density(found.transformed) / problem.scale, f) < 1e-8


def test_a_curved_custom_constraint_is_not_taken_for_a_linear_one():
    ball = Custom(lambda u, nodes: cp.norm2(cp.diff(u)) <= 0.5)
    problem = discretise(observe(sample("normal_500")), Renyi(1.0), [ball], 30, None)
    assert not restarted(problem, failure(problem)).report.converged


@pytest.mark.parametrize("other_budget", [0.99, 1.01])
def test_the_check_of_auxiliary_variables_rejects_the_answer_for_another_budget(other_budget):
    def conditions_for(budget):
        term = Custom(lambda u, nodes: cp.norm1(cp.diff(u)) <= budget)
        problem = discretise(observe(sample("normal_500")), Renyi(1.0), [term], 30, None)
        return Conditions(replace(problem, blocks=linear_blocks(problem, term, 30)))

    conditions = conditions_for(1.0)
    start = conditions.point(np.zeros(30), [np.zeros(len(conditions.bound))])
    with np.errstate(all="ignore"):
        end, _ = central_path.follow(conditions, start, 1.0)
    assert conditions.auxiliary_residual(end) < 1e-10
    assert conditions_for(other_budget).auxiliary_residual(end) > 1e-4


def test_an_answer_that_the_caller_cut_short_is_left_as_it_is():
    x = sample("normal_500")
    with pytest.warns(AccuracyWarning):
        medde(x, grid=100, solver="clarabel", options={"tol_gap_rel": 1e-2, "tol_feas": 1e-2})
    generous = {"max_iter": 500, "time_limit": 600.0, "tol_gap_rel": 1e-6, "tol_feas": 1e-6}
    assert medde(x, grid=100, solver="clarabel", options=generous).report.residual < 1e-11


def test_the_conic_route_shares_no_code_with_the_active_set():
    imported = {
        node.module
        for path in (ROOT / "medde" / "solvers" / "conic").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("medde.solvers")
    }
    assert {name.split(".")[2] for name in imported} == {"conic", "optimality"}
