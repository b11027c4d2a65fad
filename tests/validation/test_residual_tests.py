"""The residual tests against statsmodels."""

import numpy as np
import pytest
import scipy.stats
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.stats.diagnostic import acorr_ljungbox

import sysidlib as sid
from sysidlib.validation.residual_tests import independence_test, whiteness_test

RNG = np.random.default_rng(0)
U = RNG.standard_normal((400, 2))
E = sid.filtered_noise(400, a=[-0.1], seed=1) + 0.1 * np.roll(U[:, 0], 2) + 0.3


def validated(errors, u=U, **options):
    """A model that predicts nothing leaves the output itself as the residual."""
    nothing = sid.Model([], [[0.0]] * u.shape[1], nk=0)
    return sid.validate(nothing, sid.Data(u=u, y=errors), **options)


def f_test(errors, u, depth):
    rows = np.arange(depth, len(errors))
    own = np.column_stack([np.ones(len(rows)), *(errors[rows - k] for k in range(1, depth + 1))])
    both = np.column_stack([own, *(u[rows - k] for k in range(depth + 1))])
    kept = ~np.isnan(np.c_[both, errors[rows]]).any(axis=1)
    small, large = (sm.OLS(errors[rows][kept], X[kept]).fit() for X in (own, both))
    _, p_value, _ = large.compare_f_test(small)
    return p_value


@pytest.mark.parametrize("lags", [1, 7, 20])
def test_whiteness_is_ljung_box(lags):
    test = validated(E, lags=lags).whiteness
    assert_allclose(test.p_value, acorr_ljungbox(E, [lags]).lb_pvalue.item())
    assert_allclose(test.correlation, sm.tsa.acf(E, nlags=lags)[1:])
    assert_array_equal(test.lags, range(1, lags + 1))
    assert_allclose(test.band, scipy.stats.norm.interval(0.99)[1] / 20)


def test_whiteness_counts_only_the_pairs_that_are_there():
    errors = np.where(np.arange(400) % 17 == 3, np.nan, E)
    centred, n = errors - np.nanmean(errors), np.count_nonzero(~np.isnan(errors))
    statistic = 0
    for lag in range(1, 6):
        products = centred[lag:] * centred[:-lag]
        correlation = np.nansum(products) / np.nansum(centred**2)
        statistic += n * (n + 2) * correlation**2 / np.count_nonzero(~np.isnan(products))
    result = validated(errors, lags=5)
    assert_allclose(result.whiteness.p_value, scipy.stats.chi2.sf(statistic, 5))
    assert f"{400 - n} samples touch missing values" in result.notes[0]


@pytest.mark.parametrize("inputs", [1, 2])
@pytest.mark.parametrize("lags", [1, 6])
def test_independence_is_an_f_test(inputs, lags):
    test = validated(E, U[:, :inputs], lags=lags).independence
    assert_allclose(test.p_value, f_test(E, U[:, :inputs], lags))
    assert_array_equal(test.lags, range(lags + 1))
    for column, u in zip(test.correlation.T, U.T, strict=False):
        assert_allclose(column, sm.tsa.ccf(E, u, adjusted=False)[: lags + 1])


@pytest.mark.parametrize(("every", "depth"), [(100, 20), (18, 10), (9, 5), (4, 0)])
def test_independence_looks_less_far_back_between_gaps(every, depth):
    errors = np.where(np.arange(400) % every == 0, np.nan, E)
    assert_allclose(validated(errors).independence.p_value, f_test(errors, U, depth))


def test_a_constant_input_leaves_nothing_to_test():
    test = validated(E, np.ones((400, 1))).independence
    assert (test.p_value, test.passed, repr(test)) == (None, True, "nothing to test")
    assert_array_equal(test.correlation, np.zeros((21, 1)))


@pytest.mark.parametrize(
    ("p_value", "text"),
    [
        (0.01, "plausible (p = 0.01)"),
        (0.0099, "rejected (p = 0.0099)"),
        (0.001, "rejected (p = 0.001)"),
        (0.0009, "rejected (p < 0.001)"),
    ],
)
def test_the_verdict_is_at_one_percent(p_value, text):
    assert repr(sid.ResidualTest(p_value, np.ones(1), np.ones(1), 0.1)) == text


@pytest.mark.parametrize(("length", "usual", "most"), [(10, 2, 3), (64, 12, 21), (400, 20, 133)])
def test_the_lags_suit_the_record(length, usual, most):
    errors, u = E[:length], U[:length]
    assert len(validated(errors, u).whiteness.lags) == usual
    assert len(validated(errors, u, lags=most).whiteness.lags) == most
    for lags in (0, most + 1):
        with pytest.raises(sid.DataError, match="lags"):
            validated(errors, u, lags=lags)


def test_nine_samples_are_too_few():
    with pytest.raises(sid.DataError, match="9 can be predicted"):
        validated(E[:9], U[:9])


@pytest.mark.parametrize(("level", "noted"), [(0.9, False), (1.1, True), (-1.1, True)])
def test_a_mean_error_beyond_the_spread_is_noted(level, noted):
    errors = scipy.stats.zscore(E) + level
    assert ("constant part" in str(validated(errors))) == noted


@pytest.mark.parametrize(("length", "depth"), [(41, 4), (25, 4), (24, 2), (14, 1), (9, 0)])
def test_in_a_loop_the_f_test_takes_earlier_inputs_as_deep_as_the_rows_allow(length, depth):
    e, u = np.random.default_rng(0).standard_normal((2, length))
    k = np.arange(depth + 1, length)
    own = [np.ones(len(k)), *(e[k - lag] for lag in range(1, depth + 1))]
    both = own + [u[k - lag] for lag in range(1, depth + 2)]
    small, full = (sm.OLS(e[k], np.transpose(columns)).fit() for columns in (own, both))
    _, expected, _ = full.compare_f_test(small)
    assert independence_test(e, u[:, None], 4, closed_loop=True).p_value == pytest.approx(expected)


def test_only_lags_that_have_a_pair_are_tested():
    e = np.array([1, np.nan, -1, np.nan, np.nan, np.nan, 3, np.nan, np.nan, np.nan, np.nan, -3])
    # The one pair, at lag 2, has a correlation of −1/20.
    expected = scipy.stats.chi2.sf(4 * 6 / 20**2, 1)
    assert whiteness_test(e, 3).p_value == pytest.approx(expected)
    assert whiteness_test(e, 1).p_value is None
    assert whiteness_test(np.ones(20), 3).p_value is None
