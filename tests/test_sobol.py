"""Sobol points against SciPy's, and by what defines them."""

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.stats import qmc

from riskopt.probability.sobol import sobol

QUICK = settings(derandomize=True, max_examples=25, deadline=None, database=None)
SEEDS = st.integers(0, 2**40)


@QUICK
@given(st.integers(1, 3000), st.integers(1, 45), SEEDS)
@example(2**17, 37, 0)
@example(1, 38, 0)
def test_they_are_scipys(count, dimensions, seed):
    theirs = qmc.Sobol(dimensions, rng=seed).random_base2(int(np.ceil(np.log2(count))))[:count]
    assert np.array_equal(sobol(count, dimensions, seed), theirs.T)


@QUICK
@given(st.integers(0, 12), SEEDS)
def test_each_coordinate_has_one_point_in_each_of_as_many_equal_parts(power, seed):
    parts = np.sort(np.floor(sobol(2**power, 37, seed) * 2**power))
    assert np.all(parts == np.arange(2**power))
