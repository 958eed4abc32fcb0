"""Efron's bootstrap by listing every resample."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import gammaln

from survboot._kernels.compositions import next_compositions
from survboot._typing import Floats
from survboot.estimators.curves import curves_from_counts
from survboot.laws.exact import ROUNDING, Discrete
from survboot.samples.table import EventTable
from survboot.statistics.base import Statistic
from survboot.statistics.plan import Plan

MAX_RESAMPLES = 1_500_000  # distinct ones: 12 subjects without ties have 1,352,078
BLOCK = 2**14


def count_resamples(tables: Sequence[EventTable]) -> float:
    """The number of distinct resamples; inf if far too many to list."""
    shapes = [(table.n, len(table.time)) for table in tables]
    if any(rows > 20 for _, rows in shapes):
        return math.inf
    return math.prod(math.comb(n + rows - 1, rows - 1) for n, rows in shapes)


def _resamples(table: EventTable, block: int) -> Iterator[tuple[Floats, Floats]]:
    """Blocks of count vectors, with their multinomial probabilities."""
    shares, total = table.counts / table.n, int(count_resamples([table]))
    state = np.zeros(len(shares), np.int64)
    state[0] = table.n
    for start in range(0, total, block):
        counts = next_compositions(state, min(block, total - start))
        log_orders = gammaln(table.n + 1) - gammaln(counts + 1).sum(axis=1)
        yield counts, np.exp(log_orders + counts @ np.log(shares))


def _product(sizes: Sequence[tuple[EventTable, int]]) -> Iterator[list[tuple[Floats, Floats]]]:
    """As itertools.product, which would hold every block at once."""
    for first in _resamples(*sizes[0]):
        for rest in _product(sizes[1:]) if sizes[1:] else [[]]:
            yield [first, *rest]


def enumerated_law(statistic: Statistic, *tables: EventTable) -> Discrete:
    """The sample with most resamples goes in blocks, and the others one resample at a time."""
    plan, blocks = Plan(statistic, tables), []
    most = max(range(len(tables)), key=lambda index: count_resamples([tables[index]]))
    sizes = [BLOCK if index == most else 1 for index in range(len(tables))]
    for parts in _product(list(zip(tables, sizes, strict=True))):
        curves = [
            curves_from_counts(table, counts)
            for table, (counts, _) in zip(tables, parts, strict=True)
        ]
        blocks.append((plan.evaluate(curves).value[0], math.prod(p for _, p in parts)))
    values, probabilities = map(np.concatenate, zip(*blocks, strict=True))
    finite = np.isfinite(values)
    margin = ROUNDING * float(abs(values[finite]) @ probabilities[finite])
    return Discrete.of(values, probabilities / probabilities.sum(), margin)
