"""A block of survival curves, and the queries that one scan can answer about them.

Estimates, replicates and jackknife values are all read here, so they follow the same rules.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum
from functools import partial
from typing import NamedTuple, NoReturn, TypeAlias

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._kernels.scan import Masses
from survboot._lazy import lazy
from survboot._typing import Floats, Ints
from survboot.samples.base import Observations, OriginLike
from survboot.samples.origin import Origin
from survboot.samples.table import EventTable


class Kind(IntEnum):
    """What a query asks of each curve; `_kernels/readers.pxi` has a reader for each."""

    SURVIVAL = 0  # S at each time
    FINAL = 1  # S at the end of the curve
    AREA = 2  # under S, up to each time
    EXPECTATION = 3  # of one power of the lifetime
    QUANTILE_AREA = 4  # under the quantile function, up to a level of each curve's own
    ORDER_SUM = 5  # a weighted sum of order statistics; the option is its margin
    LOWER = 6  # inf{t: F >= u} at each level
    UPPER = 7  # inf{t: F > u}
    ENDS = 8  # three answers: the last time, the last event time, and S there
    INCIDENCE = 9  # of one cause by each time; the option is the cause
    TIME_LOST = 10  # the area under that
    LINEAR = 11  # the quantile of the lines that join the curve's values at its event times


class Query(NamedTuple):
    """A question put to each curve of a block. `Kind` says what its `option` means, if anything."""

    kind: Kind
    arguments: Floats  # ascending
    option: float = 0.0


# Values and Greenwood errors, each of shape (answers, curves).
Answer: TypeAlias = tuple[Floats, Floats | None]
# Divides each resample's mass on a pooled row among the input rows that were pooled into it.
Split: TypeAlias = Callable[[], Floats | Ints]

ENDS = Query(Kind.ENDS, np.zeros(1))
QUANTILE_RULES = ("lower", "upper", "midpoint", "linear")
QUANTILE_KINDS = frozenset({Kind.LOWER, Kind.UPPER})  # those that one order statistic answers
TRACE_OF_MASS = 1e-9  # a fall in a fitted curve that is too small to count as an event time
TIMED_KINDS = frozenset({Kind.SURVIVAL, Kind.AREA, Kind.INCIDENCE, Kind.TIME_LOST})


def quantile_queries(u: Floats, rule: str) -> list[Query]:
    """The queries that find the u-quantiles under a rule."""
    if rule == "midpoint":
        return [Query(Kind.LOWER, u), Query(Kind.UPPER, u), ENDS]
    return [Query(Kind[rule.upper()], u)]


def of_fit(queries: Sequence[Query]) -> list[Query]:
    """The queries for an iterative NPMLE, in which a trace of mass must not count as an event."""
    return [q._replace(option=TRACE_OF_MASS) if q.kind is Kind.LINEAR else q for q in queries]


def quantiles_from(answers: Sequence[Answer]) -> Floats:
    """Combine the answers to `quantile_queries`."""
    if len(answers) == 1:
        return answers[0][0]
    lower, upper, ends = (values for values, _ in answers)
    # As in R, a curve that ends flat at the level has its midpoint halfway to the last time.
    return lower / 2 + np.where(np.isinf(upper) & np.isfinite(lower), ends[0], upper) / 2


def refuse_linear(reason: str) -> NoReturn:
    raise ValueError(
        f"rule='linear' {reason}; use another rule, or bootstrap with scheme 'efron' or 'bayesian'"
    )


def refuse_query(query: Query) -> NoReturn:
    if query.kind is Kind.LINEAR:
        refuse_linear("is not available under this scheme")
    raise ValueError(f"this scheme cannot answer a query of kind {query.kind.name}; use 'efron'")


class Weighing(NamedTuple):
    """A block of resamples, as the mass that each puts on each row of one sample."""

    data: Observations
    masses: Floats  # (resamples, rows), before any sampling weights of the rows
    are_counts: bool  # False for weights, on the sample's own subjects or on `subjects`
    subjects: Floats | None = None  # how many subjects share each mass, if a resample drew them


class Curves(ABC):
    """The curves of a block of resamples of one sample."""

    size: int

    @abstractmethod
    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        """The answer to each query, with Greenwood's standard errors if `errors`."""

    @abstractmethod
    def resamples(self) -> Iterator[Observations]:
        """The resamples themselves."""

    def weighing(self) -> Weighing | None:
        """The resamples as masses on the sample's rows; None if they have rows of their own."""
        return None

    def on_inputs(self) -> Floats | Ints:
        """Each resample's mass on each input row. Only schemes that draw subjects have it."""
        raise NotImplementedError

    def by_subject(self) -> Weighing:
        """The masses on the rows of the sample's `unpooled` table, which keeps covariates apart."""
        raise NotImplementedError

    def extremes(self) -> "tuple[Curves, Curves] | None":
        """The lowest and the highest curves that fit as well, if the data leave a choice."""
        return None


