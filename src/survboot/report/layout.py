"""A report as a table with its arms as columns, before it is written in any format."""

from collections.abc import Sequence
from typing import NamedTuple

from survboot.report import kinds, legend
from survboot.report.contents import Contents
from survboot.report.labels import column_name
from survboot.report.lines import (
    Cell,
    Key,
    Line,
    balance_lines,
    count_lines,
    overall_tests,
    statistic_lines,
)

__all__ = ["Cell", "Key", "Line", "ReportLayout", "layout_of"]


class ReportLayout(NamedTuple):
    title: str
    heading: Line
    lines: list[Line]
    tests: list[Cell]  # of all the groups, each as a sentence
    legend: list[str]


def _ordered_lines(contents: Contents) -> list[Line]:
    """The lines in the order of `rows`. The counts come first, unless it names some of them."""
    counts, statistics = list(count_lines(contents)), list(statistic_lines(contents))
    rows, unit = contents.options.rows, contents.options.unit
    if rows is None:
        return counts + statistics
    names_counts = any(name in kinds.COUNTS for name in rows)
    first, movable = ([], counts + statistics) if names_counts else (counts, statistics)
    placed = [(line.topic.place_in(rows, unit), line) for line in movable if line.topic]
    asked = [(place, line) for place, line in placed if place is not None]
    return first + [line for _, line in sorted(asked, key=lambda pair: pair[0])]


def _with_headings(lines: Sequence[Line], contents: Contents) -> list[Line]:
    """A heading comes first, and again where differences give way to ratios or the reverse."""
    names: dict[str, dict[Key, str]] = {}  # of the comparisons' columns, for each row's label
    for entry in contents.entries:
        if entry.reference is not None:
            names.setdefault(entry.topic.label, {})[entry.arm, entry.reference] = column_name(entry)
    arms = [*contents.design.groups, *(e.arm for e in contents.entries if e.arm is not None)]
    top = Line(Cell(), {(arm, None): Cell(arm) for arm in arms}, is_heading=True)
    found = [top]
    current: dict[Key, str] = {}
    for line in lines:
        if line.topic is not None and (wanted := names.get(line.topic.label)):
            cells = {key: Cell(name) for key, name in wanted.items()}
            if not current:
                top.cells |= cells
                current = wanted
            elif wanted != current and line.topic.kind not in kinds.TESTS:  # a test suits either
                found.append(Line(Cell(), cells, is_heading=True))
                current = wanted
        found.append(line)
    return found


def _lift_notes(onto: Cell, cells: Sequence[Cell]) -> None:
    """Move to `onto` the notes that are on all of several cells."""
    if len(cells) > 1:
        shared = [note for note in cells[0].notes if all(note in cell.notes for cell in cells)]
        onto.notes += shared
        for cell in cells:
            cell.notes = [note for note in cell.notes if note not in shared]


def _mark_shared_notes_once(heading: Line, lines: Sequence[Line]) -> None:
    """A note on a whole column is marked at its name, and one on a whole line at its label."""
    for key, name in heading.cells.items():
        column = [line for line in lines if key in line.cells]
        _lift_notes(name, [line.cells[key] for line in column if line.is_of_curve])
        for cell in (line.cells[key] for line in column):
            cell.notes = [note for note in cell.notes if note not in name.notes]
    for line in lines:
        _lift_notes(line.label, list(line.cells.values()))


def layout_of(contents: Contents) -> ReportLayout:
    heading, *lines = _with_headings(_ordered_lines(contents), contents)
    _mark_shared_notes_once(heading, lines)
    return ReportLayout(
        legend.title(contents),
        heading,
        [*lines, *balance_lines(contents)],
        list(overall_tests(contents)),
        legend.legend(contents),
    )
