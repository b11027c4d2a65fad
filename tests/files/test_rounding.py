"""Whether a clock is only coarse, from both sides of each rule."""

import numpy as np
import pytest
import scipy.stats

from sysidlib.files import rounding, timing
from sysidlib.files.columns import Column

CLOCK = Column("t", np.empty(0), lambda row: f"In row {row}", 0)


def marks(length, places):
    return np.isin(np.arange(length), places)


@pytest.mark.parametrize(("longs", "is_coarse"), [(4, False), (5, True)])
@pytest.mark.parametrize("tick", [0.01, 10.0])
def test_it_takes_five_long_steps(longs, is_coarse, tick):
    steps = tick * (1 + marks(10 * longs, 5 + 10 * np.arange(longs)))
    found = rounding.rounded_steps(steps)
    assert (found and (found[0].all(), found[1])) == ((True, tick) if is_coarse else None)


@pytest.mark.parametrize(
    ("pauses", "is_coarse"), [([7] * 2, True), ([7] * 3, False), ([6.7], False)]
)
@pytest.mark.parametrize("tick", [0.01, 10.0])
def test_pauses_are_rare_and_long(pauses, is_coarse, tick):
    # The mean step is 4.2, of which 1.65 times is 6.93.
    steps = np.r_[np.tile([4, 4, 5, 4, 4], 20)[len(pauses) :], pauses]
    assert (rounding.rounded_steps(tick * steps) is not None) == is_coarse


@pytest.mark.parametrize(
    ("slips", "by_turns"),
    [([0, 2] * 3, True), ([0, 2, 0, 2, 0], False), ([0, 2, 2, 0, 2, 0], False)],
)
def test_a_loop_on_the_tick_slips_three_times_each_way_by_turns(slips, by_turns):
    assert rounding._slips_on_the_tick(np.r_[1.0, 1, slips, 1]) == by_turns


def test_one_steady_rate_keeps_the_ticks_within_rounding_of_a_line():
    k = np.arange(200)
    assert rounding._on_one_line(np.diff(np.round(0.37 * k)) > 0)
    assert not rounding._on_one_line(np.diff(np.round(0.37 * k + 1e-4 * k**2)) > 0)


@pytest.mark.parametrize(
    ("first", "after", "is_even"), [(20, 20, True), (21, 20, False), (20, 21, False)]
)
def test_even_marks_reach_both_ends(first, after, is_even):
    places = first + 10 * np.arange(8)
    assert rounding._evenly_spaced(marks(places[-1] + after, places)) == is_even


@pytest.mark.parametrize("count", [6, 200])
@pytest.mark.parametrize(("share", "is_even"), [(0.97, True), (1.03, False)])
def test_even_marks_scatter_far_less_than_random_ones(count, share, is_even):
    limit = min(scipy.stats.chi2.ppf(1e-3, count - 1) / (count - 1), 0.4) * (1000**2 - 1000)
    turns = (-1) ** np.arange(count)
    places = np.cumsum([0, *np.round(1000 + turns * np.sqrt(share * limit) / turns.std(ddof=1))])
    assert rounding._evenly_spaced(marks(places[-1] + 1, places)) == is_even


@pytest.mark.parametrize(
    ("times", "mended"),
    [
        ([5, 5, 7], [3, 5, 7]),
        ([5, 5], [5, 5]),
        ([5, 5, 5, 7], [5, 5, 5, 7]),
        ([5, 5, 7, 7], [3, 5, 7, 7]),
    ],
)
def test_only_a_first_instant_that_is_doubled_is_moved_back(times, mended):
    assert timing.with_a_start_at_rest(np.array(times, float)).tolist() == mended


def test_the_usual_step_ignores_standstills_and_gaps():
    assert timing.usual_step(np.array([0, 0, 0, 0, 2, 2, 3, 9.0])) == pytest.approx(7 / 3)


def test_newest_first_may_stand_still_too():
    assert timing.rows_in_order(CLOCK, np.array([3.0, 2, 2, 1])).tolist() == [3, 2, 1, 0]


def test_an_interval_keeps_its_digits_on_a_late_clock():
    assert timing.even_grid(CLOCK, 2.0**50 + 0.25 * np.arange(1001)).dt == 0.25
