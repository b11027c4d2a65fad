"""What an engineer reads off a model, against python-control, SciPy and statsmodels."""

import control
import numpy as np
import pytest
import scipy.signal
import statsmodels.api as sm
from numpy.testing import assert_allclose
from support import MIRROR

import sysidlib as sid

PLANT = sid.Model([-2.3, 1.9, -0.56], [0.3, -0.1], 3, dt=0.05)
TWO = sid.Model([-1.5, 0.7], [[1, 0.5], [-2]], [1, 4], dt=0.05)
U = sid.prbs(600, hold=3)


@pytest.mark.parametrize("model", [PLANT, TWO])
def test_the_step_and_the_frequency_response(model):
    step, bode = model.step_response(), model.frequency_response()
    theirs = control.step_response(model.to_control(), step.time, squeeze=True).outputs
    assert_allclose(step.output, theirs.T, atol=1e-9)
    assert_allclose(step.output[-1], model.gain, rtol=0.005)
    values = model.to_control()(np.exp(2j * np.pi * bode.frequency * 0.05), squeeze=True).T
    assert_allclose(bode.response, values)
    assert_allclose(bode.magnitude * np.exp(1j * np.radians(bode.phase)), values)
    assert np.abs(np.diff(bode.phase, axis=0)).max() < 90
    assert (bode.frequency[-1], step.low, bode.magnitude_band) == (10, None, None)


def test_a_long_delay_turns_the_phase_without_jumps():
    assert_allclose(sid.Model([], [2], 300).frequency_response([0.1, 0.4]).phase, [-10800, -43200])


def test_the_modes_are_those_of_python_control():
    speeds, dampings, _ = control.damp(sid.Model(PLANT.a, [1], dt=0.05).to_control(), doprint=False)
    pair, lag = PLANT.modes
    assert_allclose(1 / lag.time_constant, speeds[dampings == 1])
    assert_allclose(2 * np.pi * pair.frequency, speeds[dampings < 1])
    assert_allclose(pair.damping, dampings[dampings < 1])
    assert_allclose(1 / pair.time_constant, (speeds * dampings)[dampings < 1])
    assert (lag.frequency, lag.damping, len(PLANT.modes)) == (None, None, 2)


def test_the_modes_print_their_kinds():
    poles = [1.02, 1, 0.9, 0.9, 0.5j, -0.5j, 0]
    rows = str(sid.Model(np.poly(poles)[1:], [1]).modes).splitlines()[1:]
    assert [row.split()[0] for row in rows] == ["growth", "integrator", "lag", "lag", "oscillation"]


@pytest.mark.parametrize("dt", [0.3, 0.002])
@pytest.mark.parametrize("nk", [0, 5])
@pytest.mark.parametrize(
    ("numerator", "denominator"),
    [([2], [1, 3]), ([-1, 4], [1, 0.4, 4]), ([3], [1, 2, 0]), ([2], [1, 2, 1]), ([2, 1], [1, 3])],
)
def test_the_continuous_plant_is_the_one_that_was_sampled(numerator, denominator, nk, dt):
    sampled = control.c2d(control.tf(numerator, denominator), dt)
    b, A = sampled.num[0][0], sampled.den[0][0]
    plant = sid.Model(A[1:], b, nk + len(A) - len(b), dt=dt).to_continuous()
    assert_allclose(np.polysub(plant.numerator, numerator), 0, atol=1e-6)
    assert_allclose(plant.denominator, denominator, atol=1e-6)
    assert plant.delay == pytest.approx(nk * dt)
    assert_allclose(np.poly(plant.poles), denominator, atol=1e-6)
    assert_allclose(plant.zeros[np.abs(plant.zeros) < 100], np.roots(numerator), atol=1e-5)
    assert_allclose(
        plant.to_control(8)(0.5j),
        control.tf(numerator, denominator)(0.5j) * np.exp(-0.5j * nk * dt),
        rtol=1e-5,
    )
    assert_allclose(plant.to_scipy().freqresp([0.5])[1], plant.to_control(0)(0.5j))


def test_a_continuous_plant_prints():
    lag = sid.Model([-np.exp(-0.5)], [2 * (1 - np.exp(-0.5))], 4, dt=0.5).to_continuous()
    assert repr(lag) == "(2) / (s + 1), delayed by 1.5"
    assert TWO.to_continuous().delay == pytest.approx((0, 0.15))


def test_the_measured_response_is_that_of_scipy():
    data = sid.experiment(MIRROR, sid.filtered_noise(3000), noise=0.3)
    measured = MIRROR.frequency_response(data=data).measured
    frequency, cross = scipy.signal.csd(data.u, data.y, nperseg=500)
    assert_allclose(measured.frequency, frequency[1:])
    assert_allclose(measured.response, (cross / scipy.signal.welch(data.u, nperseg=500)[1])[1:])
    assert_allclose(measured.coherence, scipy.signal.coherence(data.u, data.y, nperseg=500)[1][1:])


def test_the_measured_response_keeps_correlated_inputs_apart():
    u = np.random.default_rng(0).standard_normal((12_000, 2)) @ [[1, 5], [0, 3]]
    measured = TWO.frequency_response(data=sid.experiment(TWO, u)).measured
    expected = TWO.frequency_response(measured.frequency).response
    assert np.median(np.abs(measured.response / expected - 1)) < 0.02


