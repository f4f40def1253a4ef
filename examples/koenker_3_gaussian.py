"""Koenker's Example 3: a penalty of order 2 shrinks the fit towards a Gaussian."""

import matplotlib.pyplot as plt
import numpy as np

from medde import medde

x = np.random.default_rng(1968).standard_normal(500)
step = np.ptp(x) / 299

figure, ax = plt.subplots(figsize=(8, 4.2), layout="constrained")
# To convert from REBayes: lam = lambda * step**order.
for lambda_, dashes in ((0.05, "-"), (1, "-."), (1e6, "--")):
    fit = medde(x, lam=lambda_ * step**2, order=2, grid=300)
    print(fit)
    shape = ", a Gaussian" if len(fit.knots) == 2 else ""
    fit.plot(ax, label=f"lam = {fit.lam:.1e}{shape}", linestyle=dashes)
ax.set_title("A stronger penalty of order 2 pulls the fit towards a Gaussian")
figure.savefig("koenker_3_gaussian.png", dpi=120)
print("Wrote koenker_3_gaussian.png")
