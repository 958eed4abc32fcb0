"""Ratios where the usual shortcuts fail: after a landmark, and of numbers that can be negative."""

from itertools import product

import numpy as np
import pytest
from naive import quiet
from numpy.testing import assert_allclose

import survboot as sb

pytestmark = quiet
VISITS = tuple(
    sb.IntervalCensored([0, 6, 12], [6, 12, np.inf], counts=counts)
    for counts in ([30, 30, 40], [20, 30, 50])
)


@pytest.mark.parametrize("scheme", ["efron", "reid"])
def test_the_exact_law_of_a_ratio_is_measured_from_the_landmark(scheme):
    arms = [sb.RightCensored.parse(text).after(10) for text in ("3 11 13 19", "4 12 15 22")]
    result = sb.exact_bootstrap(arms, sb.Ratio(sb.RestrictedMean(16)), scheme=scheme)
    # Between 10 and 16 the subjects live 1, 3 and 6 in one arm, and 2, 5 and 6 in the other.
    first, second = (np.mean([*product(lived, repeat=3)], 1) for lived in ([1, 3, 6], [2, 5, 6]))
    ratios = np.divide.outer(first, second).ravel()
    assert result.estimate == pytest.approx(10 / 13)
    assert (result.mean, result.standard_error) == pytest.approx((ratios.mean(), ratios.std()))
    limits = np.quantile(ratios, [0.025, 0.975], method="inverted_cdf")
    assert_allclose([*result.confidence_interval()], limits)


def test_an_exact_ratio_up_to_a_time_before_the_landmark_is_undefined():
    arms = [sb.RightCensored.parse(text).after(10) for text in ("3 11 13 19", "4 12 15 22")]
    result = sb.exact_bootstrap(arms, sb.Ratio(sb.RestrictedMean(8)))
    assert result.undefined_probability == pytest.approx(1)


def limits_of_ratio(function, time):
    statistic = sb.Ratio(sb.Derived(function, [sb.Survival(time)]))
    return [*sb.bootstrap(VISITS, statistic, B=200, rng=1).confidence_interval()]


@pytest.mark.parametrize("time", [3, 9])  # Before the first visit, log S can be 0.
def test_changing_the_sign_of_both_parts_leaves_the_span_of_a_ratio(time):
    assert_allclose(limits_of_ratio(np.log, time), limits_of_ratio(lambda s: -np.log(s), time))


def test_changing_the_sign_of_one_part_reflects_the_span_of_a_ratio():
    arms = [
        sb.IntervalCensored([0, 6, 12], [6, 12, np.inf], counts=counts)
        for counts in ([300, 100, 100], [100, 100, 300])
    ]

    def limits(function):
        statistic = sb.Ratio(sb.Derived(function, [sb.Survival(9)]))
        return np.array([*sb.bootstrap(arms, statistic, B=199, rng=1).confidence_interval()])

    # S(9) is below 1/2 in the first arm and above it in the second.
    assert_allclose(limits(lambda s: s - 0.5), -limits(lambda s: abs(s - 0.5))[::-1])


def test_a_ratio_is_unbounded_if_its_denominator_can_have_either_sign():
    assert limits_of_ratio(lambda s: s - 0.6, 9) == [-np.inf, np.inf]
