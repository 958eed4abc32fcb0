from itertools import combinations

import numpy as np
import pytest

import survboot as sb
from survboot.inference.gray import _bias, _scores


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
        counts = np.array([at_risk, member * (cause == 1), member * (cause == 2)])[:, :, None]
        scores.append(_scores(counts, 0.0)[0])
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


@pytest.mark.parametrize("rho", [0.0, 1.0, -0.5])
def test_a_block_of_strata_sums_what_each_gives_alone(rho):
    rng = np.random.default_rng(1)
    own, other, censored = rng.poisson(1.0, (3, 3, 20, 4)).astype(float)
    own[0] += 1
    censored[..., -1] += rng.integers(0, 2, (3, 20))
    at_risk = (own + other + censored)[..., ::-1].cumsum(axis=-1)[..., ::-1]
    block = np.array([at_risk, own, other])

    def terms(counts):
        return np.concatenate([*map(np.ravel, _scores(counts, rho)), _bias(counts, rho)])

    alone = sum(terms(block[:, :, [stratum]]) for stratum in range(20))
    assert terms(block) == pytest.approx(alone, rel=1e-10)
