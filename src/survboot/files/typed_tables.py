"""What the readers of Parquet, SAS, SPSS and Stata share: these formats have typed columns."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from survboot.files.header import find_columns, no_header_error
from survboot.files.table import Cells, FileTable
from survboot.samples.columns import MAX_ROWS

# A small file can stand for any number of cells, and each takes tens of bytes on its way in.
MAX_CELLS = MAX_ROWS


def chosen_columns(header: Sequence[str], names: Sequence[str]) -> list[str]:
    """The file's own spelling of each wanted name."""
    if (places := find_columns(header, names, 1)) is None:
        raise no_header_error(names, [header])
    return [header[place] for place in places]


def check_size(n_rows: int, n_columns: int) -> None:
    if n_rows > MAX_ROWS:
        raise ValueError(f"the file has more than the limit of {MAX_ROWS:,} rows")
    if n_rows * n_columns > MAX_CELLS:
        raise ValueError(
            f"the columns have more than the limit of {MAX_CELLS:,} cells; load the file in "
            "Python instead"
        )


def plain_cell(value: Any) -> Any:
    """A value as the other readers would give it.

    A missing value is empty text, bytes and booleans are text, and a decimal has no trailing zeros.
    """
    if value is None or value != value:
        return ""
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if isinstance(value, Decimal):
        whole, _, fraction = f"{value:f}".partition(".")
        return Decimal(f"{whole}.{fraction.rstrip('0')}")
    return str(value) if isinstance(value, bool) else value


def as_dates(name: str, cells: Cells, convert: Callable[[Any], Any], stored_as: str) -> Cells:
    """Turn stored numbers into dates or durations, or name the first row that is out of range."""
    values, is_faulty = [], np.zeros(len(cells.values), np.bool_)
    for place, number in enumerate(cells.values):
        try:
            values.append("" if number == "" else convert(number))
        except (OverflowError, ValueError):
            is_faulty[place] = True
    if is_faulty.any():
        rows = np.flatnonzero(is_faulty[cells.codes])
        more = f" ({len(rows):,} rows are)" if len(rows) > 1 else ""
        raise ValueError(
            f"row {rows[0] + 1}, column {name!r}: {cells.values[cells.codes[rows[0]]]:.15g} is out "
            f"of range for a date or duration stored as {stored_as}{more}; correct or empty it"
        )
    labels = cells.labels or {}
    pairs = zip(cells.values, values, strict=True)
    return Cells(values, cells.codes, {new: labels[old] for old, new in pairs if old in labels})


def typed_table(columns: dict[str, Cells], header: Sequence[str]) -> FileTable:
    if not (size := len(next(iter(columns.values())).codes)):
        raise ValueError("the file has a header but no rows")
    return FileTable(columns, np.arange(1, size + 1), header=header)