class RowCurves(Curves):
    """The curves of resamples that put new counts, or new weights, on the rows of a sample."""

    data: Observations
    are_counts = True
    split: Split | None = None  # None if a model drew the resamples, so they have no input rows

    @property
    @abstractmethod
    def masses(self) -> Floats:
        """Each resample's count or weight on each row, shaped (resamples, rows)."""

    def weighing(self) -> Weighing:
        return Weighing(self.data, self.masses, self.are_counts)

    @lazy
    def shares(self) -> Floats | Ints:
        """Each resample's count or weight on each input row."""
        assert self.split is not None
        return self.split()

    def on_inputs(self) -> Floats | Ints:
        return self.shares

    @lazy
    def _by_subject(self) -> Weighing:
        table = self.data.table
        masses = self.shares.take(table.origin.members, axis=1).astype(np.float64, copy=False)
        return Weighing(table.unpooled, masses, self.are_counts)

    def by_subject(self) -> Weighing:
        return self._by_subject

    def _origin(self, index: int) -> Origin:
        """Which input rows are behind each row of one resample."""
        own, masses, shares = self.data.origin, self.masses[index], self.shares[index]
        if self.are_counts:
            # Rows that were not drawn are dropped and the rest renumbered; -1 stands for no row.
            places = np.where(masses > 0, (masses > 0).cumsum() - 1, -1)
            return Origin(
                np.append(places, -1)[own.row], shares.astype(np.int64), own.names, own.factors
            )
        with np.errstate(all="ignore"):
            factors = np.nan_to_num(shares / own.counts / (masses / self.data.counts)[own.row])
        if own.factors is not None:
            factors = factors * own.factors
        return Origin(own.row, own.counts, own.names, factors)

    def origins(self) -> list[OriginLike]:
        """For each resample, a function that finds its `Origin`, or None if it has none."""
        if self.split is None or not self.data.has_origin:
            return [None] * self.size
        return [partial(self._origin, index) for index in range(self.size)]


class ProductLimitCurves(RowCurves):
    """Kaplan-Meier curves, from the scan."""

    data: EventTable

    def __init__(
        self,
        table: EventTable,
        source: Masses,
        size: int,
        split: Split | None = None,
        are_counts: bool = True,
    ) -> None:
        self.data, self.source, self.size = table, source, size
        self.split, self.are_counts = split, are_counts

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        if self.data.is_fit:
            queries = of_fit(queries)
        return self.source.read(self.data.layout, queries, errors) if queries else []

    @lazy
    def masses(self) -> Floats:
        masses = self.source.to_array()
        if not self.are_counts:  # a subject's weight averages 1
            masses *= self.data.n / masses.sum(axis=1, keepdims=True)
        return masses

    def resamples(self) -> Iterator[EventTable]:
        table = self.data
        if self.are_counts:
            yield from table.with_each_of(self.masses, self.origins())
            return
        for mass, origin in zip(self.masses, self.origins(), strict=True):
            weights = mass / table.counts
            if table.weights is not None:
                weights *= table.weights
            yield table.with_rows(table.rows._replace(weights=weights), origin)


def curves_from_counts(
    table: EventTable, counts: Floats, split: Split | None = None
) -> ProductLimitCurves:
    return ProductLimitCurves(table, scan.given(counts, True), len(counts), split)


def own_shares(data: Observations) -> Ints:
    """The `Split` of a sample's own counts."""
    return data.origin.counts[None]


def observed_curve(table: EventTable) -> ProductLimitCurves:
    return curves_from_counts(
        table, table.counts.astype(np.float64)[None], partial(own_shares, table)
    )
