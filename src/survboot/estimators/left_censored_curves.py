"""The curves of left-censored resamples, which the scan fits from the largest value down."""

from collections.abc import Iterator, Sequence

import numpy as np

from survboot._kernels.scan import Masses
from survboot._lazy import lazy
from survboot._typing import Floats
from survboot.estimators.curves import Answer, Curves, Kind, Query, RowCurves, Split
from survboot.estimators.npmle_curves import FittedCurves
from survboot.samples.base import Observations
from survboot.samples.left_censored import Detects

EARLIEST, LATEST = 0, 1


class DetectCurves(RowCurves):
    """The NPMLEs of a block of left-censored resamples.

    The mass below a resample's lowest detection limit could lie anywhere there. These curves are
    the latest, which put it on that limit; the earliest put it at 0.
    """

    data: Detects

    def __init__(self, data: Detects, source: Masses, size: int, split: Split) -> None:
        self.data, self._source, self.size, self.split = data, source, size, split
        self._cached: tuple[Sequence[Query], Sequence[list[Answer]]] = (), ([], [])

    @lazy
    def masses(self) -> Floats:
        return self._source.to_array()

    def read_extremes(self, queries: Sequence[Query]) -> Sequence[list[Answer]]:
        """The answers of the earliest and of the latest curves, which one scan finds together."""
        if any(query.kind is Kind.ENDS for query in queries):  # each resample has its own last time
            fitted = FittedCurves(self.data, self.masses)
            return [curves.read(queries) for curves in fitted.extremes() or (fitted, fitted)]
        if not queries:
            return [], []
        if queries is not self._cached[0]:
            self._cached = queries, self._source.read_left(self.data.layout, queries)
        return self._cached[1]

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        return self.read_extremes(queries)[LATEST]

    def extremes(self) -> tuple[Curves, Curves]:
        return _LowestValueCurves(self), self

    def resamples(self) -> Iterator[Observations]:
        return map(self.data.with_counts, self.masses.astype(np.int64), self.origins())


class _LowestValueCurves(Curves):
    def __init__(self, latest: DetectCurves) -> None:
        self.size, self._latest = latest.size, latest

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        return self._latest.read_extremes(queries)[EARLIEST]

    def resamples(self) -> Iterator[Observations]:
        return self._latest.resamples()
