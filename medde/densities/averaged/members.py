"""The description of each fit in an average."""

from dataclasses import dataclass, field
from typing import Literal

from medde.records.format import Nested, saved_as
from medde.records.values import COUNT, FLAG, NUMBER, TEXT, several
from medde.solvers.report import Report

ScaleName = Literal["linear", "asinh", "log", "mirrored log", "logit"]


@saved_as(
    "member",
    lambda member: 0 < member.share <= 1,
    scale=TEXT,
    order=COUNT,
    lam=NUMBER,
    share=NUMBER,
    knots=COUNT,
    has_edges=("edges", several(FLAG, FLAG)),
    report=Nested(Report),
)
@dataclass(frozen=True)
class Member:
    """One of the penalised maximum likelihood fits that `density` averaged.

    Attributes
    ----------
    scale
        The transformation applied before fitting: "linear", "asinh", "log", "mirrored log" or
        "logit".
    order, lam
        The penalty, as for `medde`. `lam` is in the units of the transformed variable.
    share
        Its weight in the average. The members' shares sum to one.
    knots
        The number of knots between its polynomial pieces.
    edges
        Whether it stops abruptly just beyond the data, below and above.
    report
        Its check of optimality, which it passed.
    """

    scale: ScaleName
    order: int
    lam: float
    share: float
    knots: int
    edges: tuple[bool, bool]
    report: Report = field(repr=False, compare=False)
