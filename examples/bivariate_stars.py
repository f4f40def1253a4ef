"""The stars' radial and rotational velocities: bivariate fits, and their limit at α = 1."""

import matplotlib.pyplot as plt
import numpy as np

from medde import datasets, logconcave, medde

stars = datasets.load_star_velocities()
exact = logconcave(stars)
draws = exact.rvs(100_000, rng=0)

print("Nodes per axis, L1 distance from the exact MLE, and shortfall in mean log-likelihood:")
for nodes in (15, 30, 60):
    fit = medde(stars, alpha=1, grid=nodes)
    distance = 2 * np.maximum(1 - fit.pdf(draws) / exact.pdf(draws), 0).mean()
    print(f"{nodes:4d}  {distance:.4f}  {exact.loglik - fit.loglik:.4f}")

hellinger = medde(stars, alpha=0.5, grid=(60, 60))
print(hellinger.summary())

levels = [fit.hdr(coverage).threshold for coverage in (0.99, 0.95, 0.9, 0.75, 0.5, 0.25, 0.1)]
panels = {"Exact log-concave MLE": exact, "α = 1 on a grid": fit, "α = ½ on a grid": hellinger}
figure, axes = plt.subplots(1, 3, figsize=(12, 4.6), sharey=True, layout="constrained")
for ax, (title, density) in zip(axes, panels.items(), strict=True):
    density.plot(ax, levels=levels, colors="#D55E00")
    ax.set(title=title, xlabel="Radial velocity (km/s)", ylabel="")
axes[0].set_ylabel("Rotational velocity (km/s)")
figure.suptitle("Contours at the same heights in each panel. The dashed line bounds the support.")
figure.savefig("bivariate_stars.png", dpi=130)
