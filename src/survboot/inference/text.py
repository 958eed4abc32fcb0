"""Plain-text tables of results."""

from collections.abc import Mapping, Sequence

import numpy as np

from survboot._interval import Interval
from survboot._typing import ScalarOrArray

MAX_PRINTED_ROWS = 20


def _cells(values: ScalarOrArray, marks: ScalarOrArray = False) -> list[str]:
    pairs = zip(*np.broadcast_arrays(np.atleast_1d(values), marks), strict=True)
    return [("-" if np.isnan(value) else f"{value:.4g}") + "*" * int(mark) for value, mark in pairs]


def format_table(
    labels: Sequence[str], numbers: Mapping[str, ScalarOrArray], interval: Interval
) -> str:
    lows = _cells(interval.low, interval.low_extrapolated)
    highs = _cells(interval.high, interval.high_extrapolated)
    columns = [["", *labels], *([name, *_cells(values)] for name, values in numbers.items())]
    heading = f"{100 * interval.confidence_level:g}% {interval.method}"
    columns.append([heading, *(f"[{low}, {high}]" for low, high in zip(lows, highs, strict=True))])
    if len(labels) > MAX_PRINTED_ROWS:
        half = MAX_PRINTED_ROWS // 2
        columns = [[*column[: half + 1], "...", *column[-half:]] for column in columns]
    widths = [max(map(len, column)) for column in columns]
    lines = [
        "  ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for label, *cells in zip(*columns, strict=True)
    ]
    return "\n".join(lines + ["* extrapolated"] * bool(np.any(interval.extrapolated)))
