"""Measure everything, write the book's performance page, and fail if a target is missed."""

import platform
import sys
from importlib.metadata import version
from pathlib import Path

import output_error
import own_baselines
import races
import reading
from markdown_tables import table

PAGE = Path(__file__).resolve().parents[1] / "book" / "reference" / "performance.md"
PACKAGES = ["numpy", "scipy", "numba", "padasip", "statsmodels", "sippy-unipi", "sysidentpy"]
PACKAGES += ["pysib", "pandas"]


def figure(value):
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def named_rows(figures):
    return [[name, *map(figure, row)] for name, row in figures.items()]


def race_row(race):
    peers = "; ".join(
        f"{name} {figure(race.peers[name])}" for name in sorted(race.peers, key=race.peers.get)
    )
    unit = f"{figure(1e3 * race.unit)} ms"
    return [race.task, f"**{figure(race.ours)}**", figure(race.target), peers or "none", unit]


def processor():
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def main():
    results = [races.arx(), races.rls(4), races.rls(20), races.els(), races.frisch()]
    pairs = {
        "One `RLS.update` call from Python": ("padasip", 1, *races.single_updates()),
        "ERBFS, per sample": ("plain NumPy", 20, *own_baselines.erbfs()),
        "ULS point estimate on the motor": ("SciPy, unreduced", 1, *own_baselines.uls_point()),
    }
    growth, first_calls = own_baselines.growth(), own_baselines.first_calls()
    searches, identify = output_error.race(), own_baselines.identify()
    files = reading.clean_csv()
    file_header = ["Numbers", "Milliseconds", "Time over pandas's", "Memory over the file's size"]
    search_rows = [
        [name, str(draws), f"{found:.1%}", figure(time)]
        for name, (draws, found, time) in searches.items()
    ]
    identify_rows = named_rows({f"{length:,}": times for length, times in identify.items()})
    race_rows = list(map(race_row, results))
    growth_header = [
        "",
        "Time over that at a tenth of the length",
        "Extra memory over the record's size",
    ]
    pair_rows = [
        [
            task,
            f"{figure(1e6 * ours)} µs",
            f"{name}, {figure(1e6 * theirs)} µs",
            figure(theirs / ours),
            str(least),
        ]
        for task, (name, least, ours, theirs) in pairs.items()
    ]
    PAGE.write_text(
        f"""# Performance

`make bench` measures these figures in one run, checks that all the answers agree, and writes this
page. Each time is the least CPU time of repeated calls on one thread, without compilation.

Measured on {processor()}, with Python {platform.python_version()},
{", ".join(f"{name} {version(name)}" for name in PACKAGES)}.

## Beside other libraries

The unit is the time of `numpy.linalg.lstsq` on the ready-made regressor of the same task. Lower is
better.

{table(["Task", "sysidlib", "Target", "Peers", "Unit"], race_rows)}

The peers do differing amounts of other work: statsmodels runs a full Kalman filter for RLS, and
SIPPY simulates its model. sysidentpy is given a regressor built with NumPy, and selects no terms.

## Output error on hard plants

The plants are of order n = 2 to 4, with poles of 0.02 to 0.5 rad a sample, real or with a damping
of 0.03 to 0.7. Each record has 2,000 samples of a binary input, and sensor noise of a tenth of
the output's spread. A search has found the optimum if its loss is at most 0.1% above the true
plant's. The unit is `numpy.linalg.lstsq` on a 2,000 × 2n matrix, and each draw is timed once. The
targets are 98% and 60.

{table(["Library", "Draws", "Optimum found", "Median time"], search_rows)}

## `identify`

In seconds. The short records are one of each [lab test](findings.md) and a healthy one. The long
ones are six healthy records.

{table(["Samples", "Median", "Longest"], identify_rows)}

## Reading a file

`read` on a clean CSV of 300,000 rows and three columns, beside `pandas.read_csv`. The memory is the
rise in the process's peak. The targets are 3 and 4.

{table(file_header, named_rows(files))}

## Beside plain code

{table(["Task", "sysidlib", "Baseline", "Times faster", "Target"], pair_rows)}

## Long records

{table(growth_header, named_rows(growth))}

The first two read the record in blocks, and keep only a small triangle or a few moments.

## The first call in a new process

Wall time in seconds, with Python's start and the imports. Kernels are compiled on first use, and
cached beside the package, or in the user's cache folder if the install is read-only. If neither
can be written, each process compiles them again. The first three calls need no kernel, so their two
times differ only by chance.

{table(["Call", "First ever", "Cached"], named_rows(first_calls))}
""",
        encoding="utf-8",
    )
    missed = [race.task for race in results if race.ours > min([race.target, *race.peers.values()])]
    missed += [task for task, (_, least, ours, theirs) in pairs.items() if theirs < least * ours]
    missed += [
        name
        for name, (time, memory) in growth.items()
        if time > 15 or (memory >= 2 and not name.startswith("`oe`"))
    ]
    _, found, time = searches["sysidlib"]
    if found < 0.98 or time > 60:
        missed.append("`oe` on hard plants")
    if identify[2000][0] > 1.5 or identify[100_000][1] > 30:
        missed.append("`identify`")
    if any(time > 3 or memory > 4 for _, time, memory in files.values()):
        missed.append("`read`")
    return f"Missed: {'; '.join(missed)}" if missed else 0


if __name__ == "__main__":
    sys.exit(main())
