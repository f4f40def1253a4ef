"""How often a 95% band holds the whole boundary of the true highest density region, and its width.

Arguments choose among the tables "line", "plane", "space" and "new_points". All take 25 minutes.
"""

import sys
from contextlib import contextmanager
from unittest import mock

import numpy as np
from measuring import print_table
from scipy import stats

from medde import hdr_band, logconcave
from medde.inference.confidence import region_bands
from medde.inference.confidence.polytopes import corners_of, spread_directions

LAWS = {"normal": stats.norm(), "gamma(3)": stats.gamma(3), "exponential": stats.expon()}
SHARES = (0.5, 0.9, 0.95, 0.99)


def along_rays(is_inside, centre, rays):
    """The distance from the centre at which each ray leaves a convex set."""
    radii = np.zeros((len(rays), 1))
    for step in 16 * 0.5 ** np.arange(24):
        radii[is_inside(centre + (radii + step) * rays)] += step
    return radii


def true_boundary(law, dim, share):
    """Points on the boundary of the region, for independent coordinates with this law."""
    draws = law.rvs((10**6, dim), random_state=0)
    logs = law.logpdf(draws).sum(axis=1)
    threshold = np.quantile(logs, 1 - share)
    centre, rays = draws[logs >= threshold].mean(axis=0), spread_directions(dim)[:1024]
    radii = along_rays(lambda x: law.logpdf(x).sum(axis=1) >= threshold, centre, rays)
    return (centre + radii * rays).squeeze()


@contextmanager
def sharing_fits():
    """Let the bands for several regions of one sample share the fits, which take all the time."""
    fits, fit_logconcave, stand_in = {}, region_bands.fit_logconcave, region_bands.stand_in

    def once(key, work):
        if key not in fits:
            fits[key] = work()
        return fits[key]

    with mock.patch.multiple(
        region_bands,
        fit_logconcave=lambda x, **how: once(x.points.tobytes(), lambda: fit_logconcave(x, **how)),
        stand_in=lambda fit, root: once(fit, lambda: stand_in(fit, root)),
    ):
        yield


def verdict(band, boundary):
    """Whether the band holds the boundary, its width, and the fit's error in each direction."""
    fit, outer = band.estimate.density, band.outer
    centre, truth = np.reshape(fit.mean(), (1, -1)), boundary.reshape(-1, fit.dim)
    width = np.mean(band.inner.overhang(centre) - outer.overhang(centre))
    errors = outer.overhang(corners_of(band.estimate)) - outer.overhang(truth)
    return band.contains(boundary).all(), width, errors


def cell(verdicts):
    """The coverage, the width, and the width that would do if the errors' law were known."""
    hits, widths, errors = map(np.array, zip(*verdicts, strict=True))
    spreads = errors.std(axis=0)
    multiple = np.quantile(np.abs((errors - errors.mean(axis=0)) / spreads).max(axis=1), 0.95)
    return f"{hits.mean():.0%} ({widths.mean():.1f} / {2 * multiple * spreads.mean():.1f})"


def coverage(dim, cases, runs, resamples):
    rows = []
    for name, size in cases:
        rng, law, found = np.random.default_rng([dim, size]), LAWS[name], []
        boundaries = [true_boundary(law, dim, share) for share in SHARES]
        for seed, x in enumerate(law.rvs((runs, size, dim), random_state=rng)):
            with sharing_fits():
                bands = [hdr_band(x, share, n_resamples=resamples, rng=seed) for share in SHARES]
            found.append(list(map(verdict, bands, boundaries)))
        rows.append([name, size, *map(cell, zip(*found, strict=True))])
        print(rows[-1], file=sys.stderr)
    method = f"""{runs} samples with {resamples} resamples each. In brackets, the mean distance
        between the inner and the outer region in standard deviations, and the distance that would
        do if the law of the fit's errors were known."""
    header = ["Law", "n", *(f"{share:.0%} region" for share in SHARES)]
    print_table(f"Coverage of 95% region bands, d = {dim}", header, rows, method)


def line():
    coverage(1, [(name, 200) for name in LAWS], 120, 39)


def plane():
    coverage(2, [*((name, 200) for name in LAWS), ("gamma(3)", 50)], 120, 19)


def space():
    coverage(3, [("normal", 25), ("gamma(3)", 200)], 120, 19)


def new_points(runs=10):
    rng, rows = np.random.default_rng(0), []
    for dim, size in [(1, 30), (1, 100), (2, 30), (2, 100), (3, 100)]:
        held = []
        for _ in range(runs * (10 if dim == 1 else 1)):
            fit = logconcave(rng.normal(size=(size, dim)))
            smooth, new = fit.smoothed(), rng.normal(size=(1000, dim)).squeeze()
            threshold = np.quantile(smooth.logpdf(smooth.rvs(1000, rng)), 0.05)  # as its hdr(0.95)
            held.append([fit.hdr(0.95).contains(new), smooth.logpdf(new) >= threshold])
        rows.append([dim, size, *(f"{share:.0%}" for share in np.mean(held, axis=(0, 2)))])
    method = f"Means over {runs} normal samples, and ten times as many on the line."
    print_table("New points in the 95% region", ["d", "n", "Fit", "Smoothed fit"], rows, method)


if __name__ == "__main__":
    for table in (line, plane, space, new_points):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table()
