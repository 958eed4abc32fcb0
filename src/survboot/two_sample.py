"""Treatment effects from two independent right-censored samples. Effects are first minus second.

Names follow Kim and Park, "Bootstrap confidence interval of treatment effect for censored data".
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import check_level, choice, flag, real_number
from survboot._interval import Interval
from survboot._notes import Code, Note
from survboot._typing import Floats
from survboot._warnings import SurvbootWarning, UndefinedWarning, warn
from survboot.estimators.atoms import kaplan_meier_atoms
from survboot.estimators.clusters import by_cluster, correlation, error_of_difference
from survboot.estimators.cox import (
    NO_ROBUST_SPREAD,
    NO_SPREAD,
    TIE_RULES,
    TwoSampleCox,
    cluster_notes,
    naming_ties,
    needs_sandwich,
    sandwich,
    sandwich_notes,
    tie_notes,
)
from survboot.estimators.curves import observed_curve
from survboot.estimators.influence import Influence
from survboot.estimators.kaplan_meier import KaplanMeier, kaplan_meier
from survboot.inference.chi_squared import score_test
from survboot.inference.logrank import scores_of
from survboot.inference.simulated import BootstrapResult, Run
from survboot.inference.wald import WaldInterval, wald_interval, wald_pvalue
from survboot.laws.wald import normal_score, wald_limits
from survboot.resampling.bootstrap import bootstrap, simulate
from survboot.samples.base import Sample, all_data_of
from survboot.samples.right_censored import RightCensored, table_of
from survboot.samples.table import EventTable
from survboot.statistics.base import Answers, Occasion
from survboot.statistics.contrasts import Difference
from survboot.statistics.curve import Quantile
from survboot.statistics.park_park import FINAL, REACHED, ParkPark, check_beta, shift_parts

__all__ = [
    "ParkParkResult",
    "WaldInterval",
    "control_quantile_interval",
    "hazard_ratio_interval",
    "kim_interval",
    "logrank",
    "park_park",
    "park_park_bootstrap",
    "restricted_mean_difference_interval",
    "restricted_mean_ratio_interval",
    "wang_hettmansperger",
]

BOOTSTRAP_METHODS = ("symmetric", "percentile")  # as the paper defines them, and as it prints them


def _independent(
    a: RightCensored, b: RightCensored, what: str, *, weights: bool
) -> list[EventTable]:
    tables = [table_of("a", a), table_of("b", b)]
    if any(t.cluster is not None or (t.weights is not None and not weights) for t in tables):
        raise ValueError(
            f"{what} has no variance formula for clusters{'' if weights else ' or weights'}; "
            "use bootstrap"
        )
    return tables


def _z(level: float) -> float:
    return normal_score((1 - level) / 2, upper=True)


class _QuantileTable(NamedTuple):
    """On the levels (low, high], each sample's quantile and their difference."""

    low: Floats
    high: Floats
    first: Floats
    second: Floats
    difference: Floats


@dataclass(frozen=True, eq=False)
class ParkParkResult:
    """What `park_park` returns.

    Attributes
    ----------
    estimate, beta : float
    standard_error : float
    variance_parts : (float, float)
        The paper's sigma^2 for each sample; `variance` is the sum of sigma^2 / n, over beta^2.
    table : named tuple of arrays
        ``low, high, first, second, difference``: the quantiles on each stretch of levels.
    """

    estimate: float
    beta: float
    standard_error: float
    variance_parts: tuple[float, float]
    table: _QuantileTable

    @property
    def variance(self) -> float:
        """The variance of `estimate`."""
        return self.standard_error * self.standard_error

    def confidence_interval(self, confidence_level: float = 0.95) -> Interval:
        """The normal interval, P-P.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.

        Returns
        -------
        Interval
            Symmetric about `estimate`.

        References
        ----------
        Park, H. and Park, S. (1995). Quantile estimation of treatment effect for the two-sample
        problem with right censored data. Statistics and Probability Letters, 139-145.

        Kim, H.-J. and Park, S.-G. (n.d.). Bootstrap confidence interval of treatment effect for
        censored data.
        """
        level = check_level(confidence_level)
        low, high = wald_limits(self.estimate, self.standard_error, level)
        return Interval(float(low), float(high), level, "Park-Park")

    def __repr__(self) -> str:
        interval = self.confidence_interval()
        return f"<Park-Park: {self.estimate:.6g} up to beta = {self.beta:.4g}, {interval}>"


