"""What every solver says about its answer.

In all solvers, an *answer* is what an algorithm returns, before any check. A *solution* is an
answer that has been checked, together with its `Report`.
"""

import time
from dataclasses import dataclass

from medde.errors import warn_inaccurate
from medde.records.format import saved_as
from medde.records.values import COUNT, FLAG, NUMBER, TEXT, optional


@saved_as(
    "report",
    solver=TEXT,
    converged=FLAG,
    residual=NUMBER,
    objective=NUMBER,
    gap=optional(NUMBER),
    iterations=COUNT,
    seconds=NUMBER,
    status=optional(TEXT),
)
@dataclass(frozen=True)
class Report:
    """How a fit was computed, and whether it passed the check of optimality.

    Attributes
    ----------
    solver
        The algorithm that gave the answer.
    converged
        Whether the answer passed our own check. The solver's status plays no part.
    residual
        How far the optimality conditions are violated. In one dimension it is a probability.
    objective
        The maximised value in the data's units. For maximum likelihood it is the mean
        log-likelihood minus the density's mass, which is one.
    gap
        How far `objective` is from the dual's value, or None where that is unknown.
    iterations
        The solver's steps.
    seconds
        The time spent solving and checking.
    status
        A conic solver's own opinion, for comparison only.
    """

    solver: str
    converged: bool
    residual: float
    objective: float
    gap: float | None
    iterations: int
    seconds: float
    status: str | None = None

    def since(self, began: float) -> "Report":
        """The report, timed from this value of `time.perf_counter()` until now."""
        # `dataclasses.replace` is slow enough to show in the quickest fits.
        found = self.solver, self.converged, self.residual, self.objective, self.gap
        return Report(*found, self.iterations, time.perf_counter() - began, self.status)

    def warn_unless_converged(self, remedy: str) -> None:
        """Issue the `AccuracyWarning` that goes with an answer that failed its check."""
        if not self.converged:
            warn_inaccurate(
                f"the answer of solver {self.solver!r} failed the check of optimality "
                f"(residual {self.residual:.1e}) and may be wrong. {remedy}"
            )
