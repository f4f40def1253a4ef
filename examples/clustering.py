"""Tell malignant from benign tumours without the diagnoses, by a mixture of two components."""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_breast_cancer
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from medde import mixture

features, benign = load_breast_cancer(return_X_y=True)
x = PCA(2).fit_transform(scale(features))
fit = mixture(x, 2)
print(fit.summary())

wrong = min(fit.labels != benign, fit.labels == benign, key=np.sum)  # cluster order is arbitrary
print(f"{wrong.sum()} of {len(x)} labels differ from the diagnosis")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
fit.plot(left)
left.scatter(*x[wrong].T, s=30, facecolors="none", edgecolors="black", linewidths=0.6)
left.set(xlabel="first principal component", ylabel="second principal component")
left.set_title("Labels that differ from the diagnosis are circled")
right.plot(np.arange(1, len(fit.history) + 1), fit.history, "o-", color="#0072B2")
right.set(xlabel="EM step", ylabel="mean log-likelihood", title="Progress of the fit")
figure.savefig("clustering.png", dpi=120)
