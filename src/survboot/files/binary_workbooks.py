"""Excel's binary workbooks, xls and xlsb, whose values calamine reads.

Calamine shows an error cell as an empty one, and lays out the whole rectangle around a sheet's
cells, which ends the process if memory runs out. So the records are first surveyed for both.
Their layouts are those of Microsoft's specifications [MS-CFB], [MS-XLS] and [MS-XLSB].
"""

import io
from collections import defaultdict
from collections.abc import Iterator
from struct import iter_unpack, unpack_from
from typing import Any
from zipfile import ZipFile

from survboot._extras import optional
from survboot.files.worksheets import (
    UNNAMED_ERROR,
    Merge,
    NumberedRows,
    Row,
    SheetTooLargeError,
    Worksheet,
    Worksheets,
)
from survboot.files.xlsx import part_named, relations

MAX_EMPTY_AREA = 2**24  # cells; that of a whole xls sheet
AREA_PER_CELL = 20  # A large table may span this many cells for each one that is filled.
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_LAST_SECTOR = 0xFFFFFFFA  # higher numbers end a chain

# The types of record in an xls file.
_XLS_FORMULA = 0x06
_XLS_END = 0x0A
_XLS_PASSWORD = 0x2F
_XLS_SHEET = 0x85
_XLS_NUMBERS = 0xBD  # several neighbouring cells
_XLS_MERGES = 0xE5
_XLS_DIMENSIONS = 0x200
_XLS_BOOLEAN_OR_ERROR = 0x205
_XLS_TEXTS = 0xD6, 0xFD, 0x204
_XLS_SINGLE_NUMBERS = 0x203, 0x27E
_XLS_CELLS = _XLS_FORMULA, _XLS_NUMBERS, _XLS_BOOLEAN_OR_ERROR, *_XLS_TEXTS, *_XLS_SINGLE_NUMBERS

# The types of record in an xlsb file.
_XLSB_ROW = 0
_XLSB_CELLS = range(2, 12)
_XLSB_ERRORS = 3, 11  # a constant, and the result of a formula
_XLSB_SHEET = 156
_XLSB_MERGE = 176
_XLSB_MAX_ROWS = 2**20


class _Survey:
    """How far a sheet's cells reach, and which of them are errors or merged."""

    def __init__(self) -> None:
        self.height = self.width = self.n_cells = 0
        self.errors: dict[int, Row] = defaultdict(dict)
        self.merges: list[Merge] = []

    def merge(self, top: int, bottom: int, left: int, right: int) -> None:
        self.merges.append(Merge(range(top + 1, bottom + 2), range(left, right + 1)))

    def add(self, row: int, column: int, error: int | None = None) -> None:
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
        self.n_cells += 1
        if error is not None:
            self.errors[row + 1][column] = _ERRORS.get(error, UNNAMED_ERROR)


def _check_area(surveys: list[_Survey]) -> None:
    if sum(s.height * s.width - AREA_PER_CELL * s.n_cells for s in surveys) > MAX_EMPTY_AREA:
        widest = max(surveys, key=lambda survey: survey.height * survey.width)
        raise SheetTooLargeError(
            f"a few cells stretch a sheet to row {widest.height} and column {widest.width}; "
            "delete those that are not data, or save it as xlsx or CSV"
        )


def _read_chain(data: bytes, size: int, next_sector: tuple[int, ...], sector: int) -> bytes:
    """Join the sectors of one stream, from its first `sector` along the allocation table."""
    pieces: dict[int, bytes] = {}
    while sector <= _LAST_SECTOR:
        if sector in pieces:
            raise ValueError("its sectors run in a circle")
        pieces[sector] = data[sector * size : (sector + 1) * size]
        sector = next_sector[sector]
    return b"".join(pieces.values())


def _uint32s(data: bytes) -> tuple[int, ...]:
    return unpack_from(f"<{len(data) // 4}I", data)


def _workbook_stream(content: bytes) -> bytes:
    """The records of an xls file, out of the compound file that holds them."""
    size = 1 << content[30]
    directory, _, cutoff, small_table, _, next_list = _uint32s(content[48:72])
    # The header lists the first sectors of the allocation table, and a chain of lists has the rest.
    data, table_sectors = content[size:], list(_uint32s(content[76:512]))
    n_sectors = len(data) // size + 1
    while next_list <= _LAST_SECTOR and len(table_sectors) < n_sectors:
        *sectors, next_list = _uint32s(data[next_list * size : (next_list + 1) * size])
        table_sectors += sectors
    table = _uint32s(b"".join(data[s * size : (s + 1) * size] for s in table_sectors[:n_sectors]))
    entries = _read_chain(data, size, table, directory)
    streams: dict[str, tuple[int, ...]] = {}  # the first sector and the length of each
    for place in range(0, len(entries) - 127, 128):  # A directory entry has 128 bytes.
        name = entries[place : place + 64].decode("utf-16-le", "replace").partition("\0")[0]
        streams.setdefault(name.lower(), _uint32s(entries[place + 116 : place + 124]))
    if "encryptedpackage" in streams:
        raise ValueError("it is protected by a password")
    if (found := streams.get("workbook") or streams.get("book")) is None:
        raise ValueError("it holds no workbook")
    start, length = found
    if length >= cutoff:
        return _read_chain(data, size, table, start)[:length]
    # A short stream is stored in sectors of 64 bytes, inside the root entry's stream.
    small = _read_chain(data, size, table, _uint32s(entries[116:120])[0])
    return _read_chain(small, 64, _uint32s(_read_chain(data, size, table, small_table)), start)[
        :length
    ]


