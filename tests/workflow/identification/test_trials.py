"""How two models are weighed, against BIC and its like written out."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import difference_equation
from workflow.identification.stand_ins import MOVING, ONE_STEP, WHITE, N, of

import sysidlib as sid
from sysidlib.workflow.identification.trials import Call, Trial

REST = {"initial": "rest"}


def afresh(trial, *names):
    """Let it work these out itself."""
    for name in names:
        del vars(trial)[name]
    return trial


def replace_errors(trial, errors):
    vars(trial).update(run_errors=errors, prediction_errors=errors)
    return trial


def test_a_call_as_it_is_typed_and_made_robust():
    call = Call(sid.arx, (2, 1, (3, 4)), {"offset": "mean"})
    assert call.text("log") == 'sid.arx(log, 2, 1, (3, 4), offset="mean")'
    assert call.robust().text() == 'sid.armax(data, 2, 1, 0, (3, 4), offset="mean", loss="robust")'
    assert Call(sid.frisch, (1, 1, 1)).robust() is None


def test_a_fit_that_fails_or_stops_short_is_no_trial():
    fit = sid.arx(MOVING, 1, 1)
    assert Trial.of(Call(lambda _: fit), MOVING).model is fit.model
    assert Trial.of(Call(lambda _: replace(fit, converged=False)), MOVING) is None
    assert Trial.of(Call(sid.arx, (1, 1)), MOVING[:2]) is None


def test_the_size_counts_delays_and_first_states():
    assert of(sid.arx, 2, 1, 3).size == 2 + 1 + 1
    assert of(sid.oe, 2, 1, 3).size == 2 + 1 + 1 + 2
    assert of(sid.oe, 2, 1, 3, options=REST).size == 2 + 1 + 1
    assert of(sid.process_model, options=REST).size == 2
    gappy = MOVING.without(100, 200)
    with_noise = sid.BoxJenkinsModel([-0.5, 0.1], [1], c=[0.5])
    assert of(sid.oe, 2, 1, 3, data=gappy).size == 2 + 1 + 1 + 2
    assert of(sid.box_jenkins, 2, 1, 3, data=gappy, model=with_noise).size == 2 + 1 + 1 + 3 * 2


@pytest.mark.parametrize(("lag", "is_endless"), [(59, False), (61, True)])
def test_a_lag_of_over_15_percent_of_the_record_is_endless(lag, is_endless):
    assert of(sid.oe, 1, 1, 1, poles=[1 - 1 / lag]).has_endless_pole == is_endless


def test_the_run_from_rest_follows_the_inputs_moves():
    trial = afresh(of(sid.oe, 1, 2, 3, options=REST), "run", "run_errors")
    moves = difference_equation([-0.8], [1, 1], 3, MOVING.u - MOVING.u[0])
    errors = MOVING.y - moves - np.mean(MOVING.y - moves)
    assert_allclose(trial.run_errors, errors, atol=1e-9)
    assert trial.simulation_fit == pytest.approx(100 * (1 - errors.std() / MOVING.y.std()))


def test_a_model_of_differences_gets_the_records_level():
    model = sid.Model([-0.8], [1], integrated_noise=True, dt=0.5)
    trial = afresh(of(sid.arx, 1, 1, 1, model=model), "run", "run_errors")
    assert np.nanmean(trial.run_errors) == pytest.approx(0, abs=1e-9)


def test_a_run_that_blows_up_is_merely_very_far_off():
    trial = afresh(of(sid.oe, 1, 1, 1, run=1e300 * WHITE), "run_errors")
    assert_allclose(trial.run_errors, -1e6 * MOVING.y.std() * WHITE)


@pytest.mark.parametrize("judge", [Trial.predicts_better_than, Trial.simulates_better_than])
@pytest.mark.parametrize("more", [0, 1, 3])
@pytest.mark.parametrize(("margin", "wins"), [(0.005, False), (0.02, True)])
def test_each_further_parameter_must_gain_the_log_of_the_length(judge, more, margin, wins):
    error = np.exp(-(more * np.log(N) + margin) / (2 * N))
    assert judge(of(sid.arx, 1, 1 + more, 1, error=error), of(sid.arx, 1, 1, 1)) == wins


@pytest.mark.parametrize(("share", "wins"), [(0.99, True), (1.01, False)])
def test_the_slowest_errors_still_count_as_twelve_samples(share, wins):
    slow = np.sin(np.linspace(0, np.pi, N))
    error = share * np.exp(-(np.log(12) + 0.01) / (2 * 12))
    larger, smaller = of(sid.arx, 1, 2, 1, run_errors=error * slow), of(sid.arx, 1, 1, 1)
    assert larger.simulates_better_than(replace_errors(smaller, slow)) == wins


def test_the_better_runs_colour_sets_the_count():
    slow = np.sqrt(2) * np.sin(np.linspace(0, np.pi, N))
    assert of(sid.arx, 1, 2, 1, error=0.95).simulates_better_than(
        of(sid.arx, 1, 1, 1, run_errors=slow)
    )


def test_only_shared_samples_count_and_round_off_wins_nothing():
    early = np.arange(N) < N // 2
    first = replace_errors(of(sid.arx, 1, 1, 1), np.where(early, 0.1 * WHITE, np.nan))
    second = replace_errors(of(sid.arx, 1, 1, 1), np.where(early, np.nan, WHITE))
    assert not first.predicts_better_than(second)
    assert first.predicts_better_than(replace_errors(second, np.where(early, WHITE, 0)))
    exact = of(sid.arx, 1, 1, 1, error=1e-9)
    assert not exact.predicts_better_than(of(sid.arx, 1, 1, 1, error=0.9e-5))
    assert exact.predicts_better_than(of(sid.arx, 1, 1, 1, error=1.1e-5))


def test_a_pole_that_follows_a_drift_loses_however_well_it_fits():
    mimic, honest = of(sid.oe, 1, 1, 1, error=0.1, mimics_a_drift=True), of(sid.oe, 1, 1, 1)
    assert honest.simulates_better_than(mimic)
    assert not mimic.simulates_better_than(honest)


@pytest.mark.parametrize(
    ("estimator", "error", "traits", "wins"),
    [
        (sid.oe, 0.69, {}, True),
        (sid.oe, 0.71, {}, False),
        (sid.oe, 0.9, {"is_white": True}, True),
        (sid.oe, 1.0, {"is_white": True}, False),
        (sid.arx, 0.9, {"is_white": True}, False),
        (sid.oe, 0.9, {"is_white": True, "model": sid.BoxJenkinsModel([0], [1], c=[0.5])}, False),
    ],
)
def test_plainly_better_is_three_points_of_fit_or_a_white_run(estimator, error, traits, wins):
    own = of(estimator, 1, 1, 1, error=error, **traits)
    assert own.is_plainly_better_than(of(sid.oe, 1, 1, 1)) == wins


def with_errors(errors, nk=10):
    record = sid.Data(u=sid.filtered_noise(N, seed=7), y=MOVING.y)
    return afresh(of(sid.oe, 1, 1, nk, data=record, prediction_errors=errors), "is_white")


@pytest.mark.parametrize(("lag", "is_seen"), [(6, False), (7, True), (13, True), (14, False)])
def test_a_missing_term_is_sought_three_lags_around_the_delay(lag, is_seen):
    errors = WHITE + np.roll(sid.filtered_noise(N, seed=7), lag)
    assert with_errors(errors).is_white != is_seen


@pytest.mark.parametrize(("nk", "lag", "is_seen"), [(1, 0, False), (1, 1, True), (1, 7, True)])
def test_the_present_input_may_answer_the_error(nk, lag, is_seen):
    errors = WHITE + np.roll(sid.filtered_noise(N, seed=7), lag)
    assert with_errors(errors, nk).is_white != is_seen


@pytest.mark.parametrize(("lag", "is_seen"), [(1, True), (20, True), (21, False)])
def test_an_echo_within_twenty_lags_is_not_white(lag, is_seen):
    assert with_errors(WHITE + np.roll(WHITE, lag)).is_white != is_seen
    assert with_errors(1e-6 * (WHITE + np.roll(WHITE, lag))).is_white


@pytest.mark.parametrize(("chi_squared", "mimics"), [(11.5, True), (12.5, False)])
@pytest.mark.parametrize("other", [0.0, 0.5])
def test_a_slow_pole_must_answer_the_input_beyond_a_trend(chi_squared, mimics, other):
    model = sid.BoxJenkinsModel(np.poly([0.99, other])[1:], [1, 0.5], 2, dt=0.5)
    # Its term in the partial fractions of (q⁻² + 0.5 q⁻³) / A.
    residue = (0.99**-2 + 0.5 * 0.99**-3) / (1 - other / 0.99)
    answer = difference_equation([-0.99], [residue], 0, MOVING.u - MOVING.u.mean())
    k = np.linspace(-1, 1, N)
    answer -= np.polyval(np.polyfit(k, answer, 5), k)
    error = np.sqrt(answer @ answer / chi_squared)
    trial = afresh(of(sid.oe, 2, 2, 2, error=error, model=model), "mimics_a_drift")
    assert trial.mimics_a_drift == mimics


@pytest.mark.parametrize(("pole", "data"), [(0.9, MOVING), (0.99, ONE_STEP), (9, MOVING)])
def test_no_drift_is_claimed_of_a_quick_pole_a_step_test_or_a_runaway(pole, data):
    trial = of(sid.oe, 1, 1, 1, error=1e3, poles=[pole], data=data)
    assert not afresh(trial, "mimics_a_drift").mimics_a_drift
