"""A report's layout as LaTeX, in which users' labels stay text."""

import unicodedata
from collections.abc import Iterator, Sequence

from survboot._tables import printable
from survboot.report import page_fitting
from survboot.report.grids import Footnotes, estimate_and_interval, with_minus_signs
from survboot.report.layout import Cell, ReportLayout

# The widths of the line, in ems of \footnotesize.
ARTICLE_WIDTH = 40.5  # with the margins of the article class, which are as wide as any
DOCUMENT_WIDTH = 56.0  # with those of _PREAMBLE

_NEEDS = r"% Needs \usepackage[T1]{fontenc} and \usepackage{array,booktabs,longtable}."
_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=2cm]{geometry}
\usepackage{array,booktabs,iftex,longtable}
\ifPDFTeX
  \usepackage[T1]{fontenc}
  \usepackage{lmodern}
\else
  \usepackage{fontspec}
\fi
"""
_OTHER_SCRIPTS = r"""% A letter that the font lacks is printed as its Unicode number.
% To print it, use lualatex or xelatex, and choose a font that has it with fontspec's \setmainfont.
\providecommand{\survbootletter}[2]{\ifdefined\Umathchar
  \iffontchar\font"#2 #1\else[U+#2]\fi\else[U+#2]\fi\allowbreak}"""

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_COMMANDS = {
    **{sign: "\\" + sign for sign in "{}$&#_%"},
    # At the start of a row, the command that ended the row before would take these for its own.
    "[": "{[}",
    "*": "{*}",
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    "\N{MINUS SIGN}": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≠": r"$\neq$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
    **{
        letter: f"$\\{name}$"
        for letter, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK.split(), strict=True)
    },
}
# What pdflatex reads as it is: Latin-1, Latin Extended-A but for nine letters, and punctuation.
_READABLE = {chr(code) for code in range(0x180)} - set("ĦħĸĿŀŉŦŧſ") | set(
    "ȘșȚț\u2013—\u2018\u2019“”„…†‡‰€™→"
)
# Fonts join some pairs of these into another sign, as -- into a dash.
_LIGATURES = set("-,'!?`<>\u2013\u2018\u2019")


def _letter(letter: str) -> str:
    if letter in _COMMANDS:
        return _COMMANDS[letter]
    if letter in _READABLE:
        return letter
    return rf"\survbootletter{{{letter}}}{{{ord(letter):04X}}}"


def _word(word: str) -> str:
    parts, width, previous = [], 0.0, ""
    for letter in word:
        width += page_fitting.text_width(letter)
        if width > page_fitting.LONGEST_WORD:
            parts.append(r"\allowbreak{}")
            width = page_fitting.text_width(letter)
        elif previous in _LIGATURES and letter in _LIGATURES:
            parts.append(r"\/")
        parts.append(_letter(letter))
        previous = letter
    return "".join(parts)


def latex_text(text: str) -> str:
    """Source that prints as `text`."""
    return " ".join(map(_word, printable(unicodedata.normalize("NFC", text)).split(" ")))


def _raised(marks: str) -> str:
    return rf"\textsuperscript{{{marks}}}" if marks else ""


def _marked(cell: Cell, notes: Footnotes) -> str:
    indent = r"\hspace*{1em}" if cell.is_indented else ""
    return indent + latex_text(cell.text) + _raised(notes.marks(cell))


def _number(cell: Cell, notes: Footnotes, is_stacked: bool) -> str:
    parts = estimate_and_interval(with_minus_signs(cell.text))
    first, *others = map(latex_text, parts)
    marks = _raised(notes.marks(cell))
    if is_stacked:
        return r"\linebreak ".join([first + marks, *others])
    return " ".join([first, *others]) + marks


def _heading(cell: Cell, notes: Footnotes) -> str:
    text = _marked(cell, notes)
    return rf"\textbf{{{text}}}" if text and not cell.is_result else text


def _row(row: page_fitting.PaperRow, notes: Footnotes) -> str:
    if row.is_heading:
        return " & ".join(_heading(cell, notes) for cell in row.cells)
    label, *cells = row.cells
    return " & ".join([_marked(label, notes), *(_number(c, notes, row.is_stacked) for c in cells)])


def _columns(widths: Sequence[float]) -> Iterator[str]:
    for place, width in enumerate(widths):
        alignment = r"\centering" if place else r"\raggedright"
        # The shares are rounded down, or else their sum could pass the margin.
        share = int(1000 * width / sum(widths)) / 1000
        yield rf"  >{{{alignment}\arraybackslash}}p{{\dimexpr{share}\linewidth-2\tabcolsep}}"


def _longtable(table: page_fitting.PaperTable, caption: str, notes: Footnotes) -> Iterator[str]:
    heading = [r"\toprule", _row(table.rows[0], notes) + r" \\", r"\midrule"]
    yield r"\begin{longtable}{"
    yield from _columns(table.widths)
    yield "}"
    yield from (caption + r" \\", *heading, r"\endfirsthead")
    yield from (*heading, r"\endhead", r"\bottomrule", r"\endfoot")
    for row in table.rows[1:]:
        if row.is_heading:
            yield r"\addlinespace"
        end = r" \\*" if row.stays_with_next else r" \\"
        yield _row(row, notes) + end
    yield r"\end{longtable}"


def _body(layout: ReportLayout, page: float) -> str:
    notes, padding = Footnotes(), page_fitting.GAP / 2
    lines = [
        r"\begingroup\footnotesize",
        rf"\setlength{{\tabcolsep}}{{{padding}em}}\renewcommand{{\arraystretch}}{{1.2}}",
        r"\setlength{\LTcapwidth}{\linewidth}\setlength{\LTpost}{\smallskipamount}",
    ]
    first, *others = page_fitting.paper_tables(layout, page)
    lines += _longtable(first, rf"\caption{{{latex_text(layout.title)}}}", notes)
    for table in others:
        lines.append(r"\addtocounter{table}{-1}")  # The parts share one number.
        lines += _longtable(table, r"\caption[]{continued}", notes)
    below = [_marked(test, notes) for test in layout.tests]
    below += [f"{_raised(letter)}~{latex_text(note)}" for letter, note in notes.sentences()]
    below += map(latex_text, layout.legend)
    lines += [r"\raggedright", *(rf"{line}\par" for line in below), r"\endgroup"]
    if any(r"\survbootletter{" in line for line in lines):
        lines.insert(0, _OTHER_SCRIPTS)
    return "\n".join(lines) + "\n"


def as_latex(layout: ReportLayout) -> str:
    """A fragment for the user's own document."""
    return f"{_NEEDS}\n{_body(layout, ARTICLE_WIDTH)}"


def latex_document(layouts: Sequence[ReportLayout]) -> str:
    """A whole document that holds these reports."""
    body = "\\bigskip\n".join(_body(layout, DOCUMENT_WIDTH) for layout in layouts)
    return f"{_PREAMBLE}\\begin{{document}}\n{body}\\end{{document}}\n"
