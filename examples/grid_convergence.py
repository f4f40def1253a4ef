"""As the grid is refined, the cvxpy primal and dual at α = 1 approach the exact MLE.

When the observations are nodes, the only error is the trapezoid rule's, which falls like the square
of the step. Otherwise a knot can be misplaced by half a step. The error then falls erratically, but
at least in proportion to the step.
"""

import matplotlib.pyplot as plt
import numpy as np

from medde import logconcave, medde

x = np.random.default_rng(1).standard_normal(40)
x = (x - x.min()) / np.ptp(x)
cells = 16 * 2 ** np.arange(7)

figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained", sharey=True)
settings = [("Observations at nodes", np.round(x * 16) / 16, 2), ("Observations anywhere", x, 1)]
for ax, (title, data, rate) in zip(axes, settings, strict=True):
    exact = logconcave(data)
    for form, marker, colour in (("dual", "o-", "#0072B2"), ("primal", "x", "#D55E00")):
        fits = [medde(data, grid=count + 1, solver="clarabel", form=form) for count in cells]
        errors = [np.abs(fit.values - exact.pdf(fit.grid)).mean() for fit in fits]
        slope = np.polyfit(np.log(cells), np.log(errors), 1)[0]
        print(f"{title}, {form}: the error falls like the step to the power {-slope:.2f}")
        ax.loglog(cells, errors, marker, color=colour, markersize=9, fillstyle="none", label=form)
    ax.loglog(cells, errors[0] * (cells / cells[0]) ** -rate, "k:", label=f"slope −{rate}")
    ax.set(title=title, xlabel="cells in the grid")
    ax.legend(frameon=False)
axes[0].set_ylabel("mean distance from the exact density")
figure.savefig("grid_convergence.png", dpi=120)
print("Wrote grid_convergence.png")
