"""The law of a statistic, by listing every resample."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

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
MAX_ROWS = 20  # a sample has no fewer subjects than rows, so more rows are far past the limit
BLOCK = 2**14  # resamples that are evaluated together


class Population(NamedTuple):
    """A resample is n draws from the rows of a table, with these probabilities."""

    table: EventTable
    shares: Floats
    n: int

    @classmethod
    def of_subjects(cls, table: EventTable) -> "Population":
        return cls(table, table.counts / table.n, table.n)


def count_compositions(n: int, rows: int) -> float:
    """The number of ways to put n draws on some rows; inf if far too many to list."""
    return math.inf if rows > MAX_ROWS else math.comb(n + rows - 1, rows - 1)


def count_resamples(tables: Sequence[EventTable]) -> float:
    """The number of distinct resamples of the subjects; inf if far too many to list."""
    counts = [count_compositions(table.n, len(table.time)) for table in tables]
    return math.inf if math.inf in counts else math.prod(counts)


def _resamples(population: Population, block: int) -> Iterator[tuple[Floats, Floats]]:
    """Blocks of count vectors, with their multinomial probabilities."""
    _, shares, n = population
    total = int(count_compositions(n, len(shares)))
    # The kernel advances this count vector in place, from all the draws on the first row.
    state = np.zeros(len(shares), np.int64)
    state[0] = n
    for start in range(0, total, block):
        counts = next_compositions(state, min(block, total - start))
        log_coefficients = gammaln(n + 1) - gammaln(counts + 1).sum(axis=1)
        yield counts, np.exp(log_coefficients + counts @ np.log(shares))


def _product(sizes: Sequence[tuple[Population, int]]) -> Iterator[list[tuple[Floats, Floats]]]:
    """Every choice of one block from each population, given with the size of its blocks.

    itertools.product would hold all the blocks in memory at once.
    """
    if not sizes:
        yield []
        return
    for first in _resamples(*sizes[0]):
        for rest in _product(sizes[1:]):
            yield [first, *rest]


def enumerated_law(statistic: Statistic, *tables: EventTable) -> Discrete:
    """The law under Efron's scheme, which draws the subjects themselves."""
    return law_of_draws(Plan(statistic, tables), list(map(Population.of_subjects, tables)))


def law_of_draws(plan: Plan, populations: Sequence[Population]) -> Discrete:
    """The law of the plan's one component, over every resample of each population."""
    totals = [count_compositions(each.n, len(each.shares)) for each in populations]
    # A plan pairs one block with single curves, so only the largest population goes in blocks.
    sizes = [1 for _ in populations]
    sizes[totals.index(max(totals))] = BLOCK
    blocks = []
    for parts in _product(list(zip(populations, sizes, strict=True))):
        curves = [
            curves_from_counts(population.table, counts)
            for population, (counts, _) in zip(populations, parts, strict=True)
        ]
        joint = math.prod(probability for _, probability in parts)
        blocks.append((plan.evaluate(curves).value[0], joint))
    values, probabilities = map(np.concatenate, zip(*blocks, strict=True))
    finite = np.isfinite(values)
    # Values that differ by less than the rounding in a typical one are the same value.
    margin = ROUNDING * float(abs(values[finite]) @ probabilities[finite])
    return Discrete.of(values, probabilities / probabilities.sum(), margin)
