"""Spreadsheets: finding the sheet and the header, and taking the wanted columns."""

import io
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np

from survboot._arguments import listed
from survboot.files.binary_workbooks import xls_worksheets, xlsb_worksheets
from survboot.files.body import Body, Lines
from survboot.files.header import MAX_LINES_ABOVE_HEADER, find_columns, no_header_error
from survboot.files.ods import ods_worksheets
from survboot.files.table import FileTable, clean
from survboot.files.worksheets import (
    UNCOMPUTED,
    Merge,
    NumberedRows,
    Row,
    SheetTooLargeError,
    Worksheets,
)
from survboot.files.xlsx import workbook_part, xlsx_worksheets

MAX_UNPACKED_BYTES = 5 * 10**8
MAX_NAME_LENGTH = 2000  # characters
_ROWS_AT_ONCE = 500


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, GeneratorExit, MemoryError, ImportError, SheetTooLargeError):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise ValueError(
            f"the file is not a readable spreadsheet ({error}); save it again, or as CSV"
        ) from error


def _guarded(rows: NumberedRows) -> NumberedRows:
    with _reporting_damage():
        yield from rows


def _worksheets(content: bytes) -> Worksheets:
    with _reporting_damage():
        if not content.startswith(b"PK"):
            return xls_worksheets(content)
        archive = zipfile.ZipFile(io.BytesIO(content))
    if not {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        raise ValueError("the file is a ZIP archive; unpack it, and give the table inside")
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise ValueError(
            f"the spreadsheet unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB; save it as CSV"
        )
    with _reporting_damage():
        if "content.xml" in archive.namelist():
            return ods_worksheets(archive)
        part = workbook_part(archive)
        if part.endswith(".bin"):
            return xlsb_worksheets(content, archive, part)
        return xlsx_worksheets(archive, part)


def _header_cell(cell: Any) -> Any:
    """Shorten a text too long to be a name, which a small file can repeat across a whole row."""
    return cell[:40] if isinstance(cell, str) and len(cell) > MAX_NAME_LENGTH else cell


def _line(row: Row, columns: list[int]) -> list[Any]:
    """The wanted cells, and then the other filled ones, which may show a header or a total."""
    others = [cell for i, cell in row.items() if i not in columns and cell is not UNCOMPUTED]
    return [row.get(column, "") for column in columns] + others


def _read_body(
    header: Row, columns: list[int], names: Sequence[str], remaining: NumberedRows
) -> FileTable:
    body = Body(_line(header, columns), names, list(range(len(names))), None)
    uncomputed: list[tuple[int, str]] = []
    while rows := list(islice(remaining, _ROWS_AT_ONCE)):
        lines = Lines([number for number, _ in rows], [_line(row, columns) for _, row in rows])
        for number, cells in zip(*lines, strict=True):
            if UNCOMPUTED in cells:
                uncomputed.append((number, names[cells.index(UNCOMPUTED)]))
        body.add(lines)
    if uncomputed:
        number, name = uncomputed[0]
        others = f" ({len(uncomputed):,} rows have one)" if len(uncomputed) > 1 else ""
        raise ValueError(
            f"row {number}, column {name!r}: a formula has no stored value{others}; open the file "
            "in a spreadsheet program, recalculate it and save it"
        )
    titles = [clean(header[i]) for i in sorted(header) if isinstance(header[i], str)]
    return body.finish()._replace(header=titles)


def _refuse_merged(table: FileTable, columns: list[int], merges: Iterable[Merge]) -> None:
    """Refuse rows in which a wanted cell is hidden by a merge.

    Such a cell is stored as an empty one, which could pass for a censoring or another group, and
    copying the value could count a subject twice. Text merged along a row is only a heading.
    """
    names, cells = list(table.columns), list(table.columns.values())
    is_empty = np.array([np.array([v == "" for v in c.values])[c.codes] for c in cells])
    steps = np.zeros((len(cells), len(table.rows) + 1), np.int32)  # where merges start and stop
    for rows, spanned in merges:
        if spanned.start not in columns:
            continue
        first, stop = table.rows.searchsorted([rows.start, rows.stop])
        if first >= stop or table.rows[first] != rows.start:
            continue
        source = cells[columns.index(spanned.start)]
        if (value := source.values[source.codes[first]]) == "":
            continue
        for place, column in enumerate(columns):
            if column in spanned:
                steps[place, first + 1 if isinstance(value, str) else first] += 1
                steps[place, stop] -= 1
    is_hidden = (steps.cumsum(axis=1)[:, :-1] > 0) & is_empty & ~is_empty.all(axis=0)
    if len(faulty := np.flatnonzero(is_hidden.any(axis=0))):
        name = names[is_hidden[:, faulty[0]].argmax()]
        others = f" ({len(faulty):,} rows have one)" if len(faulty) > 1 else ""
        raise ValueError(
            f"row {table.rows[faulty[0]]}, column {name!r}: a merged cell has no value of its "
            f"own{others}; unmerge the cells and fill each"
        )


def read_workbook(content: bytes, names: Sequence[str], wanted: str | None) -> FileTable:
    worksheets = _worksheets(content)
    if wanted is not None and wanted not in worksheets:
        raise ValueError(f"there is no sheet {wanted!r}; the file has {listed(worksheets)}")
    found, tried = {}, []
    for title in worksheets if wanted is None else [wanted]:
        remaining = _guarded(worksheets[title].rows)
        for number, row in remaining:
            if number > MAX_LINES_ABOVE_HEADER + 1:
                break
            filled = sorted(column for column in row if row[column] is not UNCOMPUTED)
            cells = [_header_cell(row[column]) for column in filled]
            tried.append(cells)
            if (places := find_columns(cells, names, number)) is not None:
                found[title] = row, [filled[place] for place in places], remaining
                break
    if len(found) > 1:
        raise ValueError(
            f"the sheets {listed(found)} all have these columns; choose one with --sheet"
        )
    if not found:
        raise no_header_error(names, tried)
    (title,) = found
    header, columns, remaining = found[title]
    table = _read_body(header, columns, names, remaining)
    with _reporting_damage():
        merges = list(worksheets[title].merges)
    if merges:
        _refuse_merged(table, columns, merges)
    return table
