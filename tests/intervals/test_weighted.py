"""Clusters of one subject change nothing within an arm, and censoring closes no upper limit."""

import numpy as np
import pytest

import survboot as sb

ROWS = [sb.Quantile(0.25), sb.Quantile(0.5), sb.Survival(0.5), sb.RestrictedMean(1)]


def arm(rng, n=60):
    time, end = rng.exponential(size=n), rng.uniform(0.3, 2, n)
    return np.minimum(time, end), time <= end


@pytest.mark.parametrize("weights", [None, np.linspace(1, 3, 60)])
def test_clusters_of_one_subject_give_the_unclustered_rows(weights):
    rng = np.random.default_rng(1)
    columns = arm(rng), arm(rng)
    plain = [sb.RightCensored(*each, weights=weights) for each in columns]
    labelled = [
        sb.RightCensored(*each, weights=weights, cluster=first + np.arange(60))
        for each, first in zip(columns, (0, 60), strict=True)
    ]
    for count, rows in (1, ROWS), (2, [sb.Difference(row) for row in ROWS]):
        found, expected = (sb.confidence_interval(data[:count], rows) for data in (labelled, plain))
        np.testing.assert_allclose(tuple(found), tuple(expected))
        assert (found.method, found.notes) == (expected.method, expected.notes)


@pytest.mark.parametrize("row", ROWS, ids=repr)
def test_pairs_gain_from_their_likeness(row):
    rng = np.random.default_rng(2)
    times = rng.exponential(size=200) * rng.lognormal(0, 0.1, (2, 200))
    paired, apart = (
        sb.confidence_interval(
            [sb.RightCensored(time, time > 0, cluster=cluster) for time in times],
            sb.Difference(row),
        )
        for cluster in (np.arange(200), None)
    )
    assert paired.high - paired.low < 0.6 * (apart.high - apart.low)


def test_an_upper_limit_of_a_quantile_is_an_event_time_or_open():
    rng, levels = np.random.default_rng(3), np.linspace(0.05, 0.95, 91)
    for _ in range(4):
        time, event = arm(rng)
        sample = sb.RightCensored(time, event, cluster=np.arange(60) // 2)
        high = sb.confidence_interval(sample, sb.Quantile(levels)).high
        assert np.isin(high, [*time[event], np.inf]).all()
