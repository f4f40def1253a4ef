"""A billion points in a Dask array, in a process of its own so that its peak memory shows."""

from measuring import duration, in_new_process, print_table

COUNT = 10**9
SCRIPT = """
import resource, dask.array, medde
x = dask.array.random.default_rng(0).standard_normal({count}, chunks=5_000_000)
result = {work}
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, result)
"""
WORK = {
    "`x.std()`, the baseline": "x.std().compute()",
    "`medde(x)`": "(fit := medde.medde(x)).report.converged and fit.std()",
}


def main():
    runs = {
        name: in_new_process(SCRIPT.format(count=COUNT, work=work)) for name, work in WORK.items()
    }
    baseline, rows = next(iter(runs.values()))[0], []
    for name, (seconds, printed) in runs.items():
        kilobytes, std = map(float, printed.split())
        rows.append(
            [
                name,
                duration(seconds),
                f"{seconds / baseline:.1f}",
                f"{kilobytes / 1e6:.2f} GB",
                f"{std:.5f}",
            ]
        )
    print_table(
        "Data larger than memory",
        ["Work", "Wall time", "Ratio", "Peak memory of the process", "Standard deviation"],
        rows,
        f"{COUNT:,} normal points (8 GB), generated chunk by chunk on Dask's threads.",
    )


if __name__ == "__main__":
    main()
