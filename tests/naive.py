"""Slow, plain twins of the library, in exact fractions, and data to try them on."""

import itertools
import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import stats

import survboot as sb

quiet = pytest.mark.filterwarnings("ignore::survboot.SurvbootWarning")

# A statistical check fails by chance with about this probability.
FALSE_ALARM = 1e-6
Z = stats.norm.isf(FALSE_ALARM / 2)


class Subject(NamedTuple):
    time: float
    event: bool
    entry: float = -1
    weight: float = 1


def subjects_of(sample):
    entry = [-1] * sample.n if sample.entry is None else sample.entry.tolist()
    columns = sample.time.tolist(), sample.event.tolist(), entry, sample.weights.tolist()
    return [Subject(*row) for row in zip(*columns, strict=True)]


def sample_of(subjects):
    time, event, entry, weights = zip(*subjects, strict=True)
    return sb.RightCensored(
        time,
        event,
        entry=None if entry[0] < 0 else entry,
        weights=None if set(weights) == {1} else weights,
    )


class Curve:
    def __init__(self, subjects):
        self.last = max(s.time for s in subjects if s.weight)
        self.steps = []  # time, deaths, at risk, survival
        survival = Fraction(1)
        for t in sorted({s.time for s in subjects if s.event and s.weight}):
            deaths = sum(Fraction(s.weight) for s in subjects if s.event and s.time == t)
            at_risk = sum(Fraction(s.weight) for s in subjects if s.entry < t <= s.time)
            survival *= 1 - deaths / at_risk
            self.steps.append((Fraction(t), deaths, at_risk, survival))

    def sf(self, t):
        return min([s for time, _, _, s in self.steps if time <= t], default=Fraction(1))

    def quantile(self, u, rule="lower"):
        level = 1 - Fraction(str(u))
        lower = min([t for t, _, _, s in self.steps if s <= level], default=math.inf)
        upper = min([t for t, _, _, s in self.steps if s < level], default=math.inf)
        middle = (lower + min(upper, Fraction(self.last))) / 2
        return {"lower": lower, "upper": upper, "midpoint": middle}[rule]

    def area(self, tau, start=0, k=1):
        cuts = [start, *(t for t, *_ in self.steps if start < t < tau), Fraction(tau)]
        return sum(self.sf(a) * (b**k - a**k) for a, b in itertools.pairwise(cuts))

    def moment(self, k):
        return self.area(self.last, k=k)

    def _greenwood(self, t):
        return [(time, d / (r * (r - d))) for time, d, r, _ in self.steps if time <= t and d < r]

    def sf_variance(self, t):
        return self.sf(t) ** 2 * sum(term for _, term in self._greenwood(t))

    def area_variance(self, tau, k=1):
        return sum(self.area(tau, time, k) ** 2 * term for time, term in self._greenwood(tau))


def resamples(subjects):
    """Every Efron resample, with its probability."""
    n = len(subjects)
    for rows in itertools.combinations_with_replacement(range(n), n):
        orders = math.factorial(n) // math.prod(map(math.factorial, Counter(rows).values()))
        yield [subjects[row] for row in rows], Fraction(orders, n**n)


def efron_law(subjects, statistic):
    law = Counter()
    for resample, probability in resamples(subjects):
        law[statistic(Curve(resample))] += probability
    return law


def assert_follows(replicates, law):
    """A chi-squared test of replicates against {value: probability}, rare values pooled."""
    pooled = Counter()
    for value, probability in law.items():
        pooled[float(value)] += float(probability)
    support = np.array(sorted(pooled))
    nearest = np.searchsorted(support[:-1] / 2 + support[1:] / 2, replicates)
    nearest[np.isposinf(replicates)] = len(support) - 1
    np.testing.assert_allclose(replicates, support[nearest], rtol=1e-12, atol=1e-13)
    observed = np.bincount(nearest, minlength=len(support))
    assert_counts_fit(observed, np.array([pooled[value] for value in support]))


def assert_counts_fit(observed, probabilities):
    expected = probabilities * observed.sum()
    rare = expected < 20
    rare[expected.argmax()] |= 0 < expected[rare].sum() < 20
    cells = list(zip(observed[~rare], expected[~rare], strict=True))
    if expected[rare].sum() > 0:
        cells.append((observed[rare].sum(), expected[rare].sum()))
    assert len(cells) > 1
    assert stats.chi2.sf(sum((o - e) ** 2 / e for o, e in cells), len(cells) - 1) > FALSE_ALARM


def assert_mean(values, expected):
    assert abs(np.mean(values) - expected) <= Z * np.std(values) / math.sqrt(len(values))


def assert_moments(values, mean, variance):
    assert_mean(values, mean)
    assert_mean((values - mean) ** 2, variance)


def random_sample(n, seed=0, *, decimals=None, entry=False, weights=False):
    rng = np.random.default_rng(seed)
    lifetime, censoring = rng.exponential(1, n), rng.exponential(7 / 3, n)
    time = np.minimum(lifetime, censoring) + 0.1
    time = time if decimals is None else time.round(decimals)
    return sb.RightCensored(
        time,
        lifetime <= censoring,
        entry=time * rng.uniform(-1, 0.9, n).clip(0) if entry else None,
        weights=rng.uniform(0.2, 3, n) if weights else None,
    )


@st.composite
def small_subjects(draw, entry=True, weights=True, max_size=40):
    """Few distinct times, so that every kind of tie turns up."""
    late, weighted = entry and draw(st.booleans()), weights and draw(st.booleans())
    subjects = []
    for _ in range(draw(st.integers(1, max_size))):
        time = draw(st.integers(1 if late else 0, 12))
        subjects.append(
            Subject(
                time,
                draw(st.booleans()),
                draw(st.integers(0, time - 1)) if late else -1,
                draw(st.sampled_from([0.25, 0.75, 1, 1.5, 7])) if weighted else 1,
            )
        )
    return subjects
