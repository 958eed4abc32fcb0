"""What the readers of spreadsheets share: a worksheet is its filled rows and its merged cells."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

Row = dict[int, Any]  # the cells that are not empty, by their column from 0
NumberedRows = Iterator[tuple[int, Row]]  # each row with its number from 1, read lazily


class Merge(NamedTuple):
    """Cells shown as one, whose value is stored in the first."""

    rows: range  # from 1
    columns: range  # from 0


class Worksheet(NamedTuple):
    rows: NumberedRows
    merges: Iterable[Merge]  # complete only once the rows have been read


Worksheets = dict[str, Worksheet]  # by title

UNCOMPUTED = object()  # stands for a formula whose value the file does not hold
UNNAMED_ERROR = "#VALUE!"  # stands for an error that has no name common to all spreadsheets
MAX_COLUMNS = 2**14  # as in Excel and LibreOffice
MAX_ROWS = 2**24  # as in LibreOffice's very large sheets; Excel has 2**20


class SheetTooLargeError(ValueError):
    """A small file describes more cells than can be read."""


def check_place(row: int, column: int) -> None:
    if not (1 <= row <= MAX_ROWS and 0 <= column < MAX_COLUMNS):
        raise ValueError(f"row {row}, column {column + 1} lies outside any sheet")
