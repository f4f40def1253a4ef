"""Censored data, counts and a known mode, against the recorded times of three R packages."""

import json

import numpy as np
from measuring import duration, print_table, timed
from multivariate import REFERENCE, slowness

from medde import Censored, logconcave, mode_interval


def reference(name):
    cases = json.loads((REFERENCE / f"{name}.json").read_text())
    del cases["made_with"]
    return cases


def visits(count):
    """Gamma times, each known to lie between two of ten visits at exponential gaps."""
    rng = np.random.default_rng(1)
    times, seen = rng.gamma(3, size=count), rng.exponential(size=(count, 10)).cumsum(axis=1)
    seen = np.column_stack([np.zeros(count), seen, np.full(count, np.inf)])
    after, rows = (seen < times[:, None]).sum(axis=1), np.arange(count)
    return Censored(seen[rows, after - 1], seen[rows, after])


def survival(count):
    rng = np.random.default_rng(1)
    times, limits = rng.gamma(3, size=count), rng.exponential(8, count)
    return Censored.right(np.minimum(times, limits), times <= limits)


def against_peers(scale):
    def row(name, peer, work, recorded, theirs=None):
        seconds, found = timed(work, 5)
        gain = "" if theirs is None else f"{found.loglik - theirs:+.0e}"
        return [name, peer, duration(seconds), f"{scale * recorded / seconds:,.0f}", gain]

    for name, case in reference("censored").items():
        lower, upper = (np.array(case[end], float) for end in ("left", "right"))

        def fit(lower=lower, upper=upper, cure=case["estimate_cure"]):
            return logconcave(Censored(lower, upper), cure=cure)

        theirs = case.get("mean_loglik", case["best_mean_loglik"])
        yield row(name, "logconcens", fit, case["seconds"], theirs)
    for name in "poisson", "negbin":
        case = reference("discrete")[name]
        x, theirs = np.array(case["x"]), case["peer_mean_loglik"]
        yield row(
            name, "logcondiscr", lambda x=x: logconcave(x, discrete=True), case["seconds"], theirs
        )
    for name in "normal", "gamma":
        case = reference("mode")[name]
        x, recorded = np.array(case["x"]), case["intervals"][0]["seconds"]
        yield row(f"mode of {name}", "logcondens.mode", lambda x=x: mode_interval(x), recorded)


def at_scale():
    counts = np.rint(np.random.default_rng(1).gamma(3, 1e8, 10**6))
    works = {
        "100,000 rows like those of visits_1000": lambda: logconcave(visits(10**5)),
        "100,000 right-censored rows": lambda: logconcave(survival(10**5)),
        "1,000,000 counts that reach a billion": lambda: logconcave(counts, discrete=True),
    }
    for name, work in works.items():
        seconds, fit = timed(work, 2)
        yield [name, duration(seconds), f"{fit.report.residual:.0e}"]


def main():
    scale = slowness()
    print_table(
        "Censored data, counts and the mode",
        ["Case", "Peer", "medde", "Times as fast", "Our gain in mean log-likelihood"],
        list(against_peers(scale)),
        f"""The whole call of `logconcave` or `mode_interval`. The peers' times were recorded on
        another machine, and are scaled by {scale:.2f}, the ratio of the two machines' times for one
        convex hull. For visits_1000 the gain is over the best value known from any program.""",
    )
    print_table("Censored data and counts at scale", ["Data", "Time", "Residual"], list(at_scale()))


if __name__ == "__main__":
    main()
