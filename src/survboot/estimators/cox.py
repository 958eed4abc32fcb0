"""Cox's model with a hazard for each sample, under Efron's rule for ties."""

import math
from collections.abc import Sequence

import numpy as np

from survboot._kernels.dispatch import cox
from survboot._lazy import lazy
from survboot._notes import Code, Note
from survboot._thresholds import FEW_CLUSTERS, FEW_WEIGHTED_EVENTS, UNEVEN_WEIGHTS
from survboot._typing import Floats, Ints
from survboot.estimators.curves import Weighing
from survboot.estimators.design_limits import kish_size
from survboot.estimators.pooled import Pooled, Spans
from survboot.samples.table import EventTable
from survboot.samples.units import resampling_units


class TwoSampleCox:
    """The hazard of the first sample over that of the second, under any masses on their rows."""

    def __init__(self, tables: Sequence[EventTable], stratified: bool = True) -> None:
        self.pooled = Pooled(tables, stratified)
        self._counts = [table.counts.astype(np.float64)[None] for table in tables]
        self._cells = list(map(self._cells_of, self.pooled.spans))

    def _cells_of(self, spans: Spans) -> tuple[Ints, Ints | None]:
        slots, seen = self.pooled.size, spans.event | (spans.first < spans.last)
        exits = np.where(spans.event, 1 + spans.last, slots + spans.last) * seen
        return exits, (1 + 2 * slots + spans.first) * seen if self.pooled.has_entry else None

    def _fit(
        self, shares: Sequence[tuple[Floats, Floats]], size: int, start: float, errors: bool
    ) -> Floats:
        pooled = self.pooled
        arms = [
            (*share, spans.weights if pooled.has_weights else None, *cells)
            for share, spans, cells in zip(shares, pooled.spans, self._cells, strict=True)
        ]
        return cox.hazard_ratios(arms, pooled.bounds, size, start, errors)

    @lazy
    def observed(self) -> tuple[float, float]:
        """The ratio, and the information about its logarithm in the pooled unit of weight."""
        ratio, information = self._fit([(n, n) for n in self._counts], 1, 1.0, True)[:, 0].tolist()
        return ratio, information

    def refit(self, weighings: Sequence[Weighing], size: int, errors: bool) -> Floats:
        """`observed` for each resample, shaped (2, resamples)."""
        shares, ratio = [], self.observed[0]
        for weighing, own in zip(weighings, self._counts, strict=True):
            masses = weighing.masses
            if masses.ndim == 2:  # or else they are bytes, in the kernel's own layout
                masses = np.ascontiguousarray(masses, np.float64)
            subjects = own if weighing.subjects is None else weighing.subjects
            subjects = np.ascontiguousarray(subjects, np.float64)
            shares.append((masses, masses if weighing.are_counts else subjects))
        return self._fit(shares, size, ratio if 0 < ratio < math.inf else 1.0, errors)

    def influence(self) -> list[Floats]:
        """On the log of a finite, positive ratio: that of one subject in each sample's rows."""
        ratio, information = self.observed
        return [each[0] / information for each in score_residuals(self.pooled, [ratio, 1.0])]


def score_residuals(pooled: Pooled, hazards: Sequence[float]) -> list[Floats]:
    """For each sample, shaped (samples, rows): what one subject adds to each sample's score.

    At a slot, sample g's share of the risk is x = (s_g + t e_g)/(S + t E): s survives, e dies, and
    t runs over 1/d, ..., d/d. In another sample's score, a survivor of hazard r has the mean of
    r W x/(S + t E), with W the weight of the events, and one who dies has that of
    -x (S + t (E - r W))/(S + t E). A subject's residuals sum to 0, which gives its own sample's.
    """
    survivors, dying = pooled.totals()
    events, relative = dying.sum(axis=0), np.array(hazards)[:, None]
    survivors, dying = survivors * relative, dying * relative
    left, gone = survivors.sum(axis=0), dying.sum(axis=0)
    total = np.where(gone > 0, left + gone, np.inf)
    m0, m1, m2 = cox.tie_moments(pooled.deaths(), gone / total)
    plain, tilted = (survivors * m0 + dying * m1) / total, (survivors * m1 + dying * m2) / total
    running = np.zeros((len(hazards), pooled.size + 1))
    np.cumsum(plain * (events / total), axis=1, out=running[:, 1:])

    found = []
    for index, (spans, hazard) in enumerate(zip(pooled.spans, hazards, strict=True)):
        residuals = hazard * (running[:, spans.last] - running[:, spans.first])
        at = spans.last[spans.event]
        residuals[:, spans.event] -= (
            plain[:, at] * left[at] + tilted[:, at] * (gone[at] - hazard * events[at])
        ) / total[at]
        residuals[index] = 0
        residuals[index] = -residuals.sum(axis=0)
        found.append(residuals * spans.weights)
    return found


def needs_sandwich(tables: Sequence[EventTable]) -> bool:
    return any(table.weights is not None or table.cluster is not None for table in tables)


def sandwich(tables: Sequence[EventTable], by_row: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The sum of the subjects' vectors, and its covariance if the clusters are independent."""
    units = resampling_units(tables)
    terms = np.hstack([each * n for each, n in zip(by_row, units.multiplicity, strict=True)])
    unit_of_row = np.concatenate(units.of_row)
    totals = np.array([np.bincount(unit_of_row, row, len(units.copies)) for row in terms])
    return totals @ units.copies, (totals * units.copies) @ totals.T


def cluster_notes(tables: Sequence[EventTable]) -> list[Note]:
    """Refuse a sample that is one cluster, and say if any has few."""
    counts = [len(np.unique(t.cluster[t.mass > 0])) for t in tables if t.cluster is not None]
    fewest = min(counts, default=FEW_CLUSTERS)
    if fewest < 2:
        raise ValueError(
            "a sample is a single cluster, so its variance cannot be estimated; each sample needs "
            "at least two"
        )
    reason = f"a sample has only {fewest} clusters, and a robust variance is unreliable with so few"
    return [Note(Code.FEW_UNITS, reason)] * (fewest < FEW_CLUSTERS)


def _has_few_weighted_events(table: EventTable) -> bool:
    if table.weights is None:
        return False
    weights = table.weights / table.weights.max()
    worth = float(kish_size(table.counts @ weights, table.counts @ weights**2)) / table.n
    return worth < UNEVEN_WEIGHTS and worth * table.n_events < FEW_WEIGHTED_EVENTS


def sandwich_notes(tables: Sequence[EventTable]) -> list[Note]:
    """Where a robust variance is too small too often for its test to keep its level."""
    reason = (
        f"a sample's uneven weights leave it worth fewer than {FEW_WEIGHTED_EVENTS} events, and a "
        "robust variance is unreliable with so few"
    )
    is_thin = any(map(_has_few_weighted_events, tables))
    return cluster_notes(tables) + [Note(Code.UNEVEN_WEIGHTS, reason)] * is_thin
