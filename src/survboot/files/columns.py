"""From a file's cells to numbers, events and labels. What could be read two ways is refused."""

import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple, NoReturn

import numpy as np

from survboot._arguments import listed
from survboot._lazy import lazy
from survboot._typing import Bools, Floats, Ints
from survboot.files.sheet import Sheet, clean
from survboot.samples.codes import canonical, censoring_codes, means_missing
from survboot.samples.notation import NUMBER

_GROUPED = r"[1-9]\d{0,2}(%s\d{3})+"
_SPACED = re.compile(_GROUPED % "[ '\N{RIGHT SINGLE QUOTATION MARK}]" + r"([.,]\d+)?")
_TEXT_MARKS = re.compile(r"""^="(.*)"$|^'(.*)$""")  # that spreadsheets put on numbers kept as text

_BLANKS = "", "na", "nan", "."


class Numbers(NamedTuple):
    value: Floats
    above: Bools  # written 16+ or >16
    below: Bools  # written <0.5


class Column:
    """A `place` is a position among the column's distinct values."""

    def __init__(self, sheet: Sheet, name: str, notes: list[str]) -> None:
        self.name = name
        self._sheet, self._notes = sheet, notes
        self._raw, self._codes, labels, _ = sheet.columns[name]
        self._labels = labels or {}

    @lazy
    def values(self) -> list[Any]:
        return [
            _TEXT_MARKS.sub(r"\1\2", clean(value)) if isinstance(value, str) else value
            for value in self._raw
        ]

    def for_rows(self, by_place: Floats) -> Floats:
        return by_place[self._codes]

    def among(self, rows: Bools) -> "Column":
        sheet = self._sheet._replace(columns={self.name: self._sheet.columns[self.name]})
        return Column(sheet.take(rows), self.name, self._notes)

    def has(self, wanted: Sequence[str], must_occur: bool) -> Bools:
        """Whether each row holds one of these values, or value labels, however it is written."""
        keys = [
            {_matched(value), _matched(self._labels.get(raw, value))}
            for raw, value in zip(self._raw, self.values, strict=True)
        ]
        for value in wanted:
            if must_occur and not any(_matched(value) in own for own in keys):
                seen = sorted({self._labels.get(raw) or _label(clean(raw)) for raw in self._raw})
                raise ValueError(
                    f"no row has {value!r} in column {self.name!r}, which has {listed(seen[:10])}"
                )
        chosen = set(map(_matched, wanted))
        return np.array([bool(own & chosen) for own in keys])[self._codes]

    def infinite(self) -> Bools:
        """For each row."""
        words = "inf", "+inf", "infinity", "\N{INFINITY}"
        found = [
            value.strip().casefold() in words if isinstance(value, str) else value == math.inf
            for value in self._raw
        ]
        return np.array(found)[self._codes]

    def blank(self) -> Bools:
        """Whether each row's cell is empty, or has a plain marker of that, such as NA."""
        found = [
            clean(value).casefold() in _BLANKS if isinstance(value, str) else value is None
            for value in self._raw
        ]
        return np.array(found, np.bool_)[self._codes]

    def refuse(self, chosen: int | Bools, problem: str) -> NoReturn:
        """Name the first row that has the value at a place, or the first of some rows."""
        row = int(np.argmax(self._codes == chosen if isinstance(chosen, int) else chosen))
        value = clean(self._raw[self._codes[row]])
        shown = f"{value:.15g}" if isinstance(value, float) else repr(str(value)[:60])
        raise ValueError(f"row {self._sheet.rows[row]}, column {self.name!r}: {shown} {problem}")

    def note(self, text: str) -> None:
        self._notes.append(f"in column {self.name!r}, {text}")

    def missing(self, is_label: bool = False, known: Sequence[str] = ()) -> Bools:
        """For each row. `known` are codes that the user has named, and so are not gaps."""
        texts = {
            place: str(self._labels.get(value) or clean(value))
            for place, value in enumerate(self._raw)
            if value in self._labels or (isinstance(value, str) and not value[-1:].isdigit())
        }
        spared = {*map(canonical, known), *["-"] * ("+" in texts.values())}
        # Among numbers NA is a gap, but among words it may be one of them.
        is_label = is_label and any(
            not means_missing(text := str(self._labels.get(v, v))) and not NUMBER.fullmatch(text)
            for v in self._raw
        )
        gaps = np.zeros(len(self._raw), np.bool_)
        for place, text in texts.items():
            if canonical(text) not in spared:
                gaps[place] = means_missing(
                    text, is_label and not (text == "NA" and self._sheet.bare_na)
                )
        return gaps[self._codes]

    def _decimal_mark(self, texts: list[tuple[int, str]], given: str | None) -> str:
        """A mark is decimal if some value shows it to be; otherwise the kind of file may decide."""
        proven: dict[str, int] = {}
        doubtful: dict[str, int] = {}
        for place, text in texts:
            if marks := re.findall("[.,]", text):
                last = marks[-1]
                if not re.fullmatch(_GROUPED % re.escape(last), text):
                    proven.setdefault(last, place)
                elif len(marks) > 1:
                    proven.setdefault("," if last == "." else ".", place)
                else:
                    doubtful.setdefault(last, place)
        if given:
            return given
        if len(proven) > 1:
            self.refuse(
                max(proven.values()), "has another decimal mark than an earlier row; use one"
            )
        if proven:
            return next(iter(proven))
        usual = "," if self._sheet.delimiter == ";" else "."
        for mark, example in doubtful.items():
            if mark != usual:
                self.refuse(
                    example,
                    "could have decimals or thousands; say which mark is decimal with --decimal",
                )
        return usual

    def _plain_numbers(self, decimal: str | None) -> Floats | None:
        """The quick way, for a column with nothing but digits and decimal points."""
        if set(map(type, self._raw)) <= {int, float}:
            return np.array(self._raw, np.float64)
        try:
            whole = "".join(self._raw)
            doubtful = (decimal or ("," if self._sheet.delimiter == ";" else ".")) == ","
            if re.search(r"[^0-9]" if doubtful else r"[^-0-9.eE]", whole):
                return None
            return np.fromiter(map(float, self._raw), np.float64, len(self._raw))
        except (TypeError, ValueError):
            return None

    def _written_numbers(self, decimal: str | None) -> Numbers:
        size = len(self._raw)
        found = Numbers(np.zeros(size), np.zeros(size, np.bool_), np.zeros(size, np.bool_))
        texts = []
        for place, value in enumerate(self.values):
            if isinstance(value, int | float | Decimal):
                found.value[place] = value
                continue
            if not isinstance(value, str):
                self.refuse(place, "is not a number; for dates, give the time elapsed")
            text = unicodedata.normalize("NFKC", value).replace("\N{MINUS SIGN}", "-")
            found.above[place] = above = text.endswith("+") or text.startswith(">")
            found.below[place] = text.startswith("<") and not above
            text = (
                text.removesuffix("+").removeprefix(">") if above else text.removeprefix("<")
            ).strip()
            texts.append((place, re.sub(r"[^\d.,]", "", text) if _SPACED.fullmatch(text) else text))
        numeric = [pair for pair in texts if re.fullmatch(r"[-+\d.,eE]+", pair[1])]
        mark = self._decimal_mark(numeric, decimal)
        other = "," if mark == "." else "."
        grouped = re.compile(_GROUPED % re.escape(other))
        for place, text in texts:
            whole, point, rest = text.partition(mark)
            number = (
                (whole.replace(other, "") if grouped.fullmatch(whole) else whole) + point + rest
            )
            if other in number or not NUMBER.fullmatch(number := number.replace(mark, ".")):
                self.refuse(place, "is not a number; write times like 12, 3.5, 16+ or <0.5")
            found.value[place] = float(number)
        return found

    def numbers(self, decimal: str | None, what: str = "time") -> Numbers:
        unmarked = np.zeros(len(self._raw), np.bool_)
        plain = self._plain_numbers(decimal)
        found = (
            self._written_numbers(decimal) if plain is None else Numbers(plain, unmarked, unmarked)
        )
        if (impossible := ~((found.value >= 0) & (found.value < math.inf))).any():
            self.refuse(
                impossible[self._codes], f"is not a possible {what}; correct or delete the row"
            )
        return Numbers._make(part[self._codes] for part in found)

    def _refuse_codes(self, codes: list[str], allowed: set[str], mend: str) -> None:
        for place, code in enumerate(codes):
            if code not in allowed:
                self.refuse(place, f"is not 0/1, TRUE/FALSE or yes/no; {mend}")

    def _note_labels(self, is_event: list[bool]) -> None:
        pairs = zip(self._raw, is_event, strict=True)
        if names := [self._labels[v] for v, chosen in pairs if chosen and v in self._labels]:
            self.note(f"the events are the rows labelled {listed(names)}")

    def censorings(self) -> Bools:
        """Whether each row is censored, from a flag that is 0 for an event."""
        codes = list(map(canonical, self.values))
        mend = "use --event, and --event-value with the code for an event"
        self._refuse_codes(codes, censoring_codes(set(codes)), mend)
        self._note_labels([code == "0" for code in codes])
        return np.array([code != "0" for code in codes])[self._codes]

    def events(self, event_values: Sequence[str]) -> Bools:
        """Whether each row has one of these codes, or value labels; by default, 1."""
        codes = list(map(canonical, self.values))
        if not event_values:
            hint = (
                "2, if 1 means censored"
                if set(codes) <= {"1", "2"}
                else "and the code for an event"
            )
            self._refuse_codes(codes, {"0", "1"}, f"pass --event-value {hint}")
        named = {canonical(label): canonical(value) for value, label in self._labels.items()}
        wanted = {canonical(value) for value in event_values or ["1"]}
        wanted = {code if code in codes else named.get(code, code) for code in wanted}
        others, absent = sorted(set(codes) - wanted), sorted(wanted - set(codes))
        if len(absent) == len(wanted) and len(others) > 1:
            raise ValueError(
                f"--event-value {listed(event_values)} is not in column {self.name!r}, "
                f"which has {listed(others[:10])}"
            )
        if event_values and absent:
            self.note(f"no row has the event code {listed(absent)}")
        if event_values and (len(others) > 1 or absent) and others:
            self.note(f"{listed(others[:10])} count as no event")
        is_event = [code in wanted for code in codes]
        self._note_labels(is_event)
        return np.array(is_event)[self._codes]

    def labels(self) -> tuple[list[str], Ints]:
        """The distinct labels in order, and each row's place among them.

        Those that differ only in case, in width or in how a number is written are one label.
        """
        texts = [
            self._labels.get(raw) or _label(v)
            for raw, v in zip(self._raw, self.values, strict=True)
        ]
        keys = list(map(label_key, texts))
        spelling: dict[str, str] = {}
        for place in np.argsort(-np.bincount(self._codes, minlength=len(keys)), kind="stable"):
            spelling.setdefault(keys[place], texts[place])
        if merged := sorted(set(texts) - set(spelling.values())):
            self.note(f"{listed(merged[:10])} joined the group spelt in another case or width")
        self._note_doubts(list(spelling.values()))
        rank = {
            key: _in_order(raw if raw in self._labels else key)
            for key, raw in zip(keys, self._raw, strict=True)
        }
        ordered = {key: place for place, key in enumerate(sorted(spelling, key=rank.__getitem__))}
        return [spelling[key] for key in ordered], np.array([ordered[key] for key in keys])[
            self._codes
        ]

    def _note_doubts(self, labels: list[str]) -> None:
        twins: dict[str, list[str]] = {}
        for label in labels:
            letters = unicodedata.normalize("NFKD", label).casefold()
            twins.setdefault(re.sub(_TWIN_MARKS, "", letters), []).append(label)
        for alike in [alike for alike in twins.values() if len(alike) > 1][:5]:
            self.note(f"the labels {listed(alike)} are nearly alike, but were kept apart")
        doubtful = [
            text for text in labels if means_missing(text) and not (text == "-" and "+" in labels)
        ]
        if doubtful:
            self.note(f"{listed(doubtful)} was taken as a label; if it is a gap, empty those cells")


# Accents, spaces and punctuation, but for a decimal point or a sign.
_TWIN_MARKS = r"[\u0300-\u036f\s_'\"*?!;:]|(?<!\d)[.,]|[.,](?!\d)|(?<=\w)-(?=\w)"


def _narrow(text: str) -> str:
    """Full-width letters and half-width kana in their usual forms."""
    if text.isascii():
        return text
    plain = re.sub("[\uff00-\uffef]+", lambda run: unicodedata.normalize("NFKC", run[0]), text)
    return _label(plain)


def _label(value: Any) -> str:
    return re.sub(r"^([-+]?\d+)[.,]0{1,2}$", r"\1", str(value))


def label_key(value: Any) -> str:
    """One spelling for labels that differ only in case, width or how a number is written."""
    return _narrow(_label(clean(value))).casefold()


def _matched(value: Any) -> str:
    key = label_key(value)
    return canonical(key) if NUMBER.fullmatch(key) else key


def _in_order(label: Any) -> tuple[float, str]:
    try:
        number = float(label)
    except ValueError:
        number = math.inf
    return number if math.isfinite(number) else math.inf, str(label)
