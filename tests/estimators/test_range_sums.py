import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from survboot.estimators.range_sums import RangeSums


@given(st.integers(0, 2**32), st.integers(0, 40))
def test_sums_are_those_of_the_dense_matrix_whatever_their_sizes(seed, slots):
    rng = np.random.default_rng(seed)
    first, last = np.sort(rng.integers(0, slots + 1, (2, 25)), axis=0)
    spans = (first[:, None] <= np.arange(slots)) & (np.arange(slots) < last[:, None])
    of_rows, of_slots = np.exp(rng.normal(0, 50, (25, 2))), np.exp(rng.normal(0, 50, slots))
    sums = RangeSums(first, last, slots)
    assert_allclose(sums.by_slot(of_rows), spans.T @ of_rows, rtol=1e-13)
    assert_allclose(sums.by_row(of_slots), spans @ of_slots, rtol=1e-13)
    least = np.where(spans, of_slots, np.inf).min(axis=1, initial=np.inf)
    assert sums.least_by_row(of_slots).tolist() == least.tolist()
