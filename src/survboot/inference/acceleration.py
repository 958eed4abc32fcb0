"""The acceleration of BCa intervals (Efron, 1987).

It is sum(U^3) / (6 sum(U^2)^1.5), where U is the influence of each subject or cluster.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from survboot._lazy import lazy
from survboot._typing import Floats, Ints
from survboot._warnings import UndefinedWarning, warn
from survboot.estimators.curves import Curves, curves_from_counts, own_shares
from survboot.estimators.influence import Influence
from survboot.laws.base import unit_of
from survboot.laws.replicates import tie_margin
from survboot.samples.table import EventTable
from survboot.samples.units import pooled_units, resampling_units
from survboot.statistics.plan import Plan

# Up to this many rows the jackknife takes only a few vector scans, and differs visibly from the
# infinitesimal jackknife.
MAX_JACKKNIFE_ROWS = 512
# A model with covariates is refitted without each row in turn. At this limit that takes about as
# many fits as the default B.
MAX_REFITTED_ROWS = 10_000
MAX_BLOCK_ROWS = 512  # the leave-one-out samples that are evaluated together
MAX_BLOCK_VALUES = 2**20  # the counts that they may hold

# Takes each sample's counts, shape (resamples, input rows), and gives each sample's curves.
Reweigh: TypeAlias = Callable[[Sequence[Ints]], list[Curves]]


def _own_counts(table: EventTable) -> Floats:
    return table.counts.astype(np.float64)[None]


def _on_input_rows(table: EventTable, counts: Floats) -> Ints:
    """Move counts from the rows of an unpooled table to the input rows."""
    # An input row without subjects has row -1, so it reads the column of zeros that is added.
    padded = np.append(counts, np.zeros((len(counts), 1)), axis=1)
    return padded[:, table.origin.row].astype(np.int64)


def _jackknife_changes(centre: float, left_out: Floats) -> Floats:
    """`centre` less each leave-one-out value, or 0 where they differ by rounding alone."""
    changes = centre - left_out
    return np.where(abs(changes) <= tie_margin(centre, left_out), 0, changes)


def _tells_ties_apart(plan: Plan) -> bool:
    """Whether a function asks which subjects a resample holds, so that tied ones may differ."""
    asked = []

    def split(table: EventTable) -> Ints:
        asked.append(table)
        return own_shares(table)

    if plan.calls_python:
        plan.evaluate(
            [curves_from_counts(t, _own_counts(t), partial(split, t)) for t in plan.tables]
        )
    return bool(asked)


class Acceleration:
    """Called with a component's number, it gives that component's acceleration.

    Small samples use the jackknife, as SciPy does, and large ones the O(n) infinitesimal
    jackknife. Either is the fallback where the other has no finite answer.
    """

    def __init__(self, plan: Plan, reweigh: Reweigh | None = None, pooled: bool = False) -> None:
        self._plan, self._reweigh, self._pooled = plan, reweigh, pooled
        needs_subjects = reweigh is not None or plan.statistic._needs_subjects
        self._by_subject = needs_subjects or _tells_ties_apart(plan)
        self._tables = [table.unpooled if self._by_subject else table for table in plan.tables]

    def _curves(self, counts: list[Floats]) -> Sequence[Curves]:
        """The curves under these counts. A sample with one row of counts keeps it throughout."""
        pairs = list(zip(self._tables, counts, strict=True))
        if self._reweigh is not None:
            size = max(map(len, counts))
            return self._reweigh(
                [_on_input_rows(table, own).repeat(size // len(own), 0) for table, own in pairs]
            )
        curves: list[Curves] = []
        for table, own in pairs:
            split = partial(_on_input_rows, table, own) if self._by_subject else None
            curves.append(curves_from_counts(table, own, split))
        return curves

    def _leave_one_out(self, which: int) -> Floats:
        """The statistic without one subject of each row of a sample, shape (components, rows)."""
        counts = list(map(_own_counts, self._tables))
        whole, rows, values = counts[which], len(self._tables[which].time), []
        width = max(rows, self._plan.width) if self._plan.statistic._needs_subjects else rows
        block = max(1, min(MAX_BLOCK_ROWS, MAX_BLOCK_VALUES // width))
        for start in range(0, rows, block):
            size = min(block, rows - start)
            counts[which] = whole - np.eye(size, rows, start)
            value = self._plan.evaluate(self._curves(counts)).value
            values.append(np.broadcast_to(value, (len(value), size)))
        return np.concatenate(values, axis=1)

    @lazy
    def _left_out(self) -> list[Floats | None]:
        return [
            self._leave_one_out(i) if table.n > 1 else None for i, table in enumerate(self._tables)
        ]

    def _jackknife(self, component: int) -> list[Floats] | None:
        if self._pooled:
            return self._pooled_jackknife(component)
        influences = []
        for table, values in zip(self._tables, self._left_out, strict=True):
            row = np.zeros(1) if values is None else values[component]
            # The mean is taken about the first value, so that it is exact if all are equal.
            centre = row[0] + (table.counts / table.n) @ (row - row[0])
            influences.append(_jackknife_changes(centre, row) * (1 - 1 / table.n))
        return influences

    def _pooled_jackknife(self, component: int) -> list[Floats] | None:
        """The subjects are one sample, so all are measured from one centre and on one scale."""
        rows = [values[component] for values in self._left_out if values is not None]
        if len(rows) < len(self._tables):
            return None  # Leaving out a sample's only subject leaves no value.
        return [_jackknife_changes(rows[0][0], row) for row in rows]

    @lazy
    def _influences(self) -> list[Influence]:
        return list(map(Influence, self._tables))

    def _infinitesimal(self, component: int) -> list[Floats] | None:
        return None if self._reweigh else self._plan.parts[component]._influence(self._influences)

    def __call__(self, component: int) -> float:
        routes = [self._jackknife, self._infinitesimal]
        if max(len(table.time) for table in self._tables) > MAX_JACKKNIFE_ROWS:
            routes.reverse()
        for route in routes:
            with np.errstate(all="ignore"):
                influences = route(component)
            if influences is None:
                continue
            influence = np.concatenate(influences)
            if not np.isfinite(influence).all():
                continue
            counts = np.concatenate([table.counts for table in self._tables])
            if self._pooled or self._plan.is_grouped:
                units = (pooled_units if self._pooled else resampling_units)(self._tables)
                counts, influence = units.copies, units.influence(influences)
            influence = influence / unit_of(influence)
            squares = counts @ influence**2
            return float(counts @ influence**3 / (6 * squares**1.5)) if squares else 0.0
        warn(
            f"{self._plan.components[component].label} has no finite value when some subject is "
            "left out, so its BCa interval corrects for bias only",
            UndefinedWarning,
        )
        return 0.0
