"""Answering queries about resamples that are n uncensored lifetimes."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from survboot._interrupts import check_cancelled
from survboot._kernels.dispatch import scan
from survboot._kernels.tabulate import pool_rows
from survboot._ties import latest_tie
from survboot._typing import Floats
from survboot.estimators.atoms import quantile_ranks, weight_on_top
from survboot.estimators.curves import QUANTILE_KINDS, Answer, Curves, Kind, Query, refuse_query
from survboot.laws.base import unit_of
from survboot.resampling.seeds import Block
from survboot.samples.rows import Rows
from survboot.samples.table import EventTable

CHUNK_VALUES = 2**15  # lifetimes held at once, to stay in cache
MAX_SIDE_BY_SIDE = 2**17  # subjects, for eight replicates to be held at once
SUMMED = frozenset({Kind.SURVIVAL, Kind.FINAL, Kind.AREA, Kind.EXPECTATION})


def _average(terms: Floats, errors: bool) -> Floats:
    """The mean over axis 0, and Greenwood's error for it. Sums run in order, whatever the width."""
    n = len(terms)
    mean = terms.sum(axis=0) / n
    if not errors:
        return np.array([mean, mean])
    unit = unit_of(terms)
    return np.array([mean, np.sqrt((((terms - mean) / unit) ** 2).sum(axis=0)) / n * unit])


def _order_sum(ordered: Floats, margin: float, heights: Floats) -> Floats:
    n, cut = len(ordered), round(margin * len(ordered))
    if len(heights) == 2:  # all that are not cut off weigh the same
        return np.array([ordered[cut : n - cut].mean(axis=0) * heights[1]] * 2)
    weights = n * np.diff(weight_on_top(n, margin, heights))[::-1, None]
    return _average(np.multiply(ordered, weights, order="C"), False)


def _answer(drawn: Floats, ordered: Floats, query: Query, errors: bool, tolerance: float) -> Floats:
    """Values and errors, shape (2, answers, replicates)."""
    (kind, arguments, option), n = query, len(drawn)
    if kind in (Kind.SURVIVAL, Kind.FINAL):
        rows = [_average(1.0 * (drawn > latest_tie(t, tolerance)), errors) for t in arguments]
    elif kind is Kind.AREA:
        rows = [_average(np.minimum(drawn, tau), errors) for tau in arguments]
    elif kind is Kind.EXPECTATION:
        rows = [_average(drawn ** float(arguments[0]), errors)]
    elif kind is Kind.ORDER_SUM:
        rows = [_order_sum(ordered, option, arguments)]
    elif kind is Kind.QUANTILE_AREA:  # one level for all, since no such curve stops short
        share = n * (1 - arguments[0])
        weights = (share - np.arange(n)).clip(0, 1)[:, None]
        capped = np.minimum(drawn, ordered[max(math.ceil(share - 1e-11 * n), 1) - 1])
        area = _average(np.multiply(ordered, weights, order="C"), False)[0]
        rows = [np.array([area, _average(capped, errors)[1]])]
    elif kind is Kind.ENDS:
        rows = [np.array([row, row]) for row in (ordered[-1], ordered[-1], 0 * ordered[-1])]
    elif kind in QUANTILE_KINDS:
        rows = [ordered[[quantile_ranks(n, u, kind.name.lower())[0] - 1] * 2] for u in arguments]
    else:
        refuse_query(query)
    return np.stack(rows, axis=1)


class LifetimeCurves(Curves):
    """Draws from an alias table, a few replicates at a time."""

    def __init__(self, table: EventTable, cells: Floats, block: Block) -> None:
        self.size, self.table, self.cells, self.block = block.size, table, cells, block

    def _chunks(self) -> Iterator[Floats]:
        """Lifetimes of shape (n, replicates); the last chunk may have spare replicates."""
        (key, substream, first, stop), n = self.block, self.table.n
        width = 1 if n > MAX_SIDE_BY_SIDE else max(8, CHUNK_VALUES // n // 8 * 8)
        for start in range(first, stop, width):
            check_cancelled()
            if width == 1:
                yield scan.one_replicate(self.cells, n, key, substream, start)
            else:
                yield scan.lifetimes(
                    self.cells, n, None, key, substream, start, min(start + width, stop)
                )

    def _answers(self, drawn: Floats, queries: Sequence[Query], errors: bool) -> list[Floats]:
        ordered = drawn
        if any(query.kind not in SUMMED for query in queries):
            ordered = np.ascontiguousarray(drawn.T).T  # a single replicate is sorted where it is
            ordered.sort(axis=0)
        return [_answer(drawn, ordered, query, errors, self.table.tolerance) for query in queries]

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        if not queries:
            return []
        parts = zip(
            *map(partial(self._answers, queries=queries, errors=errors), self._chunks()),
            strict=True,
        )
        wholes = [np.concatenate(found, axis=2)[..., : self.size] for found in parts]
        return [
            (whole[0], whole[1] if errors and query.kind in {*SUMMED, Kind.QUANTILE_AREA} else None)
            for whole, query in zip(wholes, queries, strict=True)
        ]

    def resamples(self) -> Iterator[EventTable]:
        events = np.ones(self.table.n, np.bool_)
        for column in islice((column for chunk in self._chunks() for column in chunk.T), self.size):
            times = column.copy()
            yield self.table.with_rows(
                Rows(*pool_rows(times, events, None, times.argsort(), 0)[:3])
            )
