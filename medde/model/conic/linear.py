"""Write a `Custom` term as linear rows, if its constraints are piecewise linear."""

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sparse

from medde.model.conic.univariate import in_data_units
from medde.model.operators import Rows
from medde.model.problem import GridProblem
from medde.model.terms.base import Block, Rule


def linear_blocks(problem: GridProblem, term: Any, used: int) -> list[Block] | None:
    """The term's equalities and its inequalities, or None if they are not piecewise linear.

    Functions such as `max` and `abs` need auxiliary variables. These get further columns, after
    the `used` ones, and are scaled so that their entries are about as large as those of u.
    """
    count = len(problem.nodes)
    u = cp.Variable(count)
    seen = in_data_units(problem, problem.family, u)
    constraints = term.constraints_on(seen, problem.grid[problem.in_use])
    # The objective serves only to show which columns of cvxpy's matrix belong to u.
    data, _, _ = cp.Problem(cp.Minimize(cp.sum(u)), constraints).get_problem_data(cp.CLARABEL)
    matrix, equalities = sparse.csr_array(data["A"]), data["dims"].zero
    if not 0 < equalities + data["dims"].nonneg == matrix.shape[0]:
        return None
    own, auxiliary = matrix[:, data["c"] != 0], matrix[:, data["c"] == 0]
    sizes = abs(own).sum(axis=1)
    beside_u = abs(auxiliary[sizes > 0])
    scales = (sizes[sizes > 0] @ beside_u) / np.maximum(beside_u.power(2).sum(axis=0), 1e-300)
    auxiliary = auxiliary.multiply(np.where(scales > 0, scales, sizes.max()))
    rows = sparse.hstack([own, sparse.csr_array((len(sizes), used - count)), auxiliary], "csr")
    parts = (slice(equalities), Rule.zero()), (slice(equalities, None), Rule.nonpositive())
    return [Block(Rows.of(rows[part]), data["b"][part], rule) for part, rule in parts]
