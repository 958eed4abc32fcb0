"""Efron's and the Bayesian bootstrap within strata, or by cluster."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._kernels.scan import Masses
from survboot._notes import Code, Note, remark
from survboot._thresholds import FEW_CLUSTERS
from survboot._typing import Ints
from survboot.estimators.curves import Curves, ProductLimitCurves
from survboot.resampling.base import Drawn, Resampler, Separately
from survboot.resampling.input_rows import Places, counts_on_inputs, masses_on_inputs
from survboot.resampling.seeds import Block
from survboot.samples.table import EventTable
from survboot.samples.units import Units
from survboot.statistics.plan import Plan

SAMPLE_BITS = 2**32 - 1  # the mask for the bits of a substream that hold the sample's position

CLUSTERS_CROSS_STRATA = remark(
    "some clusters have subjects in several strata, so whole clusters are resampled and the sizes "
    "of the strata vary; a stratified hazard ratio still compares subjects within their strata"
)


class Strata:
    """The strata that hold the `chosen` units. A unit is a subject or a cluster.

    Each stratum has its own random stream. With `draws_counts` its units get multinomial counts,
    and otherwise Dirichlet weights.
    """

    def __init__(self, units: Units, chosen: Ints, draws_counts: bool) -> None:
        self.draws_counts, self._numbers = draws_counts, np.unique(units.stratum[chosen])
        # The units of these strata, sorted by stratum, and where each stratum starts among them.
        members = np.flatnonzero(np.isin(units.stratum, self._numbers))
        members = members[units.stratum[members].argsort(kind="stable")]
        self._starts = np.append(units.stratum[members].searchsorted(self._numbers), len(members))
        before = np.append(0, units.copies[members].cumsum())
        self.sizes, self.n_units = np.diff(before[self._starts]), len(members)
        # The running count of the units' copies, which begins afresh in each stratum.
        self._ends = before[1:] - before[self._starts[:-1]].repeat(np.diff(self._starts))
        self.place_of_unit = np.full(len(units.copies), -1)
        self.place_of_unit[members] = np.arange(len(members))

    def draw(self, block: Block) -> Masses:
        """The count or weight of each unit in each resample, from streams that samples share."""
        shared = block._replace(substream=block.substream & ~SAMPLE_BITS)
        return scan.stratified(self._ends, self._starts, self._numbers, self.draws_counts, *shared)

    def cost(self) -> float:
        draws = min(self.sizes.sum(), 2000 * self.n_units)
        if self.draws_counts:
            return float(8 * len(self.sizes) + draws / 3)
        return float(8 * self.n_units + draws)


def notes_on_units(strata: Strata, clusters: int | None, ignores_strata: bool) -> list[Note]:
    reasons = []
    if alone := int((strata.sizes == 1).sum()):
        reasons.append(f"{alone} strata hold one subject or cluster, and add no variance")
    if clusters is not None and clusters < FEW_CLUSTERS:
        reasons.append(
            f"with {clusters} clusters these intervals are too short; summarize and compare "
            "allow for that"
        )
    notes = [Note(Code.FEW_UNITS, reason) for reason in reasons]
    if ignores_strata:
        notes.append(CLUSTERS_CROSS_STRATA)
    return notes


class Grouped(Resampler):
    """Resamples one sample by stratum or by cluster. It is sample `index` of `units`."""

    def __init__(
        self,
        table: EventTable,
        units: Units,
        index: int,
        draws_counts: bool,
        keeps_size: bool = True,
    ) -> None:
        super().__init__(table)
        self.unit_of_row, multiplicity = units.of_row[index], units.multiplicity[index]
        self._multiplicity = multiplicity.astype(np.float64) if multiplicity.max() > 1 else None
        # The size of every resample, or 0 if it varies.
        self._total = table.n if keeps_size and table.cluster is None else 0
        self._ignores_strata = units.crossed and table.cluster is not None
        self._strata = Strata(units, self.unit_of_row, draws_counts)
        self.draws_counts, self._places = draws_counts, self.places_among(self._strata)

    def places_among(self, strata: Strata) -> Places:
        is_clustered = self.table.cluster is not None
        return Places(strata.place_of_unit[self.unit_of_row], strata.n_units, is_clustered)

    def curves(self, block: Block) -> Curves:
        return self.curves_of(self._strata.draw(block), self._places, block)

    def curves_of(self, drawn: Masses, places: Places, block: Block) -> ProductLimitCurves:
        masses = drawn.on_rows(places.unit_of_row, self._multiplicity, self._total)
        on_inputs = counts_on_inputs if self.draws_counts else masses_on_inputs
        split = partial(on_inputs, self.table, masses, block, places)
        return ProductLimitCurves(self.table, masses, block.size, split, self.draws_counts)

    def cost(self) -> float:
        return 20 + self._strata.cost() + 2 * len(self.unit_of_row)

    def notes(self) -> list[Note]:
        labels = self.table.cluster
        clusters = None if labels is None else len(np.unique(labels))
        return notes_on_units(self._strata, clusters, self._ignores_strata)


class SharedClusters(Separately):
    """Samples that have clusters in common, which are drawn once for all of them."""

    def __init__(self, plan: Plan, parts: Sequence[Resampler]) -> None:
        if not plan.policy.keeps:
            raise ValueError(
                f"undefined={plan.policy.name!r} redraws one sample at a time, which would split "
                "the clusters that the samples share; leave undefined='inf'"
            )
        super().__init__(parts, plan.policy)
        grouped = {i: part for i, part in enumerate(parts) if isinstance(part, Grouped)}
        units = np.concatenate([part.unit_of_row for part in grouped.values()])
        draws_counts = all(part.draws_counts for part in grouped.values())
        self._strata = Strata(plan.units, units, draws_counts)
        self._places = {i: part.places_among(self._strata) for i, part in grouped.items()}

    def draw(self, block: Block) -> Drawn:
        drawn, curves = self._strata.draw(block), list[Curves]()
        for index, part in enumerate(self.parts):
            sample_block = block._replace(substream=index)
            if isinstance(part, Grouped):
                curves.append(part.curves_of(drawn, self._places[index], sample_block))
            else:
                curves.append(part.curves(sample_block))
        return Drawn(curves)
