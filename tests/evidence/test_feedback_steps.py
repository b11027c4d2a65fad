"""The steps of the test for feedback, against statsmodels and from both sides of each threshold."""

import numpy as np
import pytest
import scipy.stats
import statsmodels.api as sm
from numpy.testing import assert_allclose
from records import regulated

import sysidlib as sid
from sysidlib.evidence import feedback as steps
from sysidlib.evidence.lags import Lags, Regressed

LOOP = regulated(np.random.default_rng(0), "PI", 1.0, 400)
SIGNALS = np.array([LOOP.u, LOOP.y, np.roll(LOOP.y, -1) + sid.filtered_noise(400)])
U, Y, OTHER = range(3)


def ols(target, *terms, depth=12):
    """Each term is a signal, its first lag and its last."""
    k = np.arange(depth, 400)
    columns = [
        SIGNALS[row, k - lag] for row, first, last in terms for lag in range(first, last + 1)
    ]
    return sm.OLS(SIGNALS[target, k], np.column_stack([*columns, np.ones(len(k))])).fit()


def test_the_share_is_a_short_laws_gain_over_the_inputs_whole_past():
    alone, law = ols(U, (U, 1, 12), (OTHER, 0, 12)), ols(U, (U, 1, 4), (OTHER, 0, 4), (Y, 0, 4))
    assert steps._share(Lags(SIGNALS, 12)) == pytest.approx(1 - law.scale / alone.scale)


def test_the_push_is_the_clearest_running_sum_and_the_excitation_an_f_test():
    rest = (Y, 1, 4), (OTHER, 0, 4)
    plant, undriven = ols(Y, (U, 1, 4), *rest), ols(Y, (U, 4, 4), *rest)
    t_values = plant.t_test(np.tri(4, len(plant.params))).tvalue
    expected = max(t_values, key=abs), (undriven.ssr - plant.ssr) / plant.scale - 4
    assert_allclose(steps._push_and_excitation(Lags(SIGNALS, 12)), expected)


def test_an_input_that_mirrors_the_output_shows_no_push():
    assert steps._push_and_excitation(Lags(np.array([-LOOP.y, LOOP.y]), 3))[0] == 0


@pytest.mark.parametrize(("first", "sign"), [(0.6, 1), (0.4, -1)])
@pytest.mark.parametrize("lag", [0, 2])
def test_the_first_answer_is_at_least_half_as_clear_as_the_clearest(first, sign, lag):
    y, dither = np.random.default_rng(0).standard_normal((2, 4000))
    u = 0.1 * (first * np.roll(y, lag) - np.roll(y, lag + 1)) + 0.3 * dither
    assert steps._first_answer(Lags(np.array([u, y]), 3)) == sign


@pytest.mark.parametrize("added", [1, 3])
@pytest.mark.parametrize(("p_value", "is_significant"), [(0.99e-4, True), (1.01e-4, False)])
def test_help_is_significant_once_in_ten_thousand(added, p_value, is_significant):
    lags, larger = Lags(SIGNALS, 3), Regressed(0.01, 9, None, None)
    sse = 0.01 * (1 + scipy.stats.chi2.isf(p_value, added) / (397 - 9 - 1))
    assert (
        steps._is_significant(lags, Regressed(sse, 9 - added, None, None), larger) == is_significant
    )


@pytest.mark.parametrize(
    ("length", "depth"),
    [(38, None), (39, 3), (77, 3), (78, 6), (155, 6), (156, 12), (311, 12), (312, 24)],
)
def test_the_depth_leaves_six_rows_for_each_column(monkeypatch, length, depth):
    monkeypatch.setattr(steps, "_judge", lambda lags, *_: lags.depth)
    assert steps._follows_in(np.array([-LOOP.y, LOOP.y])[:, :length], 0, "u") == depth


@pytest.mark.parametrize(("moves", "held"), [(9, None), (10, True), (69, True), (70, False)])
def test_an_input_that_moves_at_under_70_percent_of_its_samples_is_held(monkeypatch, moves, held):
    monkeypatch.setattr(steps, "_judge", lambda *given: given[-1])
    u = np.r_[0.1 * LOOP.y[np.minimum(np.arange(101), moves)], [np.nan] * 9]
    assert steps._follows_in(np.array([u, -u]), 0, "u") == held


def test_an_input_that_the_output_knows_nothing_of_is_cleared_at_a_glance(monkeypatch):
    monkeypatch.setattr(steps, "_judge", lambda *_: "judged")
    assert steps._follows_in(np.random.default_rng(0).standard_normal((2, 2000)), 0, "u") is None


@pytest.mark.parametrize(
    ("moves", "kicks"),
    [
        ({50: 10.1}, [50]),
        ({50: 9.9}, []),
        ({49: 5, 50: 15.1}, [50]),
        ({49: 5, 50: 14.9}, []),
        (dict.fromkeys([20, 40, 60], 20), [20, 40, 60]),
        (dict.fromkeys([20, 40, 60, 80], 20), []),
        (dict.fromkeys(range(60), 0) | {70: 20}, []),
    ],
)
@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_a_kick_is_rare_large_and_sudden(moves, kicks, unit):
    changes = np.ones(100)
    changes[list(moves)] = list(moves.values())
    assert steps._kicks(unit * np.cumsum(changes)).tolist() == kicks


@pytest.mark.parametrize(
    ("share", "push", "predicts", "held", "loop"),
    [
        (0.019, -9, True, False, None),
        (0.021, 0, True, False, False),
        (0.5, -9, False, False, None),
        (0.081, -3.1, True, True, True),
        (0.079, -3.1, True, True, False),
        (0.081, -2.9, True, False, False),
        (0.26, -1.6, True, False, True),
        (0.24, -1.6, True, False, False),
        (0.26, -1.4, True, False, False),
        (0.26, -1.6, True, True, False),
    ],
)
def test_a_weak_loop_must_oppose_the_plant(monkeypatch, share, push, predicts, held, loop):
    given = {"_share": share, "_push_and_excitation": (push, 0), "_is_significant": predicts}
    for name, value in (given | {"_first_answer": 1.0}).items():
        monkeypatch.setattr(steps, name, lambda *_, value=value: value)
    found = steps._judge(Lags(np.random.default_rng(0).normal(size=(2, 200)), 3), 0, "u", held)
    assert (found and found.loop) == loop


@pytest.mark.parametrize(("dither", "loop"), [(0.7, True), (0.95, False)])
def test_a_late_law_that_explains_most_is_a_loop_by_itself(dither, loop):
    y, e = np.random.default_rng(0).standard_normal((2, 4000))
    (found,) = steps.feedback(sid.Data(u=1e9 + np.roll(y, 2) + dither * e, y=y))
    assert found.loop == loop


@pytest.mark.parametrize(("share", "words"), [(0.984, "98%"), (0.996, "over 99%")])
def test_a_share_is_never_printed_as_all(share, words):
    assert f"explains {words} of" in steps.Feedback(0, "u", share, True, False, True, 1).evidence
