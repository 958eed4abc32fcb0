"""The recommended laws for an arm with competing causes."""

from typing import Any

import numpy as np

from survboot._typing import Floats
from survboot.estimators.aalen_johansen import AalenJohansen
from survboot.estimators.cause_limits import CauseLimits
from survboot.intervals import notes
from survboot.intervals.estimands import Estimand
from survboot.intervals.melding import ArmEstimate, FromLaw
from survboot.intervals.pointwise import beta_curve
from survboot.intervals.right_censored import RightCensoredArm
from survboot.samples.competing_risks import causes_of
from survboot.samples.table import EventTable
from survboot.statistics.base import Measure


class CompetingArm(RightCensoredArm):
    def __init__(self, data: EventTable) -> None:
        super().__init__(data)
        self.has_smooth_quantiles = False
        self._by_code: dict[int, CauseLimits] = {}

    def _cause_limits(self, code: int) -> CauseLimits:
        if code not in self._by_code:
            self._by_code[code] = CauseLimits(self.data, code)
        return self._by_code[code]

    def estimate(self, estimand: Estimand, smooth: bool) -> ArmEstimate:
        if estimand.measure not in (Measure.INCIDENCE, Measure.TIME_LOST):
            return super().estimate(estimand, smooth)  # the time to an event of any cause
        rows, t, code = self.data, estimand.at, causes_of(self.data).code(estimand.cause)
        limits = self._cause_limits(code)
        found = (
            limits.incidence(t) if estimand.measure is Measure.INCIDENCE else limits.time_lost(t)
        )
        own_notes = self._notes(t, events=np.asarray(rows.cause == code))
        if rows.is_past_follow_up(t):
            own_notes = (notes.INCIDENCE_PAST_FOLLOW_UP, *own_notes)
        if self._is_before_entry(t):
            own_notes = (notes.BEFORE_ENTRY,)
        estimate = ArmEstimate(found.value, found.law, found.method, own_notes)
        if found.degrees == np.inf:
            return estimate
        return self._with_clusters(estimate, lambda: self._influence(estimand))

    def _influence(self, estimand: Estimand) -> Floats:
        by_row = estimand.statistic._influence([self._design.curve])
        assert by_row is not None
        return by_row[0]

    def pointwise(self, times: Floats, alpha: float, cause: Any) -> Floats:
        if cause is None:
            return super().pointwise(times, alpha, cause)
        limits = self._cause_limits(causes_of(self.data).code(cause))
        if self.data.cluster is None:
            return beta_curve(limits, times, AalenJohansen(self.data).cif(times, cause), alpha)
        spreads = [  # the degrees of freedom differ from time to time
            FromLaw(estimate=found.value, bounds=(0, 1), law=found.law, degrees=found.degrees)
            for found in map(limits.incidence, times.tolist())
        ]
        return np.array(
            [[s.estimate, s.limit(alpha, False), s.limit(alpha, True)] for s in spreads]
        ).T
