"""Each arm's estimates, with the law that the recommended method gives each of them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from survboot._lazy import lazy
from survboot._typing import Bools, Floats
from survboot.estimators.beta_product import BetaLimits, BetaProductLimits
from survboot.estimators.calibrated import CalibratedLaws
from survboot.estimators.design_limits import Design, DesignLimits, bounded_mean_law, kish_size
from survboot.estimators.influence import Influence
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.estimators.risk_sets import RiskSets
from survboot.laws.exact import Bracketed, ExactLaw
from survboot.report import caveats
from survboot.report.beta_curves import beta_curve
from survboot.report.questions import Question
from survboot.report.spreads import Estimate, normal_alpha
from survboot.samples.base import Observations
from survboot.samples.table import EventTable
from survboot.statistics.base import Measure

COARSE_SHARE = 0.5  # of events tied with another, from which intervals are for the recorded times
RARE_SHARE = 0.1  # of subjects with an event by the horizon
INFORMING_CLUSTERS = 5


def by_cluster(table: EventTable, influence: Floats) -> dict[object, float]:
    """The rows' influences, summed for each cluster label."""
    if table.cluster is None:
        return {}
    codes = np.unique(table.cluster)
    totals = np.bincount(table.cluster, table.counts * influence)[codes]
    totals[abs(totals) < 1e-12 * (table.counts @ abs(influence))] = 0  # rounding alone
    return dict(zip((table.about.clusters[code] for code in codes), totals.tolist(), strict=True))


def entry_caveats(table: EventTable) -> tuple[str, ...]:
    start = None if table.entry is None else RiskSets(table).safe_start()
    return () if start is None else (caveats.tiny_risk_sets(start),)


class Arm(ABC):
    """One sample of a report."""

    data: Observations
    has_smooth_quantiles = False  # whether it has a law made for comparing quantiles

    def estimate(self, question: Question, smooth: bool) -> Estimate:
        measure, point, rule, *_ = question.statistic._functional()
        if measure is Measure.QUANTILE:
            return self.quantile(point, rule, smooth)
        return self.survival(point) if measure is Measure.SURVIVAL else self.restricted_mean(point)

    @abstractmethod
    def survival(self, t: float) -> Estimate: ...

    @abstractmethod
    def quantile(self, u: float, rule: str, smooth: bool) -> Estimate: ...

    @abstractmethod
    def restricted_mean(self, tau: float) -> Estimate: ...

    @abstractmethod
    def curve(self, times: Floats, alpha: float, cause: Any) -> Floats:
        """The estimates and both limits that its rows would have at these times."""


class RightCensoredArm(Arm):
    """Strata are left aside: they do not change the curve, and can only lessen its variance."""

    data: EventTable

    def __init__(self, data: EventTable) -> None:
        self.data = data = data.simplified(strata=False)
        self._curve = KaplanMeier(data)
        self._last = float(data.time[-1])
        self._is_counted = self.data.weights is None and self.data.cluster is None
        self._early_notes = entry_caveats(data)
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
            return "beta product"
        return "Korn-Graubard" + ", cluster t" * (self.data.cluster is not None)

    def _caveats(
        self, t: float, is_quantile: bool = False, events: Bools | None = None
    ) -> tuple[str, ...]:
        rows, found = self.data, list(self._early_notes)
        dead = (rows.event if events is None else events) & (
            rows.time <= t * (1 + self.data.tolerance)
        )
        if rows.weights is not None:
            worth = self._design.size / self.data.n
            found += [caveats.UNEVEN_WEIGHTS] * (worth < 1 / 4)
            found += [caveats.WEIGHTED_NO_EVENT] * (worth < 3 / 4 and not dead.any())
        if rows.cluster is not None:
            total, *informing = (len(np.unique(rows.cluster[c])) for c in (..., dead, ~dead))
            needed = INFORMING_CLUSTERS if is_quantile else min(INFORMING_CLUSTERS, 0.75 * total)
            if total == 1:
                found.append(caveats.ONE_CLUSTER)
            elif 0 < min(informing) < needed:
                found.append(caveats.FEW_INFORMING_CLUSTERS)
        return tuple(found)

    def _is_before_entry(self, t: float) -> bool:
        return self.data.entry is not None and bool(t <= self.data.entry.min() > 0)

    def _past(self, t: float) -> tuple[str, ...]:
        return (caveats.PAST_FOLLOW_UP,) * bool(self.data.is_past_follow_up(t))

    def _with_clusters(self, estimate: Estimate, influence: Callable[[], Floats]) -> Estimate:
        if self.data.cluster is not None:
            estimate.degrees = self._design.degrees
            estimate.find_influence = lambda: by_cluster(self.data, influence())
        return estimate

    @lazy
    def _edge_limits(self) -> BetaLimits:
        """At S = 0 or 1 nothing shows how alike a cluster's members are, so it counts as one."""
        return DesignLimits(self._design, True, self._design.units / self._design.size)

    def survival(self, t: float) -> Estimate:
        value, notes = self._curve.sf(t), self._past(t) + self._caveats(t)
        if self._is_before_entry(t):
            notes = (caveats.BEFORE_ENTRY,)
        if self.data.cluster is not None and value in (0, 1):
            return Estimate(value, self._edge_limits.survival(t), self._method, notes)
        estimate = Estimate(value, self._limits.survival(t), self._method, notes)
        return self._with_clusters(estimate, lambda: self._design.curve.of_survival(t))

    def curve(self, times: Floats, alpha: float, cause: Any) -> Floats:
        values = self._curve.sf(times)
        if self.data.cluster is None:
            return beta_curve(self._limits, times, values, alpha)
        inside = beta_curve(self._limits, times, values, normal_alpha(alpha, self._design.degrees))
        edge = beta_curve(self._edge_limits, times, values, alpha)
        return np.where((values == 0) | (values == 1), edge, inside)

    @lazy
    def _is_coarse(self) -> bool:
        deaths = RiskSets(self.data).event_table()[2]
        return bool(deaths[deaths > 1].sum() > max(COARSE_SHARE * deaths.sum(), 4))

    def quantile(self, u: float, rule: str, smooth: bool) -> Estimate:
        value = self._curve.quantile(u, rule=rule)
        notes = (caveats.COARSE_TIMES,) * self._is_coarse + self._caveats(value, True)
        if smooth:
            return Estimate(value, self._calibrated.quantile(u), "calibrated", notes)
        estimate = Estimate(value, self._limits.quantile(u), self._method, notes)
        return self._with_clusters(estimate, lambda: self._design.curve.of_survival(value))

    def _has_rare_events(self, tau: float) -> bool:
        early = self.data.event & (self.data.time < tau)
        return bool(self.data.counts[early].sum() <= RARE_SHARE * self.data.n)

    def restricted_mean(self, tau: float) -> Estimate:
        value, notes = self._curve.restricted_mean(tau), self._past(tau) + self._caveats(tau)
        if self.has_smooth_quantiles and not self._has_rare_events(tau):
            return Estimate(value, self._calibrated.restricted_mean(tau), "calibrated", notes)
        law: ExactLaw = self._bounded_mean(tau)
        if tau > self._last * (1 + self.data.tolerance):
            law = Bracketed(law, self._bounded_mean(self._last), law)
        method = "bounded mean" + ", cluster t" * (self.data.cluster is not None)
        estimate, curve = Estimate(value, law, method, notes), self._design.curve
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
