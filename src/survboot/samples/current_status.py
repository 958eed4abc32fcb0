"""Current-status samples."""

from __future__ import annotations

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from survboot._kernels.isotonic import pava, pava_jumps
from survboot._kernels.tabulate import pool_rows
from survboot._lazy import lazy
from survboot._typing import Bools, Floats, Ints
from survboot.samples.base import About, Bounds, OriginLike, Sample, check_tolerance, require
from survboot.samples.bracketed import Brackets, Fit, Maximum, binomial_log_likelihood
from survboot.samples.columns import (
    at_rows,
    counts_column,
    event_column,
    nonnegative_column,
    table_rows,
)
from survboot.samples.origin import Origin
from survboot.samples.table import AtomTable

# A jump that changes no probability, but still makes its time an event time.
_VANISHING_JUMP = 1e-90


class Inspections(Brackets):
    """Current-status observations.

    Each inspection time has a row for its positives and then one for its negatives. A row without
    subjects is left out.
    """

    def __init__(
        self, time: Floats, status: Bools, counts: Ints, about: About, origin: OriginLike
    ) -> None:
        super().__init__(about, origin)
        self.time, self.status, self.counts = time, status, counts
        self._starts = np.flatnonzero(np.append(True, time[1:] > time[:-1]))
        # The distinct times, with the numbers of subjects and of positives at each.
        self.times: Floats = time[self._starts]
        self.totals: Floats = np.add.reduceat(counts, self._starts).astype(np.float64)
        self.positives: Floats = (counts * status)[self._starts].astype(np.float64)
        self.n = int(self.totals.sum())

    def with_counts(self, counts: Ints, origin: OriginLike) -> Self:
        seen = counts > 0
        return type(self)(self.time[seen], self.status[seen], counts[seen], self.about, origin)

    def with_positives(self, positives: Floats) -> Self:
        """The same inspections, with these numbers of positives at each distinct time."""
        counts = np.column_stack([positives, self.totals - positives]).ravel().astype(np.int64)
        time = self.times.repeat(2)
        status = np.tile([True, False], len(self.times))
        seen = counts > 0
        return type(self)(time[seen], status[seen], counts[seen], self.about, None)

    def bounds(self) -> Bounds:
        left = np.where(self.status, -np.inf, self.time)
        right = np.where(self.status, self.time, np.inf)
        return Bounds(left, right, self.counts)

    @property
    def atom_times(self) -> Floats:
        """The distinct times, with the last repeated for the mass that lies beyond it."""
        return np.append(self.times, self.times[-1])

    def fit(self, counts: Floats) -> Fit:
        totals = np.add.reduceat(counts, self._starts, axis=1)
        positives = counts[:, self._starts] * self.status[self._starts]
        jumps = np.zeros((len(counts), len(self.times) + 1))
        for row, positive, total in zip(jumps, positives, totals, strict=True):
            seen = total > 0
            row[np.append(seen, True)] = pava_jumps(positive[None, seen].copy(), total[seen])[0]
        return Fit(self.atom_times, jumps)

    def table_of(self, jumps: Floats) -> AtomTable:
        """The table of an NPMLE with these jumps.

        If mass is left beyond the last inspection, ``undefined="last"`` must put it at that
        inspection. A vanishing jump there makes it the last event time.
        """
        jumps = jumps.copy()
        if jumps[-1] > 0:
            jumps[-2] = max(jumps[-2], _VANISHING_JUMP)
        return AtomTable.of(self, self.atom_times, jumps)

    @lazy
    def blocks(self) -> Floats:
        """The isotonic fit: each block's positives, its total, and the index at which it stops."""
        return pava(self.positives, self.totals)

    @lazy
    def chances(self) -> Floats:
        """The NPMLE's CDF at each of `times`."""
        positives, totals, ends = self.blocks
        sizes = ends.astype(np.intp)
        sizes[1:] -= sizes[:-1].copy()
        chances: Floats = (positives / totals).repeat(sizes)
        return chances

    @lazy
    def _jumps(self) -> Floats:
        return pava_jumps(self.positives[None], self.totals).ravel()

    @lazy
    def own_fit(self) -> Fit:
        return Fit(self.atom_times, self._jumps[None])

    @lazy
    def table(self) -> AtomTable:
        return self.table_of(self._jumps)

    def maximum(self, algorithm: str) -> Maximum:
        positives, totals, _ = self.blocks
        edges = np.concatenate([[0], self.times, [np.inf]])
        log_likelihood = binomial_log_likelihood(positives, totals, positives / totals)
        return Maximum(
            self.table, np.column_stack([edges[:-1], edges[1:]]), self._jumps, log_likelihood
        )


