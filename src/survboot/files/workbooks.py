"""Spreadsheets."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from survboot._arguments import listed
from survboot._extras import optional
from survboot.files.sheet import MAX_LINES_ABOVE_HEADER, Body, Lines, Sheet, find_columns, no_header

MAX_UNPACKED_BYTES = 5 * 10**8

Pages = dict[str, Iterable[Sequence[Any]]]


def _unreadable(error: BaseException) -> ValueError:
    return ValueError(f"the file is not a readable spreadsheet ({error}); save it again, or as CSV")


def _streamed_pages(content: bytes) -> Pages | None:
    """openpyxl shows error cells, and reads only the rows that it is asked for."""
    openpyxl = optional("openpyxl", "files")
    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except Exception:  # another format, or a style sheet that calamine will pass over
        return None
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # writers often record them wrongly
    return {sheet.title: sheet.iter_rows(values_only=True) for sheet in book.worksheets} or None


def _loaded_pages(content: bytes) -> Pages:
    calamine = optional("python_calamine", "files")

    def rows(title: str) -> Iterator[Sequence[Any]]:
        yield from book.get_sheet_by_name(title).to_python(skip_empty_area=False)

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    except calamine.CalamineError as error:
        raise _unreadable(error) from error
    return {title: rows(title) for title in book.sheet_names}


def _plain(rows: Iterable[Sequence[Any]]) -> Iterator[list[Any]]:
    try:
        for row in rows:
            yield ["" if c is None else str(c) if isinstance(c, bool) else c for c in row]
    except BaseException as error:  # a panic in calamine is no Exception
        if isinstance(error, KeyboardInterrupt | GeneratorExit | MemoryError):
            raise
        raise _unreadable(error) from error


def _check_size(content: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = archive.infolist()
    except zipfile.BadZipFile as error:
        raise _unreadable(error) from error
    if not any(part.filename in ("[Content_Types].xml", "content.xml") for part in parts):
        raise ValueError("the file is a ZIP archive; unpack it, and give the table inside")
    if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        raise ValueError(
            f"the spreadsheet unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB; save it as CSV"
        )


def _read(pages: Pages, names: Sequence[str], wanted: str | None) -> tuple[Sheet, int]:
    if wanted is not None and wanted not in pages:
        raise ValueError(f"there is no sheet {wanted!r}; the file has {listed(pages)}")
    found, tried = {}, []
    for title in pages if wanted is None else [wanted]:
        rows = _plain(pages[title])
        for number, header in enumerate(islice(rows, MAX_LINES_ABOVE_HEADER + 1), 1):
            tried.append(header)
            if (places := find_columns(header, names, number)) is not None:
                found[title] = Body(header, names, places, None), rows, number + 1
                break
    if len(found) > 1:
        raise ValueError(
            f"the sheets {listed(found)} all have these columns; choose one with --sheet"
        )
    if not found:
        raise no_header(names, tried)
    ((body, rows, start),) = found.values()
    while cells := list(islice(rows, 500)):
        body.add(Lines(range(start, start + len(cells)), cells))
        start += len(cells)
    return body.finish(), body.n_empty


def read_workbook(content: bytes, names: Sequence[str], wanted: str | None) -> Sheet:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles, and of unused cells
        if content.startswith(b"PK"):
            _check_size(content)
            if pages := _streamed_pages(content):
                return _read(pages, names, wanted)[0]
    sheet, n_empty = _read(_loaded_pages(content), names, wanted)
    note = f"{n_empty:,} empty rows were skipped; in this format a row of errors looks empty too"
    return sheet._replace(notes=(note,) * bool(n_empty))
