"""Koenker's Example 1: changes in earnings are not log-concave, but -1/√f is concave."""

import sys

import matplotlib.pyplot as plt
import numpy as np

from medde import datasets, medde

try:
    earnings, logdensity = datasets.fetch_guvenen()
except OSError as error:
    print(f"This example needs data that may not be bundled: {error}")
    sys.exit()

fit = medde(earnings, alpha=0.5, weights=np.exp(logdensity), grid=300)
print(fit.summary())

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
published = {"color": "0.55", "linewidth": 3, "label": "Guvenen et al. (2016)"}
left.plot(earnings, logdensity, **published)
right.plot(earnings, -2 * np.exp(-logdensity / 2), **published)
for ax, kind in ((left, "log"), (right, "transformed")):
    fit.plot(ax, kind, data=False, label="Hellinger fit, α = ½", linewidth=1.2)
    ax.set_xlabel("annual change in log earnings")
figure.savefig("koenker_1_earnings.png", dpi=120)
print("Wrote koenker_1_earnings.png")
