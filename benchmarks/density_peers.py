"""Record four peers' errors on the further laws, in accuracy_further.json.

It needs R with the package logspline, and pyvinecopulib.
"""

import json
import subprocess
import tempfile
from collections import defaultdict
from importlib.metadata import version
from pathlib import Path

import numpy as np
from laws import FURTHER, REPEATS, Yardstick, samples
from pyvinecopulib.core import Kde1d
from scipy import stats

IN_R = """
suppressMessages(library(logspline))
for (name in commandArgs(TRUE)) {
  x <- scan(paste0(name, ".x"), quiet = TRUE); at <- scan(paste0(name, ".at"), quiet = TRUE)
  spline <- tryCatch(dlogspline(at, suppressWarnings(logspline(x))), error = function(e) NaN * at)
  write(c(bw.SJ(x), spline), paste0(name, ".out"), 1)
}
cat("\\n", format(packageVersion("logspline")))
"""


def in_r(cases, sticks):
    """For each case Sheather and Jones's bandwidth and logspline's density, and the version."""
    with tempfile.TemporaryDirectory() as folder:
        stems = [f"{folder}/{at}" for at in range(len(cases))]
        for stem, (name, _, x) in zip(stems, cases, strict=True):
            np.savetxt(f"{stem}.x", x)
            np.savetxt(f"{stem}.at", sticks[name].points)
        Path(folder, "peers.R").write_text(IN_R)
        printed = subprocess.check_output(["Rscript", f"{folder}/peers.R", *stems], text=True)
        return [np.loadtxt(f"{stem}.out") for stem in stems], printed.split()[-1]


def main():
    cases, sticks = list(samples(FURTHER)), {name: Yardstick(law) for name, law in FURTHER.items()}
    from_r, logspline = in_r(cases, sticks)
    errors = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for (name, size, x), (bandwidth, *spline) in zip(cases, from_r, strict=True):
        points, local = sticks[name].points, Kde1d()
        local.fit(x)
        estimates = {
            "logspline": np.array(spline),
            "kde_sj": stats.gaussian_kde(x, bandwidth / x.std(ddof=1))(points),
            "kde_scott": stats.gaussian_kde(x)(points),
            "kde1d": local.pdf(points),
        }
        for peer, estimate in estimates.items():
            errors[name][size][peer].append(sticks[name].error(estimate))
    made_with = (
        f"Mean L1 error over the {REPEATS} seeded samples of each law and size, without those on "
        f"which a peer failed. Peers as in accuracy.json: logspline {logspline}, pyvinecopulib "
        f"{version('pyvinecopulib')}."
    )
    lines = [f'"made_with": {json.dumps(made_with)}']
    for name, by_size in errors.items():
        means = {
            size: {peer: round(float(np.nanmean(found)), 5) for peer, found in peers.items()}
            for size, peers in by_size.items()
        }
        lines.append(f'"{name}": {json.dumps(means)}')
    Path(__file__).with_name("accuracy_further.json").write_text(
        "{\n" + ",\n".join(lines) + "\n}\n"
    )


if __name__ == "__main__":
    main()
