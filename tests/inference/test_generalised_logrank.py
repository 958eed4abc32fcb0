"""The log-rank test of interval-censored, current-status and left-censored samples."""

import numpy as np
import pytest
from scipy.special import expit, logit

import survboot as sb
from survboot.inference.logrank import bracketed_scores

INF = np.inf


def scores(samples):
    return bracketed_scores([sample._data for sample in samples])


def log_rank_rows(report):
    return [row for row in report.rows if row["kind"] == "log-rank"]


def visited(rng, n, gap, mean=12):
    left = gap * np.floor(rng.exponential(mean, n) / gap)
    return sb.IntervalCensored(np.minimum(left, 24), np.where(left < 24, left + gap, INF))


@pytest.mark.parametrize("seed", range(8))
def test_exact_times_give_the_ordinary_test(seed):
    rng = np.random.default_rng(seed)
    arms = [(rng.exponential(size=n).round(1), rng.random(n) < 0.7) for n in (9, 20, 14)]
    for bracketed, ordinary in [
        (
            [sb.IntervalCensored(t, np.where(seen, t, INF)) for t, seen in arms],
            [sb.RightCensored(t, seen) for t, seen in arms],
        ),
        (
            [sb.LeftCensored(t, t >= 0) for t, _ in arms],
            [sb.RightCensored(t, t >= 0) for t, _ in arms],
        ),
    ]:
        found, expected = sb.logrank_test(bracketed), sb.logrank_test(ordinary)
        assert (found.statistic, found.df) == (pytest.approx(expected.statistic, rel=1e-6), 2)


def test_one_inspection_time_gives_the_test_of_a_two_by_two_table():
    a, b = sb.CurrentStatus([5], [12], tested=[30]), sb.CurrentStatus([5], [9], tested=[50])
    expected = 79 * (12 * 41 - 18 * 9) ** 2 / (30 * 50 * 21 * 59)
    assert sb.logrank_test([a, b]).statistic == pytest.approx(expected)


def test_unequal_schedules_get_the_score_and_information_of_the_profile_likelihood():
    # The counts are so large that the hypergeometric correction vanishes.
    rows = [
        ([0, 1, 2, 3, 1], [1, 2, 3, INF, INF], [30, 20, 15, 35, 5]),
        ([0, 2, 0, 1, 3], [2, INF, 1, 3, INF], [9, 14, 3, 8, 6]),
    ]
    arms = [sb.IntervalCensored(a, b, counts=10**6 * np.array(n)) for a, b, n in rows]

    def log_likelihood(x):
        total = 0
        for (left, right, counts), beta in zip(rows, (x[3], 0), strict=True):
            survival = np.concatenate([[1], expit(-x[:3] - beta).cumprod(), [0]])
            total += counts @ np.log(survival[left] - survival[np.minimum(right, 4).astype(int)])
        return total

    left, right, counts = np.hstack(rows)
    at = np.append(logit(sb.npmle(sb.IntervalCensored(left, right, counts=counts)).hazard[:3]), 0)
    steps = 1e-3 * np.eye(4)

    def gradient(x):
        return np.array([log_likelihood(x + h) - log_likelihood(x - h) for h in steps]) / 2e-3

    information = np.array([gradient(at - h) - gradient(at + h) for h in steps]) / 2e-3
    found = scores(arms)
    assert found.score[0] / 1e6 == pytest.approx(gradient(at)[3], rel=1e-4)
    assert found.covariance[0, 0] / 1e6 == pytest.approx(1 / np.linalg.inv(information)[3, 3], 1e-4)


def test_a_non_detect_lies_below_a_detect_at_its_limit():
    arms = [sb.LeftCensored.parse("<1 <1 1 2 <3 4"), sb.LeftCensored.parse("1 1 <2 3 3 5")]
    intervals = [
        sb.IntervalCensored(s.time * s.event, np.where(s.event, s.time, s.time - 0.01))
        for s in arms
    ]
    assert sb.logrank_test(arms).statistic == pytest.approx(sb.logrank_test(intervals).statistic)


def test_times_within_the_tolerance_are_tied_across_arms():
    a = sb.IntervalCensored([0, 0.3], [0.3, INF], counts=[8, 3])
    b, c = (sb.IntervalCensored([0, t], [t, INF], counts=[2, 9]) for t in (0.3, 0.1 + 0.2))
    assert sb.logrank_test([a, b]) == sb.logrank_test([a, c])


def test_the_size_holds_when_a_small_arm_has_the_finer_schedule():
    rng, trials = np.random.default_rng(0), 300
    found = [sb.logrank_test([visited(rng, 30, 2), visited(rng, 200, 24)]) for _ in range(trials)]
    assert abs(np.mean([test.statistic for test in found]) - 1) < 4 * np.sqrt(2 / trials)


@pytest.mark.parametrize(
    "make",
    [
        lambda t: sb.IntervalCensored(np.floor(t), np.floor(t) + 1),
        lambda t: sb.LeftCensored(np.maximum(t, 1), t >= 1),
        lambda t: sb.CurrentStatus(np.arange(60) % 3 + 1, t <= np.arange(60) % 3 + 1),
    ],
)
def test_reports_have_the_test_with_its_sign_and_sides(make):
    rng = np.random.default_rng(0)
    arms = [make(rng.exponential(mean, 60)) for mean in (5, 1.5, 2)]
    plan = {"quantiles": [], "times": 2, "B": 200, "rng": 0}
    pair, _, overall = log_rank_rows(sb.compare(arms, alternative="greater", **plan))
    test = sb.logrank_test(arms[:2])
    assert (pair["statistic"], overall["statistic"]) == ("log-rank z", "overall log-rank")
    assert pair["estimate"] == pytest.approx(-np.sqrt(test.statistic))
    assert pair["pvalue"] == pytest.approx(test.pvalue / 2)
    assert (overall["pvalue"], overall["df"]) == (pytest.approx(sb.logrank_test(arms).pvalue), 2)


def test_few_events_are_flagged_and_none_give_no_test():
    none = sb.IntervalCensored([6], [INF], counts=[20])
    few = sb.IntervalCensored([0, 6], [6, INF], counts=[2, 18])
    assert "unreliable" in sb.logrank_test([none, few]).notes[0]
    with pytest.raises(ValueError, match="no test"):
        sb.logrank_test([none, none])
    (row,) = log_rank_rows(sb.compare(none, none, B=200, rng=0))
    assert "no test" in row["caveat"]


def test_samples_of_two_types_are_refused():
    with pytest.raises(TypeError, match="of one type"):
        sb.logrank_test([sb.RightCensored([1], [1]), sb.LeftCensored([1], [1])])


def test_cosmesis_has_the_score_of_ictest(shared):
    # R's interval package has these five rows otherwise than npsurv, whose copy this is.
    changes = {
        (18, 26, 1): (19, 26, 1),
        (15, 19, 2): (14, 19, 2),
        (17, 24, 2): (16, 24, 2),
        (22, INF, 2): (21, INF, 2),
        (33, INF, 2): (32, INF, 2),
    }
    left, right, arm = np.transpose(
        [changes.get(row, row) for row in shared("cosmesis94").tolist()]
    )
    arms = [sb.IntervalCensored(left[arm == each], right[arm == each]) for each in (1, 2)]
    assert scores(arms).score[0] == pytest.approx(-9.141846, abs=1e-6)
