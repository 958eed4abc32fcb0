"""The robust variance of weighted log-rank scores, with a small-sample correction."""

from collections.abc import Sequence

import numpy as np

from survboot._typing import Floats
from survboot.estimators.cox import MAX_LEVERAGE, sums_by_unit, unit_totals, weight_shares
from survboot.estimators.pooled import Pooled
from survboot.inference.chi_squared import score_test
from survboot.samples.table import EventTable
from survboot.samples.units import Units, resampling_units


def _leverage(pooled: Pooled, factors: Floats | float) -> tuple[list[Floats], Floats]:
    """Each subject's leverage, and the slopes between the scores, if the hazards are equal.

    A leverage is a subject's share of the information in its own sample's score. Column k of the
    slopes holds the regression of every sample's score on sample k's.
    """
    survivors, dying = pooled.totals()
    total = (survivors + dying).sum(axis=0)
    total[total == 0] = np.inf
    shares, events = (survivors + dying) / total, factors**2 * dying.sum(axis=0)
    overlap = (shares * events) @ shares.T
    np.fill_diagonal(overlap, 0)
    information = overlap.sum(axis=0)
    information[information == 0] = np.inf  # a sample that is never compared has no leverage
    found = []
    for spans, share, own in zip(pooled.spans, shares, information, strict=True):
        running = np.append(0, ((1 - share) ** 2 * events / total).cumsum())
        exposure = running[spans.last + spans.event] - running[spans.first]
        found.append(spans.weights * exposure / own)
    return found, np.eye(len(shares)) - overlap / information


def _degrees_of_freedom(pooled: Pooled, units: Units) -> float:
    """The degrees of freedom of the Wishart law that varies as much as the estimated covariance.

    For two samples they are Satterthwaite's.
    As in `corrected_sandwich`, a unit's influence varies as its share of its sample's weight.
    """
    shares = weight_shares(pooled, units)
    precision = 1 / (shares**2 @ units.copies)
    # Each unit's part in the variance of the standardised contrasts between the samples.
    parts = (np.sqrt(precision * (1 - precision / precision.sum())) @ shares) ** 2
    effective_units = (units.copies @ parts) ** 2 / (units.copies @ parts**2)
    contrasts = len(shares) - 1
    return float(effective_units * (contrasts + 1) / (2 * contrasts))


def _makes_test_stronger(score: Floats, corrected: Floats, plain: Floats) -> bool:
    """Whether the correction has shrunk the covariance along the scores, or lost a contrast."""
    if not corrected.diagonal().any() or not plain.diagonal().any():
        return True
    with_it, without_it = (score_test(score, covariance, "") for covariance in (corrected, plain))
    return with_it.df < without_it.df or with_it.statistic > without_it.statistic


def corrected_scores(
    tables: Sequence[EventTable],
    pooled: Pooled,
    residuals: Sequence[Floats],
    factors: Floats | float,
) -> tuple[Floats, Floats, float]:
    """The scores, Mancl and DeRouen's covariance of them, and its degrees of freedom.

    Their correction is for residuals from a fit, so each unit first loses its leverage's share of
    the scores. That is one Newton step from equal hazards towards Cox's estimate. Where a few
    events carry all the information, that step leaves next to no variance. So the uncorrected
    covariance is kept whenever it gives the weaker test.
    """
    units = resampling_units(tables)
    totals = unit_totals(units, residuals)
    score = totals @ units.copies
    by_row, slopes = _leverage(pooled, factors)
    leverage = sums_by_unit(units, by_row)
    fitted = totals - (slopes * score) @ leverage
    inflated = fitted / (1 - np.minimum(leverage.sum(axis=0), MAX_LEVERAGE))
    corrected, plain = ((each * units.copies) @ each.T for each in (inflated, totals))
    covariance = plain if _makes_test_stronger(score, corrected, plain) else corrected
    return score, covariance, _degrees_of_freedom(pooled, units)
