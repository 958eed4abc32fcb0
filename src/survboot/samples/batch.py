"""Many small right-censored samples in a few arrays."""

import numpy as np
from numpy.typing import ArrayLike

from survboot._kernels.tabulate import pool_batch
from survboot._typing import Floats, Ints
from survboot.samples.base import check_tolerance
from survboot.samples.columns import counts_column, event_column, nonnegative_column


class Batch:
    """Right-censored samples for `bootstrap_batch`.

    Parameters
    ----------
    time, event : array_like
        2-D, with a sample in each row; or with `sizes`, 1-D and one sample after another. A 1-D
        `event` serves every row of a 2-D `time`. Errors count rows through the whole array.
    sizes : array_like, optional
        The number of subjects in each sample.
    tie_tolerance : float
        As in `RightCensored`.
    """

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike,
        *,
        sizes: ArrayLike | None = None,
        tie_tolerance: float = 1e-9,
    ) -> None:
        if sizes is None:
            table, flags = np.asanyarray(time), np.asanyarray(event)
            if table.ndim != 2 or flags.shape not in (table.shape, table.shape[1:]):
                raise ValueError(
                    "without sizes=, time and event must be 2-D with a sample in each row; "
                    f"got shapes {table.shape} and {flags.shape}"
                )
            sizes, time = np.full(len(table), table.shape[1]), table.ravel()
            event = (
                flags.ravel()
                if flags.ndim == 2
                else flags[np.arange(table.size) % max(len(flags), 1)]
            )
        times = nonnegative_column("time", time)
        self._sizes = counts_column(sizes, None, "sizes")
        if self._sizes.sum() != len(times) or not self._sizes.all():
            raise ValueError(
                f"sizes must be at least 1 each, and add up to the {len(times):,} times"
            )
        self._tolerance = check_tolerance(tie_tolerance)
        order = np.lexsort([times, np.arange(len(self._sizes)).repeat(self._sizes)])
        flags = event_column("event", event, len(times))
        self._time, self._event, self._ends, self._offsets = pool_batch(
            times, flags, order, self._sizes, self._tolerance
        )

    @property
    def sizes(self) -> Ints:
        """The number of subjects in each sample."""
        return self._sizes.copy()

    @property
    def _follow_up(self) -> Floats:
        last = self._offsets[1:] - 1
        return np.where(self._event[last], np.inf, self._time[last])

    def __len__(self) -> int:
        return len(self._sizes)

    def __repr__(self) -> str:
        return f"<Batch: {len(self):,} samples, {self._sizes.sum():,} subjects>"
