"""The two main calls, each on real data and beside a kernel estimate. `make demo` runs this."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import gaussian_kde

from medde import datasets, density, medde

eruptions = datasets.load_faithful()[:, 0]
stars = datasets.load_stars()
stars = stars[stars > 0]

automatic = density(eruptions)
one_peak = medde(stars, alpha=0, lam=None, order=1)

figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
panels = [
    (automatic, eruptions, "density(x)", (1, 6), "Old Faithful", "length of eruption (minutes)"),
    (
        one_peak,
        stars,
        "medde(x, alpha=0)",
        (-40, 350),
        "Bright stars",
        "rotational velocity (km/s)",
    ),
]
for ax, (fit, x, call, limits, title, variable) in zip(axes, panels, strict=True):
    print(f"{title}: {call}", fit.summary(), sep="\n", end="\n\n")
    fit.plot(ax, label=call, limits=limits)
    at = np.linspace(*limits, 400)
    ax.plot(at, gaussian_kde(x)(at), "--", color="#D55E00", label="gaussian_kde(x)")
    ax.set(title=title, xlabel=variable)
    ax.set_ylim(0, 1.25 * ax.get_ylim()[1] if fit is automatic else None)
    ax.legend(frameon=False, loc="upper right")
figure.savefig("first_fits.png", dpi=120)
print("Wrote first_fits.png")
