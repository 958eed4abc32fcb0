"""Numbers as people write them in files: 1.234,5 or 1 234.5, 16+ and <0.5."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, NoReturn

import numpy as np

from survboot._typing import Bools, Floats
from survboot.samples.notation import NUMBER

_GROUPED = r"[-+]?[1-9]\d{0,2}(%s\d{3})+"
_SPACED = re.compile(_GROUPED % "[ '\N{RIGHT SINGLE QUOTATION MARK}]" + r"([.,]\d+)?")

# Raises an error for the rows that have the values at some places, given what is wrong with them.
Refusal = Callable[[list[int], str], NoReturn]


class Numbers(NamedTuple):
    value: Floats
    above: Bools  # written 16+ or >16
    below: Bools  # written <0.5


def plain_numbers(values: Sequence[Any], mark: str) -> Floats | None:
    """The quick way, for a column with nothing but digits and decimal points."""
    if set(map(type, values)) <= {int, float}:
        return np.array(values, np.float64)
    try:
        if re.search(r"[^0-9]" if mark == "," else r"[^-0-9.eE]", "".join(values)):
            return None
        return np.fromiter(map(float, values), np.float64, len(values))
    except (TypeError, ValueError):
        return None


def _decimal_mark(texts: list[tuple[int, str]], usual: str, refuse: Refusal) -> str:
    """A mark is decimal if some value shows it to be; otherwise the kind of file may decide."""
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
    """`decimal` is the mark that the user gave, and `usual` that of this kind of file."""
    size = len(values)
    found = Numbers(np.zeros(size), np.zeros(size, np.bool_), np.zeros(size, np.bool_))
    texts, others = [], []
    for place, value in enumerate(values):
        if isinstance(value, int | float | Decimal):
            found.value[place] = value
        elif not isinstance(value, str):
            others.append(place)
        else:
            text = unicodedata.normalize("NFKC", value).replace("\N{MINUS SIGN}", "-")
            found.above[place] = above = text.endswith("+") or text.startswith(">")
            found.below[place] = text.startswith("<") and not above
            text = text.removesuffix("+").removeprefix(">") if above else text.removeprefix("<")
            text = text.strip()
            if _SPACED.fullmatch(text):
                text = re.sub(r"[^-\d.,]", "", text)
            texts.append((place, text))
    if others:
        refuse(others, "is not a number; for dates, give the time elapsed")
    mark = decimal or _decimal_mark(texts, usual, refuse)
    thousands = "," if mark == "." else "."
    grouped, unread = re.compile(_GROUPED % re.escape(thousands)), []
    for place, text in texts:
        whole, point, rest = text.partition(mark)
        number = (
            (whole.replace(thousands, "") if grouped.fullmatch(whole) else whole) + point + rest
        )
        if thousands in number or not NUMBER.fullmatch(number := number.replace(mark, ".")):
            unread.append(place)
        else:
            found.value[place] = float(number)
    if unread:
        refuse(unread, "is not a number; write times like 12, 3.5, 16+ or <0.5")
    return found
