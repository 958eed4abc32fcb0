"""Interval-censored samples."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from survboot._kernels.tabulate import snap_ties
from survboot._kernels.turnbull import turnbull
from survboot._lazy import lazy
from survboot._typing import Floats, Ints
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
    at_row,
    counts_column,
    nonnegative_column,
    table_rows,
    upper_end_column,
)
from survboot.samples.origin import Origin
from survboot.samples.rows import pool_by
from survboot.samples.table import AtomTable

MAX_TURNBULL_ROUNDS = 100_000
EXACT_LEFT, RIGHT, OPEN_LEFT = range(3)  # the kinds of end, in their order at one time


class Ends(NamedTuple):
    """The distinct ends of all intervals in order, and each row's two places among them."""

    times: Floats
    kinds: Ints
    low: Ints
    high: Ints


def _jumps_between(levels: Floats) -> Floats:
    # An iterated F that is a short decimal to within its accuracy is taken for it, as F = u is.
    short = levels.round(4)
    levels = np.where((abs(levels - short) < 1e-10) & (short > 0) & (short < 1), short, levels)
    return np.diff(levels, prepend=0, append=1).clip(0)


class Intervals(Brackets):
    fit_nanoseconds = 5000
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

    @lazy
    def ends(self) -> Ends:
        times, places = np.unique(np.append(self.left, self.right), return_inverse=True)
        kinds = np.where(self.left == self.right, EXACT_LEFT, OPEN_LEFT)
        keys, ranks = np.unique(
            3 * places + np.append(kinds, np.full(len(kinds), RIGHT)), return_inverse=True
        )
        return Ends(times[keys // 3], keys % 3, *np.split(ranks.astype(np.int64), 2))

    def _solve(self, counts: Floats) -> tuple[Floats, Fit]:
        """Turnbull's estimates, with their CDF at every end."""
        times, kinds, low, high = self.ends
        cdf, early, failures = turnbull(low, high, len(times), counts, MAX_TURNBULL_ROUNDS)
        if failures:
            warn(
                f"Turnbull's estimate missed its optimality conditions in {failures} fit(s) of "
                f"{MAX_TURNBULL_ROUNDS:,} rounds; it may be slightly off",
                SurvbootWarning,
            )
        lefts, rights = kinds != RIGHT, (kinds == RIGHT) & np.isfinite(times)
        moved = _jumps_between(early[:, lefts].cumsum(axis=1))[:, :-1] * (early[:, lefts] > 0)
        return cdf, Fit(
            np.append(times[rights], times[np.isfinite(times)][-1]),
            _jumps_between(cdf[:, rights]),
            Earliest(times[lefts], kinds[lefts] == OPEN_LEFT, moved),
        )

    def fit(self, counts: Floats) -> Fit:
        return self._solve(counts)[1]

    def maximum(self, algorithm: str) -> Maximum:
        ((cdf,), fit), ends = self._solve(self.counts.astype(np.float64)[None]), self.ends
        return Maximum(
            AtomTable.of(self, fit.times, fit.jumps[0]),
            np.column_stack([ends.times[:-1], ends.times[1:]]),
            np.diff(cdf),
            float(self.counts @ np.log(cdf[ends.high] - cdf[ends.low])),
        )


class IntervalCensored(Refittable):
    """Lifetimes known to lie in (left, right].

    Parameters
    ----------
    left, right : array_like
        Equal for an exact time. Use 0 for an unknown left end, and ``inf`` for an unknown right.
    counts, tie_tolerance
        As in `RightCensored`.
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
                f"left ({low[row]}) is above right ({high[row]}) {at_row(row)}; swap them"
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
