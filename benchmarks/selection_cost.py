"""Cross-validation along a warm-started path, against refitting everything."""

from functools import partial

import numpy as np
from measuring import duration, print_table, timed
from selection import mixture

from medde import medde, select


def refit_everything(x, lams, folds=5):
    for k in range(folds):
        training, held_out = np.delete(x, slice(k, None, folds)), x[k::folds]
        for lam in lams:
            medde(training, lam=lam, order=2).logpdf(held_out)


def main():
    rows = []
    for size in (2000, 100_000, 1_000_000):
        x = mixture(np.random.default_rng(0), size)
        lams = select(x, alphas=[1], order=2, rng=0).lams[1:]
        ours, _ = timed(partial(select, x, alphas=[1], lams=lams, order=2, rng=0))
        loop, _ = timed(partial(refit_everything, x, lams))
        rows.append([f"{size:,}", duration(ours), duration(loop), f"{loop / ours:.1f}"])
    print_table(
        "Cross-validation",
        ["n", "`select`", "A loop over `medde`", "Ratio"],
        rows,
        f"{len(lams)} penalties of order 2 in five folds, on a mixture of two normals.",
    )


if __name__ == "__main__":
    main()
