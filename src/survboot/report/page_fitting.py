"""Tables for paper of a fixed width: where they are split, and how wide each column is.

Lengths are in ems. They are estimated from the text, for a serif font of ordinary width.
"""

from typing import NamedTuple

from survboot._tables import printable, printed_width
from survboot.report.grids import Table, estimate_and_interval, split_tables
from survboot.report.layout import Cell, ReportLayout

GAP = 0.8  # between two columns
LONGEST_WORD = 9.0  # a label's word that is wider may be broken
LEAST_LABEL = 8.5  # with less, most labels of rows take three lines
MOST_ROWS_KEPT = 8  # on the page of the heading above them

_MARK = 0.65  # a footnote's letter and its comma
_BOLD = 1.15  # the width of a heading, relative to plain text
_WIDTHS = {
    **dict.fromkeys(".,:;'!|ijlI", 0.29),
    " ": 0.34,
    **dict.fromkeys("()[]frst", 0.4),
    **dict.fromkeys("%<>=+-~#&mw", 0.82),
    **dict.fromkeys("@MW", 1.0),
}


class PaperRow(NamedTuple):
    cells: list[Cell]
    is_heading: bool
    is_stacked: bool  # whether its intervals stand under their estimates
    stays_with_next: bool  # whether a page must not end after it


class PaperTable(NamedTuple):
    rows: list[PaperRow]
    widths: list[float]  # of the columns, each with its gap


def text_width(text: str) -> float:
    return sum(
        _WIDTHS.get(letter, (0.75 if letter.isupper() else 0.51) * printed_width(letter))
        for letter in printable(text)
    )


def _cell_width(cell: Cell, is_stacked: bool = False) -> float:
    marks = _MARK * len(cell.notes)
    if not is_stacked:
        indent = 1 if cell.is_indented else 0
        return GAP + indent + text_width(cell.text) + marks
    # The marks follow the estimate, where there is room for them.
    estimate, *intervals = map(text_width, estimate_and_interval(cell.text))
    if cell.text.endswith("not reached)"):  # Words may wrap, as numbers should not.
        intervals = [min(width, LONGEST_WORD - GAP) for width in intervals]
    return GAP + max([estimate + marks, *intervals])


def _heading_width(cell: Cell) -> float:
    """A heading wraps between its words."""
    widest = max(map(text_width, cell.text.split()), default=0)
    return GAP + _BOLD * min(widest, LONGEST_WORD) + _MARK * len(cell.notes)


def _number_widths(table: Table, is_stacked: bool) -> list[float]:
    """The least width that each column after the labels needs."""
    rows = [
        [_heading_width(c) if is_heading else _cell_width(c, is_stacked) for c in cells[1:]]
        for cells, is_heading in table
    ]
    return [max(column) for column in zip(*rows, strict=True)]


def _widths(table: Table, page: float) -> list[float]:
    numbers = _number_widths(table, is_stacked=False)
    room = page - LEAST_LABEL - sum(numbers)
    if room < 0:
        numbers = _number_widths(table, is_stacked=True)
        room = (page - LEAST_LABEL - sum(numbers)) / 2  # The numbers could use it as well.
    longest_label = max(_cell_width(row.cells[0]) for row in table)
    label = max(LEAST_LABEL, min(longest_label, LEAST_LABEL + room))
    # What the labels leave is shared evenly, so that all the parts of a table are equally wide.
    spare = (page - label - sum(numbers)) / len(numbers)
    return [label, *(width + spare for width in numbers)]


def _stays_with_next(table: Table, place: int) -> bool:
    """The rows after a heading stay on its page.

    Only the first heading is repeated on a new page, so ratios that were parted from their own
    would stand under that of the differences.
    """
    if place == len(table) - 1 or table[place + 1].is_heading:
        return False
    return any(row.is_heading for row in table[: place + 1][-MOST_ROWS_KEPT:])


def _fitted(table: Table, page: float) -> PaperTable:
    widths, rows = _widths(table, page), []
    for place, (cells, is_heading) in enumerate(table):
        numbers = zip(cells[1:], widths[1:], strict=True)
        is_stacked = any(_cell_width(cell) > width for cell, width in numbers)
        rows.append(PaperRow(cells, is_heading, is_stacked, _stays_with_next(table, place)))
    return PaperTable(rows, widths)


def paper_tables(layout: ReportLayout, page: float) -> list[PaperTable]:
    """The layout in parts that each fill the width `page`."""

    def fits(table: Table) -> bool:
        return LEAST_LABEL + sum(_number_widths(table, is_stacked=True)) <= page

    return [_fitted(table, page) for table in split_tables(layout, fits)]
