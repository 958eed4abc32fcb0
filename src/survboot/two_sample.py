"""Treatment effects from two independent right-censored samples. Effects are first minus second.

Names follow Kim and Park, "Bootstrap confidence interval of treatment effect for censored data".
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from survboot._arguments import check_level, choice, real_number
from survboot._interval import Interval
from survboot._kernels.tabulate import snap_ties
from survboot._typing import Floats
from survboot.estimators.atoms import kaplan_meier_atoms
from survboot.estimators.curves import observed_curve
from survboot.estimators.kaplan_meier import KaplanMeier, kaplan_meier
from survboot.inference.result import ALTERNATIVES
from survboot.inference.simulated import BootstrapResult
from survboot.resampling.bootstrap import bootstrap
from survboot.samples.right_censored import RightCensored, require_right_censored
from survboot.statistics.base import Readout
from survboot.statistics.contrasts import Difference
from survboot.statistics.curve import Quantile
from survboot.statistics.park_park import FINAL, REACHED, ParkPark

__all__ = [
    "ParkParkResult",
    "kim_interval",
    "logrank",
    "park_park",
    "park_park_bootstrap",
    "restricted_mean_difference_interval",
    "restricted_mean_ratio_interval",
    "wang_hettmansperger",
]


def _independent(a: RightCensored, b: RightCensored, what: str, *, weights: bool) -> None:
    for name, sample in ("a", a), ("b", b):
        rows = require_right_censored(name, sample)._rows
        if rows.cluster is not None or (rows.weights is not None and not weights):
            raise ValueError(
                f"{what} has no variance formula for clusters{'' if weights else ' or weights'}; "
                "use bootstrap"
            )


def _z(level: float) -> float:
    return -float(ndtri((1 - level) / 2))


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
        """The normal interval, P-P."""
        level = check_level(confidence_level)
        reach = _z(level) * self.standard_error
        return Interval(self.estimate - reach, self.estimate + reach, level, "Park-Park")

    def __repr__(self) -> str:
        interval = self.confidence_interval()
        return f"<Park-Park: {self.estimate:.6g} up to beta = {self.beta:.4g}, {interval}>"


def _quantile_table(a: RightCensored, b: RightCensored, beta: float) -> _QuantileTable:
    cuts = np.sort(1 - np.concatenate([kaplan_meier_atoms(sample).survival for sample in (a, b)]))
    cuts = np.append(0, cuts[cuts < beta - REACHED])
    low = cuts[np.diff(cuts, prepend=-1) > REACHED]
    high = np.append(low[1:], beta)
    first, second = (kaplan_meier(sample).quantile((low + high) / 2) for sample in (a, b))
    return _QuantileTable(low, high, first, second, first - second)


def park_park(a: RightCensored, b: RightCensored, *, beta: float | None = None) -> ParkParkResult:
    """Park and Park's estimate of the shift: the mean difference of quantiles up to `beta`.

    By default `beta` is the highest level that both Kaplan-Meier curves reach.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.two_sample.park_park(*sb.datasets.aml())
    <Park-Park: 10.3061 up to beta = 0.8159, <95% Park-Park interval: -4.351... to 24.96...>>
    """
    _independent(a, b, "park_park", weights=False)
    parts = ParkPark(beta)._parts([Readout(observed_curve(s), [FINAL], True) for s in (a, b)])
    level, (first, second) = parts.beta.item(), (area.item() for area in parts.areas)
    if level == 0:
        raise ValueError("a sample has no event, so the curves have no quantile in common")
    if math.isinf(first + second):
        reach = 1 - max(kaplan_meier_atoms(sample).leftover for sample in (a, b))
        raise ValueError(f"beta = {level:g} is not reached by both curves; the most is {reach:.6g}")
    s, t = (error.item() for error in parts.errors)
    return ParkParkResult(
        (first - second) / level,
        level,
        math.hypot(s, t) / level,
        (a.n * s * s, b.n * t * t),
        _quantile_table(a, b, level),
    )


class _SymmetricResult(BootstrapResult):
    """A result whose own interval is the symmetric one, and which unpacks as that."""

    _default_method = "symmetric"
    _level: float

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
    **options: Any,
) -> _SymmetricResult:
    """P-P(B): Efron's bootstrap of `ParkPark`, with a symmetric interval.

    The result is that of `bootstrap`, which takes the `options`. Its default interval method is
    ``"symmetric"``, and it has that interval's ``low`` and ``high`` and unpacks as them.
    """
    level = check_level(confidence_level)
    result = object.__new__(_SymmetricResult)
    vars(result).update(vars(bootstrap((a, b), ParkPark(beta), **options)), _level=level)
    return result


def kim_interval(
    a: RightCensored,
    b: RightCensored,
    u: ArrayLike = 0.5,
    confidence_level: float = 0.95,
    **options: Any,
) -> Interval:
    """K(B): the symmetric interval for a difference of u-quantiles, under Efron's scheme.

    `options`, such as ``B``, ``rng`` and ``undefined``, go to `bootstrap`.
    """
    level = check_level(confidence_level)
    result = bootstrap((a, b), Difference(Quantile(u)), **options)
    return result.confidence_interval(level, method="symmetric")


def _quantile_at(curve: KaplanMeier, level: float) -> float:
    return 0.0 if level <= 0 else math.inf if level >= 1 else float(curve.quantile(level))


def wang_hettmansperger(
    a: RightCensored, b: RightCensored, u: float = 0.5, confidence_level: float = 0.95
) -> Interval:
    """An interval for a shift, from the opposite ends of two one-sample quantile intervals.

    This is a reconstruction of Wang and Hettmansperger's idea, not checked against their paper.
    The one-sample intervals are the quantiles at u -+ z' s, with s Greenwood's error at the
    u-quantile and z' = z sqrt(s1^2 + s2^2) / (s1 + s2). Where s is unknown the interval is open.
    """
    _independent(a, b, "wang_hettmansperger", weights=True)
    u, level, curves = (
        real_number("u", u),
        check_level(confidence_level),
        (kaplan_meier(a), kaplan_meier(b)),
    )
    times = [curve.quantile(u) for curve in curves]
    errors = [
        curve.variance(t) ** 0.5 if math.isfinite(t) else 0
        for curve, t in zip(curves, times, strict=True)
    ]
    low, high = -math.inf, math.inf
    if all(errors):
        z = _z(level) * math.hypot(*errors) / sum(errors)
        (a_low, a_high), (b_low, b_high) = (
            (_quantile_at(curve, u - z * s), _quantile_at(curve, u + z * s))
            for curve, s in zip(curves, errors, strict=True)
        )
        low, high = a_low - b_high, a_high - b_low
    return Interval(low, high, level, "Wang-Hettmansperger")


def _restricted_means(
    a: RightCensored, b: RightCensored, tau: ArrayLike
) -> tuple[list[Any], list[Any], dict[str, Any]]:
    _independent(a, b, "a Wald interval", weights=True)
    curves = kaplan_meier(a), kaplan_meier(b)
    means = [curve.restricted_mean(tau) for curve in curves]
    errors = [curve._restricted_mean_error(tau) for curve in curves]
    past = a._is_past_follow_up(np.asarray(tau)) | b._is_past_follow_up(np.asarray(tau))
    return means, errors, dict.fromkeys(["low_extrapolated", "high_extrapolated"], past)


def restricted_mean_difference_interval(
    a: RightCensored, b: RightCensored, tau: ArrayLike, confidence_level: float = 0.95
) -> Interval:
    """The Wald interval for a difference of restricted means, by the formula of R's survRM2."""
    level = check_level(confidence_level)
    (first, second), errors, marks = _restricted_means(a, b, tau)
    reach = _z(level) * np.hypot(*errors)
    return Interval(first - second - reach, first - second + reach, level, "Wald", **marks)


