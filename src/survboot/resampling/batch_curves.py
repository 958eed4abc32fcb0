"""The resamples of many plain samples, drawn and scanned in one call of the kernel."""

from collections.abc import Sequence
from typing import NamedTuple, NoReturn

from survboot._kernels.dispatch import scan
from survboot._typing import Bools, Floats, Ints
from survboot.estimators.curves import Answer, Curves, Query


class Stacked(NamedTuple):
    """The rows of several samples, one sample after another."""

    time: Floats
    event: Bools
    ends: Ints  # the running count of subjects, which begins afresh in each sample
    tolerance: float
    offsets: Ints  # the first row of each sample, and then the end of the last


class BatchCurves(Curves):
    """The curves of `per_sample` Efron resamples of each sample, which must be a multiple of 8.

    With no `key` nothing is drawn, and every curve is that of its sample. `substreams` has the
    first sample's substream, and the step from one sample's to the next.
    """

    def __init__(
        self,
        rows: Stacked,
        per_sample: int,
        key: tuple[int, ...] | None,
        substreams: tuple[int, int],
    ) -> None:
        self.size = (len(rows.offsets) - 1) * per_sample
        self._rows, self._draws = rows, (per_sample, key, *substreams)

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        if not queries:
            return []
        time, event, ends, tolerance, offsets = self._rows
        return scan.read_batch(time, event, ends, tolerance, queries, offsets, *self._draws)

    def resamples(self) -> NoReturn:
        raise TypeError("a batch has no samples to pass to a function")
