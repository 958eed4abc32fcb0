"""A report's layout as text, HTML, Markdown and CSV. In each, users' labels stay text."""

import csv
import io
import re
import textwrap
import unicodedata
from collections.abc import Sequence

from survboot._tables import escaped, printable, printed_width
from survboot.report.grids import (
    Footnotes,
    Table,
    TableRow,
    estimate_and_interval,
    split_tables,
    table_of,
    with_minus_signs,
)
from survboot.report.latex_writer import latex_document
from survboot.report.layout import Cell, ReportLayout
from survboot.report.word_writer import save_docx

TEXT_WIDTH = 130
HEADING_WIDTH = 44  # past which a group's name is wrapped
PAGE_COLUMNS = 5  # of estimates in a table for a page; a column of p-values counts as half of one


def _fits_page(table: Table) -> bool:
    heading = table[0].cells[1:]
    return len(heading) - sum(cell.text == "p" for cell in heading) / 2 <= PAGE_COLUMNS


def _text_lines(table: Table, notes: Footnotes) -> list[str]:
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
        return max(map(printed_width, _text_lines(table, Footnotes()))) <= TEXT_WIDTH

    notes = Footnotes()
    blocks = [_text_lines(table, notes) for table in split_tables(layout, fits)]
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
    return f'<sup style="line-height:0">{marks}</sup>' if marks else ""


def _html_cell(cell: Cell, notes: Footnotes, is_number: bool = False) -> str:
    text, marks = escaped(cell.text), _raised(notes.marks(cell))
    if not is_number:
        return text + marks
    # A narrow page may put an interval under its estimate, but breaks neither of them.
    *first, last = estimate_and_interval(text)
    parts = *first, last + marks
    return " ".join(f'<span style="white-space:nowrap">{part}</span>' for part in parts if part)


def _html_row(row: TableRow, notes: Footnotes) -> str:
    label, *cells = row.cells
    if row.is_heading:
        style = _CELL.format("bottom", "center")
        style += ";border-bottom:1px solid;overflow-wrap:break-word;max-width:16em"
        found = [
            f'<td style="{style}">{_html_cell(cell, notes)}</td>'
            if cell.is_result
            else f'<th scope="col" style="{style}">{_html_cell(cell, notes)}</th>'
            for cell in row.cells
        ]
    else:
        style = _CELL.format("baseline", "left") + ";font-weight:normal;min-width:12em"
        if label.is_indented:
            style += ";padding-left:1.6em"
        found = [f'<th scope="row" style="{style}">{_html_cell(label, notes)}</th>']
        style = _CELL.format("baseline", "center")
        found += [f'<td style="{style}">{_html_cell(c, notes, True)}</td>' for c in cells]
    return f"<tr>{''.join(found)}</tr>"


def as_html(layout: ReportLayout) -> str:
    notes, parts = Footnotes(), [f'<p style="font-weight:bold">{escaped(layout.title)}</p>']
    for table in split_tables(layout, _fits_page):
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


def _markdown_cell(cell: Cell, row: TableRow, notes: Footnotes) -> str:
    text = _markdown(notes.bracketed(cell))
    is_bold = row.is_heading and not cell.is_result
    return f"**{text.strip()}**" if is_bold and text else text


def as_markdown(layout: ReportLayout) -> str:
    notes, blocks = Footnotes(), [f"**{_markdown(printable(layout.title).strip())}**"]
    for table in split_tables(layout, _fits_page):
        heading, *body = table
        rows = [
            [_markdown(notes.bracketed(cell)) for cell in heading.cells],
            [":--", *(":-:" for _ in heading.cells[1:])],
            *([_markdown_cell(cell, row, notes) for cell in row.cells] for row in body),
        ]
        blocks.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
    return "\n\n".join([*blocks, *map(_markdown, notes.below(layout))]) + "\n"


def _inert(text: str) -> str:
    """A spreadsheet runs a cell that starts with = + - or @, unless an apostrophe comes first."""
    start = unicodedata.normalize("NFKC", text).lstrip()[:1]
    return "'" + text if start in ("=", "+", "-", "@") else text


def _csv_number(text: str) -> str:
    """A lone negative number keeps its hyphen, so that a spreadsheet reads it as a number.

    Before an interval the hyphen would start a formula, so it becomes a true minus sign.
    """
    return text if re.fullmatch(r"-[\d.]+", text) else with_minus_signs(text)


def as_csv(*layouts: ReportLayout) -> str:
    """One table starts with its heading, for other programs. Several start with their titles."""
    rows = []
    for layout in layouts:
        notes, table = Footnotes(), list[list[str]]()
        for cells, is_heading in table_of(layout, list(layout.heading.cells)):
            label, *others = map(notes.bracketed, cells)
            table.append([_inert(label), *map(_inert if is_heading else _csv_number, others)])
        table[0][0] = "statistic"
        title, *below = ([_inert(s)] for s in (printable(layout.title), *notes.below(layout)))
        rows += [title, *table, *below, []] if len(layouts) > 1 else [*table, title, *below]
    width, text = max(map(len, rows)), io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


def _with_seed(layouts: Sequence[ReportLayout], seed: int | None) -> list[ReportLayout]:
    if seed is None:  # no printed number depends on one
        return list(layouts)
    *others, last = layouts
    return [*others, last._replace(legend=[*last.legend, f"Seed {seed}."])]


def save_word_document(path: str, layouts: Sequence[ReportLayout], seed: int | None) -> None:
    """Save these reports in one Word file, as `document` writes them in the text formats."""
    save_docx(_with_seed(layouts, seed), path)


def document(form: str, layouts: Sequence[ReportLayout], seed: int | None) -> str:
    """A whole file that holds these reports, as "text", "html", "markdown", "csv" or "latex"."""
    if form == "text":
        return "\n\n".join(map(as_text, layouts)) + ("\n" if seed is None else f"\nseed {seed}\n")
    layouts = _with_seed(layouts, seed)
    if form == "latex":
        return latex_document(layouts)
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
