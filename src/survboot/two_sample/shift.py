"""Park and Park's estimate of a shift, with its normal and bootstrap intervals."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from survboot._arguments import check_level, choice
from survboot._interval import Interval
from survboot._typing import Floats
from survboot.estimators.atoms import kaplan_meier_atoms
from survboot.estimators.curves import observed_curve
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.inference.simulated import BootstrapResult, Run
from survboot.laws.wald import wald_limits
from survboot.resampling.bootstrap import simulate
from survboot.samples.base import all_data_of
from survboot.samples.right_censored import RightCensored
from survboot.samples.table import EventTable
from survboot.statistics.base import Answers, Evaluation
from survboot.statistics.park_park import (
    FINAL_SURVIVAL,
    LEVEL_TOLERANCE,
    ParkPark,
    check_beta,
    shift_parts,
)
from survboot.two_sample.arguments import BOOTSTRAP_METHODS, independent_tables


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
    """Cut (0, beta] at each level where either quantile function jumps."""
    cuts = np.sort(1 - np.concatenate([kaplan_meier_atoms(table).survival for table in tables]))
    cuts = np.append(0, cuts[cuts < beta - LEVEL_TOLERANCE])
    low = cuts[np.diff(cuts, prepend=-1) > LEVEL_TOLERANCE]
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
    tables = independent_tables(a, b, "park_park", allow_weights=False)
    answers = [
        Answers(curve, curve.read([FINAL_SURVIVAL]), Evaluation(errors=True))
        for curve in map(observed_curve, tables)
    ]
    parts = shift_parts(answers, check_beta(beta))
    level = parts.beta.item()
    area_a, area_b = (area.item() for area in parts.areas)
    if level == 0:
        raise ValueError("a sample has no event, so the curves have no quantile in common")
    if math.isinf(area_a + area_b):
        most = 1 - max(kaplan_meier_atoms(table).leftover for table in tables)
        raise ValueError(f"beta = {level:g} is not reached by both curves; the most is {most:.6g}")
    error_a, error_b = (error.item() for error in parts.errors)
    return ParkParkResult(
        estimate=(area_a - area_b) / level,
        beta=level,
        standard_error=math.hypot(error_a, error_b) / level,
        variance_parts=(a.n * error_a * error_a, b.n * error_b * error_b),
        table=_quantile_table(tables, level),
    )


class _IntervalResult(BootstrapResult):
    """A bootstrap result that also unpacks as its interval, at a chosen level and method."""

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
    run = simulate(all_data_of((a, b)), ParkPark(beta), **options)
    return _IntervalResult(run, level, method)
