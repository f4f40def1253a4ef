"""The check on a grid must reject every kind of wrong answer."""

from dataclasses import replace

import numpy as np
import pytest

from medde import Concave, TotalVariation
from medde.model.problem import discretise
from medde.model.renyi import Renyi
from medde.sample.observations import observe
from medde.solvers.grid.active_set import maximise
from medde.solvers.grid.solve import solve
from medde.solvers.optimality import check
from tests.cases import error_of_peak, sample

DATA = observe(sample("lognormal_mixture_500"))
TERMS = [Concave(), TotalVariation(0.01, 0), TotalVariation(0.01, 1), TotalVariation(0.003, 2)]


def problem_for(alpha, term):
    return discretise(DATA, Renyi(alpha), [term], 400, None)


@pytest.mark.parametrize("alpha", [1.0, 0.0, -1.0])
@pytest.mark.parametrize("term", TERMS, ids=repr)
def test_a_perturbed_density_fails(alpha, term):
    problem = problem_for(alpha, term)
    answer = maximise(problem)
    assert check(problem, answer).report.residual < 1e-10
    family, t = problem.family, np.linspace(-1, 1, 400)
    for bump in (np.ones(400), t, t * t, np.sin(40 * t), np.exp(-((20 * t) ** 2))):
        wrong = family.transform(family.log_density(answer.transformed) + 1e-3 * bump)
        assert not check(problem, replace(answer, transformed=wrong)).report.converged


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("factor", [0.98, 1.02])
def test_the_solution_for_another_lam_fails(order, factor):
    answer = maximise(problem_for(1.0, TotalVariation(0.003 * factor, order)))
    assert not check(problem_for(1.0, TotalVariation(0.003, order)), answer).report.converged


def test_a_balanced_answer_of_the_wrong_shape_fails():
    problem = problem_for(1.0, Concave())
    histogram = np.log((problem.masses + 1e-15) / problem.widths)
    answer = replace(maximise(problem), transformed=histogram, multipliers=[np.zeros(398)])
    assert check(problem, answer).report.residual > 0.01


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1.0])
def test_what_is_not_a_density_fails(bad):
    problem = problem_for(0.5, Concave())
    answer = maximise(problem)
    answer.transformed[7] = bad
    assert check(problem, answer).report.residual == np.inf


@pytest.mark.filterwarnings("ignore::medde.AccuracyWarning")
@pytest.mark.parametrize("form", ["dual", "primal"])
def test_clarabel_is_converged_only_once_it_is_right(form):
    problem = problem_for(0.5, Concave())
    exact = problem.family.density(maximise(problem).transformed)
    verdicts = set()
    for steps in (15, 22, 26, 30, 100):
        solution = solve(problem, "clarabel", form, {"max_iter": steps})
        verdicts.add(solution.report.converged)
        if solution.report.converged:
            assert error_of_peak(problem.family.density(solution.transformed), exact) < 1e-4
    assert verdicts == {False, True}


def test_a_warm_start_reaches_the_same_answer_sooner():
    neighbour = maximise(problem_for(1.0, TotalVariation(0.0105, 1))).spline
    problem = problem_for(1.0, TotalVariation(0.01, 1))
    cold, warm = maximise(problem), maximise(problem, start=neighbour)
    np.testing.assert_allclose(warm.transformed, cold.transformed, atol=1e-9)
    assert warm.iterations < cold.iterations / 2
