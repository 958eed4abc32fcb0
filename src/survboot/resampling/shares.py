"""From what a resample puts on a sample's pooled rows to what it puts on each input row."""

from typing import NamedTuple, cast

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._typing import Floats, Ints
from survboot.resampling.seeds import Block
from survboot.samples.base import Observations

TIES_STREAM = 1 << 63  # added to a substream, so that sharing takes nothing from the resamples' own


class _Ties(NamedTuple):
    """The input rows that share a pooled row with others, as `scan.share_ties` takes them."""

    columns: Ints
    before: Ints
    starts: Ints


def _ties(data: Observations) -> _Ties:
    if "ties" not in data.known:
        origin = data.origin
        rows = origin.row[origin.members]
        tied = np.bincount(rows)[rows] > 1
        columns, starts = (
            origin.members[tied],
            np.flatnonzero(np.diff(rows[tied], prepend=-1, append=-1)),
        )
        data.known["ties"] = _Ties(columns, np.append(0, origin.counts[columns].cumsum()), starts)
    return cast(_Ties, data.known["ties"])


def share_ties(data: Observations, block: Block, shares: Floats | Ints) -> Floats | Ints:
    """Each column holds the whole mass of its pooled row; share that at random, in place."""
    if len((ties := _ties(data)).columns):
        scan.share_ties(shares, *ties, block.key, block.substream + TIES_STREAM, block.start)
    return shares


def on_input_rows(data: Observations, masses: Floats) -> Floats:
    """The mass of each input row's pooled row; 0 if it has no subjects."""
    spread: Floats = masses.take(data.origin.row, axis=1) * (data.origin.counts > 0)
    return spread


def drawn_one_by_one(
    data: Observations, block: Block, whole: bool, masses: Floats
) -> Floats | Ints:
    spread = on_input_rows(data, masses)
    return share_ties(data, block, spread.astype(np.int64) if whole else spread)


def drawn_together(data: Observations, whole: bool, masses: Floats) -> Floats | Ints:
    """The members of a cluster are drawn equally often."""
    shares = on_input_rows(data, masses / data.counts) * data.origin.counts
    return np.rint(shares).astype(np.int64) if whole else shares
