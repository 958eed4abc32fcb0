"""A report's layout as text, HTML, Markdown and CSV. In each, users' labels stay text."""

import csv
import io
import math
import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from survboot._tables import escaped, printable, printed_width
from survboot.report.layout import Cell, Key, Line, ReportLayout

TEXT_WIDTH = 130
HEADING_WIDTH = 44  # past which a group's name is wrapped
PAGE_COLUMNS = 5  # of estimates in a table for a page; a column of p-values counts as half of one
MINUS = "\N{MINUS SIGN}"


class _TableRow(NamedTuple):
    cells: list[Cell]
    is_heading: bool


Table = list[_TableRow]


def _table(layout: ReportLayout, keys: Sequence[Key]) -> Table:
    """The lines that have something in these columns."""
    lines = [line for line in (layout.heading, *layout.lines) if line.cells.keys() & keys]
    tested = {key for key in keys if any(line.cells.get(key, Cell()).pvalue for line in lines)}

    def cells(line: Line) -> Iterator[Cell]:
        yield line.label
        for key in keys:
            yield (cell := line.cells.get(key, Cell()))
            if key in tested:
                yield Cell("p" if line.is_heading and key in line.cells else cell.pvalue)

    return [_TableRow([*cells(line)], line.is_heading) for line in lines]


def _tables(layout: ReportLayout, fits: Callable[[Table], bool]) -> list[Table]:
    """One table if it fits; or else the arms, then the comparisons, in even parts that do."""
    keys = list(layout.heading.cells)
    if fits(whole := _table(layout, keys)):
        return [whole]
    tables = []
    for chosen in [k for k in keys if k[1] is None], [k for k in keys if k[1] is not None]:
        for most in range(min(len(chosen), 2 * PAGE_COLUMNS), 0, -1):
            size = math.ceil(len(chosen) / math.ceil(len(chosen) / most))
            parts = [_table(layout, chosen[i : i + size]) for i in range(0, len(chosen), size)]
            if size == 1 or all(map(fits, parts)):
                tables += parts
                break
    return tables


def _fits_page(table: Table) -> bool:
    heading = table[0].cells[1:]
    return len(heading) - sum(cell.text == "p" for cell in heading) / 2 <= PAGE_COLUMNS


class _Footnotes:
    """Letters, in the order in which a reader meets them."""

    def __init__(self) -> None:
        self._letters: dict[str, str] = {}

    def marks(self, cell: Cell) -> str:
        for note in cell.notes:
            times, place = divmod(len(self._letters), 26)
            self._letters.setdefault(note, chr(ord("a") + place) * (times + 1))
        return ",".join(sorted(self._letters[note] for note in cell.notes))

    def bracketed(self, cell: Cell) -> str:
        marks = self.marks(cell)
        return printable(cell.text) + f" [{marks}]" * bool(marks)

    def sentences(self) -> list[tuple[str, str]]:
        return [(letter, f"{note[0].upper()}{note[1:]}.") for note, letter in self._letters.items()]

    def below(self, layout: ReportLayout) -> list[str]:
        """All that follows the tables, as plain lines."""
        tests = list(map(self.bracketed, layout.tests))
        notes = [f"[{letter}] {printable(note)}" for letter, note in self.sentences()]
        return [*tests, *notes, *layout.legend]


