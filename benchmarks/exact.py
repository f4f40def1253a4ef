"""The exact univariate MLE against the R package logcondens and against sorting."""

import shutil
import subprocess
import tempfile

import numpy as np
from measuring import duration, peak_bytes, print_table, timed

from medde import logconcave

LARGEST_FOR_PEER = 10**5
PEER = """
suppressMessages(library(logcondens))
x <- readBin("{path}", "double", {count})
warm <- logConDens(x[1:50], smoothed = FALSE)
seconds <- system.time(fit <- logConDens(x, smoothed = FALSE))
cat(sum(seconds[1:2]), format(sum(fit$w * fit$phi), digits = 17))
"""


def peer(x):
    """The processor time and mean log-likelihood of logcondens, or None if R does not have it."""
    if len(x) > LARGEST_FOR_PEER or not shutil.which("Rscript"):
        return None
    with tempfile.NamedTemporaryFile() as file:
        x.tofile(file.name)
        script = PEER.format(path=file.name, count=len(x))
        done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    return tuple(map(float, done.stdout.split())) if done.returncode == 0 else None


def row(count):
    x, repeats = np.random.default_rng(0).standard_normal(count), 2 + 10**6 // count // 20
    seconds, fit = timed(lambda: logconcave(x), repeats)
    sorts = seconds / timed(lambda: np.sort(x), repeats)[0]
    memory = peak_bytes(lambda: logconcave(x)) / x.nbytes
    theirs, against = peer(x), ["", "", ""]
    if theirs:
        against = [
            duration(theirs[0]),
            f"{theirs[0] / seconds:.0f}",
            f"{fit.loglik - theirs[1]:+.0e}",
        ]
    return [f"{count:,}", duration(seconds), *against, f"{sorts:.1f}", f"{memory:.1f}"]


def main():
    print_table(
        "The exact univariate MLE",
        ["n", "medde", "logcondens", "Ratio", "Our gain in mean log-likelihood", "Sorts", "Memory"],
        [row(10**k) for k in range(2, 8)],
        """The whole call `logconcave(x)` on normal data, against `logConDens(x, smoothed = FALSE)`.
        "Sorts" is the time over that of `np.sort(x)`, and memory is a multiple of the data's.""",
    )


if __name__ == "__main__":
    main()
