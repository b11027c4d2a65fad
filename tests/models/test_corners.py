"""Corners of the models that a fitted plant seldom reaches, each against a closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sysidlib as sid
from sysidlib.models.box_jenkins import over_one_denominator
from sysidlib.models.spread import Spread

U = sid.filtered_noise(60)


def fit_of(model, names, theta, stderr):
    cov = np.diag(np.square(stderr))
    return sid.Fit(theta=np.array(theta, float), names=names, method="", cov=cov, model=model)


def test_a_matrix_of_products_gives_back_the_noise():
    model = sid.BilinearModel([-0.5], [1], [[0.1, 0.2], [0.05, -0.1], [0.3, 0]], nk=2)
    e, y = 0.1 * sid.filtered_noise(60, seed=1), np.zeros(60)
    for k in range(4, 60):
        products = U[[k - 2, k - 3, k - 4]] @ model.eta @ y[[k - 1, k - 2]]
        y[k] = 0.5 * y[k - 1] + U[k - 2] + products + e[k]
    assert model.lag == 4
    assert_allclose(model.residuals(sid.Data(u=U, y=y)), e[4:])


@pytest.mark.parametrize("integrated", [False, True])
def test_at_a_constant_input_a_bilinear_forecast_is_a_linear_ones(integrated):
    past = sid.Data(u=np.ones(60), y=U)
    bilinear = sid.BilinearModel([-0.5], [1], [0.2], integrated_noise=integrated)
    linear = sid.Model([-0.7], [1], integrated_noise=integrated)
    own, other = (each.forecast(np.ones(5), past=past) for each in (bilinear, linear))
    assert_allclose([own.output, own.stderr], [other.output, other.stderr])


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize(("steps", "diverges"), [(29, False), (31, True)])
def test_a_bilinear_run_diverges_at_a_billion_times_its_start(recwarn, unit, steps, diverges):
    sid.BilinearModel([-2], [0], [0]).simulate(np.zeros(steps), past=sid.Data(u=[0], y=[unit]))
    assert bool(recwarn) == diverges


@pytest.mark.parametrize(("steps", "diverges"), [(19, False), (20, True)])
def test_a_linear_run_diverges_once_it_has_grown_a_millionfold(recwarn, steps, diverges):
    sid.Model([-2], [1]).simulate(np.ones(steps))
    assert bool(recwarn) == diverges


def test_the_products_are_named_from_one():
    model = sid.BilinearModel([], [1], [[0, 0], [0, 0]])
    other = fit_of(model, ("b1", "eta1,2"), [1, 0], [1, 1])._model_at(np.array([1, 5.0]))
    assert other.eta.tolist() == [[0, 5], [0, 0]]


def test_three_paths_over_one_denominator():
    F, b = [np.array([1, -pole]) for pole in (0.2, 0.5, 0.9)], [np.ones(1)] * 3
    A, gains = over_one_denominator(F, b)
    assert_allclose(sid.Model(A[1:], gains).gain, [1 / 0.8, 2, 10])


@pytest.mark.parametrize(
    ("a", "b", "gain"),
    [([-1.5, 0.5], [1, 0, -1], 4), ([-1], [1e-9], np.inf), ([-0.5], [1e-20, 1e-20], 4e-20)],
)
def test_the_gain_where_a_root_is_at_one(a, b, gain):
    found = sid.Model(a, b).gain
    assert isinstance(found, float)
    assert_allclose(found, gain)


def test_without_dt_time_is_counted_in_samples():
    model = sid.Model([-0.5], [0.5])
    assert_allclose(
        [model.modes[0].time_constant, *model.to_continuous().poles], [1, -1] * np.log(2) ** [-1, 1]
    )
    assert model.to_scipy().dt == 1
    assert sid.Model([-0.5], [0]).to_scipy().num.tolist() == [0]
    assert sid.Model([], [1])._slowest_pole == 0


def test_continuous_time_with_a_direct_term_and_with_left_half_poles():
    direct = sid.Model([-0.5], [2], nk=0).to_continuous()
    assert (direct.delay, direct.numerator[0]) == (0, 2)
    assert_allclose(
        np.sort_complex(sid.Model([0, 0.25], [1]).to_continuous().poles), np.log([-0.5j, 0.5j])
    )
    assert len(sid.Model([-0.5], [1], nk=3).to_continuous().to_control().poles()) == 1 + 3
    for a, b, cause in [
        ([0.5], [1], "negative"),
        ([0], [1], "at zero"),
        ([-0.5], [1] * 3, "nb = 3"),
    ]:
        with pytest.raises(sid.DataError, match=cause):
            sid.Model(a, b).to_continuous()


@pytest.mark.parametrize("gain", [1e-9, 1e9])
def test_round_off_makes_no_zero_in_any_units(gain):
    poles = np.exp([-0.5, -0.25])
    # The samples of a unit step through 1 / ((2s + 1)(4s + 1)).
    step = 1 + poles[0] ** np.arange(3) - 2 * poles[1] ** np.arange(3)
    b = np.convolve(np.poly(poles), np.diff(step))[:2]
    assert_allclose(sid.Model(np.poly(poles)[1:], gain * b).to_continuous().numerator, [gain / 8])


def test_each_mode_has_its_own_standard_error():
    # With a₁ = 0 the poles are ±√−a₂, and a change of a₁ moves both by minus a half of it.
    fit = fit_of(sid.Model([-0.4, -0.45], [1]), ("a1", "a2", "b1"), [-0.4, -0.45, 1], [1e-3, 0, 0])
    for mode in fit.modes:
        pole = abs(mode.pole)
        moved = 1e-3 * pole / 1.4
        assert mode.time_constant_stderr == pytest.approx(
            moved * mode.time_constant**2 / pole, 1e-3
        )


@pytest.mark.parametrize("dt", [1e-6, 1e6])
@pytest.mark.parametrize(("gap", "is_integrator"), [(0.9e-10, True), (1.1e-10, False)])
def test_an_integrator_in_any_unit_of_time(dt, gap, is_integrator):
    model = sid.Model([gap - 1], [1], dt=dt)
    assert np.isinf(model.modes[0].time_constant) == is_integrator
    assert model.stable != is_integrator


def test_the_inputs_of_a_response_are_named_as_in_the_equation():
    assert sid.Model([], [1]).step_response().input_names == ("u",)
    assert sid.Model([], [[1], [2]]).step_response().input_names == ("u1", "u2")
    assert sid.Model([], [1], input_names=["heat"]).step_response().input_names == ("heat",)


def test_an_integrator_and_a_pole_at_zero_do_not_set_the_span():
    lag = sid.Model([-0.999], [1])
    model = sid.Model(np.poly([0.999, 1, 0])[1:], [1])
    assert len(model.step_response().time) == len(lag.step_response().time) + 2
    lowest = [each.frequency_response().frequency[0] for each in (lag, model)]
    assert_allclose(lowest, 0.05 * -np.log(0.999) / (2 * np.pi))


@pytest.mark.parametrize("frequencies", [[], [-0.01], [1.01]])
def test_frequencies_lie_from_zero_to_nyquists(frequencies):
    model = sid.Model([-0.5], [1], dt=0.5)
    assert_allclose(model.frequency_response([0, 1]).magnitude, [2, 2 / 3])
    with pytest.raises(sid.DataError, match=r"Nyquist frequency, 1\.$"):
        model.frequency_response(frequencies)


def test_a_measured_response_needs_48_samples_and_bears_constant_signals():
    model, u = sid.Model([], [[2], [1]], 0), np.c_[U, np.zeros(60)]
    measured = model.frequency_response(data=sid.Data(u=u, y=2 * U)[:48]).measured
    assert_allclose(measured.response, [[2, 0]] * 4, atol=1e-9)
    assert_allclose(measured.coherence, 1)
    silent = model.frequency_response(data=sid.Data(u=u, y=0 * U)).measured
    assert not np.any([*silent.coherence, *silent.response.ravel()])
    for data in (sid.Data(u=u, y=U)[:47], sid.Data(u=u, y=np.nan * U)):
        with pytest.raises(sid.DataError, match="needs 48 samples"):
            model.frequency_response(data=data)


def test_a_parameter_that_is_known_exactly_is_never_moved():
    spread = Spread.of(
        lambda theta: theta, np.zeros(3), np.array([[4.0, 2, 0], [2, 1, 0], [0] * 3])
    )
    assert_allclose(spread.stderr(lambda theta: theta), [2, 1, 0])


def test_results_that_hold_arrays_can_be_compared_and_kept_in_a_set():
    model = sid.Model([-0.9, 0.2], [1])
    for read in (lambda: model.modes, model.step_response, model.frequency_response):
        first, second = read(), read()
        assert first != second
        assert len({first, second, first}) == 2


def test_a_zero_is_printed_with_a_plus():
    assert repr(sid.Model([0], [1])) == "y(k) + 0 y(k-1) = 1 u(k-1) + e(k)"


def test_an_interval_has_students_degrees_of_freedom():
    fit = sid.least_squares(np.ones(3), [0, 1, 2])
    # Student's t with two degrees of freedom, at 97.5%.
    assert_allclose(fit.interval(), [1 + 4.302653 / np.sqrt(3) * np.array([-1, 1])], rtol=1e-6)
    bare = fit_of(None, ("x",), [0], [1])
    assert_allclose(bare.interval(), [[-1.959964, 1.959964]], rtol=1e-6)
    assert (bare.rows, bare.dropped, bare.converged) == (0, 0, True)


@pytest.mark.parametrize(
    ("pole", "length", "used"), [(0.5, 400, 17), (0.9, 400, 31), (1.0, 400, 101)]
)
def test_a_free_runs_state_is_fitted_only_to_the_start(pole, length, used):
    model = sid.BoxJenkinsModel([-pole], [1])

    def feels(sample):
        y = 1e9 * (np.arange(length) == sample)
        return model._run_over(sid.Data(u=np.zeros(length), y=y), 1).any()

    assert feels(used - 1)
    assert not feels(used)


@pytest.mark.parametrize(("jump", "is_on_track"), [(0.97, True), (1.03, False)])
def test_a_run_that_ends_three_deviations_off_is_fitted_to_less(jump, is_on_track):
    # Turns of ±1 have second differences of 4, as white noise has with this deviation.
    limit = 3 * (4 / np.sqrt(6)) / np.sqrt(8)
    k = np.arange(900)
    y = (-1.0) ** k + jump * limit * 2 * (k - 449.5) / 892
    (level,) = sid.BoxJenkinsModel([-1], [0]).simulate([0], past=sid.Data(u=0 * k, y=y))
    assert level == pytest.approx(0 if is_on_track else y[-300:].mean(), abs=1e-9)
