"""Interval-censored samples."""

from __future__ import annotations

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from survboot._kernels.tabulate import snap_ties
from survboot._kernels.turnbull import turnbull
from survboot._lazy import lazy
from survboot._typing import Bools, Floats, Ints
from survboot._warnings import SurvbootWarning, warn
from survboot.samples.base import About, Bounds, OriginLike, check_tolerance
from survboot.samples.bracketed import (
    Brackets,
    Earliest,
    Fit,
    Maximum,
    Refittable,
)
from survboot.samples.columns import (
    at_rows,
    counts_column,
    nonnegative_column,
    table_rows,
    upper_end_column,
)
from survboot.samples.origin import Origin
from survboot.samples.rows import pool_by

MAX_TURNBULL_ROUNDS = 100_000
# The kinds of end, in the order in which they are sorted when they fall at the same time.
N_KINDS = 3
EXACT_LEFT, RIGHT, OPEN_LEFT = range(N_KINDS)


class Ends(NamedTuple):
    """The distinct ends of all intervals in order, and each row's two places among them."""

    times: Floats
    kinds: Ints
    low: Ints
    high: Ints


class Intervals(Brackets):
    """Interval-censored observations, whose NPMLE is Turnbull's estimate."""

    fit_nanoseconds = 1000
    resampling_caveat = (
        "this scheme is not consistent for Turnbull's estimate unless many times are exact or the "
        "visits lie on a fixed grid"
    )

    def __init__(
        self, left: Floats, right: Floats, counts: Ints, about: About, origin: OriginLike
    ) -> None:
        super().__init__(about, origin)
        self.left, self.right, self.counts, self.n = left, right, counts, int(counts.sum())

    def with_counts(self, counts: Ints, origin: OriginLike) -> Self:
        seen = counts > 0
        return type(self)(self.left[seen], self.right[seen], counts[seen], self.about, origin)

    def bounds(self) -> Bounds:
        return Bounds(self.left, self.right, self.counts)

    @property
    def is_between_visits(self) -> Bools:
        """Whether each row is an event whose time is not exact."""
        return (self.left < self.right) & (self.right < np.inf)

    @lazy
    def ends(self) -> Ends:
        times, places = np.unique(np.append(self.left, self.right), return_inverse=True)
        left_kinds = np.where(self.left == self.right, EXACT_LEFT, OPEN_LEFT)
        kinds = np.append(left_kinds, np.full(len(left_kinds), RIGHT))
        # One integer key sorts the ends by time, and then by kind.
        keys, ranks = np.unique(N_KINDS * places + kinds, return_inverse=True)
        low, high = np.split(ranks.astype(np.int64), 2)
        return Ends(times[keys // N_KINDS], keys % N_KINDS, low, high)

    @lazy
    def _columns(self) -> Ints:
        """Each end's place among the right ends, or among the left."""
        is_right = self.ends.kinds == RIGHT
        places: Ints = np.where(is_right, is_right.cumsum(), (~is_right).cumsum()) - 1
        return places

    @lazy
    def _own_masses(self) -> Floats:
        """For each end, the mass that the observed NPMLE puts on the interval that stops there."""
        rights, masses = np.flatnonzero(self.ends.kinds == RIGHT), np.zeros(len(self.ends.kinds))
        masses[rights] = self.own_fit.jumps[0, : len(rights)]
        return masses

    def _solve(self, counts: Floats, start: Floats) -> Fit:
        """Turnbull's estimate for each row of counts.

        `start` has a mass for each end, from which the iteration starts; it may be empty.
        """
        times, kinds, low, high = self.ends
        is_left, is_finite = kinds != RIGHT, np.isfinite(times)
        stops = np.append(times[~is_left & is_finite], times[is_finite][-1])
        latest = np.zeros((len(counts), len(stops)))
        earliest = np.zeros((len(counts), is_left.sum() + 1))
        support = np.flatnonzero(start)
        initial = support, start[support]
        failures = turnbull(
            low, high, self._columns, counts, *initial, latest, earliest, MAX_TURNBULL_ROUNDS
        )
        if failures:
            warn(
                f"Turnbull's estimate missed its optimality conditions in {failures} fit(s) of "
                f"{MAX_TURNBULL_ROUNDS:,} rounds; it may be slightly off",
                SurvbootWarning,
            )
        return Fit(stops, latest, Earliest(times[is_left], kinds[is_left] == OPEN_LEFT, earliest))

    @lazy
    def own_fit(self) -> Fit:
        return self._solve(self.counts.astype(np.float64)[None], np.zeros(0))

    def fit(self, counts: Floats) -> Fit:
        return self._solve(counts, self._own_masses)

    def maximum(self, algorithm: str) -> Maximum:
        ends, cdf = self.ends, self._own_masses.cumsum()
        return Maximum(
            self.table,
            np.column_stack([ends.times[:-1], ends.times[1:]]),
            self._own_masses[1:].copy(),
            float(self.counts @ np.log(cdf[ends.high] - cdf[ends.low])),
        )


class IntervalCensored(Refittable):
    """Lifetimes known to lie in (left, right].

    Parameters
    ----------
    left, right : array_like
        Equal for an exact time. Use 0 for an unknown left end, and ``inf`` for an unknown right.
    counts, tie_tolerance : optional
        As in `RightCensored`.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.IntervalCensored([0, 6, 9, 12], [6, 12, 9, float("inf")])
    <IntervalCensored: 4 subjects, 1 exact>
    """

    _data: Intervals

    def __init__(
        self,
        left: ArrayLike,
        right: ArrayLike,
        *,
        counts: ArrayLike | None = None,
        tie_tolerance: float = 1e-9,
    ) -> None:
        about = About(type(self), check_tolerance(tie_tolerance))
        lefts = nonnegative_column("left", left)
        ends = np.append(lefts, upper_end_column("right", right, len(lefts)))
        low, high = np.split(snap_ties(ends, ends.argsort(), about.tolerance), 2)
        if (low > high).any():
            row = (low > high).argmax()
            raise ValueError(
                f"left ({low[row]}) is above right ({high[row]}) {at_rows(low > high)}; swap them"
            )
        sizes = np.ones(len(low), np.int64) if counts is None else counts_column(counts, len(low))
        first, totals, places = pool_by([high, low], sizes)
        self._data = Intervals(
            low[first], high[first], totals, about, Origin(places, sizes, table_rows())
        )

    @property
    def left(self) -> Floats:
        """Each subject's left end, ascending."""
        return self._data.per_subject(self._data.left)

    @property
    def right(self) -> Floats:
        """Each subject's right end."""
        return self._data.per_subject(self._data.right)

    def __repr__(self) -> str:
        exact = int(self._data.counts[self._data.left == self._data.right].sum())
        return f"<IntervalCensored: {self.n:,} subjects, {exact:,} exact>"