@pytest.mark.parametrize(
    "estimate",
    [
        lambda data: sid.arx(data, 2, 2, offset="estimate"),
        lambda data: sid.box_jenkins(data, 2, 2, 0, 2),
    ],
)
def test_the_bands_match_the_scatter(estimate):
    def trial(rng):
        fit = estimate(sid.experiment(MIRROR, U, noise=0.5, seed=rng))
        step, bode = fit.step_response(9), fit.frequency_response([0.07], level=0.6827)
        (mode,) = fit.modes
        return [
            (step.output[-1], (step.high - step.low)[-1] / 2 / 1.96),
            (bode.magnitude[0], np.ptp(bode.magnitude_band) / 2),
            (bode.phase[0], np.ptp(bode.phase_band) / 2),
            (fit.gain, fit.gain_stderr),
            (mode.damping, mode.damping_stderr),
            (mode.time_constant, mode.time_constant_stderr),
        ]

    values, stated = sid.monte_carlo(trial, 120, progress=False).transpose(2, 0, 1)
    assert_allclose(stated.mean(axis=0), values.std(axis=0), rtol=0.2)


@pytest.mark.parametrize("integrated", [False, True])
@pytest.mark.parametrize("kind", ["armax", "box_jenkins"])
def test_a_forecast_is_that_of_statsmodels(kind, integrated):
    common = {"c": [0.6, 0.2], "integrated_noise": integrated}
    if kind == "armax":
        plant, ar = sid.Model([-0.9], [1.0], **common), 0.9
    else:
        plant, ar = sid.BoxJenkinsModel([-0.9], [1.0], d=[-0.5], **common), 0.5
    data = sid.experiment(plant, U, noise=0.4)
    forecast, driven = plant.forecast(U[585:], past=data[:585], level=0.9), plant.simulate(U)
    variance = np.mean(plant.residuals(data[:585]) ** 2)
    noise = sm.tsa.SARIMAX((data.y - driven)[:585], order=(1, int(integrated), 2))
    theirs = noise.filter([ar, 0.6, 0.2, variance]).get_forecast(15)
    assert_allclose(forecast.output, driven[585:] + theirs.predicted_mean, atol=1e-6)
    assert_allclose(
        np.c_[forecast.low, forecast.high],
        driven[585:, None] + theirs.conf_int(alpha=0.1),
        atol=1e-5,
    )
    assert_allclose(forecast.time, data.time[585:])
    assert variance == pytest.approx(0.16, rel=0.15)


@pytest.mark.parametrize(
    ("plant", "estimate"),
    [
        (sid.Model([-0.9], [1.0], offset=50), lambda past: sid.arx(past, 1, 1, offset="mean")),
        (sid.BoxJenkinsModel([-0.9], [1.0]), lambda past: sid.oe(past, 1, 1)),
        (sid.BilinearModel([-0.6], [1.0], [0.3]), lambda past: sid.bilinear_arx(past, 1, 1, 1)),
    ],
)
def test_a_forecast_through_a_fit_is_as_wide_as_its_errors(plant, estimate):
    def trial(rng):
        data = sid.experiment(plant, U[:310], noise=0.5, seed=rng)[150:]
        forecast = estimate(data[:150]).forecast(data.u[150:], past=data[:150])
        return (data.y[150:] - forecast.output) / forecast.stderr

    assert_allclose(sid.monte_carlo(trial, 200, progress=False).std(axis=0), 1, atol=0.17)


def test_an_output_error_model_finds_its_state_in_a_noisy_past():
    plant = sid.BoxJenkinsModel(np.poly([0.99, 0.98])[1:], [0.001], 3)
    u = sid.prbs(1500, hold=60)
    clean = plant.simulate(u)
    data = sid.Data(u=u, y=clean + sid.filtered_noise(1500, std=0.1))
    assert_allclose(plant.simulate(u[700:], past=data[500:700]), clean[700:], atol=0.05)
    assert_allclose(
        plant.simulate(u[700:], past=sid.Data(u=u, y=clean)[697:700]), clean[700:], atol=1e-8
    )
    assert_allclose(plant.predict(data[500:])[3:], clean[503:], atol=0.05)
    result = sid.validate(plant, data[500:])
    assert_allclose(result.simulated, clean[503:], atol=0.05)
    assert result.whiteness.passed


def test_it_starts_from_the_latest_samples_if_the_plant_has_drifted_off():
    plant = sid.BoxJenkinsModel([-1.0], [0.1])
    y = plant.simulate(U) + 0.02 * np.arange(600) + sid.filtered_noise(600, std=0.05)
    assert plant.simulate(U[500:], past=sid.Data(u=U, y=y)[:500])[0] == pytest.approx(
        y[500], abs=0.4
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sid.Model([0.5], [1]).to_continuous(), "negative axis"),
        (lambda: sid.Model([-0.5], [1, 1, 1]).to_continuous(), "nb = 3"),
        (lambda: TWO.to_continuous().to_scipy(), "one input"),
        (lambda: PLANT.frequency_response([10.1]), "Nyquist frequency, 10"),
        (lambda: PLANT.frequency_response(data=sid.Data(u=U, y=U)), "dt = 0.05"),
        (lambda: MIRROR.frequency_response(data=sid.Data(u=U, y=U)[:47]), "48 samples"),
        (lambda: PLANT.step_response(0), "length must be"),
        (lambda: sid.BilinearModel([-0.5], [1], [0.1]).step_response(), "linearise"),
        (lambda: sid.least_squares([1, 2, 3], [1, 2, 4]).modes, "no dynamic model"),
        (lambda: MIRROR.forecast([1], past=sid.Data(u=U, y=U)[:11]), "needs 12 samples"),
        (lambda: MIRROR.forecast([1], past=sid.Data(u=U, y=U), level=95), "between 0 and 1"),
        (lambda: PLANT.forecast([1], past=sid.Data(u=U, y=U)), "dt = 0.05"),
    ],
)
def test_what_cannot_be_read_off_names_the_cause(call, cause):
    with pytest.raises(sid.DataError, match=cause):
        call()
