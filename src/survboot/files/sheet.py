"""From a file's lines to its wanted columns: the header, and the rows that are not data."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import count
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from survboot._arguments import listed
from survboot._typing import Bools, Ints

MAX_LINES_ABOVE_HEADER = 200
_LONG_TEXT = 200  # characters; a spreadsheet can store such a text once, and use it in every row
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff\x1a"))
_SUMS, _MEANS = ("total", "totals", "grand total", "sum", "summe", "gesamt"), ("mean", "average")
_SUMMARY_WORDS = frozenset(
    spell(word) + end
    for word in _SUMS + _MEANS
    for spell in (str.lower, str.upper, str.title, str.capitalize)
    for end in ("", ":", " ")
)


class Lines(NamedTuple):
    """Some lines of a file: the number of each, from 1, and its cells."""

    numbers: Sequence[int]
    cells: list[list[Any]]


class Cells(NamedTuple):
    """A column as its distinct values, so that each is read once, and each row's place in them."""

    values: list[Any]
    codes: Ints
    labels: dict[Any, str] | None = None  # what a statistics package calls some of the values
    order: list[Any] | None = None  # the file's own order of the values, if it gives one

    def take(self, kept: Bools) -> "Cells":
        used, codes = np.unique(self.codes[kept], return_inverse=True)
        return self._replace(values=[self.values[place] for place in used.tolist()], codes=codes)


class Sheet(NamedTuple):
    """The wanted columns, and the file's row number for each of their cells."""

    columns: dict[str, Cells]
    rows: Ints
    delimiter: str | None = None
    notes: tuple[str, ...] = ()
    guessed_encoding: str | None = None
    bare_na: bool = False  # whether NA stands unquoted among quoted text, as R writes a gap
    header: Sequence[str] = ()  # the names of all the file's columns

    def take(self, kept: Bools) -> "Sheet":
        columns = {name: cells.take(kept) for name, cells in self.columns.items()}
        return self._replace(columns=columns, rows=self.rows[kept])


def may_hold_totals(text: str) -> bool:
    lower = text.lower()
    return any(word in lower for word in _SUMS + _MEANS)


