"""Finding named columns in a CSV, TSV or spreadsheet file, however it was saved."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from survboot._arguments import listed
from survboot._extras import optional

MAX_FILE_BYTES = 2 * 10**8
MAX_LINES_ABOVE_HEADER = 200
DELIMITERS = ",", ";", "\t", "|", " "
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_INVISIBLE = "\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"
_TOTALS = {"total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt"}
_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Line = tuple[int, list[Any]]  # its number, from 1, and its cells


class Sheet(NamedTuple):
    """The wanted columns, and the file's row number for each of their cells."""

    columns: dict[str, list[Any]]
    rows: list[int]
    delimiter: str | None
    guessed_encoding: str | None = None


def clean(value: Any) -> Any:
    """Text without invisible characters or padding; other cells as they are."""
    if not isinstance(value, str):
        return value
    if not value.isascii():
        value = "".join(c for c in unicodedata.normalize("NFC", value) if c not in _INVISIBLE)
    return " ".join(value.replace("\x1a", "").split())


def _loose(name: Any) -> str:
    text = f"{name:g}" if isinstance(name, float) else str(clean(name))
    return (
        unicodedata.normalize("NFKC", text)
        .casefold()
        .replace("_", " ")
        .replace("-", " ")
        .strip("\"'#: *")
    )


def _places(cells: Sequence[Any], names: Sequence[str], number: int) -> list[int] | None:
    """Where each name is, if this line is the header. An exact match beats a loose one."""
    loose = list(map(_loose, cells))
    if not all(_loose(name) in loose for name in names):
        return None
    places = []
    for name in names:
        found = [i for i, cell in enumerate(cells) if clean(cell) == name]
        found = found or [i for i, cell in enumerate(loose) if cell == _loose(name)]
        if len(found) > 1:
            raise ValueError(
                f"row {number}: {len(found)} columns are called {name!r}; rename all but one"
            )
        places.append(found[0])
    return places


def _extract(lines: Iterable[Line], names: Sequence[str], delimiter: str | None) -> Sheet | None:
    lines = iter(lines)
    for number, header in lines:
        if (places := _places(header, names, number)) is not None:
            break
        if number > MAX_LINES_ABOVE_HEADER:
            return None
    else:
        return None
    header, sheet = list(map(clean, header)), Sheet({name: [] for name in names}, [], delimiter)
    width = len(header) if delimiter != " " else len(list(filter(None, header)))
    for number, raw in lines:
        cells = list(map(clean, raw))
        filled = [cell for cell in cells if cell != ""]
        if (
            not filled
            or cells == header
            or (isinstance(filled[0], str) and filled[0][0] == "#" and len(raw) < width)
        ):
            continue
        if sheet.rows and str(filled[0]).casefold().rstrip(":") in _TOTALS:
            raise ValueError(f"row {number} looks like a total ({filled[0]!r}); delete it")
        if delimiter and any(cells[width:]):
            raise ValueError(
                f"row {number} has {len(cells)} cells but the header has {width}; "
                f"put quotes around any value that holds {delimiter!r}, such as a decimal comma"
            )
        if delimiter == " " and len(filled) < width:
            raise ValueError(
                f"row {number} has {len(filled)} values but the header has {width}; fill the gap"
            )
        for column, place in zip(sheet.columns.values(), places, strict=True):
            column.append(cells[place] if place < len(cells) else "")
        sheet.rows.append(number)
    if not sheet.rows:
        raise ValueError("the file has a header but no rows")
    return sheet


def _split(text: str, delimiter: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            # Rows that an unclosed quote has swallowed show as delimiters within a cell.
            if any("\n" in cell and cell.count(delimiter) >= len(cells) > 1 for cell in cells):
                raise csv.Error("a quote is not closed")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"row {start}: {error}; check its quotes") from error


def _texts(content: bytes, encoding: str | None) -> Iterator[tuple[str, str | None]]:
    """Readings of the bytes, each with its code page if that is a guess; the likeliest first."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if not marked and content[:4000].count(0) > len(content[:4000]) / 10:
        marked = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        yield content.decode(encoding or marked or "utf-8").replace("\0", ""), None
        return
    except LookupError as error:
        raise ValueError(f"--encoding {encoding!r} is not known; try one like cp1252") from error
    except UnicodeError as error:
        if encoding or marked:
            raise ValueError(
                f"the file is not {encoding or marked} text; save it as CSV"
            ) from error
    damaged = content.decode("utf-8", "replace")
    if len(re.findall("[^\0-\x7f\ufffd]", damaged)) > 2 * damaged.count("\ufffd"):
        yield damaged, "utf-8 with stray bytes"
    western = content.decode("cp1252", "backslashreplace"), "cp1252"
    if not re.search(rb"[\x80-\xff]{3}", content):  # accents stand alone; other scripts do not
        yield western
    for match in optional("charset_normalizer", "files").from_bytes(content):
        yield str(match), match.encoding
    yield western
    for name in "mac_roman", "cp850", "cp1250", "cp1251":  # too alike for detection in little text
        yield content.decode(name, "backslashreplace"), name


def _no_header(names: Sequence[str], lines: Iterable[Line]) -> ValueError:
    rows = [[_loose(cell) for cell in cells if clean(cell) != ""] for _, cells in lines]
    closest = max(
        rows, key=lambda row: (sum(_loose(n) in row for n in names), len(row)), default=[]
    )
    missing = [name for name in names if _loose(name) not in closest]
    found = f"the likeliest header has {listed(closest[:30])}" if closest else "the file is empty"
    return ValueError(f"there is no column {listed(missing)}; {found}")


def _read_workbook(content: bytes, names: Sequence[str], wanted: str | None) -> Sheet:
    calamine = optional("python_calamine", "files")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        if wanted is not None and wanted not in book.sheet_names:
            raise ValueError(
                f"there is no sheet {wanted!r}; the file has {listed(book.sheet_names)}"
            )
        pages = {
            title: list(
                enumerate(book.get_sheet_by_name(title).to_python(skip_empty_area=False), 1)
            )
            for title in book.sheet_names
            if wanted in (None, title)
        }
    except calamine.CalamineError as error:
        raise ValueError(f"the file is not a readable spreadsheet ({error})") from error
    found = {
        title: sheet for title, lines in pages.items() if (sheet := _extract(lines, names, None))
    }
    if len(found) > 1:
        raise ValueError(
            f"the sheets {listed(found)} all have these columns; choose one with --sheet"
        )
    if not found:
        raise _no_header(
            names, (line for lines in pages.values() for line in lines[:MAX_LINES_ABOVE_HEADER])
        )
    return found.popitem()[1]


def read_sheet(
    content: bytes, names: Sequence[str], encoding: str | None, sheet: str | None
) -> Sheet:
    """The delimiter, code page and header row are those under which the names turn up."""
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(
            f"the file is over {MAX_FILE_BYTES // 10**6} MB; load it in Python instead"
        )
    if content.startswith(_WORKBOOKS):
        return _read_workbook(content, names, sheet)
    tried: list[Line] = []
    for text, guess in _texts(content, encoding):
        head = text[:100_000]
        for delimiter in sorted(
            DELIMITERS, key=lambda d: d == " " or (len(names) == 1 and d not in head)
        ):
            if found := _extract(_split(text, delimiter), names, delimiter):
                return found._replace(guessed_encoding=guess)
            if delimiter != " " and len(tried) < 5 * MAX_LINES_ABOVE_HEADER:
                tried += list(_split(head, delimiter))[:MAX_LINES_ABOVE_HEADER]
    raise _no_header(names, tried)
