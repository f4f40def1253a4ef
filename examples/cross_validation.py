"""Let cross-validation choose the exponent and the penalty for a density with two peaks."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

from medde import select

rng = np.random.default_rng(0)
x = np.concatenate([rng.normal(-2, 1, 1000), rng.normal(2, 0.5, 1000)])
chosen = select(x, order=2, rng=rng)
print(chosen)

points = np.linspace(-6, 4.5, 1001)
truth = (stats.norm.pdf(points, -2, 1) + stats.norm.pdf(points, 2, 0.5)) / 2
print(f"L1 error {np.trapezoid(np.abs(chosen.best.pdf(points) - truth), points):.3f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
chosen.plot(left)
right.plot(points, truth, ":", color="black", label="truth", zorder=3)
chosen.best.plot(right, limits=(points[0], points[-1]))
figure.savefig("cross_validation.png", dpi=120)
