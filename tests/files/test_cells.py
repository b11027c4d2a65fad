"""Cells, lines and encodings, each rule from both sides."""

import numpy as np
import pytest
from files.table import CLEAN, HEADER, Y, assert_clean, lines

import sysidlib as sid
from sysidlib.files import text
from sysidlib.files.cells import is_stamp
from sysidlib.files.columns import position, unit_in


@pytest.mark.parametrize(
    ("name", "unit"),
    [("t (s)", "s"), ("t[ ms ]", "ms"), ("F / N", "N"), ("m[0]", None), ("a/b", None)],
)
def test_the_unit_in_a_name(name, unit):
    assert unit_in(name) == unit


def test_positions_count_from_either_end():
    assert [position(key, "abc") for key in (-3, -1, 0, 2)] == [0, 2, 0, 2]
    for key in (-4, 3):
        with pytest.raises(sid.DataError, match="no column"):
            position(key, "abc")


def test_a_long_listing_and_a_long_cell_are_cut(load):
    with pytest.raises(sid.DataError, match=r"59: 'x{80}'\.$"):
        position("y", ["x" * 99] * 99)
    with pytest.raises(sid.DataError, match=r": '1x{39}' is not"):
        load(f"{CLEAN}15,1,1{'x' * 99}\n16,1,1\n")


def test_a_stamp_has_fewer_than_fifty_characters():
    assert [is_stamp("10:00:00".rjust(length, "x")) for length in (49, 50)] == [True, False]


def test_pythons_own_spelling_of_a_number_is_none(load):
    with pytest.raises(sid.DataError, match="'1_000' is not"):
        load(f"{CLEAN}15,1,1_000\n16,1,1\n")


def test_a_point_is_no_number_where_the_comma_is_the_mark(load):
    with pytest.raises(sid.DataError, match="with ',' as its decimal mark"):
        load("t;Wärme;y\n0;1;1.5\n1;2;2.5\n", decimal=",")


def test_a_column_of_stamps_is_no_signal(load):
    with pytest.raises(sid.DataError, match="line 2, column 'y': '10:00:00' is not a number"):
        load("t,Wärme,y\n0,1,10:00:00\n1,2,10:00:01\n2,1,10:00:02\n")


@pytest.mark.parametrize("mark", ["9.9E37", "-9.9E37", "9.91E37", "-9.91E37"])
def test_each_mark_of_a_bench_instrument(load, mark):
    assert load(f"t,Wärme,y\n0,1,1\n1,2,{mark}\n2,1,3\n").missing.tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("others", "warns"),
    [([0], True), ([2**24 - 1], True), ([2**24], False), ([-1, 5], False), ([2**32 - 9], False)],
)
def test_wrapped_negatives_stand_among_small_positive_numbers(load, recwarn, others, warns):
    rows = "".join(f"{k},{k},{y}\n" for k, y in enumerate([2**32 - 2**24 + 1, *others]))
    load(f"{HEADER}\n{rows}")
    assert bool(recwarn) == warns


def test_only_a_guessed_code_page_is_said_to_be_one(load):
    with pytest.raises(sid.DataError, match="garbled"):
        load(CLEAN.encode("cp1252"), u="x")
    with pytest.raises(sid.DataError, match=r"'y'\.$"):
        load(CLEAN, u="x")


@pytest.mark.parametrize(("noise", "is_text"), [(3, True), (4, False)])
def test_text_may_have_a_few_control_characters(noise, is_text):
    content = (b"\x00" + b"\x01" * noise).ljust(100, b"1")
    if is_text:
        assert text.decode(content, None) == (content.decode(), False)
    else:
        with pytest.raises(sid.DataError, match="not text"):
            text.decode(content, None)


@pytest.mark.parametrize(
    ("even", "odd", "encoding"),
    [(10, 0, None), (11, 0, "utf-16-be"), (5, 25, None), (5, 26, "utf-16-le")],
)
def test_utf16_is_told_by_its_zeros(even, odd, encoding):
    start = np.ones((40, 2), np.uint8)
    start[:even, 0], start[:odd, 1] = 0, 0
    assert text._unmarked_utf16(start.tobytes()) == encoding


def test_json_needs_both_its_start_and_its_end(load):
    assert_clean(load('{"rig": 4}\n' + CLEAN))
    assert_clean(load(CLEAN + "[end]"))


@pytest.mark.parametrize(("whole", "is_cut"), [(24, False), (25, True)])
def test_it_takes_many_like_endings_to_call_a_line_cut(recwarn, whole, is_cut):
    start = "t,y\n" + "1,2.50\n" * whole
    assert text.without_a_cut_end(start + "1,2.5") == start + ("" if is_cut else "1,2.5")
    assert bool(recwarn) == is_cut


@pytest.mark.parametrize("size", [1, 2, 5])
def test_blocks_hold_whole_lines_and_lose_none(size):
    whole = "a\nbb\nccc\nd"
    assert "\n".join(text.blocks(whole, 0, len(whole), size)) == whole
    assert list(text.blocks("a\n", 0, 2, 1)) == ["a"]


def test_a_quoted_cell_may_run_over_some_lines():
    assert list(text.lines_of('a,"b' + "\nc" * 20 + '"\n1'))[1] == (22, "1")
    with pytest.raises(sid.DataError, match="Line 1 opens"):
        list(text.lines_of('a,"b' + "\nc" * 21 + '"\n1'))
    assert len(list(text.lines_of('pipe 3"\n"a;","\n"\n1'))) == 3


@pytest.mark.parametrize(
    ("line", "cells"),
    [
        ("1,2 # note", [["1", "2"]]),
        ("1,2 // note", [["1", "2"]]),
        ('1, "a,b"', [["1", "a,b"]]),
        ('"F" / N,"a,b"', [["F / N", "a,b"]]),
        (",", [[]]),
        ("#,", []),
        ("", []),
    ],
)
def test_a_line_as_cells(line, cells):
    assert [row.cells for row in text.split([(1, line)], ",")] == cells


@pytest.mark.parametrize(
    ("sample", "separator"),
    [(["1,5;2,5"], ";"), (["a,1"], ","), (["a b,1"], ","), (["a b 1;2"], ";"), (["a;1 2 3"], " ")],
)
def test_the_separator_that_gives_the_most_values(sample, separator):
    assert text.find_separator(list(enumerate(sample))) == separator


def test_labview_without_names_is_a_plain_table(load):
    assert_clean(load("LabVIEW Measurement\n" + CLEAN))


def test_each_labview_channel_may_have_its_own_time(load):
    head = "LabVIEW Measurement\nChannels\t2\nX_Value\tWärme\tX_Value\ty\n"
    content = head + lines("{t}\t{u}\t{k}\t{y}")
    assert_clean(load(content, time="X_Value"))
    with pytest.warns(sid.FileWarning, match="2 segments"):
        assert load(content + content.partition("\n")[2], time=None).y.tolist() == [*Y, *Y]
