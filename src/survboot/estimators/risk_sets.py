"""The number of subjects under observation at each time, with delayed entry."""

import math

import numpy as np

from survboot._lazy import lazy
from survboot._notes import Code, Note
from survboot._thresholds import FEW_AT_RISK_EARLY
from survboot._ties import count_before, earliest_tie, latest_tie
from survboot._typing import Floats, Ints
from survboot.samples.table import EventTable

PEAK_TO_TINY = 3  # An early risk set is tiny only if the largest is over this many times its size.


class RiskSets:
    """The risk sets of a table, as counts of subjects. Subjects of weight 0 are left out."""

    def __init__(self, table: EventTable) -> None:
        self._table, self._tolerance = table, table.tolerance
        self._counts = table.counts if table.weights is None else table.counts * (table.weights > 0)
        self._entry = np.zeros(0) if table.entry is None else table.entry
        self._entry_order = self._entry.argsort(kind="stable")
        self.has_late_entry = bool(self._entry.any())

    @lazy
    def steps(self) -> Floats:
        """The first entry, then each time at which somebody enters or leaves."""
        table = self._table
        return np.unique(np.append(table.time, 0.0 if table.entry is None else table.entry))

    def passed(self, times: Floats, just_after: bool) -> tuple[Ints, Ints]:
        """How many rows have left, in their order, and how many have entered, in order of entry.

        A subject censored at t is known to survive t, but not an instant more.
        """
        time, reach = self._table.time, latest_tie(times, self._tolerance)
        left = time.searchsorted(reach, "right")
        if just_after:
            return left, self._entry[self._entry_order].searchsorted(reach, "right")
        early = earliest_tie(times, self._tolerance)
        tied = time.searchsorted(early)
        events = np.append(0, self._table.event.cumsum())
        entries = self._entry[self._entry_order]
        # Entry must come before t, except that those who enter at 0 are at risk at 0.
        entered = entries.searchsorted(np.maximum(early, math.ulp(0)))
        landmark = self._table.about.landmark
        if landmark and time[0] > latest_tie(landmark, self._tolerance):
            # A subject who enters exactly at the landmark starts from it too, unless that would
            # put them at risk of an event there.
            starters = entries.searchsorted(landmark, "right")
            entered = np.where(reach >= landmark, np.maximum(entered, starters), entered)
        # Of the rows tied with t, only the events have left.
        return tied + events[left] - events[tied], entered

    def total(self, values: Floats | Ints, left: Ints, entered: Ints) -> Floats:
        """The sum of a value for each row, over the rows that have entered and not left."""
        later: Floats = np.append(values[::-1].cumsum()[::-1], 0.0)[left]
        if not self.has_late_entry:
            return later
        entering: Floats = np.append(values[self._entry_order][::-1].cumsum()[::-1], 0.0)[entered]
        return later - entering

    def subjects(self, left: Ints, entered: Ints) -> Floats:
        """The number who have entered and not left."""
        return self.total(self._counts, left, entered)

    def survivors(self, times: Floats, just_after: bool) -> Floats:
        """The number known to survive each time, who were under observation then."""
        return self.subjects(*self.passed(times, just_after))

    def typical(self, times: Floats) -> Floats:
        """The harmonic mean of the number at risk up to each time; inf without late entry.

        An event that was missed by chance would have come at any time, and early ones count most.
        """
        if not self.has_late_entry:
            return np.full(len(times), np.inf)
        steps = self.steps
        inverse = 1 / (self.survivors(steps, just_after=True) + 1)
        place = (steps.searchsorted(times) - 1).clip(0)
        before = np.append(0, (inverse[:-1] * np.diff(steps)).cumsum())
        total = before[place] + inverse[place] * (times - steps[place])
        with np.errstate(all="ignore"):
            return np.where(total > 0, (times - steps[0]) / total - 1, np.inf).clip(0)

    def sharing_an_unseen_event(self, survivors: Floats, tau: float) -> Floats:
        """The size of the risk set in which an unseen event would occur, after each step.

        It is the largest number of `survivors` at that step or any later one, so subjects who have
        yet to enter count. At the first step it is at most the `typical` size up to `tau`, unless
        more than that are already at risk.
        """
        sizes: Floats = np.maximum.accumulate(survivors[::-1])[::-1].copy()
        sizes[0] = max(min(sizes[0], self.typical(np.array([tau]))[0]), survivors[0])
        return sizes

    def at_risk(self, times: Floats) -> Floats:
        """The number with entry < t <= time. Up to a landmark, those who start from it."""
        times = np.maximum(times, self._table.about.landmark)
        left = count_before(self._table.time, times, self._tolerance)
        return self.subjects(left, self.passed(times, just_after=False)[1])

    def event_table(self) -> tuple[Floats, Floats, Floats]:
        """The distinct event times, with the numbers at risk and of events."""
        chosen = self._table.event & (self._counts > 0)
        times, starts = np.unique(self._table.time[chosen], return_index=True)
        events = np.add.reduceat(self._counts[chosen].astype(np.float64), starts)
        return times, self.at_risk(times), events

    def safe_start(self) -> float | None:
        """A time past the early, tiny risk sets; None unless they decide the curve."""
        if not self.has_late_entry:
            return None
        sizes = self.survivors(self.steps, just_after=True)
        peak = int(sizes.argmax())
        tiny = sizes[:peak] < min(FEW_AT_RISK_EARLY, sizes[peak] / PEAK_TO_TINY)
        if not tiny.any():
            return None
        end = int(np.flatnonzero(tiny)[-1]) + 1
        times = self._table.time[self._table.event]
        # An event in a tiny risk set moves the curve far, and an empty one may hide any number.
        has_early_event = (times <= self.steps[end]).any()
        has_empty_risk_set = not sizes[:peak][tiny].all()
        if not (has_early_event or has_empty_risk_set):
            return None
        if self.steps[end] in times:  # A start on an event time would keep that event.
            end += 1
        return float(self.steps[end])


def early_risk_note(table: EventTable) -> Note | None:
    if table.entry is None or (start := RiskSets(table).safe_start()) is None:
        return None
    return Note(
        Code.TINY_RISK_SETS,
        "the few subjects at risk early on decide this curve, so it is unreliable: "
        f"sample.after({start:.10g}), or --after {start:.10g}, starts where more have entered",
    )
