"""What the checks of arguments let through, and how they point at the rest."""

import numpy as np
import pytest

import sysidlib as sid
from sysidlib import _checks as checks

DATA = sid.Data(u=range(9), y=range(9))


def test_a_column_is_a_vector_and_a_row_is_none():
    assert checks.vector("x", [[1], [2]]).tolist() == [1, 2]
    with pytest.raises(sid.DataError, match="one column"):
        checks.vector("x", [[1, 2]])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: checks.vector("x", [1, np.nan, np.inf]), r"x\[1\] is missing"),
        (lambda: checks.require_finite("x", np.array([np.nan])), "missing"),
        (lambda: checks.regression_arrays([1], [np.nan]), "missing"),
        (lambda: checks.matrix("X", np.empty((3, 0))), "one row per sample"),
        (lambda: checks.sample_weights([0.5, 0, -0.5], 3), r"weights\[2\]"),
        (lambda: checks.positive("x", 0), "be positive, but"),
        (lambda: checks.positive("x", 2, most=1), "positive and at most 1, but"),
        (lambda: checks.choice("x", "b", ["a"]), "one of 'a'"),
        (lambda: checks.choice("x", ["a"], {"a"}), "one of 'a'"),
        (lambda: DATA.split(1.5), "at most 1"),
        (lambda: DATA.split(0.1), "one part empty"),
        (lambda: DATA.without(range(-1, 3)), "at least 0"),
        (lambda: DATA.without(range(12)), "11 is above"),
        (lambda: sid.Model([], [1]).simulate(np.ones((5, 2))), "but 2 were given"),
        (lambda: sid.least_squares([[1, 1e-150], [2, 3e-150], [1, 0]], [1, 2, 4]), "squared"),
    ],
)
def test_the_cause_is_named(call, cause):
    with pytest.raises(sid.DataError, match=cause):
        call()


@pytest.mark.parametrize(
    "matrix", [[[0]], [[-0.5]], [[1, 0]], np.empty((0, 0)), [[1, 0.5], [0, 1]], [[1, 2], [2, 1]]]
)
def test_what_is_not_positive_definite(matrix):
    with pytest.raises(sid.DataError, match="positive definite"):
        checks.positive_definite("P", matrix)


def test_positive_definite_in_any_units():
    assert checks.positive_definite("P", np.diag([1e-20, 1e20])).shape == (2, 2)


def test_a_column_of_weights_is_one_records():
    data = sid.bilinear_system().record(30)
    weights = np.linspace(1, 2, 30)
    expected = sid.arx(data, 1, 1, weights=weights).theta
    for form in (weights.tolist(), weights[:, None].tolist(), [weights]):
        assert sid.arx(data, 1, 1, weights=form).theta.tolist() == expected.tolist()
