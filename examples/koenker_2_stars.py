"""Koenker's Example 2: the lower alpha is, the sharper the peak that a concave fit can follow."""

import matplotlib.pyplot as plt
import numpy as np

from medde import datasets, medde

stars = datasets.load_stars()
stars = stars[stars > 0]

figure, ax = plt.subplots(figsize=(8, 4.2), layout="constrained")
ax.hist(stars, np.arange(0.5, 460, 5), density=True, color="0.83", label="data")
for alpha, label, dashes in ((0.5, "α = ½", "--"), (0, "α = 0", "-."), (-2, "α = −2", "-")):
    fit = medde(stars, alpha, grid=1000)
    print(fit.summary(), end="\n\n")
    fit.plot(ax, label=label, linestyle=dashes)
ax.set(
    xlim=(-5, 320),
    xlabel="rotational velocity (km/s)",
    title=f"Concave Rényi fits to {len(stars):,} stars",
)
figure.savefig("koenker_2_stars.png", dpi=120)
print("Wrote koenker_2_stars.png")