def _tidied(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


_tidied_once = lru_cache(maxsize=64)(_tidied)


def clean(value: Any) -> Any:
    """Text without invisible characters or padding; other cells as they are."""
    if not isinstance(value, str):
        return value
    return _tidied(value) if len(value) < _LONG_TEXT else _tidied_once(value)


def _loose(name: Any) -> str:
    text = f"{name:g}" if isinstance(name, float) else str(clean(name))
    folded = unicodedata.normalize("NFKC", text).casefold()
    return folded.replace("_", " ").replace("-", " ").strip("\"'#: *")


def find_columns(cells: Sequence[Any], names: Sequence[str], number: int) -> list[int] | None:
    """Where each name is, if this line is the header. An exact match beats a loose one."""
    if len(cells) > 50:  # one look at a long line saves a look at each of its cells
        whole = _loose("|".join(map(str, cells)))
        if not all(_loose(name) in whole for name in names):
            return None
    loose = list(map(_loose, cells))
    if not all(_loose(name) in loose for name in names):
        return None
    places = []
    for name in names:
        found = [i for i, cell in enumerate(loose) if cell == _loose(name)]
        found = [i for i in found if clean(cells[i]) == name] or found
        if len(found) > 1:
            raise ValueError(
                f"row {number}: {len(found)} columns are called {name!r}; rename all but one"
            )
        places.append(found[0])
    return places


def no_header(names: Sequence[str], lines: Iterable[Sequence[Any]]) -> ValueError:
    rows = [[_loose(cell)[:40] for cell in cells[:500] if clean(cell) != ""] for cells in lines]
    closest = max(
        rows, key=lambda row: (sum(_loose(n) in row for n in names), len(row)), default=[]
    )
    missing = [name for name in names if _loose(name) not in closest] or names
    found = f"the likeliest header has {listed(closest[:30])}" if closest else "the file is empty"
    return ValueError(f"there is no column {listed(missing)}; {found}")


class Body:
    """Collects the lines under a header. The first wanted column is one of numbers."""

    def __init__(
        self, header: list[Any], names: Sequence[str], places: list[int], delimiter: str | None
    ) -> None:
        self._header, self._cleaned = header, list(map(clean, header))
        self._names, self._places, self._delimiter = names, places, delimiter
        self._first_name = next(name for name in self._cleaned if name != "")
        self._width = len(header)
        while delimiter == " " and not self._cleaned[self._width - 1]:
            self._width -= 1
        self._tables: list[dict[Any, int]] = [defaultdict(count().__next__) for _ in names]
        self._codes: list[list[Ints]] = [[] for _ in names]
        self._numbers: list[Ints] = []
        self._summaries: dict[str, list[int]] = defaultdict(list)  # the rows that hold each word

    def _is_regular(self, rows: list[list[Any]]) -> bool:
        if self._delimiter is None or len(lengths := set(map(len, rows))) > 1:
            return False
        if (width := lengths.pop()) < self._width or self._header in rows:
            return False
        if any(any(map(itemgetter(extra), rows)) for extra in range(self._width, width)):
            return False
        if self._delimiter == " " and not all(all(row[: self._width]) for row in rows):
            return False
        return all(map(str.strip, map(itemgetter(self._places[0]), rows)))

    def _is_data(self, number: int, cells: list[Any]) -> bool:
        """Pads a short line, and refuses one that cannot be told from a misplaced delimiter."""
        first = next(filter(lambda cell: cell != "", map(clean, cells)), None)
        if first is None:
            return False
        if self._delimiter and len(cells) < self._width and first[0] == "#":  # a comment
            return False
        if first == self._first_name and list(map(clean, cells)) == self._cleaned:
            return False
        if self._delimiter and any(map(clean, cells[self._width :])):
            raise ValueError(
                f"row {number} has {len(cells)} cells but the header has {self._width}; put "
                f"quotes around any value that holds {self._delimiter!r}, such as a decimal comma"
            )
        if self._delimiter == " " and (filled := sum(map(bool, cells))) < self._width:
            raise ValueError(
                f"row {number} has {filled} values but the header has {self._width}; fill the gap"
            )
        cells += [""] * (max(self._places) + 1 - len(cells))
        return True

    def add(self, lines: Lines) -> None:
        numbers, rows = lines
        if rows and not self._is_regular(rows):
            kept = [i for i, line in enumerate(zip(*lines, strict=True)) if self._is_data(*line)]
            numbers, rows = [numbers[i] for i in kept], [rows[i] for i in kept]
        if not all(map(_SUMMARY_WORDS.isdisjoint, rows)):
            done = sum(map(len, self._numbers))
            for index, row in enumerate(rows, done):
                for word in _SUMMARY_WORDS.intersection(row):
                    self._summaries[word].append(index)
        for table, codes, place in zip(self._tables, self._codes, self._places, strict=True):
            cells = map(itemgetter(place), rows)
            codes.append(np.fromiter(map(table.__getitem__, cells), np.int64, len(rows)))
        self._numbers.append(np.asarray(numbers, np.int64))

    def add_columns(self, first: int, columns: list[Cells]) -> bool:
        """Take consecutive lines by their wanted cells, unless one may be empty or a header."""
        keys, name = columns[0].values, self._header[self._places[0]]
        if name in keys:
            return False
        if not all(map(str.strip, keys)):
            blank = [
                np.array([not v.strip() for v in cells.values])[cells.codes] for cells in columns
            ]
            if np.all(blank, axis=0).any():
                return False
        for table, codes, cells in zip(self._tables, self._codes, columns, strict=True):
            places = np.fromiter(map(table.__getitem__, cells.values), np.int64, len(cells.values))
            codes.append(places[cells.codes])
        self._numbers.append(first + np.arange(len(columns[0].codes)))
        return True

    def finish(self) -> Sheet:
        if not sum(map(len, self._numbers)):
            raise ValueError("the file has a header but no rows")
        columns = {
            name: Cells(list(table), np.concatenate(codes))
            for name, table, codes in zip(self._names, self._tables, self._codes, strict=True)
        }
        sheet = Sheet(columns, np.concatenate(self._numbers), self._delimiter)
        sheet = sheet._replace(header=[name for name in self._cleaned if isinstance(name, str)])
        for word, places in self._summaries.items():
            if len(places) <= 100 and _are_summaries(word, places, list(columns.values())):
                raise ValueError(
                    f"row {sheet.rows[places[0]]} looks like a total ({word!r}); delete it"
                )
        return sheet


def _as_number(value: Any) -> float:
    match = re.fullmatch(r"\d+(?:[.,]\d*)?", str(value).strip().removesuffix("+"))
    return float(match[0].replace(",", ".")) if match else np.nan


def _are_summaries(word: str, places: list[int], columns: list[Cells]) -> bool:
    """A word such as Total is a label like any other, unless its rows sum up those above them."""
    numbers = np.array(list(map(_as_number, columns[0].values)))[columns[0].codes]
    is_data = np.ones(len(numbers), np.bool_)
    is_data[places] = False
    summary = np.nansum if word.casefold().strip(": ") in _SUMS else np.nanmean
    for before, place in zip([0, *places], places, strict=False):
        cells = [column.values[column.codes[place]] for column in columns]
        if place and (cells[0] == word or ("" in cells and place >= len(numbers) - 3)):
            continue
        above = [numbers[start:place][is_data[start:place]] for start in (before, 0)]
        totals = [summary(part) for part in above if np.isfinite(part).sum() > 1]
        if not np.isclose(
            totals, numbers[place], rtol=1e-9 if summary is np.nansum else 5e-3
        ).any():
            return False
    return True
