"""A monotone empirical Bayes rule (Koenker and Mizera 2014).

If x = θ + standard normal noise, Tweedie's rule gives E[θ | x] = x + (log f)'(x). It is monotone
exactly when x²/2 + log f is convex, and that constraint needs no tuning parameter.
"""

import matplotlib.pyplot as plt
import numpy as np

from medde import Convex, Model

rng = np.random.default_rng(2014)
theta = rng.choice([0.0, 4.0], 2000, p=[0.8, 0.2])
x = theta + rng.standard_normal(len(theta))

# The support leaves room for the Gaussian tails, or the constraint would allow a spike at each end.
terms = [Convex(offset=lambda x: x**2 / 2)]
fit = Model(x, alpha=1, terms=terms, grid=300, support=(x.min() - 2, x.max() + 2)).solve()
middles = (fit.grid[1:] + fit.grid[:-1]) / 2
rule = middles + np.diff(fit.logpdf(fit.grid)) / np.diff(fit.grid)


def oracle(x):
    return 4 / (1 + 4 * np.exp(8 - 4 * x))


for name, guess in (
    ("x itself", x),
    ("fitted rule", np.interp(x, middles, rule)),
    ("oracle", oracle(x)),
):
    print(f"mean squared error of {name}: {np.mean((guess - theta) ** 2):.3f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
fit.plot(left)
right.plot(middles, oracle(middles), "k:", label="oracle, which knows the prior")
right.plot(middles, rule, color="#0072B2", label="Tweedie's rule from the fit")
right.set(xlabel="x", ylabel="estimate of θ", xlim=(x.min(), x.max()), ylim=(-0.5, 5.2))
right.legend(frameon=False, loc="upper left")
figure.savefig("empirical_bayes.png", dpi=120)
print("Wrote empirical_bayes.png")
