"""Each term, alone and combined, in both forms."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from medde import (
    Concave,
    ConcaveDerivative,
    Constraint,
    Convex,
    Custom,
    Decreasing,
    Increasing,
    Mode,
    Model,
    Penalty,
    Roughness,
    Symmetric,
    TotalVariation,
    differences,
    medde,
)
from tests.cases import error_of_peak, sample

X = sample("normal_500")


def jumps(x, u, order):
    return differences(x, order) @ u


def parabola(x):
    return x**2 / 2


# Each term, the highest moment that it preserves, and what must be nowhere positive.
TERMS = {
    "concave": (Concave(), 1, lambda x, u: jumps(x, u, 1)),
    "convex": (Convex(), 1, lambda x, u: -jumps(x, u, 1)),
    "concave offset": (Concave(offset=parabola), 1, lambda x, u: jumps(x, u + parabola(x), 1)),
    "convex offset": (Convex(lambda x: x**2), 1, lambda x, u: -jumps(x, u + x**2, 1)),
    "concave derivative": (ConcaveDerivative(), 2, lambda x, u: jumps(x, u, 2)),
    "decreasing": (Decreasing(), 0, lambda x, u: np.diff(u)),
    "increasing": (Increasing(), 0, lambda x, u: -np.diff(u)),
    "mode": (Mode(0.5), 0, lambda x, u: np.diff(u) * np.where(x[:-1] < 0.5, -1, 1)),
    "symmetric": (Symmetric(0.5), 0, lambda x, u: np.abs(u - np.interp(1 - x, x, u))),
    "constraint": (
        Constraint(lambda x: differences(x, 0), "<=", np.diff),
        0,
        lambda x, u: np.diff(u - x),
    ),
    "penalty": (Penalty(lambda x: differences(x, 1), 0.01, power=2), 1, None),
    **{f"variation {k}": (TotalVariation(0.01, k), k, None) for k in (0, 1, 2)},
    **{f"roughness {k}": (Roughness(0.003, k), k - 1, None) for k in (1, 2, 3)},
}


def check_terms(names, x, alpha):
    terms, degrees, shapes = zip(*(TERMS[name] for name in names), strict=True)
    model = Model(x, alpha, terms, grid=50)
    dual, primal = model.solve("clarabel", "dual"), model.solve("clarabel", "primal")
    assert error_of_peak(primal.values, dual.values) < 1e-4
    used = dual.values > 0
    nodes, f = dual.grid[used], dual.values[used]
    u = np.log(f) if alpha == 1 else f ** (alpha - 1) / (alpha - 1)
    for shape in filter(None, shapes):
        assert shape(nodes, u).max() < 1e-6 * (1 + np.abs(u).max())
    for power in range(min(degrees) + 1):
        binned_moment = np.interp(x, nodes, nodes**power).mean()
        assert np.trapezoid(f * nodes**power, nodes) == pytest.approx(binned_moment, abs=1e-6)


@pytest.mark.parametrize("alpha", [1, 0.5])
@pytest.mark.parametrize("name", TERMS)
def test_each_term_alone(name, alpha):
    rng = np.random.default_rng(1)
    check_terms([name], np.append(rng.triangular(-2, 0, 3, 300), np.linspace(-2, 3, 100)), alpha)


# A strictly concave u cannot also be convex, or flat.
COMPATIBLE = [name for name in TERMS if name != "concave offset"]


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from(COMPATIBLE), min_size=2, max_size=3, unique=True),
    st.sampled_from([1, 0.5, 0, -0.5]),
    st.integers(0, 1000),
)
def test_random_combinations(names, alpha, seed):
    check_terms(names, np.random.default_rng(seed).normal(0.3, 1, 200), alpha)


@pytest.mark.parametrize("alpha", [1, 0.5, 0, -1, 2])
def test_the_two_cvxpy_problems_have_one_value_and_name_their_variables(alpha):
    model = Model(X * 50, alpha, [Concave(), TotalVariation(5, 2)], grid=40)
    primal, dual, values = model.primal(), model.dual(), model.solve().values
    assert primal.problem.solve("CLARABEL") == pytest.approx(
        dual.problem.solve("CLARABEL"), rel=1e-6
    )
    assert error_of_peak(dual.density.value, values) < 1e-2
    u = primal.transformed.value
    from_primal = np.exp(u) if alpha == 1 else np.maximum((alpha - 1) * u, 0) ** (1 / (alpha - 1))
    assert error_of_peak(from_primal, values) < 1e-2
    assert [eta.shape for eta in dual.multipliers] == [(38,), (37,)]


@pytest.mark.parametrize("alpha", [1, 0.5])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_roughness_is_the_integral_in_data_units(alpha, order):
    nodes = np.linspace(-40, 40, 41)
    lam, u = 0.1 * 10 ** (2 * order - 2 + alpha), cp.Variable(41)
    binned = np.array([np.interp(X * 10, nodes, unit).mean() for unit in np.eye(41)])
    potential = cp.exp(u) if alpha == 1 else 4 * cp.inv_pos(-u)
    widths = np.r_[1, np.full(39, 2), 1]
    integral = 2 * cp.sum_squares(cp.diff(u, order) / 2**order)
    cp.Problem(cp.Maximize(binned @ u - widths @ potential - lam * integral)).solve("CLARABEL")
    expected = np.exp(u.value) if alpha == 1 else 4 / u.value**2
    fit = Model(X * 10, alpha, [Roughness(lam, order)], grid=nodes).solve()
    assert error_of_peak(fit.values, expected) < 1e-3


def test_silvermans_estimator_tends_to_the_gaussian():
    fit = Model(X, 1, [Roughness(1e4, 3)], grid=200, support=(-7, 7)).solve()
    assert error_of_peak(fit.values, stats.norm(X.mean(), X.std()).pdf(fit.grid)) < 2e-3


@pytest.mark.parametrize("grid", [None, 30, 31])
@pytest.mark.parametrize("at", [0.123, 5.0])
def test_the_mode_becomes_a_node(grid, at):
    fit = Model(X, terms=[Mode(at)], grid=grid).solve()
    assert at in fit.grid
    assert fit.pdf(at) == pytest.approx(fit.values.max(), rel=1e-6)


def test_on_a_given_grid_the_nearest_node_is_the_mode():
    fit = Model(X, terms=[Mode(1.4)], grid=np.arange(-4, 5)).solve()
    assert fit.pdf(1) == pytest.approx(fit.values.max(), rel=1e-6)
    np.testing.assert_array_equal(fit.grid, np.arange(-4, 5))


@pytest.mark.parametrize("alpha", [1, 0])
def test_a_symmetric_concave_fit_is_the_fit_to_the_mirrored_data(alpha):
    nodes = np.linspace(-5, 7, 61)
    fit = Model(X, alpha, [Concave(), Symmetric(1)], grid=nodes).solve()
    assert error_of_peak(fit.values, medde(np.append(X, 2 - X), alpha, grid=nodes).values) < 1e-6


def test_increasing_mirrors_decreasing():
    fit = Model(-X, terms=[Increasing()], grid=80).solve()
    assert fit.report.solver == "active-set"
    np.testing.assert_allclose(fit.values[::-1], medde(X, order=0, grid=80).values, rtol=1e-9)


@pytest.mark.parametrize("alpha", [1, 0.5])
def test_a_users_own_terms_reproduce_the_built_in_ones(alpha):
    nodes = np.linspace(10 * X.min(), 10 * X.max(), 40)
    second = differences(nodes, 1)
    pairs = [
        (Constraint(second), Concave()),
        (Penalty(second.toarray(), 0.1), TotalVariation(0.1)),
        (Custom(lambda u, nodes: [cp.diff(u, 2) <= 0]), Concave()),
    ]
    for own, built_in in pairs:
        fit, expected = (
            Model(10 * X, alpha, [term], grid=nodes).solve() for term in (own, built_in)
        )
        assert error_of_peak(pickle.loads(pickle.dumps(fit)).values, expected.values) < 1e-6


def test_a_nonlinear_constraint_equals_the_penalty_that_it_is_dual_to():
    penalised = Model(X, terms=[TotalVariation(0.02, 1)], grid=40).solve()
    second = differences(penalised.grid, 1)
    budget = np.abs(second @ np.log(penalised.values)).sum()
    model = Model(X, terms=[Custom(lambda u, nodes: cp.norm1(second @ u) <= budget)], grid=40)
    assert error_of_peak(model.solve().values, penalised.values) < 1e-5
    with pytest.raises(ValueError, match="no dual"):
        model.dual()


@pytest.mark.parametrize(
    ("terms", "arguments", "message"),
    [
        ([], {}, "at least one term"),
        ([Constraint(np.eye(30))], {}, "normalisation"),
        ([Constraint(np.ones((2, 7)))], {}, "7 columns for 30 nodes"),
        ([Constraint(lambda x: differences(x, 0), "<=", [1, 2])], {}, "29 rows"),
        ([Custom(lambda u, nodes: u[0] <= -3)], {}, "normalisation"),
        ([Custom(lambda u, nodes: cp.square(u[1] - u[0]) >= 1)], {}, "not convex"),
        ([Custom(lambda u, nodes: u[1] - u[0] <= cp.Variable())], {}, "other than u"),
        ([Concave(offset=parabola), Convex()], {}, "no density satisfies"),
        ([Decreasing(), Custom(lambda u, nodes: u[5] - u[0] >= 1)], {}, "no density satisfies"),
        ([Symmetric(0)], {"alpha": 0, "grid": 300}, "must be zero at a node"),
        ([Symmetric(0), Symmetric(1)], {}, "symmetric about each"),
        ([Symmetric(3)], {"support": (-4, 4)}, "mirror image"),
        ([Symmetric(1)], {"grid": np.linspace(-5, 5, 11)}, "nodes symmetric about 1"),
        ([Mode(9)], {"support": (-4, 4)}, "outside the support"),
    ],
)
def test_models_without_a_solution_are_refused_with_the_reason(terms, arguments, message):
    with pytest.raises(ValueError, match=message):
        Model(X, terms=terms, **({"grid": 30} | arguments)).solve()


def test_the_active_set_declines_a_combination():
    with pytest.raises(ValueError, match='solver="auto"'):
        Model(X, terms=[Concave(), Decreasing()]).solve("active-set")


def test_a_class_in_place_of_a_term():
    with pytest.raises(TypeError, match=r"such as Concave\(\)"):
        Model(X, terms=[Concave])
