"""Tidy tables: a list of rows, as text, HTML, plain data or a data frame."""

from __future__ import annotations

import html
import math
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from survboot._arguments import choice
from survboot._extras import optional

MAX_PRINTED_ROWS = 40

Row = dict[str, Any]


def cell(value: object) -> str:
    """A value as a table prints it. Floats have four significant digits, and NaN is a dash."""
    if isinstance(value, float):
        if 9999.5 <= abs(value) < 1e15:  # Four digits would turn to an exponent here.
            return f"{value:,.0f}"
        return "-" if math.isnan(value) else f"{value:.4g}"
    return "" if value is None else str(value)


def limits_cell(row: Row) -> str:
    """A row's limits as "[low, high]", with a star on any that is extrapolated."""

    def limit(side: str) -> str:
        return cell(row[side]) + ("*" if row[f"{side}_extrapolated"] else "")

    return f"[{limit('low')}, {limit('high')}]"


def name_of(label: object) -> str:
    """A group's label as text. A group from several columns has a tuple for its label."""
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def printable(text: str) -> str:
    """Escape control characters, which must not reach a terminal, a page or a figure."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _character_width(character: str) -> int:
    if unicodedata.combining(character):
        return 0
    return 2 if unicodedata.east_asian_width(character) in ("W", "F") else 1


def printed_width(text: str) -> int:
    """The width in a terminal's columns, where East Asian letters take two and accents none."""
    return len(text) if text.isascii() else sum(map(_character_width, text))


def escaped(text: str) -> str:
    """Escape text for HTML. Dollar signs are isolated, or notebooks would typeset mathematics."""
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def text_table(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """The first row is the heading; the first `left` columns are aligned to the left."""
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(printed_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = []
        for index, (text, width) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (width - printed_width(text))
            cells.append(text + padding if index < left else padding + text)
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)


def as_rows(columns: Mapping[str, Any]) -> list[Row]:
    """From columns, or single values that serve every row, to rows of plain Python values."""
    arrays = np.broadcast_arrays(*map(np.atleast_1d, columns.values()))
    lists = [array.ravel().tolist() for array in arrays]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def as_frame(rows: list[Row], backend: str) -> Any:
    library = optional(choice("backend", backend, ("pandas", "polars", "pyarrow")), "frames")
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    return library.table(columns) if backend == "pyarrow" else library.DataFrame(columns)


class Tidy(ABC):
    """A result that can be exported as settings and rows of plain data."""

    @abstractmethod
    def _rows(self) -> list[Row]: ...

    def _about(self) -> Row:
        return {}

    def to_dict(self) -> dict[str, Any]:
        """The settings and the rows, as plain Python data.

        Returns
        -------
        dict
            The table is a list of dicts under ``"rows"``.
        """
        return {**self._about(), "rows": self._rows()}

    def to_frame(self, backend: str = "pandas") -> Any:
        """The rows of `to_dict` as a data frame.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}
            The library whose frame to make.

        Returns
        -------
        data frame
            With a column for each field.
        """
        return as_frame(self._rows(), backend)


class Table(Tidy):
    """Rows that print as a table with a heading and notes."""

    _left_columns = 1

    @abstractmethod
    def _heading(self) -> str: ...

    @abstractmethod
    def _cells(self) -> list[list[str]]:
        """The table as it is shown, heading first."""

    def _shown(self) -> list[list[str]]:
        rows, half = self._cells(), MAX_PRINTED_ROWS // 2
        if len(rows) <= MAX_PRINTED_ROWS + 1:
            return rows
        return [*rows[: half + 1], ["..."] * len(rows[0]), *rows[-half:]]

    def _footnotes(self) -> list[str]:
        return []

    def __repr__(self) -> str:
        table = text_table(self._shown(), self._left_columns)
        return "\n".join([printable(self._heading()), table, *map(printable, self._footnotes())])

    def _repr_html_(self) -> str:
        def tagged(tag: str, texts: Sequence[str]) -> str:
            return "".join(f"<{tag}>{escaped(text)}</{tag}>" for text in texts)

        heading, *rows = self._shown()
        body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in rows)
        return (
            f"<div><table>{tagged('caption', [self._heading()])}"
            f"<thead><tr>{tagged('th', heading)}</tr></thead><tbody>{body}</tbody></table>"
            f"{tagged('p', self._footnotes())}</div>"
        )

    def to_html(self) -> str:
        """The printed table as HTML.

        Returns
        -------
        str
            A fragment of a page.
        """
        return self._repr_html_()
