"""When the Frisch scheme doubts its answer, and the parts that its standard errors rest on."""

from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

import sysidlib as sid
from sysidlib.estimators.frisch import estimate
from sysidlib.estimators.frisch.equations import Equations
from sysidlib.estimators.frisch.scheme import Scheme
from sysidlib.estimators.frisch.solution import Solution, to_fit
from sysidlib.estimators.frisch.strength import driven, strength
from sysidlib.numerics.line_search import Minimum

SYSTEM = sid.frisch_system(1)
DATA = SYSTEM.record(2000)
EQUATIONS = Equations(DATA, 1, 1, 1, "none", past=0)


@pytest.mark.parametrize(
    ("errors_away", "chi_squared", "is_rival"), [(3.1, 5.9, True), (2.9, 0, False), (9, 6.1, False)]
)
def test_a_second_hollow_is_a_rival_if_it_is_far_and_as_good(
    recwarn, errors_away, chi_squared, is_rival
):
    hollows = np.array([[1, 0.5], [1 + 0.1 * errors_away, 0.5 + chi_squared / 100]])
    solution = Solution(None, 1.0, search=Minimum(1, 0.5, hollows, None), cov=np.diag([9, 0.01]))
    notes = estimate._warnings(SimpleNamespace(rows=100), solution, True, False)
    assert len(notes) == len(recwarn) == is_rival


def test_each_doubt_has_its_own_warning(recwarn):
    estimate._warnings(None, Solution(None, p_value=1e-4, converged=False), True, False)
    found = [(each.category, str(each.message)[:12]) for each in recwarn]
    assert found == [
        (sid.IdentifiabilityWarning, "The data con"),
        (sid.ConvergenceWarning, "The iteratio"),
    ]


@pytest.mark.parametrize(("errors", "is_doubted"), [(2.9, True), (3.1, False)])
def test_the_signal_must_stand_three_errors_above_the_stated_noise(errors, is_doubted):
    # Of 200 samples, a variance is known to a tenth.
    noise = np.eye(2) / (1 + 0.1 * errors)
    with pytest.warns(sid.IdentifiabilityWarning) if is_doubted else nullcontext():
        assert len(Scheme(np.eye(2), None, None, None).judge_stated_noise(noise, 200)) == is_doubted


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize(("gain", "is_driven"), [(11.9, False), (12.1, True)])
def test_the_input_must_explain_three_times_what_chance_would(unit, gain, is_driven):
    """Two coefficients and an allowance of two give chance 4."""
    b = np.sqrt(gain / 100)
    covariance = np.array([[1.25 + b**2, 0.5, b], [0.5, 1, 0], [b, 0, 1]])
    units = np.array([1, 1, unit])
    assert driven(covariance * np.outer(units, units), 1, 100) == is_driven


def test_the_instruments_f_statistic():
    Z, directions = np.array([[0.3, 0], [0, 0.2], [0, 0]]), np.diag([1e-9, 1e9])
    assert strength(Z, np.eye(2), directions, 100) == pytest.approx(100 * 0.2**2 / (2 + 2))
    assert strength(Z[:2], np.eye(2), directions, 0) == pytest.approx(1e12 * 0.2**2 / (1 + 2))
    assert strength(Z[:1], np.eye(2), directions, 100) == 0
    assert strength(Z, np.eye(2), np.diag([1, 0]), 100) == 0


def test_the_move_along_the_curve_is_from_a_tenth_to_nine_tenths():
    theta = sid.frisch_curve(DATA, 1, 1, points=11).theta
    move = EQUATIONS.scheme.move_along_curve()[1:, 0] * [1, EQUATIONS.y_scale / EQUATIONS.u_scale]
    assert_allclose(move, theta[9] - theta[1], rtol=1e-6)


@pytest.mark.parametrize(("rho", "is_valid"), [([1, 1], True), ([1, 1 + 1e-7], False)])
def test_a_covariance_may_be_singular_but_no_worse(rho, is_valid):
    fit = to_fit(EQUATIONS, Solution(np.ones(3), 0.1, np.array(rho, float)), "")
    assert (fit.valid_covariance, fit.on_edge, fit.converged) == (is_valid, False, True)


