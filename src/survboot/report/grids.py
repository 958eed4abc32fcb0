"""What every writer starts from: a layout's cells in rows, split to fit, and its footnotes."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from string import ascii_lowercase
from typing import NamedTuple

from survboot._tables import printable
from survboot.report.layout import Cell, Key, Line, ReportLayout

MOST_COLUMNS = 10  # of estimates, in a part of a table that is split


class TableRow(NamedTuple):
    cells: list[Cell]
    is_heading: bool


Table = list[TableRow]


def table_of(layout: ReportLayout, keys: Sequence[Key]) -> Table:
    """The table of these columns, without the lines that have nothing in them."""
    lines = [line for line in (layout.heading, *layout.lines) if line.cells.keys() & keys]
    tested = {key for key in keys if any(line.cells.get(key, Cell()).pvalue for line in lines)}

    def cells(line: Line) -> Iterator[Cell]:
        yield line.label
        for key in keys:
            yield (cell := line.cells.get(key, Cell()))
            if key in tested:
                yield Cell("p" if line.is_heading and key in line.cells else cell.pvalue)

    return [TableRow([*cells(line)], line.is_heading) for line in lines]


def split_tables(layout: ReportLayout, fits: Callable[[Table], bool]) -> list[Table]:
    """One table if it fits; or else the arms, then the comparisons, in even parts that do."""
    keys = list(layout.heading.cells)
    if fits(whole := table_of(layout, keys)):
        return [whole]
    tables = []
    arms: list[Key] = [(arm, reference) for arm, reference in keys if reference is None]
    comparisons = [key for key in keys if key not in arms]
    for chosen in arms, comparisons:
        for most in range(min(len(chosen), MOST_COLUMNS), 0, -1):
            size = math.ceil(len(chosen) / math.ceil(len(chosen) / most))
            parts = [table_of(layout, chosen[i : i + size]) for i in range(0, len(chosen), size)]
            if size == 1 or all(map(fits, parts)):
                tables += parts
                break
    return tables


def estimate_and_interval(text: str) -> list[str]:
    """The parts of a cell of numbers, which may stand on separate lines."""
    return re.split(r" (?=\()", text)


def with_minus_signs(text: str) -> str:
    """A cell of numbers with true minus signs in place of hyphens, except in exponents."""
    return re.sub(r"(?<!e)-(?=\d)", "\N{MINUS SIGN}", text)


class Footnotes:
    """The notes of a table, lettered in the order in which a reader meets them."""

    def __init__(self) -> None:
        self._letters: dict[str, str] = {}

    def marks(self, cell: Cell) -> str:
        for note in cell.notes:
            rounds, place = divmod(len(self._letters), len(ascii_lowercase))  # After z comes aa.
            self._letters.setdefault(note, ascii_lowercase[place] * (rounds + 1))
        return ",".join(sorted(self._letters[note] for note in cell.notes))

    def bracketed(self, cell: Cell) -> str:
        """The cell as plain text, with its footnotes' letters in brackets."""
        marks = self.marks(cell)
        text = printable(cell.text)
        if cell.is_indented:
            text = f"  {text}"
        return f"{text} [{marks}]" if marks else text

    def sentences(self) -> list[tuple[str, str]]:
        return [(letter, f"{note[0].upper()}{note[1:]}.") for note, letter in self._letters.items()]

    def below(self, layout: ReportLayout) -> list[str]:
        """All that follows the tables, as plain lines."""
        tests = list(map(self.bracketed, layout.tests))
        notes = [f"[{letter}] {printable(note)}" for letter, note in self.sentences()]
        return [*tests, *notes, *layout.legend]
