"""Searches for a root, for the least double, and through the pairs of two discrete laws."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import betainc, betaincinv

from survboot.laws.base import least_where, root_between
from survboot.laws.combine import Pair
from survboot.laws.exact import Discrete


@settings(max_examples=100, derandomize=True)
@given(st.floats(0.5, 500), st.floats(0.5, 500), st.floats(0.001, 0.999))
def test_a_known_root_is_found_in_few_steps(a, b, p):
    root, tried = betaincinv(a, b, p), []

    def excess(x):
        tried.append(x)
        return betainc(a, b, x) - betainc(a, b, root)

    assert root_between(excess, 0, 1) == pytest.approx(root, abs=1e-12)
    assert len(tried) < 40  # Halving alone would take 49.


@pytest.mark.parametrize("height", [1.0, math.inf])
@pytest.mark.parametrize("jump", [-3.0 + 1e-9, 0.0, 0.1, 5.0])
def test_a_root_at_a_jump(jump, height):
    found = root_between(lambda x: height if x >= jump else -height, -3, 5)
    assert found == pytest.approx(jump, abs=1e-13)


def test_without_a_root_the_nearer_end_is_given():
    assert root_between(lambda x: x, 2, 3) == 2
    assert root_between(lambda x: x, -3, -2) == -2


@pytest.mark.parametrize("least", [-1e300, -0.1, 0.0, 5e-324, 3.0, math.inf])
def test_the_least_double_is_found_exactly(least):
    assert least_where(lambda x: x >= least, -math.inf, math.inf) == least


# Sums and quotients of these are exact, so that a list of the pairs has the same ties.
VALUES = st.sets(st.sampled_from([-8, -2, -0.5, 0, 0.25, 1, 2, 4, math.inf]), min_size=1)


@settings(max_examples=100, derandomize=True)
@given(VALUES, VALUES, st.sampled_from([np.add, np.divide]))
def test_the_cdf_of_a_pair_is_that_of_the_listed_pairs(first, second, operation):
    rng = np.random.default_rng(0)
    x, y = (
        Discrete(np.array(sorted(values), float), rng.dirichlet(np.ones(len(values))))
        for values in (first, second)
    )
    with np.errstate(all="ignore"):
        values = operation.outer(x.support, y.support)
    points = np.unique([*values[~np.isnan(values)], -math.inf, -0.3, 0.3, math.inf])
    listed = [np.outer(x.probabilities, y.probabilities)[values <= z].sum() for z in points]
    law = pickle.loads(pickle.dumps(Pair(x, y, operation)))
    np.testing.assert_allclose(law.cdf(points), listed, atol=1e-14)
