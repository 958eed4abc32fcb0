"""Limits for left- and interval-censored data span every placement of the NPMLE's mass."""

import numpy as np
import pytest
from naive import quiet
from numpy.testing import assert_allclose
from seeded_runs import bracketed, left

import survboot as sb

pytestmark = quiet
WANTED = [sb.Survival([0.3, 0.5, 1.1]), sb.Quantile([0.15, 0.5]), sb.RestrictedMean(1.5)]


def extremes(sample):
    """WANTED with each mass at the left, and at the right, of its support interval."""
    fit, found = sb.npmle(sample), []
    (lefts, rights), below = fit.support.T, fit.mass.cumsum()
    for place in lefts, rights:
        is_open = (place < rights) & isinstance(sample, sb.IntervalCensored)
        found.append(
            [fit.mass[(place > t) | (is_open & (place == t))].sum() for t in (0.3, 0.5, 1.1)]
            + [place[below.searchsorted(u - 1e-9)] for u in (0.15, 0.5)]
            + [fit.mass @ place.clip(max=1.5)]
        )
    return found


@pytest.mark.parametrize(
    ("sample", "scheme"),
    [(left(30), "efron"), (bracketed(30), "efron"), (left(30), sb.Parametric("weibull"))],
)
def test_limits_are_percentiles_of_the_extreme_placements(sample, scheme):
    (drawn,) = sb.resamples(sample, scheme=scheme, B=200, rng=1)
    early, late = np.sort([extremes(each) for each in drawn], axis=0).transpose(1, 0, 2)
    result = sb.bootstrap(sample, WANTED, scheme=scheme, B=200, rng=1)
    assert_allclose(result.confidence_interval(0.9), [early[9], late[189]], atol=1e-8)
    assert any("limits span" in note for note in result.notes)


def test_a_median_below_the_detection_limit():
    sample = sb.LeftCensored([0.5] * 6 + [0.7, 1.1, 2, 3.5], [0] * 6 + [1] * 4)
    result = sb.bootstrap(sample, sb.Quantile(0.5), rng=1)
    assert (result.estimate, *result.confidence_interval()) == (0.5, 0, 1.1)
    assert result.confidence_interval(method="basic").low <= 0


def on_visits(gap):
    start = np.arange(0, 48, gap)
    counts = np.round(-1000 * np.diff(np.exp(-np.append(start, 48) / 20)))
    return sb.IntervalCensored(start, start + gap, counts=counts)


def test_how_often_subjects_are_seen_makes_no_difference():
    arms = on_visits(6), on_visits(12)
    inner = [sb.Survival(10), sb.RestrictedMean(24), sb.Quantile(0.25), sb.TrimmedMean(0.1)]
    for statistic, null in (sb.Difference(inner), 0), (sb.Ratio(inner), 1), (sb.ParkPark(), 0):
        assert np.all(sb.bootstrap(arms, statistic, B=300, rng=1).pvalue(null) > 0.5)


def test_at_a_visit_nothing_is_left_open():
    result = sb.bootstrap(on_visits(6), sb.Survival(12), B=1000, rng=1)
    assert_allclose(result.confidence_interval(), np.sort(result.replicates)[[24, 974]])
    assert not any("limits span" in note for note in result.notes)


def test_coefficients_of_both_signs_take_opposite_ends():
    sample, spread = sb.IntervalCensored([0, 5], [1, 7], counts=[50, 50]), np.zeros(100)
    spread[[9, 89]] = -1, 1
    result = sb.bootstrap(sample, sb.LEstimator(spread), B=99, rng=1)
    assert_allclose(result.confidence_interval(), [5 - 1, 7 - 0])
