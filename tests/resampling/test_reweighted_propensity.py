"""Refitted propensity weights on real data, against a plain loop that shares no code with them."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.special import expit

import survboot as sb

TAU = 1825


def propensities(x, y, counts):
    beta = np.zeros(x.shape[1])
    for _ in range(10):
        p = expit(x @ beta)
        beta += np.linalg.solve((x.T * counts * p * (1 - p)) @ x, x.T @ (counts * (y - p)))
    return expit(x @ beta)


def weighted_area(time, event, weights):
    times, place = np.unique(time, return_inverse=True)
    at_risk = np.bincount(place, weights)[::-1].cumsum()[::-1]
    curve = np.cumprod(1 - np.bincount(place, weights * event) / at_risk)
    return np.diff(np.r_[0, times, np.inf].clip(max=TAU)) @ np.r_[1, curve]


def test_hormone_therapy_in_rotterdam(shared):
    table = shared("rotterdam")
    table = table[np.argsort(-table["hormon"], kind="stable")]
    y, time, event = table["hormon"] == 1, table["dtime"], table["death"]
    x = np.column_stack([np.ones(len(y)), table["age"] / 50, np.log1p(table["nodes"])])
    arms = [sb.RightCensored(time[rows], event[rows]) for rows in (y, ~y)]

    def masses(*counts):
        whole = np.hstack(counts)
        p = np.array([propensities(x, y, row) for row in whole])
        weighted = whole / np.where(y, p, 1 - p)
        return weighted[:, y], weighted[:, ~y]

    def plain(rows):
        p, treated = propensities(x[rows], y[rows], 1), y[rows]
        a, b = (
            weighted_area(time[rows][arm], event[rows][arm], 1 / chance[arm])
            for arm, chance in ((treated, p), (~treated, 1 - p))
        )
        return a - b

    B, gain = 600, sb.Difference(sb.RestrictedMean(TAU))
    result = sb.bootstrap(arms, gain, scheme=sb.Reweighted(masses), B=B, rng=1)
    everyone = np.arange(len(y))
    assert_allclose(result.estimate, plain(everyone), rtol=1e-9)
    same = np.hstack(next(sb.resample_counts(arms, B=20, rng=1)))
    assert_allclose(result.replicates[:20], [plain(everyone.repeat(c)) for c in same], rtol=1e-8)

    rng, members = np.random.default_rng(2), (everyone[y], everyone[~y])
    own = [plain(np.concatenate([rng.choice(m, len(m)) for m in members])) for _ in range(B)]
    # The log of each standard deviation has an error of about 1 / sqrt(2 B).
    assert abs(np.log(result.standard_error / np.std(own, ddof=1))) < 4 / B**0.5
