"""Check the total mass of a saved fit, since renormalising on use would hide an error."""

import math

from medde.densities.fit import Fit

_TOLERANCE = 1e-4  # a hundred times what the solvers' checks allow


def keeps_its_mass(fit: Fit, stored_peak: float, normalised_peak: float, mass: float = 1.0) -> bool:
    """Whether the stored log density integrates to `mass`. An unconverged fit need not.

    The two peaks are the highest log density as stored and after normalising to mass one.
    """
    miss = stored_peak - normalised_peak - math.log(mass)
    return bool(abs(miss) <= _TOLERANCE / mass if fit.report.converged else math.isfinite(miss))
