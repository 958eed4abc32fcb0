"""The recommended laws for a right-censored arm with weights or clusters: Korn and Graubard's."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from survboot._lazy import lazy
from survboot._notes import Note
from survboot._thresholds import FEW_INFORMING_CLUSTERS, UNEVEN_WEIGHTS, VERY_UNEVEN_WEIGHTS
from survboot._ties import latest_tie
from survboot._typing import Bools, Floats
from survboot.estimators.beta_product import BetaLimits
from survboot.estimators.clusters import ClusterInfluence, by_cluster, has_singleton_clusters
from survboot.estimators.design_limits import (
    Design,
    DesignLimits,
    bounded_mean_law,
    ending_at_events,
    kish_size,
)
from survboot.estimators.influence import Influence
from survboot.estimators.risk_sets import RiskSets
from survboot.intervals import notes
from survboot.intervals.estimands import Estimand
from survboot.intervals.melding import ArmEstimate, expanded_alpha
from survboot.intervals.pointwise import beta_curve
from survboot.intervals.right_censored import RightCensoredArm
from survboot.laws.exact import Bracketed, ExactLaw
from survboot.samples.table import EventTable
from survboot.statistics.base import Measure

# Except for a quantile, it is enough if this share of the clusters have events, and as many have
# survivors, even if they are fewer than FEW_INFORMING_CLUSTERS.
ENOUGH_INFORMING_SHARE = 0.75


def followed_arm(table: EventTable) -> RightCensoredArm:
    """The arm that suits the design of a right-censored sample."""
    data = table.simplified(strata=False)
    if has_singleton_clusters(data):
        return PairedArm(data)
    is_counted = data.weights is None and data.cluster is None
    return RightCensoredArm(data) if is_counted else WeightedArm(data)


class WeightedArm(RightCensoredArm):
    @lazy
    def _design(self) -> Design:
        return Design(Influence(self.data))

    @lazy
    def _limits(self) -> BetaLimits:
        return DesignLimits(self._design, mid_p=self.data.weights is None)

    @lazy
    def _edge_limits(self) -> BetaLimits:
        """The limits where S is 0 or 1.

        Nothing there shows how alike a cluster's members are, so each cluster counts as a subject.
        """
        return DesignLimits(self._design, True, self._design.units / self._design.size)

    @property
    def _method(self) -> str:
        return "Korn-Graubard" if self.data.cluster is None else "Korn-Graubard, cluster t"

    def design_notes(
        self, t: float, is_quantile: bool = False, events: Bools | None = None
    ) -> tuple[Note, ...]:
        rows, found = self.data, list(self._entry_notes)
        counted = rows.event if events is None else events
        dead = counted & (rows.time <= latest_tie(t, rows.tolerance))
        if rows.weights is not None:
            effective_share = self._design.size / self.data.n
            if effective_share < VERY_UNEVEN_WEIGHTS:
                found.append(notes.UNEVEN_WEIGHTS)
            if effective_share < UNEVEN_WEIGHTS and not dead.any():
                found.append(notes.WEIGHTED_NO_EVENT)
        if rows.cluster is not None:
            total = len(np.unique(rows.cluster))
            with_events = len(np.unique(rows.cluster[dead]))
            with_survivors = len(np.unique(rows.cluster[~dead]))
            needed: float = FEW_INFORMING_CLUSTERS
            if not is_quantile:
                needed = min(needed, ENOUGH_INFORMING_SHARE * total)
            if total == 1:
                found.append(notes.ONE_CLUSTER)
            elif 0 < min(with_events, with_survivors) < needed:
                found.append(notes.FEW_INFORMING_CLUSTERS)
        return tuple(found)

    def with_clusters(
        self, estimate: ArmEstimate, influence: Callable[[Influence], Floats]
    ) -> ArmEstimate:
        if self.data.cluster is not None:
            estimate.degrees = self._design.degrees
            estimate.find_influence = lambda: by_cluster(self.data, influence(self._design.curve))
        return estimate

    def survival(self, t: float) -> ArmEstimate:
        estimate = super().survival(t)
        if self.data.cluster is not None and estimate.value in (0, 1):
            estimate.law = self._edge_limits.survival(t)
            return estimate
        return self.with_clusters(estimate, lambda curve: curve.of_survival(t))

    def pointwise(self, times: Floats, alpha: float, cause: Any) -> Floats:
        values = self._curve.sf(times)
        if self.data.cluster is None:
            return beta_curve(self._limits, times, values, alpha)
        inside = beta_curve(
            self._limits, times, values, expanded_alpha(alpha, self._design.degrees)
        )
        edge = beta_curve(self._edge_limits, times, values, alpha)
        return np.where((values == 0) | (values == 1), edge, inside)

    def quantile(self, u: float, rule: str) -> ArmEstimate:
        estimate = super().quantile(u, rule)
        estimate.law = ending_at_events(estimate.law, self.data)
        return self.with_clusters(estimate, lambda curve: curve.of_survival(estimate.value))

    def restricted_mean(self, tau: float) -> ArmEstimate:
        value, last = self._curve.restricted_mean(tau), self.data.last_time
        law: ExactLaw = self._bounded_mean(tau)
        if tau > latest_tie(last, self.data.tolerance):
            law = Bracketed(law, self._bounded_mean(last), law)
        estimate = ArmEstimate(value, law, self._method, self._notes_at(tau))
        if value == tau:
            return estimate
        return self.with_clusters(estimate, lambda curve: curve.of_integral(curve.time, tau))

    def _bounded_mean(self, tau: float) -> ExactLaw:
        """The law of the restricted mean, as the mean of a bounded value with its design's error.

        Its lower and upper parts each add one unseen subject, whose effect is that of one more
        event, or one fewer, at the time when that would move the mean most.
        """
        design, curve, rows = self._design, self._design.curve, self.data
        start = 0.0 if rows.entry is None else min(float(rows.entry.min()), tau)
        unit, mean = tau or 1.0, self._curve.restricted_mean(tau)
        influence = curve.of_integral(curve.time / unit, tau / unit)
        variance = independent = float(rows.counts @ influence**2)
        if rows.cluster is not None:
            variance = float(
                design.variance(np.array(independent), np.array(curve.variance(influence)))
            )
        # The inverse of the clusters' design effect. With no variance a cluster counts as one.
        efficiency = min(independent / variance, 1) if variance else design.units / design.size

        risk = RiskSets(self.data)
        times = risk.steps[(risk.steps >= start) & (risk.steps < tau)]
        if not len(times):
            return bounded_mean_law(tau, 0, tau, (1, 1), tau)
        present = risk.passed(times, True)
        # The effective number at risk, which is made never to rise with time.
        at_risk = kish_size(risk.total(curve.mass, *present), risk.total(design.squares, *present))
        at_risk = np.maximum.accumulate(np.minimum(at_risk, design.size)[::-1])[::-1] * efficiency
        survival = np.append(1, curve.survival)[curve.rows_up_to(times)]
        area_ahead = (survival * np.diff(times, append=tau))[::-1].cumsum()[::-1]
        seen = at_risk > 0
        if not seen.any():
            return bounded_mean_law(mean, 0, tau, (0, 1), start)
        # The largest share by which one event fewer raises the mean, and one more lowers it. One
        # subject added to n others has the share 1 / (n + 1), which gives the sizes.
        gain = (survival * (tau - times) / (at_risk + 1))[seen].max() / (tau - start)
        loss = (area_ahead / (at_risk + 1))[seen].max() / (area_ahead[0] or 1)
        sizes = (
            min(1 / max(loss, 1 / (at_risk[0] + 1)) - 1, risk.typical(np.array([tau]))[0]),
            1 / gain - 1,
        )
        return bounded_mean_law(mean, math.sqrt(variance) * unit, tau, sizes, start)


class PairedArm(WeightedArm):
    """Each cluster has one subject here, so the clusters matter only if another arm shares them."""

    @lazy
    def _unclustered(self) -> RightCensoredArm:
        return followed_arm(self.data.regrouped(self.data.rows._replace(cluster=None)))

    def _influences(self, estimand: Estimand, value: float) -> ClusterInfluence:
        curve = self._design.curve
        if estimand.measure is Measure.RESTRICTED_MEAN:
            by_row = curve.of_integral(curve.time, estimand.at)
        else:
            by_row = curve.of_survival(value if estimand.is_quantile else estimand.at)
        return by_cluster(self.data, by_row) if by_row.any() else {}

    def estimate(self, estimand: Estimand) -> ArmEstimate:
        estimate = self._unclustered.estimate(estimand)
        estimate.find_influence = partial(self._influences, estimand, estimate.value)
        return estimate

    def for_comparison(self, estimand: Estimand, estimate: ArmEstimate) -> ArmEstimate:
        return self._unclustered.for_comparison(estimand, estimate)

    def pointwise(self, times: Floats, alpha: float, cause: Any) -> Floats:
        return self._unclustered.pointwise(times, alpha, cause)
