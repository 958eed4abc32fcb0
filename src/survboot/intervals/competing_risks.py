"""The recommended laws for an arm with competing causes."""

from functools import partial
from typing import Any

import numpy as np

from survboot._typing import Floats
from survboot.estimators.aalen_johansen import AalenJohansen
from survboot.estimators.cause_limits import CauseLimits
from survboot.estimators.influence import Influence
from survboot.intervals import notes
from survboot.intervals.arm import Arm
from survboot.intervals.estimands import Estimand
from survboot.intervals.melding import ArmEstimate, FromLaw
from survboot.intervals.pointwise import beta_curve
from survboot.intervals.weighted import followed_arm
from survboot.samples.competing_risks import causes_of
from survboot.samples.table import EventTable
from survboot.statistics.base import Measure


def _influence(estimand: Estimand, curve: Influence) -> Floats:
    by_row = estimand.statistic._influence([curve])
    assert by_row is not None
    return by_row[0]


class CompetingArm(Arm):
    data: EventTable

    def __init__(self, table: EventTable) -> None:
        self._any_cause = followed_arm(table)
        self.data = self._any_cause.data
        self._by_code: dict[int, CauseLimits] = {}

    def _cause_limits(self, code: int) -> CauseLimits:
        if code not in self._by_code:
            self._by_code[code] = CauseLimits(self.data, code)
        return self._by_code[code]

    def estimate(self, estimand: Estimand) -> ArmEstimate:
        if estimand.measure not in (Measure.INCIDENCE, Measure.TIME_LOST):
            return self._any_cause.estimate(estimand)
        rows, t, code = self.data, estimand.at, causes_of(self.data).code(estimand.cause)
        limits = self._cause_limits(code)
        found = (
            limits.incidence(t) if estimand.measure is Measure.INCIDENCE else limits.time_lost(t)
        )
        own_notes = self._any_cause.design_notes(t, events=np.asarray(rows.cause == code))
        if rows.is_past_follow_up(t):
            own_notes = (notes.INCIDENCE_PAST_FOLLOW_UP, *own_notes)
        if self._any_cause.is_before_entry(t):
            own_notes = (notes.BEFORE_ENTRY,)
        estimate = ArmEstimate(found.value, found.law, found.method, own_notes)
        if found.degrees == np.inf:
            return estimate
        return self._any_cause.with_clusters(estimate, partial(_influence, estimand))

    def for_comparison(self, estimand: Estimand, estimate: ArmEstimate) -> ArmEstimate:
        return self._any_cause.for_comparison(estimand, estimate)

    def pointwise(self, times: Floats, alpha: float, cause: Any) -> Floats:
        if cause is None:
            return self._any_cause.pointwise(times, alpha, cause)
        limits = self._cause_limits(causes_of(self.data).code(cause))
        if self.data.cluster is None:
            return beta_curve(limits, times, AalenJohansen(self.data).cif(times, cause), alpha)
        at_each_time = [  # the degrees of freedom differ from time to time
            FromLaw(estimate=found.value, bounds=(0, 1), law=found.law, degrees=found.degrees)
            for found in map(limits.incidence, times.tolist())
        ]
        rows = [[at.estimate, at.limit(alpha, False), at.limit(alpha, True)] for at in at_each_time]
        return np.array(rows).T
