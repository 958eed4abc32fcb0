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
from survboot.statistics.base import Evaluation, Values
from survboot.statistics.plan import Plan

GROUP = 64  # the number of replicates that the kernels draw together
OCTET = 8  # the fewest replicates that they can draw
# A block should take long enough to hide Python's overhead, and be short enough to balance the
# threads and to answer Ctrl-C.
BLOCK_NANOSECONDS = 4e6
GROUP_NANOSECONDS = 2e8  # a group that would take longer is cut into octets
BLOCK_VALUES = 2**16  # the most values in a block, so that its temporary arrays stay in cache
BLOCKS_PER_TASK = 32  # for an executor
N_ARRAYS = 6  # the number of leading fields of `Draws` that are arrays


def whole_octets(count: int) -> int:
    """Round a number of replicates up to a multiple of `OCTET`."""
    return (count + OCTET - 1) // OCTET * OCTET


def block_size(cost: float, width: int, calls_python: bool = False) -> int:
    """The replicates in a block, if each takes `cost` nanoseconds and gives `width` numbers."""
    if cost * GROUP > GROUP_NANOSECONDS:
        return OCTET * max(1, int(GROUP_NANOSECONDS / cost) // OCTET)
    if calls_python:
        return GROUP
    return GROUP * max(1, int(min(BLOCK_NANOSECONDS / cost, BLOCK_VALUES / width)) // GROUP)


def _with_nan_where(values: Values, skipped: Bools) -> Values:
    """Replace the values and errors of the skipped resamples by NaN."""
    error = None if values.error is None else np.where(skipped, np.nan, values.error)
    return values._replace(value=np.where(skipped, np.nan, values.value), error=error)


class InnerErrors(Protocol):
    """Finds each replicate's standard error from resamples of its resample."""

    cost: float  # rough nanoseconds for one error

    def errors(self, curves: Sequence[Curves], block: Block) -> tuple[Floats, Floats]: ...


class Job:
    """A simulation that can be run again. Its replicates do not depend on blocks or workers."""

    def __init__(
        self,
        plan: Plan,
        resampler: JointResampler,
        key: tuple[int, ...],
        B: int,
        workers: int | None,
        inner: InnerErrors | None = None,
    ) -> None:
        self._plan, self._resampler, self._key = plan, resampler, key
        self._B, self._workers, self._inner = B, workers, inner

    def _run_block(self, errors: bool, size: int, start: int) -> Draws:
        plan, failures = self._plan, dict[int, str]()
        block = Block(self._key, 0, start, min(start + size, self._B))
        curves, n_redrawn, empty = self._resampler.draw(block)
        skipped = None if empty is None else np.logical_or.reduce(empty)
        values = plan.evaluate(curves, Evaluation(errors, start, failures, skipped))
        plan.check_length(values)
        if skipped is not None:
            values = _with_nan_where(values, skipped)
        error, inner_undefined = values.error, None
        if self._inner is not None:
            error, inner_undefined = self._inner.errors(curves, block)
        value, (low, high) = values.value, values.span or (None, None)
        if plan.policy.drops:
            value = np.where(values.undefined, np.nan, value)
        arrays = value, error, values.unfilled, low, high, inner_undefined
        return Draws(*arrays, values.n_undefined, n_redrawn, failures)

    def _run_blocks(self, errors: bool, size: int, start: int) -> Draws:
        """Run many blocks as one task, since every task sends the samples to the executor."""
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
        """Compute all B replicates, and with `errors` their Greenwood standard errors."""
        plan, B = self._plan, self._B
        extra_cost = plan.cost + (0 if self._inner is None else self._inner.cost)  # after the scan
        size = block_size(self._resampler.cost() + extra_cost, plan.width, plan.calls_python)
        if size < GROUP and self._resampler.streams and not (plan.needs_resamples or extra_cost):
            # Part of a group takes as long to draw as all of it, and this scan answers Ctrl-C by
            # itself, so smaller blocks would only be slower.
            size = GROUP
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
                if not arrays:  # The first block shows which of the optional arrays there are.
                    for place, part in enumerate(parts):
                        if part is not None:
                            arrays[place] = np.empty(shape)
                n_undefined += block.n_undefined
                n_redrawn += block.n_redrawn
                failures.update(block.failures)
                advance(count)
            for place, whole in arrays.items():
                whole[:, start : start + count] = parts[place]

        # Python functions hold the interpreter lock, and may not be safe on threads.
        calls_python = plan.calls_python or self._resampler.calls_python
        workers = self._workers or (1 if calls_python else usable_cores())
        if executor is None:
            compute, step = self._run_block, size
        else:
            compute, step = self._run_blocks, size * BLOCKS_PER_TASK
        with progress_bar(progress, B, " resamples") as advance:
            run_each(partial(compute, errors, size), range(0, B, step), keep, workers, executor)
        return Draws._make(
            [*map(arrays.get, range(N_ARRAYS)), n_undefined.tolist(), n_redrawn, failures]
        )
