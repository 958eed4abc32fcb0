"""Many small right-censored samples in a few arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from survboot._floats import as_array
from survboot._kernels.tabulate import pool_batch
from survboot._typing import Bools, Floats, Ints
from survboot.samples.base import check_tolerance
from survboot.samples.columns import counts_column, event_column, nonnegative_column


class Tables(NamedTuple):
    """The distinct rows of all the samples, concatenated."""

    time: Floats
    event: Bools
    ends: Ints  # the running count of subjects within each sample
    offsets: Ints  # each sample's first row, and then the number of rows
    sizes: Ints
    tolerance: float

    @property
    def follow_up(self) -> Floats:
        """The time up to which each sample's curve is known; inf if it ends with an event."""
        last = self.offsets[1:] - 1
        return np.where(self.event[last], np.inf, self.time[last])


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

    Examples
    --------
    >>> import survboot as sb
    >>> sb.Batch([[3, 5, 8], [2, 4, 9]], [[1, 0, 1], [1, 1, 0]])
    <Batch: 2 samples, 6 subjects>
    >>> sb.Batch([3, 5, 8, 2, 4], [1, 0, 1, 1, 1], sizes=[3, 2]).sizes
    array([3, 2])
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
            table = time if isinstance(time, np.ma.MaskedArray) else as_array(time)
            flags = np.asanyarray(event)
            if table.ndim != 2 or flags.shape not in (table.shape, table.shape[1:]):
                raise ValueError(
                    "without sizes=, time and event must be 2-D with a sample in each row; "
                    f"got shapes {table.shape} and {flags.shape}"
                )
            sizes, time = np.full(len(table), table.shape[1]), table.ravel()
            if flags.ndim == 2:
                event = flags.ravel()
            else:  # Every sample gets a copy of the one row of events.
                event = flags[np.arange(table.size) % max(len(flags), 1)]
        times = nonnegative_column("time", time)
        lengths = counts_column(sizes, None, "sizes")
        if lengths.sum() != len(times) or not lengths.all():
            raise ValueError(
                f"sizes must be at least 1 each, and add up to the {len(times):,} times"
            )
        tolerance = check_tolerance(tie_tolerance)
        order = np.lexsort([times, np.arange(len(lengths)).repeat(lengths)])
        flags = event_column("event", event, len(times))
        self._data = Tables(
            *pool_batch(times, flags, order, lengths, tolerance), lengths, tolerance
        )

    @property
    def sizes(self) -> Ints:
        """The number of subjects in each sample."""
        return self._data.sizes.copy()

    def __len__(self) -> int:
        return len(self._data.sizes)

    def __repr__(self) -> str:
        return f"<Batch: {len(self):,} samples, {self._data.sizes.sum():,} subjects>"


def all_tables_of(data: object) -> list[Tables]:
    """The tables of each batch in the argument `data`, which may be one or several."""
    batches: list[Any] = list(data) if isinstance(data, Sequence) else [data]
    if not all(isinstance(b, Batch) for b in batches) or len({len(b) for b in batches}) != 1:
        raise TypeError("data must be a Batch, or a tuple of Batches with equally many samples")
    return [batch._data for batch in batches]
