"""The corrected log-rank test, against sums over subjects and event times."""

import numpy as np
import pytest
from naive import quiet
from scipy import stats

import survboot as sb


def columns(arms=2, n=90, seed=0):
    rng = np.random.default_rng(seed)
    arm = np.arange(n) % 5 % arms
    time = rng.exponential(1 + arm / 2)
    return arm, {"time": time, "event": rng.random(n) < 0.8, "weights": rng.lognormal(0, 0.8, n)}


def samples_of(arm, named):
    return [sb.RightCensored(**{k: v[arm == a] for k, v in named.items()}) for a in np.unique(arm)]


def naive_t(arm, time, event, weights, entry, cluster):
    """The t of the first of two arms and its degrees of freedom, for data without ties."""
    residuals, information = np.zeros((2, len(arm)))
    for dead in np.flatnonzero(event):
        risk = weights * (entry < time[dead]) * (time >= time[dead])
        centred = (arm == 0) - risk @ (arm == 0) / risk.sum()
        expected = weights[dead] * risk / risk.sum()
        residuals[dead] += weights[dead] * centred[dead]
        residuals -= expected * centred
        information += expected * centred**2
    score, leverage = residuals.sum(), np.bincount(cluster, information / information.sum())
    fitted = np.bincount(cluster, residuals) - leverage * score
    shares = np.bincount(cluster, weights / np.bincount(arm, weights)[arm])
    plain = np.linalg.norm(np.bincount(cluster, residuals))
    t = score / max(np.linalg.norm(fitted / (1 - leverage)), plain)
    return t, (shares**2).sum() ** 2 / (shares**4).sum()


@pytest.mark.parametrize("option", [None, "entry", "cluster"])
def test_two_samples_have_the_p_value_of_a_corrected_t(option):
    arm, named = columns()
    plain = {"entry": np.zeros(90), "cluster": np.arange(90)}
    given = {"entry": named["time"] * (np.arange(90) % 3) / 4, "cluster": np.arange(90) // 2}
    if option:
        named[option] = given[option]
    t, degrees = naive_t(arm, **{**plain, **named})
    found = sb.logrank_test(samples_of(arm, named), correction=True)
    assert found.method == "Mancl-DeRouen log-rank"
    assert found.statistic == pytest.approx((degrees - 0.5) * np.log1p(t**2 / degrees))
    # Bartlett's transformation is off by a term in 1 / degrees^2.
    assert found.pvalue == pytest.approx(2 * stats.t.sf(abs(t), degrees), abs=0.1 / degrees**2)


@pytest.mark.parametrize("options", [{}, {"rho": 1}, {"gamma": 1}])
def test_order_scale_and_counts_change_nothing(options):
    arm, named = columns(arms=3)
    named["strata"], counts = np.arange(90) % 2, 1 + np.arange(90) % 3
    counted = samples_of(arm, {**named, "counts": counts, "weights": named["weights"] * 1e6})
    repeated = samples_of(arm.repeat(counts), {k: v.repeat(counts) for k, v in named.items()})
    a, b = (sb.logrank_test(s, correction=True, **options) for s in (counted, repeated[::-1]))
    assert a.df == b.df == 2
    assert a.statistic == pytest.approx(b.statistic)


def test_samples_without_unequal_weights_are_not_corrected():
    arms = sb.datasets.aml()
    assert sb.logrank_test(arms, correction=True) == sb.logrank_test(arms)


@quiet
@pytest.mark.parametrize("method", ["recommended", "classical"])
def test_only_recommended_reports_are_corrected(method):
    arms = samples_of(*columns())
    (row,) = sb.compare(arms, rows=["log-rank"], method=method).rows
    test = sb.logrank_test(arms, correction=method == "recommended")
    assert (row["method"], row["pvalue"]) == (test.method, pytest.approx(test.pvalue))


@pytest.mark.parametrize("weight", [1.1, 1.3])
def test_one_event_is_no_evidence(weight):
    a = sb.RightCensored([2, 0.1, 0.2], [1, 0, 0], weights=[weight, 2, 3])
    b = sb.RightCensored([3, 0.3, 0.4], [0, 0, 0], weights=[1, 2, 3])
    assert sb.logrank_test([a, b], correction=True).pvalue > sb.logrank_test([a, b]).pvalue > 0.1


@pytest.mark.parametrize("count", [2, 3])
def test_the_correction_never_lowers_a_pvalue(count):
    rng = np.random.default_rng(0)
    for n in np.tile([3, 5, 10], 30):
        arms = [
            sb.RightCensored(rng.exponential(size=n), rng.random(n) < 0.8, weights=rng.random(n))
            for _ in range(count)
        ]
        assert sb.logrank_test(arms, correction=True).pvalue >= sb.logrank_test(arms).pvalue
