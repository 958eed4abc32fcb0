"""The recommended laws for a right-censored arm without weights or clusters: the beta product."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from survboot._lazy import lazy
from survboot._notes import Note
from survboot._thresholds import HEAVY_TIES
from survboot._typing import Bools, Floats
from survboot.estimators.area_laws import beta_product_area
from survboot.estimators.beta_product import BetaLimits, BetaProductLimits
from survboot.estimators.influence import Influence
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.estimators.risk_sets import RiskSets, early_risk_note
from survboot.intervals import notes
from survboot.intervals.arm import SurvivalArm
from survboot.intervals.estimands import Estimand
from survboot.intervals.melding import ArmEstimate
from survboot.intervals.pointwise import beta_curve
from survboot.laws.exact import Bracketed, Discrete
from survboot.samples.table import EventTable

FEW_TIED_EVENTS = 4  # so many tied events, or fewer, are never heavy ties, however small the sample


def entry_notes(table: EventTable) -> tuple[Note, ...]:
    note = early_risk_note(table)
    return () if note is None else (note,)


class RightCensoredArm(SurvivalArm):
    """An arm with beta-product laws.

    Its table has no strata, since they do not change the curve and can only lessen its variance.
    """

    data: EventTable

    def __init__(self, data: EventTable) -> None:
        self.data, self._curve = data, KaplanMeier(data)
        self._entry_notes = entry_notes(data)

    @lazy
    def _limits(self) -> BetaLimits:
        return BetaProductLimits(self.data, mid_p=True, entry_adjusted=True)

    @property
    def _method(self) -> str:
        # Under delayed entry these limits differ from those of scheme "beta-product".
        return "beta product" if self.data.entry is None else "entry-adjusted beta product"

    def design_notes(
        self, t: float, is_quantile: bool = False, events: Bools | None = None
    ) -> tuple[Note, ...]:
        """The doubts that the design raises about a number that rests on `events` up to `t`."""
        return self._entry_notes

    def with_clusters(
        self, estimate: ArmEstimate, influence: Callable[[Influence], Floats]
    ) -> ArmEstimate:
        """The estimate with its degrees of freedom and its clusters' influences, if it has any."""
        return estimate

    def is_before_entry(self, t: float) -> bool:
        """Whether nobody had entered by `t`, unless the first entry is the landmark itself."""
        if self.data.entry is None:
            return False
        first_entry, landmark = self.data.entry.min(), self.data.about.landmark
        is_at_landmark = first_entry <= landmark <= t
        return bool(first_entry > 0 and t <= first_entry and not is_at_landmark)

    def _notes_at(self, t: float) -> tuple[Note, ...]:
        if self.data.is_past_follow_up(t):
            return notes.PAST_FOLLOW_UP, *self.design_notes(t)
        return self.design_notes(t)

    def survival(self, t: float) -> ArmEstimate:
        found = (notes.BEFORE_ENTRY,) if self.is_before_entry(t) else self._notes_at(t)
        return ArmEstimate(self._curve.sf(t), self._limits.survival(t), self._method, found)

    def pointwise(self, times: Floats, alpha: float, cause: Any) -> Floats:
        return beta_curve(self._limits, times, self._curve.sf(times), alpha)

    @lazy
    def has_heavy_ties(self) -> bool:
        deaths = RiskSets(self.data).event_table()[2]
        return bool(deaths[deaths > 1].sum() > max(HEAVY_TIES * deaths.sum(), FEW_TIED_EVENTS))

    def quantile(self, u: float, rule: str) -> ArmEstimate:
        value = self._curve.quantile(u, rule=rule)
        found = self.design_notes(value, is_quantile=True)
        if self.has_heavy_ties:
            found = notes.COARSE_TIMES, *found
        return ArmEstimate(value, self._limits.quantile(u), self._method, found)

    def for_comparison(self, estimand: Estimand, estimate: ArmEstimate) -> ArmEstimate:
        """Widen a quantile's law, so that mass past the last time may lie anywhere beyond it."""
        if not estimand.is_quantile:
            return estimate
        law, last = estimate.law, self.data.last_time
        early, late = (law.side(upper).whole.points() for upper in (False, True))
        # The law puts an event that comes just after a censored last time on that time itself.
        is_past = late.support >= self.data.follow_up
        earliest = Discrete.of(np.minimum(early.support, last), early.probabilities)
        latest = Discrete.of(np.where(is_past, np.inf, late.support), late.probabilities)
        spanning = Bracketed(law.whole, earliest, latest)
        return replace(estimate, law=spanning, method=f"{estimate.method}, spanning")

    def restricted_mean(self, tau: float) -> ArmEstimate:
        law = beta_product_area(self.data, tau, entry_adjusted=True)
        return ArmEstimate(self._curve.restricted_mean(tau), law, self._method, self._notes_at(tau))
