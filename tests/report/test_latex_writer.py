"""A report as LaTeX. Where TeX is installed, it is compiled and its text read back."""

import re
import shutil
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import survboot as sb
from survboot.report import writers
from survboot.report.latex_writer import latex_text

AML = sb.datasets.aml()
LABELS = ["[a] \\input{x}", '* $&#^_%~<>|"', "a--b ?` ,, <<", "\x00 治 5 µg"]
PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern,array,booktabs,longtable}
"""

needs_tex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="TeX is not installed"
)


def report_of(labels, **options):
    arms = dict.fromkeys(labels, AML.control)
    return sb.compare(arms, reference=labels[0], method="classical", **options)


def compiled(source, folder):
    (folder / "report.tex").write_text(source, "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
    command = ["pdftotext", "-raw", "report.pdf", "-"]
    return subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout.decode()


def test_the_cells_are_those_of_the_other_formats():
    report = sb.compare(AML, reference="control", times=20, tau=40, method="classical")
    source = report.to_latex().replace(r"\linebreak", "")
    assert (
        r"survival at 20 & 71.6\% (35.0\% to 89.9\%) & 58.3\% (27.0\% to 80.1\%)"
        r" & 13.3\% ($-$25.8\% to 52.3\%) & 0.5061 \\"
    ) in source
    assert r"hazard ratio &  &  & 0.40 (0.15 to 1.09) & 0.0737 \\" in source
    assert r"\documentclass" not in source


def test_every_mark_has_its_footnote():
    source = sb.compare(AML, reference="control", B=99, rng=1).to_latex()
    table, below = source.rsplit(r"\end{longtable}", 1)
    marks = ",".join(re.findall(r"\\textsuperscript\{(.*?)\}", table)).split(",")
    letters = re.findall(r"^\\textsuperscript\{(.*?)\}~", below, re.MULTILINE)
    assert letters
    assert set(marks) == set(letters)


def test_many_arms_come_in_parts_that_fit_the_line():
    names = [f"site {number}" for number in range(10)]
    tables = report_of(names).to_latex().split(r"\begin{longtable}")[1:]
    assert len(tables) > 2
    for table in tables:
        assert 0.99 < sum(map(float, re.findall(r"([\d.]+)\\linewidth-", table))) <= 1 + 1e-12
    for name in names:
        assert sum(rf"\textbf{{{name}}}" in table for table in tables) == 1


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.text(st.characters() | st.sampled_from("\\{}$&#^_%~<>|\"[*-`?!,'")))
def test_a_label_leaves_only_our_own_commands(label):
    ours = (
        r"\\[{}$&#_%/]|\{[\[*]\}|\$(-|\\[A-Za-z]+)\$|\\(text[a-z]+|allowbreak)\{\}"
        r"|\\survbootletter\{[^\x00-\x7f]\}\{[0-9A-F]+\}"
    )
    rest = re.sub(ours, " ", latex_text(label))
    assert not re.search(r"""[\\{}$&#^_%~<>|"\[*`\x00-\x1f]|--|,,|''""", rest)


@needs_tex
def test_labels_are_printed_as_they_were_typed(tmp_path):
    fragment = report_of(LABELS).to_latex()
    text = compiled(rf"{PREAMBLE}\begin{{document}}{fragment}\end{{document}}", tmp_path)
    for label in *LABELS[:3], r"\x00 [U+6CBB] 5":
        assert label.replace(" ", "") in "".join(text.split())


@needs_tex
def test_a_long_document_repeats_its_heading_and_takes_any_letter(tmp_path):
    layout = report_of(["first", "second"], times=list(range(1, 41)))._layout()
    letters = " ".join(map(chr, [*range(0xA0, 0x460), *range(0x2010, 0x2270)]))
    source = writers.document("latex", [layout._replace(legend=[letters])], 1)
    pages = [page for page in compiled(source, tmp_path).split("\f") if "survival at" in page]
    assert len(pages) > 1
    assert all("second - first" in " ".join(page.split()) for page in pages)
