"""The stream's compiled steps, against LAPACK and the offline scheme."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import sysidlib as sid
from sysidlib.estimators.bilinear import scheme_kernels as kernels
from sysidlib.estimators.bilinear import small_matrices, uncertainty
from sysidlib.estimators.bilinear.moments import RecordMoments, rows_with_instruments
from sysidlib.estimators.bilinear.state import instrument_delay

DATA = sid.bilinear_system().record(2000)
MOMENTS = RecordMoments.of(DATA, 2, 1, 1, 1, "none", "invariant")
TOP = 0.99 * MOMENTS.scheme.most_input_noise


def layers():
    scheme, found = MOMENTS.scheme, np.zeros((kernels.LAYERS, 5, 5))
    found[: kernels.CLEAN] = scheme.R, MOMENTS.Z, scheme.on_input, scheme.on_output, scheme.on_both
    return found


def misses(lambda_u):
    (theta,) = MOMENTS.scheme.curve(np.array([lambda_u])).theta
    return MOMENTS.Z @ theta


@pytest.mark.parametrize("gap", [1, 1e-3, 1e-6, 0])
@pytest.mark.parametrize("unit", [1e-100, 1, 1e100])
def test_the_largest_multiple_is_a_generalised_eigenvalue(gap, unit):
    basis = np.random.default_rng(0).standard_normal((3, 3))
    matrix, shape = basis @ basis.T, basis @ np.diag([1 + gap, 1, 0]) @ basis.T
    found = small_matrices.largest_multiple(unit * matrix, shape, np.zeros((4, 3, 3)))
    assert found == pytest.approx(unit / scipy.linalg.eigvalsh(shape, matrix).max(), 1e-12, 0)
    assert small_matrices.largest_multiple(matrix, 0 * shape, np.zeros((4, 3, 3))) == 0


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize(("left", "exists"), [(2e-13, True), (0.5e-13, False)])
def test_a_pivot_of_round_off_is_none(unit, left, exists):
    matrix = unit * np.array([[1, 1], [1, 1 + left]])
    assert small_matrices.factorise(matrix, 0, np.zeros((2, 2))) == exists


@pytest.mark.parametrize("rounds", [0, 1, 2, 7])
@pytest.mark.parametrize(("pull", "share"), [(0.0, 0.0), (50.0, 0.1), (50.0, 0.6)])
def test_the_search_is_a_golden_section(rounds, pull, share):
    def cost(x):
        return misses(x) @ misses(x) + pull * (x - share * TOP) ** 2

    low, high, golden = 0, TOP, (np.sqrt(5) - 1) / 2
    for _ in range(rounds + 1):
        left, right = high - golden * (high - low), low + golden * (high - low)
        best = min(left, right, key=cost)
        low, high = (low, right) if best == left else (left, high)
    found = kernels.search(layers(), TOP, False, pull, share * TOP, rounds, np.zeros((3, 5)))
    assert found == pytest.approx(best)


@pytest.mark.parametrize("last", [0.0, 0.1, 0.3, 0.9, 1.5])
@pytest.mark.parametrize(("pull", "share"), [(0.0, 0.0), (5.0, 0.3), (1e6, -1.0), (1e6, 2.0)])
def test_one_step_is_gauss_and_newtons_within_a_quarter_of_the_interval(last, pull, share):
    here = min(last, 1 - 1e-4) * TOP
    slope = (misses(here + 1e-4 * TOP) - misses(here)) / (1e-4 * TOP)
    step = -(slope @ misses(here) + pull * (here - share * TOP)) / (slope @ slope + pull)
    expected = np.clip(here + step.clip(-TOP / 4, TOP / 4), 0, TOP)
    found = kernels.one_step(layers(), TOP, False, pull, share * TOP, last * TOP, np.zeros((3, 5)))
    assert found == pytest.approx(expected)


def test_without_a_signal_the_step_falls_back_by_half():
    assert kernels.one_step(0 * layers(), 1.0, False, 0.0, 0.0, 0.5, np.zeros((3, 5))) == 0.25


@pytest.mark.parametrize(("orders", "delay"), [((3, 1, 1), 4), ((1, 3, 1), 3), ((1, 1, 3), 4)])
def test_the_instruments_are_older_than_every_sample_in_the_regressor(orders, delay):
    assert instrument_delay(*orders) == delay


@pytest.mark.parametrize("orders", [(1, 1, 2), (3, 1, 2), (1, 3, 2)])
def test_each_samples_noise_is_that_of_a_record_whose_means_are_its_values(orders):
    na, nb, p = orders
    moments = RecordMoments.of(
        sid.Data(u=DATA.u + 2, y=DATA.y + 3), *orders, 1, "none", "invariant"
    )
    block, size = next(rows_with_instruments(moments.raw))[1:, :3], 1 + na + nb + p
    theta, expected = np.arange(1.0, size + 1), []
    for row in np.ascontiguousarray(block.T):
        shapes = np.zeros((kernels.LAYERS, size, size))
        kernels.prepare(shapes, row, np.zeros((2 * size, size)), na, nb, False, False)
        on_u, on_y, on_both = shapes[kernels.ON_INPUT : kernels.CLEAN]
        expected.append((0.2 * on_u + 0.3 * on_y - 0.2 * 0.3 * on_both) @ theta)
    found = uncertainty._noise_at_each_sample(moments, block, theta, 0.2, 0.3)
    assert_allclose(found.T, expected)


def test_the_estimate_answers_its_equations_as_the_covariance_assumes():
    scheme = MOMENTS.scheme
    best, point = scheme.search(MOMENTS.yule_walker)
    (theta,), (lambda_y,) = point.theta, point.output_variance
    response = uncertainty._response(MOMENTS, theta, best.point, lambda_y)
    # A change of λ_u in g₁ is undone by the same change of the estimate of λ_u, and no other.
    pushed = (scheme.on_input - lambda_y * scheme.on_both) @ theta
    assert_allclose(response[:, :5] @ pushed, [0, 0, 0, 0, -1], atol=1e-9)


def test_the_products_of_a_full_model_are_named_by_both_lags():
    assert sid.bilinear_arx(DATA, 1, 1, 2, structure="superdiagonal").names[2:] == (
        "eta1,1",
        "eta1,2",
        "eta2,2",
    )
    assert sid.bilinear_arx(DATA, 1, 1, 2).names[2:] == ("eta1", "eta2")


def test_no_noise_gives_least_squares_and_a_huge_sample_of_either_sign_is_refused():
    fit = sid.bilinear_bcls(DATA, 2, 1, 1, input_variance=0, output_variance=0)
    assert_allclose(fit.theta, sid.bilinear_arx(DATA[3:], 2, 1, 1).theta)
    with pytest.raises(sid.DataError, match="too large"):
        sid.RecursiveFrisch(1, 1, 1).run([1, -1e61], [1, 1])
