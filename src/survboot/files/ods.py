"""OpenDocument spreadsheets. Repeated cells are counted before any are written out."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple
from xml.parsers import expat
from zipfile import ZipFile

from survboot._floats import MAX_EXACT_INTEGER
from survboot.files.worksheets import (
    UNCOMPUTED,
    UNNAMED_ERROR,
    Merge,
    NumberedRows,
    SheetTooLargeError,
    Worksheet,
    Worksheets,
    check_place,
)

# Repeats may add this many cells to a sheet, or one for each byte of its XML if that is more.
MAX_REPEATED_CELLS = 3 * 10**6
_CELLS = "table:table-cell", "table:covered-table-cell"
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")
_DURATION = re.compile(r"(-?)P(?:0+Y)?(?:0+M)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


class _RowRun(NamedTuple):
    """Consecutive rows that are all alike."""

    numbers: range
    cells: list[tuple[int, int, Any]]  # the first column, the count and the value of each run
    spans: list[tuple[int, int, int]]  # the first column, the height and the width of each merge


def _repeats(attributes: dict[str, str], name: str) -> int:
    if (count := int(attributes.get(name, 1))) < 1:
        raise ValueError(f"a row or a cell is repeated {count} times")
    return count


def _date(text: str) -> Any:
    try:
        return datetime.fromisoformat(text) if "T" in text else date.fromisoformat(text)
    except ValueError:  # If its column is wanted, the text is refused later, with its row.
        return text


def _time(text: str, is_duration: bool) -> Any:
    if not (match := _DURATION.fullmatch(text)):
        return text
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
    try:  # a formula's result, such as 14.999999315 seconds, bears the rounding of its dates
        length = timedelta(days, round(seconds, 3), minutes=minutes, hours=hours)
    except OverflowError:
        return text
    if match[1]:
        return -length
    return length if is_duration or length.days else (datetime.min + length).time()


class _ContentHandler:
    """Collects the tables from the XML parser's events.

    Tags are matched with their usual prefixes, which every writer keeps.
    """

    def __init__(self) -> None:
        self.tables: dict[str, list[_RowRun]] = {}
        self._table: list[_RowRun] = []
        self._rows = _RowRun(range(1, 1), [], [])
        self._column = 0
        self._cell: dict[str, str] = {}
        self._text: list[str] = []
        self._in_paragraph = False
        self._has_paragraph = False  # even an empty one shows that a formula was computed
        self._depth_in_aside = 0  # within a comment or a drawing, which is not a cell's value
        self._duration_styles: set[str] = set()
        self._column_ends: list[int] = []
        self._column_styles: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._depth_in_aside or tag.startswith(("office:annotation", "draw:", "table:dde-link")):
            self._depth_in_aside += 1
        elif tag in _CELLS:
            self._cell, self._text, self._has_paragraph = attributes, [], False
        elif tag == "text:p":
            self._in_paragraph = self._has_paragraph = True
            if self._text:
                self._text.append("\n")
        elif tag == "table:table-row":
            first = self._rows.numbers.stop
            count = _repeats(attributes, "table:number-rows-repeated")
            self._rows, self._column = _RowRun(range(first, first + count), [], []), 0
        elif tag in ("text:s", "text:tab", "text:line-break"):
            self._text.append(" ")  # any run of spaces is later read as one
        elif tag == "table:table":
            self._table = self.tables.setdefault(attributes.get("table:name", ""), [])
            self._rows = _RowRun(range(1, 1), [], [])
            self._column_ends, self._column_styles = [], []
        else:
            self._note_style(tag, attributes)

    def _note_style(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table-column":
            count = _repeats(attributes, "table:number-columns-repeated")
            start = self._column_ends[-1] if self._column_ends else 0
            self._column_ends.append(start + count)
            self._column_styles.append(attributes.get("table:default-cell-style-name", ""))
        elif (
            attributes.get("number:truncate-on-overflow") == "false"
            or attributes.get("style:data-style-name") in self._duration_styles
        ):
            self._duration_styles.add(attributes.get("style:name", ""))

    def characters(self, text: str) -> None:
        if self._in_paragraph and not self._depth_in_aside:
            self._text.append(text)

    def end(self, tag: str) -> None:
        if self._depth_in_aside:
            self._depth_in_aside -= 1
        elif tag == "text:p":
            self._in_paragraph = False
        elif tag in _CELLS:
            count = _repeats(self._cell, "table:number-columns-repeated")
            if (value := self._value()) != "":
                self._rows.cells.append((self._column, count, value))
                height = int(self._cell.get("table:number-rows-spanned", 1))
                width = int(self._cell.get("table:number-columns-spanned", 1))
                if height > 1 or width > 1:
                    self._rows.spans.append((self._column, height, width))
            self._column += count
        elif tag == "table:table-row" and self._rows.cells:
            self._table.append(self._rows)

    def _is_duration(self) -> bool:
        style = self._cell.get("table:style-name")
        place = bisect_right(self._column_ends, self._column)
        if style is None and place < len(self._column_styles):
            style = self._column_styles[place]
        return style in self._duration_styles

    def _value(self) -> Any:
        cell, text = self._cell, "".join(self._text)
        kind, is_formula = cell.get("office:value-type"), "table:formula" in cell
        # An error is often stored as 0 or as empty text, and only shown as what it is.
        is_error = "error" in (kind, cell.get("calcext:value-type"))
        if is_error or (is_formula and _ERROR.fullmatch(text)):
            return text if text.startswith("#") else UNNAMED_ERROR
        if "office:value" in cell and kind != "string" and cell["office:value"]:
            number = float(cell["office:value"])
            return (
                int(number) if number.is_integer() and abs(number) < MAX_EXACT_INTEGER else number
            )
        if "office:date-value" in cell:
            return _date(cell["office:date-value"])
        if "office:time-value" in cell:
            return _time(cell["office:time-value"], self._is_duration())
        if "office:boolean-value" in cell:
            return str(cell["office:boolean-value"].lower() in ("1", "true"))
        text = cell.get("office:string-value") or text
        if is_formula and not text and kind != "string" and not self._has_paragraph:
            return UNCOMPUTED
        return text


def _expanded_rows(table: list[_RowRun], allowed: int) -> NumberedRows:
    """Write out the repeated rows and cells, unless they would add more than `allowed`."""
    for rows in table:
        first, count, _ = rows.cells[-1]
        check_place(rows.numbers.stop - 1, first + count - 1)
        allowed -= len(rows.numbers) * sum(count for _, count, _ in rows.cells) - len(rows.cells)
        if allowed < 0:
            raise SheetTooLargeError(
                f"by row {rows.numbers[-1]} the sheet has repeated its cells millions of times; "
                "delete the rows and columns that are not data, or save it as CSV"
            )
    for numbers, cells, _ in table:
        row = {first + step: value for first, count, value in cells for step in range(count)}
        for number in numbers:
            yield number, row


def _merges(table: list[_RowRun]) -> Iterator[Merge]:
    for rows in table:
        for left, height, width in rows.spans:
            for top in rows.numbers:
                yield Merge(range(top, top + height), range(left, left + width))


def _parse(xml: bytes, content: _ContentHandler) -> None:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = content.start
    parser.EndElementHandler = content.end
    parser.CharacterDataHandler = content.characters
    parser.Parse(xml, True)


def ods_worksheets(archive: ZipFile) -> Worksheets:
    content = _ContentHandler()
    if "styles.xml" in archive.namelist():  # LibreOffice keeps the user's own formats there
        _parse(archive.read("styles.xml"), content)
    xml = archive.read("content.xml")
    _parse(xml, content)
    allowed = max(MAX_REPEATED_CELLS, len(xml))
    return {
        title: Worksheet(_expanded_rows(table, allowed), _merges(table))
        for title, table in content.tables.items()
    }
