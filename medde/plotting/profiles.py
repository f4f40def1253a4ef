"""The figure of the multiscale test: the data's profile among those of the resamples."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from medde.plotting.inference import plot_test
from medde.plotting.style import DATA_INK, PALETTE, axes_or_new
from medde.solvers.options import require_choice

if TYPE_CHECKING:
    from medde.inference.logconcavity_result import MultiscaleTest

_HEADROOM = 0.1  # for the legend
_MOST_PROFILES = 200  # more would only darken the bundle


def plot_multiscale(test: "MultiscaleTest", ax: Axes | None, kind: str) -> Axes:
    """See `MultiscaleTest.plot`."""
    require_choice(kind, "kind", ("profiles", "null"))
    if kind == "null":
        return plot_test(test, ax)
    ax, null = axes_or_new(ax), test.null_profiles[:_MOST_PROFILES]
    first, *_ = ax.plot(test.scales, null.T, ".-", color=DATA_INK, alpha=0.3, lw=0.6, ms=1.5)
    first.set_label("samples from the fit")
    label = f"observed, p = {test.pvalue:.3g}"
    ax.plot(test.scales, test.profile, "o-", color=PALETTE[1], lw=1.8, ms=4, label=label)
    ax.set(xlabel="c", ylabel="standardised deviation from concavity", title=test.name)
    low, high = ax.get_ylim()
    ax.set_ylim(top=high + _HEADROOM * (high - low))
    ax.legend(frameon=False, loc="upper center", ncols=2)
    return ax
