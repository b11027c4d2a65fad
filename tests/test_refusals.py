"""Calls that can't be answered, and the cause that each error names."""

import numpy as np
import pytest

import sysidlib as sid

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DATA = sid.bilinear_system().record(300)
TWO = sid.Data(u=np.c_[DATA.u, DATA.u[::-1]], y=DATA.y)
X, Y = sid.regressors(DATA, 1, 1)
TESTS = [([[1], [0]], [5, 4])]
REGION = sid.FeasibleRegion(TESTS, norm=(1, 3), ratio=(0.3, 0.5))
MATCHING = {"output_noise": "white", "method": "covariance_matching"}
ENDS_IN_A_GAP = DATA.without(inputs=[299])

REFUSALS = {
    "one row per sample": lambda: sid.least_squares(np.ones((2, 2, 2)), [1, 2]),
    "can't run backwards": lambda: DATA[::-1],
    "leaves one part empty": lambda: DATA.split(1),
    "Record 1 has 2 inputs, but record 0 has 1": lambda: sid.arx([DATA, TWO], 1, 1),
    "data must be one Data": lambda: sid.recursive_els([DATA, DATA], 1, 1, 1),
    "There are 2 inputs, but 1 input_names": lambda: sid.Data(u=TWO.u, y=TWO.y, input_names=["a"]),
    "2 inputs, but 3 input_names": lambda: sid.Model([], [[1], [2]], input_names=list("abc")),
    "A position": lambda: DATA.without(range(290, 301)),
    "A position must": lambda: DATA.without(inputs=[range(-1, 4)]),
    "takes a single input": lambda: sid.bilinear_arx(TWO, 1, 1, 1),
    "eta must be a vector or a matrix": lambda: sid.BilinearModel([0], [1], np.ones((1, 1, 1))),
    "At u = 5 the model has a pole at 1": lambda: sid.BilinearModel([-0.5], [1], [0.1]).linearise(
        5
    ),
    "weight is only for": lambda: sid.frisch(DATA, 1, 1, weight=np.eye(2)),
    "weight must be 3 × 3": lambda: sid.frisch(DATA, 1, 1, weight=np.eye(2), lags=3, **MATCHING),
    "u has no samples": lambda: sid.excitation_order([]),
    "has no samples": lambda: sid.Model([], [1]).simulate([]),
    "at least one coefficient": lambda: sid.Model([], [[1], []]),
    "model must be a Model": lambda: sid.near_cancellations([1, 2]),
    "X has 2 columns, but there are 3": lambda: sid.RLS(3).run(X, Y),
    "a number, 3 numbers or a matrix of 3 × 3": lambda: sid.RLS(3, P0=[1, 2]),
    "no candidates": lambda: sid.mmi(X, Y, np.empty((0, 2))),
    "delays needs at least one": lambda: sid.mmmi_arx(DATA, 1, 1, delays=[]),
    "a record with a single input": lambda: sid.mmmi_arx(TWO, 1, 1, delays=[1, 2]),
    "2 columns, but there are 3 parameters": lambda: sid.mmi(X, Y, np.eye(3)),
    "upper bound of norm must be finite": lambda: sid.uls(TESTS, norm=(1, np.inf), ratio=(0, 9)),
    "norm must be a pair": lambda: sid.uls(TESTS, norm=2, ratio=(0, 9)),
    "lower bound of ratio must": lambda: sid.uls(TESTS, norm=(1, 3), ratio=(np.inf, np.inf)),
    "Too few tests": lambda: sid.uls([], norm=(1, 3), ratio=(0, 9)),
    "entry 1 is not a pair": lambda: sid.uls([*TESTS, 5], norm=(1, 3), ratio=(0, 9)),
    "N_f must be positive": lambda: sid.uls_exact(TESTS, [0], [1]),
    "each I_f positive": lambda: sid.uls_exact(TESTS, [1], [0]),
    "1 parameters in its last axis": lambda: REGION.contains([[1, 2]]),
    "order must be 1 or 4": lambda: sid.dc_motor(1, steps=20).regression(order=2),
    "a list of 2 weight arrays": lambda: sid.arx([DATA, DATA], 1, 1, weights=np.ones(300)),
    "plant must be a Model": lambda: sid.experiment([1], DATA.u),
    "a repeated entry": lambda: sid.multisine(9, [0.1, 0.1]),
    "true values that are not zero": lambda: sid.relative_error([1], [0]),
    "past must end with": lambda: sid.BoxJenkinsModel([-0.5], [1]).simulate(
        [1], past=ENDS_IN_A_GAP
    ),
    "diagnose takes one record": lambda: sid.diagnose([DATA, DATA]),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_the_error_names_the_cause(cause):
    with pytest.raises(sid.DataError, match=cause):
        REFUSALS[cause]()


def test_a_record_is_not_indexed_like_an_array():
    with pytest.raises(TypeError, match=r"data\.y\[k\]"):
        DATA[3]
