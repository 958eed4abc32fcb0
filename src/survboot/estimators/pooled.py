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
    known = [[numbers.setdefault(label, len(numbers)) for label in t.about.strata] for t in tables]
    return np.concatenate([np.array(own)[t.stratum] for own, t in zip(known, tables, strict=True)])


def _ranks(times: Floats, tolerance: float) -> Ints:
    """The place of each among the distinct times, from 1; near ties across samples are one time."""
    order, ranks = times.argsort(kind="stable"), np.empty(len(times), np.int64)
    ranks[order] = (np.diff(snap_ties(times, order, tolerance)[order], prepend=-1) > 0).cumsum()
    return ranks


class Pooled:
    """A slot is a time at which a stratum has an event; they are in order of stratum, then time."""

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
        time, event, counts, entry, weights = (
            np.concatenate(
                [
                    np.full(size, default) if table.rows[field] is None else table.rows[field]
                    for table, size in zip(tables, sizes, strict=True)
                ]
            )
            for field, default in enumerate([0, 0, 0, 0.0, 1.0])
        )
        late = entry > 0  # those who enter at 0 are at risk of an event at 0
        ranks = _ranks(np.append(time, entry[late]), min(table.tolerance for table in tables))
        step = len(ranks) + 1
        start = step * (strata_of(tables) if self.is_stratified else np.zeros(len(time), np.int64))
        exits, entries = start + ranks[: len(time)], start.copy()
        entries[late] += ranks[len(time) :]

        slots = np.unique(exits[event])
        last = slots.searchsorted(exits, "right") - event
        first = np.minimum(slots.searchsorted(entries, "right"), last)
        self.size = len(slots)
        self.bounds: Ints = np.append(
            np.flatnonzero(np.diff(slots // step, prepend=-1)), self.size
        ).astype(np.int64)
        self.unit = float(weights.max()) or 1.0  # of weight
        columns = first, last, event, counts * (weights > 0), weights / self.unit
        ends = np.cumsum(sizes).tolist()
        self.spans = [
            Spans._make([column[end - size : end] for column in columns])
            for end, size in zip(ends, sizes, strict=True)
        ]

    def _surviving(self, spans: Spans, values: Floats | Ints) -> Floats:
        values = values * (spans.first < spans.last)
        leave, enter = (np.bincount(at, values, self.size + 1) for at in (spans.last, spans.first))
        total: Floats = (leave - enter)[:0:-1].cumsum()[::-1]
        return total

    def _dying(self, spans: Spans, values: Floats | Ints) -> Floats:
        return np.bincount(spans.last[spans.event], values[spans.event], self.size).astype(float)

    def totals(self) -> tuple[Floats, Floats]:
        """The weight that survives each slot and that dies there, each shaped (samples, slots)."""
        survivors, dying = np.empty((2, len(self.spans), self.size))
        for index, spans in enumerate(self.spans):
            mass = spans.counts * spans.weights
            survivors[index], dying[index] = self._surviving(spans, mass), self._dying(spans, mass)
            if self.has_weights:  # whole subjects tell an empty risk set from rounding
                survivors[index] = survivors[index].clip(0) * (
                    self._surviving(spans, spans.counts) > 0
                )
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
        left, gone = (each.sum(axis=0) for each in self.totals())
        factors = np.divide(left, left + gone, out=np.ones(self.size), where=gone > 0)
        survival = np.ones(self.size)
        for start, stop in pairwise(self.bounds.tolist()):
            survival[start + 1 : stop] = factors[start : stop - 1].cumprod()
        return survival
