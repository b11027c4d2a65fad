"""Each result is what it was when it was last reviewed.

The other tests say that results are right. These say that nothing has moved, also in the corners
that no closed form reaches: a default, a starting point, a message, a line's width. After a change
that is meant, run `make refresh-snapshots`, and read the difference.
"""

import json
import re
import warnings
import zlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from string import ascii_lowercase

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from snapshots import calls
from snapshots.close_calls import CLOSE_CALLS
from snapshots.judgements import JUDGEMENTS
from snapshots.odd_records import ODD_RECORDS
from snapshots.searches import SEARCHES
from snapshots.small_files import SMALL_FILES

import sysidlib as sid

CALLS = calls.CALLS | JUDGEMENTS | CLOSE_CALLS | SMALL_FILES | ODD_RECORDS | SEARCHES
STORED = Path(__file__).with_name("stored.json")
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)")
# The last digits of a search differ from one processor to another; more so where two lags can
# trade places with a delay.
RELATIVE, ABSOLUTE = 2e-5, 1e-9
FLAT_SEARCHES, LOOSELY = ("identify", "process_model {", "searches"), 2e-3
LOOKS = ["alpha", "linewidth", "fontsize", "zorder", "visible", "in_layout", "rotation", "sizes"]
LOOKS += ["horizontalalignment", "verticalalignment", "drawstyle", "facecolor", "parse_math"]


def digest(value):
    """Everything in a result, as a flat list of texts and numbers. An array gives two sums."""
    if isinstance(value, Figure):
        return digest(
            [
                value.get_label(),
                value.get_size_inches(),
                *map(drawn_on, value.axes),
                looks(value),
                [[t.get_text() for t in key.get_texts()] for key in value.legends],
            ]
        )
    if isinstance(value, np.ndarray):
        flat = np.nan_to_num(
            np.abs(value.ravel()) * np.where(value.ravel().real < 0, 0.5, 1), posinf=7
        )
        return [str(value.shape), *digest([flat.sum(), flat @ np.sqrt(np.arange(len(flat)))])]
    if isinstance(value, float | np.floating):
        return [float(f"{value:.7g}") if np.isfinite(value) else str(value)]
    if isinstance(value, Mapping):
        return digest(list(value.items()))
    if isinstance(value, list | tuple):
        return [part for each in value for part in digest(each)]
    if isinstance(value, sid.FeasibleRegion):
        return []
    if hasattr(value, "__dict__"):
        fields = [each for name, each in sorted(vars(value).items()) if not name.startswith("_")]
        prints = hasattr(value, "plot") or isinstance(
            value, sid.Model | sid.ContinuousModel | sid.ResidualTest
        )
        return digest([*fields, repr(value) if prints else ""])
    return digest([value.real, value.imag]) if isinstance(value, complex) else [str(value)]


def drawn_on(ax):
    lines = [
        (
            np.array(each.get_xydata()),
            to_hex(each.get_color()),
            each.get_linewidth(),
            each.get_markersize(),
            each.get_marker(),
        )
        for each in ax.lines
    ]
    areas = [
        (each.get_alpha(), [path.vertices for path in each.get_paths()]) for each in ax.collections
    ]
    texts = [(each.get_text(), each.get_position()) for each in ax.texts]
    return [
        ax.get_title(),
        ax.get_xlabel(),
        ax.get_ylabel(),
        ax.get_xlim(),
        ax.get_ylim(),
        ax.get_yscale(),
        lines,
        areas,
        texts,
    ]


def looks(figure):
    """How each thing is drawn, and where each panel lies."""
    found = [ax.get_position().extents for ax in figure.axes]
    for artist in figure.findobj():
        parts = [getattr(artist, "arrow_patch", None), getattr(artist, "_bbox_patch", None)]
        for each in filter(None, [artist, *parts]):
            found += [getattr(each, f"get_{name}", bool)() for name in LOOKS]
            found += [getattr(each, name, 0) for name in ("shrinkA", "shrinkB", "_ncols")]
    numbers = [np.ravel(each) for each in found if not isinstance(each, str | None)]
    words = "".join(each for each in found if isinstance(each, str))
    # A plain sum would drown one small change among so many numbers.
    checksum = zlib.crc32(repr([words, np.concatenate(numbers).round(4).tolist()]).encode())
    return "".join(ascii_lowercase[int(digit)] for digit in str(checksum))


def outcome(name):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = CALLS[name]()
        except sid.DataError as error:
            result = str(error)
    found = digest([result, [str(each.message) for each in caught]])
    plt.close("all")
    return found


def is_close(found, stored, relative):
    if isinstance(found, float) and isinstance(stored, float):
        return found == pytest.approx(stored, rel=relative, abs=ABSOLUTE)
    found, stored = NUMBER.split(str(found)), NUMBER.split(str(stored))
    numbers = zip(found[1::2], stored[1::2], strict=False)
    return found[::2] == stored[::2] and all(
        is_close(float(a), float(b), relative) for a, b in numbers
    )


@cache
def reviewed():
    return json.loads(STORED.read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", CALLS)
def test_nothing_has_moved(name):
    found, stored = outcome(name), reviewed()[name]
    relative = LOOSELY if name.startswith(FLAT_SEARCHES) else RELATIVE
    assert [pair for pair in zip(found, stored, strict=True) if not is_close(*pair, relative)] == []


if __name__ == "__main__":
    lines = (
        f"{json.dumps(name)}: {json.dumps(outcome(name), ensure_ascii=False)}" for name in CALLS
    )
    STORED.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
