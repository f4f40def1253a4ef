"""Drop the knots at which the tent hardly bends.

The descent leaves many points a little above a flat part of the tent. They add nothing to the
fit, but they slow down everything that is computed from it.
"""

from dataclasses import replace

import numpy as np

from medde.solvers.tent.descent import depth_scales
from medde.solvers.tent.problem import TentAnswer, TentProblem

# A knot counts as flat if it is under a margin times `tol` above the tent of the others. The first
# margin usually loses a tenth of `tol` in score. The others are tried in turn if it loses too much.
_MARGINS = (5.0, 2.0, 1.0, 0.3, 0.01)
_AFFORDABLE = 0.15  # the share of the tolerance that may be lost
_ROUNDING = 1e-13


def drop_flat_knots(
    problem: TentProblem, answer: TentAnswer, tol: float, floor: float = -np.inf
) -> TentAnswer:
    """The answer on fewer knots, with the score that this loses added to its residual.

    The score stays above `floor`, and a residual below `tol` stays below it.
    """
    tent = answer.tent
    spare = tol - answer.residual if answer.residual < tol else tol
    budget = max(min(_AFFORDABLE * tol, spare, tent.score - floor), _ROUNDING)
    for margin in _MARGINS:
        margins = margin * tol * depth_scales(tent.surface)
        mesh = problem.ground.simplify(tent.mesh, tent.heights, margins)
        simpler = problem.pitch_on(mesh, tent.heights)
        if (loss := tent.score - simpler.score) < budget:
            simpler = replace(simpler, heights=simpler.surface)
            return replace(answer, tent=simpler, residual=answer.residual + max(loss, 0.0))
    return answer
