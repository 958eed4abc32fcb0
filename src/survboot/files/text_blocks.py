"""Splitting a block of tidy delimited text with array operations, ten times faster than by row."""

import csv
import math

import numpy as np

from survboot._typing import Ints
from survboot.files.table import Cells

MAX_CELL_BYTES = 64


def _distinct_cells(data: np.ndarray, starts: Ints, stops: Ints, delimiter: str) -> Cells | None:
    """One column from the byte ranges of its cells, or None if a cell is too long."""
    lengths = stops - starts
    if (longest := int(lengths.max())) > MAX_CELL_BYTES:
        return None
    # Pad the cells to one width. Up to 8 bytes they then sort as integers, which is faster.
    size = 4 if longest <= 4 else 8 * math.ceil(longest / 8)
    table = np.zeros((len(starts), size), np.uint8)
    for offset in range(longest):
        table[:, offset] = data.take(starts + offset, mode="clip") * (lengths > offset)
    keys, codes = np.unique(
        table.view(f"u{size}" if size <= 8 else f"S{size}"), return_inverse=True
    )
    texts = b"\n".join(keys.view(f"S{size}").tolist()).decode()
    if '"' in texts or " " in texts:
        rows = csv.reader(texts.split("\n"), delimiter=delimiter, skipinitialspace=True)
        values = [row[0] if row else "" for row in rows]
    else:
        values = texts.split("\n")
    return Cells(values, codes.ravel())


def split_block(block: str, delimiter: str, width: int, places: list[int]) -> list[Cells] | None:
    """The wanted columns, if each line has `width` cells and no quotes hide a separator."""
    data = np.frombuffer(block.encode(), np.uint8)
    ends = np.flatnonzero((data == ord(delimiter)) | (data == ord("\n")))
    if (
        len(ends) != width * block.count("\n")
        or (data[ends[width - 1 :: width]] != ord("\n")).any()
    ):
        return None
    # A separator after an odd number of quotes lies inside a quoted cell.
    if '"' in block and (np.flatnonzero(data == ord('"')).searchsorted(ends) % 2).any():
        return None
    starts = np.append(0, ends[:-1] + 1)
    columns = [
        _distinct_cells(data, starts[place::width], ends[place::width], delimiter)
        for place in places
    ]
    found = [column for column in columns if column is not None]
    return found if len(found) == len(places) else None
