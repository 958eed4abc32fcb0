"""A report as a Word document."""

import csv
import io
import re
import sys
import zipfile

import docx
import pytest

import survboot as sb
from survboot._tables import printable

AML = sb.datasets.aml()
REPORT = sb.compare(AML, reference="control", times=20, B=99, rng=1)


def saved(report):
    report.to_docx(file := io.BytesIO())
    return file


def bracketed(paragraph):
    """With its marks as the CSV has them."""
    text = "".join(run.text for run in paragraph.runs if not run.font.superscript)
    marks = [f" [{run.text}]" for run in paragraph.runs if run.font.superscript]
    return text.replace("\n", " ") + "".join(marks)


def test_the_cells_and_footnotes_are_those_of_the_csv():
    document = docx.Document(saved(REPORT))
    (table,) = document.tables
    found = [[bracketed(cell.paragraphs[0]) for cell in row.cells] for row in table.rows]
    wanted = list(csv.reader(io.StringIO(REPORT.to_csv())))
    assert found[0][1:] == wanted[0][1:]
    for row, other in zip(found[1:], wanted[1 : len(found)], strict=True):
        assert row == [re.sub(r"^-(?=\d)", "\N{MINUS SIGN}", text) for text in other]
    below = [re.sub(r"^\[(\w)\]", r"\1", row[0]) for row in wanted[len(found) :]]
    assert [paragraph.text for paragraph in document.paragraphs] == below
    assert any("[a]" in text for row in found for text in row)


def test_many_arms_come_in_tables_that_fit_the_page_and_repeat_their_heading():
    arms = {f"site {number}": AML.control for number in range(7)}
    document = docx.Document(saved(sb.compare(arms, reference="site 0", method="classical")))
    section = document.sections[0]
    line = section.page_width - section.left_margin - section.right_margin
    assert len(document.tables) > 2
    for table in document.tables:
        assert sum(cell.width for cell in table.rows[0].cells) == pytest.approx(line, rel=1e-3)
        repeated = [bool(row._tr.xpath("w:trPr/w:tblHeader")) for row in table.rows]
        assert repeated[0]
        assert not any(repeated[1:])
    headings = [cell.text for table in document.tables for cell in table.rows[0].cells]
    assert [name for name in headings if name in arms] == list(arms)


@pytest.mark.parametrize("label", ["<w:p>&amp;</w:p>", "a\x00\x0b\n\ud800\uffff", "治療 -1"])
def test_a_label_stays_text(label):
    report = sb.summarize({label: AML.control}, method="classical")
    assert docx.Document(saved(report)).tables[0].cell(0, 1).text == printable(label)


def test_a_path_is_written_and_no_author_is_named(tmp_path):
    REPORT.to_docx(tmp_path / "table.docx")
    with zipfile.ZipFile(tmp_path / "table.docx") as archive:
        assert b"python-docx" not in archive.read("docProps/core.xml")


@pytest.mark.parametrize("target", [io.StringIO(), None, 3])
def test_what_is_no_binary_file_is_refused(target):
    with pytest.raises(TypeError, match="mode 'wb'"):
        REPORT.to_docx(target)


def test_without_the_library_the_extra_is_named(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(ImportError, match="'word' extra"):
        REPORT.to_docx(tmp_path / "table.docx")
    assert not list(tmp_path.iterdir())
