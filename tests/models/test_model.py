import control
import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose
from support import MIRROR, difference_equation, mirror_record

import sysidlib as sid

U = np.random.default_rng(0).standard_normal((60, 2))


def test_a_run_continues_from_its_past():
    model = sid.Model([-1.5, 0.7], [1, 0.5], 3, offset=2.0)
    whole = difference_equation(model.a, model.b, 3, U[:, 0], np.full(60, 2.0))
    assert_allclose(model.simulate(U[:, 0]), whole)
    assert_allclose(model.simulate(U[20:, 0], past=sid.Data(u=U[:20, 0], y=whole[:20])), whole[20:])


def test_residuals_recover_the_noise_that_drove_the_plant():
    e = np.r_[np.zeros(2), U[2:, 1]]
    y = difference_equation(MIRROR.a, MIRROR.b, 1, U[:, 0], np.convolve(e, [1, 0.6]))
    model, data = sid.Model(MIRROR.a, MIRROR.b, c=[0.6]), sid.Data(u=U[:, 0], y=y)
    assert_allclose(model.residuals(data), e[2:])
    assert_allclose(model.predict(data), y - e, atol=1e-12)


def test_a_prediction_does_not_see_its_own_sample():
    data = mirror_record(50)
    changed = sid.Data(u=data.u, y=data.y + (np.arange(50) == 30))
    assert_allclose(MIRROR.predict(changed)[:31], MIRROR.predict(data)[:31])


def test_several_inputs_export_as_state_space():
    model = sid.Model([-0.5], [[1, 2], [3]], [0, 4], dt=0.1)
    expected = sum(
        difference_equation([-0.5], b, nk, u) for b, nk, u in zip(model.b, [0, 4], U.T, strict=True)
    )
    assert_allclose(model.simulate(U), expected)
    assert_allclose(scipy.signal.dlsim(model.to_scipy(), U)[1][:, 0], expected)
    assert_allclose(control.forced_response(model.to_control(), U=U.T).outputs[0], expected)
    assert_allclose(model.gain, [6, 6])


def test_a_tiny_gain_survives_export():
    assert_allclose(sid.Model([-0.5], [1e-16, 2e-16]).to_scipy().num, [1e-16, 2e-16])


def test_poles_zeros_and_text():
    model = sid.Model([-1.3, 0.4], [-2, 1], 0, c=[0.5], offset=-3)
    assert_allclose(sorted(model.poles), [0.5, 0.8])
    assert_allclose(model.zeros, [0.5])
    assert str(model) == (
        "y(k) - 1.3 y(k-1) + 0.4 y(k-2) = -2 u(k) + 1 u(k-1) - 3 + e(k) + 0.5 e(k-1)"
    )


@pytest.mark.parametrize("pole", [0.1, 0.4, 0.7, 0.9])
def test_an_integrator_is_not_stable(pole):
    a = np.convolve([1, -1], [1, -pole])[1:]
    assert (sid.Model(a, [1]).stable, sid.Model(a, [1]).gain) == (False, np.inf)
    assert sid.Model(a, [1, -1]).gain == pytest.approx(1 / (1 - pole))


def test_overflow_is_announced():
    with pytest.warns(sid.ConvergenceWarning, match="diverges"):
        sid.Model([-10], [1]).simulate(np.ones(500))


def test_bad_use_names_the_cause():
    with pytest.raises(sid.DataError, match="1 input"):
        MIRROR.simulate(U)
    with pytest.raises(sid.DataError, match="past must end with 2"):
        MIRROR.simulate([1], past=sid.Data(u=[1], y=[1]))
    with pytest.raises(sid.DataError, match=r"u\[1\] is missing"):
        MIRROR.simulate([1, np.nan])


@pytest.mark.parametrize(
    ("a", "d", "integrated"), [([], [-0.5], True), ([-0.7], [-0.5], True), ([-0.7], [-0.7], False)]
)
def test_a_state_that_the_noise_could_hold_too_does_not_spoil_the_residuals(a, d, integrated):
    u, e = np.random.default_rng(0).standard_normal((2, 60))
    noise = scipy.signal.lfilter([1, 0.4], [1, *d], e)
    y = sid.Model(a, [1]).simulate(u) + (np.cumsum(noise) if integrated else noise)
    model = sid.BoxJenkinsModel(a, [1], c=[0.4], d=d, integrated_noise=integrated)
    # Whatever is unknown at the start has faded by then.
    assert_allclose(model.residuals(sid.Data(u=u, y=y))[-10:], e[-10:], atol=1e-6)