def _quantile_table(tables: list[EventTable], beta: float) -> _QuantileTable:
    cuts = np.sort(1 - np.concatenate([kaplan_meier_atoms(table).survival for table in tables]))
    cuts = np.append(0, cuts[cuts < beta - REACHED])
    low = cuts[np.diff(cuts, prepend=-1) > REACHED]
    high = np.append(low[1:], beta)
    first, second = (KaplanMeier(table).quantile((low + high) / 2) for table in tables)
    return _QuantileTable(low, high, first, second, first - second)


def park_park(a: RightCensored, b: RightCensored, *, beta: float | None = None) -> ParkParkResult:
    """Park and Park's estimate of the shift: the mean difference of quantiles up to `beta`.

    Parameters
    ----------
    a, b : RightCensored
        Independent samples, without weights or clusters.
    beta : float, optional
        The highest level; by default the highest that both Kaplan-Meier curves reach.

    Returns
    -------
    ParkParkResult
        The estimate, its standard error and its ``confidence_interval``.

    See Also
    --------
    park_park_bootstrap : Its bootstrap interval.

    References
    ----------
    Park, H. and Park, S. (1995). Quantile estimation of treatment effect for the two-sample problem
    with right censored data. Statistics and Probability Letters, 139-145.

    Kim, H.-J. and Park, S.-G. (n.d.). Bootstrap confidence interval of treatment effect for
    censored data.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.two_sample.park_park(*sb.datasets.aml())
    <Park-Park: 10.3061 up to beta = 0.8159, <95% Park-Park interval: -4.351... to 24.96...>>
    """
    tables = _independent(a, b, "park_park", weights=False)
    curves = map(observed_curve, tables)
    parts = shift_parts(
        [Answers(c, c.read([FINAL]), Occasion(errors=True)) for c in curves], check_beta(beta)
    )
    level, (first, second) = parts.beta.item(), (area.item() for area in parts.areas)
    if level == 0:
        raise ValueError("a sample has no event, so the curves have no quantile in common")
    if math.isinf(first + second):
        reach = 1 - max(kaplan_meier_atoms(table).leftover for table in tables)
        raise ValueError(f"beta = {level:g} is not reached by both curves; the most is {reach:.6g}")
    s, t = (error.item() for error in parts.errors)
    return ParkParkResult(
        (first - second) / level,
        level,
        math.hypot(s, t) / level,
        (a.n * s * s, b.n * t * t),
        _quantile_table(tables, level),
    )


class _IntervalResult(BootstrapResult):
    """A result whose own interval has a chosen level and method, and which unpacks as that."""

    def __init__(self, run: Run, level: float, method: str) -> None:
        super().__init__(run)
        self._level, self._default_method = level, method

    def __iter__(self) -> Iterator[float]:
        return iter(self.confidence_interval(self._level))

    @property
    def low(self) -> float:
        return float(self.confidence_interval(self._level).low)

    @property
    def high(self) -> float:
        return float(self.confidence_interval(self._level).high)


def park_park_bootstrap(
    a: RightCensored,
    b: RightCensored,
    confidence_level: float = 0.95,
    *,
    beta: float | None = None,
    method: str = "symmetric",
    **options: Any,
) -> _IntervalResult:
    """P-P(B): Efron's bootstrap of `ParkPark`, with a symmetric or a percentile interval.

    Parameters
    ----------
    a, b : RightCensored
        The samples to compare.
    confidence_level : float
        Between 0 and 1.
    beta : float, optional
        The highest level; by default the highest that both Kaplan-Meier curves reach.
    method : {"symmetric", "percentile"}
        Kim and Park's text defines the first; the interval that they print agrees with the second.
    **options
        For `bootstrap`, such as ``B``, ``rng`` and ``undefined``.

    Returns
    -------
    BootstrapResult
        Its default interval method is `method`. It has that interval's ``low`` and ``high``, and
        unpacks as them.

    References
    ----------
    Kim, H.-J. and Park, S.-G. (n.d.). Bootstrap confidence interval of treatment effect for
    censored data.

    Examples
    --------
    >>> import survboot as sb
    >>> low, high = sb.two_sample.park_park_bootstrap(*sb.datasets.aml(), rng=1)
    >>> round((low + high) / 2, 2)
    10.31
    """
    level, method = check_level(confidence_level), choice("method", method, BOOTSTRAP_METHODS)
    return _IntervalResult(simulate(all_data_of((a, b)), ParkPark(beta), **options), level, method)


