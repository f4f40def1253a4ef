"""The check that every bivariate answer must pass, whichever solver gave it.

An answer is the transformed density u, and a multiplier η for each row of the Hessian's operator.
Let z = operator·u. The answer is optimal exactly when z and η lie in the cone, z·η = 0 for each
constraint, and widths∘f(u) - operatorᵀη = masses.

η is first moved into the cone. The residual then adds up the violations of the other conditions,
in units of probability:

- balance: the total error in the last equation;
- feasibility: the Hessians' positive eigenvalues, as changes in log f. Their sum is about the
  largest change in log f that removing them would take;
- complementarity: Σ|z·η|, with z as a change in log f.
"""

import numpy as np

from medde.arrays import FloatArray
from medde.model.bivariate import BivariateProblem
from medde.solvers.optimality import GridAnswer, GridSolution

_ROUNDING = 16 * np.finfo(float).eps


def check(problem: BivariateProblem, answer: GridAnswer) -> GridSolution:
    """Measure how far an answer is from optimal. The residual is infinite if it is no density."""
    family, concavity, u = problem.family, problem.concavity, answer.transformed
    density, power = family.density(u), family.power(u)
    mass, eta = problem.widths * density, concavity.raised_into_cone(answer.multipliers[0])
    is_density = 0 < mass.sum() < np.inf and (family.rho > 0 or power.min() > 0)
    if not (is_density and np.isfinite(u).all() and np.isfinite(eta).all()):
        return GridSolution.of(answer)
    # The change in u that changes log f by one. For α > 1, where f can be zero, take the peak's.
    unit: FloatArray = power.max() if family.rho > 0 else power[concavity.centres]
    z = concavity.operator @ u
    noise = _ROUNDING * concavity.totals(abs(concavity.operator) @ np.abs(u))
    imbalance = np.abs(problem.masses - mass + concavity.operator.T @ eta).sum()
    infeasibility = (np.maximum(concavity.shortfalls(z) - noise, 0) / unit).sum()
    slackness = (np.abs(concavity.totals(z * eta)) / unit).sum()
    residual = float(imbalance + infeasibility + slackness)
    objective = problem.masses @ u - problem.widths @ family.potential(u, density)
    gap = problem.in_data_units(abs(float((mass - problem.masses) @ u)))
    value = problem.objective_in_data_units(float(objective))
    return GridSolution.of(answer, [concavity.totals(np.abs(z)) / unit], residual, value, gap)
