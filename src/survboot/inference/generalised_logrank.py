"""Sun's log-rank scores for lifetimes that are only bracketed, and their covariance.

The pooled NPMLE has masses on support intervals j = 1, ..., m. In the model
logit(hazard of sample a at j) = alpha_j + beta_a, the scores are those for beta at 0, and their
covariance is the observed information for beta with alpha profiled out. A permutation variance
would need all samples to be inspected alike; the likelihood conditions on each subject's visits.

Node k stands just after the kth support interval, and H_k = -log S_k. A row's likelihood is
S_low - S_high, which involves two nodes, so the information about H is a sparse matrix.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from survboot._kernels.tabulate import snap_ties
from survboot._typing import Floats, Ints
from survboot.inference.fleming_harrington import UNWEIGHTED, FlemingHarrington
from survboot.samples.base import Observations
from survboot.samples.interval_censored import IntervalCensored
from survboot.samples.left_censored import Detects

NEGLIGIBLE_SUBJECTS = 1e-6  # a mass that stands for fewer subjects is rounding in the NPMLE
NEGLIGIBLE_INFORMATION = 1e-9  # a covariance below this share of the largest is rounding


class _Rows(NamedTuple):
    """Each row's lifetime lies between two nodes."""

    low: Ints
    high: Ints
    counts: Floats


def _ranked_ends(samples: Sequence[Observations]) -> tuple[Floats, Floats]:
    """The left and right ends of all the rows, as the even ranks 2, 4, ...

    An odd number can then stand for "just below a time", and 0 for "before time 0".
    """
    bounds = [sample.bounds() for sample in samples]
    ends = np.concatenate([each.left for each in bounds] + [each.right for each in bounds])
    is_finite = np.isfinite(ends)
    times, tolerance = ends[is_finite], max(sample.tolerance for sample in samples)
    _, places = np.unique(snap_ties(times, times.argsort(), tolerance), return_inverse=True)
    ranks = np.maximum(ends, 0.0)
    ranks[is_finite] = 2 * places + 2
    left, right = np.split(ranks, 2)
    if isinstance(samples[0], Detects):
        right[left < right] -= 1  # A non-detect lies strictly below its limit.
    return left, right


def _pooled_fit(samples: Sequence[Observations]) -> tuple[Floats, list[_Rows]]:
    """The masses of the pooled NPMLE, and each sample's rows in terms of its nodes."""
    left, right = _ranked_ends(samples)
    counts = np.concatenate([sample.counts for sample in samples])
    fit = IntervalCensored(left, right, counts=counts, tie_tolerance=0)._data.maximum("auto")
    kept = fit.mass * counts.sum() > NEGLIGIBLE_SUBJECTS
    closing_ends = fit.support[kept, 1]
    low = closing_ends.searchsorted(np.where(left == right, left - 1, left), "right")
    high = closing_ends.searchsorted(right, "right")
    starts = np.cumsum([len(sample.counts) for sample in samples])[:-1]
    columns = (np.split(column, starts) for column in (low, high, counts.astype(np.float64)))
    return fit.mass[kept], [_Rows(*each) for each in zip(*columns, strict=True)]


def _laplacian(low: Ints, high: Ints, weights: Floats, size: int) -> Any:
    """The matrix of sum(weights * (x[high] - x[low]) ** 2), without node 0, where x is 0."""
    places = np.concatenate([low, high, low, high]), np.concatenate([low, high, high, low])
    values = np.concatenate([weights, weights, -weights, -weights])
    return sparse.csc_array((values, places), shape=(size, size))[1:, 1:]


class _Likelihood:
    """One sample's log-likelihood near the pooled NPMLE.

    The last support interval has hazard 1 and no parameter, so the arrays stop before it.
    """

    def __init__(self, rows: _Rows, survival: Floats) -> None:
        self._size = size = len(survival) - 1
        is_closed = rows.high < size  # The other rows say only that the subject outlived `low`.
        self._low, self._high = rows.low[is_closed], rows.high[is_closed]
        before, after = survival[self._low], survival[self._high]
        density = rows.counts[is_closed] / (before - after)
        self._curvature = density * before * after / (before - after)
        outliving = np.bincount(rows.low, rows.counts, size)[:0:-1].cumsum()[::-1]
        # The derivative in each step of H, and the expected number at risk at that step.
        self.gradient: Floats = self._sum_over_rows(density * after) - outliving
        self.at_risk: Floats = survival[:-2] * self._sum_over_rows(density) - self.gradient

    def _sum_over_rows(self, values: Floats) -> Floats:
        """For each support interval, the sum over the closed rows that contain it."""
        opened, closed = (np.bincount(end, values, self._size) for end in (self._low, self._high))
        sums: Floats = (opened - closed).cumsum(dtype=np.float64)[:-1]
        return sums

    def information(self, hazard: Floats, all_at_risk: Floats) -> Any:
        """Minus the Hessian in the logits of the hazards, as a form in the changes of H."""
        # This term turns a binomial variance into the hypergeometric one of the ordinary test.
        correction = self.at_risk / np.maximum(all_at_risk - 1, 1)
        of_steps = (correction - self.gradient) * (1 - hazard) / hazard
        steps = np.arange(len(hazard))
        return _laplacian(
            np.append(self._low, steps),
            np.append(self._high, steps + 1),
            np.append(self._curvature, of_steps),
            self._size,
        )


def generalised_scores(
    samples: Sequence[Observations], weighting: FlemingHarrington = UNWEIGHTED
) -> tuple[Floats, Floats]:
    """Each sample's events less those expected, and the covariance if the samples do not differ."""
    mass, rows = _pooled_fit(samples)
    if len(mass) == 1:
        return np.zeros(len(samples)), np.zeros((len(samples), len(samples)))
    survival = np.append(mass[::-1].cumsum()[::-1], 0.0)
    hazard = mass[:-1] / survival[:-2]
    likelihoods = [_Likelihood(each, survival) for each in rows]
    at_risk = np.sum([each.at_risk for each in likelihoods], axis=0)
    informations = [each.information(hazard, at_risk) for each in likelihoods]

    # How beta moves each step of H. The masses sum to 1 only to within rounding.
    direction = hazard * weighting.at(survival[:-2] / survival[0])
    score = np.array([each.gradient @ direction for each in likelihoods])
    change = direction.cumsum()
    cross = np.column_stack([information @ change for information in informations])
    pooled = splu(sum(informations[1:], informations[0]).tocsc(), permc_spec="MMD_AT_PLUS_A")
    overlap = cross.T @ pooled.solve(cross)
    # Rows sum to 0, since moving every beta alike is a move of alpha.
    overlap[abs(overlap) < NEGLIGIBLE_INFORMATION * abs(overlap).max()] = 0
    np.fill_diagonal(overlap, 0)
    return score, np.diag(overlap.sum(axis=1)) - overlap
