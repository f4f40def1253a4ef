"""The figure of the multiscale test: the data's profile among those of the resamples."""

from matplotlib.axes import Axes

from medde.arrays import FloatArray
from medde.plotting.style import DATA_INK, PALETTE, axes_or_new

_HEADROOM = 0.1  # for the legend
_MOST_PROFILES = 200  # more lines would only make the plot darker


def plot_profiles(
    ax: Axes | None, name: str, pvalue: float, scales: FloatArray, profiles: FloatArray
) -> Axes:
    """See `MultiscaleTest.plot`. The data's profile is the first row."""
    ax, profile, null = axes_or_new(ax), profiles[0], profiles[1 : 1 + _MOST_PROFILES]
    first, *_ = ax.plot(scales, null.T, ".-", color=DATA_INK, alpha=0.3, lw=0.6, ms=1.5)
    first.set_label("samples from the fit")
    label = f"observed, p = {pvalue:.3g}"
    ax.plot(scales, profile, "o-", color=PALETTE[1], lw=1.8, ms=4, label=label)
    ax.set(xlabel="smoothing scale c", ylabel="standardised deviation from concavity", title=name)
    low, high = ax.get_ylim()
    ax.set_ylim(top=high + _HEADROOM * (high - low))
    ax.legend(frameon=False, loc="upper center", ncols=2)
    return ax
