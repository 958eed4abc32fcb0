"""Park and Park's shift between two right-censored arms, by their interval P-P(B)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from survboot._thresholds import FEW_EVENTS_FOR_A_SHIFT, HIGH_PLATEAU
from survboot.estimators.atoms import kaplan_meier_atoms
from survboot.estimators.design_limits import Design
from survboot.estimators.influence import Influence
from survboot.intervals import notes
from survboot.intervals.confidence import Confidence
from survboot.intervals.efron import FromResult
from survboot.intervals.right_censored import entry_notes
from survboot.intervals.settings import Settings
from survboot.resampling.bootstrap import bootstrap
from survboot.samples.table import EventTable
from survboot.statistics.park_park import ParkPark


@dataclass(frozen=True, kw_only=True)
class _Shift(FromResult):
    """A limit within `rounding` of the estimate rests on one event time, so it is left open."""

    rounding: float

    def limit(self, alpha: float, upper: bool) -> float:
        limit = super().limit(alpha, upper)
        return self.bounds[upper] if abs(limit - self.estimate) <= self.rounding else limit


def _effective_events(sample: EventTable) -> float:
    """The events times the effective sample size per subject, or the clusters if they are fewer."""
    if sample.weights is None and sample.cluster is None:
        return sample.n_events
    design = Design(Influence(sample))
    return min(sample.n_events * design.size / sample.n, design.units)


def shift(statistic: ParkPark, tables: Sequence[EventTable], settings: Settings) -> Confidence:
    if not all(table.n_events for table in tables):
        return Confidence(notes=(notes.NO_SHIFT,))
    result = bootstrap([table.as_sample() for table in tables], statistic, **settings.simulation)
    found = [notes.SHIFT, *(note for table in tables for note in entry_notes(table))]
    if min(map(_effective_events, tables)) < FEW_EVENTS_FOR_A_SHIFT:
        found.append(notes.SHIFT_FEW_EVENTS)
    elif max(kaplan_meier_atoms(table).leftover for table in tables) > HIGH_PLATEAU:
        found.append(notes.SHIFT_ENDS_HIGH)
    return _Shift(
        estimate=result.estimate,
        bounds=(-math.inf, math.inf),
        method="P-P(B)",
        notes=tuple(found),
        has_test=False,  # its test is too liberal with unequal arms
        seed=result.seed,
        result=result,
        rule="symmetric",
        rounding=1e-12 * min(table.last_time for table in tables),
    )
