"""Resamples know their subjects: `.index` and `resample_counts`."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive import quiet
from scipy import stats

import survboot as sb

RNG = np.random.default_rng(5)
N = 40
TIME, EVENT = RNG.integers(1, 7, N).astype(float), RNG.random(N) < 0.7
DESIGNS = {
    "plain": {},
    "counts": {"counts": RNG.integers(0, 4, N)},
    "large counts": {"counts": RNG.integers(0, 40_000, N)},
    "weights": {"weights": RNG.integers(1, 3, N) / 2},
    "entry": {"entry": RNG.integers(0, 2, N) / 2},
    "strata": {"strata": RNG.integers(0, 3, N)},
    "clusters": {"cluster": RNG.integers(0, 12, N)},
    "counted clusters": {"cluster": np.arange(N) // 3, "counts": RNG.integers(0, 3, N)},
    "both": {"cluster": np.arange(N) // 2, "strata": np.arange(N) // 10},
}
WANTED = [sb.Survival(3), sb.RestrictedMean(5), sb.Quantile(0.4)]
designs = pytest.mark.parametrize("design", DESIGNS)
schemes = pytest.mark.parametrize("scheme", ["efron", "bayesian"])


def all_counts(data, **options):
    return np.concatenate(list(sb.resample_counts(data, **options)))


@quiet
@designs
@schemes
def test_the_counts_are_the_resamples_of_bootstrap(design, scheme, path):
    sample, options = sb.RightCensored(TIME, EVENT, **DESIGNS[design]), {"B": 150, "rng": 3}
    counts = all_counts(sample, scheme=scheme, **options)
    expected = sb.bootstrap(sample, WANTED, scheme=scheme, **options).replicates
    np.testing.assert_allclose(sb.evaluate(sample, WANTED, counts), expected, atol=1e-12)
    assert counts.dtype == (np.int64 if scheme == "efron" else np.float64)
    if "cluster" not in DESIGNS[design] or scheme == "bayesian":
        np.testing.assert_allclose(counts.sum(axis=1), sample.n)


@pytest.mark.parametrize("design", [name for name in DESIGNS if name != "large counts"])
def test_a_resamples_index_lists_the_rows_of_its_counts(design):
    sample = sb.RightCensored(TIME, EVENT, **DESIGNS[design])
    (resamples,), counts = sb.resamples(sample, B=70, rng=2), all_counts(sample, B=70, rng=2)
    for resample, row in zip(resamples, counts, strict=True):
        np.testing.assert_array_equal(np.bincount(resample.index, minlength=N), row)
        np.testing.assert_array_equal(TIME[resample.index], resample.time)
        np.testing.assert_array_equal(EVENT[resample.index], resample.event)


@pytest.mark.parametrize("design", ["plain", "weights", "strata", "clusters", "counts"])
def test_a_bayesian_resamples_weights_are_its_subjects_masses(design):
    options = DESIGNS[design]
    sample, run = sb.RightCensored(TIME, EVENT, **options), {"scheme": "bayesian", "B": 9, "rng": 2}
    for resample, row in zip(
        next(sb.resamples(sample, **run)), all_counts(sample, **run), strict=True
    ):
        found = np.bincount(resample.index, resample.weights, N)
        np.testing.assert_allclose(found, row * options.get("weights", 1))


@schemes
@given(batch=st.integers(1, 140), B=st.integers(1, 200))
def test_neither_the_batch_nor_B_changes_a_resample(scheme, batch, B):
    sample = sb.RightCensored(TIME, EVENT, strata=np.arange(N) % 2)
    parts = list(sb.resample_counts(sample, scheme=scheme, B=B, rng=1, batch=batch))
    assert [len(part) for part in parts] == [min(batch, B - at) for at in range(0, B, batch)]
    whole = all_counts(sample, scheme=scheme, B=200, rng=1)
    np.testing.assert_array_equal(np.concatenate(parts), whole[:B])


@schemes
def test_tied_subjects_are_drawn_as_if_they_were_not_tied(scheme):
    sizes, B = np.array([1, 2, 1, 1, 3, 1]), 200_000
    sample = sb.RightCensored([1, 1, 1, 2, 2, 3], [1] * 6, counts=sizes)
    counts, n = all_counts(sample, scheme=scheme, B=B, rng=4), sizes.sum()
    share = sizes / n
    covariance = n * (np.diag(share) - np.outer(share, share))
    covariance *= 1 if scheme == "efron" else n / (n + 1)
    centred = counts - sizes
    assert (abs(centred.mean(axis=0)) < 4.5 * np.sqrt(np.diag(covariance) / B)).all()
    products = centred[:, :, None] * centred[:, None]
    assert (abs(products.mean(axis=0) - covariance) < 4.5 * products.std(axis=0) / B**0.5).all()
    if scheme == "efron":
        seen = np.bincount(counts[:, 1].clip(0, 6))
        chances = np.append(stats.binom.pmf(range(6), n, share[1]), stats.binom.sf(5, n, share[1]))
        assert stats.chisquare(seen, B * chances).pvalue > 1e-4


def test_strata_keep_their_sizes_and_shared_clusters_move_together():
    pair, site = np.arange(N), np.arange(N) // 10
    arms = [sb.RightCensored(t, EVENT, cluster=pair, strata=site) for t in (TIME, TIME[::-1])]
    ((first, second),) = sb.resample_counts(arms, B=50, rng=1)
    np.testing.assert_array_equal(first, second)
    assert (first.reshape(50, 4, 10).sum(axis=2) == 10).all()


@quiet
@pytest.mark.parametrize(
    "sample",
    [sb.LeftCensored(TIME, EVENT), sb.IntervalCensored(TIME, TIME + 2 * EVENT)],
    ids=["left", "interval"],
)
def test_other_kinds_of_censoring(sample):
    counts = all_counts(sample, B=30, rng=1)
    expected = sb.bootstrap(sample, WANTED, B=30, rng=1).replicates
    np.testing.assert_allclose(sb.evaluate(sample, WANTED, counts), expected, atol=1e-7)
    resample = next(sb.resamples(sample, B=1, rng=1))[0]
    np.testing.assert_array_equal(np.bincount(resample.index, minlength=N), counts[0])


def test_from_frame_numbers_the_rows_of_the_whole_table():
    table = pd.DataFrame({"t": TIME, "e": EVENT, "arm": list("ab") * 20}, index=range(100, 140))
    for label, sample in sb.from_frame(table, time="t", event="e", group="arm").items():
        for each in sample, *next(sb.resamples(sample, B=3, rng=1)):
            assert set(table.iloc[each.index].arm) == {label}
            np.testing.assert_array_equal(table.iloc[each.index].t, each.time)


@pytest.mark.parametrize("design", ["plain", "strata"])
def test_bca_of_a_covariate_agrees_with_that_of_its_own_sample(design):
    covariate, options = np.random.default_rng(1).lognormal(size=N), DESIGNS[design]
    tied = sb.bootstrap(
        sb.RightCensored(TIME, EVENT, **options), lambda s: covariate[s.index].mean(), B=9, rng=1
    )
    direct = sb.bootstrap(sb.RightCensored(covariate, [1] * N, **options), sb.Mean(), B=9, rng=1)
    assert tied._context.acceleration(0) == pytest.approx(direct._context.acceleration(0))


@pytest.mark.parametrize(
    "scheme", ["reid", "smoothed", "independent", "weird", sb.Parametric("weibull")]
)
def test_schemes_that_invent_times_refuse(scheme):
    sample = sb.RightCensored(TIME, EVENT)
    with pytest.raises(ValueError, match="'efron' or 'bayesian'"):
        sb.resample_counts(sample, scheme=scheme)
    with pytest.raises(ValueError, match="no input rows"):
        sb.bootstrap(sample, lambda s: s.index.mean(), scheme=scheme, B=8)
