"""How well does the serum marker CA 19-9 tell pancreatic cancer from controls?"""

import matplotlib.pyplot as plt
import numpy as np

from medde import datasets, roc, two_sample_test

data = datasets.load_pancreas()
marker = np.log(data.ca199)  # on this scale both groups are about log-concave
cases, controls = marker[data.status == 1], marker[data.status == 0]
print(two_sample_test(cases, controls, rng=0))

plain, smooth = roc(cases, controls), roc(cases, controls, smoothed=True)
lower, upper = smooth.auc_interval(n_resamples=199, rng=0)
print(f"Smoothed area {smooth.auc:.3f}, 95% interval {lower:.3f} to {upper:.3f}")
for rate in (0.05, 0.1, 0.2, 0.5):
    print(f"At {rate:.0%} false positives, {plain.curve(rate):.1%} of cases are found")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.5), layout="constrained")
for label, density in [("cases", smooth.cases), ("controls", smooth.controls)]:
    density.plot(left, data=False, label=label)
left.set_xlabel("log CA 19-9")
smooth.plot(right, band=smooth.band(np.linspace(0.002, 1, 200), rng=0))
plain.plot(right, linestyle="--")
figure.savefig("pancreas_roc.png", dpi=120)
