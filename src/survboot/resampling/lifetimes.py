"""Reading statistics from resamples that are n uncensored lifetimes."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from survboot._kernels.tabulate import pool_rows
from survboot._typing import Floats
from survboot.estimators.atoms import quantile_ranks, weight_on_top
from survboot.estimators.curves import Answer, Curves, Reading
from survboot.laws.base import unit_of
from survboot.resampling.seeds import Block
from survboot.samples.base import Sample
from survboot.samples.right_censored import RightCensored
from survboot.samples.rows import Rows

CHUNK_VALUES = 2**15  # lifetimes held at once, to stay in cache


def _average(terms: Floats, errors: bool) -> Floats:
    """The mean over axis 0, and Greenwood's error for it. Sums run in order, whatever the width."""
    n = len(terms)
    mean = terms.sum(axis=0) / n
    if not errors:
        return np.array([mean, mean])
    unit = unit_of(terms)
    return np.array([mean, np.sqrt((((terms - mean) / unit) ** 2).sum(axis=0)) / n * unit])


def _read(
    drawn: Floats, ordered: Floats, reading: Reading, errors: bool, tolerance: float
) -> Floats:
    """Values and errors, shape (2, answers, replicates)."""
    (kind, arguments), n = reading, len(drawn)
    if kind in ("survival", "final"):
        rows = [_average(1.0 * (drawn > t * (1 + tolerance)), errors) for t in arguments]
    elif kind == "area":
        rows = [_average(np.minimum(drawn, tau), errors) for tau in arguments]
    elif kind == "expectation":
        rows = [_average(drawn ** float(arguments[0]), errors)]
    elif kind == "order_sum":
        top = weight_on_top(n, arguments[0], arguments[1:])
        rows = [_average(np.multiply(ordered, n * np.diff(top)[::-1, None], order="C"), False)]
    elif kind == "quantile_area":  # one level for all, since no such curve stops short
        share = n * (1 - arguments[0])
        weights = (share - np.arange(n)).clip(0, 1)[:, None]
        capped = np.minimum(drawn, ordered[max(math.ceil(share - 1e-11 * n), 1) - 1])
        area = _average(np.multiply(ordered, weights, order="C"), False)[0]
        rows = [np.array([area, _average(capped, errors)[1]])]
    elif kind == "tail":
        rows = [np.array([row, row]) for row in (ordered[-1], ordered[-1], 0 * ordered[-1])]
    else:
        rows = [ordered[[quantile_ranks(n, u, kind)[0] - 1] * 2] for u in arguments]
    return np.stack(rows, axis=1)


class LifetimeCurves(Curves):
    """`draw` gives a block's lifetimes, shape (n, replicates rounded up to a multiple of 8)."""

    def __init__(
        self, sample: RightCensored, draw: Callable[[Block], Floats], block: Block
    ) -> None:
        self.size = block.size
        self._sample = sample
        self._draw = draw
        self._block = block
        self._width = max(8, CHUNK_VALUES // sample.n // 8 * 8)
        self._held = -1, np.empty(0)

    def _chunk(self, offset: int) -> Floats:
        if self._held[0] != offset:
            start = self._block.start + offset
            stop = min(start + self._width, self._block.stop)
            self._held = offset, self._draw(self._block._replace(start=start, stop=stop))
        return self._held[1]

    def read(self, readings: Sequence[Reading], errors: bool = False) -> list[Answer]:
        summed = {"survival", "final", "area", "expectation"}
        needs_order = any(kind not in summed for kind, _ in readings)
        parts: list[list[Floats]] = [[] for _ in readings]
        for offset in range(0, self.size if readings else 0, self._width):
            drawn = self._chunk(offset)
            ordered = np.sort(drawn.T.copy(), axis=1).T if needs_order else drawn
            for found, reading in zip(parts, readings, strict=True):
                found.append(_read(drawn, ordered, reading, errors, self._sample._tolerance))
        wholes = [np.concatenate(found, axis=2)[..., : self.size] for found in parts]
        return [
            (whole[0], whole[1] if errors and kind in {*summed, "quantile_area"} else None)
            for whole, (kind, _) in zip(wholes, readings, strict=True)
        ]

    def sample(self, index: int) -> Sample:
        times = self._chunk(index - index % self._width)[:, index % self._width].copy()
        events = np.ones(len(times), np.bool_)
        return self._sample._with_rows(Rows(*pool_rows(times, events, None, times.argsort(), 0)))
