"""Small tables on which one rule of the layout decides."""

import numpy as np
import pytest
from files.table import BODY, HEADER, assert_clean

import sysidlib as sid
from sysidlib.files import shape, table, text

BY_PLACE = {"u": 1, "y": 2, "time": 0}


def test_header_true_takes_a_first_row_of_numbers_if_a_row_is_left(load):
    assert_clean(load("7,8,9\n" + BODY, header=True, **BY_PLACE))
    assert load("7,8,9\n1,2,3\n", header=True, u=1, y=2, time=None).y.tolist() == [3]


def test_a_name_alone_on_a_line_is_no_header_but_two_may_be(load):
    with pytest.raises(sid.DataError, match="no column 'y'"):
        load("y\n" + BODY, u=1, time=0)
    with pytest.raises(sid.DataError, match="has 2 names, but the rows have 4"):
        load("u,y\n" + BODY.replace("\n", ",5\n"), u="u", time=None)


def test_names_outrank_units_that_have_the_same_words(load):
    assert load("time,V,heat\ns,V,K\n" + BODY, u="V", y=2, time=0).output_name == "heat (K)"


def test_over_a_row_of_units_the_nearest_names_are_taken(load):
    assert load(f"a,b,c\n{HEADER}\ns,V,K\n{BODY}", **BY_PLACE).output_name == "y (K)"


def test_numbers_in_a_comment_are_no_sample(load):
    assert_clean(load("# 1,2,3\n" + BODY, **BY_PLACE))


def test_a_comment_far_down_is_no_sample_either(load, monkeypatch):
    monkeypatch.setattr(table, "HEAD_ROWS", 12)
    assert_clean(load(f"{HEADER}\n{BODY}".replace("\n10.0,", "\n# 1,2,3\n10.0,")))


@pytest.mark.parametrize(
    ("rows", "width", "numeric"),
    [
        (["1,2,3,4"] * 4 + ["1,2,3"] + ["1,x"] * 3, 4, [0, 1, 2]),
        (["1", "1", "1,2,x", "1,2,x,x", "1,2"], 2, [0, 1]),
    ],
)
def test_a_column_holds_values_if_most_rows_have_one(rows, width, numeric):
    assert shape.find_shape(list(text.split(enumerate(rows), ","))) == shape.Shape(width, numeric)


@pytest.mark.parametrize(
    ("ending", "length"), [("\n\n15,,", 30), ("\n15,,", 31), ("\n\n15,1,", 31)]
)
def test_one_value_apart_from_the_table_is_a_stray(load, recwarn, ending, length):
    assert len(load(f"{HEADER}\n{BODY.rstrip()}{ending}\n")) == length
    assert bool(recwarn) == (length == 30)


def test_a_time_in_words_is_quoted_from_its_first_row(load):
    with pytest.raises(sid.DataError, match="line 2, column 't': 'noon' is no kind of time"):
        load("Wärme,y,t\n1,2,noon\n2,1,one\n3,3,7\n")
    with pytest.raises(sid.DataError, match="'noon' is not a finite number"):
        load("k,Wärme,y\n0,noon,2\n1,one,1\n", time=None)


def test_a_separator_may_be_given(load):
    assert_clean(load(f"{HEADER}\n{BODY}".replace(",", "~"), sep="~"))


@pytest.mark.parametrize("options", [{"resample": True}, {"input_time": "t", "input_file": "x"}])
def test_resampling_needs_a_time(load, options):
    with pytest.raises(sid.DataError, match="Give time"):
        load(f"{HEADER}\n{BODY}", time=None, **options)


def test_an_empty_time_column_starts_a_stated_interval_at_zero(load):
    data = load("Ts,0.5\nt,Wärme,y\n,1,2\n,2,3\n")
    assert (data.t0, data.dt) == (0, 0.5)


@pytest.mark.parametrize(("own", "scale"), [("t (s)", 1e-3), ("t", 1)])
def test_the_inputs_times_are_put_in_the_outputs_unit(load, tmp_path, own, scale):
    rows = "".join(f"{scale * 10 * k:g},{k}\n" for k in range(4))
    (tmp_path / "u.csv").write_text(f"{own},u\n{rows}")
    data = load("t (ms),y\n0,1\n10,2\n20,1\n30,3\n", u="u", input_file=tmp_path / "u.csv")
    assert np.array_equal(data.u, range(4))
