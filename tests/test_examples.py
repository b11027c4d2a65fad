"""The book's plants and records."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal

import sysidlib as sid
from sysidlib.examples.measured import _file_of


def test_the_central_difference_is_exact_for_a_quartic():
    t = 1 + np.arange(9) / 2
    A, f = replace(sid.dc_motor(0, steps=8), time=t, current=t**4, speed=t).regression(order=4)
    assert_allclose(A, np.c_[4 * t**3, t, t**4][2:-2])
    assert len(f) == 5


def test_the_rivers_columns_are_those_that_the_file_names():
    table = pd.read_csv(
        _file_of("spotpy", "spotpy/examples/cmf_data/fulda_climate.csv"), skiprows=[1]
    )
    data = sid.fulda(temperature=True)
    assert_array_equal(np.c_[data.u, data.y], table[["Prec", "tmean", "Q"]])