def kim_interval(
    a: RightCensored,
    b: RightCensored,
    u: ArrayLike = 0.5,
    confidence_level: float = 0.95,
    *,
    method: str = "symmetric",
    rule: str = "lower",
    **options: Any,
) -> Interval:
    """K(B): the bootstrap interval for a difference of u-quantiles, under Efron's scheme.

    Parameters
    ----------
    a, b : RightCensored
        The samples to compare.
    u : float or array_like
        The level of the quantiles; 0.5 for medians.
    confidence_level : float
        Between 0 and 1.
    method : {"symmetric", "percentile"}
        Kim and Park's text defines the first. The interval that they print agrees with the second,
        given ``undefined="drop"``.
    rule : {"lower", "upper", "midpoint", "linear"}
        As in `Quantile`.
    **options
        For `bootstrap`, such as ``B``, ``rng`` and ``undefined``.

    Returns
    -------
    Interval
        Open if too many resamples do not reach `u`.

    References
    ----------
    Kim, J. (1993). Two-sample inference for quantiles based on bootstrap for censored survival
    data. Journal of the Korean Statistical Society 22, 159-169.

    Kim, H.-J. and Park, S.-G. (n.d.). Bootstrap confidence interval of treatment effect for
    censored data.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.two_sample.kim_interval(*sb.datasets.aml(), 0.25, rng=1)
    <95% symmetric interval: -9 to 29>
    """
    level, method = check_level(confidence_level), choice("method", method, BOOTSTRAP_METHODS)
    result = bootstrap((a, b), Difference(Quantile(u, rule=rule)), **options)
    return result.confidence_interval(level, method=method)


def _quantile_at(curve: KaplanMeier, level: float) -> float:
    return 0.0 if level <= 0 else math.inf if level >= 1 else float(curve.quantile(level))


def _errors_at_quantile(
    a: RightCensored, b: RightCensored, u: float, what: str
) -> tuple[list[KaplanMeier], list[float]]:
    """The curves, and Greenwood's error at each one's u-quantile; 0 where it is unknown."""
    _independent(a, b, what, weights=True)
    curves = [kaplan_meier(a), kaplan_meier(b)]
    times = [curve.quantile(u) for curve in curves]
    return curves, [
        curve.variance(t) ** 0.5 if math.isfinite(t) else 0
        for curve, t in zip(curves, times, strict=True)
    ]


def wang_hettmansperger(
    a: RightCensored, b: RightCensored, u: float = 0.5, confidence_level: float = 0.95
) -> Interval:
    """An interval for a shift, from the opposite ends of two one-sample quantile intervals.

    This is a reconstruction of Wang and Hettmansperger's idea, not checked against their paper.
    The one-sample intervals are the quantiles at u -+ z' s, with s Greenwood's error at the
    u-quantile and z' = z sqrt(s1^2 + s2^2) / (s1 + s2).

    Parameters
    ----------
    a, b : RightCensored
        Independent samples, without clusters.
    u : float
        The level of the quantiles; 0.5 for medians.
    confidence_level : float
        Between 0 and 1.

    Returns
    -------
    Interval
        Open if a curve does not reach `u`, or falls to 0 there, since s is then unknown.

    References
    ----------
    Wang, J. L. and Hettmansperger, T. P. (1990). Two-sample inference for median survival times
    based on one-sample procedures for censored survival data. Journal of the American Statistical
    Association 85, 529-536.

    Kim, H.-J. and Park, S.-G. (n.d.). Bootstrap confidence interval of treatment effect for
    censored data.

    The reconstruction is survboot's own.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.two_sample.wang_hettmansperger(*sb.datasets.aml())
    <95% Wang-Hettmansperger interval: -12 to 40>
    """
    u, level = real_number("u", u), check_level(confidence_level)
    curves, errors = _errors_at_quantile(a, b, u, "wang_hettmansperger")
    low, high = -math.inf, math.inf
    if all(errors):
        z = _z(level) * math.hypot(*errors) / sum(errors)
        (a_low, a_high), (b_low, b_high) = (
            (_quantile_at(curve, u - z * s), _quantile_at(curve, u + z * s))
            for curve, s in zip(curves, errors, strict=True)
        )
        low, high = a_low - b_high, a_high - b_low
    return Interval(low, high, level, "Wang-Hettmansperger")