def _xls_records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    while place + 4 <= len(stream):
        kind, length = unpack_from("<HH", stream, place)
        if kind == _XLS_END:
            return
        if kind == _XLS_PASSWORD:
            raise ValueError("it is protected by a password")
        yield kind, stream[place + 4 : place + 4 + length]
        place += 4 + length


def _xls_survey(stream: bytes, start: int) -> _Survey:
    survey = _Survey()
    for kind, record in _xls_records(stream, start):
        if kind == _XLS_DIMENSIONS and len(record) >= 10:  # calamine reserves room for them
            top, bottom, _, right = unpack_from("<IIHH" if len(record) > 10 else "<4H", record)
            if max(top, bottom) * max(right, 1) > 2 * MAX_EMPTY_AREA or top > max(bottom, 1):
                raise ValueError(f"a sheet claims {bottom:,} rows and {right:,} columns")
        elif kind == _XLS_MERGES:
            for bounds in iter_unpack("<4H", record[2:]):
                survey.merge(*bounds)
        elif kind in _XLS_CELLS:
            row, column = unpack_from("<HH", record)
            error = None
            if kind == _XLS_NUMBERS:  # The record ends with its last column.
                (column,) = unpack_from("<H", record[-2:])
            elif kind == _XLS_BOOLEAN_OR_ERROR and record[7]:
                error = record[6]
            elif kind == _XLS_FORMULA and record[6] == 2 and record[12:14] == b"\xff\xff":
                error = record[8]
            survey.add(row, column, error)
    return survey


def _xlsb_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    place = 0
    while place < len(data):
        fields = []  # the kind and the length, each in groups of seven bits
        for most_bytes in 2, 4:
            value = 0
            for shift in range(0, 7 * most_bytes, 7):
                value |= (data[place] & 127) << shift
                place += 1
                if data[place - 1] < 128:
                    break
            fields.append(value)
        kind, length = fields
        yield kind, data[place : place + length]
        place += length


def _survey_xlsb(data: bytes, survey: _Survey) -> None:
    row = 0
    for kind, record in _xlsb_records(data):
        if kind == _XLSB_ROW:
            (row,) = unpack_from("<I", record)
        elif kind in _XLSB_CELLS:
            error = record[8] if kind in _XLSB_ERRORS else None
            survey.add(row, unpack_from("<I", record)[0], error)
        elif kind == _XLSB_MERGE:
            survey.merge(*unpack_from("<4I", record))


def _opened(content: bytes) -> Any:
    return optional("python_calamine", "files").CalamineWorkbook.from_filelike(io.BytesIO(content))


def _rows(book: Any, title: str, survey: _Survey) -> NumberedRows:
    lines = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
    for number in range(1, max(survey.height, len(lines)) + 1):
        row: Row = {}
        cells = lines[number - 1] if number <= len(lines) else []
        if cells.count("") < len(cells):  # Counting is a quick way past an empty row.
            row = {i: str(c) if isinstance(c, bool) else c for i, c in enumerate(cells) if c != ""}
        if row := row | survey.errors.get(number, {}):
            yield number, row


def xls_worksheets(content: bytes) -> Worksheets:
    stream = _workbook_stream(content)
    starts = [_uint32s(body[:4])[0] for kind, body in _xls_records(stream, 0) if kind == _XLS_SHEET]
    if len(set(starts)) < len(starts):
        raise ValueError("two sheets start at the same place")
    surveys = [_xls_survey(stream, start) for start in starts]
    _check_area(surveys)  # calamine lays out every sheet on opening the file
    book = _opened(content)
    pairs = zip(book.sheet_names, surveys, strict=True)
    return {title: Worksheet(_rows(book, title, survey), survey.merges) for title, survey in pairs}


def xlsb_worksheets(content: bytes, archive: ZipFile, part: str) -> Worksheets:
    def surveyed_rows(title: str, target: str, survey: _Survey) -> NumberedRows:
        _survey_xlsb(archive.read(part_named(archive, target)), survey)
        _check_area([survey])
        if survey.height > _XLSB_MAX_ROWS:
            raise ValueError(f"row {survey.height} lies outside any sheet")
        yield from _rows(book, title, survey)

    book, links = _opened(content), relations(archive, part)
    worksheets = {}
    for kind, record in _xlsb_records(archive.read(part_named(archive, part))):
        if kind == _XLSB_SHEET and (length := unpack_from("<i", record, 8)[0]) > 0:
            end = 12 + 2 * length
            role, target = links[record[12:end].decode("utf-16-le")]
            title = record[end + 4 :].decode("utf-16-le")[: unpack_from("<I", record, end)[0]]
            if role == "worksheet":
                survey = _Survey()
                worksheets[title] = Worksheet(surveyed_rows(title, target, survey), survey.merges)
    return worksheets
