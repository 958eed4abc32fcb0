"""The engine: cut B replicates into blocks, run them, and gather the results."""

import threading
from collections import ChainMap
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, Protocol

import numpy as np

from survboot._typing import Bools, Floats
from survboot.estimators.curves import Curves
from survboot.inference.simulated import Draws
from survboot.resampling.base import JointResampler
from survboot.resampling.seeds import Block
from survboot.resampling.tasks import progress_bar, run_each, usable_cores
from survboot.statistics.base import Occasion, Values
from survboot.statistics.plan import Plan

GROUP = 64  # replicates that the kernels draw together
OCTET = 8  # the fewest that they can draw
BLOCK_NANOSECONDS = 4e6  # long beside Python's cost for a block, short for balance and Ctrl-C
GROUP_NANOSECONDS = 2e8  # a group that would take longer is cut up
BLOCKS_PER_TASK = 32
N_ARRAYS = 6  # the first fields of Draws
BLOCK_VALUES = 2**16  # keeps a block's temporary arrays in cache


def block_size(cost: float, width: int, calls_python: bool = False) -> int:
    """For replicates of this many nanoseconds, which each give `width` numbers."""
    if cost * GROUP > GROUP_NANOSECONDS:
        return OCTET * max(1, int(GROUP_NANOSECONDS / cost) // OCTET)
    if calls_python:
        return GROUP
    return GROUP * max(1, int(min(BLOCK_NANOSECONDS / cost, BLOCK_VALUES / width)) // GROUP)


def _without(values: Values, skipped: Bools) -> Values:
    """With NaN for the resamples that have an empty sample."""
    error = None if values.error is None else np.where(skipped, np.nan, values.error)
    return values._replace(value=np.where(skipped, np.nan, values.value), error=error)


class Inner(Protocol):
    """Finds each replicate's standard error from resamples of its resample."""

    cost: float  # rough nanoseconds for one error

    def errors(self, curves: Sequence[Curves], block: Block) -> tuple[Floats, Floats]: ...


class Job:
    """Everything that fixes the replicates. Neither block size nor workers do."""

    def __init__(
        self,
        plan: Plan,
        resampler: JointResampler,
        key: tuple[int, ...],
        B: int,
        workers: int | None,
        inner: Inner | None = None,
    ) -> None:
        self._plan, self._resampler, self._key = plan, resampler, key
        self._B, self._workers, self._inner = B, workers, inner

    def _run_block(self, errors: bool, size: int, start: int) -> Draws:
        plan, failures = self._plan, dict[int, str]()
        block = Block(self._key, 0, start, min(start + size, self._B))
        curves, n_redrawn, empty = self._resampler.draw(block)
        skipped = None if empty is None else np.logical_or.reduce(empty)
        values = plan.evaluate(curves, Occasion(errors, start, failures, skipped))
        plan.check_length(values)
        if skipped is not None:
            values = _without(values, skipped)
        error, inner_undefined = values.error, None
        if self._inner is not None:
            error, inner_undefined = self._inner.errors(curves, block)
        value, (low, high) = values.value, values.span or (None, None)
        if plan.policy.drops:
            value = np.where(values.undefined, np.nan, value)
        arrays = value, error, values.unfilled, low, high, inner_undefined
        return Draws(*arrays, values.n_undefined, n_redrawn, failures)

    def _run_span(self, errors: bool, size: int, start: int) -> Draws:
        """Many blocks as one task, since an executor is sent the sample with each."""
        stop = min(start + size * BLOCKS_PER_TASK, self._B)
        blocks = [self._run_block(errors, size, first) for first in range(start, stop, size)]
        *arrays, n_undefined, n_redrawn, failures = zip(*blocks, strict=True)
        joined = [None if parts[0] is None else np.hstack(parts) for parts in arrays]
        return Draws._make(
            [
                *joined,
                np.sum(n_undefined, axis=0).tolist(),
                sum(n_redrawn),
                dict(ChainMap(*failures)),
            ]
        )

    def __call__(
        self, errors: bool, executor: Executor | None = None, progress: bool = False
    ) -> Draws:
        plan, B = self._plan, self._B
        beyond_scan = plan.cost + (0 if self._inner is None else self._inner.cost)
        size = block_size(self._resampler.cost() + beyond_scan, plan.width, plan.calls_python)
        if size < GROUP and self._resampler.streams and not (plan.needs_resamples or beyond_scan):
            size = GROUP  # fewer lanes would take as long to draw
        if size >= B and executor is None and not progress:
            return self._run_block(errors, size, 0)

        shape = len(self._plan.components), B
        arrays: dict[int, Floats] = {}  # by their place in Draws
        failures: dict[int, str] = {}
        n_undefined, n_redrawn, lock = np.zeros(shape[0], np.int64), 0, threading.Lock()

        def keep(start: int, block: Draws) -> None:
            nonlocal n_undefined, n_redrawn
            count, parts = block.value.shape[1], list[Any](block[:N_ARRAYS])
            with lock:
                if not arrays:
                    arrays.update(
                        {i: np.empty(shape) for i, p in enumerate(parts) if p is not None}
                    )
                n_undefined += block.n_undefined
                n_redrawn += block.n_redrawn
                failures.update(block.failures)
                advance(count)
            for place, whole in arrays.items():
                whole[:, start : start + count] = parts[place]

        # Python functions hold the interpreter lock, and may not be safe on threads.
        workers = self._workers or (
            1 if plan.calls_python or self._resampler.calls_python else usable_cores()
        )
        compute, step = (
            (self._run_block, size)
            if executor is None
            else (self._run_span, size * BLOCKS_PER_TASK)
        )
        with progress_bar(progress, B, " resamples") as advance:
            run_each(partial(compute, errors, size), range(0, B, step), keep, workers, executor)
        return Draws._make(
            [*map(arrays.get, range(N_ARRAYS)), n_undefined.tolist(), n_redrawn, failures]
        )
