"""The Wald interval for a hazard ratio, and the signed log-rank test."""

from __future__ import annotations

import math
from typing import NamedTuple

from survboot._arguments import choice, flag
from survboot._notes import Code, Note
from survboot._warnings import SurvbootWarning, UndefinedWarning, warn
from survboot.estimators.cox import (
    NO_ROBUST_SPREAD,
    NO_SPREAD,
    TIE_RULES,
    TwoSampleCox,
    naming_ties,
    needs_sandwich,
    sandwich,
    sandwich_notes,
    tie_notes,
)
from survboot.inference.chi_squared import score_test
from survboot.inference.logrank import scores_of
from survboot.inference.wald import WaldInterval, wald_interval, wald_pvalue
from survboot.samples.base import Sample
from survboot.samples.right_censored import RightCensored, table_of


def _why_no_maximum(ratio: float) -> Note:
    if math.isnan(ratio):
        who = "neither sample has an"
    elif ratio == 0:
        who = "the first sample has no"
    else:
        who = "the second sample has no"
    reason = f"{who} event while the other is at risk, so the hazard ratio has no Wald limits"
    return Note(Code.ESTIMATE_UNDEFINED, reason)


def hazard_ratio_interval(
    a: RightCensored,
    b: RightCensored,
    confidence_level: float = 0.95,
    *,
    alternative: str = "two-sided",
    null_value: float = 1.0,
    stratified: bool = True,
    ties: str = "efron",
) -> WaldInterval:
    """The Wald interval for the hazard of `a` over that of `b`, as from R's ``coxph``.

    With weights or clusters the variance is the robust one, and a cluster label that is in both
    samples is one cluster, such as a pair. The result has a note if ties are heavy enough to bias
    the ratio, or if the robust variance rests on too little.

    Parameters
    ----------
    a, b : RightCensored
        They may have delayed entry, counts, weights, strata and clusters.
    confidence_level : float
        Between 0 and 1.
    alternative : {"two-sided", "less", "greater"}
        As in SciPy, ``"less"`` gives only an upper limit and ``"greater"`` only a lower one.
    null_value : float
        The ratio that the p-value tests, such as a margin of non-inferiority.
    stratified : bool
        If the samples carry strata, give each label its own baseline hazard. False pools them.
    ties : {"efron", "breslow"}
        The rule for tied events, as in `HazardRatio`.

    Returns
    -------
    WaldInterval
        Unpacks as ``low, high``, and has the ``estimate`` and a ``pvalue``. If the likelihood has
        no maximum it warns: the estimate is 0, ``inf`` or NaN, and the limits are 0 and ``inf``.

    See Also
    --------
    HazardRatio : The same estimate, for `bootstrap`.

    References
    ----------
    Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal Statistical Society B
    34, 187-220.

    Efron, B. (1977). The efficiency of Cox's likelihood function for censored data. Journal of the
    American Statistical Association 72, 557-565.

    Breslow, N. (1974). Covariance analysis of censored survival data. Biometrics 30, 89-99.
    doi:10.2307/2529620

    Lin, D. Y. and Wei, L. J. (1989). The robust inference for the Cox proportional hazards model.
    Journal of the American Statistical Association 84, 1074-1078.
    doi:10.1080/01621459.1989.10478874

    Examples
    --------
    >>> import survboot as sb
    >>> wald = sb.two_sample.hazard_ratio_interval(*sb.datasets.aml())
    >>> wald
    <95% Wald interval: 0.1467... to 1.0918...>
    >>> round(wald.estimate, 4), round(wald.pvalue, 4)
    (0.4003, 0.0737)
    """
    tables = [table_of("a", a), table_of("b", b)]
    model = TwoSampleCox(tables, flag("stratified", stratified), choice("ties", ties, TIE_RULES))
    ratio, information = model.observed
    variance = 1 / information
    robust = needs_sandwich(tables)
    notes = sandwich_notes(tables)
    if 0 < ratio < math.inf:
        if robust:
            variance = sandwich(tables, [each[None] for each in model.influence()])[1].item()
            if variance < NO_SPREAD:
                notes.append(NO_ROBUST_SPREAD)
                variance = math.nan
        notes += tie_notes(model, math.sqrt(variance))
    else:
        notes.append(_why_no_maximum(ratio))
        warn(notes[-1], UndefinedWarning)
    return wald_interval(
        ratio,
        math.sqrt(variance),
        confidence_level,
        alternative,
        null_value,
        is_ratio=True,
        method=naming_ties("robust Wald" if robust else "Wald", ties),
        notes=tuple(notes),
    )


class _LogRank(NamedTuple):
    statistic: float
    pvalue: float


def logrank(
    a: Sample, b: Sample, *, alternative: str = "two-sided", stratified: bool = True
) -> _LogRank:
    """The log-rank test of two samples, with a sign.

    Parameters
    ----------
    a, b : sample
        Of one type. Other kinds of censoring, strata, weights and clusters are treated as in
        `logrank_test`.
    alternative : {"two-sided", "less", "greater"}
        As in SciPy, ``"less"`` is the alternative that the hazard of `a` is the lower.
    stratified : bool
        If the samples carry strata, compare subjects only within them. False pools them.

    Returns
    -------
    statistic : float
        A z value, positive if `a` has more events than expected.
    pvalue : float
        From the normal distribution.

    See Also
    --------
    logrank_test : For any number of samples; its statistic is the square of this one.

    References
    ----------
    Mantel, N. (1966). Evaluation of survival data and two new rank order statistics arising in its
    consideration. Cancer Chemotherapy Reports 50, 163-170.

    Examples
    --------
    >>> import survboot as sb
    >>> round(sb.two_sample.logrank(*sb.datasets.aml()).pvalue, 4)
    0.0653
    """
    scores = scores_of([a, b], ["a", "b"], stratified)
    z = math.copysign(math.sqrt(score_test(*scores).statistic), scores.score[0])
    for note in scores.notes:
        warn(note, SurvbootWarning)
    return _LogRank(z, float(wald_pvalue(z, 1.0, 0.0, alternative)))
