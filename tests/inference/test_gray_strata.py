from itertools import combinations

import numpy as np
import pytest

import survboot as sb
from survboot.inference.gray import _bias, _stratum


def trial(strata, sizes, other=0.5):
    rng, samples = np.random.default_rng(0), []
    for size in sizes:
        n = strata * size
        life, limit = rng.exponential(1, n), rng.uniform(0, 6, n)
        cause = (life < limit) * (1 + (rng.random(n) < other))
        time, labels = np.minimum(life, limit), np.arange(n) % strata
        samples.append(sb.CompetingRisks(time, cause, causes=[1, 2], strata=labels))
    return samples


def is_flagged(samples, **options):
    return any("small strata" in note for note in sb.gray_test(samples, 1, **options).notes)


@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_without_censoring_the_bias_is_the_mean_score_over_all_allotments(size):
    cause, scores = np.array([2, 1, 2, 2, 1, 1]), []
    for chosen in combinations(range(6), size):
        is_first = np.isin(np.arange(6), chosen)
        member = np.array([is_first, ~is_first], float)
        at_risk = member[:, ::-1].cumsum(axis=1)[:, ::-1]
        counts = np.array([at_risk, member * (cause == 1), member * (cause == 2)])
        scores.append(_stratum(counts, 0.0)[0])
    assert _bias(counts, 0.0) == pytest.approx(np.mean(scores, axis=0), abs=1e-12)


@pytest.mark.parametrize("sizes", [(1, 4), (4, 1), (1, 4, 4)])
def test_many_small_strata_with_unequal_samples_are_flagged(sizes):
    assert is_flagged(trial(60, sizes))
    assert not is_flagged(trial(60, sizes), stratified=False)


@pytest.mark.parametrize(
    "design", [(4, (40, 40)), (8, (15, 30)), (30, (5, 5)), (100, (1, 1)), (60, (1, 4), 0)]
)
def test_large_strata_equal_samples_and_a_single_cause_are_spared(design):
    assert not is_flagged(trial(*design))
