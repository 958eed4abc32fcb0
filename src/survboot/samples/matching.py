"""Finding the values that a user names among those of a column, in a table and in a file alike.

What occurs exactly as it was given wins, and a value label comes before a raw code. Only if
nothing matches exactly are other spellings tried, and the user is told of it.
"""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from survboot._arguments import listed
from survboot._typing import Bools
from survboot.samples.codes import NO, YES, canonical
from survboot.samples.notation import NUMBER

_TRUTH_WORDS = YES | NO


def written(value: Any) -> str:
    """A value as text. Numbers lose their trailing zeros: 2.0 is 2, and the decimal 0E-10 is 0."""
    if isinstance(value, Decimal):
        text = f"{value:f}"
        return text.rstrip("0").removesuffix(".") if "." in text else text
    return str(value).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)


def without_zero_decimals(text: str) -> str:
    """Turn "2.0" and "2,00" into "2". "2.000" stays, since it may mean two thousand."""
    return re.sub(r"^([-+]?\d+)[.,]0{1,2}$", r"\1", text)


def folded(text: str) -> str:
    """One spelling for texts that differ only in case, in width or in zero decimals."""
    if not text.isascii():
        text = re.sub("[\uff00-\uffef]+", lambda run: unicodedata.normalize("NFKC", run[0]), text)
    return without_zero_decimals(text.strip()).casefold()


def _loose_key(text: str) -> str:
    """A key that is equal for all the spellings of a word or a number."""
    key = folded(text)
    return canonical(key) if NUMBER.fullmatch(key) else key


def _is_exactly(wanted: Any, value: Any) -> bool:
    """Whether `wanted` names `value` exactly. Both 2 and "2.0" name a stored number 2."""
    if written(wanted) == written(value):
        return True
    if isinstance(value, str):
        return False
    if isinstance(wanted, str):
        return bool(NUMBER.fullmatch(wanted)) and canonical(wanted) == canonical(written(value))
    return bool(wanted == value)


def _is_same_truth(wanted: str, value: Any, label: str | None) -> bool:
    """Whether `wanted` and `value` both mean yes, or both no.

    If the value has a label that says yes or no, the label decides and not the code.
    """
    word = folded(wanted)
    other = folded(label) if label and folded(label) in _TRUTH_WORDS else folded(written(value))
    if all(len(text) == 1 and text.isalpha() for text in (word, other)):
        return False  # F and N are as likely to be fatal and not fatal as false and no.
    return canonical(word) == canonical(other)


class Match(NamedTuple):
    chosen: Bools  # for each of the column's distinct values
    absent: list[Any]  # the wanted values that no row has
    notes: list[str]


def match(
    wanted: Sequence[Any],
    values: Sequence[Any],
    labels: Mapping[Any, str] | None = None,
    *,
    exact: bool = False,
    truth_words: bool = False,
) -> Match:
    """Which of a column's distinct values are wanted.

    `labels` holds a statistics package's names for codes. `exact` turns off the search for other
    spellings, and `truth_words` extends it, so that yes, TRUE and 1 can stand for each other.
    """
    labels = labels or {}
    # A label that no row has still settles what a word means, so its code is a candidate too.
    present = set(values) if labels else set()
    candidates = [*values, *(code for code in labels if code not in present)]
    notes: list[str] = []
    names = [labels.get(value) for value in candidates]
    loose_names = [None if name is None else _loose_key(name) for name in names]
    loose_codes = [_loose_key(written(value)) for value in candidates]

    def places(test: Callable[[int], bool]) -> list[int]:
        return list(filter(test, range(len(candidates))))

    def shown(chosen_places: list[int]) -> str:
        texts = sorted({names[place] or written(candidates[place]) for place in chosen_places})
        return listed(texts[:10])

    def find(value: Any) -> tuple[list[int], list[int]]:
        """The candidates that match a value, and those that only resemble it."""
        text = written(value)
        key = _loose_key(text)
        by_label = places(lambda i: names[i] == text)
        by_code = places(lambda i: _is_exactly(value, candidates[i]))
        if by_label and by_code and by_label != by_code:
            notes.append(f"{text!r} is both a value label and a code, and was taken for the label")
        if exact:
            return by_label or by_code, []
        alike = places(lambda i: loose_names[i] == key) or places(lambda i: loose_codes[i] == key)
        if by_label or by_code:
            return by_label or by_code, alike
        if truth_words and not alike:
            alike = places(lambda i: _is_same_truth(text, candidates[i], names[i]))
        if alike:
            notes.append(f"no value is exactly {text!r}, so it was taken to mean {shown(alike)}")
        return alike, []

    chosen, absent = np.zeros(len(candidates), np.bool_), []
    found = list(map(find, wanted))
    for value, (taken, _) in zip(wanted, found, strict=True):
        chosen[taken] = True
        if not any(place < len(values) for place in taken):
            absent.append(value)
    for value, (_, alike) in zip(wanted, found, strict=True):
        if passed_over := [place for place in alike if place < len(values) and not chosen[place]]:
            notes.append(
                f"only the exact spelling {written(value)!r} was matched, and not "
                f"{shown(passed_over)}; name each spelling that you mean"
            )
    return Match(chosen[: len(values)], absent, notes)


def match_events(
    wanted: Sequence[Any],
    values: Sequence[Any],
    labels: Mapping[Any, str] | None = None,
    *,
    exact: bool = False,
) -> Match | None:
    """Match the codes that mean an event; None if they cannot belong to this column.

    A column with one value may be that of a study without events. One with several, none of which
    is wanted, more likely has the code under another name.
    """
    found = match(wanted, values, labels, exact=exact, truth_words=True)
    if not found.chosen.any() and len({_loose_key(written(value)) for value in values}) > 1:
        return None
    return found
