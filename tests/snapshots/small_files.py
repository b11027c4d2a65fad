"""Many small files, built at random from the parts that real ones have.

Most have only a few rows, where a rule that counts rows shows which way it falls. An outcome is
stored as the record's length, or ! for an error, and a checksum of all that was said and read. To
see one in full, call `in_full(case, seed)`.
"""

import tempfile
import warnings
import zlib
from functools import partial
from pathlib import Path
from string import ascii_lowercase

import numpy as np
from snapshots.draws import between, in_lines, pick

import sysidlib as sid

ABOVE = [
    "Rig 4",
    "# made by hand",
    "# a,b,c",
    "# t,u,y",
    "Gain,1,10",
    "Gain,1,10,100",
    "t,u",
    "u,y,t",
    "dt,0.25 s",
    "Sample rate,1,000 Hz",
    "fs,0",
    "dt = 2",
    "",
    ",,",
]
HEADERS = ["t,u,y"] * 6 + ["# t,u,y", "0,1,2", "1,2,3", ",0,1", "u,y", "k,u,y", "Index,u,y", ""]
HEADERS += ["t (ms),u [V],y / K", '"t" s,"u" V,"y" K', "t,101,102", "t,u,y,note", "t,u,y,"]
UNDER = ["s,V,K", "(s),(V),", "x,P,T", "# s,V,K", "Ready, press a key", "Ready", "nan,nan,nan", "V"]
ODD_ROWS = ["ERR,ERR,ERR", "3,ERR,ERR", "3,ERR,BAD", "3.5,ERR,BAD", "HOT", "# pause", ",,", "7", ""]
ODD_ROWS += ["Mean,1,2", "Max,3,4", ",1,2", ",,5", "9,1", "9,1,2,3", "9,,", "9,1," + "long " * 9]
LOG_LINES = ["", "---", "HOT", "u:1", "y:2 K", "limit=3", "u:1 y:2", "# u:5 y:6", "9 u:1,y:2 kK"]


def some(rng, items, chance):
    return [pick(rng, items) for _ in range(3) if rng.random() < chance]


def with_strays(rng, rows, strays, chance):
    for stray in some(rng, strays, chance):
        rows.insert(pick(rng, [0, 1, len(rows) - 1, len(rows), len(rows)]), stray)
    return rows


def layout(rng):
    count, step, first = pick(rng, [1, 2, 3, 4, 5, 6, 9, 22]), pick(rng, [1, 0.5]), rng.integers(3)
    form = pick(rng, ["{t:g},{u},{y}", "{t:g},{u}.5,{y}.25", "{t:g},{u},{y},", "{k},{t:g},{u},{y}"])
    rows = [
        form.format(k=k + 1, t=step * (k + first), u=rng.integers(4), y=rng.integers(90))
        for k in range(count)
    ]
    top = [*some(rng, ABOVE, 0.25), pick(rng, HEADERS), *some(rng, UNDER, 0.15)]
    text = "\n".join([*top, *with_strays(rng, rows, ODD_ROWS, 0.2)]).lstrip("\n")
    separator = pick(rng, [",", ",", ";", "\t", " "])
    text = text.replace(",", separator)
    if separator == ";" and rng.random() < 0.5:
        text = text.replace(".", ",")
    keys = pick(rng, [("u", "y", "t"), ("u", "y", None), (1, 2, 0), (1, -1, None), (1, 2, 0)])
    header = pick(rng, [{}] * 8 + [{"header": True}, {"header": False}, {"header": 2}])
    return [text + pick(rng, ["", "\n"])], dict(zip(("u", "y", "time"), keys, strict=True)) | header


def serial_log(rng):
    lead = pick(rng, ["", "", "{k} ", "10:00:{k:02}.000 -> ", "[10:00:{k:02}] "])
    pairs = pick(rng, ["u:{u},y:{y}", "u={u} V y={y} K", "u:{u}\ny:{y}", "u:{u}\ny:{y}\n", "u:{u}"])
    pairs = pick(rng, [pairs] * 4 + ["u:{u} a:1 b:2 y:{y}", "u {u} y {y}", "{u},{y}", "u:{u} {y}"])
    text = "\n".join(
        (lead + pairs).format(k=k, u=rng.integers(4), y=rng.integers(90))
        for k in range(pick(rng, [1, 2, 3, 4, 6, 10, 20]))
    )
    rows = with_strays(rng, text.split("\n")[rng.integers(2) :], LOG_LINES, 0.3)
    keys = pick(rng, [{"u": "u", "y": "y"}] * 3 + [{"u": -2, "y": -1}])
    return ["\n".join(rows) + "\n"], keys | ({"time": 0} if lead and rng.random() < 0.7 else {})


