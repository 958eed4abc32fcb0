"""Efron's and the Bayesian bootstrap within strata, or by cluster."""

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._notes import Code, Note
from survboot.estimators.curves import Curves, ProductLimitCurves, ReweightedCurves
from survboot.resampling.base import Resampler
from survboot.resampling.seeds import Block
from survboot.statistics.base import Plan

SAMPLE_BITS = 2**32 - 1  # of a substream
FEW_CLUSTERS = 20


class Grouped(Resampler):
    def __init__(self, plan: Plan, index: int, bayesian: bool) -> None:
        super().__init__(plan.samples[index])
        units = plan.units
        if units.shared and plan.tail != "inf":
            raise ValueError(
                f"undefined={plan.tail!r} redraws one sample at a time, which would split the "
                "clusters that the samples share; leave undefined='inf'"
            )
        self._bayesian = bayesian
        self._units = units
        self._index = index
        order = units.stratum.argsort(kind="stable")
        members = np.split(order, np.bincount(units.stratum).cumsum()[:-1])
        self._strata = [
            (stratum, members[stratum], units.copies[members[stratum]].cumsum())
            for stratum in np.unique(units.stratum[units.of_row[index]]).tolist()
        ]

    def curves(self, block: Block) -> Curves:
        units, (first, second, third) = self._units, block.key
        drawn = np.empty((block.size, len(units.copies)))
        for stratum, members, ends in self._strata:
            # The stream is the stratum's, so that samples which share it get the same draws.
            key = first, second, third ^ (stratum + 1)
            own = block._replace(key=key, substream=block.substream & ~SAMPLE_BITS)
            if self._bayesian:
                mass = scan.dirichlet(ends, *own).to_array()
                drawn[:, members] = mass * (ends[-1] / mass.sum(axis=1, keepdims=True))
            else:
                drawn[:, members] = scan.multinomial(ends, ends.item(-1), *own).to_array()
        counts = drawn.take(units.of_row[self._index], axis=1)
        counts *= units.multiplicity[self._index]
        kind = ReweightedCurves if self._bayesian else ProductLimitCurves
        return kind(self.sample, scan.given(counts, not self._bayesian), block.size)

    def cost(self) -> float:
        return 25 * len(self._units.copies) + 15 * len(self.sample._ends)

    def notes(self) -> list[Note]:
        reasons, labels = [], self.sample._rows.cluster
        if alone := sum(ends[-1] == 1 for _, _, ends in self._strata):
            reasons.append(f"{alone} strata hold one subject or cluster, and add no variance")
        if labels is not None and (count := len(np.unique(labels))) < FEW_CLUSTERS:
            reasons.append(
                f"with {count} clusters these intervals are too short; summarize and compare "
                "allow for that"
            )
        return [Note(Code.FEW_UNITS, reason) for reason in reasons]
