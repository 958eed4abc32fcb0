"""A resample's counts or masses on the rows that the user gave.

A sample pools its tied input rows, and a resample is drawn on the pooled rows. Here each pooled
row's draw is shared out among its input rows.
"""

from typing import NamedTuple, cast

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._kernels.scan import Masses
from survboot._typing import Floats, Ints
from survboot.resampling.seeds import Block
from survboot.samples.base import Observations

# This is added to a substream, so that sharing out uses other random numbers than the resamples.
TIES_STREAM = 1 << 63


class _Ties(NamedTuple):
    """The input rows that share a pooled row with others, in the order of those rows."""

    columns: Ints  # the tied input rows, which are columns of the result
    before: Ints  # the number of subjects ahead of each column, followed by their total
    starts: Ints  # where each tie starts in `columns`, followed by the length of `columns`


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
    is_clustered: bool = False  # if so, a draw brings all the subjects of a row together


def counts_on_inputs(
    data: Observations, source: Masses, block: Block, places: Places | None = None
) -> Ints:
    """Efron's counts, shape (resamples, input rows). Tied subjects share a count at random."""
    origin, rows = data.origin, len(data.counts)
    unit_of_row, units, is_clustered = places or Places(np.arange(rows), rows)
    unit_of_input = unit_of_row[origin.row]
    if is_clustered:  # Each subject is drawn as often as its cluster, so no count is shared.
        zero, factors = np.zeros(1, np.int64), origin.counts.astype(np.float64)
        no_ties = zero[:0], zero, zero
        return source.on_inputs((unit_of_input, factors, *no_ties), block.key, 0)
    columns, before, starts = _ties(data)
    tied_units = unit_of_input[columns[starts[:-1]]]
    # The kernel puts each tied column's share in a unit of its own, after those that are drawn.
    unit_of_input[columns] = units + np.arange(len(columns))
    present = None if origin.counts.all() else (origin.counts > 0).astype(np.float64)
    inputs = unit_of_input, present, tied_units, before, starts
    return source.on_inputs(inputs, block.key, block.substream + TIES_STREAM)


def masses_on_inputs(
    data: Observations, source: Masses, block: Block, places: Places | None = None
) -> Floats:
    """The Bayesian scheme's masses, shape (resamples, input rows), scaled to add up to n."""
    origin, masses = data.origin, source.to_array()
    masses *= data.n / masses.sum(axis=1, keepdims=True)
    shares: Floats = masses.take(origin.row, axis=1)
    if places and places.is_clustered:
        shares *= origin.counts / data.counts[origin.row]
        return shares
    if not origin.counts.all():
        shares *= origin.counts > 0
    ties = _ties(data)
    if len(ties.columns):
        scan.share_masses(shares, *ties, block.key, block.substream + TIES_STREAM, block.start)
    return shares
