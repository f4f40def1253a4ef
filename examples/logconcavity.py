"""Test whether a log-concave model suits the data, and if so, bound a highest density region."""

import matplotlib.pyplot as plt
import numpy as np

from medde import hdr_band, logconcavity_test

rng = np.random.default_rng(0)
mixed = np.concatenate([rng.normal(0, 0.5, 250), rng.normal(2, 5**0.5, 250)])
skewed = rng.gamma(3, size=(200, 2))

multiscale = logconcavity_test(mixed, rng=0)
print("A mixture with a single peak:", multiscale)
print("Two gamma variables:", logconcavity_test(skewed, method="trace", n_resamples=39, rng=0))

band = hdr_band(skewed, 0.8, n_resamples=59, rng=0)
print(f"{band.inner.contains(skewed).mean():.0%} of the points lie in the inner region")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
multiscale.plot(left)
band.plot(right).set_title("Where the true 80% region lies, for two gamma variables")
figure.savefig("logconcavity.png", dpi=120)
