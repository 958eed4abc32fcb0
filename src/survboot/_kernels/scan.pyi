from collections.abc import Sequence
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from survboot._typing import Bools, Floats, Ints

# time, event, weights, joiners, joined, cause, subjects, tie tolerance
_Layout: TypeAlias = tuple[
    Floats, Bools, Floats | None, Ints | None, Ints | None, Ints | None, int, float
]

@final
class Masses:
    """What a block of replicates puts on each row of a sample."""

    def on_rows(self, unit_of_row: Ints, multiplicity: Floats | None, total: int) -> Masses:
        """From the units of `stratified` to a sample's rows; `total` is 0 if it is not fixed."""

    def on_inputs(
        self,
        inputs: tuple[Ints, Floats | None, Ints, Ints, Ints],
        key: tuple[int, ...],
        substream: int,
    ) -> Ints:
        """Multinomial counts on a sample's input rows, shape (replicates, input rows).

        `inputs` has each one's unit and factor; then the units that are shared among several, with
        `before` and `starts` as in `share_masses`. Their members count as further units.
        """

    def read_left(
        self,
        layout: tuple[Floats, Bools, Bools, Ints, float],
        queries: Sequence[tuple[int, Floats, float]],
    ) -> list[list[tuple[Floats, Floats | None]]]:
        """As `read`, for the earliest and the latest curves of left-censored resamples.

        The layout has 0 and the times, as many events, then from the top down whether each row is
        exact and its number, and the tie tolerance.
        """

    def to_array(self) -> Floats:
        """The masses before weighting, shape (replicates, rows)."""

    def to_bytes(self) -> NDArray[np.uint8] | None:
        """Drawn counts as (octets, rows, 8), if all fit in bytes; spare lanes are arbitrary."""

    def read(
        self, layout: _Layout, queries: Sequence[tuple[int, Floats, float]], errors: bool
    ) -> list[tuple[Floats, Floats | None]]:
        """Values and Greenwood errors for each (kind, ascending arguments, option), in one scan."""

def multinomial(
    ends: Ints, draws: int, key: tuple[int, ...], substream: int, start: int, stop: int
) -> Masses:
    """Throw `draws` evenly on slots 0 to ends[-1] - 1, of which row i owns those up to ends[i]."""

def dirichlet(ends: Ints, key: tuple[int, ...], substream: int, start: int, stop: int) -> Masses:
    """Give each row a gamma mass whose shape is its number of slots."""

def stratified(
    ends: Ints,
    starts: Ints,
    numbers: Ints,
    whole: bool,
    key: tuple[int, ...],
    substream: int,
    start: int,
    stop: int,
) -> Masses:
    """Multinomial or Dirichlet masses within strata, each of which has the stream of its number.

    Stratum i has the units from starts[i] on, and `ends` begins afresh in each.
    """

def paired(
    ends: Ints,
    table: Floats,
    guides: NDArray[np.int32],
    choices: NDArray[np.int32] | None,
    key: tuple[int, ...],
    substream: int,
    start: int,
    stop: int,
) -> Masses:
    """Give each subject the earlier of a lifetime and a censoring time.

    `table` and `guides` have a row for each of the two survival curves. For conditional draws,
    `choices` has three numbers for each row: the last row tied with it, and the first and the
    number of the subjects whose row it takes if the lifetime is later. Each subject's row follows.
    """

def weird(
    ends: Ints, table: Floats, key: tuple[int, ...], substream: int, start: int, stop: int
) -> Masses:
    """Redraw the events of each row; `weird.pxi` describes the table."""

def lifetimes(
    cells: Floats,
    n: int,
    caps: Floats | None,
    key: tuple[int, ...],
    substream: int,
    start: int,
    stop: int,
) -> Floats:
    """n draws from an alias table for each replicate or, given caps, each sum of min(draw, cap).

    Replicates are columns, padded to a multiple of 8.
    """

def one_replicate(
    cells: Floats, n: int, key: tuple[int, ...], substream: int, number: int
) -> Floats:
    """One column of `lifetimes`, for a sample too large to hold eight."""

def uniforms(key: tuple[int, ...], substream: int, start: int, stop: int) -> Floats:
    """One uniform number for each replicate."""

def given(values: Floats, whole: bool) -> Masses:
    """Take whole counts, or else weights, from an array of shape (replicates, rows)."""

def placed(values: Floats, row_of_column: Ints, rows: int) -> Masses:
    """Take weights from columns that each belong to a row of their own, or to none (-1)."""

def first_unfit_weights(weights: Floats, limit: float) -> int:
    """The first row that is all 0, or has a bad value or a range beyond `limit`; -1 if none."""

def raw_words(key: tuple[int, ...], substream: int, first: int, count: int) -> NDArray[np.uint64]:
    """The output of a block's eight SFC64 streams, shape (count, 8)."""

def positives(
    totals: Floats, chances: Floats, key: tuple[int, ...], substream: int, start: int, stop: int
) -> Floats:
    """Current-status resamples: the positives at each inspection, a replicate in each column."""

def status_quantiles(
    totals: Floats,
    chances: Floats,
    times: Floats,
    levels: Floats,
    margins: Floats,
    key: tuple[int, ...],
    substream: int,
    start: int,
    stop: int,
) -> Floats:
    """The quantiles of the same resamples. `times` ends with inf; `margins` settle ties."""

def read_batch(
    time: Floats,
    event: Bools,
    ends: Ints,
    tie_tolerance: float,
    queries: Sequence[tuple[int, Floats, float]],
    offsets: Ints,
    each: int,
    key: tuple[int, ...] | None,
    substream: int,
    substream_step: int,
) -> list[tuple[Floats, Floats | None]]:
    """As `Masses.read`, for `each` (a multiple of 8) Efron resamples of every sample in turn.

    Sample i has the rows from offsets[i] on. Without a key the samples themselves are read.
    """

def read_sorted(
    keys: NDArray[np.uint64],
    tie_tolerance: float,
    queries: Sequence[tuple[int, Floats, float]],
    errors: bool,
) -> list[tuple[Floats, Floats | None]]:
    """As `Masses.read`, for resamples that are each a sorted row from `tabulate.censor`."""

def share_masses(
    shares: Floats,
    columns: Ints,
    before: Ints,
    starts: Ints,
    key: tuple[int, ...],
    substream: int,
    first: int,
) -> None:
    """In place, share the first column of each tie among all of its columns.

    `shares` has a row for each replicate from `first` on. Tie i has the columns from starts[i] up
    to starts[i + 1]. `before` counts the subjects ahead of each of `columns`, and then all.
    """
