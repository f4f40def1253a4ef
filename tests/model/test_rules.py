"""Every kind of `Rule`, in both forms, against its charge written out in plain cvxpy."""

from dataclasses import dataclass
from math import inf, nan

import cvxpy as cp
import numpy as np
import pytest

from medde import Model, Rule, Term, TotalVariation, differences
from tests.cases import error_of_peak

NODES = np.linspace(-8, 8, 17)
X = np.append(np.random.default_rng(0).normal([-3, 3], 1.2, (100, 2)), NODES.repeat(2))


@dataclass(frozen=True)
class OnBends(Term):
    given: Rule

    def operator(self, nodes):
        return differences(nodes, 1)

    @property
    def rule(self):
        return self.given


# For each rule: the charge for z, and the constraints on it.
RULES = {
    Rule(0, 0.05): lambda z: (0.05 * cp.pos(z), []),
    Rule(-0.05, 0): lambda z: (0.05 * cp.neg(z), []),
    Rule(-0.01, 0.04): lambda z: (0.04 * cp.pos(z) + 0.01 * cp.neg(z), []),
    Rule(0.002, 0.04): lambda z: (cp.maximum(0.04 * z, 0.002 * z), []),
    Rule(0.002, 0.002): lambda z: (0.002 * z, []),
    Rule(0, 0): lambda z: (0 * z, []),
    Rule(-0.05, inf): lambda z: (-0.05 * z, [z <= 0]),
    Rule(-inf, 0.05): lambda z: (0.05 * z, [z >= 0]),
    Rule(-inf, inf): lambda z: (0 * z, [z == 0]),
    Rule(-0.02, 0.02, 5): lambda z: (cp.huber(z, 0.1) / 10, []),
    Rule(0, inf, 5): lambda z: (cp.square(cp.pos(z)) / 10, []),
    Rule(0.002, inf, 5): lambda z: (0.002 * (z - 0.005) + cp.square(cp.pos(z - 0.01)) / 10, []),
}


@pytest.mark.parametrize("alpha", [1, 0.5])
@pytest.mark.parametrize("rule", RULES, ids=repr)
def test_both_forms_solve_the_stated_problem(rule, alpha):
    u = cp.Variable(len(NODES))
    binned = np.array([np.interp(X, NODES, unit).mean() for unit in np.eye(len(NODES))])
    potential = np.r_[0.5, np.ones(15), 0.5] @ (cp.exp(u) if alpha == 1 else 4 * cp.inv_pos(-u))
    charge, constraints = RULES[rule](cp.diff(u, 2))
    plain = cp.Problem(cp.Maximize(binned @ u - potential - cp.sum(charge)), constraints)
    best = plain.solve("CLARABEL")
    model = Model(X, alpha, [OnBends(rule)], grid=NODES)
    dual, primal = model.solve(form="dual"), model.solve(form="primal")
    assert error_of_peak(primal.values, dual.values) < 1e-6
    assert error_of_peak(dual.values, np.exp(u.value) if alpha == 1 else 4 / u.value**2) < 1e-3
    assert [dual.report.objective, primal.report.objective] == pytest.approx([best] * 2, rel=1e-6)
    assert model.primal().problem.solve("CLARABEL") == pytest.approx(
        model.dual().problem.solve("CLARABEL"), rel=1e-6
    )


@pytest.mark.parametrize("rule", [Rule(0, 0.05), Rule(-0.02, 0.02, 5)], ids=repr)
def test_a_built_in_term_can_be_given_another_rule(rule):
    subclass = type("Changed", (TotalVariation,), {"rule": rule})
    fit, expected = (Model(X, 0.5, [t], grid=NODES).solve() for t in (subclass(1), OnBends(rule)))
    assert error_of_peak(fit.values, expected.values) < 1e-6


@pytest.mark.parametrize("form", ["dual", "primal"])
def test_a_reward_that_outweighs_the_data_is_refused(form):
    with pytest.raises(ValueError, match="grows without limit"):
        Model(X, terms=[OnBends(Rule(5, 6))], grid=NODES).solve(form=form)


@pytest.mark.parametrize("numbers", [(1, 0), (nan, 1), (0, 1, -1), (inf, inf), (-inf, -inf)])
def test_a_meaningless_rule_is_refused(numbers):
    with pytest.raises(ValueError, match="Rule"):
        Rule(*numbers)
