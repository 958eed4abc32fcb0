"""From a file's cells to numbers, events and labels. What could be read two ways is refused."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from survboot._arguments import listed
from survboot._lazy import lazy
from survboot._typing import Bools, Floats, Ints
from survboot.files.labels import labelling
from survboot.files.numbers import Numbers, Refusal, plain_numbers, written_numbers
from survboot.files.table import FileTable, clean
from survboot.samples.codes import canonical, censoring_codes, means_missing
from survboot.samples.matching import match, match_events, written
from survboot.samples.notation import NUMBER

_Kind = TypeVar("_Kind", bound=np.generic)

# Spreadsheets write ="12" or '12 for a number that is kept as text.
_TEXT_MARKS = re.compile(r"""^="(.*)"$|^'(.*)$""")

_BLANKS = "", "na", "<na>", "nan", "null", "."
# Text with no digit, or that starts like a word or an error, such as Err:502. Not minus infinity.
_WORD = re.compile(r"(?!-inf)(\D+$|#|[^\W\d])", re.IGNORECASE)
# A number in any notation, with decimal and thousands marks that are yet to be told apart.
_NUMERAL = re.compile(r"[-+\u2212]?[.,]?\d[\d.,'\u2019\s]*([eE][-+\u2212]?\d+)?")


class Column:
    """One column of a file, which can be read as numbers, events or labels.

    Each distinct value is read once, and a `place` is an index among those values. Remarks for the
    user are appended to `notes`. With `exact`, values that are spelt differently never match.
    """

    def __init__(self, table: FileTable, name: str, notes: list[str], exact: bool = False) -> None:
        self.name = name
        self._table, self._notes, self._exact = table, notes, exact
        self._cells = cells = table.columns[name]
        self._raw, self._codes, self._labels = cells.values, cells.codes, cells.labels or {}

    @lazy
    def values(self) -> list[Any]:
        """The distinct values, with their text cleaned."""
        return [
            _TEXT_MARKS.sub(r"\1\2", clean(value)) if isinstance(value, str) else value
            for value in self._raw
        ]

    def for_rows(self, by_place: NDArray[_Kind]) -> NDArray[_Kind]:
        """Expand an array with an entry for each distinct value to one for each row."""
        return by_place[self._codes]

    def rows_at(self, places: list[int]) -> Bools:
        """Whether each row has any of the values at these places."""
        return np.isin(self._codes, places)

    def among(self, rows: Bools) -> "Column":
        """The column of only these rows."""
        table = self._table._replace(columns={self.name: self._table.columns[self.name]})
        return Column(table.take(rows), self.name, self._notes, self._exact)

    def _shown(self, chosen: Bools | None = None) -> list[str]:
        """The values at some places, or at all, as the user would name them."""
        places = range(len(self._raw)) if chosen is None else np.flatnonzero(chosen).tolist()
        return sorted({self._labels.get(self._raw[i]) or written(self.values[i]) for i in places})

    def _cleaned_labels(self) -> dict[Any, str]:
        return {clean(code): clean(label) for code, label in self._labels.items()}

    def _find(self, wanted: Sequence[str]) -> tuple[Bools, list[str]]:
        """Whether each row holds one of these values, and the values that no row has."""
        labels = self._cleaned_labels()
        found = match(list(map(clean, wanted)), self.values, labels, exact=self._exact)
        self.note(*found.notes)
        return found.chosen[self._codes], found.absent

    def has(self, wanted: Sequence[str]) -> Bools:
        """Whether each row holds one of these values, or value labels, all of which must occur."""
        rows, absent = self._find(wanted)
        if absent:
            raise ValueError(
                f"no row has {absent[0]!r} in column {self.name!r}, which has "
                f"{listed(self._shown()[:10])}"
            )
        return rows

    def censored_causes(self, wanted: Sequence[str]) -> tuple[Bools, list[str]]:
        """Whether each row holds one of these codes, by default 0, and those that no row has."""
        if list(wanted) not in ([], ["0"]):
            return self._find(wanted)
        zeros = self._zeros()  # The default code has no one spelling.
        return zeros, [] if zeros.any() else list(wanted)

    def _zeros(self) -> Bools:
        """Whether each row holds 0, in any spelling or as a value label."""
        if "0" in self._labels.values():
            return match(["0"], self.values, self._cleaned_labels()).chosen[self._codes]
        texts = map(written, self.values)
        return np.array([bool(re.fullmatch(r"[-+]?0+([.,]0*)?", t)) for t in texts])[self._codes]

    def infinite(self) -> Bools:
        """Whether each row's cell is infinity, as a number or a word."""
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

    def doubtful_ends(self) -> Bools:
        """Whether each row's end of an interval is an error cell or a word, and so is not open."""
        words = [i for i, v in enumerate(self.values) if isinstance(v, str) and _WORD.match(v)]
        return (self.missing() | self.rows_at(words)) & ~self.blank() & ~self.infinite()

    def refuse(self, chosen: int | Bools, problem: str) -> NoReturn:
        """Raise an error that names the first faulty row, and counts the others.

        `chosen` is the place of the faulty value, or a mask of the faulty rows.
        """
        rows = np.flatnonzero(self._codes == chosen if isinstance(chosen, int) else chosen)
        value = clean(self._raw[self._codes[rows[0]]])
        shown = f"{value:.15g}" if isinstance(value, float) else repr(written(value)[:60])
        message = f"row {self._table.rows[rows[0]]}, column {self.name!r}: {shown} {problem}"
        if len(rows) > 1:
            which = "rows with this value" if isinstance(chosen, int) else "such rows"
            message += f" (the first of {len(rows):,} {which})"
        raise ValueError(message)

    def refuse_places(self, places: list[int], problem: str) -> NoReturn:
        """`refuse` the rows that have any of the values at these places."""
        self.refuse(self.rows_at(places), problem)

    def note(self, *texts: str) -> None:
        self._notes.extend(f"in column {self.name!r}, {text}" for text in texts)

    def note_rows(self, rows: Bools, doubt: str) -> None:
        """Add a note that names the first of these rows, and counts them."""
        count = f" (the first of {rows.sum():,})" if rows.sum() > 1 else ""
        self.note(f"row {self._table.rows[rows.argmax()]}{count} {doubt}")

    def _has_words(self) -> bool:
        """Whether any value is neither a number nor a marker of a missing value."""
        texts = (str(self._labels.get(value, value)) for value in self._raw)
        return any(not means_missing(text) and not NUMBER.fullmatch(text) for text in texts)

    def missing(self, is_label: bool = False, known: Sequence[str] = ()) -> Bools:
        """Whether each row's value is missing.

        `is_label` says that the column holds labels. `known` are codes that the user has named,
        which never count as missing.
        """
        texts = {
            place: str(self._labels.get(value) or clean(value))
            for place, value in enumerate(self._raw)
            if value in self._labels or (isinstance(value, str) and not value[-1:].isdigit())
        }
        named_codes = set(map(canonical, known))
        if "+" in texts.values():  # Beside "+", a "-" is a negative result.
            named_codes.add("-")
        # Among numbers NA is missing, but among words it may be a label, unless R wrote it.
        has_word_labels = is_label and self._has_words()
        is_missing = np.zeros(len(self._raw), np.bool_)
        for place, text in texts.items():
            if canonical(text) not in named_codes:
                is_r_na = text == "NA" and self._table.bare_na
                is_missing[place] = means_missing(text, has_word_labels and not is_r_na)
        return is_missing[self._codes]

    def _is_number(self, place: int) -> bool:
        """Whether the value at this place is a number. A code with a value label is not."""
        if self._raw[place] in self._labels:
            return False
        value = self.values[place]
        if isinstance(value, str):
            return bool(_NUMERAL.fullmatch(value))
        return isinstance(value, int | float | Decimal)

    def has_numbers(self) -> bool:
        return any(map(self._is_number, range(len(self._raw))))

    def _numbers_by_place(self, decimal: str | None, refuse: Refusal) -> Numbers:
        usual = "," if self._table.delimiter == ";" else "."
        if (plain := plain_numbers(self._raw, decimal or usual)) is None:
            return written_numbers(self.values, decimal, usual, refuse)
        return Numbers.unmarked(plain)

    def signed_numbers(self, decimal: str | None) -> Floats:
        """Each row's number, of either sign, for a covariate. A word among them is refused."""
        mend = "correct it, or pass --categorical if the column's values are levels"
        if words := [place for place in range(len(self._raw)) if not self._is_number(place)]:
            if labelled := [place for place in words if self._raw[place] in self._labels]:
                self.refuse_places(labelled, f"has a value label, but other rows have none; {mend}")
            self.refuse_places(words, f"is not a number, but other rows have numbers; {mend}")

        def refuse(places: list[int], problem: str) -> NoReturn:
            if problem.startswith("is not a number"):  # The usual mend speaks of times.
                problem = f"is not a number; {mend}"
            self.refuse_places(places, problem)

        found = self._numbers_by_place(decimal, refuse).value[self._codes]
        if not np.isfinite(found).all():
            self.refuse(~np.isfinite(found), "is not finite; correct or delete the row")
        return found

    def numbers(self, decimal: str | None, what: str = "time") -> Numbers:
        """Each row's number, finite and not negative. An error calls it a `what`."""
        found = self._numbers_by_place(decimal, self.refuse_places)
        impossible = ~((found.value >= 0) & (found.value < math.inf))
        if impossible.any():
            self.refuse(
                impossible[self._codes], f"is not a possible {what}; correct or delete the row"
            )
        return Numbers._make(part[self._codes] for part in found)

    def _refuse_codes(self, codes: list[str], allowed: set[str], mend: str) -> None:
        if invalid := [place for place, code in enumerate(codes) if code not in allowed]:
            self.refuse_places(invalid, f"is not 0/1, TRUE/FALSE or yes/no; {mend}")

    def _note_labels(self, is_event: Bools) -> None:
        pairs = zip(self._raw, is_event, strict=True)
        if names := [self._labels[v] for v, chosen in pairs if chosen and v in self._labels]:
            self.note(f"the events are the rows labelled {listed(names)}")

    def censorings(self) -> Bools:
        """Whether each row is censored, from a flag that is 0 for an event."""
        codes = list(map(canonical, self.values))
        mend = "use --event, and --event-value with the code for an event"
        self._refuse_codes(codes, censoring_codes(set(codes)), mend)
        is_event = np.array([code == "0" for code in codes])
        self._note_labels(is_event)
        return ~is_event[self._codes]

    def _flagged_events(self) -> Bools:
        """Whether each distinct value is an event, in a column of 0 and 1 or of words for them."""
        codes = list(map(canonical, self.values))
        is_one_or_two = set(codes) <= {"1", "2"}
        hint = "2, if 1 means censored" if is_one_or_two else "and the code for an event"
        self._refuse_codes(codes, {"0", "1"}, f"pass --event-value {hint}")
        letters = {written(value).upper() for value in self.values}
        for first, second, meaning in ("F", "N", "no"), ("T", "Y", "yes"):
            if {first, second} <= letters:
                self.note(
                    f"{first} and {second} were both read as {meaning}; if they differ, pass "
                    "--event-value"
                )
        return np.array([code == "1" for code in codes])

    def _named_events(self, wanted: list[str]) -> Bools:
        """Whether each distinct value is one of the event codes or labels that the user gave."""
        found = match_events(wanted, self.values, self._cleaned_labels(), exact=self._exact)
        if found is None:
            raise ValueError(
                f"--event-value {listed(wanted)} is not in column {self.name!r}, "
                f"which has {listed(self._shown()[:10])}"
            )
        self.note(*found.notes)
        if found.absent:
            self.note(f"no row has the event code {listed(found.absent)}")
        others = self._shown(~found.chosen)
        if others and (len(others) > 1 or found.absent):
            self.note(f"{listed(others[:10])} count as no event")
        return found.chosen

    def events(self, event_values: Sequence[str]) -> Bools:
        """Whether each row has one of these codes, or value labels; by default, 1."""
        wanted = list(map(clean, event_values))
        is_event = self._named_events(wanted) if wanted else self._flagged_events()
        self._note_labels(is_event)
        return is_event[self._codes]

    def labels(self) -> tuple[list[str], Ints]:
        """The names of the column's groups in order, and each row's place among them."""
        found = labelling(self._cells, self.values, self._exact)
        self.note(*found.notes)
        return found.names, found.group[self._codes]
