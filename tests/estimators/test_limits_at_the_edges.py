"""Where a curve is 0 or 1, an interval must not pass for certainty."""

import pytest
from scipy import stats

import survboot as sb


@pytest.mark.parametrize("method", ["percentile", "linear", "log-log"])
def test_smoothed_limits_at_zero_and_one_are_clopper_and_pearsons(method):
    curve = sb.smoothed_kaplan_meier(sb.RightCensored([1, 2, 3, 4, 5, 6], [1] * 6))
    interval = curve.sf_interval([0, 3.5, 7], 0.9, method=method)
    for place, survivors in (0, 6), (2, 0):
        exact = stats.binomtest(survivors, 6).proportion_ci(0.9)
        assert (interval.low[place], interval.high[place]) == pytest.approx(tuple(exact))
    assert "beta product" in interval.notes[0]
    inside = curve.sf_interval(3.5, 0.9, method=method)
    assert (interval.low[1], interval.high[1]) == tuple(inside)
    assert not inside.notes


def test_censoring_widens_the_limit_at_zero():
    sample = sb.RightCensored.parse("1+ 2+ 3+ 4+ 5+ 6")  # one subject was seen to fail
    limits = sb.smoothed_kaplan_meier(sample).sf_interval(7, method="log-log")
    assert tuple(limits) == pytest.approx((0, 0.975))


def test_survival_is_certain_only_outside_the_stated_range():
    curve = sb.smoothed_kaplan_meier(sb.RightCensored([1, 2, 3], [1] * 3), upper=10)
    limits = curve.sf_interval([-1, 9, 10], method="linear")
    assert limits.low.tolist() == [1, 0, 0]
    assert limits.high == pytest.approx([1, 1 - 0.025 ** (1 / 3), 0])


def test_classical_limits_without_width_say_so():
    curve = sb.kaplan_meier(sb.RightCensored.parse("2 3 5"))
    assert not curve.sf_interval([0, 3]).notes
    for interval in curve.sf_interval(1), curve.sf_interval(5), curve.restricted_mean_interval(1):
        assert "unreliable" in interval.notes[0]


def test_percentiles_beside_the_edges_have_width_and_hold_the_curve():
    curve = sb.smoothed_kaplan_meier(sb.RightCensored([2, 4, 6, 8, 10], [1] * 5))
    times = [0.01, 9.96]
    low, high = curve.sf_interval(times)
    assert (low <= curve.sf(times)).all()
    assert (curve.sf(times) <= high).all()
    assert (high - low > 0.5).all()
