"""The engine: cut B replicates into blocks, run them, and gather the results."""

import threading
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from survboot._typing import Floats
from survboot.estimators.curves import Curves
from survboot.inference.simulated import Draws
from survboot.resampling.base import Resampler
from survboot.resampling.redraw import CurvesWithEvents
from survboot.resampling.seeds import Block
from survboot.resampling.tasks import progress_bar, run_each, usable_cores
from survboot.statistics.base import Plan

GROUP = 64  # replicates that the kernels draw together
OCTET = 8  # the fewest that they can draw
BLOCK_NANOSECONDS = 4e6  # long beside Python's cost for a block, short for balance and Ctrl-C
GROUP_NANOSECONDS = 2e8  # a group that would take longer is cut up
BLOCKS_PER_TASK = 32
BLOCK_VALUES = 2**16  # keeps a block's temporary arrays in cache


class Job:
    """Everything that fixes the replicates. Neither block size nor workers do."""

    def __init__(
        self,
        plan: Plan,
        resamplers: Sequence[Resampler],
        key: tuple[int, ...],
        B: int,
        workers: int | None,
    ) -> None:
        self._plan = plan
        self._resamplers = resamplers
        self._key = key
        self._B = B
        self._workers = workers

    def _block_size(self) -> int:
        cost = sum(resampler.cost() for resampler in self._resamplers)
        if cost * GROUP > GROUP_NANOSECONDS:
            return OCTET * max(1, int(GROUP_NANOSECONDS / cost) // OCTET)
        if self._plan.statistic._calls_python:
            return GROUP
        size = min(BLOCK_NANOSECONDS / cost, BLOCK_VALUES / len(self._plan.components))
        return GROUP * max(1, int(size) // GROUP)

    def _run_block(self, errors: bool, size: int, start: int) -> Draws:
        plan, stop = self._plan, min(start + size, self._B)
        curves: list[Curves] = []
        n_redrawn = 0
        for index, resampler in enumerate(self._resamplers):
            block = Block(self._key, index, start, stop)
            if plan.tail == "inf" or resampler.always_has_event:
                curves.append(resampler.curves(block))
            else:
                curves.append(with_events := CurvesWithEvents(resampler, block))
                n_redrawn += with_events.n_redrawn
        values = plan.evaluate(curves, errors)
        if len(values.value) != len(plan.components):
            raise ValueError(
                f"the statistic {plan.statistic!r} must return equally many values each time"
            )
        value, (low, high) = values.value, values.span or (None, None)
        if plan.tail == "drop":
            value = np.where(values.undefined, np.nan, value)
        return Draws(value, values.error, values.unfilled, low, high, values.n_undefined, n_redrawn)

    def _run_span(self, errors: bool, size: int, start: int) -> Draws:
        """Many blocks as one task, since an executor is sent the sample with each."""
        stop = min(start + size * BLOCKS_PER_TASK, self._B)
        blocks = [self._run_block(errors, size, first) for first in range(start, stop, size)]
        *arrays, n_undefined, n_redrawn = zip(*blocks, strict=True)
        joined = [None if parts[0] is None else np.hstack(parts) for parts in arrays]
        return Draws._make([*joined, np.sum(n_undefined, axis=0).tolist(), sum(n_redrawn)])

    def __call__(
        self, errors: bool, executor: Executor | None = None, progress: bool = False
    ) -> Draws:
        B, size = self._B, self._block_size()
        if size >= B and executor is None and not progress:
            return self._run_block(errors, size, 0)

        shape = len(self._plan.components), B
        arrays: dict[int, Floats] = {}  # by their place in Draws
        n_undefined, n_redrawn, lock = np.zeros(shape[0], np.int64), 0, threading.Lock()

        def keep(start: int, block: Draws) -> None:
            nonlocal n_undefined, n_redrawn
            count, parts = block.value.shape[1], block[:-2]
            with lock:
                if not arrays:
                    arrays.update(
                        {i: np.empty(shape) for i, p in enumerate(parts) if p is not None}
                    )
                n_undefined += block.n_undefined
                n_redrawn += block.n_redrawn
                advance(count)
            for place, whole in arrays.items():
                whole[:, start : start + count] = parts[place]

        # Python functions hold the interpreter lock, and may not be safe on threads.
        workers = self._workers or (1 if self._plan.statistic._calls_python else usable_cores())
        compute, step = (
            (self._run_block, size)
            if executor is None
            else (self._run_span, size * BLOCKS_PER_TASK)
        )
        with progress_bar(progress, B, " resamples") as advance:
            run_each(partial(compute, errors, size), range(0, B, step), keep, workers, executor)
        return Draws._make([*map(arrays.get, range(5)), n_undefined.tolist(), n_redrawn])
