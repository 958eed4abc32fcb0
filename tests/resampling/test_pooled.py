"""Efron's bootstrap of all the samples together."""

import pickle

import numpy as np
import pytest
from naive import quiet
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import survboot as sb
from survboot.resampling.seeds import Block, Seed
from survboot.statistics.plan import Plan

pytestmark = quiet

POOLED = sb.Efron(pooled=True)
GAIN = sb.Difference(sb.RestrictedMean(10))
DESIGNS = [(), ("strata",), ("cluster",), ("weights", "entry"), ("counts",), ("strata", "cluster")]


def arms(sizes, options=(), seed=1):
    rng, found = np.random.default_rng(seed), []
    for n in sizes:
        columns = {
            "strata": rng.integers(0, 2, n),
            "cluster": rng.integers(0, 30, n),
            "weights": rng.uniform(0.5, 2, n),
            "entry": rng.uniform(0, 0.9, n),
            "counts": rng.integers(1, 300, n),
        }
        chosen = {name: columns[name] for name in options}
        found.append(sb.RightCensored(rng.integers(1, 15, n), rng.random(n) < 0.7, **chosen))
    return tuple(found)


def counts_of(data, B, rng=1):
    return next(sb.resample_counts(data, scheme=POOLED, B=B, rng=rng, batch=B))


def test_the_option_shows_only_where_it_is_set():
    assert (repr(sb.Efron()), repr(POOLED)) == ("Efron()", "Efron(pooled=True)")
    assert sb.Efron(pooled=False) == sb.Efron() != POOLED == pickle.loads(pickle.dumps(POOLED))
    assert len({sb.Efron(), sb.Efron(pooled=False), POOLED}) == 2
    with pytest.raises((TypeError, ValueError), match="pooled"):
        sb.Efron(pooled="no")
    data = arms([9, 9])
    assert "Bootstrap (efron, pooled)" in str(sb.bootstrap(data, GAIN, scheme=POOLED, B=9))
    assert "pooled" not in str(sb.bootstrap(data, GAIN, B=9))


def test_one_sample_is_drawn_as_without_it():
    (sample,) = arms([20])
    assert_array_equal(counts_of(sample, 30), next(sb.resample_counts(sample, B=30, rng=1)))


def test_the_counts_are_one_multinomial_over_all_the_arms():
    B, n = 20_000, 12
    counts = np.hstack(counts_of(arms([3, 4, 5]), B))
    assert (counts.sum(axis=1) == n).all()
    # A product of two centred counts has a standard deviation below 2.
    assert_allclose(np.cov(counts.T), np.eye(n) - 1 / n, atol=4.5 * 2 / B**0.5)
    sizes = np.bincount(counts[:, :3].sum(axis=1).clip(max=7))
    law = stats.binom(n, 3 / n)
    assert stats.chisquare(sizes, B * np.append(law.pmf(range(7)), law.sf(6))).pvalue > 1e-4


def test_strata_are_matched_by_label_and_keep_their_total_sizes():
    labels = [list("bbccbc"), list("aabbab")]
    data = [sb.RightCensored(range(6), np.ones(6), strata=own) for own in labels]
    counts, strata = np.hstack(counts_of(data, 200)), np.concatenate(labels)
    for label in "abc":
        assert (counts[:, strata == label].sum(axis=1) == (strata == label).sum()).all()
    assert counts[:, :6].sum(axis=1).std() > 0


@pytest.mark.parametrize(
    ("strata", "crossed"), [(None, False), ([0, 0, 0, 1], False), ([0, 0, 1, 1], True)]
)
def test_clusters_are_drawn_whole_across_the_arms(strata, crossed):
    first = sb.RightCensored(
        range(4), np.ones(4), cluster=list("aabc"), strata=strata and [0, 0, 0, 1]
    )
    second = sb.RightCensored(range(4), np.ones(4), cluster=list("ddbe"), strata=strata)
    a, a_again, b, c, d, d_again, b_again, e = np.hstack(counts_of((first, second), 200)).T
    assert_array_equal([a, b, d], [a_again, b_again, d_again])
    assert (a + b + c + d + e == 5).all()
    assert (c + e == 2).all() == (strata is not None and not crossed)
    notes = sb.bootstrap((first, second), GAIN, scheme=POOLED, B=9).notes
    assert sum("with 5 clusters" in note for note in notes) == 1
    assert any("several strata" in note for note in notes) == crossed


