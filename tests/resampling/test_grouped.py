import itertools
from collections import Counter

import numpy as np
import pytest
from naive import Curve, Subject, assert_follows, assert_moments, quiet, resamples
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import survboot as sb
from survboot.resampling import engine

TIME, EVENT = [1, 2, 2, 3, 5, 6, 7, 9], [1, 1, 0, 1, 1, 0, 1, 0]
CLUSTER, STRATA = [1, 1, 2, 3, 2, 4, 4, 3], list("aaabaccb")
AREA = sb.RestrictedMean(8)


@pytest.mark.parametrize(
    "groups",
    [{"cluster": CLUSTER}, {"strata": STRATA}, {"cluster": CLUSTER, "strata": list("xxxyxyyy")}],
)
def test_the_law_against_enumeration(groups):
    strata = {}
    for row, (time, event) in enumerate(zip(TIME, EVENT, strict=True)):
        units = strata.setdefault(groups.get("strata", [0] * 8)[row], {})
        units.setdefault(groups.get("cluster", range(8))[row], []).append(Subject(time, event))
    law = Counter()
    for parts in itertools.product(*(resamples(list(units.values())) for units in strata.values())):
        subjects = [subject for drawn, _ in parts for unit in drawn for subject in unit]
        law[Curve(subjects).area(8)] += np.prod([p for _, p in parts])
    assert_follows(
        sb.bootstrap(sb.RightCensored(TIME, EVENT, **groups), AREA, B=10**5, rng=1).replicates, law
    )


@pytest.mark.parametrize("scheme", ["efron", "bayesian"])
def test_clusters_shared_by_two_samples_stay_together(scheme):
    rng, n = np.random.default_rng(0), 40
    left = rng.exponential(size=n)
    right = left + rng.exponential(0.1, n)
    order = rng.permutation(n)
    eyes = (
        sb.RightCensored(left, np.ones(n), cluster=np.arange(n)),
        sb.RightCensored(right[order], np.ones(n), cluster=order),
    )
    result = sb.bootstrap(eyes, sb.Difference(sb.Mean()), scheme=scheme, B=50_000, rng=1)
    gaps = left - right
    assert_moments(result.replicates, gaps.mean(), gaps.var() / (n + (scheme == "bayesian")))
    assert result._context.degrees_of_freedom == n - 1
    assert result._context.acceleration(0) == pytest.approx(stats.skew(gaps) / 6 / n**0.5)


def test_bayesian_strata_keep_their_shares():
    sample = sb.RightCensored([1, 2, 3, 4, 9], np.ones(5), strata=[0, 0, 0, 1, 1])
    values = sb.bootstrap(sample, sb.Survival([3, 1]), scheme="bayesian", rng=1).replicates
    assert_allclose(values[0], 0.4)
    assert_moments(1 - values[1], 0.6 / 3, 0.36 * stats.beta.var(1, 2))


@quiet
@pytest.mark.parametrize("scheme", ["efron", "bayesian"])
def test_same_bits_in_any_row_order_and_block(path, monkeypatch, scheme):
    def run(order, **options):
        columns = [np.take(column, order) for column in (TIME, EVENT, CLUSTER)]
        sample = sb.RightCensored(*columns[:2], cluster=columns[2])
        return sb.bootstrap(sample, AREA, scheme=scheme, B=200, rng=1, **options).replicates

    expected = run(range(8))
    monkeypatch.setattr(engine, "GROUP_NANOSECONDS", 1)
    assert_array_equal(run(range(7, -1, -1), workers=2), expected)


def test_kaplan_meier_allows_for_clusters(r_answers):
    km = sb.kaplan_meier(sb.RightCensored(TIME, EVENT, cluster=CLUSTER))
    assert_allclose(km.variance([2, 5, 7]) ** 0.5, r_answers["cluster_error"], rtol=1e-10)


def test_refusals():
    with pytest.raises(ValueError, match=r"strata is missing .* row 1"):
        sb.RightCensored([1, 2], [1, 1], strata=["a", None])
    sample = sb.RightCensored(TIME, EVENT, cluster=CLUSTER)
    for scheme in "reid", "smoothed", "weird", "calibrated":
        with pytest.raises(ValueError, match="'efron'"):
            sb.bootstrap(sample, AREA, scheme=scheme)
    with pytest.raises(ValueError, match="use bootstrap"):
        sb.exact_bootstrap(sample, AREA)
