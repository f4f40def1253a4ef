"""The fit that `density` returns."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from medde.arguments import as_number
from medde.arrays import FloatArray, read_only
from medde.densities.averaged.atoms import WithAtoms
from medde.densities.averaged.features import clear_peaks, end_in_words
from medde.densities.averaged.members import Member
from medde.densities.averaged.tailed import LIGHT, TailedDensity
from medde.densities.base import Facts
from medde.densities.fit import Fit
from medde.densities.misfit import agreement_in_words
from medde.densities.univariate.base import UnivariateDensity
from medde.densities.univariate.smoothed import SmoothedDensity
from medde.records.format import Nested, saved_as
from medde.records.values import NUMBER, TEXT, array, optional, several
from medde.sample.bins import BinnedSample
from medde.sample.censored.rows import Censored
from medde.sample.data import Data
from medde.sample.observations import Sample
from medde.sample.tally import Tally
from medde.solvers.report import Report

_MOST_SAVED_VALUES = 20_000
_MOST_LISTED = 8


def _is_sound(fit: "AveragedFit") -> bool:
    low, high = fit.support()
    places, masses = fit._places, fit._masses
    in_order = (np.diff(places) > 0).all() and ((low <= places) & (places <= high)).all()
    has_atoms = in_order and np.isfinite(places).all() and (masses > 0).all() and fit._rest > 0
    has_members = math.isclose(sum(member.share for member in fit.members), 1)
    return bool(has_atoms and has_members and fit._data.dim == 1)


@saved_as(
    "averaged",
    _is_sound,
    lambda fit: fit._without_observations(),
    members=Nested(Member, many=True),
    report=Nested(Report),
    continuous=("_continuous", Nested(TailedDensity)),
    atoms=("_atoms", several(several(NUMBER, NUMBER))),
    abrupt_ends=("_edges", several(optional(NUMBER), optional(NUMBER))),
    step=("_step", NUMBER),
    ties=("_ties", optional(TEXT)),
    knots=("_knots", array(1)),
    sample=("_data", Nested(Data)),
    loglik=("_loglik", NUMBER),
)
@dataclass(frozen=True, eq=False, repr=False)
class AveragedFit(Fit, WithAtoms):
    """An average of penalised maximum likelihood fits, as `density` returns it.

    If it has `atoms`, then `pdf`, `logpdf` and the modes describe the continuous part, while `cdf`,
    `ppf`, `rvs` and the moments include the atoms. A moment that a heavy tail makes infinite is
    `inf`, or NaN if it has no sign.

    Attributes
    ----------
    members
        The fits that were averaged, the largest share first.
    report
        The members' checks of optimality, combined. Its residual is the largest of theirs.
    """

    members: tuple[Member, ...]
    report: Report
    _continuous: TailedDensity
    _atoms: tuple[tuple[float, float], ...]
    _edges: tuple[float | None, float | None]
    _step: float
    _ties: str | None
    _knots: FloatArray
    _data: Data
    _loglik: float | None = None  # set when only a summary of the sample is kept

    @property
    def assumption(self) -> None:
        return None

    @property
    def knots(self) -> FloatArray:
        """The ends of the data outside the atoms, and the first member's knots between them."""
        return read_only(self._knots)

    @cached_property
    def loglik(self) -> float:
        """The mean log-likelihood of the data. At an atom, the likelihood is its probability."""
        if self._loglik is not None:
            return self._loglik
        at_atoms = self._masses @ (np.log(self._masses) - self.logpdf(self._places))
        return self._data.loglik(self) + float(at_atoms)

    @cached_property
    def misfit(self) -> float:
        """The largest distance between the fit's CDF and the data's, at the middle of each jump.

        For rounded data, the fit is rounded likewise.
        """

        def middle_of_jump(x: FloatArray) -> FloatArray:
            below = self.cdf(np.nextafter(x - self._step / 2, -np.inf))
            return (below + self.cdf(x + self._step / 2)) / 2

        return self._data.empirical_cdf().distance_to(middle_of_jump)

    def smoothed(self, bandwidth: float | None = None) -> UnivariateDensity:
        """The convolution with a Gaussian whose standard deviation is `bandwidth`.

        By default it is the fit itself, whose smoothness was already chosen from the data.
        """
        if bandwidth is None:
            return self
        if as_number(bandwidth, "bandwidth") <= 0:
            raise ValueError(f"bandwidth must be positive, not {bandwidth:g}.")
        if self._atoms or min(self._continuous.indices) < LIGHT:
            raise ValueError(
                "a fit with atoms or a power-law tail cannot be smoothed further. Leave out the "
                "bandwidth, or add normal noise to the draws of rvs()."
            )
        return SmoothedDensity(self._continuous.body, float(bandwidth))

    def __repr__(self) -> str:
        peaks = _counted(len(clear_peaks(self._continuous)[0]), "peak")
        atoms = f", {_counted(len(self._atoms), 'atom')}" if self._atoms else ""
        return f"<{self._title()}: n={self._size}, {peaks}{atoms}>"

    def _without_observations(self) -> "AveragedFit":
        """The same fit, with the individual observations replaced by a table of frequencies."""
        data = self._data
        if isinstance(data, Sample):
            tally = Tally.of(data, _MOST_SAVED_VALUES)
            data = BinnedSample.of(data, tally.values, tally.probabilities, data.std)
        return replace(self, _data=data, _loglik=self.loglik)

    def _extrapolation(self) -> str:
        """In words, how much probability lies beyond the range of censored data."""
        if not isinstance(self._data, Censored):
            return ""
        first, last = self._data.bounds
        shares = {f"below {first:.6g}": self.cdf(first), f"above {last:.6g}": self.sf(last)}
        found = [f"{share:.0%} {where}" for where, share in shares.items() if share > 0.01]
        return " and ".join(found) + ", where nothing was observed" if found else ""

    def _title(self) -> str:
        return "Density estimate"

    def _facts(self) -> Facts:
        places, shares = clear_peaks(self._continuous)
        peaks = [f"{at:.4g} ({p:.0%})" for at, p in zip(places, shares * self._rest, strict=True)]
        atoms = [f"{at:.6g} ({p:.1%})" for at, p in self._atoms]
        lower, upper = (end_in_words(self._continuous, *side) for side in enumerate(self._edges))
        if self._atoms and self._atoms[0][0] <= self._knots[0]:
            lower = f"a floor at {self._atoms[0][0]:.6g}"
        if self._atoms and self._atoms[-1][0] >= self._knots[-1]:
            upper = f"a cap at {self._atoms[-1][0]:.6g}"
        first, mean = self.members[0], self.mean()
        leader = f"order {first.order} on the {first.scale} scale, {_counted(first.knots, 'knot')}"
        checked = "yes, every member" if self.report.converged else "NO"
        facts = [
            ("Observations", self._size),
            ("Ties", self._ties or ""),
            ("Peaks", f"{len(peaks)}: at {_listed(peaks)}"),
            ("Atoms", _listed(atoms) or "none"),
            ("Lower end", lower),
            ("Upper end", upper),
            ("Extrapolated", self._extrapolation()),
            ("Mean", "undefined" if math.isnan(mean) else f"{mean:.6g}"),
            ("Standard deviation", f"{self.std():.6g}"),
            ("Quartiles", "{:.6g}, {:.6g}, {:.6g}".format(*self.ppf([0.25, 0.5, 0.75]))),
            ("Mean log-likelihood", f"{self.loglik:.6f}"),
            ("Members", f"{len(self.members)}; the largest ({first.share:.0%}) has {leader}"),
            ("Converged", f"{checked} (largest residual {self.report.residual:.1e})"),
            ("Agrees with the data", agreement_in_words(self.misfit, self._data.size)),
        ]
        return [(label, text) for label, text in facts if text]


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _listed(entries: list[str]) -> str:
    return ", ".join(entries[:_MOST_LISTED]) + (", ..." if len(entries) > _MOST_LISTED else "")
