"""Turnbull's refits against the definition of the maximum, EM, and exact fractions."""

from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive import quiet
from numpy.testing import assert_allclose, assert_array_equal

import survboot as sb

DESIGNS = "own visits", "frequent visits", "current status", "heavy ties", "some exact", "nested"


def draw(design, n, rng):
    lifetimes = 15 * rng.weibull(1.3, (n, 1))
    if design == "nested":
        left = lifetimes[:, 0] * rng.choice([0, 0.5, 0.99], n)
        return sb.IntervalCensored(left, lifetimes[:, 0] * rng.choice([1, 2, np.inf], n))
    count, gap = {"frequent visits": (36, 2), "current status": (1, 30)}.get(design, (5, 12))
    visits = rng.uniform(0, gap, (n, count)).cumsum(axis=1)
    if design == "heavy ties":
        visits = 3 * np.ceil(visits / 3)
    left = np.where(visits < lifetimes, visits, 0).max(axis=1)
    right = np.where(visits >= lifetimes, visits, np.inf).min(axis=1)
    if design == "some exact":
        left[::5] = right[::5] = lifetimes[::5, 0]
    return sb.IntervalCensored(left, right)


def resampled(data, B, rng):
    return rng.multinomial(data.n, data.counts / data.n, B).astype(float)


def holds(data, points):
    """Whether each row's interval holds each point."""
    left, right = data.left[:, None], data.right[:, None]
    return np.where(left == right, points == left, (left < points) & (points <= right))


def assert_maxima(data, counts):
    """No point's derivative is above 1, which bounds the log-likelihood's shortfall a subject."""
    fit = data.fit(counts)
    inside = holds(data, np.append(fit.times[:-1], np.inf))
    assert (fit.jumps >= 0).all()
    assert_allclose(fit.jumps.sum(axis=1), 1, atol=1e-13)
    for weights, masses in zip(counts, fit.jumps, strict=True):
        rows, shares = inside[weights > 0], weights[weights > 0] / weights.sum()
        assert (shares / (rows @ masses) @ rows).max() < 1 + 1e-9


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("n", [1, 2, 3, 8, 40, 400])
def test_refits_are_maxima(design, n):
    rng = np.random.default_rng(n)
    data = draw(design, n, rng)._data
    assert_maxima(data, resampled(data, 12, rng))
    assert_maxima(data, rng.exponential(size=(4, len(data.counts))))


@given(
    st.lists(
        st.tuples(st.integers(0, 12), st.sampled_from([0, 1, 2, 5, np.inf]), st.integers(0, 200)),
        min_size=1,
    )
)
def test_refits_far_from_the_sample_are_maxima(rows):
    left, width, weights = np.array(rows, float).T
    data = sb.IntervalCensored(left, left + width)._data
    counts = weights[: len(data.counts)] + (np.arange(len(data.counts)) == 0)
    assert_maxima(data, counts[None])


@pytest.mark.parametrize("design", DESIGNS)
def test_refits_against_em(design):
    rng = np.random.default_rng(1)
    data = draw(design, 25, rng)._data
    counts = resampled(data, 6, rng)
    fit = data.fit(counts)
    inside = holds(data, np.append(fit.times[:-1], np.inf)).astype(float)
    masses = np.full(fit.jumps.shape, 1 / inside.shape[1])
    for _ in range(3000):
        masses *= counts / data.n / (masses @ inside.T + (counts == 0)) @ inside
    drawn = counts > 0
    # EM nears a mass of 0 as slowly as 1 / rounds.
    assert_allclose((fit.jumps @ inside.T)[drawn], (masses @ inside.T)[drawn], atol=1e-3)


@pytest.mark.parametrize("design", DESIGNS)
def test_newtons_method_needs_no_help_from_the_hybrid(design, monkeypatch):
    rng = np.random.default_rng(2)
    data = draw(design, 600, rng)._data
    assert data.own_fit
    monkeypatch.setattr("survboot.samples.interval_censored.MAX_TURNBULL_ROUNDS", 0)
    assert_maxima(data, resampled(data, 8, rng))


def test_the_hybrid_takes_over_where_the_band_is_wide(monkeypatch):
    rng = np.random.default_rng(3)
    time = rng.uniform(1, 2, 600)
    data = sb.IntervalCensored(time, time + 0.4 * (np.arange(600) % 10 == 0))._data
    counts = resampled(data, 2, rng)
    assert_maxima(data, counts)
    monkeypatch.setattr("survboot.samples.interval_censored.MAX_TURNBULL_ROUNDS", 0)
    with pytest.warns(sb.SurvbootWarning, match="optimality conditions in 2 fit"):
        data.fit(counts)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_refit_does_not_depend_on_its_block(design):
    rng = np.random.default_rng(4)
    data = draw(design, 150, rng)._data
    counts = resampled(data, 8, rng)
    assert_array_equal(data.fit(counts).jumps, [data.fit(row[None]).jumps[0] for row in counts])


def isotonic_quantile(time, status, u):
    """By the max-min formula, in fractions; the times ascend."""
    totals, n = [0, *accumulate(map(int, status))], len(time)
    for k in range(n):
        if any(
            all(Fraction(totals[j] - totals[i], j - i) >= u for j in range(k + 1, n + 1))
            for i in range(k + 1)
        ):
            return time[k]
    return np.inf


@quiet
def test_a_curve_that_is_level_at_a_simple_fraction_has_reached_it():
    levels = [Fraction(1, 7), Fraction(1, 4), Fraction(1, 3), Fraction(1, 2), Fraction(2, 3)]
    rng, time = np.random.default_rng(5), np.arange(1.0, 31)
    for _ in range(60):
        status = rng.random(30) < time / 35
        sample = sb.IntervalCensored(np.where(status, 0, time), np.where(status, time, np.inf))
        found = sb.npmle(sample).quantile([float(u) for u in levels])
        assert found.tolist() == [isotonic_quantile(time, status, u) for u in levels]


@pytest.mark.parametrize("count", [10**9, 10**10, 10**12])
@pytest.mark.parametrize("times_as_many", [1, 2])
def test_one_subject_among_billions_keeps_its_mass(count, times_as_many):
    """F on both sides of it is within the iteration's tolerance of a half, or of a third."""
    counts = np.array([count, 1, times_as_many * count])
    found = sb.npmle(sb.IntervalCensored([1, 2, 3], [1, 2, 3], counts=counts))
    assert_allclose(found.mass, counts / counts.sum(), rtol=1e-3)
    assert_allclose(found.log_likelihood, counts @ np.log(counts / counts.sum()), rtol=1e-12)
