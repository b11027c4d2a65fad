"""Small files, mutated at random. Each gives a record or a DataError, and nothing else."""

import itertools
import warnings

import numpy as np
import pytest
from files.table import BODY, CLEAN, HEADER, lines

import sysidlib as sid
from sysidlib.files import clean, table, text_table

LABVIEW = "LabVIEW Measurement\nChannels\t2\nDelta_X\t.5\t.5\nX_Value\tWärme\ty\n"
TEXTS = [
    CLEAN,
    BODY,
    f"# dt = 0.5 s\n{HEADER}\ns,W,K\n{BODY}Mean,1,2\n".replace(",", ";").replace(".", ","),
    CLEAN.replace(",", " "),
    HEADER + "\n" + lines('"2024-03-14 09:00:{t:06.3f}",{u},{y}'),
    HEADER + "\n" + lines("14/03/2024 09:00:{k:02},{u},{y}"),
    HEADER + "\n" + lines("{k} days 01:00:00,{u},{y}"),
    lines("12:00:{t:06.3f} -> {u},{y}"),
    lines("t: {t} s, Wärme: {u} W, y: {y}"),
    LABVIEW + lines("{t}\t{u}\t{y}"),
]
PIECES = [
    *',;\t "#%:.-+e09\n\r\0=[]/',
    "nan",
    "inf",
    "1e308",
    "1e-320",
    "9" * 25,
    "#REF!",
    "->",
    "²",
    "٣",
    "\n,,\n",
    "\nHOT\n",
    "T",
    "Z",
]


def mutated(rng, text):
    for _ in range(rng.integers(1, 5)):
        first, second = sorted(rng.integers(len(text) + 1, size=2))
        piece, rows = PIECES[rng.integers(len(PIECES))], text.split("\n")
        row, other = rng.integers(len(rows), size=2)
        text = [
            text[:first] + piece + text[first:],
            text[:first] + piece + text[first + rng.integers(1, 9) :],
            text[:first] + text[second:],
            text[first:],
            text[:second],
            text.replace(text[first : first + 1] or ",", piece),
            "\n".join([*rows[:row], rows[other], *rows[row:]]),
        ][rng.integers(7)]
    return text


def options(rng):
    keys = [{}, {"u": 1, "y": 2, "time": 0}, {"u": 1, "y": -1, "time": None}][rng.integers(3)]
    more = [{}, {}, {}, {"resample": True}, {"header": False}, {"dayfirst": True}][rng.integers(6)]
    return keys | more


def outcome(load, text, given):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            data = load(text, **given)
        except sid.DataError as error:
            return str(error)
    assert {each.category for each in caught} <= {sid.FileWarning, sid.MissingDataWarning}
    assert not np.isinf(data.y).any()
    return repr(data), data.u.tobytes(), data.y.tobytes(), [str(each.message) for each in caught]


@pytest.mark.parametrize("seed", range(len(TEXTS)))
def test_a_record_or_a_data_error(load, seed):
    rng = np.random.default_rng(seed)
    outcomes = [outcome(load, mutated(rng, TEXTS[seed]), options(rng)) for _ in range(100)]
    assert {type(each) for each in outcomes} == {str, tuple}


ODD_ROWS = [",,", ",,,5", "2,inf,1", "2,1", "2,1,1,1", "2,None,1", "# 2,1,1", "Mean,1,1", "", "1"]


def with_an_odd_row(text):
    """Each kind, at the top, in the middle and at the end."""
    rows, separator = text.splitlines(), next(mark for mark in ";, " if mark in text)
    for odd, place in itertools.product(ODD_ROWS, [1, 20, len(rows)]):
        yield "\n".join([*rows[:place], odd.replace(",", separator), *rows[place:], ""])


@pytest.mark.parametrize("seed", range(5))
def test_the_quick_way_gives_what_the_slow_one_does(load, monkeypatch, seed):
    rng, taken = np.random.default_rng(seed), []

    def quick(*arguments):
        taken.append(clean.clean_columns(*arguments))
        return taken[-1]

    def compare(text, given):
        monkeypatch.setattr(text_table, "clean_columns", quick)
        quickly = outcome(load, text, given)
        monkeypatch.setattr(text_table, "clean_columns", lambda *_: None)
        assert quickly == outcome(load, text, given)

    monkeypatch.setattr(table, "HEAD_ROWS", 12)
    monkeypatch.setattr(clean, "_BLOCK", 300)
    whole = TEXTS[seed].removesuffix("Mean;1;2\n")
    compare(whole, {"u": 1, "y": 2, "time": 0})
    assert [each is not None for each in taken] == [True]
    for text in [*with_an_odd_row(whole), *(mutated(rng, whole) for _ in range(60))]:
        compare(text, options(rng))
    assert any(each is None for each in taken)


def test_a_long_table_keeps_every_digit_and_its_line_numbers(load):
    u, y = np.random.default_rng(0).normal(0, [[1e-12], [1e3]], (2, 3000)).tolist()
    rows = [f"{k},{u[k]:.40f},{y[k]!r}\n" for k in range(3000)]
    data = load("".join([HEADER, "\n", *rows]))
    assert (data.u.tolist(), data.y.tolist()) == (u, y)
    with pytest.raises(sid.DataError, match=r"line 3002.*backwards"):
        load("".join([HEADER, "\n", *rows, *rows]))
