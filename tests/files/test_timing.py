"""Each rule about time, from just inside it and just outside."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sysidlib as sid

K = np.arange(200)


@pytest.fixture
def load(tmp_path):
    def load(times, name="t", **options):
        path = tmp_path / "log.csv"
        path.write_text(
            f"{name};u;y\n" + "".join(f"{t};{k % 3};{k}\n" for k, t in enumerate(times))
        )
        return sid.read(path, u="u", y="y", time=0, **options)

    return load


@pytest.mark.parametrize(("step", "samples"), [(0.7, 1), (1.3, 1), (1.7, 2), (3.3, 3), (4.45, 4)])
def test_a_step_near_a_whole_number_of_intervals(load, step, samples):
    data = load(5 + np.r_[K[:100], 99 + step + K[:100]])
    assert_array_equal(np.flatnonzero(data.missing), range(100, 99 + samples))
    assert_array_equal(data.y[~data.missing], K)
    assert data.t0 == 5
    assert_allclose(data.dt, 1, rtol=0.003)


@pytest.mark.parametrize("step", [0.6, 1.4, 2.6, 3.4])
def test_a_few_steps_between_two_are_rounded_aloud_and_more_are_refused(load, step):
    def times(count):
        return np.cumsum(np.where((K % 30 == 10) & (30 * count > K), step, 1))

    with pytest.warns(sid.FileWarning, match=f"line 12.*step of {step} where.*are 3 such"):
        assert len(load(times(3))) == 200 + 3 * (round(step) - 1)
    with pytest.raises(sid.DataError, match=f"line 12.*step of {step} where"):
        load(np.cumsum(np.where(np.isin(K, [10, 17, 90, 99]), step, 1)))


def test_the_rate_may_move_by_five_percent(load):
    assert len(load(np.r_[K, 200 + 1.04 * K])) == 400
    with pytest.raises(sid.DataError, match="rate"):
        load(np.r_[K, 200 + 1.06 * K])


def test_a_quarter_of_the_steps_may_be_gaps(load):
    def times(gaps):
        return np.cumsum(
            np.r_[0, np.random.default_rng(0).permutation([2] * gaps + [1] * (200 - gaps))]
        )

    assert load(times(50)).missing.sum() == 50
    with pytest.raises(sid.DataError, match="rate"):
        load(times(51))
    assert load([0, 1, 2, 4, 5, 7, 8, 10, 11]).missing.sum() == 3


def test_a_long_pause_is_filled_up_to_a_limit(load):
    assert len(load(np.r_[K, 103_000 + K])) == 103_200
    with pytest.raises(sid.DataError, match=r"line 202.*jumps by 108801 samples"):
        load(np.r_[K, 109_000 + K])


def test_rows_without_a_time_are_counted(load):
    with pytest.warns(sid.MissingDataWarning, match="line 5.*: 2 rows without a time"):
        data = load(["" if k in (3, 50) else k for k in K])
    assert np.flatnonzero(data.missing).tolist() == [3, 50]


@pytest.mark.parametrize(
    ("stamps", "options", "dt"),
    [
        (["00:00:01", "00:00:03"], {}, 2),
        (["3/14/2024 09:58:30:000", "3/14/2024 09:58:30:500", "3/14/2024 09:58:31:000"], {}, 0.5),
        (["09:58:30:750", "09:58:31:000", "09:58:31:250"], {}, 0.25),
        (["Thu Mar 14 09:58:59 2024", "Thu Mar 14 09:59:00 2024"], {}, 1),
        (["00:58.5", "01:00.0", "01:01.5"], {}, 1.5),
        (["22:00:00", "23:00:00", "00:00:00", "01:00:00"], {}, 3600),
        (["01.02.2024", "02.02.2024", "03.02.2024"], {}, 86_400),
        (["02/01/2024", "02/02/2024", "02/03/2024"], {"dayfirst": False}, 86_400),
        (["30 Mar 2024", "31 Mar 2024", "1 Apr 2024"], {}, 86_400),
        (["March 30, 2024", "March 31, 2024", "April 1, 2024"], {}, 86_400),
        (["2024/02/01", "2024/02/02", "2024/02/03"], {}, 86_400),
        (["2024-02-01 11:59:59 AM", "2024-02-01 12:00:00 PM", "2024-02-01 12:00:01 PM"], {}, 1),
        (["2024-03-31T01:00:00+01:00", "2024-03-31T03:00:00+02:00", "2024-03-31T02:00Z"], {}, 3600),
    ],
)
def test_stamps_become_seconds(load, stamps, options, dt):
    data = load(stamps, **options)
    assert (len(data), data.dt, data.t0, data.time_unit) == (len(stamps), dt, 0, "s")


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (["noon", "one", "two"], "no kind of time.*give dt"),
        ([3, 3, 3], "two different times"),
        (["10:01", "10:02", "10:03"], "hours and minutes"),
        (["10:00:01", "10:00:02", "2024-01-01", "10:00:04"], "line 4.*not a time like the others"),
        (["10:00:01", "10:00:02", "09:00:03", "09:00:04"], "line 4.*backwards"),
        ([158, 159, 200, 201, 202], "without separators"),
    ],
)
def test_doubtful_times_name_the_cause(load, times, cause):
    with pytest.raises(sid.DataError, match=cause):
        load(times)


@pytest.mark.parametrize(
    "times", [[58, 59, 100, 101], [198, 199, 203, 204], [120, 121, 125, 126], [158.5, 159.5, 200.5]]
)
def test_plain_numbers_with_a_gap_are_no_clock(load, times):
    assert load(times).time[-1] == times[-1]


@pytest.mark.parametrize(
    ("name", "unit"), [("t [ms]", "ms"), ("time_min", "min"), ("time_stamp", None), ("s", None)]
)
def test_the_unit_comes_from_the_name(load, name, unit):
    assert load(K, name).time_unit == unit


def test_a_first_instant_that_is_logged_twice_keeps_both_rows(load):
    data = load(np.r_[0, K[:-1]] / 2)
    assert (data.t0, data.dt) == (-0.5, 0.5)
    assert_array_equal(data.y, K)


def test_of_two_rows_at_a_later_instant_the_second_holds(load):
    with pytest.warns(sid.FileWarning, match="line 52.*count as one sample"):
        assert_array_equal(load(np.r_[K[:50], K[49:-1]]).y, np.delete(K, 49))


@pytest.mark.parametrize("odd", [49, 50.5, 51, 0, 5000, 1e12])
def test_one_odd_stamp_is_put_between_its_neighbours(load, odd):
    with pytest.warns(sid.FileWarning, match="line 52.*halfway"):
        data = load(np.where(K == 50, odd, K))
    assert_array_equal([data.time, data.y], [K, K])


def test_a_first_stamp_that_has_lost_its_leading_digits(load):
    with pytest.warns(sid.MissingDataWarning, match="line 2.*1200 samples before"):
        assert_array_equal(load(np.r_[99, 1299 + K[:-1]]).y, K[1:])
    assert load(np.r_[0, 10 + K]).missing.sum() == 9


@pytest.mark.parametrize("period", [0.104, 0.31, 0.95, 1.02, 1.047, 1.3, 1.5, 1.9, 2.2, 5.05])
@pytest.mark.parametrize("seed", range(3))
def test_whole_seconds_of_a_loop_that_wanders_make_no_gaps(load, period, seed):
    steps = period * (1 + 0.013 * np.random.default_rng(seed).standard_normal(600))
    data = load(np.floor(np.cumsum(steps)))
    assert len(data) == 600
    assert data.dt == pytest.approx(period, rel=0.005)


def test_whole_seconds_with_a_pause(load):
    data = load(np.floor(1.047 * np.r_[:300, 340:600]))
    assert_allclose([data.missing.sum(), data.dt], [40, 1.047], atol=1, rtol=0)
    assert not data.missing[:300].any()


def test_whole_seconds_of_a_loop_that_runs_on_the_tick(load):
    assert_array_equal(load(np.floor(9 + K + np.random.default_rng(0).normal(0, 0.01, 200))).y, K)


def test_whole_seconds_do_not_hide_a_change_of_rate(load):
    with pytest.raises(sid.DataError, match="rate"):
        load(np.floor(np.r_[np.arange(0, 100, 0.1), np.arange(100, 225, 0.125)]))


@pytest.mark.parametrize("lost", [5, 8, 20, 60])
def test_samples_that_are_lost_at_random_are_gaps(load, lost):
    for seed in range(20):
        gone = np.random.default_rng(seed).choice(np.arange(1, 399), lost, replace=False)
        assert_array_equal(
            np.flatnonzero(load(np.delete(np.arange(400), gone)).missing), sorted(gone)
        )


@pytest.mark.parametrize(
    "form",
    [
        "{hours}:00:00",
        "{d} days {h:02}:00:00",
        "{d} day, {h}:00:00.5",
        "{d}d {h:02}:00:00",
        "{d}.{h:02}:00:00",
        "{d}:{h:02}:00:00",
    ],
)
def test_durations_of_many_days(load, form):
    data = load([form.format(hours=7 * k, d=7 * k // 24, h=7 * k % 24) for k in K])
    assert (len(data), data.dt, data.time_unit) == (200, 7 * 3600, "s")


@pytest.mark.parametrize(
    "stamps",
    [
        ["23:59:58", "23:59:59", "1 day, 0:00:00"],
        ["-1 days +23:59:59", "0 days 00:00:00", "0 days 00:00:01"],
        ["-00:00:01", "00:00:00", "00:00:01"],
        ["59:58.5", "59:59.5", "00:00.5"],
        ["00:00:01", "00:00:00", "23:59:59", "23:59:58"],
    ],
)
def test_a_clock_that_passes_its_zero(load, stamps):
    data = load(stamps)
    assert (len(data), data.dt) == (len(stamps), 1)


def test_a_counter_of_32_bits_may_wrap(load):
    data = load((2**32 - 50_000 + 1000 * K) % 2**32)
    assert (len(data), data.dt) == (200, 1000)


def test_a_counter_that_steps_back_by_less_has_not_wrapped(load):
    with pytest.raises(sid.DataError, match="backwards"):
        load(2**32 - np.r_[9, 8, 7, 10**9, 10**9 - 1])
    with pytest.raises(sid.DataError, match="backwards"):
        load(np.r_[2**32 - 2, 2**32 - 1, 2**32, 1, 2])


def test_a_fraction_that_is_left_out_is_zero(load):
    data = load(["14.03.2024 09:58:30", "14.03.2024 09:58:30.5", "14.03.2024 09:58:31"])
    assert (len(data), data.dt) == (3, 0.5)


def test_dates_with_a_hole_and_dates_that_could_be_either(load):
    with pytest.warns(sid.MissingDataWarning, match="without a time"):
        assert load(["2024-03-01", "", "2024-03-02"]).dt == 86_400
    with pytest.raises(sid.DataError, match=r"line 2.*day or the month first"):
        load(["02/01/2024", "02/02/2024", "02/03/2024"])
