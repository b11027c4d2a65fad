import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import sysidlib as sid


def test_lists_counts_and_columns_give_the_same_record():
    counts = np.array([[200], [100], [250]], dtype=np.uint8)
    data = sid.Data(u=counts, y=[1, 2, 3])
    assert_array_equal(np.diff(data.u), [-100, 150])
    assert data.u.shape == data.y.shape == (3,)


def test_pandas_brings_names_and_missing_values():
    frame = pd.DataFrame({"p": [1, 2], "q": pd.array([3, None], dtype="Int64"), "t": [5.0, 6.0]})
    data = sid.Data(u=frame[["p", "q"]], y=frame["t"])
    assert (data.input_names, data.output_name) == (("p", "q"), "t")
    assert_array_equal(data.missing, [False, True])


def test_a_masked_value_is_missing():
    assert sid.Data(u=[1, 2], y=np.ma.array([1, 9], mask=[0, 1])).missing.tolist() == [False, True]


def test_a_record_is_its_own_copy():
    u = np.arange(3.0)
    data = sid.Data(u=u, y=u)
    u[0] = 9
    assert data.u[0] == data.y[0] == 0
    with pytest.raises(ValueError, match="read-only"):
        data.y[0] = 1


def test_slices_keep_their_time():
    data = sid.Data(u=range(10), y=range(10), dt=0.5)
    assert_array_equal(data[4::2].time, [2, 3, 4])
    assert [len(part) for part in data.split(0.7)] == [7, 3]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"u": [1, 2], "y": [1, 2, 3]}, "same length.*2.*3"),
        ({"u": [1, np.inf], "y": [1, 2]}, r"u\[1\] is infinite"),
        ({"u": [1, 2], "y": ["a", "b"]}, "y must be an array of real numbers"),
        ({"u": [1j, 2], "y": [1, 2]}, "complex"),
        ({"u": [1, 2], "y": [[1, 2], [3, 4]]}, "one column"),
        ({"u": [1], "y": [1], "dt": np.timedelta64(1, "ms")}, "dt must be a finite number"),
        ({"u": pd.Series([1, 2])[::-1], "y": pd.Series([1, 2])}, "different pandas indexes"),
        ({"u": range(4), "y": pd.Series(1, pd.to_timedelta([0, 1, 3, 4], "s"))}, "gaps"),
        ({"u": [], "y": []}, "empty"),
        ({"u": [1], "y": [1], "dt": 0}, "dt must be positive"),
    ],
)
def test_bad_records_name_the_cause(arguments, cause):
    with pytest.raises(sid.DataError, match=cause):
        sid.Data(**arguments)


FRAME = pd.DataFrame({"u": np.arange(40.0), "y": np.arange(40.0) ** 2})


@pytest.mark.parametrize(
    ("index", "dt", "t0", "unit"),
    [
        (pd.RangeIndex(100, 140), 1, 0, None),
        (pd.RangeIndex(0, 400, 10), 1, 0, None),
        (2 + 0.25 * np.arange(40), 0.25, 2, None),
        (pd.date_range("2024", periods=40, freq="100ms", tz="UTC"), 0.1, 0, "s"),
        (pd.to_timedelta(1 + np.arange(40), "min"), 60, 60, "s"),
    ],
)
def test_an_index_gives_the_gaps_and_the_time(index, dt, t0, unit):
    frame = FRAME.set_axis(index).drop(pd.Index(index)[[5, 20, 21]])
    data = sid.Data(u=frame.u, y=frame.y)
    assert np.flatnonzero(data.missing).tolist() == [5, 20, 21]
    assert_array_equal(data.y[~data.missing], frame.y)
    assert (data.dt, data.t0, data.time_unit) == (dt, t0, unit)
    stated = sid.Data(u=frame.u, y=frame.y, dt=1.0, t0=7)
    assert (stated.dt, stated.t0, stated.time_unit) == (1, 7, None)


def test_a_filter_that_keeps_few_rows_leaves_gaps():
    frame = FRAME.iloc[[0, 1, 4, 7, 10, 13]]
    assert np.flatnonzero(~sid.Data(u=frame.u, y=frame.y).missing).tolist() == [0, 1, 4, 7, 10, 13]


@pytest.mark.parametrize("frame", [pd.concat([FRAME, FRAME]), FRAME.set_axis(FRAME.u**1.5)])
def test_an_index_that_fits_no_grid_warns(frame):
    with pytest.warns(sid.IdentifiabilityWarning, match="uneven or out of order"):
        assert len(sid.Data(u=frame.u, y=frame.y)) == len(frame)


def indexed(index):
    frame = FRAME[: len(index)].set_axis(index)
    return sid.Data(u=frame.u, y=frame.y)


@pytest.mark.parametrize(("index", "dt"), [([2.0], 1), ([2.0, 2.5], 0.5), (["a", "b", "c"], 1)])
def test_it_takes_two_numbers_to_give_an_interval(index, dt):
    assert (len(indexed(index)), indexed(index).dt) == (len(index), dt)


def test_a_quarter_of_a_clocks_steps_may_be_gaps():
    assert len(indexed(pd.to_timedelta([0, 1, 2, 3, 5], "s"))) == 6


@pytest.mark.parametrize("index", [[0, 2, 5, 7], [0, 1, 2, 2.2, 3.2, 4.5], [0, 1, 2, 10**6]])
def test_steps_must_be_whole_intervals_and_not_too_many(index):
    with pytest.warns(sid.IdentifiabilityWarning, match="uneven"):
        indexed(index)


def test_a_row_count_with_a_step_of_one_has_that_interval():
    assert len(indexed([0, 10, 20, 31, 32])) == 33
    assert indexed([7, 8]).t0 == 0
