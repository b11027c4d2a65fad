import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sysidlib as sid


@pytest.mark.parametrize("seed", range(3))
def test_a_prbs_has_two_valued_autocorrelation(seed):
    u = sid.prbs(63, seed=seed)
    assert [u @ np.roll(u, lag) for lag in range(63)] == [63] + [-1] * 62
    assert_array_equal(sid.prbs(188, hold=3, amplitude=2, seed=seed), np.repeat(2 * u, 3)[:188])


def test_a_multisine_has_its_lines_and_low_peaks():
    u = sid.multisine(1000, np.arange(1, 31), dt=0.001, rms=2)
    assert np.flatnonzero(np.abs(np.fft.rfft(u)) > 1e-6).tolist() == list(range(1, 31))
    assert u.std() == pytest.approx(2)
    assert np.abs(u).max() < 2 * u.std()


def test_filtered_noise_is_stationary_from_its_first_sample():
    rng = np.random.default_rng(0)
    first = [sid.filtered_noise(1, a=[-0.9], c=[0.5], std=2, seed=rng)[0] for _ in range(3000)]
    assert_allclose(np.var(first), 4 * (1 + 0.9 + 0.25) / (1 - 0.81), rtol=0.1)


def test_experiment_noise_differs_from_an_input_with_the_same_seed():
    u = sid.filtered_noise(2000, seed=0)
    noise = sid.experiment(sid.Model([], [0.0]), u, noise=1, seed=0).y
    assert abs(np.corrcoef(u, noise)[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sid.prbs(0), "length"),
        (lambda: sid.multisine(10, [0.6]), "Nyquist"),
        (lambda: sid.steps([1, 2, 3], [1, 2]), "3 levels"),
        (lambda: sid.filtered_noise(10, a=[-1]), "never settle"),
    ],
)
def test_bad_signals_name_the_cause(call, cause):
    with pytest.raises(sid.DataError, match=cause):
        call()


def test_amplitude_and_schroeders_phases():
    assert set(sid.prbs(9, amplitude=3)) == {-3, 3}
    k, i = np.arange(30)[:, None], np.arange(3)
    waves = np.cos(2 * np.pi * k * [0.1, 0.2, 0.3] - np.pi * i * (i + 1) / 3)
    assert sid.multisine(30, [0.2, 0.4, 0.6], dt=0.5) == pytest.approx(
        np.sqrt(2 / 3) * waves.sum(1)
    )


@pytest.mark.parametrize("frequencies", [[], [0], [1]])
def test_frequencies_lie_strictly_between_zero_and_nyquists(frequencies):
    with pytest.raises(sid.DataError, match=r"Nyquist frequency, 1\.$"):
        sid.multisine(9, frequencies, dt=0.5)


def test_a_register_starts_in_any_state_but_zero():
    starts = {tuple(sid.prbs(2, bits=2, seed=seed)) for seed in range(30)}
    assert starts == {(1, 1), (1, -1), (-1, 1)}


def test_a_staircase_may_be_empty_but_not_endless():
    assert len(sid.steps([], 5)) == 0
    for hold, length in [(10**9, 2 * 10**9), ([10**9, 1], 10**9 + 1)]:
        with pytest.raises(sid.DataError, match=f"length = {length} "):
            sid.steps([1, 2], hold)


@pytest.mark.parametrize("kind", [sid.Model, sid.BoxJenkinsModel])
def test_an_experiments_noise_is_a_child_of_its_seed(kind):
    (child,) = np.random.default_rng(0).spawn(1)
    assert sid.experiment(kind([], [1]), np.zeros(9), noise=2).y == pytest.approx(
        2 * child.normal(size=9)
    )


def test_the_covariance_of_a_process_in_closed_form():
    assert sid.Process(3, c=(0.5, 0, 2)).covariance(4) == pytest.approx([15.75, 1.5, 3, 6, 0])
    assert sid.Process(3, a=(-0.9,)).covariance(2) == pytest.approx(
        3 / 0.19 * 0.9 ** np.arange(3), 1e-12
    )
    with pytest.raises(sid.DataError, match="too slow"):
        sid.Process(3, a=(-0.99995,)).covariance(2)


def test_a_noisy_plant_has_no_noise_unless_it_is_given_some():
    record = sid.NoisyPlant(sid.Model([], [2], 0), sid.Process(1)).record(9)
    assert record.y.tolist() == (2 * record.u).tolist()
    for plant in (sid.Model([], [2], offset=1), sid.BilinearModel([], [2], [0.1])):
        with pytest.raises(sid.DataError, match="Exact moments"):
            sid.NoisyPlant(plant, sid.Process(1)).moments()


def test_exact_moments_hold_the_whole_of_a_long_moving_average():
    source = sid.Process(1, c=(0,) * 9 + (2,))
    _, inputs = sid.NoisyPlant(sid.Model([], [1]), source).moments().responses
    assert np.sum(inputs**2) == 1 + 2**2
