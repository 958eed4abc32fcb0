"""A report's layout as a Word document, through python-docx."""

import io
import os
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, BinaryIO

from survboot._extras import optional
from survboot._tables import printable
from survboot.report import page_fitting
from survboot.report.grids import Footnotes, estimate_and_interval, with_minus_signs
from survboot.report.layout import Cell, ReportLayout

# In points. The paper is A4, and its text also fits on US Letter.
PAGE_WIDTH, PAGE_HEIGHT, MARGIN = 595.3, 841.9, 56.7
FONT_SIZE = 9
CELL_MARGIN = 2
# The room that is left for each em of text, since a reader may have a wider font than ours.
EM = 1.15 * FONT_SIZE
THICK_RULE, THIN_RULE = 1.0, 0.5

_TEXT_STYLE, _NOTE_STYLE = "Table Text", "Table Note"


class _WordDocument:
    def __init__(self) -> None:
        self._docx = optional("docx", "word")
        self._points = self._docx.shared.Pt
        self._document = self._docx.Document()
        section = self._document.sections[0]
        section.page_width, section.page_height = map(self._points, (PAGE_WIDTH, PAGE_HEIGHT))
        for side in "left", "right", "top", "bottom":
            setattr(section, f"{side}_margin", self._points(MARGIN))
        # The template of python-docx names that library as the author, in 2013.
        properties = self._document.core_properties
        properties.author = properties.last_modified_by = properties.comments = ""
        properties.created = properties.modified = datetime.now(UTC)
        self._add_styles()

    def _add_styles(self) -> None:
        """With named styles, an author can change the font of every cell at once."""
        styles = self._document.styles
        styles["Normal"].font.name = "Times New Roman"
        for name in _TEXT_STYLE, _NOTE_STYLE:
            style = styles.add_style(name, self._docx.enum.style.WD_STYLE_TYPE.PARAGRAPH)
            style.base_style, style.font.size = styles["Normal"], self._points(FONT_SIZE)
            spacing = style.paragraph_format
            spacing.space_before = spacing.space_after = self._points(1.5)
            spacing.line_spacing = 1
        caption = styles["Caption"]
        caption.font.size = self._points(FONT_SIZE + 1)
        caption.font.color.rgb = self._docx.shared.RGBColor(0, 0, 0)
        spacing = caption.paragraph_format
        spacing.space_before, spacing.space_after = self._points(12), self._points(4)
        spacing.keep_with_next = True

    def _child(self, parent: Any, tag: str, **attributes: object) -> Any:
        """Append an element of the file's XML, for a setting that python-docx does not offer."""
        element = self._docx.oxml.OxmlElement(f"w:{tag}")
        for name, value in attributes.items():
            element.set(self._docx.oxml.ns.qn(f"w:{name}"), str(value))
        parent.append(element)
        return element

    def _format_cell(self, cell: Any, rules: dict[str, float], is_heading: bool) -> None:
        # Word wants these settings in this order. Rules are in eighths of a point, and margins
        # in twentieths.
        settings = cell._tc.get_or_add_tcPr()
        if rules:
            borders = self._child(settings, "tcBorders")
            for side, thickness in rules.items():
                self._child(borders, side, val="single", sz=round(8 * thickness), color="auto")
        margins = self._child(settings, "tcMar")
        for side in "left", "right":
            self._child(margins, side, w=CELL_MARGIN * 20, type="dxa")
        if is_heading:
            self._child(settings, "vAlign", val="bottom")

    def _fill_row(
        self, paragraphs: Sequence[Any], row: page_fitting.PaperRow, notes: Footnotes
    ) -> None:
        for place, (paragraph, cell) in enumerate(zip(paragraphs, row.cells, strict=True)):
            if place:
                paragraph.alignment = self._docx.enum.text.WD_ALIGN_PARAGRAPH.CENTER
            if cell.is_indented:
                paragraph.paragraph_format.left_indent = self._points(FONT_SIZE)
            if row.is_heading:
                _write_marked(paragraph, cell, notes, is_bold=not cell.is_result)
            elif place:
                _write_number(paragraph, cell, notes, row.is_stacked)
            else:
                _write_marked(paragraph, cell, notes)

    def _add_table(self, table: page_fitting.PaperTable, notes: Footnotes) -> None:
        written = self._document.add_table(0, len(table.widths))
        written.autofit = False
        for column, width in zip(written.columns, table.widths, strict=True):
            column.width = self._points(EM * width)
        text_style = self._document.styles[_TEXT_STYLE].style_id
        for place, row in enumerate(table.rows):
            added = written.add_row()
            settings, rules = added._tr.get_or_add_trPr(), {}
            self._child(settings, "cantSplit")
            if place == 0:
                self._child(settings, "tblHeader")  # It is repeated on every page.
                rules["top"] = THICK_RULE
            if row.is_heading:
                rules["bottom"] = THIN_RULE
            if place == len(table.rows) - 1:
                rules["bottom"] = THICK_RULE
            paragraphs = []
            for cell in added.cells:
                self._format_cell(cell, rules, row.is_heading)
                paragraph = cell.paragraphs[0]
                paragraph._p.style = text_style  # Setting it by name searches all the styles.
                if row.stays_with_next:
                    paragraph.paragraph_format.keep_with_next = True
                paragraphs.append(paragraph)
            self._fill_row(paragraphs, row, notes)

    def add_report(self, layout: ReportLayout) -> None:
        notes, add_paragraph = Footnotes(), self._document.add_paragraph
        page = (PAGE_WIDTH - 2 * MARGIN) / EM
        for place, table in enumerate(page_fitting.paper_tables(layout, page)):
            # Word joins two tables that have no paragraph between them.
            add_paragraph("Continued" if place else printable(layout.title), "Caption")
            self._add_table(table, notes)
        for test in layout.tests:
            _write_marked(add_paragraph(style=_NOTE_STYLE), test, notes)
        for letter, note in notes.sentences():
            paragraph = add_paragraph(style=_NOTE_STYLE)
            _write_marks(paragraph, letter)
            paragraph.add_run(f" {printable(note)}")
        for line in layout.legend:
            add_paragraph(printable(line), _NOTE_STYLE)

    def save(self, target: str | BinaryIO) -> None:
        self._document.save(target)


def _write_marks(paragraph: Any, marks: str) -> None:
    if marks:
        paragraph.add_run(marks).font.superscript = True


def _write_marked(paragraph: Any, cell: Cell, notes: Footnotes, is_bold: bool = False) -> None:
    run = paragraph.add_run(printable(cell.text))
    if is_bold:
        run.bold = True
    _write_marks(paragraph, notes.marks(cell))


def _write_number(paragraph: Any, cell: Cell, notes: Footnotes, is_stacked: bool) -> None:
    text = with_minus_signs(printable(cell.text))
    first, *others = estimate_and_interval(text) if is_stacked else [text]
    paragraph.add_run(first)
    _write_marks(paragraph, notes.marks(cell))
    for part in others:
        paragraph.add_run(f"\n{part}")


def save_docx(layouts: Sequence[ReportLayout], path: str | os.PathLike[str] | BinaryIO) -> None:
    """Write a document that holds these reports."""
    if isinstance(path, str | os.PathLike):
        path = os.fspath(path)
    elif isinstance(path, io.TextIOBase) or not hasattr(path, "write"):
        raise TypeError(
            f"path must be a path, or a file opened with mode 'wb'; got {type(path).__name__}"
        )
    document = _WordDocument()
    for layout in layouts:
        document.add_report(layout)
    document.save(path)
