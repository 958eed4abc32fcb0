"""Numbers as people write them in files: 1.234,5 or 1 234.5, 16+ and <0.5."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, NoReturn

import numpy as np

from survboot._typing import Bools, Floats
from survboot.samples.notation import NUMBER

# A whole number with this separator between its thousands.
_GROUPED = r"[-+]?[1-9]\d{0,2}(%s\d{3})+"
_SPACED = re.compile(_GROUPED % "[ '\N{RIGHT SINGLE QUOTATION MARK}]" + r"([.,]\d+)?")

# Raises an error for the rows that have the values at some places, given what is wrong with them.
Refusal = Callable[[list[int], str], NoReturn]


class Numbers(NamedTuple):
    """Numbers, and which of them were marked as censored."""

    value: Floats
    above: Bools  # written 16+ or >16
    below: Bools  # written <0.5

    @classmethod
    def unmarked(cls, values: Floats) -> "Numbers":
        return cls(values, np.zeros(len(values), np.bool_), np.zeros(len(values), np.bool_))


def plain_numbers(values: Sequence[Any], mark: str) -> Floats | None:
    """The fast path: the numbers of a column with only digits and points, or else None."""
    if set(map(type, values)) <= {int, float}:
        return np.array(values, np.float64)
    try:
        if re.search(r"[^0-9]" if mark == "," else r"[^-0-9.eE]", "".join(values)):
            return None
        return np.fromiter(map(float, values), np.float64, len(values))
    except (TypeError, ValueError):
        return None


def _decimal_mark(texts: list[tuple[int, str]], usual: str, refuse: Refusal) -> str:
    """The decimal mark that some value proves, or else the `usual` one for the kind of file.

    1.5 and 1,234,567 both prove that it is the point; 1.234 proves nothing.
    """
    proven: dict[str, list[int]] = {}
    doubtful = []
    for place, text in texts:
        if re.fullmatch(r"[-+\d.,eE]+", text) and (marks := re.findall("[.,]", text)):
            last = marks[-1]
            if not re.fullmatch(_GROUPED % re.escape(last), text):
                proven.setdefault(last, []).append(place)
            elif len(marks) > 1:
                proven.setdefault("," if last == "." else ".", []).append(place)
            elif last != usual:
                doubtful.append(place)
    if len(proven) > 1:
        refuse(max(proven.values()), "has another decimal mark than an earlier row; use one")
    if proven:
        return next(iter(proven))
    if doubtful:
        refuse(
            doubtful, "could have decimals or thousands; say which mark is decimal with --decimal"
        )
    return usual


def written_numbers(
    values: Sequence[Any], decimal: str | None, usual: str, refuse: Refusal
) -> Numbers:
    """Read numbers in any notation.

    `decimal` is the mark that the user gave, and `usual` is the usual one for this kind of file.
    """
    found = Numbers.unmarked(np.zeros(len(values)))
    texts, not_text = [], []
    for place, value in enumerate(values):
        if isinstance(value, int | float | Decimal):
            found.value[place] = value
        elif not isinstance(value, str):
            not_text.append(place)
        else:
            text = unicodedata.normalize("NFKC", value).replace("\N{MINUS SIGN}", "-")
            found.above[place] = above = text.endswith("+") or text.startswith(">")
            found.below[place] = text.startswith("<") and not above
            text = text.removesuffix("+").removeprefix(">") if above else text.removeprefix("<")
            text = text.strip()
            if _SPACED.fullmatch(text):
                text = re.sub(r"[^-\d.,]", "", text)
            texts.append((place, text))
    if not_text:
        refuse(not_text, "is not a number; for dates, give the time elapsed")
    mark = decimal or _decimal_mark(texts, usual, refuse)
    thousands = "," if mark == "." else "."
    grouped = re.compile(_GROUPED % re.escape(thousands))
    unread = []
    for place, text in texts:
        whole, point, decimals = text.partition(mark)
        if grouped.fullmatch(whole):
            whole = whole.replace(thousands, "")
        number = whole + point + decimals
        has_stray_separator = thousands in number
        number = number.replace(mark, ".")
        if has_stray_separator or not NUMBER.fullmatch(number):
            unread.append(place)
        else:
            found.value[place] = float(number)
    if unread:
        refuse(unread, "is not a number; write times like 12, 3.5, 16+ or <0.5")
    return found
