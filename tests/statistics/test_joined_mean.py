"""The restricted mean with visits joined by straight lines."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from naive import quiet
from numpy.testing import assert_allclose

import survboot as sb
from survboot.statistics.joined_mean import share_a_schedule

pytestmark = quiet

GRID = sb.IntervalCensored([0, 6, 12], [6, 12, np.inf], counts=[30, 30, 40])


def seen_at(visits, n=150, missed=0.0, seed=1):
    rng = np.random.default_rng(seed)
    lifetimes = rng.exponential(15, (n, 1))
    visits = np.where(rng.random((n, np.shape(visits)[-1])) < missed, np.nan, visits)
    left = np.where(visits < lifetimes, visits, 0).max(axis=1)
    return sb.IntervalCensored(left, np.where(visits >= lifetimes, visits, np.inf).min(axis=1))


def test_the_trapezoids_by_hand():
    found = sb.bootstrap(GRID, sb.JoinedRestrictedMean([12, 3, 0, 9, 15]), B=1).estimate
    assert_allclose(found, [5.1 + 3.3, 3 * 0.925, 0, 5.1 + 3 * 0.625, 8.4 + 3 * 0.4])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 8), st.sampled_from([0, 1, 2, 5, np.inf])), min_size=1))
def test_every_resample_spreads_its_masses_evenly(rows):
    left, width = np.array(rows).T

    def twin(sample):
        fit, shares = sb.npmle(sample), (np.arange(2000) + 0.5) / 2000
        times = fit.support[:, :1] + np.diff(fit.support) * shares
        return fit.mass @ np.minimum(times, 6.5).mean(axis=1)

    sample = sb.IntervalCensored(left, left + width)
    result = sb.bootstrap(sample, [sb.JoinedRestrictedMean(6.5), twin], B=6, rng=1)
    assert_allclose(*result.estimate, atol=1e-5)
    assert_allclose(*result.replicates, atol=1e-5)


def test_on_a_grid_the_interval_is_that_of_a_mean_of_midpoints():
    midpoints, B = np.repeat([3, 9, 12], [300, 300, 400]), 2000
    sample = sb.IntervalCensored([0, 6, 12], [6, 12, np.inf], counts=[300, 300, 400])
    found = sb.confidence_interval(sample, sb.JoinedRestrictedMean(12), B=B, rng=1)
    length = 2 * 1.96 * midpoints.std() / 1000**0.5
    assert found.high - found.low == pytest.approx(length, rel=4 / (2 * B) ** 0.5)
    assert found.low < midpoints.mean() < found.high
    assert not found.unreliable
    assert "spread evenly between visits" in found.notes[0]


def test_past_the_last_visit_the_curve_may_fall_at_once():
    result = sb.bootstrap(GRID, sb.JoinedRestrictedMean([12, 20]), rng=1)
    low, high = result.confidence_interval()
    assert low[1] == pytest.approx(low[0])
    assert high[1] > high[0] + 8 * 0.4


@pytest.mark.parametrize("contrast", [sb.Difference, sb.Ratio])
def test_arms_on_different_schedules_are_flagged(contrast):
    often, seldom = np.arange(3, 25, 3), np.arange(6, 25, 6)
    statistic = contrast(sb.JoinedRestrictedMean(24))
    for other, is_flagged in (often, False), (seldom, True):
        arms = seen_at(often), seen_at(other, seed=2)
        assert sb.confidence_interval(arms, statistic, B=50, rng=1).unreliable == is_flagged


def test_a_schedule_allows_for_missed_visits_and_drop_outs():
    def share(*samples):
        return share_a_schedule([sample._data for sample in samples])

    schedule, rng = np.arange(3, 25, 3), np.random.default_rng(3)
    full = seen_at(schedule)
    leaving = sb.IntervalCensored(
        [*full.left, *rng.uniform(0, 24, 50)], [*full.right] + [np.inf] * 50
    )
    assert share(full, leaving, seen_at(schedule, missed=0.25, seed=2))
    assert share(seen_at(schedule * 0.1), seen_at(schedule / 10))
    assert share(full, sb.IntervalCensored([24], [np.inf], counts=[50]))
    assert not share(full, seen_at(schedule + 1))
    assert not share(seen_at(schedule + rng.uniform(-1, 1, (150, 8))))
    assert not share(sb.IntervalCensored([1, 2], [1, 2]))
    assert not share(*sb.datasets.aml())
