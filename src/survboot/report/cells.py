"""From a file's cells to times, events and group labels. What could be read two ways is refused."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from typing import Any, NoReturn

from survboot._arguments import listed
from survboot.report.files import Sheet

MISSING = {"", "na", "n/a", "nan", "null", "#n/a", ".", "-", "?", "<na>"}
YES = {"true", "t", "yes", "y", "wahr", "ja", "vrai", "oui", "verdadero", "sí", "si"}
NO = {"false", "f", "no", "n", "falsch", "nein", "faux", "non", "falso"}
_GROUPED = r"[1-9]\d{0,2}(%s\d{3})+"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


class Column:
    def __init__(self, sheet: Sheet, name: str) -> None:
        self.name = name
        self._sheet = sheet

    def refuse(self, row: int, value: Any, problem: str) -> NoReturn:
        shown = f"{value:g}" if isinstance(value, float) else repr(str(value)[:60])
        raise ValueError(f"row {row}, column {self.name!r}: {shown} {problem}")

    def _cells(self) -> Iterator[tuple[int, Any]]:
        for row, value in zip(self._sheet.rows, self._sheet.columns[self.name], strict=True):
            if isinstance(value, str):
                if value.casefold() in MISSING:
                    self.refuse(row, value, "is a missing value; fill it in or delete the row")
                value = re.sub(r"""^="(.*)"$|^'(.*)$""", r"\1\2", value)  # spreadsheets' text marks
            yield row, value

    def _decimal_mark(self, texts: list[tuple[int, str]], given: str | None) -> str:
        """A mark is decimal if some value shows it to be; otherwise the kind of file may decide."""
        proven: dict[str, tuple[int, str]] = {}
        doubtful: dict[str, tuple[int, str]] = {}
        for row, text in texts:
            if marks := re.findall("[.,]", text):
                last = marks[-1]
                if not re.fullmatch(_GROUPED % re.escape(last), text):
                    proven.setdefault(last, (row, text))
                elif len(marks) > 1:
                    proven.setdefault("," if last == "." else ".", (row, text))
                else:
                    doubtful.setdefault(last, (row, text))
        if given:
            return given
        if len(proven) > 1:
            self.refuse(
                *max(proven.values()), "has another decimal mark than an earlier row; use one"
            )
        if proven:
            return next(iter(proven))
        usual = "," if self._sheet.delimiter == ";" else "."
        for mark, example in doubtful.items():
            if mark != usual:
                self.refuse(
                    *example,
                    "could have decimals or thousands; say which mark is decimal with --decimal",
                )
        return usual

    def times(self, decimal: str | None) -> tuple[list[float], list[bool]]:
        """The times, and whether each has a + after it."""
        cells, marked = [], []
        for row, value in self._cells():
            if isinstance(value, str):
                value = unicodedata.normalize("NFKC", value).replace("\N{MINUS SIGN}", "-")
                marked.append(value.endswith("+"))
                value = value.removesuffix("+").strip()
                if re.fullmatch(
                    _GROUPED % "[ '\N{RIGHT SINGLE QUOTATION MARK}]" + r"([.,]\d+)?", value
                ):
                    value = re.sub(r"[^\d.,]", "", value)
            elif isinstance(value, bool) or not isinstance(value, int | float):
                self.refuse(row, value, "is not a number; for dates, give the time elapsed")
            else:
                marked.append(False)
            cells.append((row, value))
        numeric = [
            (row, v) for row, v in cells if isinstance(v, str) and re.fullmatch(r"[-+\d.,eE]+", v)
        ]
        mark, times = self._decimal_mark(numeric, decimal), []
        other = "," if mark == "." else "."
        for row, value in cells:
            number = value
            if isinstance(value, str):
                whole, point, rest = value.partition(mark)
                if re.fullmatch(_GROUPED % re.escape(other), whole):
                    whole = whole.replace(other, "")
                if other in whole + rest or not _NUMBER.fullmatch(
                    number := whole + "." * bool(point) + rest
                ):
                    self.refuse(row, value, "is not a number; write times like 12, 3.5 or 16+")
            times.append(float(number))
            if not 0 <= times[-1] < math.inf:
                self.refuse(row, value, "is not a possible time; correct or delete the row")
        return times, marked

    def events(self, event_value: str | None) -> tuple[list[bool], list[str]]:
        """Whether each row is an event, and notes on how the codes were read."""
        cells = [(row, value, _code(value)) for row, value in self._cells()]
        codes = sorted({code for *_, code in cells})
        if event_value is None:
            for row, value, code in cells:
                if code not in ("0", "1"):
                    hint = (
                        "2, if 1 means censored"
                        if set(codes) <= {"1", "2"}
                        else "and the code for an event"
                    )
                    self.refuse(
                        row, value, f"is not 0/1, TRUE/FALSE or yes/no; pass --event-value {hint}"
                    )
            return [code == "1" for *_, code in cells], []
        wanted = _code(event_value.strip())
        others = [code for code in codes if code != wanted]
        if wanted not in codes and len(others) > 1:
            raise ValueError(
                f"--event-value {event_value!r} is not in column {self.name!r}, "
                f"which has {listed(codes[:10])}"
            )
        unusual = len(others) > 1 or wanted not in codes
        notes = [f"in column {self.name!r}, {listed(others[:10])} count as no event"] * unusual
        return [code == wanted for *_, code in cells], notes

    def labels(self) -> tuple[list[str], list[str]]:
        """Labels that differ only in case or in how a number is written are one group."""
        texts = [_text(value) for _, value in self._cells()]
        spelling: dict[str, str] = {}
        for text, _ in Counter(texts).most_common():
            spelling.setdefault(text.casefold(), text)
        merged = sorted(set(texts) - set(spelling.values()))
        notes = [
            f"in column {self.name!r}, {listed(merged)} joined the group spelt in another case"
        ] * bool(merged)
        return [spelling[text.casefold()] for text in texts], notes


def _text(value: Any) -> str:
    return re.sub(r"^([-+]?\d+)[.,]0{1,2}$", r"\1", str(value))


def _code(value: Any) -> str:
    text = _text(value).casefold()
    if re.fullmatch(r"\+?\d+([.,]0*)?([eE][-+]?\d\d?)?", text):
        return f"{float(text.replace(',', '.')):g}"
    return "1" if text in YES else "0" if text in NO else text
