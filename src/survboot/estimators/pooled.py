"""Several samples on one axis of event times, for comparing their hazards."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from survboot._kernels.tabulate import snap_ties
from survboot._lazy import lazy
from survboot._typing import Bools, Floats, Ints
from survboot.samples.table import EventTable

MAX_CELLS = 2 * 10**8  # samples times rows


class Spans(NamedTuple):
    """A sample's rows survive the slots from `first` to before `last`; an event is at `last`."""

    first: Ints
    last: Ints
    event: Bools
    counts: Ints  # 0 where the weight is 0
    weights: Floats  # the largest in all the samples is 1


def strata_of(tables: Sequence[EventTable]) -> Ints:
    """Each row's stratum, with equal labels in different samples taken as one."""
    if any(table.stratum is None for table in tables):
        raise ValueError(
            "some samples have strata and some do not; give strata= to all of them, or to none"
        )
    numbers: dict[object, int] = {}
    strata = []
    for table in tables:
        shared_codes = [numbers.setdefault(label, len(numbers)) for label in table.about.strata]
        strata.append(np.array(shared_codes)[table.stratum])
    return np.concatenate(strata)


def _ranks(times: Floats, tolerance: float) -> Ints:
    """The place of each among the distinct times, from 1; near ties across samples are one time."""
    order = times.argsort(kind="stable")
    ascending = snap_ties(times, order, tolerance)[order]
    ranks = np.empty(len(times), np.int64)
    ranks[order] = (np.diff(ascending, prepend=-1) > 0).cumsum()
    return ranks


class Pooled:
    """The risk sets of several samples at their pooled event times.

    A slot is a time at which a stratum has an event. Slots are in order of stratum, and then of
    time.
    """

    def __init__(self, tables: Sequence[EventTable], stratified: bool = True) -> None:
        sizes = [len(table.time) for table in tables]
        if sum(sizes) * len(tables) > MAX_CELLS:
            raise ValueError(
                f"{len(tables):,} samples with {sum(sizes):,} distinct rows exceed the limit of "
                f"{MAX_CELLS:,} for their product; compare fewer samples, or round the times"
            )
        self.is_stratified = stratified and any(table.stratum is not None for table in tables)
        self.has_entry = any(table.entry is not None for table in tables)
        self.has_weights = any(table.weights is not None for table in tables)
        rows = [table.rows for table in tables]
        time = np.concatenate([r.time for r in rows])
        event = np.concatenate([r.event for r in rows])
        counts = np.concatenate([r.counts for r in rows])
        entry = np.concatenate(
            [np.zeros(len(r.time)) if r.entry is None else r.entry for r in rows]
        )
        weights = np.concatenate(
            [np.ones(len(r.time)) if r.weights is None else r.weights for r in rows]
        )
        late = entry > 0  # those who enter at 0 are at risk of an event at 0
        ranks = _ranks(np.append(time, entry[late]), min(table.tolerance for table in tables))
        # One integer key, stratum * step + rank, sorts the times by stratum and then by time.
        step = len(ranks) + 1
        start = step * (strata_of(tables) if self.is_stratified else np.zeros(len(time), np.int64))
        exits, entries = start + ranks[: len(time)], start.copy()
        entries[late] += ranks[len(time) :]

        slots = np.unique(exits[event])
        last = slots.searchsorted(exits, "right") - event
        first = np.minimum(slots.searchsorted(entries, "right"), last)
        self.size = len(slots)
        # The first slot of each stratum that has events, and then the end.
        self.bounds: Ints = np.append(
            np.flatnonzero(np.diff(slots // step, prepend=-1)), self.size
        ).astype(np.int64)
        self.unit = float(weights.max()) or 1.0  # the unit of the weights in `spans`
        columns = first, last, event, counts * (weights > 0), weights / self.unit
        ends = np.cumsum(sizes).tolist()
        self.spans = [
            Spans._make([column[end - size : end] for column in columns])
            for end, size in zip(ends, sizes, strict=True)
        ]

    def _surviving(self, spans: Spans, values: Floats | Ints) -> Floats:
        """For each slot, the sum of `values` over the rows that survive it."""
        values = values * (spans.first < spans.last)
        leave, enter = (np.bincount(at, values, self.size + 1) for at in (spans.last, spans.first))
        total: Floats = (leave - enter)[:0:-1].cumsum()[::-1]
        return total

    def _dying(self, spans: Spans, values: Floats | Ints) -> Floats:
        """For each slot, the sum of `values` over the rows whose event is there."""
        return np.bincount(spans.last[spans.event], values[spans.event], self.size).astype(float)

    def totals(self) -> tuple[Floats, Floats]:
        """The weight that survives each slot and that dies there, each shaped (samples, slots)."""
        survivors, dying = np.empty((2, len(self.spans), self.size))
        for index, spans in enumerate(self.spans):
            mass = spans.counts * spans.weights
            survivors[index], dying[index] = self._surviving(spans, mass), self._dying(spans, mass)
            if self.has_weights:  # Sums of weights round, so counts decide if a risk set is empty.
                has_survivors = self._surviving(spans, spans.counts) > 0
                survivors[index] = np.where(has_survivors, survivors[index].clip(0), 0.0)
        return survivors, dying

    def deaths(self) -> Ints:
        """The number of subjects who die at each slot."""
        deaths: Floats = np.sum([self._dying(spans, spans.counts) for spans in self.spans], axis=0)
        return deaths.astype(np.int64)

    @lazy
    def slots_of_events(self) -> Ints:
        """The slot of each event row, for one sample after another."""
        return np.concatenate([spans.last[spans.event] for spans in self.spans])

    def survival_before(self) -> Floats:
        """The Kaplan-Meier curve of all the samples just before each slot, within its stratum."""
        survivors, dying = (each.sum(axis=0) for each in self.totals())
        factors = np.divide(survivors, survivors + dying, out=np.ones(self.size), where=dying > 0)
        survival = np.ones(self.size)
        for start, stop in pairwise(self.bounds.tolist()):
            survival[start + 1 : stop] = factors[start : stop - 1].cumprod()
        return survival