def restricted_mean_ratio_interval(
    a: RightCensored, b: RightCensored, tau: ArrayLike, confidence_level: float = 0.95
) -> Interval:
    """The same for their ratio, normal on the log scale."""
    level = check_level(confidence_level)
    (first, second), (s, t), marks = _restricted_means(a, b, tau)
    if not np.all([first, second]):
        raise ValueError("a restricted mean is 0, so the ratio has no logarithm; raise tau")
    factor = np.exp(_z(level) * np.hypot(s / first, t / second))
    return Interval(first / second / factor, first / second * factor, level, "Wald", **marks)


class _LogRank(NamedTuple):
    statistic: float
    pvalue: float


def _risk_table(sample: RightCensored, times: Floats) -> tuple[Floats, Floats]:
    """The numbers at risk and of events at times that stand for their near ties too."""
    rows, reach = sample._rows, times * (1 + sample._tolerance)

    def up_to(values: Floats, counts: Any, ends: Floats, side: Any) -> Floats:
        order = values.argsort(kind="stable")
        totals = np.append(0.0, counts[order].cumsum())
        found: Floats = totals[values[order].searchsorted(ends, side)]
        return found

    early = times / (1 + sample._tolerance)
    entered = sample.n if rows.entry is None else up_to(rows.entry, rows.counts, early, "left")
    deaths = np.diff(up_to(rows.time, rows.counts * rows.event, reach, "right"), prepend=0)
    return entered - up_to(rows.time, rows.counts, early, "left"), deaths


def _risk_tables(a: RightCensored, b: RightCensored) -> list[tuple[Floats, Floats]]:
    times = np.concatenate([sample._rows.time[sample._rows.event] for sample in (a, b)])
    if len(times):
        times = np.unique(snap_ties(times, times.argsort(), min(a._tolerance, b._tolerance)))
    return [_risk_table(a, times), _risk_table(b, times)]


def logrank(a: RightCensored, b: RightCensored, *, alternative: str = "two-sided") -> _LogRank:
    """The log-rank test, as ``(statistic, pvalue)``.

    As in SciPy, the statistic is a z value, positive if `a` has more events than expected, and
    ``"less"`` is the alternative that the hazard of `a` is the lower.

    Examples
    --------
    >>> import survboot as sb
    >>> round(sb.two_sample.logrank(*sb.datasets.aml()).pvalue, 4)
    0.0653
    """
    _independent(a, b, "logrank", weights=False)
    choice("alternative", alternative, ALTERNATIVES)
    if a._rows.stratum is not None or b._rows.stratum is not None:
        raise ValueError("logrank does not stratify; build the samples without strata=")
    (first, own), (second, other) = _risk_tables(a, b)
    at_risk, deaths = first + second, own + other
    excess = np.sum((own * second - other * first) / at_risk)
    variance = np.sum(
        deaths
        * (first / at_risk)
        * (second / at_risk)
        * (at_risk - deaths)
        / np.maximum(at_risk - 1, 1)
    )
    if variance == 0:
        raise ValueError(
            "no event leaves survivors while both samples are at risk, so there is no test"
        )
    z = float(excess / math.sqrt(variance))
    tails = {"less": ndtr(z), "greater": ndtr(-z), "two-sided": 2 * ndtr(-abs(z))}
    return _LogRank(z, float(tails[alternative]))
