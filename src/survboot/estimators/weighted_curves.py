"""The curves of a sample under weights on its input rows, which a caller or a scheme chose."""

from collections.abc import Iterator, Sequence

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._lazy import lazy
from survboot._typing import Floats, Ints
from survboot.estimators.curves import Answer, Curves, Query, Weighing
from survboot.estimators.npmle_curves import FittedCurves
from survboot.samples.base import Observations
from survboot.samples.bracketed import Brackets
from survboot.samples.columns import MAX_SUBJECTS
from survboot.samples.origin import Origin
from survboot.samples.table import EventTable


class WeightedCurves(Curves):
    """Kaplan-Meier curves with `weights` on the input rows, in place of their counts.

    `subjects` says how many subjects share each weight, if that is known.
    """

    def __init__(self, table: EventTable, weights: Floats, subjects: Ints | None) -> None:
        self._table, self.size = table.unpooled, len(weights)
        self._weights, self._subjects = weights, subjects

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        if not queries:
            return []
        table = self._table
        masses = scan.placed(self._weights, table.origin.row, len(table.time))
        return masses.read(table.layout, queries, errors)

    @lazy
    def _subject_counts(self) -> Ints:
        """How many subjects share the weight of each input row.

        Without `subjects`, a curve's weights are taken as counts if they are all whole; otherwise
        the sample's own counts are used. A positive weight always has at least one subject.
        """
        weights, subjects = self._weights, self._subjects
        if subjects is None:
            whole = (weights == np.floor(weights)).all(axis=1, keepdims=True)
            whole &= weights.sum(axis=1, keepdims=True) <= MAX_SUBJECTS
            subjects = np.where(whole, weights, self._table.origin.counts).astype(np.int64)
        return np.where(weights > 0, subjects.clip(1), 0) * (self._table.origin.row >= 0)

    def weighing(self) -> Weighing:
        members = self._table.origin.members
        subjects = self._subject_counts.take(members, axis=1).astype(np.float64)
        return Weighing(self._table, self._weights.take(members, axis=1), False, subjects)

    def by_subject(self) -> Weighing:
        return self.weighing()

    def resamples(self) -> Iterator[Observations]:
        table, own = self._table, self._table.origin
        for weights, subject_counts in zip(self._weights, self._subject_counts, strict=True):
            counts = subject_counts[own.members]
            per_subject = weights[own.members] / counts.clip(1)
            rows = table.rows._replace(
                counts=counts,
                weights=per_subject if table.weights is None else per_subject * table.weights,
                stratum=None,
                cluster=None,
            )
            places = np.append(np.where(counts > 0, (counts > 0).cumsum() - 1, -1), -1)
            origin = Origin(places[own.row], subject_counts, own.names, own.factors)
            yield table.with_rows(rows.take(counts > 0), origin)


class WeightedRows(Curves):
    """`WeightedCurves` for weights that are already on the rows of an unpooled table."""

    def __init__(self, table: EventTable, weights: Floats, subjects: Floats | Ints) -> None:
        self._table, self.size = table, len(weights)
        self._weights, self._subjects = weights, subjects

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        if not queries:
            return []
        return scan.given(self._weights, False).read(self._table.layout, queries, errors)

    @lazy
    def _subject_counts(self) -> Floats:
        return np.where(self._weights > 0, np.maximum(self._subjects, 1.0), 0.0)

    def weighing(self) -> Weighing:
        return Weighing(self._table, self._weights, False, self._subject_counts)

    def by_subject(self) -> Weighing:
        return self.weighing()

    def resamples(self) -> Iterator[Observations]:
        origin = self._table.origin
        weights, subjects = np.zeros((2, self.size, len(origin.row)))
        weights[:, origin.members] = self._weights
        subjects[:, origin.members] = self._subject_counts
        return WeightedCurves(self._table, weights, subjects.astype(np.int64)).resamples()


class _WeightedFits(FittedCurves):
    def resamples(self) -> Iterator[Observations]:
        raise ValueError(
            f"a {self.data.about.kind.__name__} sample cannot carry weights, so a function cannot "
            "be given one; use built-in statistics, or Derived"
        )


def weighted_curves(data: Observations, weights: Floats, subjects: Ints | None = None) -> Curves:
    """The curves under `weights`, shaped (curves, input rows), which the caller has checked."""
    if isinstance(data, EventTable):
        return WeightedCurves(data, weights, subjects)
    assert isinstance(data, Brackets)
    members = data.origin.members
    starts = np.flatnonzero(np.diff(data.origin.row[members], prepend=-1))
    return _WeightedFits(data, np.add.reduceat(weights.take(members, axis=1), starts, axis=1))
