"""Arrays that go into and come out of the lanes, at sizes around those of vectors and tiles."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import survboot as sb
from survboot._kernels.dispatch import scan


@pytest.mark.parametrize("n", [1, 3, 8, 15, 17, 256, 259, 530])
def test_counts_are_those_of_the_resamples(path, n):
    time = np.random.default_rng(n).permutation(n)
    sample = sb.RightCensored(time, np.ones(n))
    counts = np.vstack(list(sb.resample_counts(sample, B=150, rng=1, batch=70)))
    (resamples,) = sb.resamples(sample, B=150, rng=1)
    drawn = [np.bincount(each.time.astype(int), minlength=n)[time] for each in resamples]
    assert_array_equal(counts, drawn)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, -1e-300, 1e-30])
@pytest.mark.parametrize("n", [2, 7, 8, 9, 19])
def test_a_bad_weight_is_found_in_any_column(path, n, bad):
    weights = np.ones((3, n))
    weights[0, 0] = -0.0
    assert scan.first_unfit_weights(weights, 1e20) == -1
    for column in range(n):
        spoiled = weights.copy()
        spoiled[1, column] = bad
        assert scan.first_unfit_weights(spoiled, 1e20) == 1
