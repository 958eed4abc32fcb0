"""From what a resample puts on a sample's pooled rows to what it puts on each input row."""

from typing import NamedTuple, cast

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._kernels.scan import Masses
from survboot._typing import Floats, Ints
from survboot.resampling.seeds import Block
from survboot.samples.base import Observations

TIES_STREAM = 1 << 63  # added to a substream, so that sharing takes nothing from the resamples' own


class _Ties(NamedTuple):
    """The input rows that share a pooled row with others, in the order of those rows."""

    columns: Ints
    before: Ints  # the subjects ahead of each column, and then all
    starts: Ints  # of each tie among the columns, and then their number


def _ties(data: Observations) -> _Ties:
    if "ties" not in data.known:
        origin = data.origin
        rows = origin.row[origin.members]
        tied = np.bincount(rows)[rows] > 1
        columns = origin.members[tied]
        if (covariates := data.about.covariates) is not None:
            # Tied subjects are sorted by their covariates, so that neither the order of the rows
            # nor that of the columns changes a resample.
            by_name = sorted(covariates.columns, key=lambda covariate: covariate.name)
            keys = [covariate.values[columns] for covariate in by_name]
            columns = columns[np.lexsort([*keys, rows[tied]])]
        starts = np.flatnonzero(np.diff(rows[tied], prepend=-1, append=-1))
        data.known["ties"] = _Ties(columns, np.append(0, origin.counts[columns].cumsum()), starts)
    return cast(_Ties, data.known["ties"])


class Places(NamedTuple):
    """Where a sample's rows lie among the units that are drawn."""

    unit_of_row: Ints
    units: int
    together: bool = False  # whether a draw brings all the subjects of a row, as in a cluster


def counts_on_inputs(
    data: Observations, source: Masses, block: Block, places: Places | None = None
) -> Ints:
    """Subjects who are tied share their row's count at random."""
    origin, rows = data.origin, len(data.counts)
    unit_of_row, units, together = places or Places(np.arange(rows), rows)
    unit_of_input, none = unit_of_row[origin.row], np.zeros(1, np.int64)
    if together:
        factors = origin.counts.astype(np.float64)
        return source.on_inputs((unit_of_input, factors, none[:0], none, none), block.key, 0)
    columns, before, starts = _ties(data)
    tied = unit_of_input[columns[starts[:-1]]]
    unit_of_input[columns] = units + np.arange(len(columns))
    present = None if origin.counts.all() else (origin.counts > 0).astype(np.float64)
    inputs = unit_of_input, present, tied, before, starts
    return source.on_inputs(inputs, block.key, block.substream + TIES_STREAM)


def masses_on_inputs(
    data: Observations, source: Masses, block: Block, places: Places | None = None
) -> Floats:
    """The Bayesian scheme's masses, scaled so that a subject's averages 1."""
    origin, masses = data.origin, source.to_array()
    masses *= data.n / masses.sum(axis=1, keepdims=True)
    shares: Floats = masses.take(origin.row, axis=1)
    if places and places.together:
        shares *= origin.counts / data.counts[origin.row]
        return shares
    if not origin.counts.all():
        shares *= origin.counts > 0
    if len((ties := _ties(data)).columns):
        scan.share_masses(shares, *ties, block.key, block.substream + TIES_STREAM, block.start)
    return shares
