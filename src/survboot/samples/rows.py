"""The sorted table of distinct rows to which every right-censored sample is reduced."""

from typing import NamedTuple

import numpy as np

from survboot._kernels.tabulate import pool_rows, snap_ties
from survboot._typing import Bools, Floats, Ints
from survboot.samples.columns import at_row

MAX_WEIGHT_RATIO = 1e100  # so that squared risk sets stay within the range of doubles


class Rows(NamedTuple):
    """Distinct rows by time, events first; equal data give equal tables in any order."""

    time: Floats
    event: Bools
    counts: Ints
    entry: Floats | None = None
    weights: Floats | None = None
    stratum: Ints | None = None
    cluster: Ints | None = None

    def take(self, index: Bools | Ints) -> "Rows":
        return Rows._make([None if column is None else column[index] for column in self])


def _snap_with_entry(time: Floats, entry: Floats, tolerance: float) -> tuple[Floats, Floats]:
    both = np.concatenate([time, entry])
    snapped_time, snapped_entry = np.split(snap_ties(both, both.argsort(), tolerance), 2)
    late = snapped_entry >= snapped_time
    if late.any():
        row = late.argmax()
        raise ValueError(
            f"entry ({entry[row]}) is not before time ({time[row]}) {at_row(row)}; "
            "a subject is at risk on (entry, time], so correct or remove that row"
        )
    return snapped_time, snapped_entry


def _check_weights(weights: Floats) -> None:
    positive = weights[weights > 0]
    if not positive.size:
        raise ValueError("weights are all 0; at least one subject needs a positive weight")
    if positive.max() / MAX_WEIGHT_RATIO > positive.min():
        raise ValueError(
            f"weights differ by more than a factor of {MAX_WEIGHT_RATIO:.0e}; "
            "set the negligible ones to 0"
        )


def _check_nesting(cluster: Ints, stratum: Ints) -> None:
    first = np.unique(cluster, return_index=True)[1]
    strays = stratum != stratum[first[cluster]]
    if strays.any():
        raise ValueError(
            f"cluster has a second stratum {at_row(strays.argmax())}; each cluster must lie in one "
            "stratum, so give clusters in different strata different labels"
        )


def tabulate(
    time: Floats,
    event: Bools,
    counts: Ints | None,
    tolerance: float,
    entry: Floats | None,
    weights: Floats | None,
    stratum: Ints | None,
    cluster: Ints | None,
) -> Rows:
    """Merge near ties, sort, and pool equal rows, into arrays of their own."""
    if entry is None and weights is None and stratum is None and cluster is None:
        return Rows(*pool_rows(time, event, counts, time.argsort(), tolerance))

    if entry is None:
        time = snap_ties(time, time.argsort(), tolerance)
    else:
        time, entry = _snap_with_entry(time, entry, tolerance)
    if cluster is not None and stratum is not None:
        _check_nesting(cluster, stratum)
    if counts is None:
        counts = np.ones(len(time), dtype=np.int64)
    rows = Rows(time, event, counts, entry, weights, stratum, cluster).take(counts > 0)
    if rows.weights is not None:
        _check_weights(rows.weights)
    return pool_equal(rows)


def pool_equal(rows: Rows) -> Rows:
    """Sort rows whose near ties are merged already, and pool the equal ones."""
    keys = [key for key in (*rows[:2:-1], ~rows.event, rows.time) if key is not None]
    order = np.lexsort(keys)
    differs = np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0)
    starts = np.flatnonzero(np.concatenate([[True], differs]))
    return rows.take(order[starts])._replace(counts=np.add.reduceat(rows.counts[order], starts))
