"""Every class that a saved fit can hold, keyed by the "kind" written in its JSON record."""

from medde.densities.averaged.fit import AveragedFit
from medde.densities.averaged.members import Member
from medde.densities.averaged.tailed import TailedDensity
from medde.densities.mixtures.base import MultivariateMixture, UnivariateMixture
from medde.densities.mixtures.fit import MultivariateMixtureFit, UnivariateMixtureFit
from medde.densities.multivariate.base import Reordered
from medde.densities.multivariate.bivariate_fit import BivariateFit, SmoothedBivariate
from medde.densities.multivariate.blurred import BlurredNodes
from medde.densities.multivariate.fit import MultivariateFit
from medde.densities.multivariate.simplicial import AxisMarginal, Section, SimplicialMarginal
from medde.densities.multivariate.smoothed import SmoothedTent
from medde.densities.observed.censored_fit import CensoredFit
from medde.densities.observed.cured_fit import CuredFit
from medde.densities.observed.discrete_fit import DiscreteFit
from medde.densities.observed.mode_fit import ModeFit
from medde.densities.univariate.exact_fit import ExactFit
from medde.densities.univariate.grid_fit import GridFit
from medde.densities.univariate.piecewise import LogLinearDensity
from medde.densities.univariate.smoothed import SmoothedDensity
from medde.records.format import layout_of
from medde.sample.bins import BinnedSample, Histogram
from medde.sample.censored.rows import CensoredSample
from medde.sample.counts import Counts
from medde.sample.observations import Sample
from medde.solvers.report import Report

_CLASSES: list[type] = [
    *(Report, Sample, BinnedSample, Histogram, CensoredSample, Counts),
    *(CensoredFit, CuredFit, DiscreteFit, ModeFit),
    *(GridFit, ExactFit, SmoothedDensity, LogLinearDensity),
    *(AveragedFit, Member, TailedDensity),
    *(MultivariateFit, BivariateFit, SmoothedTent, SmoothedBivariate, BlurredNodes),
    *(Reordered, SimplicialMarginal, AxisMarginal, Section),
    *(UnivariateMixture, UnivariateMixtureFit, MultivariateMixture, MultivariateMixtureFit),
]
KINDS = {layout_of(cls).kind: cls for cls in _CLASSES}
