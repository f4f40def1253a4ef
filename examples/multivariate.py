"""Fit a log-concave density to skewed points in the plane, query it, and draw it four ways."""

import matplotlib.pyplot as plt
import numpy as np

from medde import logconcave

rng = np.random.default_rng(0)
x = rng.gamma(3, size=(500, 2)) @ [[1.0, 0.5], [0.0, 1.0]]

fit = logconcave(x)
print(fit.summary())
print("Median of the second variable where the first is 4:", fit.conditional({0: 4}).median())
print("Share of the data in the 90% region:", fit.hdr(0.9).contains(x).mean())

figure = plt.figure(figsize=(10, 9), layout="constrained")
fit.plot(figure.add_subplot(2, 2, 1, title="Contours"))
fit.smoothed().plot(figure.add_subplot(2, 2, 2, title="Regions of the smoothed fit"), "hdr")
fit.plot(figure.add_subplot(2, 2, 3, title="Density", projection="3d"), "surface")
fit.plot(figure.add_subplot(2, 2, 4, title="Log density", projection="3d"), "log")
figure.savefig("multivariate.png", dpi=110)
print("Wrote multivariate.png")
