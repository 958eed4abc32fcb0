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


def _least(shares: Iterable[Floats], level: float) -> float:
    """The largest tail share that all components stay within, in a share `level` of replicates."""
    ordered = np.sort(np.fmin(reduce(np.fmin, shares), 1))
    return float(ordered[len(ordered) - percentile_rank(len(ordered), level)])


def _depth(values: Floats, dropped: bool) -> Floats:
    """The share of replicates at least as extreme, on the nearer side."""
    order = values.argsort()
    ordered, lost = values[order], int(np.isnan(values).sum())
    size = len(values) - lost
    below, above = ordered.searchsorted(ordered, "right"), size - ordered.searchsorted(ordered)
    depth = np.empty(len(values))
    if dropped:
        depth[order] = np.minimum(below, above) / max(size, 1)
    else:  # an inf - inf is beyond both limits
        depth[order] = (np.minimum(below, above) + lost) / len(values)
    depth[order[size:]] = np.nan if dropped else lost / len(values)
    return depth


def percentile_alpha(replicates: Floats, dropped: bool, level: float) -> float:
    alpha = _least((_depth(values, dropped) for values in replicates), level)
    # Half a replicate less, so that both limits take in the replicates of that depth.
    return min(alpha - 0.5 / replicates.shape[1], (1 - level) / 2)


def normal_alpha(
    replicates: Floats, estimates: list[float], laws: list[Replicates], level: float
) -> float:
    shares = [
        ndtr(-abs(values - estimate) / law.standard_error)
        for values, estimate, law in zip(replicates, estimates, laws, strict=True)
        if 0 < law.standard_error < math.inf and math.isfinite(estimate)
    ]
    return min(_least(shares, level) if shares else 1, (1 - level) / 2)


def _starts(table: EventTable, queries: Sequence[Query], grid: Floats) -> list[tuple[Bools, float]]:
    """Each kind of event that a curve in the band rests on, with that curve's first point."""
    return [(table.event, grid.min())] + [
        (has_cause(table, query.option), query.arguments[0])
        for query in queries
        if query.kind in (Kind.INCIDENCE, Kind.TIME_LOST)
    ]


def sparse_note(plan: Plan) -> Note | None:
    """Resamples cannot show what the data never saw, so a band fails at the ends of a curve."""
    for table, queries in zip(plan.tables, plan.queries, strict=True):
        times = [query.arguments for query in queries if query.kind in TIMED_KINDS]
        levels = [query for query in queries if query.kind in {*QUANTILE_KINDS, Kind.LINEAR}]
        times += [found[:, 0] for found, _ in observed_curve(table).read(levels)]
        if not times:
            continue
        grid, share = np.concatenate(times), table.mass * table.n if table.is_fit else table.counts
        before = min(
            share[events & (table.time <= latest_tie(first, table.tolerance))].sum()
            for events, first in _starts(table, queries, grid)
        )
        if min(before, share[table.time >= grid.max()].sum()) < FEW_AT_A_BANDS_END:
            return Note(
                Code.SPARSE_BAND,
                f"the band is unreliable: its grid has fewer than {FEW_AT_A_BANDS_END} events "
                f"before its first point, or fewer than {FEW_AT_A_BANDS_END} subjects at risk at "
                "its last; shorten the grid",
            )
    return None