def control_quantile_interval(
    a: RightCensored, b: RightCensored, u: float = 0.5, confidence_level: float = 0.95
) -> Interval:
    """An interval for a shift, from where the control's u-quantile falls in the other sample.

    This is our stand-in for Chakraborti and Desu's interval, which Kim and Park name but do not
    define; it is not taken from their paper. If `a` is `b` shifted, its distribution function at
    the shift plus the u-quantile of `b` is u, with error s = sqrt(s1^2 + s2^2) from Greenwood's at
    the two u-quantiles. So the limits are the quantiles of `a` at u -+ z s, less that of `b` at u.

    Parameters
    ----------
    a, b : RightCensored
        Independent samples, without clusters. `b` is the control.
    u : float
        The level of the quantiles; 0.5 for medians.
    confidence_level : float
        Between 0 and 1.

    Returns
    -------
    Interval
        Open if a curve does not reach `u`, or falls to 0 there, since s is then unknown.

    See Also
    --------
    wang_hettmansperger : An interval that treats the two samples alike.

    References
    ----------
    Kim, H.-J. and Park, S.-G. (n.d.). Bootstrap confidence interval of treatment effect for
    censored data.

    This stand-in is survboot's own.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.two_sample.control_quantile_interval(*sb.datasets.aml())
    <95% control-quantile interval: -14 to inf>
    """
    u, level = real_number("u", u), check_level(confidence_level)
    (treated, control), errors = _errors_at_quantile(a, b, u, "control_quantile_interval")
    low, high = -math.inf, math.inf
    if all(errors):
        reach, anchor = _z(level) * math.hypot(*errors), float(control.quantile(u))
        low, high = (_quantile_at(treated, u + step) - anchor for step in (-reach, reach))
    return Interval(low, high, level, "control-quantile")


def _error_of_difference(
    a: RightCensored, b: RightCensored, tau: ArrayLike, first: Any, second: Any
) -> Any:
    """From the arms' standard errors at each horizon, allowing for clusters that they share."""
    tables = a._data, b._data
    if any(table.cluster is None for table in tables):
        return np.hypot(first, second)
    curves = list(map(Influence, tables))

    def at(end: float, s: float, t: float) -> float:
        influences = (by_cluster(c.table, c.of_integral(c.time, end)) for c in curves)
        return error_of_difference(s, t, correlation(*influences))

    return np.vectorize(at)(np.asarray(tau, np.float64), first, second)


def _restricted_means(
    a: RightCensored, b: RightCensored, tau: ArrayLike
) -> tuple[list[Any], list[Any], dict[str, Any]]:
    s, t = table_of("a", a), table_of("b", b)
    curves = kaplan_meier(a), kaplan_meier(b)
    means = [curve.restricted_mean(tau) for curve in curves]
    errors = [curve._restricted_mean_error(tau) for curve in curves]
    past = s.is_past_follow_up(np.asarray(tau)) | t.is_past_follow_up(np.asarray(tau))
    details = {"low_extrapolated": past, "high_extrapolated": past}
    return means, errors, details | {"notes": tuple(cluster_notes([s, t]))}


