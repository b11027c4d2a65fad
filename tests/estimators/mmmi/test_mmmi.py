import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from support import mirror_record

import sysidlib as sid
from sysidlib.estimators.mmmi.settings import boxed_surface
from sysidlib.numerics.triangular import Factor

RNG = np.random.default_rng(0)
U = RNG.standard_normal(50)
Y = 2 * U + 0.3 * RNG.standard_normal(50)


def short_run(*args, **options):
    with pytest.warns(sid.ConvergenceWarning, match="short of the minimum"):
        fit = sid.mmmi(*args, **options)
    assert not fit.converged
    assert fit.stderr is None
    return fit


@pytest.mark.parametrize("spacing", [0.05, 1, 7])
@pytest.mark.parametrize("start", [-30, 1.9, 2.75])
def test_one_step_has_the_closed_form_factor(start, spacing):
    best = U @ Y / (U @ U)
    rho = np.sum((Y - best * U) ** 2) / (U @ U)
    q = (start - best) ** 2 + rho
    factor = 1 - 4 * spacing**2 * q / (3 * q**2 + 4 * rho * spacing**2 + spacing**4)
    fit = short_run(U, Y, start=start, spacing=spacing, max_steps=1)
    assert_allclose((fit.theta - best) / (start - best), factor, rtol=1e-10)


@pytest.mark.parametrize("models", [3, 5, 7])
def test_the_history_matches_a_transcription(models):
    X, y = sid.regressors(mirror_record(100), 2, 2)
    spacing, theta = [0.1, 0.2, 0.3, 0.4], np.zeros(4)
    fit = short_run(X, y, spacing=spacing, models=models, max_steps=30)
    for step in range(30):
        places = np.arange(1, models + 1) - (models + 1) / 2
        bank = theta + spacing[step % 4] * np.outer(places, np.eye(4)[step % 4])
        J = 1 / np.sum((bank @ X.T - y) ** 2, axis=1)
        theta = J @ bank / J.sum()
        assert_allclose(fit.banks[step], bank, atol=1e-12)
        assert_allclose(fit.weights[step], J / J.sum())
        assert_allclose(fit.history[step + 1], theta, atol=1e-12)
        assert_allclose(sid.mmi(X, y, bank).theta, theta, atol=1e-12)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("u_unit", "y_unit"), [(1, 1), (1e-6, 1e3), (1e5, 1e-4)])
@pytest.mark.parametrize("noise", [0, 0.1, 1])
def test_the_default_reaches_least_squares(noise, u_unit, y_unit, seed):
    record = mirror_record(500, noise, seed)
    data = sid.Data(u=record.u * u_unit, y=record.y * y_unit)
    fit, batch = sid.mmmi_arx(data, 2, 2), sid.arx(data, 2, 2)
    assert_allclose(fit.theta, batch.theta, rtol=1e-8)
    assert fit.converged
    assert fit.steps < 2200
    if noise:
        assert_allclose(fit.stderr, batch.stderr, rtol=1e-6)


def example_2(theta):
    return theta[0] * (np.arange(1, 4) == theta[1])


def test_example_2_finds_the_delay_every_time():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        gain, delay = rng.uniform(1, 10), int(rng.integers(1, 4))
        data = sid.experiment(
            sid.Model([], [gain], delay), rng.normal(size=200), noise=0.1, seed=rng
        )
        fit = sid.mmmi(
            *sid.regressors(data, 0, 3), coefficients=example_2,
            bounds=[(1, 10), (1, 3)], choices={1: [1, 2, 3]},
        )  # fmt: skip
        on_data = sid.mmmi_arx(data, 0, 1, delays=[1, 2, 3], bounds=[(1, 10)])
        assert fit.theta[1] == on_data.model.nk == delay
        assert_allclose([fit.theta[0], on_data.theta[0]], gain, atol=0.04)


@pytest.mark.parametrize("seed", range(20))
def test_bounds_give_the_constrained_minimum(seed):
    rng = np.random.default_rng(seed)
    X, y = rng.standard_normal((30, 3)) + 0.5, rng.standard_normal(30)
    low = rng.uniform(-0.3, 0.1, 3)
    high = low + np.array([0.05, 0.4, np.inf])
    fit = sid.mmmi(X, y, bounds=np.c_[low, high])
    assert_allclose(fit.theta, scipy.optimize.lsq_linear(X, y, (low, high), "bvls").x, atol=1e-8)
    assert np.all((fit.banks >= low) & (fit.banks <= high))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("noise", [0, 0.1, 2])
def test_a_curved_parametrisation_reaches_the_nonlinear_minimum(noise, seed):
    def pulse_response(theta):
        return theta[0] * np.exp(-np.arange(15) / theta[1])

    rng = np.random.default_rng(seed)
    X = rng.standard_normal((200, 15))
    y = X @ pulse_response([2, 4]) + noise * rng.standard_normal(200)
    fit = sid.mmmi(X, y, coefficients=pulse_response, start=[0, 1], bounds=[(-9, 9), (0.1, 50)])
    tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15, "jac": "cs"}
    reference = scipy.optimize.least_squares(lambda t: X @ pulse_response(t) - y, [2.0, 4], **tight)
    assert_allclose(fit.theta, reference.x, rtol=1e-6)


