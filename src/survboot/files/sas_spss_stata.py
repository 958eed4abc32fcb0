"""The typed tables of SAS, SPSS and Stata."""

import codecs
import math
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from decimal import ROUND_UP, Context
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from survboot._extras import optional
from survboot._floats import widened
from survboot.files.stored_dates import date_converter
from survboot.files.table import Cells, FileTable
from survboot.files.typed_tables import (
    as_dates,
    check_size,
    chosen_columns,
    plain_cell,
    typed_table,
)

# Where iconv, which pyreadstat uses, spells an encoding otherwise than Python or SAS does.
_ICONV_NAMES = {
    "mac-roman": "macintosh",
    "mac-cyrillic": "maccyrillic",
    "utf-8-sig": "utf-8",
    "shift-jis": "shift_jis",
    "wlatin1": "cp1252",
    "wlatin2": "cp1250",
    "wcyrillic": "cp1251",
}


def _iconv_name(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding).name.replace("_", "-").replace("iso8859", "iso-8859")
    except LookupError:
        name = encoding.lower()
    return _ICONV_NAMES.get(name, name).upper()


def _before_truncation(value: float, width: int, kind: str) -> float:
    """Undo SAS's truncation of a number to `width` bytes.

    The result is the shortest decimal that would be stored as `value`.
    """
    if not math.isfinite(value) or value.is_integer():
        return value
    exponent = math.frexp(value)[1]
    if kind == "xport":  # IBM's floats have a byte for the sign and a power of 16
        spacing = 2.0 ** (4 * math.ceil(exponent / 4) - 8 * (width - 1))
    else:
        spacing = 2.0 ** (exponent - (8 * width - 11))
    for digits in range(1, 16):
        decimal = float(Context(digits, ROUND_UP).create_decimal(repr(value)))
        if abs(decimal - value) < spacing:
            return decimal
    return value


def _cells(name: str, name_in_file: str, column: Any, metadata: Any, kind: str) -> Cells:
    """One column's cells. `name` is the user's spelling of it, which errors use."""
    places: dict[Any, int] = defaultdict(count().__next__)
    rows = column.tolist() if isinstance(column, np.ndarray) else column
    codes = np.fromiter((places[plain_cell(cell)] for cell in rows), np.int64)
    cells = Cells(list(places), codes, metadata.variable_value_labels.get(name_in_file))
    if (storage := metadata.readstat_variable_types[name_in_file]) == "string":
        return cells
    numbers = [math.nan if value == "" else value for value in cells.values]
    display = metadata.original_variable_types.get(name_in_file) or ""
    largest = max((abs(value) for value in cells.values if value != ""), default=0)
    if convert := date_converter(kind, display, largest):
        return as_dates(name, cells, convert, display)
    if storage == "float":
        numbers = widened(np.array(numbers, np.float32)).tolist()
    elif (
        kind in ("xport", "sas7bdat")
        and 0 < (width := metadata.variable_storage_width[name_in_file]) < 8
    ):
        numbers = [_before_truncation(number, width, kind) for number in numbers]
    return cells._replace(values=list(map(plain_cell, numbers)))


def read_sas_spss_stata(
    content: bytes, names: Sequence[str], kind: str, encoding: str | None
) -> FileTable:
    """The named columns of a file whose `kind` is "dta", "sav", "xport" or "sas7bdat"."""
    pyreadstat = optional("pyreadstat", "formats")
    read = getattr(pyreadstat, f"read_{kind}")
    options = {
        "output_format": "dict",
        "encoding": encoding and _iconv_name(encoding),
        # pyreadstat knows few formats of dates, and wraps durations at a day.
        "disable_datetime_conversion": True,
    }
    with tempfile.TemporaryDirectory() as folder:  # pyreadstat reads only from a path.
        path = Path(folder) / "data"
        path.write_bytes(content)
        try:
            metadata = read(str(path), metadataonly=True, **options)[1]
            header = metadata.column_names
            chosen = chosen_columns(header, names)
            check_size(metadata.number_rows or 0, len(chosen))
            table, metadata = read(str(path), usecols=chosen, **options)
        except MemoryError as error:
            raise ValueError("the file unpacks to more than fits in memory") from error
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
            mend = "pass --encoding" if encoding is None else "try an --encoding like cp1252"
            raise ValueError(
                f"the file is not a readable {kind} file ({error}); if its text is at fault, {mend}"
            ) from error
    pairs = zip(names, chosen, strict=True)
    columns = {
        name: _cells(name, name_in_file, table[name_in_file], metadata, kind)
        for name, name_in_file in pairs
    }
    return typed_table(columns, header)
