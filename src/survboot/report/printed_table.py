"""What reports and subgroup analyses share: one layout, written in each format."""

from __future__ import annotations

import os
from abc import abstractmethod
from typing import BinaryIO

from survboot._tables import Tidy
from survboot.report import writers
from survboot.report.json_writer import as_json
from survboot.report.latex_writer import as_latex
from survboot.report.layout import ReportLayout
from survboot.report.word_writer import save_docx


class PrintedTable(Tidy):
    """Tidy rows that also have a table for readers, with a title and footnotes."""

    @abstractmethod
    def _layout(self) -> ReportLayout: ...

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return self.to_html()

    def to_text(self) -> str:
        """The table as it is printed. One that is over 130 characters wide comes in parts.

        Returns
        -------
        str
            With its footnotes.
        """
        return writers.as_text(self._layout())

    def to_html(self) -> str:
        """The table for a page or a word processor. Many arms come in several tables.

        Returns
        -------
        str
            A fragment of a page, with its own styles. Labels are escaped.
        """
        return writers.as_html(self._layout())

    def to_markdown(self) -> str:
        """The table in the Markdown of GitHub, Pandoc and Quarto.

        Returns
        -------
        str
            Pipe tables and their footnotes. Labels are escaped.
        """
        return writers.as_markdown(self._layout())

    def to_csv(self) -> str:
        """The table for a spreadsheet. For unrounded numbers, use `to_frame`.

        Returns
        -------
        str
            One table, with the title and footnotes in its last rows. A label that a spreadsheet
            would run as a formula has an apostrophe before it.
        """
        return writers.as_csv(self._layout())

    def to_json(self) -> str:
        """The settings and the unrounded rows, as the command's ``--format json`` writes them.

        Returns
        -------
        str
            Strict JSON. A number that is infinite or does not apply is ``null``.
        """
        return as_json({None: self})

    def to_latex(self) -> str:
        r"""The table for a LaTeX document of one column. Many arms come in several tables.

        The preamble needs ``\usepackage[T1]{fontenc}`` and
        ``\usepackage{array,booktabs,longtable}``. Labels are escaped. pdflatex prints Latin
        letters, unaccented Greek ones and common signs, and any other as its Unicode number.
        lualatex and xelatex print all that the document's font has.

        Returns
        -------
        str
            A fragment with a caption and footnotes, to be saved as UTF-8. It fills the line, and
            continues over pages.
        """
        return as_latex(self._layout())

    def to_docx(self, path: str | os.PathLike[str] | BinaryIO) -> None:
        """Save the table as a Word document. Many arms come in several tables.

        It needs the extra ``word``. The styles "Table Text" and "Table Note" set the fonts.

        Parameters
        ----------
        path : str, path or binary file
            Where to write. A file that exists is replaced.
        """
        save_docx([self._layout()], path)