def test_instrumental_variables_have_the_sandwich_of_their_own_sums():
    fit = sid.instrumental_variables(DATA, 1, 1)
    k = np.arange(20, 2000)
    u, y = DATA.u, DATA.y
    X, Z = np.c_[-y[k - 1], u[k - 1]], np.c_[u[k - 2], u[k - 3]]
    e = y[k] - X @ fit.theta
    lags = np.r_[[e[lag:] @ e[: len(e) - lag] / len(e) for lag in range(3)], np.zeros(len(e) - 3)]
    bread = np.linalg.inv(Z.T @ X)
    assert_allclose(fit.stderr**2, np.diag(bread @ Z.T @ toeplitz(lags) @ Z @ bread.T), rtol=0.25)
    assert (fit.noise, fit.on_edge, fit.identifiable) == (None, False, True)


def test_the_weighted_schemes_covariance_is_that_of_its_own_slopes():
    equations = Equations(DATA, 1, 1, 1, "none", past=3, later=2)
    found = estimate.correlated.weighted(equations)
    instruments = equations.u_places(-2, 6)
    Z, (J, _) = (
        equations.block(instruments, equations.own),
        equations.white(instruments, equations.own),
    )

    def g(x):
        return (Z - x[-1] * J) @ np.r_[1, x[:-1]]

    x = np.r_[found.theta[1:], found.input_variance]
    G = np.transpose([g(x + step) - g(x) for step in np.eye(3)])
    S = equations.scatter(instruments, found.theta, found.input_variance)
    allowance = 1 + (0.7 * 3) ** 2 / equations.rows
    expected = allowance * np.linalg.inv(G.T @ np.linalg.solve(S, G)) / equations.rows
    assert_allclose(found.cov, expected, rtol=1e-3)


def test_the_loss_of_algorithm_1_is_its_equations_miss():
    equations = Equations(DATA, 1, 1, 1, "none", past=12)
    found = estimate.correlated.algorithm_1(equations, 5)
    misses = equations.block(equations.older_inputs(5), equations.own) @ found.theta
    assert found.loss == pytest.approx(misses @ misses, rel=1e-9, abs=0)


@pytest.mark.filterwarnings("ignore::sysidlib.MissingDataWarning")
def test_with_gaps_an_estimated_offset_is_no_part_of_the_residual():
    def covariance(level):
        data = sid.Data(u=DATA.u, y=DATA.y + level).without(500)
        return Equations(data, 1, 1, 1, "estimate", past=2).residual_covariance(
            np.array([1, -0.8, 0.5])
        )

    assert_allclose(covariance(100), covariance(0), atol=1e-9)
    assert len(covariance(0)) == len(
        Equations(DATA, 1, 1, 1, "none", past=2).residual_covariance(np.ones(3))
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("call", "na", "nk", "older", "newer"),
    [
        (lambda d: sid.frisch(d, 9, 1), 9, 1, 13, 4),
        (lambda d: sid.frisch(d, 1, 1, method="a2b", lags=14), 1, 1, 15, 4),
        (lambda d: sid.frisch(d, 11, 1, output_noise="white"), 11, 1, 13, 4),
        (lambda d: sid.frisch(d, 1, 1, 3, closed_loop=True), 1, 3, 12, 2),
        (lambda d: sid.instrumental_variables(d, 1, 1, lags=14), 1, 1, 15, 0),
    ],
)
def test_the_window_is_no_longer_than_its_lags_need(call, na, nk, older, newer):
    assert call(DATA).rows == len(DATA) - max(na, newer) - older - abs(nk - newer)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sid.bcls(DATA, 1, 1, input_variance=0, output_variance=[1, 2]), "the 2 cov"),
        (lambda: sid.bcls(DATA, 1, 1, input_variance=0, output_variance=[1, 0, 0]), "the 2 cov"),
        (lambda: sid.total_least_squares(SYSTEM.moments(), 1, 0), "nb must"),
        (lambda: sid.frisch(DATA, 1, 1, method="a1", closed_loop=True), "closed_loop needs"),
        (lambda: sid.frisch(DATA, 1, 1, lags=401), "limit of 400"),
        (lambda: sid.instrumental_variables(DATA, 1, 1, lags=401), "limit of 400"),
        (lambda: sid.frisch_curve(DATA, 1, 1, points=10**6 + 1), "limit of 1000000"),
        (
            lambda: sid.frisch(sid.NoisyPlant(SYSTEM.plant, sid.Process(0)).moments(), 1, 1),
            "is zero",
        ),
        (
            lambda: sid.frisch(sid.NoisyPlant(SYSTEM.plant, SYSTEM.input).moments(), 2, 2),
            "dependent",
        ),
    ],
)
def test_what_is_refused(call, cause):
    with pytest.raises(sid.DataError, match=cause):
        call()
