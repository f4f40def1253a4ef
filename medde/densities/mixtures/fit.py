"""A mixture that was fitted to a sample."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from medde.arrays import FloatArray, IntArray, read_only
from medde.densities.base import Facts
from medde.densities.fit import Fit
from medde.densities.misfit import Projections
from medde.densities.mixtures.base import (
    MIXTURE_MEMBERS,
    Mixture,
    MultivariateMixture,
    UnivariateMixture,
    has_matching_parts,
    mix,
)
from medde.records.format import Nested, saved_as
from medde.records.values import COUNT, NUMBER, added, array, several
from medde.sample.observations import Sample
from medde.solvers.report import Report


@dataclass(frozen=True, eq=False, repr=False)
class MixtureFit(Mixture, Fit):
    """A mixture of log-concave densities, as `mixture` returns it.

    Attributes
    ----------
    proportions
        The components' probabilities, largest first.
    components
        Log-concave fits. Each weights the data by their posterior probability of belonging to it.
    labels
        The most probable component for each row of the data.
    history
        The mean log-likelihood after each step. It never falls, and ends at `loglik`.
    report
        Its `residual` is the last step's gain, and its `status` says why the steps ended:
        "settled", "max_iter" or "collapse".
    scores
        If k was chosen, the mean log density of held-out points for each k that was tried. It is
        -inf where the data do not support so many components. Empty if k was given.

    Examples
    --------
    >>> from medde import mixture
    >>> fit = mixture([0, 1, 2, 3, 4, 5, 20, 21, 22, 23], 2)
    >>> fit.proportions.round(6), fit.predict([1.5, 19.0])
    (array([0.6, 0.4]), array([0, 1]))
    """

    _data: Sample
    _labels: IntArray
    _history: FloatArray
    report: Report
    _scores: tuple[tuple[int, float], ...] | None = None

    @property
    def scores(self) -> dict[int, float]:
        return dict(self._scores or ())

    @property
    def labels(self) -> IntArray:
        return read_only(self._labels)

    @property
    def history(self) -> FloatArray:
        return read_only(self._history)

    @property
    def assumption(self) -> str:
        count = len(self.components)
        groups = "one group," if count == 1 else f"{count} groups, each"
        return f"{groups} with one peak and tails no heavier than exponential (log-concave)"

    @property
    def knots(self) -> FloatArray:
        """The knots of all components."""
        knots = np.concatenate([component.knots for component in self.components])
        return read_only(np.unique(knots, axis=0))

    def smoothed(self, bandwidth: Any = None) -> Mixture:
        """The mixture of the smoothed components, which is positive everywhere."""
        return mix(self._proportions, [part.smoothed(bandwidth) for part in self.components])

    def plot(self, ax: Any = None, kind: Any = None, **options: Any) -> Any:
        """Draw the mixture on matplotlib axes, and return them.

        The default `kind`, "clusters", shows each component and colours the data by label. In more
        than two dimensions it shows the first two variables, or `axes=(i, j)`. The other kinds and
        options are those of any density.
        """
        if kind not in (None, "clusters"):
            return super().plot(ax, kind, **options)  # type: ignore[safe-super]
        return self._plot_clusters(ax, **options)

    @abstractmethod
    def _plot_clusters(self, ax: Any, **options: Any) -> Any: ...

    def _facts(self) -> Facts:
        facts = [*self._solver_facts(), *super()._facts()]  # type: ignore[safe-super]
        for j, (share, part) in enumerate(zip(self._proportions, self.components, strict=True)):
            mean = ", ".join(f"{value:.6g}" for value in np.atleast_1d(part.mean()))
            facts.append((f"Component {j}", f"proportion {share:.4f}, mean {mean}"))
        if self._scores:
            scores = ", ".join(f"{score:.4g} for k = {k}" for k, score in self._scores)
            facts.append(("Held-out log-likelihood", scores))
        return facts


_MEMBERS = MIXTURE_MEMBERS | {
    "history": ("_history", array(1)),
    "labels": ("_labels", array(1, of=int)),
    "report": Nested(Report),
    "scores": ("_scores", added(several(several(COUNT, NUMBER)))),
    "sample": ("_data", Nested(Sample)),
}


@saved_as("mixture-fit", has_matching_parts, **_MEMBERS)
@dataclass(frozen=True, eq=False, repr=False)
class UnivariateMixtureFit(MixtureFit, UnivariateMixture):
    """A fitted mixture on the line."""

    def _plot_clusters(self, ax: Any, **options: Any) -> Any:
        from medde.plotting.clusters import plot_on_the_line

        return plot_on_the_line(self, self._view(), ax, **options)


@saved_as("multivariate-mixture-fit", has_matching_parts, **_MEMBERS)
@dataclass(frozen=True, eq=False, repr=False)
class MultivariateMixtureFit(MixtureFit, MultivariateMixture):
    """A fitted mixture in two or more dimensions."""

    @cached_property
    def misfit(self) -> float:
        """The largest distance from the data's CDF, along any column or principal axis."""
        return Projections(self._data).distance_to(*self._survey[:2])

    def _plot_clusters(self, ax: Any, axes: Any = (0, 1), **options: Any) -> Any:
        from medde.plotting.clusters import plot_in_the_plane

        return plot_in_the_plane(self, list(self._resolve(axes)), ax, **options)
