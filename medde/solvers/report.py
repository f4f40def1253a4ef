"""What every solver says about its answer."""

from dataclasses import dataclass

from medde.errors import warn_inaccurate


@dataclass(frozen=True)
class Report:
    """How a fit was computed, and whether it passed the check of optimality.

    Attributes
    ----------
    solver
        The algorithm that gave the answer.
    converged
        The verdict of our own check, never the solver's status.
    residual
        What the check measured: in one dimension, the probability that is out of place.
    objective
        The maximised value in the data's units. For maximum likelihood it is the mean
        log-likelihood less one, the density's mass.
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

    def warn_unless_converged(self, remedy: str) -> None:
        """Issue the `AccuracyWarning` that goes with an answer that failed its check."""
        if not self.converged:
            warn_inaccurate(
                f"the answer of solver {self.solver!r} failed the check of optimality "
                f"(residual {self.residual:.1e}) and may be wrong. {remedy}"
            )