def restricted_mean_difference_interval(
    a: RightCensored,
    b: RightCensored,
    tau: ArrayLike,
    confidence_level: float = 0.95,
    *,
    alternative: str = "two-sided",
    null_value: float = 0.0,
) -> WaldInterval:
    """The Wald interval for a difference of restricted means, by the formula of R's survRM2.

    Parameters
    ----------
    a, b : RightCensored
        A cluster label that is in both is one cluster, such as a pair. Any strata are pooled.
    tau : float or array_like
        The time up to which survival is averaged.
    confidence_level : float
        Between 0 and 1.
    alternative : {"two-sided", "less", "greater"}
        As in SciPy, ``"less"`` gives only an upper limit and ``"greater"`` only a lower one.
    null_value : float
        The difference that the p-value tests, such as a margin of non-inferiority.

    Returns
    -------
    WaldInterval
        Unpacks as ``low, high``, and has the ``estimate`` and a ``pvalue``.

    References
    ----------
    Uno, H., Claggett, B., Tian, L. et al. (2014). Moving beyond the hazard ratio in quantifying the
    between-group difference in survival analysis. Journal of Clinical Oncology 32, 2380-2385.
    doi:10.1200/JCO.2014.55.2208

    Examples
    --------
    >>> import survboot as sb
    >>> sb.two_sample.restricted_mean_difference_interval(*sb.datasets.aml(), 40)
    <95% Wald interval: -3.16723 to 17.1016>
    """
    (first, second), errors, marks = _restricted_means(a, b, tau)
    test = confidence_level, alternative, null_value
    error = _error_of_difference(a, b, tau, *errors)
    return wald_interval(first - second, error, *test, is_ratio=False, **marks)


def restricted_mean_ratio_interval(
    a: RightCensored,
    b: RightCensored,
    tau: ArrayLike,
    confidence_level: float = 0.95,
    *,
    alternative: str = "two-sided",
    null_value: float = 1.0,
) -> WaldInterval:
    """The Wald interval for a ratio of restricted means, normal on the log scale.

    If the samples have a landmark, the means are measured from it, as in `Ratio`.

    Parameters
    ----------
    a, b : RightCensored
        A cluster label that is in both is one cluster, such as a pair. Any strata are pooled.
    tau : float or array_like
        The time up to which survival is averaged.
    confidence_level : float
        Between 0 and 1.
    alternative : {"two-sided", "less", "greater"}
        As in SciPy, ``"less"`` gives only an upper limit and ``"greater"`` only a lower one.
    null_value : float
        The ratio that the p-value tests, such as a margin of non-inferiority.

    Returns
    -------
    WaldInterval
        Unpacks as ``low, high``, and has the ``estimate`` and a ``pvalue``.

    References
    ----------
    Uno, H., Claggett, B., Tian, L. et al. (2014). Moving beyond the hazard ratio in quantifying the
    between-group difference in survival analysis. Journal of Clinical Oncology 32, 2380-2385.
    doi:10.1200/JCO.2014.55.2208

    Examples
    --------
    >>> import survboot as sb
    >>> sb.two_sample.restricted_mean_ratio_interval(*sb.datasets.aml(), 40)
    <95% Wald interval: 0.869501 to 1.99691>
    """
    means, (s, t), marks = _restricted_means(a, b, tau)
    first, second = (mean - min(a.landmark, b.landmark) for mean in means)
    if not np.all(np.greater([first, second], 0)):
        raise ValueError("a restricted mean is 0, so the ratio has no logarithm; raise tau")
    error = _error_of_difference(a, b, tau, s / first, t / second)
    test = confidence_level, alternative, null_value
    return wald_interval(first / second, error, *test, is_ratio=True, **marks)


def _why_no_maximum(ratio: float) -> Note:
    who = "neither sample has an"
    if not math.isnan(ratio):
        who = f"the {'second' if ratio else 'first'} sample has no"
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
    (ratio, information), robust = model.observed, needs_sandwich(tables)
    notes, variance = sandwich_notes(tables), 1 / information
    if not 0 < ratio < math.inf:
        notes.append(_why_no_maximum(ratio))
        warn(notes[-1], UndefinedWarning)
    elif robust:
        variance = sandwich(tables, [each[None] for each in model.influence()])[1].item()
        if variance < NO_SPREAD:
            notes, variance = [*notes, NO_ROBUST_SPREAD], math.nan
    if 0 < ratio < math.inf:
        notes += tie_notes(model, math.sqrt(variance))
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
