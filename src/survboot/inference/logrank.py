"""The log-rank test."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from survboot._arguments import flag
from survboot._notes import Note, doubt
from survboot._thresholds import FEW_EXPECTED_EVENTS
from survboot._typing import Floats
from survboot.estimators.cox import (
    cluster_notes,
    has_unequal_weights,
    needs_sandwich,
    sandwich,
    sandwich_notes,
    score_residuals,
)
from survboot.estimators.pooled import Pooled
from survboot.inference.chi_squared import ChiSquaredTest, compared_samples, score_test
from survboot.inference.corrected_scores import corrected_scores
from survboot.inference.fleming_harrington import UNWEIGHTED, FlemingHarrington
from survboot.inference.generalised_logrank import generalised_scores
from survboot.samples.base import Observations, Sample
from survboot.samples.bracketed import Brackets
from survboot.samples.right_censored import table_of
from survboot.samples.table import EventTable

# The variance of the score of two equal arms that each expect few events.
SMALL_VARIANCE = FEW_EXPECTED_EVENTS / 2
LITTLE_INFORMATION = doubt(
    "this is unreliable, since few of an arm's observations can be ranked against the others'"
)


class Scores(NamedTuple):
    """Each sample's events less those expected, as the arguments of `score_test`."""

    score: Floats
    covariance: Floats
    method: str
    notes: Sequence[Note] = ()
    covariance_df: float = math.inf


def _hypergeometric(pooled: Pooled, factors: Floats | float) -> tuple[Floats, Floats]:
    """The scores sum(w (O - E)) and their hypergeometric covariance, for weights `factors`."""
    survivors, dying = pooled.totals()
    surviving, deaths = survivors.sum(axis=0), dying.sum(axis=0)
    at_risk = surviving + deaths
    shares = (survivors + dying) / at_risk
    overlap = (shares * (factors**2 * deaths * surviving / np.maximum(at_risk - 1, 1))) @ shares.T
    # Rows sum to 0. A diagonal found that way is exactly 0 for a sample that is never compared.
    np.fill_diagonal(overlap, 0)
    excess = (factors * (dying * surviving - survivors * deaths) / at_risk).sum(axis=1)
    return excess, np.diag(overlap.sum(axis=1)) - overlap


def logrank_scores(
    tables: Sequence[EventTable],
    stratified: bool,
    weighting: FlemingHarrington = UNWEIGHTED,
    correction: bool = False,
) -> Scores:
    pooled = Pooled(tables, flag("stratified", stratified))
    method = weighting.naming("log-rank")
    if pooled.is_stratified:
        method = f"stratified {method}"
    factors = 1.0 if weighting.is_constant else weighting.at(pooled.survival_before())
    if not needs_sandwich(tables):
        return Scores(*_hypergeometric(pooled, factors), method)
    residuals = score_residuals(pooled, [1.0] * len(tables), factors=factors)
    if correction and any(map(has_unequal_weights, tables)):
        score, covariance, degrees = corrected_scores(tables, pooled, residuals, factors)
        return Scores(score, covariance, f"Mancl-DeRouen {method}", cluster_notes(tables), degrees)
    return Scores(*sandwich(tables, residuals), f"robust {method}", sandwich_notes(tables))


def bracketed_scores(
    samples: Sequence[Observations], weighting: FlemingHarrington = UNWEIGHTED
) -> Scores:
    """Sun's scores, for interval-censored, current-status or left-censored samples."""
    score, covariance = generalised_scores(samples, weighting)
    notes = [LITTLE_INFORMATION] if covariance.diagonal().min() < SMALL_VARIANCE else []
    return Scores(score, covariance, weighting.naming("generalised log-rank"), notes)


