"""Efron's and the Bayesian bootstrap within strata, or by cluster."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._notes import Code, Note
from survboot._typing import Floats, Ints
from survboot.estimators.curves import Curves, ProductLimitCurves
from survboot.resampling.base import Drawn, Resampler, Separately
from survboot.resampling.seeds import Block
from survboot.resampling.shares import drawn_one_by_one, drawn_together
from survboot.samples.units import Units
from survboot.statistics.plan import Plan

SAMPLE_BITS = 2**32 - 1  # of a substream
FEW_CLUSTERS = 20


class Strata:
    """Some strata of a plan's units. Each has a random stream of its own."""

    def __init__(self, units: Units, chosen: Ints, whole: bool) -> None:
        self._whole, self._n_units = whole, len(units.copies)
        self.numbers = np.unique(units.stratum[chosen])
        members = np.flatnonzero(np.isin(units.stratum, self.numbers))
        self.members = members = members[units.stratum[members].argsort(kind="stable")]
        self.starts = np.append(units.stratum[members].searchsorted(self.numbers), len(members))
        before = np.append(0, units.copies[members].cumsum())
        self.sizes = np.diff(before[self.starts])
        self.ends = before[1:] - before[self.starts[:-1]].repeat(np.diff(self.starts))

    def draw(self, block: Block) -> Floats:
        """What each replicate puts on each unit of these strata."""
        (first, second, third), drawn = block.key, np.empty((block.size, self._n_units))
        for index, stratum in enumerate(self.numbers.tolist()):
            part = slice(*self.starts[index : index + 2])
            ends, members = self.ends[part], self.members[part]
            own = block._replace(
                key=(first, second, third ^ (stratum + 1)), substream=block.substream & ~SAMPLE_BITS
            )
            if self._whole:
                drawn[:, members] = scan.multinomial(ends, ends.item(-1), *own).to_array()
            else:
                mass = scan.dirichlet(ends, *own).to_array()
                drawn[:, members] = mass * (ends[-1] / mass.sum(axis=1, keepdims=True))
        return drawn


class Grouped(Resampler):
    def __init__(self, plan: Plan, index: int, whole: bool) -> None:
        super().__init__(plan.tables[index])
        self.whole, units = whole, plan.units
        self.unit_of_row, self._multiplicity = units.of_row[index], units.multiplicity[index]
        self._strata = Strata(units, self.unit_of_row, whole)

    def curves(self, block: Block) -> Curves:
        return self.curves_of(self._strata.draw(block), block)

    def curves_of(self, drawn: Floats, block: Block) -> Curves:
        table, counts = self.table, drawn.take(self.unit_of_row, axis=1)
        counts *= self._multiplicity
        split = partial(drawn_one_by_one, table, block, self.whole)
        if table.cluster is not None:
            split = partial(drawn_together, table, self.whole)
        return ProductLimitCurves(
            table, scan.given(counts, self.whole), block.size, split, self.whole
        )

    def cost(self) -> float:
        return 25 * len(self._strata.members) + 15 * len(self.unit_of_row)

    def notes(self) -> list[Note]:
        reasons, labels = [], self.table.cluster
        if alone := int((self._strata.sizes == 1).sum()):
            reasons.append(f"{alone} strata hold one subject or cluster, and add no variance")
        if labels is not None and (count := len(np.unique(labels))) < FEW_CLUSTERS:
            reasons.append(
                f"with {count} clusters these intervals are too short; summarize and compare "
                "allow for that"
            )
        return [Note(Code.FEW_UNITS, reason) for reason in reasons]


class SharedClusters(Separately):
    """Samples that have clusters in common, which are drawn once for all of them."""

    def __init__(self, plan: Plan, parts: Sequence[Resampler]) -> None:
        if not plan.policy.keeps:
            raise ValueError(
                f"undefined={plan.policy.name!r} redraws one sample at a time, which would split "
                "the clusters that the samples share; leave undefined='inf'"
            )
        super().__init__(parts, plan.policy)
        grouped = [part for part in parts if isinstance(part, Grouped)]
        units = np.concatenate([part.unit_of_row for part in grouped])
        self._strata = Strata(plan.units, units, grouped[0].whole)

    def draw(self, block: Block) -> Drawn:
        drawn, curves = self._strata.draw(block), []
        for index, part in enumerate(self.parts):
            own = block._replace(substream=index)
            curves.append(
                part.curves_of(drawn, own) if isinstance(part, Grouped) else part.curves(own)
            )
        return Drawn(curves)
