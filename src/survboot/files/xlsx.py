"""Excel's XML workbooks. The work is in proportion to the cells stored, wherever they lie."""

import posixpath
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from functools import cache
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring, iterparse
from zipfile import ZipFile

from survboot._extras import optional
from survboot.files.worksheets import (
    UNCOMPUTED,
    UNNAMED_ERROR,
    Merge,
    NumberedRows,
    Row,
    Worksheet,
    Worksheets,
    check_place,
)

# Built-in formats of dates and times in East Asian and Thai versions, which openpyxl does not list.
_LOCAL_DATE_FORMATS = *range(27, 37), *range(50, 59), *range(71, 79), 81
_COMPUTED_FORMULA = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f [^<>]*/>)\s*<(?:\w+:)?v>(?!0?<)")
_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,9}):([A-Z]{1,3})(\d{1,9})["']""")


def part_named(archive: ZipFile, name: str) -> str:
    """The archive's own spelling of a part's name. Writers differ in case and in slashes."""
    names = {stored.replace("\\", "/").lower(): stored for stored in archive.namelist()}
    return names[name.lower()]


def relations(archive: ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the name of each part that this one refers to, by the reference's id."""
    folder, name = posixpath.split(part)
    listing = archive.read(part_named(archive, posixpath.join(folder, "_rels", f"{name}.rels")))
    return {
        link.attrib["Id"]: (
            link.get("Type", "").rpartition("/")[2],
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in fromstring(listing)
    }


def workbook_part(archive: ZipFile) -> str:
    try:
        return dict(relations(archive, "").values())["officeDocument"]
    except KeyError:
        is_binary = "xl/workbook.bin" in archive.namelist()
        return "xl/workbook.bin" if is_binary else "xl/workbook.xml"


@cache
def _local_name(tag: str) -> str:
    """An XML name without its namespace."""
    return tag.rpartition("}")[2]


@cache
def _column_index(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _text(item: Element) -> str:
    """Plain text or runs of styled text, without any guide to its pronunciation."""
    pieces = []
    for child in item:
        if _local_name(child.tag) == "t":
            pieces.append(child.text or "")
        elif _local_name(child.tag) == "r":
            pieces.append(_text(child))
    return re.sub("_x(00[01][0-9A-F]|005F)_", lambda code: chr(int(code[1], 16)), "".join(pieces))


class _Workbook:
    def __init__(self, archive: ZipFile, part: str) -> None:
        self._archive = archive
        self._dates = optional("openpyxl.utils.datetime", "files")
        self.root = fromstring(archive.read(part_named(archive, part)))
        self.links = relations(archive, part)
        self._epoch = self._dates.WINDOWS_EPOCH
        if self._is_set("workbookPr", "date1904"):
            self._epoch = self._dates.MAC_EPOCH
        parts = dict(self.links.values())
        self._strings: list[str] = []
        self._is_duration: dict[int, bool] = {}  # for each style of a date, a time or a duration
        with suppress(KeyError):  # the part is optional
            self._strings = list(map(_text, self._elements(parts["sharedStrings"], "si")))
        with suppress(KeyError, ParseError):  # without styles, dates are plain numbers
            self._read_styles(fromstring(archive.read(part_named(archive, parts["styles"]))))

    def _is_set(self, tag: str, name: str) -> bool:
        return any(item.get(name) in ("1", "true") for item in self.root.iterfind("{*}" + tag))

    def _elements(self, part: str, tag: str) -> Iterator[Element]:
        with self._archive.open(part_named(self._archive, part)) as stream:
            for _, element in iterparse(stream):
                if _local_name(element.tag) == tag:
                    yield element
                    element.clear()

    def _read_styles(self, styles: Element) -> None:
        numbers = optional("openpyxl.styles.numbers", "files")
        known = dict.fromkeys(_LOCAL_DATE_FORMATS, "yyyy-mm-dd") | numbers.BUILTIN_FORMATS
        codes = {str(number): code for number, code in known.items()}
        for item in styles.iterfind("{*}numFmts/{*}numFmt"):
            codes[item.get("numFmtId", "")] = item.get("formatCode", "")
        for place, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
            if numbers.is_date_format(code := codes.get(style.get("numFmtId", "0"))):
                self._is_duration[place] = numbers.is_timedelta_format(code)

    def _number(self, text: str, style: int) -> Any:
        number = int(text) if text.lstrip("-").isdigit() else float(text)
        if style not in self._is_duration:
            return number
        try:
            if self._is_duration[style]:
                return timedelta(milliseconds=round(number * 86_400_000))
            return self._dates.from_excel(number, self._epoch)
        except (OverflowError, ValueError):
            return UNNAMED_ERROR

    def _value(self, cell: Element, zero_is_placeholder: bool) -> Any:
        kind, text, is_formula = cell.get("t", "n"), None, False
        for child in cell:
            if (tag := _local_name(child.tag)) == "v":
                text = child.text or ""
            elif tag == "f":
                is_formula = True
            elif tag == "is":
                return _text(child)
        if kind == "e":
            return text or UNNAMED_ERROR
        if is_formula and text == "0" and zero_is_placeholder:
            return UNCOMPUTED
        if not text:
            gives_empty_text = kind == "str" and text is not None
            return UNCOMPUTED if is_formula and not gives_empty_text else ""
        if kind == "n":
            return self._number(text, int(cell.get("s") or 0))
        if kind == "s":
            return self._strings[int(text)]
        if kind == "b":
            return str(text in ("1", "true"))
        return self._dates.from_ISO8601(text) if kind == "d" else text

    def _has_placeholders(self, part: str) -> bool:
        """Whether the formulas' zeros stand for values that were never computed.

        XlsxWriter stores 0 for every formula, and asks that all be computed on opening.
        """
        if not self._is_set("calcPr", "fullCalcOnLoad"):
            return False
        return not _COMPUTED_FORMULA.search(self._archive.read(part_named(self._archive, part)))

    def rows(self, part: str) -> NumberedRows:
        number, zero_is_placeholder = 0, self._has_placeholders(part)
        for element in self._elements(part, "row"):
            number = int(float(element.get("r") or number + 1))
            column = -1
            row: Row = {}
            for cell in element:
                place = cell.get("r")
                column = _column_index(place.rstrip("0123456789")) if place else column + 1
                if len(cell) and (value := self._value(cell, zero_is_placeholder)) != "":
                    row[column] = value
            if row:
                check_place(number, max(row))
                yield number, row

    def merges(self, part: str) -> Iterator[Merge]:
        for match in _MERGE.finditer(self._archive.read(part_named(self._archive, part))):
            left, top, right, bottom = map(bytes.decode, match.groups())
            yield Merge(
                range(int(top), int(bottom) + 1),
                range(_column_index(left), _column_index(right) + 1),
            )


def xlsx_worksheets(archive: ZipFile, part: str) -> Worksheets:
    book = _Workbook(archive, part)
    worksheets = {}
    for sheet in book.root.iterfind("{*}sheets/{*}sheet"):
        link = {_local_name(name): value for name, value in sheet.items()}.get("id", "")
        kind, target = book.links.get(link, ("", ""))
        if kind == "worksheet":
            worksheets[sheet.attrib["name"]] = Worksheet(book.rows(target), book.merges(target))
    return worksheets
