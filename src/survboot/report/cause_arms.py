"""Arms with competing causes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from survboot._typing import Floats
from survboot.estimators.aalen_johansen import AalenJohansen
from survboot.estimators.cause_limits import CauseLimits
from survboot.report import caveats, kinds
from survboot.report.arms import RightCensoredArm
from survboot.report.beta_curves import beta_curve
from survboot.report.questions import Question
from survboot.report.spreads import Estimate, Spread
from survboot.samples.causes import CENSORED, Causes
from survboot.samples.competing_risks import causes_of
from survboot.samples.table import EventTable


def _recoded(table: EventTable, causes: Causes) -> EventTable:
    codes = np.array([*map(causes.index, causes_of(table)), CENSORED])
    recoded = table.regrouped(table.rows._replace(cause=codes[table.cause]))
    recoded.about = table.about._replace(causes=causes)
    return recoded


def with_common_causes(tables: Sequence[EventTable]) -> list[EventTable]:
    """A cause that one arm has and another lacks has had no event there."""
    causes = Causes(dict.fromkeys(cause for table in tables for cause in causes_of(table)))
    causes.censored, causes.is_complete = causes_of(tables[0]).censored, True
    if not causes:
        raise ValueError(
            "there are no events, so no cause to report; list them in causes= when you build the "
            "samples"
        )
    return [table if causes_of(table) == causes else _recoded(table, causes) for table in tables]


class CompetingArm(RightCensoredArm):
    def __init__(self, data: EventTable) -> None:
        super().__init__(data)
        self.has_smooth_quantiles = False
        self._by_code: dict[int, CauseLimits] = {}

    def _cause_limits(self, code: int) -> CauseLimits:
        if code not in self._by_code:
            self._by_code[code] = CauseLimits(self.data, code)
        return self._by_code[code]

    def estimate(self, question: Question, smooth: bool) -> Estimate:
        rows, t, code = self.data, question.at, causes_of(self.data).code(question.cause)
        limits = self._cause_limits(code)
        found = limits.incidence(t) if question.kind == kinds.INCIDENCE else limits.time_lost(t)
        notes = (caveats.INCIDENCE_PAST_FOLLOW_UP,) * bool(rows.is_past_follow_up(t))
        notes += self._caveats(t, events=np.asarray(rows.cause == code))
        if self._is_before_entry(t):
            notes = (caveats.BEFORE_ENTRY,)
        estimate = Estimate(found.value, found.law, found.method, notes)
        if found.degrees == np.inf:
            return estimate
        influence = question.statistic._influence
        return self._with_clusters(estimate, lambda: influence([self._design.curve])[0])

    def curve(self, times: Floats, alpha: float, cause: Any) -> Floats:
        if cause is None:
            return super().curve(times, alpha, cause)
        limits = self._cause_limits(causes_of(self.data).code(cause))
        if self.data.cluster is None:
            return beta_curve(limits, times, AalenJohansen(self.data).cif(times, cause), alpha)
        spreads = [  # the degrees of freedom differ from time to time
            Spread(found.value, found.law, (0, 1), found.degrees)
            for found in map(limits.incidence, times.tolist())
        ]
        return np.array(
            [[s.estimate, s.limit(alpha, False), s.limit(alpha, True)] for s in spreads]
        ).T
