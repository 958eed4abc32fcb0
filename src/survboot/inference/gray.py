"""Gray's test of equal cumulative incidence."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import gammaln

from survboot._arguments import flag, real_number
from survboot._notes import doubt
from survboot._thresholds import FEW_EXPECTED_EVENTS
from survboot._typing import Floats, Ints
from survboot.estimators.pooled import Pooled
from survboot.inference.chi_squared import ChiSquaredTest, compared_samples, score_test
from survboot.samples.causes import check_cause
from survboot.samples.competing_risks import CompetingRisks, cause_table_of, causes_of
from survboot.samples.table import EventTable, simplified_together

# A score whose bias is this many standard errors raises the size of a 5% test to 6.3%.
LARGE_BIAS = 1 / 3


def _divide_or_0(top: Floats, bottom: Floats) -> Floats:
    """The quotient, or 0 where nobody is left to divide by."""
    zeros = np.zeros(np.broadcast(top, bottom).shape)
    quotient: Floats = np.divide(top, bottom, out=zeros, where=bottom != 0)
    return quotient


def _just_before(values: Floats, first: float) -> Floats:
    """The values just before each time."""
    shifted = np.empty(values.shape)
    shifted[..., 0], shifted[..., 1:] = first, values[..., :-1]
    return shifted


def _blocks(counts: Floats, bounds: Ints) -> list[Floats]:
    """The strata that have events of the cause, with those of equally many times in one array.

    Each block has shape (3, samples, strata, times). N times make at most sqrt(2 N) blocks.
    """
    stratum = np.arange(len(bounds) - 1).repeat(np.diff(bounds))
    has_cause = np.bincount(stratum, counts[1].sum(axis=0)) > 0
    # An event of weight 0 may have made a time at which nobody is at risk.
    used = np.flatnonzero(has_cause[stratum] & counts[0].any(axis=0))
    lengths = np.bincount(stratum[used])[stratum[used]]
    return [
        counts.take(used[lengths == length].reshape(-1, length), axis=-1)
        for length in np.unique(lengths)
    ]


def _products(values: Floats, weights: Floats) -> Floats:
    """For each pair of samples, the weighted sum of their products over all strata and times."""
    rows = values.reshape(len(values), -1)
    products: Floats = (rows * weights.ravel()) @ rows.T
    return products


def _scores(counts: Floats, rho: float) -> tuple[Floats, Floats, Floats]:
    """The scores, their covariance and the expected events, summed over a block of strata."""
    at_risk, own, other = counts  # each of shape (samples, strata, times)
    survival = (1 - _divide_or_0(own + other, at_risk)).cumprod(axis=-1)
    before, events = _just_before(survival, 1), own.sum(axis=0)
    # `followed` is Y / S(t-), the subjects who would still be followed if nobody had had an event.
    # `free` is Gray's risk set Y (1 - F(t-)) / S(t-), those of them who have not had this cause.
    followed = _divide_or_0(at_risk, before)
    free = followed * (1 - _just_before(_divide_or_0(own, followed).cumsum(axis=-1), 0))
    expected, total = events * free / free.sum(axis=0), followed.sum(axis=0)
    rise = events / total  # the jump in the cumulative incidence that the samples share
    one_minus_cif = 1 - rise.cumsum(axis=-1)
    one_minus_cif_before = _just_before(one_minus_cif, 1)
    weight = abs(one_minus_cif_before) ** rho

    step, ratios = _divide_or_0(rise, one_minus_cif_before), _divide_or_0(one_minus_cif, survival)
    # Tied events vary less, as draws without replacement do.
    own_noise = _divide_or_0(rise, followed) * (1 - _divide_or_0(events - 1, total * before - 1))
    other_noise = _divide_or_0(other, followed**2) * (1 - _divide_or_0(other - 1, at_risk - 1))

    covariance = np.zeros((len(own), len(own)))
    for k in range(len(own)):
        # Skip the times at which only other samples have other causes. They add nothing, and with
        # many samples and causes they are most of the times.
        at = (..., np.flatnonzero((events + other[k]).any(axis=0)))
        # An event in sample k moves each score at once, and again through all later risk sets.
        at_once = -weight[at] * followed[k][at] * followed[at] / total[at]
        at_once[k] = 0
        at_once[k] = -at_once.sum(axis=0)
        terms, ratio = at_once * step[at], ratios[k][at]
        later = terms[..., ::-1].cumsum(axis=-1)[..., ::-1] - terms
        by_own, by_other = at_once + (1 - ratio) * later, ratio * later
        covariance += _products(by_own, own_noise[k][at]) + _products(by_other, other_noise[k][at])
    return ((own - expected) * weight).sum(axis=(1, 2)), covariance, expected.sum(axis=(1, 2))


def _bias(counts: Floats, rho: float) -> Floats:
    """The approximate mean of each score in a block of strata, under random allocation.

    Subjects who had another cause should stay in the risk set. They drop out of it when nobody of
    their sample is left at risk, so that sample expects too few events. This happens more often
    to the smaller sample. It is slight in one stratum, but has the same sign in all that are alike.
    """
    sizes = counts[0, ..., :1]
    total = sizes.sum(axis=0)
    at_risk, own, other = counts.sum(axis=1)
    gone = total - at_risk
    before = _just_before((1 - (own + other) / at_risk).cumprod(axis=-1), 1)
    had_other = _just_before((before * other / at_risk).cumsum(axis=-1), 0)
    # The hypergeometric chance that all of a sample are among those who have gone.
    log_chance = gammaln(gone + 1) - gammaln((gone - sizes).clip(0) + 1)
    log_chance -= gammaln(total + 1) - gammaln(total - sizes + 1)
    is_empty = np.where(gone >= sizes, np.exp(np.minimum(log_chance, 0)), 0)
    dropped = is_empty * _divide_or_0(sizes, gone) * _divide_or_0(had_other, before + had_other)
    missed = (dropped * own * (before + had_other) ** rho).sum(axis=-1, keepdims=True)
    # The other samples expect those events instead, in proportion to their sizes.
    each = _divide_or_0(missed, total - sizes)
    bias: Floats = (missed - sizes * (each.sum(axis=0) - each)).sum(axis=(1, 2))
    return bias


def _cause_codes(tables: Sequence[EventTable], cause: Any) -> list[int]:
    """The code of the cause in each sample. A sample that lacks it gets a code that no row has."""
    label, by_sample = check_cause("cause", cause), [causes_of(table) for table in tables]
    if not any(label in causes for causes in by_sample):
        for causes in by_sample:
            causes.code(label)  # This raises if the cause cannot be one of the sample's.
    return [causes.index(label) if label in causes else len(causes) for causes in by_sample]


def gray_test_applies(tables: Sequence[EventTable]) -> bool:
    """Whether no sample has clusters or delayed entry, and all the weights given are equal."""
    weighted = simplified_together([table for table in tables if table.weights is not None])
    return all(table.weights is None for table in weighted) and not any(
        table.cluster is not None or table.simplified().entry is not None for table in tables
    )


def gray_test(
    samples: Sequence[CompetingRisks] | Mapping[Any, CompetingRisks],
    cause: Any,
    *,
    rho: float = 0.0,
    stratified: bool = True,
) -> ChiSquaredTest:
    """Test whether two or more samples have the same cumulative incidence of a cause.

    It is the test of ``cuminc`` in R's cmprsk. The other causes may differ between the samples.

    Parameters
    ----------
    samples : sequence or dict of CompetingRisks
        They may have counts and strata, but not delayed entry, weights or clusters.
    cause : int or label
        The cause to compare.
    rho : float
        Each time is weighted by one minus the pooled incidence, to this power. Above 0 it
        stresses early differences, and below 0 late ones.
    stratified : bool
        If the samples carry strata, compare subjects only within them, matching the strata by
        label. False gives the overall test of the same samples.

    Returns
    -------
    ChiSquaredTest
        With ``statistic``, ``df`` and ``pvalue``, and a note if a sample expects few events, or
        if small strata with unequal samples bias the test.

    See Also
    --------
    logrank_test : On `CompetingRisks.as_right_censored`, the test of a cause-specific hazard.
    Incidence : With `Difference`, the size of the difference at a time.

    References
    ----------
    Gray, R. J. (1988). A class of K-sample tests for comparing the cumulative incidence of a
    competing risk. Annals of Statistics 16, 1141-1154.

    Examples
    --------
    >>> import survboot as sb
    >>> a = sb.CompetingRisks([1, 2, 3, 4], [1, 2, 1, 0], counts=[8, 3, 6, 9])
    >>> b = sb.CompetingRisks([1, 2, 3, 4], [2, 1, 1, 0], counts=[7, 3, 2, 14])
    >>> round(sb.gray_test([a, b], 1).pvalue, 3)
    0.008
    """
    given = [cause_table_of("each item of samples", sample) for sample in compared_samples(samples)]
    power = real_number("rho", rho)
    if not math.isfinite(power):
        raise ValueError(f"rho must be finite; got {rho}")
    if not gray_test_applies(given):
        raise ValueError(
            "gray_test does not take delayed entry, weights or clusters; bootstrap a "
            "Difference of Incidence or TimeLost instead"
        )
    codes = _cause_codes(given, cause)
    # The weights are equal, apart from any of 0, whose subjects are left out.
    tables = [
        t.with_rows(t.rows._replace(weights=None, counts=t.counts * (t.mass > 0))) for t in given
    ]
    pooled = Pooled(tables, flag("stratified", stratified))
    survivors, dying = pooled.totals()
    own = np.array(
        [
            np.bincount(spans.last, spans.counts * (table.cause == code), pooled.size + 1)[:-1]
            for spans, table, code in zip(pooled.spans, tables, codes, strict=True)
        ]
    )
    if not own.any():
        raise ValueError(f"no sample has an event of cause {cause!r}, so there is no test")
    blocks = _blocks(np.array([survivors + dying, own, dying - own]), pooled.bounds)
    parts = [_scores(block, power) for block in blocks]
    score, covariance, expected = (np.sum(terms, axis=0) for terms in zip(*parts, strict=True))
    notes = []
    if expected.min() < FEW_EXPECTED_EVENTS:
        notes.append(
            doubt("this p-value is unreliable, since a sample has few expected events of the cause")
        )
    if pooled.is_stratified:
        bias = np.sum([_bias(block, power) for block in blocks], axis=0)
        if (_divide_or_0(bias**2, covariance.diagonal()) > LARGE_BIAS**2).any():
            notes.append(
                doubt(
                    "this p-value is unreliable, since small strata with unequal samples make the "
                    "smaller sample's incidence seem too high; merge strata, or test without them"
                )
            )
    method = "stratified Gray's" if pooled.is_stratified else "Gray's"
    return score_test(score, covariance, method, notes)