def test_an_affine_parametrisation():
    X, y = sid.regressors(mirror_record(), 2, 2)
    J, c0 = np.array([[1, 0], [0, 0], [0, 2], [0, 1.0]]), np.array([0, 0.7, 0, 0])
    fit = sid.mmmi(X, y, coefficients=lambda theta: J @ theta + c0, start=[0, 0])
    assert_allclose(fit.theta, np.linalg.lstsq(X @ J, y - X @ c0)[0], rtol=1e-8)


def test_a_perfect_candidate_takes_all_the_weight():
    assert sid.mmi([1, 0], [2, 0], [1, 2, 3]).weights.tolist() == [[0, 1, 0]]
    assert sid.mmmi([1, 0], [2, 0], start=1, spacing=1).theta == 2
    assert sid.mmmi([1, 2], [0, 0]).theta == 0


def test_tiny_steps_are_not_convergence():
    assert abs(short_run(U, Y, spacing=1e-9, max_steps=500).theta[0]) < 1e-6
    short_run(U, 2 * U, start=0.3, spacing=1, max_steps=2000)


@pytest.mark.filterwarnings("ignore::sysidlib.IdentifiabilityWarning")
def test_a_crest_is_not_convergence():
    short_run(U, Y, coefficients=np.square, start=0, max_steps=100)


def test_nor_is_a_point_within_round_off_of_a_crest_between_bounds():
    bounded = {"bounds": [(-4, 4)], "spacing": 0.1}
    short_run(U, Y, coefficients=np.square, start=1e-17, max_steps=10, **bounded)


def test_an_ambiguous_answer_is_announced():
    with pytest.warns(sid.IdentifiabilityWarning, match="equally well"):
        fit = sid.mmmi(U, Y, coefficients=lambda theta: theta[0] + theta[1], start=[1, 1])
    assert fit.stderr is None


@pytest.mark.parametrize(
    ("X", "options", "cause"),
    [
        (U, {"models": 4}, "must be odd"),
        (U, {"spacing": 0}, "spacing must be positive"),
        (U, {"spacing": -1}, "spacing must be positive"),
        (0 * U, {}, "input X is zero"),
        (np.c_[U, U], {}, "rank-deficient"),
        (U, {"bounds": [(2, 1)]}, "low below high"),
        (U, {"bounds": [(1, 2)], "start": 3}, "outside the bounds"),
        (U, {"coefficients": np.exp}, "give start or bounds"),
        (U, {"coefficients": np.log, "start": -1}, "not finite"),
        (U, {"coefficients": np.exp, "start": [1, 1]}, "gives 2 values"),
        (U, {"choices": {0: []}}, "combinations"),
    ],
)
def test_bad_use_names_the_cause(X, options, cause):
    with pytest.raises(sid.DataError, match=cause):
        sid.mmmi(X, Y, **options)


def test_rows_with_a_missing_value_are_left_out_down_to_the_last():
    with pytest.warns(sid.MissingDataWarning):
        fit = sid.mmi([1, np.nan], [2, 5], [[1], [4]])
    assert (fit.rows, fit.dropped) == (1, 1)
    assert_allclose(fit.theta, (1 / 1 + 4 / 4) / (1 / 1 + 1 / 4))
    with pytest.raises(sid.DataError, match="Too few"):
        sid.mmi([np.nan], [5], [[1], [4]])


@pytest.mark.parametrize(("rows", "variance"), [(1, None), (2, 2)])
def test_standard_errors_need_one_row_to_spare(rows, variance):
    fit = sid.mmmi([1, 1][:rows], [1, 3][:rows])
    assert fit.residual_variance == pytest.approx(variance)
    assert fit.stderr == pytest.approx(variance and [1])


def test_a_delay_is_chosen_only_with_a_row_to_spare():
    record = mirror_record(5)
    assert sid.mmmi_arx(record, 1, 1, delays=[1, 2]).rows == 3
    with pytest.raises(sid.DataError, match="Too few"):
        sid.mmmi_arx(record[:4], 1, 1, delays=[1, 2])


def test_choices_alone_need_no_search_and_two_that_tie_are_announced():
    fit = sid.mmmi(U, Y, choices={0: [1, 2, 3]})
    assert (fit.theta.tolist(), fit.steps, fit.converged, fit.notes) == ([2], 0, True, ())
    with pytest.warns(sid.IdentifiabilityWarning, match="equally well"):
        sid.mmmi(U, Y, coefficients=np.abs, start=[1], choices={0: [-2, 2, 3]})


@pytest.mark.parametrize("start", [1, 3])
def test_a_search_may_start_on_a_bound(start):
    assert_allclose(sid.mmmi(U, Y, start=start, bounds=(1, 3)).theta, U @ Y / (U @ U))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bounds": (1, 1)}, "low below high"),
        ({"choices": {1: [0]}}, "key of choices"),
        ({"max_steps": 0}, "max_steps"),
    ],
)
def test_options_just_out_of_range(options, cause):
    with pytest.raises(sid.DataError, match=cause):
        sid.mmmi(U, Y, **options)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("near", "far"), [(5e-5, 2e-4), (0.5, 1.5), (50, 150)])
def test_a_crest_is_probed_to_both_sides_from_near_to_far(side, near, far):
    def window(theta):
        return 2.0 * (near < side * theta[0] < far)

    surface = boxed_surface(Factor.of(U[:, None], Y), window, None, 1)
    assert surface.distance_left(np.zeros(1), [0]) == 1
    assert surface.distance_left(np.array([side * (near + far) / 2]), [0]) == 0
