"""Koenker's Example 4: three lognormals, whose widths no single bandwidth suits."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

from medde import medde

shares = [0.33, 0.33, 0.34]
components = stats.lognorm([0.2, 0.3, 0.2], [0.4, 1.2, 2.4], np.exp([0.5, 1.1, 2.6]))
rng = np.random.default_rng(1848)
x = components.rvs((500, 3), random_state=rng)[np.arange(500), rng.choice(3, 500, p=shares)]
step = np.ptp(x) / 299

figure, ax = plt.subplots(figsize=(8, 4.2), layout="constrained")
ax.hist(x, 70, density=True, color="0.83", label="data")
at = np.linspace(0, x.max(), 600)
ax.plot(at, components.pdf(at[:, None]) @ shares, "k:", label="truth")
# To convert from REBayes: lam = lambda * step**order.
for alpha, lambda_, dashes in ((1, 0.05, "-"), (0, 0.5, "--")):
    fit = medde(x, alpha, lambda_ * step**2, order=2, grid=300)
    print(fit)
    fit.plot(ax, label=f"α = {alpha}, lam = {fit.lam:.2g}", linestyle=dashes)
ax.set_title("A mixture of three lognormals, penalised at order 2")
figure.savefig("koenker_4_lognormals.png", dpi=120)
print("Wrote koenker_4_lognormals.png")
