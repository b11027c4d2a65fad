"""Uneven time, and an input in a file of its own."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sysidlib as sid
from sysidlib.files.resampling import Signal, _at

UNEVEN = 3 + np.cumsum(np.random.default_rng(0).uniform(0.02, 0.38, 500))


@pytest.fixture
def file(tmp_path):
    def file(name="log.csv", **columns):
        pd.DataFrame(columns).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return file


def test_the_output_is_interpolated_and_the_input_is_held(file):
    path = file(t=UNEVEN, u=np.arange(500), y=2 * UNEVEN + 1)
    with pytest.raises(sid.DataError, match="resample=True"):
        sid.read(path, u="u", y="y", time="t")
    data = sid.read(path, u="u", y="y", time="t", resample=True)
    assert data.dt == pytest.approx(np.diff(UNEVEN).mean(), rel=3e-4)
    assert data.t0 == UNEVEN[0]
    assert 0 <= UNEVEN[-1] - data.time[-1] < data.dt
    assert_allclose(data.y, 2 * data.time + 1)
    assert_array_equal(data.u, [np.sum(t + 1e-3 * data.dt >= UNEVEN) - 1 for t in data.time])
    data = sid.read(path, u="u", y="y", time="t", resample=0.25, hold=False)
    assert data.dt == 0.25
    assert_allclose(data.u, np.interp(data.time, UNEVEN, np.arange(500)))


def test_an_even_record_stays_as_it_is_and_a_pause_stays_empty(file):
    t = np.r_[0:100, 105:200, 230:300] / 10
    data = sid.read(file(t=t, u=np.cos(t), y=t**2), u="u", y="y", time="t", resample=0.1)
    assert_array_equal(np.flatnonzero(data.missing), range(200, 230))
    assert_allclose(data.u[np.rint(10 * t).astype(int)], np.cos(t))
    assert_allclose(data.y[np.rint(10 * t).astype(int)], t**2)


def test_an_output_that_is_sampled_less_often(file):
    k = np.arange(100)
    data = sid.read(
        file(t=k, u=k, y=np.where(k % 5 == 2, -k, np.nan)), u="u", y="y", time="t", resample=True
    )
    assert_array_equal([data.time, data.u, -data.y], [k[2::5]] * 3)


def test_a_step_at_a_doubled_first_instant_survives(file):
    data = sid.read(
        file(t=[0, 0, 1, 2, 3], u=[0, 5, 5, 5, 5], y=range(5)), u="u", y="y", time="t", resample=1
    )
    assert (data.t0, data.u.tolist()) == (-1, [0, 5, 5, 5, 5])


def test_an_input_with_its_own_clock_and_unit(file):
    output = file(**{"t (s)": np.arange(100.0), "y": np.arange(100.0)})
    ms = np.arange(4500, 80_000, 300)
    inputs = file("in.csv", time_ms=ms, a=ms / 1000, b=-ms / 1000)
    options = {
        "u": ["a", "b"],
        "y": "y",
        "time": "t",
        "input_file": inputs,
        "input_time": "time_ms",
    }
    data = sid.read(output, **options, resample=True, hold=False)
    assert (data.t0, len(data), data.time_unit, data.input_names) == (5, 75, "s", ("a", "b"))
    assert_allclose([data.y, data.u[:, 0], -data.u[:, 1]], [data.time] * 3)
    with pytest.raises(sid.DataError, match=r"same samples.*resample=True"):
        sid.read(output, **options)


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%H:%M:%S"])
def test_a_list_of_changes_holds_to_the_end(file, form):
    def stamps(seconds):
        return (pd.Timestamp("2024-03-14 09:00") + pd.to_timedelta(seconds, "s")).strftime(form)

    output = file(t=stamps(range(100)), y=range(100))
    changes = file("in.csv", t=stamps([-60, 10, 30]), u=[1, 5, 2])
    data = sid.read(output, u="u", y="y", time="t", input_file=changes, resample=True)
    assert_array_equal(data.u, np.repeat([1, 5, 2], [10, 20, 70]))
    assert_array_equal(data.y, range(100))


def test_two_files_with_the_same_rows_need_no_resampling(file):
    output, inputs = file(t=[0, 2, 4], y=[1, 2, 3]), file("in.csv", t=[0, 2, 4], u=[7, 8, 9])
    for time, dt in (("t", 2), (None, 1)):
        data = sid.read(output, u=1, y=1, time=time, input_file=inputs)
        assert (data.u.tolist(), data.y.tolist(), data.dt) == ([7, 8, 9], [1, 2, 3], dt)


@pytest.mark.parametrize(
    ("times", "options", "cause"),
    [
        ([50, 51, 52], {}, "share less than one interval.*'u' from 50 to 52"),
        (["10:00:00", "10:00:01", "10:00:02"], {}, "are clock times and.*are numbers"),
        ([0, 2, 1], {}, "line 4.*backwards"),
        ([0, 1, 2], {"resample": 1e-9}, "far more samples"),
        ([0, 1, 2], {"resample": -1}, "resample must"),
        ([0, 1, 2], {"time": None}, "Give time"),
        ([0, 1, 2], {"time": None, "resample": False}, "same samples"),
        ([0, 1, 2], {"input_file": None, "input_time": "t"}, "Give that too"),
    ],
)
def test_what_cannot_be_lined_up(file, times, options, cause):
    given = {"time": "t", "input_file": file("in.csv", t=times, u=[1, 2, 3]), "resample": True}
    with pytest.raises(sid.DataError, match=cause):
        sid.read(file(t=range(9), y=range(9)), u="u", y="y", **given | options)


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_a_pause_is_empty_but_for_its_first_instant_and_the_last_value_lasts(unit):
    times = unit * np.r_[np.arange(10), 50]
    signal = Signal("u", times, np.arange(11.0))
    grid = unit * np.array([-1, 9.0009, 9.0011, 50.5])
    assert_array_equal(_at(grid, unit, signal, hold=True, lasts=False), [0, 9, np.nan, 10])
    assert_array_equal(_at(grid, unit, signal, hold=True, lasts=True), [0, 9, 9, 10])


@pytest.mark.parametrize(
    ("content", "cause"),
    [("0,1,1\n1,2,\n", "two different"), ("0,1,\n,1,5\n1,2,\n", "no values that")],
)
@pytest.mark.filterwarnings("ignore::sysidlib.MissingDataWarning")
def test_an_output_needs_two_values_with_a_time(load, content, cause):
    with pytest.raises(sid.DataError, match=cause):
        load("t,Wärme,y\n" + content, resample=True)


def test_a_late_start_does_not_count_as_samples(load):
    assert len(load("t,Wärme,y\n1000000,1,1\n1000002,2,3\n", resample=1)) == 3
