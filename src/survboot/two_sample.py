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
from survboot.estimators.risk_sets import RiskSets
from survboot.inference.result import ALTERNATIVES
from survboot.inference.simulated import BootstrapResult, Run
from survboot.resampling.bootstrap import bootstrap, simulate
from survboot.samples.base import all_data_of
from survboot.samples.right_censored import RightCensored, table_of
from survboot.samples.table import EventTable
from survboot.statistics.base import Answers, Occasion
from survboot.statistics.contrasts import Difference
from survboot.statistics.curve import Quantile
from survboot.statistics.park_park import FINAL, REACHED, ParkPark, check_beta, shift_parts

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


def _quantile_table(tables: list[EventTable], beta: float) -> _QuantileTable:
    cuts = np.sort(1 - np.concatenate([kaplan_meier_atoms(table).survival for table in tables]))
    cuts = np.append(0, cuts[cuts < beta - REACHED])
    low = cuts[np.diff(cuts, prepend=-1) > REACHED]
    high = np.append(low[1:], beta)
    first, second = (KaplanMeier(table).quantile((low + high) / 2) for table in tables)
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


class _SymmetricResult(BootstrapResult):
    """A result whose own interval is the symmetric one, and which unpacks as that."""

    _default_method = "symmetric"

    def __init__(self, run: Run, level: float) -> None:
        super().__init__(run)
        self._level = level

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
    return _SymmetricResult(simulate(all_data_of((a, b)), ParkPark(beta), **options), level)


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
    s, t = _independent(a, b, "a Wald interval", weights=True)
    curves = kaplan_meier(a), kaplan_meier(b)
    means = [curve.restricted_mean(tau) for curve in curves]
    errors = [curve._restricted_mean_error(tau) for curve in curves]
    past = s.is_past_follow_up(np.asarray(tau)) | t.is_past_follow_up(np.asarray(tau))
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


def _risk_tables(a: EventTable, b: EventTable) -> list[tuple[Floats, Floats]]:
    """For each: the numbers at risk and of events, at the event times of both."""
    times = np.concatenate([table.time[table.event] for table in (a, b)])
    if len(times):
        times = np.unique(snap_ties(times, times.argsort(), min(a.tolerance, b.tolerance)))
    found = []
    for table in a, b:
        passed = table.time.searchsorted(times * (1 + table.tolerance), "right")
        deaths = np.diff(np.append(0.0, (table.counts * table.event).cumsum())[passed], prepend=0)
        found.append((RiskSets(table).at_risk(times), deaths))
    return found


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
    tables = _independent(a, b, "logrank", weights=False)
    choice("alternative", alternative, ALTERNATIVES)
    if any(table.stratum is not None for table in tables):
        raise ValueError("logrank does not stratify; build the samples without strata=")
    (first, own), (second, other) = _risk_tables(*tables)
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
