"""The columns that were read from a file, in one form for every format."""

import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from survboot._typing import Bools, Ints

# Texts with this many characters are cached: a spreadsheet can store one and use it in every row.
_LONG_TEXT = 200
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff\x1a"))


class Cells(NamedTuple):
    """A column as its distinct values, so that each is read once, and each row's place in them."""

    values: list[Any]
    codes: Ints
    labels: dict[Any, str] | None = None  # what a statistics package calls some of the values
    order: list[Any] | None = None  # the file's own order of the values, if it gives one

    def take(self, kept: Bools) -> "Cells":
        used, codes = np.unique(self.codes[kept], return_inverse=True)
        return self._replace(values=[self.values[place] for place in used.tolist()], codes=codes)


class FileTable(NamedTuple):
    """The wanted columns, and the file's row number for each of their cells."""

    columns: dict[str, Cells]
    rows: Ints
    delimiter: str | None = None
    notes: tuple[str, ...] = ()
    guessed_encoding: str | None = None
    bare_na: bool = False  # whether NA is unquoted among quoted text, as R writes missing values
    header: Sequence[str] = ()  # the names of all the file's columns

    def take(self, kept: Bools) -> "FileTable":
        columns = {name: cells.take(kept) for name, cells in self.columns.items()}
        return self._replace(columns=columns, rows=self.rows[kept])


def _tidied(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


_tidied_with_cache = lru_cache(maxsize=64)(_tidied)


def clean(value: Any) -> Any:
    """Text without invisible characters or padding; other cells as they are."""
    if not isinstance(value, str):
        return value
    return _tidied(value) if len(value) < _LONG_TEXT else _tidied_with_cache(value)
