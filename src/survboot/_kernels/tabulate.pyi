import numpy as np
from numpy.typing import NDArray

from survboot._typing import Bools, Floats, Ints

def first_out_of_range(values: Floats) -> int:
    """The index of the first value that is negative, infinite or NaN; -1 if there is none."""

def first_not_binary(values: Floats) -> int:
    """The index of the first value that is neither 0 nor 1; -1 if there is none."""

def snap_ties(times: Floats, order: NDArray[np.intp], tolerance: float) -> Floats:
    """Replace each time by the smallest that it is tied with. `order` sorts the times."""

def pool_rows(
    time: Floats, event: Bools, counts: Ints | None, order: NDArray[np.intp], tolerance: float
) -> tuple[Floats, Bools, Ints, Ints]:
    """Time, event and count of the distinct rows, by time and with events first.

    The last array has the row that each input row joined, or -1 if that row has no subjects.
    """

def jumps(time: Floats, survival: Floats, last_time: float) -> tuple[Floats, Floats, float]:
    """Where a curve falls and to what, closed to 0 at `last_time`; and its height before that."""

def pool_batch(
    time: Floats, event: Bools, order: NDArray[np.intp], sizes: Ints, tolerance: float
) -> tuple[Floats, Bools, Ints, Ints]:
    """The same for one sample after another: time, event, running count, and each one's offset."""

def drawn_rows(counts: Floats) -> tuple[Ints, Ints, list[int], list[int]]:
    """The rows with a count and those counts, by replicate; each replicate's end and total."""

def censor(
    lifetimes: Floats, waits: Floats, time: Floats, event: Bools, hazard: Floats
) -> NDArray[np.uint64]:
    """Twice the bits of the earlier of each lifetime and its limit, plus 1 if that is the limit.

    A censored subject's limit is its own time. Another's is the first time at which the cumulative
    censoring `hazard` has risen from its own by its entry in `waits`.
    """
