"""Simultaneous limits: the pointwise level at which whole replicates lie inside often enough."""

import math
from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np
from scipy.special import ndtr

from survboot._notes import Code, Note
from survboot._thresholds import FEW_AT_A_BANDS_END
from survboot._ties import latest_tie
from survboot._typing import Bools, Floats
from survboot.estimators.curves import QUANTILE_KINDS, TIMED_KINDS, Kind, Query, observed_curve
from survboot.laws.replicates import Replicates, percentile_rank
from survboot.samples.competing_risks import has_cause
from survboot.samples.table import EventTable
from survboot.statistics.plan import Plan


def _simultaneous_alpha(tails: Iterable[Floats], level: float) -> float:
    """The largest pointwise alpha at which a share `level` of the replicates lie wholly inside.

    `tails` has, for each component, the tail probability of each replicate. A replicate lies
    wholly inside if the smallest of its tail probabilities is at least alpha.
    """
    smallest = np.sort(np.fmin(reduce(np.fmin, tails), 1))
    return float(smallest[len(smallest) - percentile_rank(len(smallest), level)])


def _depth(values: Floats, dropped: bool) -> Floats:
    """For each replicate, the share of replicates that are at least as extreme on its side."""
    order = values.argsort()
    ordered, n_nan = values[order], int(np.isnan(values).sum())
    size = len(values) - n_nan
    below, above = ordered.searchsorted(ordered, "right"), size - ordered.searchsorted(ordered)
    depth = np.empty(len(values))
    if dropped:
        depth[order] = np.minimum(below, above) / max(size, 1)
    else:  # an inf - inf is beyond both limits
        depth[order] = (np.minimum(below, above) + n_nan) / len(values)
    depth[order[size:]] = np.nan if dropped else n_nan / len(values)
    return depth


def percentile_alpha(replicates: Floats, dropped: bool, level: float) -> float:
    """The probability beyond each pointwise percentile limit, in a band of this level."""
    alpha = _simultaneous_alpha((_depth(values, dropped) for values in replicates), level)
    # Half a replicate less, so that both limits take in the replicates of that depth.
    return min(alpha - 0.5 / replicates.shape[1], (1 - level) / 2)


def normal_alpha(
    replicates: Floats, estimates: list[float], laws: list[Replicates], level: float
) -> float:
    """The probability beyond each pointwise normal limit, in a band of this level."""
    tails = [
        ndtr(-abs(values - estimate) / law.standard_error)
        for values, estimate, law in zip(replicates, estimates, laws, strict=True)
        if 0 < law.standard_error < math.inf and math.isfinite(estimate)
    ]
    return min(_simultaneous_alpha(tails, level) if tails else 1, (1 - level) / 2)


def _first_points(
    table: EventTable, queries: Sequence[Query], grid: Floats
) -> list[tuple[Bools, float]]:
    """For each curve in the band, the rows of its events and its first time on the grid."""
    return [(table.event, grid.min())] + [
        (has_cause(table, query.option), query.arguments[0])
        for query in queries
        if query.kind in (Kind.INCIDENCE, Kind.TIME_LOST)
    ]


def sparse_note(plan: Plan) -> Note | None:
    """A note if the grid reaches an end of a curve, where too few subjects vary in resamples."""
    for table, queries in zip(plan.tables, plan.queries, strict=True):
        times = [query.arguments for query in queries if query.kind in TIMED_KINDS]
        levels = [query for query in queries if query.kind in {*QUANTILE_KINDS, Kind.LINEAR}]
        times += [found[:, 0] for found, _ in observed_curve(table).read(levels)]
        if not times:
            continue
        grid = np.concatenate(times)
        subjects = table.mass * table.n if table.is_fit else table.counts
        events_by_first = min(
            subjects[events & (table.time <= latest_tie(first, table.tolerance))].sum()
            for events, first in _first_points(table, queries, grid)
        )
        at_risk_at_last = subjects[table.time >= grid.max()].sum()
        if min(events_by_first, at_risk_at_last) < FEW_AT_A_BANDS_END:
            return Note(
                Code.SPARSE_BAND,
                f"the band is unreliable: its grid has fewer than {FEW_AT_A_BANDS_END} events "
                f"before its first point, or fewer than {FEW_AT_A_BANDS_END} subjects at risk at "
                "its last; shorten the grid",
            )
    return None
