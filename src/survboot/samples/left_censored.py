"""Left-censored samples."""

from __future__ import annotations

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from survboot._kernels.tabulate import pool_rows
from survboot._lazy import lazy
from survboot._typing import Bools, Floats, Ints
from survboot.samples.base import About, Bounds, OriginLike, check_tolerance
from survboot.samples.bracketed import Brackets, Earliest, Fit, Maximum, Refittable
from survboot.samples.columns import counts_column, event_column, nonnegative_column, table_rows
from survboot.samples.notation import parse_marked
from survboot.samples.origin import Origin
from survboot.samples.self_consistent import ALGORITHMS
from survboot.samples.table import AtomTable


class Detects(Brackets):
    """Left-censored observations. At a tie the non-detects come first, since they lie below it."""

    algorithms = ("auto", *ALGORITHMS)
    fit_nanoseconds = 3

    def __init__(
        self, time: Floats, exact: Bools, counts: Ints, about: About, origin: OriginLike
    ) -> None:
        super().__init__(about, origin)
        self.time, self.exact, self.counts, self.n = time, exact, counts, int(counts.sum())

    def with_counts(self, counts: Ints, origin: OriginLike) -> Self:
        seen = counts > 0
        return type(self)(self.time[seen], self.exact[seen], counts[seen], self.about, origin)

    def bounds(self) -> Bounds:
        return Bounds(np.where(self.exact, self.time, -np.inf), self.time, self.counts)

    @lazy
    def layout(self) -> tuple[Floats, Bools, Bools, Ints, float]:
        """The rows as the scan kernel's `Masses.read_left` takes them."""
        downward = np.arange(len(self.time) - 1, -1, -1)
        times, events = np.append(0, self.time), np.ones(len(downward) + 1, np.bool_)
        return times, events, self.exact[downward], downward, self.tolerance

    def tally(self) -> dict[str, int]:
        exact = int(self.counts[self.exact].sum())
        return {"n": self.n, "events": exact, "detects": exact, "non_detects": self.n - exact}

    def fit(self, counts: Floats) -> Fit:
        """The reverse Kaplan-Meier estimate for each row of counts.

        Any mass that is left below the lowest detection limit is put on that limit.
        """
        at_or_below = counts.cumsum(axis=1)
        has_jump = (counts > 0) & (self.exact | (at_or_below == counts))
        hazard = np.divide(counts, at_or_below, out=np.zeros(counts.shape), where=has_jump)
        cdf = np.ones((len(counts), counts.shape[1] + 1))
        np.cumprod(1 - hazard[:, ::-1], axis=1, out=cdf[:, -2::-1])
        jumps = cdf[:, 1:] * hazard
        # In the earliest curve, the mass below a detection limit lies at 0.
        earliest_jumps = np.column_stack([jumps[:, ~self.exact].sum(axis=1), jumps * self.exact])
        times = np.append(0, self.time)
        return Fit(
            np.append(self.time, self.time[-1]),
            np.column_stack([jumps, np.zeros(len(counts))]),
            Earliest(
                times, np.zeros(len(times), np.bool_), np.pad(earliest_jumps, ((0, 0), (0, 1)))
            ),
        )

    def maximum(self, algorithm: str) -> Maximum:
        times, (jumps,), _ = self.own_fit
        if algorithm in ALGORITHMS:
            fit = ALGORITHMS[algorithm]
            masses = fit(self.exact[::-1], self.counts[::-1].astype(np.float64))[::-1]
            jumps = np.append(masses[1:], 0.0)
            jumps[0] += masses[0]
        return Maximum(
            AtomTable.of(self, times, jumps),
            np.column_stack([self.time * self.exact, self.time]),
            jumps[:-1],
            float(self.counts @ np.log(np.where(self.exact, jumps[:-1], jumps[:-1].cumsum()))),
        )


class LeftCensored(Refittable):
    """Values of which some are known only to lie below a limit.

    Parameters
    ----------
    time : array_like
        The value, or the limit.
    event : array_like
        1 or True for an exact value; 0 or False for one strictly below its limit.
    counts, tie_tolerance : optional
        As in `RightCensored`.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.LeftCensored([0.5, 0.7, 1.1], [0, 1, 1], counts=[6, 1, 1])
    <LeftCensored: 8 subjects, 2 exact>
    """

    _data: Detects

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike,
        *,
        counts: ArrayLike | None = None,
        tie_tolerance: float = 1e-9,
    ) -> None:
        about = About(type(self), check_tolerance(tie_tolerance))
        times = nonnegative_column("time", time)
        below = ~event_column("event", event, len(times))
        sizes = None if counts is None else counts_column(counts, len(times))
        times, below, totals, places = pool_rows(
            times, below, sizes, times.argsort(), about.tolerance
        )
        self._data = Detects(times, ~below, totals, about, Origin(places, sizes, table_rows()))

    @classmethod
    def parse(cls, text: str, *, tie_tolerance: float = 1e-9) -> Self:
        """Read values as laboratories print them, with ``<`` before a non-detect's limit.

        Parameters
        ----------
        text : str
            Values set apart by spaces, commas or semicolons.
        tie_tolerance : float
            As in `RightCensored`.

        Returns
        -------
        LeftCensored
            A subject for each value.

        Examples
        --------
        >>> import survboot as sb
        >>> sb.LeftCensored.parse("<0.5 <0.5 0.7 1.1")
        <LeftCensored: 4 subjects, 2 exact>
        """
        return cls(*parse_marked(text, "<"), tie_tolerance=tie_tolerance)

    @property
    def time(self) -> Floats:
        """Each subject's value or limit, ascending."""
        return self._data.per_subject(self._data.time)

    @property
    def event(self) -> Bools:
        """Whether each value is exact."""
        return self._data.per_subject(self._data.exact)

    def __repr__(self) -> str:
        return f"<LeftCensored: {self.n:,} subjects, {self._data.tally()['detects']:,} exact>"
