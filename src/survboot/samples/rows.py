"""The sorted table of distinct rows to which every right-censored sample is reduced."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from survboot._kernels.tabulate import snap_ties
from survboot._typing import Bools, Floats, Ints
from survboot.samples.columns import at_rows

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
    cause: Ints | None = None  # of an event; -1 for a censoring

    def take(self, index: Bools | Ints) -> "Rows":
        return Rows._make([None if column is None else column[index] for column in self])


def _snap_with_entry(time: Floats, entry: Floats, tolerance: float) -> tuple[Floats, Floats]:
    both = np.concatenate([time, entry])
    snapped_time, snapped_entry = np.split(snap_ties(both, both.argsort(), tolerance), 2)
    late = snapped_entry >= snapped_time
    if late.any():
        row = late.argmax()
        raise ValueError(
            f"entry ({entry[row]}) is not before time ({time[row]}) {at_rows(late)}; "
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


def tabulate(given: Rows, tolerance: float) -> tuple[Rows, Ints]:
    """Merge near ties, sort, and pool equal rows, into arrays of their own.

    Also gives the pooled row of each given one, or -1 if it stands for nobody.
    """
    if given.entry is None:
        given = given._replace(time=snap_ties(given.time, given.time.argsort(), tolerance))
    else:
        time, entry = _snap_with_entry(given.time, given.entry, tolerance)
        given = given._replace(time=time, entry=entry)
    if given.weights is not None:
        _check_weights(given.weights[given.counts > 0])
    return pool_equal(given)


def pool_equal(rows: Rows) -> tuple[Rows, Ints]:
    """Sort and pool rows whose near ties are merged already. The result is as in `tabulate`."""
    # The last key sorts first: by time, then with events before censorings.
    columns = rows.cause, rows.cluster, rows.stratum, rows.weights, rows.entry
    keys = [key for key in (*columns, ~rows.event, rows.time) if key is not None]
    first, counts, places = pool_by(keys, rows.counts)
    return rows.take(first)._replace(counts=counts), places


def pool_by(keys: Sequence[np.ndarray], counts: Ints) -> tuple[Ints, Ints, Ints]:
    """Group the rows that are equal in every key, sorted by the last key first.

    Returns one row of each group, each group's total count, and each row's group, which is -1 for
    a row whose count is 0.
    """
    order = np.lexsort(keys)
    order = order[counts[order] > 0]
    differs = [key[order[1:]] != key[order[:-1]] for key in keys]
    is_new = np.append(True, np.any(differs, axis=0))
    starts, places = np.flatnonzero(is_new), np.full(len(counts), -1)
    places[order] = is_new.cumsum() - 1
    return order[starts], np.add.reduceat(counts[order], starts), places
