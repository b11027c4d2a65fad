"""The parts of a process model's search, each against its formula."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
import scipy.stats
from numpy.testing import assert_allclose

import sysidlib as sid
from sysidlib.estimators.prediction_error import process
from sysidlib.estimators.prediction_error.process_path import Form
from sysidlib.estimators.prediction_error.process_search import (
    ProcessProblem,
    Run,
    explained_at_each_delay,
)

N = 100
WHITE = sid.prbs(N, seed=3)
STEP = 1.0 * (np.arange(N) >= 10)
MOVES = np.array([sid.prbs(N, hold=5, seed=seed) for seed in (1, 2)])
MOVES -= MOVES[:, :1]
LAG, LAGS, PAIR = Form(1, False, False), Form(2, False, False), Form(2, True, False)


def problem(form, y, moves=MOVES[:1], delays=None):
    return ProcessProblem(form, [Run(y, moves)], False, delays)


@pytest.mark.parametrize(
    ("form", "shape", "denominator"),
    [
        (LAGS, [4, 2], [8, 6, 1]),
        (PAIR, [0.5, 0.2], [4, 0.8, 1]),
        (Form(2, True, True), [0.5, 0.2], [4, 0.8, 1, 0]),
    ],
)
def test_a_paths_response_is_scipys(form, shape, denominator):
    _, expected = scipy.signal.step(([1], denominator), T=np.arange(20.0))
    assert_allclose(form.response(np.array(shape), 0, np.ones(20)), expected, atol=1e-10)
    assert not form.response(np.array(shape), 20, np.ones(20)).any()


def test_what_each_delay_explains_is_a_regressions_gain():
    y, response = 1e9 + WHITE + MOVES[0], 1e3 * MOVES[0]
    for delay, explained in enumerate(explained_at_each_delay(y, response)[:60]):
        late = np.r_[np.zeros(delay), response][:N]
        assert explained == pytest.approx(N * y.var() * np.corrcoef(y, late)[0, 1] ** 2, abs=1e-4)


@pytest.mark.parametrize(("delay", "is_found"), [(7, True), (50, True), (51, False)])
def test_the_scan_tries_delays_up_to_half_the_record(delay, is_found):
    u = WHITE[None] - WHITE[0]
    y = LAG.response(np.array([0.5]), delay, u[0])
    assert (delay in [row[-1] for row in problem(LAG, y, u)._scan(0, y)]) == is_found


def test_the_scans_shapes_and_the_searchs_bounds():
    assert_allclose(np.exp(problem(LAG, WHITE)._shapes).ravel(), np.geomspace(0.5, N, 8))
    slow, quick = np.exp(problem(LAGS, WHITE)._shapes).T
    assert_allclose(quick / slow, [0.1, 0.5] * 8)
    omega, zeta = np.exp(problem(PAIR, WHITE)._shapes).T
    assert_allclose([omega, zeta], [np.geomspace(1 / N, 2, 26).repeat(2), [0.08, 0.5] * 26])
    assert_allclose(np.exp(problem(LAG, WHITE).bounds)[:, 0], [0.02, 100 * N])
    low, high = np.exp(problem(PAIR, WHITE).bounds)[:, :2]
    assert_allclose([low, high], [[1 / (100 * N), 1e-4], [np.pi, 20]])


@pytest.mark.parametrize(
    ("index", "sweep", "left"), [(0, 0, [1, 1]), (1, 0, [0, 1]), (0, 1, [1, 0])]
)
def test_an_input_is_scanned_on_what_the_known_ones_leave(index, sweep, left):
    parts = [2 * LAGS.response(np.array([5, 2]), 3, u) for u in MOVES]
    point = np.tile([np.log(5), np.log(2), 3], (2, 1))
    found = problem(LAGS, sum(parts), MOVES)._left_by_the_others(point, index, sweep)
    assert_allclose(found, np.dot(left, parts), atol=1e-9)


def test_with_nothing_to_search_the_start_is_the_answer():
    known = problem(Form(0, False, True), WHITE, delays=np.array([2.0]))
    point, converged = known.descend(np.array([[2.0]]))
    assert (point.tolist(), converged) == ([[2]], True)


@pytest.mark.parametrize(
    ("delay", "crossings", "delays", "is_checked"),
    [(5.1, 3, None, True), (4.9, 3, None, False), (9, 2, None, False), (9, 3, [9], False)],
)
def test_a_long_delay_under_a_periodic_input_is_tried_from_none(
    monkeypatch, delay, crossings, delays, is_checked
):
    starts = []

    def descend(_, start):
        starts.append(start[0, -1])
        return np.array([[0.0, delay]]), True

    monkeypatch.setattr(ProcessProblem, "descend", descend)
    u = np.repeat([0, 1, 0, crossings - 2.0], N // 4)
    problem(LAG, LAG.response(np.ones(1), 9, u), u[None], delays).best()
    assert (starts[-1] == 0) == is_checked


@pytest.mark.filterwarnings("ignore::sysidlib.IdentifiabilityWarning")
@pytest.mark.parametrize(
    ("form", "shape", "shown"),
    [(LAGS, [2, 8], [4, 1]), (PAIR, [0.5, 0.2], [0.5 / (2 * np.pi * 0.5), 0.2])],
)
def test_a_point_of_the_search_in_the_records_units(form, shape, shown):
    y = 7 + sum(
        gain * form.response(np.array(shape), 3, u) for gain, u in zip([2, -1], MOVES, strict=True)
    )
    solution = process._Solution(
        problem(form, y, MOVES), np.tile([*np.log(shape), 3], (2, 1)), True
    )
    fit = process._result(solution, sid.Data(u=MOVES.T, y=y, dt=0.5))
    assert_allclose(fit.theta, [2, *shown, 1.5, -1, *shown, 1.5, 7])
    assert (fit.names[0], fit.names[4]) == ("u1.gain", "u2.gain")


def given(theta, stderr, *, inputs=1, resonant=False, converged=True):
    cov = None if stderr is None else np.diag(np.square([*np.ravel(stderr), 1.0]))
    return sid.ProcessFit(
        theta=np.array([*np.ravel(theta), 0.0]), names=(), method="", cov=cov, converged=converged,
        lags=2, resonant=resonant, integrator=False, initial="rest", rest_input=np.zeros(inputs),
    )  # fmt: skip


def test_each_reading_has_its_own_standard_error():
    fit = given([2, 8, 4, 1], [0.1, 0.2, 0.3, 0.4])
    assert_allclose([fit.gain_stderr, *fit.time_constants_stderr, fit.delay_stderr], fit.stderr[:4])
    both = given([[2, 8, 4, 1]] * 2, np.arange(1, 9), inputs=2)
    assert both.time_constants_stderr.tolist() == [[2, 3], [6, 7]]
    # A product's relative errors add in squares.
    pairs = given([[2, 1, 0.5, 0]] * 2, [[9, 0.03, 0.02, 9]] * 2, inputs=2, resonant=True)
    assert_allclose(pairs.time_constants_stderr, [[0.05 / np.pi]] * 2)
    assert given([2, 8, 4, 1], None).time_constants_stderr is None


SURE = [2, 8, 4, 1], [0.1] * 4


@pytest.mark.parametrize(
    ("fit", "words"),
    [
        (given(*SURE), ""),
        (given([2, 8, 4, 0], [0.66, 2.6, 1.3, 9]), ""),
        (given([2, 8, 4, 1], [0.67, 0.1, 0.1, 0.1]), "no clear effect of the input"),
        (given([0, 8, 4, 1], [0, 0.1, 0.1, 0.1]), "no clear effect of the input"),
        (given([1, 8, 4, 1], [0, 0.1, 0.1, 0.1]), ""),
        (given([SURE[0]] * 2, [SURE[1], [1, 0, 0, 0]], inputs=2), "no clear effect of input 2"),
        (given([2, 8, 4, 1], [0.1, 2.7, 0.1, 0.1]), "every time constant"),
        (given([2, 8, 4, 1], [0.1, 0.1, 1.4, 0.1]), "every time constant"),
        (given([2, 51, 4, 1], [1, 0.1, 0.1, 0.1]), "does not settle"),
        (given([99, 50, 4, 99], [99, 0.1, 0.1, 0.1]), "no clear effect"),
        (given([2, 51, 4, 1], [1, 0.1, 0.1, 0.1], resonant=True), "no clear effect"),
        (given([2, 51, 4, 1], [0.1] * 4), ""),
        (given(*SURE, converged=False), "did not converge"),
    ],
)
def test_doubts_of_a_record_that_lasts_50(recwarn, fit, words):
    notes = process._doubts(fit, 50)
    assert [str(each.message) for each in recwarn] == list(notes)
    assert [words in note for note in notes] == ([True] if words else [])


@pytest.mark.parametrize(
    ("before", "p_value", "moves"), [(5, 1e-9, None), (6, 0.9e-3, True), (6, 1.1e-3, False)]
)
def test_a_trend_before_the_step(before, p_value, moves):
    # The scatter is at right angles to the line, so the slope's t is known.
    k, scatter = np.arange(6) - 2.5, np.array([1, -1, 0, 0, -1, 1])
    y = np.r_[scatter + k * scipy.stats.t.isf(p_value / 2, 4) / np.linalg.norm(k), np.zeros(9)]
    assert process._moves_unbidden(Run(y, 1.0 * (np.arange(15) >= before)[None])) is moves


SLOW = np.sqrt(2) * np.sin(2 * np.pi * np.arange(N) / N)
TREND = STEP + 0.01 * np.arange(N)


@pytest.mark.parametrize(
    ("y", "u", "left", "at_rest", "moving", "is_moving"),
    [
        (WHITE, MOVES[0], WHITE, 1.305, 1, True),
        (WHITE, MOVES[0], WHITE, 1.295, 1, False),
        (WHITE, MOVES[0], SLOW, 2.01, 1, True),
        (WHITE, MOVES[0], SLOW, 1.99, 1, False),
        (TREND, STEP, WHITE, 1, 0.949, True),
        (TREND, STEP, WHITE, 1, 0.951, False),
        (STEP, STEP, WHITE, (0.051 * STEP.std()) ** 2, 0, True),
        (STEP, STEP, WHITE, (0.049 * STEP.std()) ** 2, 0, False),
        (100 * WHITE, MOVES[0], WHITE, 1.1e-10, 0, True),
        (100 * WHITE, MOVES[0], WHITE, 0.9e-10, 0, False),
    ],
)
def test_when_a_first_state_is_worth_it(monkeypatch, y, u, left, at_rest, moving, is_moving):
    """`at_rest` and `moving` are the two fits' residual variances."""
    scans = []

    def regress(self, _):
        return None, np.sqrt(moving if self.in_motion else at_rest) * left

    def best(self, also=()):
        scans.append(self.in_motion)
        return None, True

    monkeypatch.setattr(ProcessProblem, "regress", regress)
    monkeypatch.setattr(ProcessProblem, "best", best)
    monkeypatch.setattr(ProcessProblem, "descend", lambda *_: (None, True))
    assert process._solve(problem(LAG, y, u[None]), True).problem.in_motion == is_moving
    # Only slow residuals are worth a second scan.
    assert any(scans) == (left is SLOW)


def test_a_missing_input_holds_the_last_or_else_the_first():
    record = sid.Data(u=[np.nan, 1, np.nan, 2], y=range(4))
    assert process._held(record).tolist() == [[1, 1, 1, 2]]


def test_forms_and_delays_that_are_asked_for():
    assert process._checked_form(1, True, False) == process._checked_form(2, True, False) == PAIR
    assert process._checked_form(0, False, True) == replace(LAG, lags=0, integrator=True)
    for arguments in [(0, True, True), (3, True, False), (-1, False, True)]:
        with pytest.raises(sid.DataError, match="lags"):
            process._checked_form(*arguments)
    assert process._checked_delays(0, 3).tolist() == [0, 0, 0]
    with pytest.raises(sid.DataError, match="one for each of 3"):
        process._checked_delays([1, 2], 3)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_five_unknowns_need_six_samples():
    record = sid.Data(u=[0, 1, 1, 1, 1, 1], y=[0, 0, 0.5, 0.75, 0.87, 0.94])
    assert sid.process_model(record, initial="rest", delay=0).rows == 6
    with pytest.raises(sid.DataError, match="Too few"):
        sid.process_model(record[:5], initial="rest", delay=0)