def _text_lines(table: Table, notes: _Footnotes) -> list[str]:
    rows: list[list[str]] = []
    for cells, is_heading in table:
        texts = list(map(notes.bracketed, cells))
        if not is_heading:
            rows.append(texts)
            continue
        parts = [
            textwrap.wrap(text, HEADING_WIDTH) if len(text) > HEADING_WIDTH else [text]
            for text in texts
        ]
        height = max(map(len, parts))
        rows += map(list, zip(*([""] * (height - len(p)) + p for p in parts), strict=True))
    widths = [max(map(printed_width, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            text + " " * (width - printed_width(text))
            for text, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in rows
    ]


def as_text(layout: ReportLayout) -> str:
    def fits(table: Table) -> bool:
        return max(map(printed_width, _text_lines(table, _Footnotes()))) <= TEXT_WIDTH

    notes = _Footnotes()
    blocks = [_text_lines(table, notes) for table in _tables(layout, fits)]
    rule = "-" * max(printed_width(line) for block in blocks for line in block)
    lines = [line for block in blocks for line in (rule, *block)]
    below = (
        textwrap.fill(line, 100, subsequent_indent="    ", break_on_hyphens=False)
        for line in notes.below(layout)
    )
    return "\n".join([printable(layout.title), *lines, rule, *below])


# Styles are inline, since notebooks and word processors drop style sheets.
_TABLE = "border-collapse:collapse;border-top:2px solid;border-bottom:2px solid;margin:0 0 .8em"
_CELL = "padding:.2em .6em;vertical-align:{};text-align:{}"


def _raised(marks: str) -> str:
    return f'<sup style="line-height:0">{marks}</sup>' * bool(marks)


def _html_cell(cell: Cell, notes: _Footnotes, is_number: bool = False) -> str:
    text, marks = escaped(cell.text), _raised(notes.marks(cell))
    if not is_number:
        return text + marks
    # A narrow page may put an interval under its estimate, but breaks neither of them.
    *first, last = re.split(r" (?=\()", text)
    parts = *first, last + marks
    return " ".join(f'<span style="white-space:nowrap">{part}</span>' for part in parts if part)


def _html_row(row: _TableRow, notes: _Footnotes) -> str:
    (label, *cells), rule = row.cells, ";border-bottom:1px solid" * row.is_heading
    if row.is_heading:
        style = _CELL.format("bottom", "center") + rule + ";overflow-wrap:break-word;max-width:16em"
        found = [f'<th scope="col" style="{style}">{_html_cell(c, notes)}</th>' for c in row.cells]
    else:
        style = _CELL.format("baseline", "left") + ";font-weight:normal;min-width:12em"
        found = [f'<th scope="row" style="{style}">{_html_cell(label, notes)}</th>']
        style = _CELL.format("baseline", "center")
        found += [f'<td style="{style}">{_html_cell(c, notes, True)}</td>' for c in cells]
    return f"<tr>{''.join(found)}</tr>"


def as_html(layout: ReportLayout) -> str:
    notes, parts = _Footnotes(), [f'<p style="font-weight:bold">{escaped(layout.title)}</p>']
    for table in _tables(layout, _fits_page):
        heading, *rows = (_html_row(row, notes) for row in table)
        body = "\n".join(rows)
        parts.append(
            f'<table style="{_TABLE}"><thead>{heading}</thead><tbody>\n{body}</tbody></table>'
        )
    parts += [f"<p>{_html_cell(test, notes)}</p>" for test in layout.tests]
    small = [f"{_raised(letter)} {escaped(note)}" for letter, note in notes.sentences()]
    small += map(escaped, layout.legend)
    parts += [f'<p style="font-size:85%;margin:.2em 0;max-width:70em">{line}</p>' for line in small]
    return '<div style="overflow-x:auto">\n' + "\n".join(parts) + "\n</div>"


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_{}\[\]<>|#~$&!^@]|:(?=\S)|(?<=www)\.", r"\\\g<0>", text)


def as_markdown(layout: ReportLayout) -> str:
    notes, blocks = _Footnotes(), [f"**{_markdown(printable(layout.title).strip())}**"]
    for table in _tables(layout, _fits_page):
        rows = [[_markdown(notes.bracketed(cell)) for cell in row.cells] for row in table]
        for row, texts in zip(table[1:], rows[1:], strict=True):
            if row.is_heading:
                texts[:] = (f"**{text.strip()}**" if text else "" for text in texts)
        rows.insert(1, [":--", *[":-:"] * (len(rows[0]) - 1)])
        blocks.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
    return "\n\n".join([*blocks, *map(_markdown, notes.below(layout))]) + "\n"


def _inert(text: str) -> str:
    """A spreadsheet runs a cell that starts with = + - or @, unless an apostrophe comes first."""
    start = unicodedata.normalize("NFKC", text).lstrip()[:1]
    return "'" + text if start in ("=", "+", "-", "@") else text


def _csv_number(text: str) -> str:
    """A negative number stays one. With an interval after it, a true minus sign keeps it text."""
    return text if re.fullmatch(r"-[\d.]+", text) else re.sub(r"(?<!e)-(?=\d)", MINUS, text)


def as_csv(*layouts: ReportLayout) -> str:
    """A single table starts with its heading, for other programs; each of several, its title."""
    rows = []
    for layout in layouts:
        notes, table = _Footnotes(), list[list[str]]()
        for cells, is_heading in _table(layout, list(layout.heading.cells)):
            label, *others = map(notes.bracketed, cells)
            table.append([_inert(label), *map(_inert if is_heading else _csv_number, others)])
        table[0][0] = "statistic"
        title, *below = ([_inert(s)] for s in (printable(layout.title), *notes.below(layout)))
        rows += [title, *table, *below, []] if layouts[1:] else [*table, title, *below]
    width, text = max(map(len, rows)), io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


def document(form: str, layouts: Sequence[ReportLayout], seed: int) -> str:
    """A whole file that holds these reports."""
    if form == "text":
        return "\n\n".join(map(as_text, layouts)) + f"\nseed {seed}\n"
    last = layouts[-1]._replace(legend=[*layouts[-1].legend, f"Seed {seed}."])
    layouts = [*layouts[:-1], last]
    if form == "markdown":
        return "\n".join(map(as_markdown, layouts))
    if form == "csv":
        return as_csv(*layouts)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head><meta charset="utf-8"><title>survboot report'
        '</title></head>\n<body style="font:14px sans-serif">\n'
        + "\n<br>\n".join(map(as_html, layouts))
        + "\n</body>\n</html>\n"
    )
