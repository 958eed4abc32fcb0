"""The table of events and censorings that the scan reads."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import repeat
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from survboot._kernels.tabulate import drawn_rows
from survboot._lazy import lazy
from survboot._ties import earliest_tie, latest_tie
from survboot._typing import Floats, Ints
from survboot.samples.base import About, Bounds, Observations, OriginLike
from survboot.samples.origin import Origin
from survboot.samples.rows import Rows, pool_equal


class Layout(NamedTuple):
    """A table as the scan kernel takes it."""

    time: Floats
    event: np.ndarray
    weights: Floats | None  # rescaled so that the largest is 1
    joiners: Ints | None  # the rows, in the order in which they come at risk
    joined: Ints | None  # for each row, how many joiners come at risk before it; then the total
    cause: Ints | None
    subjects: int
    tie_tolerance: float


class EventTable(Observations):
    """The columns of `Rows`, as attributes, with what follows from them."""

    is_fit = False  # whether the rows are the atoms of an NPMLE, and not subjects
    _is_unpooled = False

    def __init__(self, rows: Rows, about: About, origin: OriginLike = None, n: int = 0) -> None:
        self.about, self.tolerance, self._origin = about, about.tolerance, origin
        self.rows = rows
        (
            self.time,
            self.event,
            self.counts,
            self.entry,
            self.weights,
            self.stratum,
            self.cluster,
            self.cause,
        ) = rows
        self.n = n or self.ends.item(-1)

    @property
    def table(self) -> Self:
        return self

    @lazy
    def ends(self) -> Ints:
        """The cumulative count of subjects, up to and including each row."""
        return np.add.accumulate(self.counts)

    @lazy
    def layout(self) -> Layout:
        weights = joiners = joined = None
        if self.weights is not None:
            weights = self.weights / (self.weights.max() or 1)
        if self.entry is not None:
            joiners = self.joins_at.argsort(kind="stable")
            joined = self.joins_at[joiners].searchsorted(np.arange(len(joiners) + 1))
        return Layout(
            self.time, self.event, weights, joiners, joined, self.cause, self.n, self.tolerance
        )

    @lazy
    def joins_at(self) -> Ints:
        """For each row, the first row at whose time its subjects are at risk."""
        if self.entry is None:
            return np.zeros(len(self.time), np.int64)
        return self.time.searchsorted(self.entry, "right")

    @property
    def n_events(self) -> int:
        return int(self.counts[self.event].sum())

    @property
    def mass(self) -> Floats:
        """The total weight of each row."""
        return self.counts.astype(np.float64) * (1.0 if self.weights is None else self.weights)

    @property
    def last_time(self) -> float:
        return float(self.time.item(-1))

    @property
    def follow_up(self) -> float:
        """The time up to which the curve is known: all of it, if the last subject had the event."""
        last = -1
        if self.weights is not None:  # Rows of weight 0 at the end do not count.
            last -= int((self.weights[::-1] > 0).argmax())
        return math.inf if self.event.item(last) else float(self.time.item(last))

    def is_past_follow_up(self, times: Any) -> Any:
        return times > latest_tie(self.follow_up, self.tolerance)

    def is_given(self, times: Any) -> Any:
        """Whether survival to these times is 1 by definition, through a landmark.

        That holds before the landmark, and on it unless an event falls there.
        """
        landmark = self.about.landmark
        if not landmark:
            return np.zeros(np.shape(times), bool)
        on_landmark = slice(self.time.searchsorted(latest_tie(landmark, self.tolerance), "right"))
        if self.mass[on_landmark][self.event[on_landmark]].any():
            return times < earliest_tie(landmark, self.tolerance)
        return times <= latest_tie(landmark, self.tolerance)

    @property
    def is_grouped(self) -> bool:
        return self.stratum is not None or self.cluster is not None

    @lazy
    def clusters_cross_strata(self) -> bool:
        """Whether some cluster has subjects in more than one stratum."""
        if self.cluster is None or self.stratum is None:
            return False
        one_stratum_of = np.zeros(self.cluster.max() + 1, np.int64)
        one_stratum_of[self.cluster] = self.stratum
        return bool((one_stratum_of[self.cluster] != self.stratum).any())

    @property
    def is_plain(self) -> bool:
        """Whether there is no delayed entry, and there are no weights, strata or clusters."""
        return self.entry is None and self.weights is None and not self.is_grouped

    def require_plain(self, what: str) -> None:
        if not self.is_plain:
            raise ValueError(
                f"{what} does not take delayed entry, weights, strata or clusters; "
                "bootstrap does, with scheme 'efron' or 'bayesian'"
            )

    @property
    def at_risk(self) -> Floats:
        """The subjects in each row and after it: the number at risk, without delayed entry."""
        return (self.n - self.ends + self.counts).astype(np.float64)

    def bounds(self) -> Bounds:
        weights = self.counts if self.weights is None else self.mass
        return Bounds(self.time, np.where(self.event, self.time, np.inf), weights, self.entry)

    def with_rows(self, rows: Rows, origin: OriginLike = None) -> Self:
        """A table of rows that are already checked and in order."""
        return type(self)(rows, self.about, origin)

    def with_counts(self, counts: Ints, origin: OriginLike) -> Self:
        return next(self.with_each_of(counts[None].astype(np.float64), [origin]))

    def with_each_of(self, counts: Floats, origins: list[OriginLike]) -> Iterator[Self]:
        """`with_counts` for each row of `counts`. The resamples have no strata or clusters."""
        # This runs for every resample that a user's function sees, so the loops are left to `map`.
        rows, drawn, stops, totals = drawn_rows(counts)
        slices = list(map(slice, [0, *stops], stops))

        def split(column: Any) -> Iterator[Any]:
            """The part of a column that each resample drew."""
            return repeat(None) if column is None else map(column.take(rows).__getitem__, slices)

        columns = zip(
            split(self.time),
            split(self.event),
            map(drawn.__getitem__, slices),
            split(self.entry),
            split(self.weights),
            repeat(None),  # stratum
            repeat(None),  # cluster
            split(self.cause),
            strict=False,
        )
        resamples = map(partial(tuple.__new__, Rows), columns)  # `Rows._make` without its check
        return map(type(self), resamples, repeat(self.about), origins, totals)

    def regrouped(self, rows: Rows) -> Self:
        """Sort and pool an edited copy of this table's rows, leaving out those with count 0."""
        pooled, places = pool_equal(rows)
        return self.with_rows(pooled, partial(self._moved, places) if self.has_origin else None)

    def _moved(self, places: Ints) -> Origin:
        return self.origin.moved(places)

    def simplified(self, strata: bool = True) -> Self:
        """The same subjects without the options that leave their own curve as it is.

        For samples that are pooled, as in a hazard ratio, use `simplified_together`.
        """
        return simplified_together([self], strata)[0]

    @lazy
    def unpooled(self) -> Self:
        """The same subjects with a row for each input row, in the order of `origin.members`."""
        origin = self.origin
        if self._is_unpooled:
            return self
        rows = self.rows.take(origin.row[origin.members])._replace(
            counts=origin.counts[origin.members]
        )
        places = np.full(len(origin.row), -1)
        places[origin.members] = np.arange(len(origin.members))
        if origin.factors is not None:
            weights = 1.0 if rows.weights is None else rows.weights
            rows = rows._replace(weights=weights * origin.factors[origin.members])
        unpooled = self.with_rows(rows, Origin(places, origin.counts, origin.names))
        unpooled._is_unpooled = True
        return unpooled