def stamps(rng, count):
    """Even, jittering or coarsely rounded; with a few gaps and odd stamps."""
    steps = 1 + pick(rng, [0, 0, 0.01, between(rng, 0.02, 0.3)]) * rng.uniform(-1, 1, count)
    steps[count // 2 :] *= pick(rng, [1, 1, 1, between(rng, 1.03, 1.09)])
    odd = rng.random(count) < pick(rng, [0, 1 / count, 2.5 / count, 0.02, 0.25])
    steps[odd] = rng.choice(
        pick(rng, [[2], [2], [0, 0.5, 1.3, 1.4, 1.7, 2, 3.4, 4.4, 12]]), odd.sum()
    )
    steps[1] *= pick(rng, [1] * 8 + [0, 10, 11])
    times = np.cumsum(steps)
    for place in rng.integers(count, size=pick(rng, [0, 0, 0, 1, 2, 3])):
        times[place] += pick(rng, [-1, -0.5, 0.4, 1, 30])
    tick = pick(rng, [0.001, 0.001, 1, between(rng, 0.1, 4), pick(rng, [1.01, 0.99, 0.5, 0.667])])
    return np.round(times / tick) * pick(rng, [1, 1, 0.01]) + pick(rng, [0, 0, 100, 130])


def table(times, *names):
    rows = (",".join([f"{t:.10g}", *[str(k % 7)] * len(names)]) for k, t in enumerate(times))
    return "\n".join([",".join(["t", *names]), *rows, ""])


def timing(rng):
    times = stamps(rng, pick(rng, [2, 3, 8, 9, 10, int(between(rng, 10, 600))] + [30, 60] * 2))
    return [table(times[:: pick(rng, [1] * 9 + [-1])], "u", "y")], {"u": 1, "y": 2, "time": 0}


def two_files(rng):
    def times(count):
        steps = rng.choice([0, 1, 2, 10, 11, 40], count, p=[0.04, 0.76, 0.08, 0.04, 0.04, 0.04])
        return pick(rng, [0, 0, 1, 0.0005, 0.002, 20]) + np.cumsum(steps)

    output = times(pick(rng, [2, 3, 10, 15, 30]))
    inputs = pick(rng, [output, output + 5e-4, output + 3e-3, times(pick(rng, [1, 2, 3, 6, 30]))])
    unit = pick(rng, [1, 1, 1000])
    files = [
        table(output, "y").replace("t,", "t (s),"),
        table(unit * inputs, "u").replace("t,", "t (s)," if unit == 1 else "t (ms),"),
    ]
    options = {"resample": pick(rng, [False, True, True, 0.5, 1, 3, 12])}
    return files, {"u": "u", "y": "y", "time": "t"} | options | pick(rng, [{}, {"hold": False}])


def in_full(case, seed):
    """The files, the options, the record or the error, and the warnings."""
    texts, options = case(np.random.default_rng(seed))
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        paths = [Path(folder) / f"{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text.encode())
        second = {"input_file": paths[1]} if len(paths) > 1 else {}
        try:
            data = sid.read(paths[0], **options, **second)
            numbers = " ".join(
                f"{x:.5g}" for x in [data.t0, *(np.r_[data.u, data.y] + 0.123456789)]
            )
            result = f"{len(data)}: {data!r} {numbers}"
        except sid.DataError as error:
            result = f"!: {error}"
    return texts, options, result, [str(each.message) for each in caught]


def in_short(case, seed):
    _, _, result, said = in_full(case, seed)
    letters = divmod(zlib.crc32(repr([result, said]).encode()) % 26**2, 26)
    return result.partition(":")[0] + "".join(ascii_lowercase[each] for each in letters)


COUNTS = {layout: 1500, serial_log: 400, timing: 800, two_files: 400}
SMALL_FILES = {
    f"small files, {case.__name__}, from {first}": partial(
        in_lines, partial(in_short, case), range(first, first + 100)
    )
    for case, count in COUNTS.items()
    for first in range(0, count, 100)
}
