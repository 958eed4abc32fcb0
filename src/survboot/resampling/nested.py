"""The standard error of each replicate from a bootstrap of its own resample.

These are the errors of the bootstrap-t (Efron and Tibshirani, 1993).
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from survboot._interrupts import check_cancelled
from survboot._kernels.replicates import summarise
from survboot._kernels.tabulate import drawn_rows
from survboot._typing import Bools, Floats
from survboot.estimators.curves import Curves
from survboot.resampling.base import JointResampler, Scheme
from survboot.resampling.batch_curves import BatchCurves, Stacked
from survboot.resampling.efron import Efron
from survboot.resampling.engine import (
    BLOCK_NANOSECONDS,
    BLOCK_VALUES,
    GROUP_NANOSECONDS,
    block_size,
    whole_octets,
)
from survboot.resampling.seeds import Block
from survboot.samples.base import Observations
from survboot.samples.table import EventTable
from survboot.statistics.base import Evaluation, Statistic, Values
from survboot.statistics.composite import explain
from survboot.statistics.plan import Plan

# Two whole groups of the kernel. A standard error from so many resamples errs by about 6%.
DEFAULT_INNER_B = 128
MAX_INNER_B = 100_000

# The inner resamples of resample i have the substream INNER_STREAM + i * STREAM_STEP, plus the
# sample's position. No outer resample has one of these.
INNER_STREAM = 1 << 62
STREAM_STEP = 1 << 32


def check_nestable(scheme: Scheme, statistic: Statistic, data: Sequence[Observations]) -> None:
    """Refuse a resample that cannot be resampled in the way that the data were."""
    if any(each.table.is_fit for each in data):
        raise ValueError(
            "studentize='nested' is for right-censored samples and competing risks; leave it out, "
            "and use method='percentile', whose limits span all that the data allow"
        )
    if statistic._needs_subjects:
        raise ValueError(
            f"studentize='nested' does not take {statistic!r}, whose model may not suit a resample "
            "taken as a sample; leave it out, and use method='percentile' or 'bca'"
        )
    if scheme != Efron():
        raise ValueError(
            "studentize='nested' draws each sample's subjects again from each resample, so it "
            f"needs scheme='efron'; with {scheme!r} leave it out, and use method='percentile'"
        )
    if any(each.table.cluster is not None for each in data):
        raise ValueError(
            "studentize='nested' does not take clusters, since a resample does not keep them "
            "apart; leave it out, and use method='t', 'percentile' or 'bca'"
        )


def _counts(curves: Curves) -> Floats:
    weighing = curves.weighing()
    assert weighing is not None  # Efron's resamples lie on the rows of their sample
    return weighing.masses


def _stacked(table: EventTable, counts: Floats) -> Stacked:
    """The resamples that have these counts, each without the rows that it did not draw."""
    rows, drawn, stops, _ = drawn_rows(counts)
    offsets = np.array([0, *stops])
    ends = drawn.cumsum() - (table.n * np.arange(len(counts))).repeat(np.diff(offsets))
    return Stacked(table.time.take(rows), table.event.take(rows), ends, table.tolerance, offsets)


def _resamples_with_strata(table: EventTable, curves: Curves) -> Iterator[Observations]:
    if table.stratum is None:
        yield from curves.resamples()
        return
    for resample, counts in zip(curves.resamples(), _counts(curves), strict=True):
        rows = resample.table.rows._replace(stratum=table.stratum[counts > 0])
        yield table.with_rows(rows, partial(getattr, resample, "origin"))


class InnerBootstrap:
    """Efron's bootstrap of each resample, with `size` inner resamples."""

    def __init__(self, plan: Plan, resampler: JointResampler, size: int) -> None:
        self._plan, self._size = plan, size
        self._padded = whole_octets(size)
        self._replicate_cost = resampler.cost() + plan.cost
        self.cost = size * self._replicate_cost
        # The batch kernel takes only times and statuses. Both routes draw the same resamples.
        self._is_batched = (
            all(table.is_plain and table.cause is None for table in plan.tables)
            and not (plan.needs_resamples or plan.calls_python)
            and self.cost < GROUP_NANOSECONDS
        )

    def errors(self, curves: Sequence[Curves], block: Block) -> tuple[Floats, Floats]:
        """Each replicate's standard error, and how many of its inner replicates had no value."""
        route = self._in_batches if self._is_batched else self._one_by_one
        errors, n_undefined = [], []
        for values, undefined in route(curves, block):
            check_cancelled()
            errors.append(self._standard_errors(values, undefined))
            n_undefined.append(undefined.sum(axis=-1, dtype=np.float64))
        return np.hstack(errors), np.hstack(n_undefined)

    def _standard_errors(self, values: Floats, undefined: Bools) -> Floats:
        """The standard deviations along the last axis of (components, resamples, inner resamples).

        Under ``undefined="inf"`` one that is not known is infinite. Under the other policies it
        is taken from the finite values, if there are two or more.
        """
        policy = self._plan.policy
        if policy.drops:
            values = np.where(undefined, np.nan, values)
        rows = np.ascontiguousarray(values).reshape(-1, self._size)
        errors: Floats = summarise(rows, None, 0, 0)[1]
        if not policy.keeps:
            for index in np.flatnonzero(~np.isfinite(errors)):
                kept = rows[index][np.isfinite(rows[index])]
                if len(kept) > 1:
                    errors[index] = summarise(kept[None], None, 0, 0)[1, 0]
        errors[np.isnan(errors)] = np.inf
        return errors.reshape(values.shape[:2])

    def _in_batches(self, curves: Sequence[Curves], block: Block) -> Iterator[tuple[Floats, Bools]]:
        """One call of the kernel serves the inner resamples of many resamples."""
        plan, counts = self._plan, list(map(_counts, curves))
        most = min(BLOCK_NANOSECONDS / self.cost, BLOCK_VALUES / (plan.width * self._padded))
        step = max(1, int(most))
        for first in range(0, block.size, step):
            stream = INNER_STREAM + (block.start + first) * STREAM_STEP
            inner = [
                BatchCurves(
                    _stacked(table, counts[index][first : first + step]),
                    self._padded,
                    block.key,
                    (stream + index, STREAM_STEP),
                )
                for index, table in enumerate(plan.tables)
            ]
            values, shape = plan.evaluate(inner), (len(plan.components), -1, self._padded)
            yield (
                values.value.reshape(shape)[..., : self._size],
                values.undefined.reshape(shape)[..., : self._size],
            )

    def _one_by_one(self, curves: Sequence[Curves], block: Block) -> Iterator[tuple[Floats, Bools]]:
        """Each resample becomes a sample of its own, with its weights, entries and strata."""
        plan = self._plan
        step = block_size(self._replicate_cost, plan.width, plan.calls_python)
        resamples = zip(*map(_resamples_with_strata, plan.tables, curves), strict=True)
        for number, data in enumerate(resamples, block.start):
            resampler = Efron()._prepare(plan.for_inner_resampling(data))
            stream, parts = INNER_STREAM + number * STREAM_STEP, []
            for start in range(0, self._size, step):
                inner = Block(block.key, stream, start, min(start + step, self._size))
                parts.append(self._evaluate(resampler.draw(inner).curves, start, number))
            yield (
                np.hstack([part.value for part in parts])[:, None],
                np.hstack([part.undefined for part in parts])[:, None],
            )

    def _evaluate(self, curves: Sequence[Curves], start: int, number: int) -> Values:
        check_cancelled()
        plan = self._plan
        try:
            values = plan.evaluate(curves, Evaluation(first=start))
        except Exception as error:
            explain(error, f"that is among the inner resamples of resample {number}")
            raise
        plan.check_length(values)
        return values
