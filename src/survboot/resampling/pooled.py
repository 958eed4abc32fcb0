"""Efron's bootstrap of all the samples together, so that their sizes are random."""

from functools import partial

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._notes import Note
from survboot._typing import Bools, Floats, Ints
from survboot.estimators.curves import ProductLimitCurves
from survboot.resampling.base import Drawn, JointResampler
from survboot.resampling.grouped import Grouped, Strata, notes_on_units
from survboot.resampling.seeds import Block
from survboot.samples.table import EventTable
from survboot.samples.units import Units, pooled_units
from survboot.statistics.plan import Plan

# An arm is not searched for empty resamples if they are rarer than this. Even at the largest B,
# fewer than one run in 10**15 would then have one.
NEGLIGIBLE_CHANCE = 1e-24


def _chance_of_empty(units: Units, index: int) -> float:
    """The probability that a resample has no subject of one sample.

    It is the product over strata of (1 - the sample's share of the units) ** (the units drawn).
    """
    own, draws = np.unique(units.of_row[index]), np.bincount(units.stratum, units.copies)
    share = np.bincount(units.stratum[own], units.copies[own], len(draws)) / draws
    return float(np.prod((1 - share) ** draws))


class _PerhapsEmpty(ProductLimitCurves):
    """Curves in which the sample itself stands in for any empty resample, which has no curve.

    The engine replaces the values of those resamples by NaN.
    """

    def __init__(self, drawn: ProductLimitCurves) -> None:
        table, counts = drawn.data, drawn.masses
        self.empty: Bools = counts.sum(axis=1) == 0
        counts[self.empty] = table.counts
        shares = partial(_with_stand_in, drawn, self.empty)
        super().__init__(table, scan.given(counts, True), drawn.size, shares)
        self._drawn = drawn

    def on_inputs(self) -> Floats | Ints:
        return self._drawn.on_inputs()


def _with_stand_in(drawn: ProductLimitCurves, empty: Bools) -> Floats | Ints:
    return np.where(empty[:, None], drawn.data.origin.counts, drawn.shares)


def _check_poolable(plan: Plan) -> None:
    if not all(isinstance(data, EventTable) for data in plan.data):
        raise ValueError(
            "Efron(pooled=True) is for right-censored samples and competing risks; use 'efron'"
        )
    if not plan.policy.keeps:
        raise ValueError(
            f"undefined={plan.policy.name!r} redraws one sample at a time, and Efron(pooled=True) "
            "draws them together; leave undefined='inf'"
        )


class PooledResampler(JointResampler):
    """One draw from the subjects or clusters of all the samples, within each stratum."""

    is_pooled = True

    def __init__(self, plan: Plan) -> None:
        _check_poolable(plan)
        self._tables, self._units = plan.tables, pooled_units(plan.tables)
        units = self._units
        self._strata = Strata(units, np.arange(len(units.copies)), draws_counts=True)
        self._parts = [
            Grouped(table, units, index, draws_counts=True, keeps_size=False)
            for index, table in enumerate(plan.tables)
        ]
        self._places = [part.places_among(self._strata) for part in self._parts]
        self._may_be_empty = [
            _chance_of_empty(units, index) > NEGLIGIBLE_CHANCE for index in range(len(plan.tables))
        ]

    def draw(self, block: Block) -> Drawn:
        drawn, curves = self._strata.draw(block), []
        empty = np.zeros((len(self._parts), block.size), bool)
        for index, part in enumerate(self._parts):
            own = part.curves_of(drawn, self._places[index], block._replace(substream=index))
            if self._may_be_empty[index]:
                own = _PerhapsEmpty(own)
                empty[index] = own.empty
            curves.append(own)
        return Drawn(curves, empty=empty if empty.any() else None)

    def cost(self) -> float:
        return sum(part.cost() for part in self._parts)

    def notes(self) -> list[Note]:
        is_clustered = any(table.cluster is not None for table in self._tables)
        clusters = int(self._strata.sizes.sum()) if is_clustered else None
        return notes_on_units(self._strata, clusters, self._units.crossed)
