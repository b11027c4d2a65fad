import numpy as np
import pytest
from numpy.testing import assert_allclose

import sysidlib as sid
from sysidlib.numerics.nested import NestedModels

U, Y = np.split(np.random.default_rng(0).standard_normal((400, 3)), [2], axis=1)
DATA = sid.Data(u=U, y=Y)


@pytest.mark.parametrize("offset", ["estimate", "difference"])
def test_every_model_is_fitted_on_the_rows_that_all_can_use(offset):
    u, y = U.copy(), Y.ravel().copy()
    y[[150, 399]], u[[200, 398], [1, 0]] = np.nan, np.nan
    models = NestedModels([sid.Data(u=u, y=y)], 2, 2, [3, 4, 90], offset)
    if offset == "difference":
        u, y = np.diff(u, axis=0, prepend=np.nan), np.diff(y, prepend=np.nan)
    k = np.arange(models.lag, 400)
    every = np.column_stack([y[k], y[k - 1], y[k - 2], *(u[k - lag] for lag in (3, 4, 5, 90, 91))])
    k = k[~np.isnan(every).any(axis=1)]
    X = np.c_[-y[k - 1], u[k - 4, 0], u[k - 90, 1], np.ones((len(k), int(offset == "estimate")))]
    theta, (sse,), *_ = np.linalg.lstsq(X, y[k])

    factor = models.factor(models.regression(1, 1, [4, 90]))
    assert (factor.rows, factor.dropped) == (len(k), 400 - models.lag - len(k))
    assert_allclose([*factor.solve(), factor.least_sse], [*theta, sse])


@pytest.mark.parametrize(
    ("nb", "last", "groups"), [(1, 73, 1), (1, 74, 2), (190, 20, 1), (190, 21, 2)]
)
def test_delays_share_a_regression_while_it_stays_narrow(nb, last, groups):
    assert len(set(NestedModels([DATA], 1, nb, [10, last], "none")._group_of.values())) == groups
