"""Simultaneous limits: the pointwise level at which whole replicates lie inside often enough."""

import math
from collections.abc import Iterable
from functools import reduce

import numpy as np
from scipy.special import ndtr

from survboot._notes import Code, Note
from survboot._typing import Floats
from survboot.estimators.curves import Reading, observed_curve
from survboot.laws.base import LEVEL_SLACK, Replicates
from survboot.statistics.base import Plan

FEW = 10  # events before a point of the grid, or subjects after it


def _least(shares: Iterable[Floats], level: float) -> float:
    """The largest tail share that all components stay within, in a share `level` of replicates."""
    ordered = np.sort(np.fmin(reduce(np.fmin, shares), 1))
    return float(ordered[len(ordered) - math.ceil(len(ordered) * level * (1 - LEVEL_SLACK))])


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


def sparse_note(plan: Plan) -> Note | None:
    """Resamples cannot show what the data never saw, so a band fails at the ends of a curve."""
    for sample, readings in zip(plan.samples, plan.readings, strict=True):
        times = [points for kind, points in readings if kind in ("survival", "area")]
        levels = [
            Reading("lower", points) for kind, points in readings if kind in ("lower", "upper")
        ]
        times += [found[:, 0] for found, _ in observed_curve(sample).read(levels)]
        if not times:
            continue
        grid, rows = np.concatenate(times), sample._rows
        share = rows.counts if sample._source is None else rows.weights * sample.n
        before = share[rows.event & (rows.time <= grid.min() * (1 + sample._tolerance))].sum()
        if min(before, share[rows.time >= grid.max()].sum()) < FEW:
            return Note(
                Code.SPARSE_BAND,
                f"the band is unreliable: its grid has fewer than {FEW} events before its first "
                f"point, or fewer than {FEW} subjects at risk at its last; shorten the grid",
            )
    return None
