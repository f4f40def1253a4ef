"""Warnings that a fitted ROC curve would mislead."""

import numpy as np

from medde.densities.base import Density
from medde.densities.fit import Fit
from medde.densities.misfit import alarming_misfit
from medde.errors import MisfitWarning, advise
from medde.estimate.misfit import contradiction
from medde.inference.roc.area_under_curve import empirical_area
from medde.sample.observations import Sample

# The fitted and the empirical area come from the same data, so under the right model they differ by
# much less than a standard error. Rounding and smoothing can widen the gap by `_LEAST_GAP`.
_STANDARD_ERRORS = 1.5
_LEAST_GAP = 0.02
_FEWEST_LABELS = 4


def warn_if_labels(cases: Sample, controls: Sample) -> bool:
    """Warn, and return True, if the arguments look like scikit-learn's labels and scores."""
    if not len(cases.points) == len(controls.points) >= _FEWEST_LABELS:
        return False
    for name, sample in (("cases", cases), ("controls", controls)):
        if np.isin(sample.points, sample.bounds).all():
            low, high = sample.bounds
            advise(
                f"{name} has only the values {low:g} and {high:g}, so these look like labels and "
                "scores. roc takes the scores of each group: "
                f"roc(scores[labels == {high:g}], scores[labels == {low:g}])."
            )
            return True
    return False


def warn_if_unsuited(
    densities: tuple[Density, Density], samples: tuple[Sample, Sample], area: float
) -> None:
    """Issue one `MisfitWarning` if either fit contradicts its data, or the two areas disagree."""
    empirical, error = empirical_area(*samples)
    areas = f"The fitted area is {area:.3f}, and the empirical one {empirical:.3f}."
    fits = [getattr(density, "source", density) for density in densities]
    remedy = (
        "Try estimator=density, which assumes no shape, or another scale such as the logarithm."
    )
    for name, fit, sample in zip(("cases", "controls"), fits, samples, strict=True):
        if isinstance(fit, Fit) and fit.assumption and fit.misfit > alarming_misfit(sample.size):
            found = contradiction(fit, fit.misfit, sample.size)
            finding = f"the {name} do not have the assumed shape. {found}"
            return advise(f"{finding} {areas} {remedy}", MisfitWarning)
    if abs(area - empirical) > max(_STANDARD_ERRORS * error, _LEAST_GAP):
        if not any(getattr(fit, "assumption", None) for fit in fits):
            remedy = "Report empirical_auc instead."
        advise(f"the fitted ROC curve strays from the data's. {areas} {remedy}", MisfitWarning)
