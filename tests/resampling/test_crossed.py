"""Clusters that cross strata, such as clinics in a trial that is stratified by sex."""

import json
from pathlib import Path

import numpy as np
import pytest
from naive import quiet
from numpy.testing import assert_allclose, assert_array_equal

import survboot as sb

R = json.loads((Path(__file__).parents[1] / "data/crossed.json").read_text())
AREA = sb.RestrictedMean(10)


def columns_of(name, arm):
    data = {column: np.array(values) for column, values in R[name]["data"].items()}
    return {column: values[data["arm"] == arm] for column, values in data.items()}


def arms_of(name, stratified=True):
    return [
        sb.RightCensored(
            d["t"], d["e"], cluster=d["clinic"], strata=d["sex"] if stratified else None
        )
        for d in (columns_of(name, "b"), columns_of(name, "a"))
    ]


def crossing_notes(result):
    return [note for note in result.notes if "several strata" in note]


@quiet
@pytest.mark.parametrize("name", R)
def test_the_hazard_ratio_and_the_test_are_those_of_r(name):
    arms = arms_of(name)
    found = sb.two_sample.hazard_ratio_interval(*arms)
    assert_allclose([found.estimate, found.low, found.high], R[name]["ratio"], rtol=1e-8)
    assert sb.logrank_test(arms).statistic == pytest.approx(R[name]["score"], rel=1e-8)


@quiet
@pytest.mark.parametrize("scheme", ["efron", "bayesian"])
@pytest.mark.parametrize("name", R)
def test_clusters_are_resampled_as_if_there_were_no_strata(name, scheme):
    crossed, plain = (
        sb.bootstrap(arms_of(name, stratified), sb.Difference(AREA), scheme=scheme, B=20_000, rng=1)
        for stratified in (True, False)
    )
    # Strata reorder tied rows, and so the draws. An error's own is about 1/sqrt(2B) of it.
    assert crossed.replicates.std() == pytest.approx(plain.replicates.std(), rel=4 / 20_000**0.5)
    assert crossed._context.degrees_of_freedom == plain._context.degrees_of_freedom
    assert crossed._context.acceleration(0) == pytest.approx(plain._context.acceleration(0))
    assert len(crossing_notes(crossed)) == 1
    assert not crossing_notes(plain)


@quiet
@pytest.mark.parametrize("scheme", ["efron", "bayesian"])
def test_without_ties_the_replicates_are_those_of_the_clusters_alone(scheme):
    time, cluster = np.arange(1, 13), np.arange(12) % 5
    crossed, plain = (
        sb.bootstrap(
            sb.RightCensored(time, time % 4 > 0, cluster=cluster, strata=strata),
            AREA,
            scheme=scheme,
            B=200,
            rng=1,
        )
        for strata in (time % 2, None)
    )
    assert_array_equal(crossed.replicates, plain.replicates)


@quiet
def test_each_resample_has_whole_clusters_and_a_stratified_hazard_ratio():
    arms, columns = arms_of("trial"), [columns_of("trial", arm) for arm in "ba"]
    replicates = sb.bootstrap(arms, sb.HazardRatio(), B=20, rng=1).replicates
    (counts,) = sb.resample_counts(arms, B=20, rng=1)
    clinic = np.concatenate([d["clinic"] for d in columns])
    for replicate, *drawn in zip(replicates, *counts, strict=True):
        assert len(set(zip(clinic, np.concatenate(drawn), strict=True))) == len(set(clinic))
        resample = [
            sb.RightCensored(d["t"], d["e"], strata=d["sex"], counts=own)
            for d, own in zip(columns, drawn, strict=True)
        ]
        assert replicate == pytest.approx(sb.two_sample.hazard_ratio_interval(*resample).estimate)


@quiet
def test_nested_clusters_have_no_note():
    sample = sb.RightCensored([1, 2, 3, 4], [1] * 4, cluster=[0, 1, 2, 3], strata=list("aabb"))
    assert not crossing_notes(sb.bootstrap(sample, sb.Mean(), B=20, rng=1))


@quiet
def test_a_sample_without_clusters_keeps_its_strata():
    other = sb.RightCensored([1, 1, 5, 5], [1] * 4, strata=list("FFMM"))
    _, counts = next(sb.resample_counts((arms_of("clinics")[0], other), B=50, rng=1))
    assert_array_equal(counts[:, :2].sum(axis=1), 2)
