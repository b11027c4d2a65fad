import numpy as np
import pytest
from numpy.testing import assert_allclose

import sysidlib as sid
from sysidlib.numerics.moments import extended_covariance, gather_window


@pytest.mark.parametrize("difference", [False, True])
@pytest.mark.parametrize(("shift", "depth"), [(0, 0), (-3, 6), (5, 2)])
def test_the_window_equals_the_plain_sum_over_complete_rows(shift, depth, difference):
    rng = np.random.default_rng(0)
    records, rows = [], []
    for length in (40_000, 50, 3):
        y, u = np.where(rng.random((2, length)) < 0.01, np.nan, rng.standard_normal((2, length)))
        records.append(sid.Data(u=u, y=y))
        y, u = np.diff([y, u]) if difference else (y - 1, u - 2)
        k = np.arange(depth + max(shift, 0), len(y) + min(shift, 0))[:, None] - np.arange(depth + 1)
        rows.append(np.hstack([y[k], u[k - shift]]))
    everything = np.vstack(rows)
    w = everything[~np.isnan(everything).any(axis=1)]
    window = gather_window(records, shift, depth, centre=np.array([1.0, 2]), difference=difference)
    assert (window.rows, window.dropped) == (len(w), len(everything) - len(w))
    assert_allclose(window.second, w.T @ w / len(w), atol=1e-12)
    assert_allclose(window.first, w.mean(axis=0), atol=1e-12)


def test_a_covariance_goes_on_as_an_autoregression():
    assert_allclose(extended_covariance(np.array([[3.0]]), 3), [3, 0, 0])
    assert_allclose(extended_covariance(np.array([[4.0, 2], [2, 4]]), 4), [4, 2, 1, 0.5])
    # That of a constant is singular, and gets a trace of white noise.
    assert_allclose(extended_covariance(np.full((2, 2), 4.0), 2) - 4, [4e-8, 0], atol=1e-13)