@pytest.mark.parametrize("sizes", [(2, 9), (90, 120)])
@pytest.mark.parametrize("options", DESIGNS, ids=str)
def test_every_route_has_the_same_resamples(sizes, options):
    data, B = arms(sizes, options), 70
    wanted = [GAIN, sb.Difference(sb.Quantile(0.3)), sb.HazardRatio()]
    result = sb.bootstrap(data, wanted, scheme=POOLED, B=B, rng=1)
    counts = counts_of(data, B)
    whole = counts[0].any(axis=1) & counts[1].any(axis=1)
    expected = sb.evaluate(data, wanted, [each[whole] for each in counts])
    assert_allclose(result.replicates[:, whole], expected, atol=1e-7)
    assert np.isnan(result.replicates[:, ~whole]).all()

    (drawn,) = sb.resamples(data, scheme=POOLED, B=B, rng=1)
    tables = [sample._data for sample in data]
    blocks = POOLED._prepare(Plan(GAIN, tables)).draw(Block(Seed(1).key, 0, 0, B)).curves
    for arm, (own, table) in enumerate(zip(counts, tables, strict=True)):
        listed = [
            np.bincount([] if pair[arm] is None else pair[arm].index, minlength=sizes[arm])
            for pair in drawn
        ]
        assert_array_equal(listed, own)
        assert_array_equal(
            blocks[arm].by_subject().masses[whole], own[whole][:, table.origin.members]
        )
    fewer = sb.bootstrap(data, wanted, scheme=POOLED, B=9, rng=1, workers=2)
    assert_array_equal(fewer.replicates, result.replicates[:, :9])


def test_a_resample_with_an_empty_arm_is_counted_and_no_function_sees_it():
    data, seen = arms([1, 6]), []

    def sizes(first, second):
        seen.append(first.n + second.n)
        return [first.n, second.n]

    result = sb.bootstrap(data, [sizes, GAIN], scheme=POOLED, B=200, rng=1)
    first, second = (counts.sum(axis=1) for counts in counts_of(data, 200))
    empty = (first == 0) | (second == 0)
    assert empty.any()
    assert result.n_undefined.tolist() == [empty.sum()] * 3
    assert_array_equal(result.replicates[:2], np.where(empty, np.nan, [first, second]))
    assert set(seen) == {7}
    studentised = sb.bootstrap(data, GAIN, scheme=POOLED, B=200, rng=1, studentize=True)
    assert studentised.n_undefined == empty.sum()


@pytest.mark.parametrize("strata", [None, np.arange(25) % 2])
def test_bca_and_t_treat_the_subjects_as_one_sample(strata):
    time, arm = np.random.default_rng(3).exponential(size=25), np.arange(25) < 8
    data = [
        sb.RightCensored(time[own], own[own], strata=None if strata is None else strata[own])
        for own in (arm, ~arm)
    ]

    def excess(first, second):  # It depends on the arms' sizes, so centring within arms would show.
        return first.time.sum() / (first.n + second.n)

    left_out = np.array([np.delete(time * arm, row).mean() for row in range(25)])
    groups = np.zeros(25, int) if strata is None else strata
    influence = (np.bincount(groups, left_out) / np.bincount(groups))[groups] - left_out
    setting = sb.bootstrap(data, excess, scheme=POOLED, B=1)._context
    assert_allclose(setting.acceleration(0), sum(influence**3) / 6 / sum(influence**2) ** 1.5)
    assert setting.degrees_of_freedom == 25 - len(set(groups))


def test_what_it_cannot_do_is_refused():
    data = arms([9, 9])
    with pytest.raises(ValueError, match="no exact form"):
        sb.exact_bootstrap(data, GAIN, scheme=POOLED)
    with pytest.raises(ValueError, match="needs scheme='efron'"):
        sb.bootstrap(data, GAIN, scheme=POOLED, studentize="nested")
    with pytest.raises(ValueError, match="draws them together"):
        sb.bootstrap(data, GAIN, scheme=POOLED, undefined="drop")
    with pytest.raises(ValueError, match="some samples have strata and some do not"):
        sb.bootstrap((data[0], *arms([9], ["strata"])), GAIN, scheme=POOLED)
    with pytest.raises(ValueError, match="is for right-censored"):
        sb.bootstrap([sb.LeftCensored([1, 2], [1, 0])] * 2, GAIN, scheme=POOLED)
