import itertools
import json
import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from naive import (
    FALSE_ALARM,
    Curve,
    Subject,
    assert_counts_fit,
    assert_follows,
    assert_moments,
    efron_law,
    quiet,
    random_sample,
    subjects_of,
)
from numpy.testing import assert_allclose
from scipy import stats

import survboot as sb
from survboot.resampling.schemes import SCHEMES
from survboot.resampling.seeds import Block
from survboot.statistics.plan import Plan


def row_counts(sample, scheme, B):
    resampler = SCHEMES[scheme]._resampler(Plan(sb.Mean(), [sample._data]), 0)
    return resampler.curves(Block((1, 2, 3), 0, 0, B)).masses.astype(int)


def jumps(curve):
    levels = [1, *(survival for *_, survival in curve.steps), 0]
    times = [*(time for time, *_ in curve.steps), math.inf]
    return {time: a - b for time, (a, b) in zip(times, itertools.pairwise(levels), strict=True)}


@quiet
@pytest.mark.parametrize("text", ["1+ 2 2+ 2 3 3+", "1 2+ 2 4+ 5"])
def test_independent_draws_have_efrons_law(path, text):
    sample = sb.RightCensored.parse(text)
    subjects = subjects_of(sample)
    # Moving events back by a half puts them before the censorings at their time.
    censorings = Curve([Subject(s.time - s.event / 2, not s.event) for s in subjects])
    pairs = Counter()
    for (t, p), (c, q) in itertools.product(
        jumps(Curve(subjects)).items(), jumps(censorings).items()
    ):
        pairs[min(t, c), t <= c] += p * q * sample.n
    assert +pairs == Counter((s.time, s.event) for s in subjects)
    result = sb.bootstrap(sample, sb.RestrictedMean(7), scheme="independent", B=200_000, rng=1)
    assert_follows(result.replicates, efron_law(subjects, lambda curve: curve.area(7)))


@pytest.mark.parametrize("n", [255, 256, 2000])
def test_independent_draws_have_efrons_moments(n):
    sample, area = random_sample(n, decimals=2), sb.RestrictedMean(2)
    exact = sb.exact_bootstrap(sample, area)
    values = sb.bootstrap(sample, area, scheme="independent", B=20_000, rng=1).replicates
    assert_moments(values, exact.mean, exact.standard_error**2)


@pytest.mark.parametrize("scheme", ["conditional", "weird"])
def test_the_law_is_that_of_r_censboot(scheme):
    theirs = json.loads((Path(__file__).parents[1] / "data/censboot.json").read_text())[scheme]
    codes = row_counts(
        sb.RightCensored.parse("1 2 2 2+ 3+ 4 5 6+"), scheme, 200_000
    ) @ 10 ** np.arange(7)
    for row, counts in enumerate(theirs):
        table = np.array([counts, np.bincount(codes // 10**row % 100, minlength=100)])
        common = table.sum(axis=0) >= 100
        if common.sum() > 1:
            table = np.column_stack([table[:, common], table[:, ~common].sum(axis=1)])
            assert stats.chi2_contingency(table[:, table.any(axis=0)]).pvalue > FALSE_ALARM
        else:
            assert (table[:, ~common] == 0).all()


def test_weird_counts_are_binomial_at_every_size():
    deaths = np.array([1, 7, 15, 16, 500, 3000, 40, 3])
    counts = row_counts(sb.RightCensored(range(8), np.ones(8), counts=deaths), "weird", 100_000)
    at_risk = deaths[::-1].cumsum()[::-1]
    for column, d, r in zip(counts.T[:-1], deaths, at_risk, strict=False):
        assert_counts_fit(
            np.bincount(column, minlength=r + 1), stats.binom.pmf(range(r + 1), r, d / r)
        )
    assert (counts[:, -1] == 3).all()


def test_a_weird_resample_always_has_an_event():
    counts = row_counts(sb.RightCensored.parse("1 2+ 3+"), "weird", 100_000)
    assert_follows(counts[:, 0], {1: 12 / 19, 2: 6 / 19, 3: 1 / 19})


def test_an_event_tied_with_the_last_censoring_is_censored_there():
    assert (row_counts(sb.RightCensored.parse("1 3 3+"), "conditional", 999).sum(axis=1) == 3).all()


@quiet
@pytest.mark.parametrize(
    "scheme", sorted(set(SCHEMES) - {"calibrated", "beta-product", "bernoulli", "smle"})
)
def test_resamples_are_those_that_give_the_replicates(scheme):
    arms, area = sb.datasets.aml(), sb.RestrictedMean(30)
    batches = list(sb.resamples(arms, scheme=scheme, B=70, rng=5, batch=30))
    assert [len(batch) for batch in batches] == [30, 30, 10]
    curves = [list(map(sb.kaplan_meier, pair)) for batch in batches for pair in batch]
    result = sb.bootstrap(arms, sb.Difference(area), scheme=scheme, B=70, rng=5, studentize=True)
    expected = [a.restricted_mean(30) - b.restricted_mean(30) for a, b in curves]
    assert_allclose(result.replicates, expected, atol=1e-12)
    if scheme != "bayesian":
        variances = [sum(km.restricted_mean_variance(30) for km in pair) for pair in curves]
        assert_allclose(result._draws.error[0] ** 2, variances)
