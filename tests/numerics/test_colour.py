import numpy as np
import pytest
from numpy.testing import assert_allclose

import sysidlib as sid
from sysidlib.numerics.colour import noise_colour, slow_power

WHITE = sid.prbs(1023, bits=10)


def test_the_colour_is_yule_and_walkers():
    v = sid.filtered_noise(1000, a=[-1.2, 0.5])
    r = np.array([v @ v, v[1:] @ v[:-1], v[2:] @ v[:-2]]) / (v @ v)
    rho = np.linalg.solve([[1, r[1]], [r[1], 1]], r[1:])
    D, share = noise_colour([v])
    assert_allclose([*D, share], [1, *-rho, 1 - rho @ r[1:]])
    assert slow_power([v]) == pytest.approx(share / (1 - rho.sum()) ** 2)


@pytest.mark.parametrize("v", [WHITE, 0 * WHITE])
def test_white_noise_and_silence_have_none(v):
    D, share = noise_colour([v])
    assert (D.tolist(), share, slow_power([v])) == ([1], 1, 1)


def test_quick_noise_never_counts_as_more_samples():
    assert slow_power([np.diff(WHITE)]) == 1


@pytest.mark.parametrize(
    ("length", "lag", "is_seen"),
    [(990, 30, True), (990, 31, False), (300, 20, True), (299, 20, False)],
)
def test_an_echo_is_sought_up_to_30_lags_with_15_samples_for_each(length, lag, is_seen):
    D, _ = noise_colour([(WHITE + np.roll(WHITE, lag))[:length]])
    assert (len(D) > lag) == is_seen