def _positives_and_negatives(status: ArrayLike, tested: ArrayLike, length: int) -> Ints:
    totals = counts_column(tested, length, "tested")
    positives = nonnegative_column("status", status, length)
    faulty = (positives > totals) | (positives != np.floor(positives))
    if faulty.any():
        row = faulty.argmax()
        raise ValueError(
            f"status is {positives[row]:.15g} of {totals[row]} tested {at_rows(faulty)}; give the "
            "whole number of positives, which is at most the number tested"
        )
    return np.append(positives, totals - positives).astype(np.int64)


class CurrentStatus(Sample):
    """Subjects inspected once: all that is known is whether the event had happened by then.

    Parameters
    ----------
    time : array_like
        The inspection times.
    status : array_like
        1 or True if the event had happened by the inspection. With `tested`, the number of
        subjects in whom it had.
    counts : array_like, optional
        How many subjects each row stands for; the same as repeating it.
    tested : array_like, optional
        How many subjects were inspected at each row's time, as a survey's table gives it.
    tie_tolerance : float
        As in `RightCensored`.

    Notes
    -----
    With `tested`, an array that has a column for each input row, such as the weights of
    `evaluate`, has two: first all the rows' positives, then their negatives.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.CurrentStatus([3, 5, 5], [0, 1, 0], counts=[4, 2, 1])
    <CurrentStatus: 7 subjects, 2 with the event, 2 inspection times>
    >>> sb.CurrentStatus([3, 5], [0, 2], tested=[4, 3])
    <CurrentStatus: 7 subjects, 2 with the event, 2 inspection times>
    """

    _data: Inspections

    def __init__(
        self,
        time: ArrayLike,
        status: ArrayLike,
        *,
        counts: ArrayLike | None = None,
        tested: ArrayLike | None = None,
        tie_tolerance: float = 1e-9,
    ) -> None:
        about = About(type(self), check_tolerance(tie_tolerance))
        times = nonnegative_column("time", time)
        row_numbers, length = table_rows(), len(times)
        if tested is None:
            flags = event_column("status", status, length)
            sizes = None if counts is None else counts_column(counts, length)
        elif counts is None:
            sizes = _positives_and_negatives(status, tested, length)
            times, flags = np.tile(times, 2), np.arange(2 * length) < length
            row_numbers = np.tile(np.arange(length) if row_numbers is None else row_numbers, 2)
        else:
            raise ValueError("give counts= or tested=, but not both")
        times, flags, totals, places = pool_rows(
            times, flags, sizes, times.argsort(), about.tolerance
        )
        self._data = Inspections(times, flags, totals, about, Origin(places, sizes, row_numbers))

    @property
    def time(self) -> Floats:
        """Each subject's inspection time, ascending."""
        return self._data.per_subject(self._data.time)

    @property
    def status(self) -> Bools:
        """Whether each subject had had the event."""
        return self._data.per_subject(self._data.status)

    def __repr__(self) -> str:
        return (
            f"<CurrentStatus: {self.n:,} subjects, {int(self._data.positives.sum()):,} with the "
            f"event, {len(self._data.times):,} inspection times>"
        )


def inspections_of(name: str, sample: object) -> Inspections:
    """The observations of the argument `name`, which must be a current-status sample."""
    return require(name, sample, CurrentStatus)._data
