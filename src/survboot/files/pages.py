"""What the readers of spreadsheets share: a page is the filled cells of its filled rows."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

Row = dict[int, Any]  # the cells that are not empty, by their column from 0
Page = Iterator[tuple[int, Row]]  # each row with its number from 1; read only when asked for


class Merge(NamedTuple):
    """Cells shown as one, whose value is stored in the first."""

    rows: range  # from 1
    columns: range  # from 0


class Worksheet(NamedTuple):
    page: Page
    merges: Iterable[Merge]  # to be read after the page


Pages = dict[str, Worksheet]

UNCOMPUTED = object()  # stands for a formula whose value the file does not hold
UNNAMED_ERROR = "#VALUE!"  # stands for an error that has no name common to all spreadsheets
MAX_COLUMNS = 2**14  # as in Excel and LibreOffice
MAX_ROWS = 2**24  # as in LibreOffice's very large sheets; Excel has 2**20


class SheetTooLargeError(ValueError):
    """A small file describes more cells than can be read."""


def check_place(row: int, column: int) -> None:
    if not (1 <= row <= MAX_ROWS and 0 <= column < MAX_COLUMNS):
        raise ValueError(f"row {row}, column {column + 1} lies outside any sheet")
