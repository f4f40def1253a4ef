"""A small sample's 95% region misses many new points, unless the fit is smoothed."""

import matplotlib.pyplot as plt
import numpy as np

from medde import logconcave

rng = np.random.default_rng(0)
x, new = rng.normal(size=(50, 2)), rng.normal(size=(2000, 2))
fit = logconcave(x)

figure, axes = plt.subplots(1, 2, figsize=(9, 5.3), layout="constrained", sharey=True)
for ax, name, estimate in zip(axes, ["fit", "fit.smoothed()"], [fit, fit.smoothed()], strict=True):
    held = estimate.hdr(0.95).contains(new)
    ax.plot(*new[held].T, ".", color="#9ecae1", ms=4, label="new, inside")
    ax.plot(*new[~held].T, ".", color="#d55e00", ms=4, label="new, outside")
    ax.plot(*x.T, "ko", ms=3, label="the 50 observations")
    ax.set(title=f"{name}.hdr(0.95) holds {held.mean():.0%}", xlabel="x0", aspect="equal")
axes[0].set_ylabel("x1")
figure.legend(
    *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
)
figure.savefig("regions.png", dpi=100)
