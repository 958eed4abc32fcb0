"""Current-status, left-censored and interval-censored samples."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from survboot._kernels.tabulate import pool_rows, snap_ties
from survboot._typing import Bools, Floats, Ints
from survboot.samples.base import Bounds, Sample, check_tolerance
from survboot.samples.columns import (
    at_row,
    counts_column,
    event_column,
    nonnegative_column,
    upper_end_column,
)
from survboot.samples.notation import parse_marked


class CurrentStatus(Sample):
    """Subjects inspected once: all that is known is whether the event had happened by then.

    Parameters
    ----------
    time : array_like
        The inspection times.
    status : array_like
        1 or True if the event had happened by the inspection.
    counts, tie_tolerance
        As in `RightCensored`.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.CurrentStatus([3, 5, 5], [0, 1, 0], counts=[4, 2, 1])
    <CurrentStatus: 7 subjects, 2 with the event, 2 inspection times>
    """

    def __init__(
        self,
        time: ArrayLike,
        status: ArrayLike,
        *,
        counts: ArrayLike | None = None,
        tie_tolerance: float = 1e-9,
    ) -> None:
        self._tolerance = check_tolerance(tie_tolerance)
        times = nonnegative_column("time", time)
        flags = event_column("status", status, len(times))
        sizes = None if counts is None else counts_column(counts, len(times))
        times, flags, sizes = pool_rows(times, flags, sizes, times.argsort(), self._tolerance)
        starts = np.flatnonzero(np.diff(times, prepend=-1))
        self._times: Floats = times[starts]
        self._totals: Floats = np.add.reduceat(sizes, starts).astype(np.float64)
        self._positives: Floats = np.add.reduceat(sizes * flags, starts).astype(np.float64)
        self._n = int(self._totals.sum())

    def _with_counts(self, totals: Floats, positives: Floats) -> Self:
        sample, seen = object.__new__(type(self)), totals > 0
        sample._tolerance, sample._n = self._tolerance, int(totals.sum())
        sample._times, sample._totals = self._times[seen], totals[seen]
        sample._positives = positives[seen]
        return sample

    @property
    def _counts(self) -> Ints:
        """At each time, those with the event and then those without."""
        return (
            np.column_stack([self._positives, self._totals - self._positives])
            .ravel()
            .astype(np.int64)
        )

    @property
    def time(self) -> Floats:
        """Each subject's inspection time, ascending."""
        return self._per_subject(self._times.repeat(2), self._counts)

    @property
    def status(self) -> Bools:
        """Whether each subject had had the event."""
        return self._per_subject(np.tile([True, False], len(self._times)), self._counts)

    def _bounds(self) -> Bounds:
        time, status = self._times.repeat(2), np.tile([True, False], len(self._times))
        return Bounds(np.where(status, -np.inf, time), np.where(status, time, np.inf), self._counts)

    def __repr__(self) -> str:
        return (
            f"<CurrentStatus: {self.n:,} subjects, {int(self._positives.sum()):,} with the event, "
            f"{len(self._times):,} inspection times>"
        )


class LeftCensored(Sample):
    """Values of which some are known only to lie below a limit.

    Parameters
    ----------
    time : array_like
        The value, or the limit.
    event : array_like
        1 or True for an exact value; 0 or False for one strictly below its limit.
    counts, tie_tolerance
        As in `RightCensored`.
    """

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike,
        *,
        counts: ArrayLike | None = None,
        tie_tolerance: float = 1e-9,
    ) -> None:
        self._tolerance = check_tolerance(tie_tolerance)
        times = nonnegative_column("time", time)
        below = ~event_column("event", event, len(times))
        sizes = None if counts is None else counts_column(counts, len(times))
        # At a tie the censored come first, as their values do.
        self._times, below, self._counts = pool_rows(
            times, below, sizes, times.argsort(), self._tolerance
        )
        self._exact = ~below
        self._n = int(self._counts.sum())

    @classmethod
    def parse(cls, text: str, *, tie_tolerance: float = 1e-9) -> Self:
        """Read values as laboratories print them, with ``<`` before a non-detect's limit.

        Examples
        --------
        >>> import survboot as sb
        >>> sb.LeftCensored.parse("<0.5 <0.5 0.7 1.1")
        <LeftCensored: 4 subjects, 2 exact>
        """
        return cls(*parse_marked(text, "<"), tie_tolerance=tie_tolerance)

    def _with_counts(self, counts: Ints) -> Self:
        sample, seen = object.__new__(type(self)), counts > 0
        sample._tolerance, sample._n = self._tolerance, int(counts.sum())
        sample._times, sample._exact, sample._counts = (
            self._times[seen],
            self._exact[seen],
            counts[seen],
        )
        return sample

    @property
    def time(self) -> Floats:
        """Each subject's value or limit, ascending."""
        return self._per_subject(self._times, self._counts)

    @property
    def event(self) -> Bools:
        """Whether each value is exact."""
        return self._per_subject(self._exact, self._counts)

    def _bounds(self) -> Bounds:
        return Bounds(np.where(self._exact, self._times, -np.inf), self._times, self._counts)

    def __repr__(self) -> str:
        return (
            f"<LeftCensored: {self.n:,} subjects, {int(self._counts[self._exact].sum()):,} exact>"
        )


class IntervalCensored(Sample):
    """Lifetimes known to lie in (left, right].

    Parameters
    ----------
    left, right : array_like
        Equal for an exact time. Use 0 for an unknown left end, and ``inf`` for an unknown right.
    counts, tie_tolerance
        As in `RightCensored`.
    """

    def __init__(
        self,
        left: ArrayLike,
        right: ArrayLike,
        *,
        counts: ArrayLike | None = None,
        tie_tolerance: float = 1e-9,
    ) -> None:
        self._tolerance = check_tolerance(tie_tolerance)
        lefts = nonnegative_column("left", left)
        ends = np.append(lefts, upper_end_column("right", right, len(lefts)))
        low, high = np.split(snap_ties(ends, ends.argsort(), self._tolerance), 2)
        if (low > high).any():
            row = (low > high).argmax()
            raise ValueError(
                f"left ({low[row]}) is above right ({high[row]}) {at_row(row)}; swap them"
            )
        sizes = np.ones(len(low), np.int64) if counts is None else counts_column(counts, len(low))
        order = np.lexsort([high, low])
        order = order[sizes[order] > 0]
        low, high = low[order], high[order]
        starts = np.flatnonzero(np.append(True, (low[1:] != low[:-1]) | (high[1:] != high[:-1])))
        self._left: Floats = low[starts]
        self._right: Floats = high[starts]
        self._counts: Ints = np.add.reduceat(sizes[order], starts)
        self._n = int(self._counts.sum())

    def _with_counts(self, counts: Ints) -> Self:
        sample, seen = object.__new__(type(self)), counts > 0
        sample._tolerance, sample._n = self._tolerance, int(counts.sum())
        sample._left, sample._right, sample._counts = (
            self._left[seen],
            self._right[seen],
            counts[seen],
        )
        return sample

    @property
    def left(self) -> Floats:
        """Each subject's left end, ascending."""
        return self._per_subject(self._left, self._counts)

    @property
    def right(self) -> Floats:
        """Each subject's right end."""
        return self._per_subject(self._right, self._counts)

    def _bounds(self) -> Bounds:
        return Bounds(self._left, self._right, self._counts)

    def __repr__(self) -> str:
        exact = int(self._counts[self._left == self._right].sum())
        return f"<IntervalCensored: {self.n:,} subjects, {exact:,} exact>"
