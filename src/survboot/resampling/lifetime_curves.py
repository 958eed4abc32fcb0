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

CHUNK_VALUES = 2**15  # the number of lifetimes that are held at once, to stay in cache
MAX_SIDE_BY_SIDE = 2**17  # with more subjects, replicates are drawn one at a time, not eight
# The queries whose answers are means over the lifetimes, which then need not be sorted.
SUMMED = frozenset({Kind.SURVIVAL, Kind.FINAL, Kind.AREA, Kind.EXPECTATION})
WITH_ERRORS = SUMMED | {Kind.QUANTILE_AREA}


def _average(terms: Floats, errors: bool) -> Floats:
    """The mean over axis 0, and its standard error; without `errors`, the mean twice.

    Without censoring Greenwood's error is sqrt(sum((x - mean)^2)) / n. The terms are added in
    row order, so the result does not depend on the number of columns.
    """
    n = len(terms)
    mean = terms.sum(axis=0) / n
    if not errors:
        return np.array([mean, mean])
    unit = unit_of(terms)  # Dividing by it keeps the squares from overflowing.
    return np.array([mean, np.sqrt((((terms - mean) / unit) ** 2).sum(axis=0)) / n * unit])


def _order_sum(ordered: Floats, margin: float, heights: Floats) -> Floats:
    """A weighted sum of order statistics, twice, since it has no standard error."""
    n, cut = len(ordered), round(margin * len(ordered))
    if len(heights) == 2:  # a trimmed mean: the values that are kept have equal weights
        total = ordered[cut : n - cut].mean(axis=0) * heights[1]
        return np.array([total, total])
    weights = n * np.diff(weight_on_top(n, margin, heights))[::-1, None]
    return _average(np.multiply(ordered, weights, order="C"), False)


def _quantile_area(drawn: Floats, ordered: Floats, survival: float, errors: bool) -> Floats:
    """The area under the quantile function up to the level 1 - `survival`, and its error."""
    n = len(drawn)
    n_below = n * (1 - survival)
    weights = (n_below - np.arange(n)).clip(0, 1)[:, None]
    area = _average(np.multiply(ordered, weights, order="C"), False)[0]
    rank = max(math.ceil(n_below - 1e-11 * n), 1)  # A whole number must not be rounded up.
    winsorised = np.minimum(drawn, ordered[rank - 1])
    return np.array([area, _average(winsorised, errors)[1]])


def _answer(drawn: Floats, ordered: Floats, query: Query, errors: bool, tolerance: float) -> Floats:
    """Values and errors, shape (2, answers, replicates). Values stand in for missing errors."""
    (kind, arguments, option), n = query, len(drawn)
    if kind in (Kind.SURVIVAL, Kind.FINAL):
        rows = [_average(1.0 * (drawn > latest_tie(t, tolerance)), errors) for t in arguments]
    elif kind is Kind.AREA:
        rows = [_average(np.minimum(drawn, tau), errors) for tau in arguments]
    elif kind is Kind.EXPECTATION:
        rows = [_average(drawn ** float(arguments[0]), errors)]
    elif kind is Kind.ORDER_SUM:
        rows = [_order_sum(ordered, option, arguments)]
    elif kind is Kind.QUANTILE_AREA:  # Uncensored curves all reach 0, so they share one level.
        rows = [_quantile_area(drawn, ordered, arguments[0], errors)]
    elif kind is Kind.ENDS:  # the last time, the last event time, and S there
        rows = [np.array([row, row]) for row in (ordered[-1], ordered[-1], 0 * ordered[-1])]
    elif kind in QUANTILE_KINDS:
        ranks = [quantile_ranks(n, u, kind.name.lower())[0] for u in arguments]
        rows = [ordered[[rank - 1, rank - 1]] for rank in ranks]
    else:
        refuse_query(query)
    return np.stack(rows, axis=1)


class LifetimeCurves(Curves):
    """Resamples of n lifetimes from the alias table `cells`, drawn a few replicates at a time."""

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
        # `map` frees each chunk before the next is drawn.
        by_chunk = map(partial(self._answers, queries=queries, errors=errors), self._chunks())
        answers: list[Answer] = []
        for query, parts in zip(queries, zip(*by_chunk, strict=True), strict=True):
            values, standard_errors = np.concatenate(parts, axis=2)[..., : self.size]
            has_errors = errors and query.kind in WITH_ERRORS
            answers.append((values, standard_errors if has_errors else None))
        return answers

    def resamples(self) -> Iterator[EventTable]:
        events = np.ones(self.table.n, np.bool_)
        columns = (column for chunk in self._chunks() for column in chunk.T)
        for column in islice(columns, self.size):
            times = column.copy()
            time, event, counts, *_ = pool_rows(times, events, None, times.argsort(), 0)
            yield self.table.with_rows(Rows(time, event, counts))
