"""Which rows the note on irregular visits marks."""

import numpy as np
import pytest

import survboot as sb
from survboot.intervals.interval_censored import IntervalCensoredArm

SCHEDULE, N = np.arange(6, 31, 6), 300
ROWS = [sb.Survival([9, 12, 13]), sb.Quantile([0.5]), sb.RestrictedMean([18])]


def seen_at(visits):
    lifetimes = np.random.default_rng(1).exponential(15, (N, 1))
    left = np.where(visits < lifetimes, visits, 0).max(axis=1)
    return sb.IntervalCensored(left, np.where(visits >= lifetimes, visits, np.inf).min(axis=1))


def flags(data, statistic, method):
    return sb.confidence_interval(data, statistic, method=method, B=40, rng=1).unreliable


@pytest.mark.parametrize("method", ["recommended", "efron"])
def test_the_note_marks_what_lies_between_windows(method):
    windows = seen_at(SCHEDULE + np.linspace(-0.5, 0.5, N)[:, None])
    assert flags(windows, ROWS, method).tolist() == [True, False, True, True, True]
    assert flags((seen_at(SCHEDULE), windows), sb.Difference(sb.Survival(9)), method)


@pytest.mark.parametrize("method", ["recommended", "efron"])
def test_a_grid_and_evenly_spread_visits_are_not_marked(method):
    assert not flags(seen_at(SCHEDULE), sb.Survival([9, 12, 13]), method).any()
    assert not flags(seen_at(SCHEDULE - np.linspace(0, 5.99, N)[:, None]), ROWS, method).any()


def test_an_unknown_statistic_keeps_the_doubt_of_the_scheme():
    assert flags(seen_at(SCHEDULE + np.linspace(-0.5, 0.5, N)[:, None]), sb.Mean(), "efron")


@pytest.mark.parametrize(("n", "most"), [(1000, 2000), (1001, 1000)])
def test_many_distinct_intervals_take_fewer_resamples(n, most):
    sample = sb.IntervalCensored(np.zeros(n), np.arange(1.0, n + 1))
    for asked in 200, 9999:
        arm = IntervalCensoredArm(sample._data, {"B": asked})
        assert arm._options["B"] == min(asked, most)
