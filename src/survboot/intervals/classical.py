"""Brookmeyer-Crowley, log-log and Wald limits, as R's survfit and survRM2 give them."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from survboot._interval import Interval
from survboot._thresholds import FEW_CLUSTERS
from survboot._typing import Floats
from survboot.estimators.aalen_johansen import AalenJohansen
from survboot.estimators.clusters import by_cluster, correlation
from survboot.estimators.influence import Influence
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.intervals import notes
from survboot.intervals.confidence import Confidence, unknown_difference
from survboot.intervals.estimands import PROBABILITIES, Estimand
from survboot.intervals.large_sample import LargeSample, LargeSampleEstimate
from survboot.intervals.method import have_an_order
from survboot.intervals.right_censored import entry_notes
from survboot.samples.table import EventTable
from survboot.statistics.base import Measure


def _formulas(
    estimand: Estimand, table: EventTable
) -> tuple[float, float, Callable[[float], Interval]]:
    """The estimate, its standard error, and its interval as a function of the level."""
    at, cause, curve = estimand.at, estimand.cause, KaplanMeier(table)
    if estimand.measure is Measure.QUANTILE:
        value = curve.quantile(at, rule=estimand.rule)
        return value, math.nan, partial(curve.quantile_interval, at)
    if estimand.measure is Measure.SURVIVAL:
        return curve.sf(at), curve.variance(at) ** 0.5, partial(curve.sf_interval, at)
    if estimand.measure is Measure.RESTRICTED_MEAN:
        # The error is not taken from the variance, since the square of a time could overflow.
        error = curve._restricted_mean_error(at)
        return curve.restricted_mean(at), error, partial(curve.restricted_mean_interval, at)
    causes = AalenJohansen(table)
    if estimand.measure is Measure.INCIDENCE:
        interval = partial(causes.cif_interval, at, cause, complement=False)  # as in R
        return causes.cif(at, cause), causes.variance(at, cause) ** 0.5, interval
    error = causes._time_lost_error(np.array([at]), causes._code(cause)).item()
    return causes.time_lost(at, cause), error, partial(causes.time_lost_interval, at, cause)


def _method_name(estimand: Estimand) -> str:
    if estimand.is_quantile:
        return "Brookmeyer-Crowley"
    return "log-log" if estimand.measure in PROBABILITIES else "Wald"


class Classical(LargeSample):
    samples: Sequence[EventTable]
    _comparison_method = "Wald"

    def _find(self, estimand: Estimand, arm: int) -> LargeSampleEstimate:
        table = self.samples[arm]
        found = list(entry_notes(table))
        if table.cluster is not None and len(np.unique(table.cluster)) < FEW_CLUSTERS:
            found.append(notes.FEW_CLUSTERS)
        is_past = not estimand.is_quantile and bool(table.is_past_follow_up(estimand.at))
        if is_past:
            found.append(notes.CARRIED_FLAT)
        if estimand.is_quantile and not table.n_events:
            found.append(notes.NO_SPREAD)
        value, error, interval = _formulas(estimand, table)
        return LargeSampleEstimate(
            estimate=value,
            bounds=(0.0, estimand.most),
            method=_method_name(estimand),
            notes=tuple(found),
            limits=interval,
            extrapolated=(is_past, is_past),
            error=error,
        )

    def _correlation(self, estimand: Estimand, arm: int, other: int) -> float:
        tables = self.samples[arm], self.samples[other]
        if any(table.cluster is None for table in tables):
            return 0.0
        influences = []
        for table in tables:
            by_row = estimand.statistic._influence([Influence(table)])
            assert by_row is not None
            influences.append(by_cluster(table, by_row[0]))
        return correlation(*influences)

    def of_difference(self, estimand: Estimand, arm: int, other: int) -> Confidence:
        if not estimand.is_quantile:
            return super().of_difference(estimand, arm, other)
        a, b = (self._estimate(estimand, index).estimate for index in (arm, other))
        if not have_an_order([a, b], [self.samples[arm], self.samples[other]]):
            return unknown_difference("none")
        return Confidence(estimate=a - b, notes=(notes.NO_CLASSICAL_LIMITS,))

    def of_ratio(self, estimand: Estimand, arm: int, other: int) -> Confidence | None:
        return None if estimand.is_quantile else super().of_ratio(estimand, arm, other)

    def pointwise(self, times: Floats, cause: Any) -> Floats:
        level = self.settings.level
        if cause is None:
            curve = KaplanMeier(self.samples[0])
            return np.array([curve.sf(times), *curve.sf_interval(times, level)])
        causes = AalenJohansen(self.samples[0])
        limits = causes.cif_interval(times, cause, level, complement=False)
        return np.array([causes.cif(times, cause), *limits])
