"""The exact log-concave MLE of the reliability data, smoothed too, and why it is optimal."""

from medde import datasets, logconcave

fit = logconcave(datasets.load_reliability())
print(fit.summary())

density, log_density, *_ = fit.plot(kind="all")
for ax, kind in ((density, "density"), (log_density, "log")):
    fit.smoothed().plot(ax, kind, label="smoothed", linestyle="--")
density.figure.savefig("exact_logconcave.png", dpi=120)
print("Wrote exact_logconcave.png")
