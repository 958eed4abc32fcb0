"""Exact answers for n draws from the Kaplan-Meier curve (Hutson, 2002)."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from survboot._kernels.binomial import order_weights
from survboot._kernels.chain import l_moments
from survboot._kernels.replicates import weighted_moments
from survboot._typing import Floats
from survboot.estimators.atoms import Atoms, quantile_ranks, weight_on_top
from survboot.exact.enumeration import MAX_RESAMPLES, Population, count_compositions, law_of_draws
from survboot.exact.models import Model, check_chain_size, refuse
from survboot.laws.base import unit_of
from survboot.laws.exact import Deferred, Discrete, ExactLaw
from survboot.samples.rows import Rows
from survboot.samples.table import EventTable
from survboot.statistics.base import Functional, Measure, Statistic
from survboot.statistics.curve import powers_of
from survboot.statistics.plan import Plan

MAX_BINOMIAL_SUBJECTS = 10**11


def _binomial_points(n: int, p: float) -> Discrete:
    from scipy.stats import binom  # slow to import, and rarely needed

    if n > MAX_BINOMIAL_SUBJECTS:
        raise ValueError(f"the whole law is limited to {MAX_BINOMIAL_SUBJECTS:,} subjects")
    reach = 150 + 15 * math.sqrt(n * p * (1 - p))  # Bernstein's bound on the rest is 1e-48.
    counts = np.arange(max(0, math.floor(n * p - reach)), min(n, math.ceil(n * p + reach)) + 1)
    probabilities = binom.pmf(counts, n, p)
    return Discrete(counts[probabilities > 0] / n, probabilities[probabilities > 0])


def proportion_law(n: int, p: float) -> ExactLaw:
    """The law of a binomial proportion: Binomial(n, p) / n."""
    return Deferred((p, math.sqrt(p * (1 - p) / n)), partial(_binomial_points, n, p))


def order_law(atoms: Atoms, n: int, rank: int) -> Discrete:
    """The law of the order statistic of this rank, from 1, among n draws from the atoms."""
    weights = order_weights(atoms.survival, n, rank)
    if weights.item(0) and weights.item(-1):
        return Discrete(atoms.time, weights)
    return Discrete(atoms.time[weights > 0], weights[weights > 0])  # the far tails underflow


def weight_above_ranks(n: int, ranks: Sequence[int]) -> Floats:
    """The weight that the mean of these order statistics puts on ranks above N, for N = 0 to n."""
    check_chain_size(n)
    shares: Floats = np.mean([np.arange(n + 1) < rank for rank in ranks], axis=0)
    return shares


def order_sum_moments(atoms: Atoms, above: Floats) -> tuple[Floats, Floats, float]:
    """The means of L-estimators, their covariances over unit**2, and that unit of time.

    Each row of `above` is one estimator's weight on the ranks above N, for N = 0 to n. Order
    statistic r is the first atom plus each gap between atoms that has fewer than r draws before it.
    """
    gaps = np.diff(atoms.time)
    unit = unit_of(np.append(gaps, 0.0))
    means, covariance = l_moments(gaps / unit, atoms.survival, np.ascontiguousarray(above))
    return atoms.time[0] * above[:, 0] + means * unit, covariance, unit


def table_of_atoms(table: EventTable, time: Floats) -> EventTable:
    """A table with one event at each time, whose rows the draws are counted on."""
    ones = np.ones(len(time), np.int64)
    return table.with_rows(Rows(time, ones.astype(np.bool_), ones))


def can_list(atoms: Atoms, n: int) -> bool:
    """Whether n draws from the atoms have few enough distinct outcomes to list them all."""
    return count_compositions(n, int(np.count_nonzero(atoms.probabilities))) <= MAX_RESAMPLES


class ReidModel(Model):
    """The laws under n uncensored draws from the atoms of the Kaplan-Meier curve."""

    def __init__(self, table: EventTable, atoms: Atoms) -> None:
        self.table, self._atoms = table, atoms

    def _enumerated_law(self, statistic: Statistic) -> Discrete:
        shares = self._atoms.probabilities
        rows = table_of_atoms(self.table, self._atoms.time[shares > 0])
        population = Population(rows, shares[shares > 0], self.table.n)
        return law_of_draws(Plan(statistic, [self.table]), [population])

    def _listing(self, statistic: Statistic) -> Callable[[], Discrete] | None:
        """A function that lists the whole law; None if there are too many resamples."""
        if can_list(self._atoms, self.table.n):
            return partial(self._enumerated_law, statistic)
        return None

    def _average(self, statistic: Statistic, values: Floats) -> ExactLaw:
        """The law of the mean of n draws, where each atom has one of these values."""
        mean, spread = weighted_moments(values, self._atoms.probabilities)
        return Deferred((mean, spread / math.sqrt(self.table.n)), self._listing(statistic))

    def _order_sum_moments(self, above: Floats) -> tuple[float, float]:
        means, covariance, unit = order_sum_moments(self._atoms, above[None])
        return float(means[0]), math.sqrt(max(covariance[0, 0], 0)) * unit

    def _order_sum(self, statistic: Statistic, above: Floats) -> ExactLaw:
        (ranks,) = np.diff(above).nonzero()
        if len(ranks) == 1:  # It is a multiple of one order statistic.
            return order_law(self._atoms, self.table.n, int(ranks[0]) + 1).scaled(above[0])
        return Deferred(partial(self._order_sum_moments, above), self._listing(statistic))

    def law(self, statistic: Statistic) -> ExactLaw:
        n, atoms = self.table.n, self._atoms
        match statistic._functional():
            case Functional(Measure.QUANTILE, u, rule):
                first, second = quantile_ranks(n, u, rule)
                if first == second:
                    return order_law(atoms, n, first)
                return self._order_sum(statistic, weight_above_ranks(n, [first, second]))
            case Functional(Measure.SURVIVAL, t):
                return proportion_law(n, atoms.sf(t, self.table.tolerance))
            case Functional(Measure.RESTRICTED_MEAN, tau):
                return self._average(statistic, np.minimum(atoms.time, tau))
            case Functional(Measure.MOMENT, k):
                return self._average(statistic, powers_of(atoms.time, k))
            case Functional(Measure.ORDER_SUM, knots=knots) if knots:
                check_chain_size(n)
                return self._order_sum(statistic, weight_on_top(n, *knots(n))[::-1])
        refuse(statistic, "use bootstrap")