Table = TypeVar("Table", bound=EventTable)


def are_stratified(tables: Sequence[EventTable]) -> bool:
    """Whether any has strata, and their subjects of positive weight are not all in one."""
    labels: set[object] = set()
    for table in tables:
        if table.stratum is not None:
            labels |= {
                table.about.strata[code] for code in np.unique(table.stratum[table.mass > 0])
            }
    return len(labels) > 1


def _have_one_weight(tables: Sequence[EventTable]) -> bool:
    weights = np.concatenate([[1.0] if t.weights is None else t.weights for t in tables])
    return bool(np.ptp(weights[weights > 0]) == 0)


def simplified_together(tables: Sequence[Table], strata: bool = True) -> list[Table]:
    """The same subjects without any weights, entry times or strata that change nothing.

    With ``strata=False`` the strata are always dropped. Samples that are pooled share one scale of
    weights and one set of strata. So a sample's weights or strata are dropped only if they are
    constant over all the samples, not just within its own.
    """
    if all(table.is_plain for table in tables):
        return list(tables)
    keeps_weights, keeps_strata = not _have_one_weight(tables), strata and are_stratified(tables)
    simplified = []
    for table in tables:
        kept = table.mass > 0
        enters_late = table.entry is not None and table.entry[kept].any()
        changed = table.rows._replace(
            counts=table.counts * kept,
            weights=table.weights if keeps_weights else None,
            entry=table.entry if enters_late else None,
            stratum=table.stratum if keeps_strata else None,
        )
        simplified.append(table.regrouped(changed))
    return simplified


class AtomTable(EventTable):
    """An NPMLE as weighted events at ascending times, and a censored row for the tail's mass."""

    is_fit = True

    @classmethod
    def of(cls, source: Observations, times: Floats, jumps: Floats | None = None) -> Self:
        """The table with these jumps at these times, without the events that have no mass."""
        event = np.arange(len(times)) < len(times) - 1
        rows = Rows(times, event, np.ones(len(times), np.int64), weights=jumps)
        if jumps is not None:
            rows = rows.take(~event | (jumps > 0))
        return cls(rows, source.about, None, source.n)
