"""The recommended laws for a right-censored arm."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from survboot._lazy import lazy
from survboot._notes import Note
from survboot._thresholds import (
    FEW_INFORMING_CLUSTERS,
    HEAVY_TIES,
    UNEVEN_WEIGHTS,
    VERY_UNEVEN_WEIGHTS,
)
from survboot._ties import latest_tie
from survboot._typing import Bools, Floats
from survboot.estimators.beta_product import BetaLimits, BetaProductLimits
from survboot.estimators.calibrated import CalibratedLaws
from survboot.estimators.clusters import by_cluster
from survboot.estimators.design_limits import Design, DesignLimits, bounded_mean_law, kish_size
from survboot.estimators.influence import Influence
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.estimators.risk_sets import RiskSets, early_risk_note
from survboot.intervals import notes
from survboot.intervals.arm import Arm
from survboot.intervals.melding import ArmEstimate, normal_alpha
from survboot.intervals.pointwise import beta_curve
from survboot.laws.exact import Bracketed, ExactLaw
from survboot.samples.table import EventTable

WITH_ENTRY = "widened beta product"
RARE_SHARE = 0.1  # of subjects with an event by the horizon


def entry_notes(table: EventTable) -> tuple[Note, ...]:
    note = early_risk_note(table)
    return () if note is None else (note,)


class RightCensoredArm(Arm):
    """Strata are left aside: they do not change the curve, and can only lessen its variance."""

    data: EventTable

    def __init__(self, data: EventTable) -> None:
        self.data = data = data.simplified(strata=False)
        self._curve = KaplanMeier(data)
        self._last = float(data.time[-1])
        self._is_counted = self.data.weights is None and self.data.cluster is None
        self._early_notes = entry_notes(data)
        self.has_smooth_quantiles = data.is_plain and self._last > 0

    @lazy
    def _design(self) -> Design:
        return Design(Influence(self.data))

    @lazy
    def _limits(self) -> BetaLimits:
        if self._is_counted:
            return BetaProductLimits(self.data, mid_p=True, wary=True)
        return DesignLimits(self._design, mid_p=self.data.weights is None)

    @lazy
    def _calibrated(self) -> CalibratedLaws:
        return CalibratedLaws(self.data, compared=True, extrapolate=False)

    @property
    def _method(self) -> str:
        if self._is_counted:
            # Under delayed entry these limits are wider than those of scheme "beta-product".
            return "beta product" if self.data.entry is None else WITH_ENTRY
        return "Korn-Graubard" if self.data.cluster is None else "Korn-Graubard, cluster t"

    def _notes(
        self, t: float, is_quantile: bool = False, events: Bools | None = None
    ) -> tuple[Note, ...]:
        rows, found = self.data, list(self._early_notes)
        dead = (rows.event if events is None else events) & (
            rows.time <= latest_tie(t, self.data.tolerance)
        )
        if rows.weights is not None:
            effective_share = self._design.size / self.data.n
            if effective_share < VERY_UNEVEN_WEIGHTS:
                found.append(notes.UNEVEN_WEIGHTS)
            if effective_share < UNEVEN_WEIGHTS and not dead.any():
                found.append(notes.WEIGHTED_NO_EVENT)
        if rows.cluster is not None:
            total, *informing = (len(np.unique(rows.cluster[c])) for c in (..., dead, ~dead))
            needed: float = FEW_INFORMING_CLUSTERS
            if not is_quantile:
                needed = min(needed, 0.75 * total)
            if total == 1:
                found.append(notes.ONE_CLUSTER)
            elif 0 < min(informing) < needed:
                found.append(notes.FEW_INFORMING_CLUSTERS)
        return tuple(found)

    def _is_before_entry(self, t: float) -> bool:
        return self.data.entry is not None and bool(t <= self.data.entry.min() > 0)

    def _past(self, t: float) -> tuple[Note, ...]:
        return (notes.PAST_FOLLOW_UP,) if self.data.is_past_follow_up(t) else ()

    def _with_clusters(self, estimate: ArmEstimate, influence: Callable[[], Floats]) -> ArmEstimate:
        if self.data.cluster is not None:
            estimate.degrees = self._design.degrees
            estimate.find_influence = lambda: by_cluster(self.data, influence())
        return estimate

    @lazy
    def _edge_limits(self) -> BetaLimits:
        """At S = 0 or 1 nothing shows how alike a cluster's members are, so it counts as one."""
        return DesignLimits(self._design, True, self._design.units / self._design.size)

    def survival(self, t: float) -> ArmEstimate:
        value, own_notes = self._curve.sf(t), self._past(t) + self._notes(t)
        if self._is_before_entry(t):
            own_notes = (notes.BEFORE_ENTRY,)
        if self.data.cluster is not None and value in (0, 1):
            return ArmEstimate(value, self._edge_limits.survival(t), self._method, own_notes)
        estimate = ArmEstimate(value, self._limits.survival(t), self._method, own_notes)
        return self._with_clusters(estimate, lambda: self._design.curve.of_survival(t))

    def pointwise(self, times: Floats, alpha: float, cause: Any) -> Floats:
        values = self._curve.sf(times)
        if self.data.cluster is None:
            return beta_curve(self._limits, times, values, alpha)
        inside = beta_curve(self._limits, times, values, normal_alpha(alpha, self._design.degrees))
        edge = beta_curve(self._edge_limits, times, values, alpha)
        return np.where((values == 0) | (values == 1), edge, inside)

    @lazy
    def _is_coarse(self) -> bool:
        deaths = RiskSets(self.data).event_table()[2]
        return bool(deaths[deaths > 1].sum() > max(HEAVY_TIES * deaths.sum(), 4))

    def quantile(self, u: float, rule: str, smooth: bool) -> ArmEstimate:
        value = self._curve.quantile(u, rule=rule)
        own_notes = self._notes(value, True)
        if self._is_coarse:
            own_notes = (notes.COARSE_TIMES, *own_notes)
        if smooth:
            return ArmEstimate(value, self._calibrated.quantile(u), "calibrated", own_notes)
        estimate = ArmEstimate(value, self._limits.quantile(u), self._method, own_notes)
        return self._with_clusters(estimate, lambda: self._design.curve.of_survival(value))

    def _has_rare_events(self, tau: float) -> bool:
        early = self.data.event & (self.data.time < tau)
        return bool(self.data.counts[early].sum() <= RARE_SHARE * self.data.n)

    def restricted_mean(self, tau: float) -> ArmEstimate:
        value, own_notes = self._curve.restricted_mean(tau), self._past(tau) + self._notes(tau)
        if self.has_smooth_quantiles and not self._has_rare_events(tau):
            return ArmEstimate(
                value, self._calibrated.restricted_mean(tau), "calibrated", own_notes
            )
        law: ExactLaw = self._bounded_mean(tau)
        if tau > latest_tie(self._last, self.data.tolerance):
            law = Bracketed(law, self._bounded_mean(self._last), law)
        method = "bounded mean" if self.data.cluster is None else "bounded mean, cluster t"
        estimate, curve = ArmEstimate(value, law, method, own_notes), self._design.curve
        if value == tau:
            return estimate
        return self._with_clusters(estimate, lambda: curve.of_integral(curve.time, tau))

    def _bounded_mean(self, tau: float) -> ExactLaw:
        design, curve, rows = self._design, self._design.curve, self.data
        start = 0.0 if rows.entry is None else min(float(rows.entry.min()), tau)
        unit, mean = tau or 1.0, self._curve.restricted_mean(tau)
        influence = curve.of_integral(curve.time / unit, tau / unit)
        variance = independent = float(rows.counts @ influence**2)
        if rows.cluster is not None:
            variance = float(
                design.variance(np.array(independent), np.array(curve.variance(influence)))
            )
        worth = min(independent / variance, 1) if variance else design.units / design.size

        # An unseen subject counts for as much as one more event, or one fewer, at the worst time.
        risk = RiskSets(self.data)
        times = risk.steps[(risk.steps >= start) & (risk.steps < tau)]
        if not len(times):
            return bounded_mean_law(tau, 0, tau, (1, 1), tau)
        present = risk.passed(times, True)
        at_risk = kish_size(
            *(risk.total(values, *present) for values in (curve.mass, design.squares))
        )
        at_risk = np.maximum.accumulate(np.minimum(at_risk, design.size)[::-1])[::-1] * worth
        survival = np.append(1, curve.survival)[curve.rows_up_to(times)]
        ahead = (survival * np.diff(times, append=tau))[::-1].cumsum()[::-1]
        seen = at_risk > 0
        if not seen.any():
            return bounded_mean_law(mean, 0, tau, (0, 1), start)
        fewer = (survival * (tau - times) / (at_risk + 1))[seen].max() / (tau - start)
        more = (ahead / (at_risk + 1))[seen].max() / (ahead[0] or 1)
        sizes = (
            min(1 / max(more, 1 / (at_risk[0] + 1)) - 1, risk.typical(np.array([tau]))[0]),
            1 / fewer - 1,
        )
        return bounded_mean_law(mean, math.sqrt(variance) * unit, tau, sizes, start)
