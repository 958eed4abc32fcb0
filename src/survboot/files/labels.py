"""From a column's distinct values to named groups, in order."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from survboot._arguments import listed
from survboot._typing import Ints
from survboot.files.sheet import Cells
from survboot.samples.codes import means_missing
from survboot.samples.matching import folded, without_zero_decimals, written

# Accents, spaces and punctuation, but for a decimal point or a sign.
_TWIN_MARKS = r"[\u0300-\u036f\s_'\"*?!;:]|(?<!\d)[.,]|[.,](?!\d)|(?<=\w)-(?=\w)"


class Labelling(NamedTuple):
    names: list[str]
    group: Ints  # of each distinct value
    notes: list[str]


def _in_order(label: Any) -> tuple[float, str]:
    try:
        number = float(label)
    except ValueError:
        number = math.inf
    return number if math.isfinite(number) else math.inf, str(label)


def _doubts(names: list[str]) -> list[str]:
    twins: dict[str, list[str]] = {}
    for name in names:
        letters = unicodedata.normalize("NFKD", name).casefold()
        twins.setdefault(re.sub(_TWIN_MARKS, "", letters), []).append(name)
    alike = [some for some in twins.values() if len(some) > 1]
    return [
        f"the labels {listed(some)} are nearly alike, but were kept apart" for some in alike[:5]
    ]


def _distinct_names(names: list[str], codes: list[str]) -> list[str]:
    """Groups that share a name are told apart by their codes."""
    while len(uses := Counter(names)) < len(names):
        names = [
            f"{name} ({code})" if uses[name] > 1 else name
            for name, code in zip(names, codes, strict=True)
        ]
    return names


def labelling(cells: Cells, values: Sequence[Any], exact: bool) -> Labelling:
    """`values` are the cells' own, with their text cleaned.

    A code that has a value label is a group of its own. Other values are joined if they differ
    only in case, in width or in zero decimals, unless `exact` is set.
    """
    labels = cells.labels or {}
    texts = list(map(written, values))
    given = [labels.get(raw) for raw in cells.values]
    keys = [
        text if exact or label else folded(text) for text, label in zip(texts, given, strict=True)
    ]
    identities: list[Hashable] = list(zip(keys, map(bool, given), strict=True))

    commonest: dict[Hashable, int] = {}  # the place of the value that names each group
    sizes = np.bincount(cells.codes, minlength=len(texts))
    for place in np.argsort(-sizes, kind="stable").tolist():
        commonest.setdefault(identities[place], place)
    rank = {value: place for place, value in enumerate(cells.order or ())}
    heads = sorted(
        commonest.values(),
        key=lambda place: (rank.get(cells.values[place], len(rank)), _in_order(keys[place])),
    )
    plain = [
        given[place] or (texts[place] if exact else without_zero_decimals(texts[place]))
        for place in heads
    ]
    names = _distinct_names(plain, [texts[place] for place in heads])

    notes = []
    if joined := sorted(set(texts) - {texts[place] for place in heads}):
        notes.append(
            f"{listed(joined[:10])} joined the group spelt in another case, width or number "
            "format; --exact-labels keeps them apart"
        )
    if shared := sorted({old for old, new in zip(plain, names, strict=True) if old != new}):
        notes.append(f"different codes have the label {listed(shared[:10])}, and were kept apart")
    if not exact:
        notes += _doubts(names)
    if gaps := [
        name for name in names if means_missing(name) and not (name == "-" and "+" in names)
    ]:
        notes.append(f"{listed(gaps)} was taken as a label; if it is a gap, empty those cells")
    number = {identities[place]: group for group, place in enumerate(heads)}
    return Labelling(names, np.array([number[identity] for identity in identities]), notes)