def scores_of(
    samples: Sequence[Any],
    names: Sequence[str],
    stratified: bool,
    weighting: FlemingHarrington = UNWEIGHTED,
    correction: bool = False,
) -> Scores:
    """The scores of a user's samples, which errors call by `names`."""
    if not any(isinstance(s, Sample) and isinstance(s._data, Brackets) for s in samples):
        tables = list(map(table_of, names, samples))
        return logrank_scores(tables, stratified, weighting, correction)
    flag("stratified", stratified)
    if len(types := dict.fromkeys(type(sample).__name__ for sample in samples)) > 1:
        raise TypeError(f"the samples must be of one type; got {' and '.join(types)}")
    return bracketed_scores([sample._data for sample in samples], weighting)


def logrank_test(
    samples: Sequence[Sample] | Mapping[Any, Sample],
    *,
    stratified: bool = True,
    rho: float = 0,
    gamma: float = 0,
    correction: bool = False,
) -> ChiSquaredTest:
    """Test whether two or more samples have the same hazard.

    For right-censored samples it is the test of R's ``survdiff``. With weights or clusters it is
    the robust score test of ``coxph``, with Efron's ties. A cluster label in several samples is one
    cluster, such as a pair.

    Interval-censored, current-status and left-censored samples get Sun's generalised scores, from
    the pooled NPMLE. Their variance is the observed information, so the samples need not share
    their visits or detection limits. With exact times this is the ordinary test. Left-censored
    values are not flipped: as with lifetimes, a higher hazard means lower values.

    Parameters
    ----------
    samples : sequence or dict of samples
        All `RightCensored`, `IntervalCensored`, `CurrentStatus` or `LeftCensored`. Right-censored
        ones may have delayed entry, counts, weights, strata and clusters.
    stratified : bool
        If the samples carry strata, compare subjects only within them, matching the strata by
        label. False gives the overall test of the same samples.
    rho, gamma : float
        Not negative. Each event has Fleming and Harrington's weight S^rho (1 - S)^gamma, where S is
        the pooled curve of its stratum just before it. ``rho=1`` stresses early differences, as in
        ``survdiff``, and ``gamma=1`` late ones. Choose them before seeing the curves.
    correction : bool
        If a sample has unequal weights, apply Mancl and DeRouen's small-sample correction to the
        robust variance, and allow for its few degrees of freedom. Reports do so under the
        recommended method. Other samples are tested as without it.

    Returns
    -------
    ChiSquaredTest
        With ``statistic``, ``df`` and ``pvalue``.

    See Also
    --------
    two_sample.logrank : The signed test of two samples, which can be one-sided.
    two_sample.hazard_ratio_interval : The size of the difference.
    proportional_hazards_test : Whether the hazard ratio changes with time.

    References
    ----------
    Mantel, N. (1966). Evaluation of survival data and two new rank order statistics arising in its
    consideration. Cancer Chemotherapy Reports 50, 163-170.

    Fleming, T. R. and Harrington, D. P. (1991). Counting Processes and Survival Analysis. Wiley.

    Lin, D. Y. and Wei, L. J. (1989). The robust inference for the Cox proportional hazards model.
    Journal of the American Statistical Association 84, 1074-1078.
    doi:10.1080/01621459.1989.10478874

    Mancl, L. A. and DeRouen, T. A. (2001). A covariance estimator for GEE with improved
    small-sample properties. Biometrics 57, 126-134.

    Finkelstein, D. M. (1986). A proportional hazards model for interval-censored failure time data.
    Biometrics 42, 845-854. doi:10.2307/2530698

    Sun, J. (1996). A non-parametric test for interval-censored failure time data with application
    to AIDS studies. Statistics in Medicine 15, 1387-1395.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.logrank_test(sb.datasets.aml())
    <log-rank test: chi-squared = 3.39639, df = 1, p = 0.0653>
    """
    compared = compared_samples(samples)
    names = ["each item of samples"] * len(compared)
    weighting = FlemingHarrington.checked(rho, gamma)
    scores = scores_of(compared, names, stratified, weighting, flag("correction", correction))
    return score_test(*scores)
