"""The log-rank test."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from survboot._arguments import flag
from survboot._notes import Note
from survboot._typing import Floats
from survboot.estimators.cox import needs_sandwich, sandwich, sandwich_notes, score_residuals
from survboot.estimators.pooled import Pooled
from survboot.inference.chi_squared import ChiSquaredTest, compared_samples, score_test
from survboot.samples.right_censored import RightCensored, table_of
from survboot.samples.table import EventTable


class Scores(NamedTuple):
    """Each sample's events less those expected, as the arguments of `score_test`."""

    score: Floats
    covariance: Floats
    method: str
    notes: Sequence[Note] = ()


def _hypergeometric(pooled: Pooled) -> tuple[Floats, Floats]:
    survivors, dying = pooled.totals()
    left, deaths = survivors.sum(axis=0), dying.sum(axis=0)
    at_risk = left + deaths
    shares = (survivors + dying) / at_risk
    overlap = (shares * (deaths * left / np.maximum(at_risk - 1, 1))) @ shares.T
    # Rows sum to 0. A diagonal found that way is exactly 0 for a sample that is never compared.
    np.fill_diagonal(overlap, 0)
    excess = ((dying * left - survivors * deaths) / at_risk).sum(axis=1)
    return excess, np.diag(overlap.sum(axis=1)) - overlap


def logrank_scores(tables: Sequence[EventTable], stratified: bool) -> Scores:
    pooled = Pooled(tables, flag("stratified", stratified))
    method = "stratified log-rank" if pooled.is_stratified else "log-rank"
    if not needs_sandwich(tables):
        return Scores(*_hypergeometric(pooled), method)
    notes, residuals = sandwich_notes(tables), score_residuals(pooled, [1.0] * len(tables))
    return Scores(*sandwich(tables, residuals), f"robust {method}", notes)


def logrank_test(
    samples: Sequence[RightCensored] | Mapping[Any, RightCensored], *, stratified: bool = True
) -> ChiSquaredTest:
    """Test whether two or more right-censored samples have the same hazard.

    It is the test of R's ``survdiff``. With weights or clusters it is the robust score test of
    ``coxph``, with Efron's ties. A cluster label in several samples is one cluster, such as a pair.

    Parameters
    ----------
    samples : sequence or dict of RightCensored
        They may have delayed entry, counts, weights, strata and clusters.
    stratified : bool
        If the samples carry strata, compare subjects only within them, matching the strata by
        label. False gives the overall test of the same samples.

    Returns
    -------
    ChiSquaredTest
        With ``statistic``, ``df`` and ``pvalue``.

    See Also
    --------
    two_sample.logrank : The signed test of two samples, which can be one-sided.
    two_sample.hazard_ratio_interval : The size of the difference.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.logrank_test(sb.datasets.aml())
    <log-rank test: chi-squared = 3.39639, df = 1, p = 0.0653>
    """
    tables = [table_of("each item of samples", sample) for sample in compared_samples(samples)]
    return score_test(*logrank_scores(tables, stratified))
