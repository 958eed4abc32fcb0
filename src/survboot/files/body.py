"""Collecting the lines under a header, without blank lines, comments or rows of totals."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from survboot._typing import Ints
from survboot.files.table import Cells, FileTable, clean

_SUMS = "total", "totals", "grand total", "sum", "summe", "gesamt"
_MEANS = "mean", "average"
_SUMMARY_WORDS = frozenset(
    spell(word) + end
    for word in _SUMS + _MEANS
    for spell in (str.lower, str.upper, str.title, str.capitalize)
    for end in ("", ":", " ")
)
_MAX_SUMMARY_ROWS = 100  # A word in more rows than this is a label.
_FOOTER_ROWS = 3  # Among these last rows, a summary word beside an empty cell marks a total.
_SUM_TOLERANCE = 1e-9
_MEAN_TOLERANCE = 5e-3  # A mean is usually printed rounded.


class Lines(NamedTuple):
    """Some lines of a file: the number of each, from 1, and its cells."""

    numbers: Sequence[int]
    cells: list[list[Any]]


def may_hold_totals(text: str) -> bool:
    lower = text.lower()
    return any(word in lower for word in _SUMS + _MEANS)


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
        # For each wanted column, a code for each distinct value, in order of first appearance.
        self._value_codes: list[dict[Any, int]] = [defaultdict(count().__next__) for _ in names]
        self._codes: list[list[Ints]] = [[] for _ in names]
        self._numbers: list[Ints] = []
        self._summary_rows: dict[str, list[int]] = defaultdict(list)  # the rows that hold each word

    def _is_regular(self, rows: list[list[Any]]) -> bool:
        """Whether all these rows are plainly data, so that none needs a look of its own."""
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
        """Whether a line is data, and not blank, a comment or the header repeated.

        A short line is padded in place. One that may have a misplaced delimiter is refused.
        """
        first = next((cell for cell in map(clean, cells) if cell != ""), None)
        if first is None:
            return False
        if self._delimiter and len(cells) < self._width and first[0] == "#":  # a comment
            return False
        if first == self._first_name and list(map(clean, cells)) == self._cleaned:  # the header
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
                    self._summary_rows[word].append(index)
        for code_of, codes, place in zip(self._value_codes, self._codes, self._places, strict=True):
            cells = map(itemgetter(place), rows)
            codes.append(np.fromiter(map(code_of.__getitem__, cells), np.int64, len(rows)))
        self._numbers.append(np.asarray(numbers, np.int64))

    def add_columns(self, first: int, columns: list[Cells]) -> bool:
        """Add consecutive lines, from number `first` on, given as their wanted columns.

        If one of them may be blank or a repeated header, nothing is added and False is returned.
        """
        keys, name = columns[0].values, self._header[self._places[0]]
        if name in keys:
            return False
        if not all(map(str.strip, keys)):
            blank = [
                np.array([not v.strip() for v in cells.values])[cells.codes] for cells in columns
            ]
            if np.all(blank, axis=0).any():
                return False
        for code_of, codes, cells in zip(self._value_codes, self._codes, columns, strict=True):
            places = np.fromiter(
                map(code_of.__getitem__, cells.values), np.int64, len(cells.values)
            )
            codes.append(places[cells.codes])
        self._numbers.append(first + np.arange(len(columns[0].codes)))
        return True

    def finish(self) -> FileTable:
        if not sum(map(len, self._numbers)):
            raise ValueError("the file has a header but no rows")
        columns = {
            name: Cells(list(code_of), np.concatenate(codes))
            for name, code_of, codes in zip(
                self._names, self._value_codes, self._codes, strict=True
            )
        }
        table = FileTable(columns, np.concatenate(self._numbers), self._delimiter)
        table = table._replace(header=[name for name in self._cleaned if isinstance(name, str)])
        wanted = list(columns.values())
        for word, places in self._summary_rows.items():
            if len(places) <= _MAX_SUMMARY_ROWS and _are_summaries(word, places, wanted):
                raise ValueError(
                    f"row {table.rows[places[0]]} looks like a total ({word!r}); delete it"
                )
        return table


def _as_number(value: Any) -> float:
    match = re.fullmatch(r"\d+(?:[.,]\d*)?", str(value).strip().removesuffix("+"))
    return float(match[0].replace(",", ".")) if match else np.nan


def _are_summaries(word: str, places: list[int], columns: list[Cells]) -> bool:
    """Whether the rows that hold a word such as Total summarise the rows above them.

    If they do not, the word is a label like any other.
    """
    numbers = np.array(list(map(_as_number, columns[0].values)))[columns[0].codes]
    is_data = np.ones(len(numbers), np.bool_)
    is_data[places] = False
    is_sum = word.casefold().strip(": ") in _SUMS
    summary = np.nansum if is_sum else np.nanmean
    tolerance = _SUM_TOLERANCE if is_sum else _MEAN_TOLERANCE
    for previous, place in zip([0, *places], places, strict=False):
        cells = [column.values[column.codes[place]] for column in columns]
        is_sparse_footer = "" in cells and place >= len(numbers) - _FOOTER_ROWS
        if place and (cells[0] == word or is_sparse_footer):
            continue
        # A subtotal covers the rows since the previous one, and a grand total covers them all.
        above = [numbers[start:place][is_data[start:place]] for start in (previous, 0)]
        totals = [summary(part) for part in above if np.isfinite(part).sum() > 1]
        if not np.isclose(totals, numbers[place], rtol=tolerance).any():
            return False
    return True
