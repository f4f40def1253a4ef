"""A check on saved fits, whose densities renormalise whatever numbers they are given."""

import math

from medde.densities.fit import Fit

_TOLERANCE = 1e-4  # a hundred times what the solvers' checks allow


def keeps_its_mass(fit: Fit, stored_peak: float, normalised_peak: float, mass: float = 1.0) -> bool:
    """Whether a converged fit's highest stored log density implies this total probability."""
    miss = stored_peak - normalised_peak - math.log(mass)
    return bool(abs(miss) <= _TOLERANCE / mass if fit.report.converged else math.isfinite(miss))
