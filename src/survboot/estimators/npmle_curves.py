"""The curves of NPMLEs that are fitted outside the scan, which then reads their jumps as events."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._lazy import lazy
from survboot._ties import latest_tie
from survboot._typing import Floats, Ints
from survboot.estimators.curves import (
    Answer,
    Curves,
    Kind,
    Query,
    RowCurves,
    Split,
    Weighing,
    observed_curve,
    of_fit,
    own_shares,
)
from survboot.samples.base import Observations
from survboot.samples.bracketed import Brackets, Earliest, Fit
from survboot.samples.table import AtomTable, EventTable

VECTOR_PADDING = 8  # A query with an argument for each curve is padded to a multiple of this.


def read_jumps(
    data: Observations, times: Floats, jumps: Floats, queries: Sequence[Query]
) -> list[Answer]:
    """Answer queries about curves with these jumps. The last jump is the mass left at the end."""
    return read_atoms(AtomTable.of(data, times), jumps, queries)


def read_atoms(atoms: AtomTable, jumps: Floats, queries: Sequence[Query]) -> list[Answer]:
    """`read_jumps`, for many blocks that share their times."""
    if not queries:
        return []
    masses = scan.given(np.ascontiguousarray(jumps), False)
    return masses.read(atoms.layout, of_fit(queries), False)


class FittedCurves(RowCurves):
    """The NPMLEs of a bracketed sample under other counts."""

    data: Brackets

    def __init__(self, data: Brackets, counts: Floats, split: Split | None = None) -> None:
        self.data, self._counts, self.size, self.split = data, counts, len(counts), split

    @property
    def masses(self) -> Floats:
        return self._counts

    @lazy
    def fit(self) -> Fit:
        return self.data.fit(self._counts)

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        return read_jumps(self.data, *self.fit[:2], queries) if queries else []

    def extremes(self) -> tuple[Curves, Curves] | None:
        earliest = self.fit.earliest
        return None if earliest is None else (_EarliestCurves(self, earliest), self)

    def resamples(self) -> Iterator[Observations]:
        return map(self.data.with_counts, self._counts.astype(np.int64), self.origins())


class _OwnFit(FittedCurves):
    """The sample's own NPMLE, which is already fitted."""

    def __init__(self, data: Brackets) -> None:
        super().__init__(data, data.counts.astype(np.float64)[None], partial(own_shares, data))

    @lazy
    def fit(self) -> Fit:
        return self.data.own_fit

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        return observed_curve(self.data.table).read(queries, errors)


class _EarliestCurves(Curves):
    """The same NPMLEs, with each interval's mass at its left end.

    If that end is open, the mass survives the time itself, so S is read with the jump just after
    it. A quantile can come arbitrarily close to the end, and is read with the jump on it.
    """

    def __init__(self, latest: FittedCurves, earliest: Earliest) -> None:
        self.size, self._latest, self._earliest = latest.size, latest, earliest

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        data, (times, is_open, jumps) = self._latest.data, self._earliest
        just_after = np.nextafter(latest_tie(times, data.tolerance), np.inf)
        survival_times = np.maximum.accumulate(np.where(is_open, just_after, times))
        answers = []
        for query in queries:
            jump_times = survival_times if query.kind is Kind.SURVIVAL else times
            answers += read_jumps(data, np.append(jump_times, jump_times[-1]), jumps, [query])
        return answers

    def resamples(self) -> Iterator[Observations]:
        return self._latest.resamples()


def curve_of(data: Observations) -> RowCurves:
    """A sample's own NPMLE, as a block of one curve."""
    if isinstance(data, EventTable):
        return observed_curve(data)
    assert isinstance(data, Brackets)
    return _OwnFit(data)


class MassIntervals(NamedTuple):
    """The masses of a block of Turnbull's estimates, each with its curve and its interval."""

    curve: Ints
    left: Floats
    right: Floats
    mass: Floats


def support_of(curves: Curves) -> MassIntervals:
    """The intervals with mass, for the curves of interval-censored resamples."""
    if not isinstance(curves, FittedCurves):
        supports = [support_of(curve_of(resample)) for resample in curves.resamples()]
        numbered = [one._replace(curve=one.curve + index) for index, one in enumerate(supports)]
        return MassIntervals(*map(np.concatenate, zip(*numbered, strict=True)))
    times, jumps, earliest = curves.fit
    assert earliest is not None
    # The earliest and the latest form of a fit hold the same masses in the same order.
    curve, right_ends = jumps.nonzero()
    left = earliest.times[earliest.jumps.nonzero()[1]]
    return MassIntervals(
        curve, left, np.append(times[:-1], np.inf)[right_ends], jumps[curve, right_ends]
    )


class ModelCurve(Curves):
    """The curve of a model fitted to a sample. Its one resample is that sample itself."""

    size = 1

    def __init__(self, model: EventTable, data: Observations) -> None:
        self._model, self._own = observed_curve(model), curve_of(data)

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        return self._model.read(queries, errors)

    def resamples(self) -> Iterator[Observations]:
        return self._own.resamples()

    def weighing(self) -> Weighing:
        return self._own.weighing()


class SeparateCurves(Curves):
    """The NPMLEs of resamples that have rows of their own, read one at a time."""

    def __init__(self, resamples: Sequence[Observations], curves: Sequence[Curves] = ()) -> None:
        self.size = len(resamples)
        self._resamples, self._given = resamples, curves

    @lazy
    def _curves(self) -> Sequence[Curves]:
        return self._given or list(map(curve_of, self._resamples))

    def extremes(self) -> tuple[Curves, Curves] | None:
        lowest = [pair[0] for curve in self._curves if (pair := curve.extremes())]
        return (SeparateCurves(self._resamples, lowest), self) if lowest else None

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        def for_curve(query: Query, index: int) -> Query:
            if query.kind is not Kind.QUANTILE_AREA:
                return query
            return query._replace(arguments=query.arguments[[index] * VECTOR_PADDING])

        if not queries:
            return []
        by_curve = [
            curve.read([for_curve(q, i) for q in queries], errors)
            for i, curve in enumerate(self._curves)
        ]
        answers: list[Answer] = []
        for found in zip(*by_curve, strict=True):
            values = np.hstack([value for value, _ in found])
            known_errors = [error for _, error in found if error is not None]
            answers.append((values, np.hstack(known_errors) if known_errors else None))
        return answers

    def resamples(self) -> Iterator[Observations]:
        return iter(self._resamples)
