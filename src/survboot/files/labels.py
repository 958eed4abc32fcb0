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
from survboot.files.table import Cells
from survboot.samples.codes import means_missing
from survboot.samples.matching import folded, without_zero_decimals, written

# Accents, spaces and punctuation, but for a decimal point or a sign.
_IGNORED_MARKS = r"[\u0300-\u036f\s_'\"*?!;:]|(?<!\d)[.,]|[.,](?!\d)|(?<=\w)-(?=\w)"


class Labelling(NamedTuple):
    names: list[str]
    group: Ints  # of each distinct value
    notes: list[str]


def _sort_key(label: Any) -> tuple[float, str]:
    """Numbers come first, in numerical order, and then the other labels alphabetically."""
    try:
        number = float(label)
    except ValueError:
        number = math.inf
    return number if math.isfinite(number) else math.inf, str(label)


def _near_duplicate_notes(names: list[str]) -> list[str]:
    by_letters: dict[str, list[str]] = {}
    for name in names:
        letters = unicodedata.normalize("NFKD", name).casefold()
        by_letters.setdefault(re.sub(_IGNORED_MARKS, "", letters), []).append(name)
    alike = [group for group in by_letters.values() if len(group) > 1]
    return [
        f"the labels {listed(group)} are nearly alike, but were kept apart" for group in alike[:5]
    ]


def _distinct_names(names: list[str], codes: list[str]) -> list[str]:
    """Append its code to the name of each group that shares its name with another."""
    while len(uses := Counter(names)) < len(names):
        names = [
            f"{name} ({code})" if uses[name] > 1 else name
            for name, code in zip(names, codes, strict=True)
        ]
    return names


def labelling(cells: Cells, values: Sequence[Any], exact: bool) -> Labelling:
    """Name and order a column's groups. `values` are those of `cells`, with their text cleaned.

    A code that has a value label is a group of its own. Other values are joined if they differ
    only in case, in width or in zero decimals, unless `exact` is set.
    """
    labels = cells.labels or {}
    texts = list(map(written, values))
    value_labels = [labels.get(raw) for raw in cells.values]
    keys = [
        text if exact or label else folded(text)
        for text, label in zip(texts, value_labels, strict=True)
    ]
    identities: list[Hashable] = list(zip(keys, map(bool, value_labels), strict=True))

    commonest: dict[Hashable, int] = {}  # the place of the value that names each group
    sizes = np.bincount(cells.codes, minlength=len(texts))
    for place in np.argsort(-sizes, kind="stable").tolist():
        commonest.setdefault(identities[place], place)
    rank = {value: place for place, value in enumerate(cells.order or ())}
    representatives = sorted(
        commonest.values(),
        key=lambda place: (rank.get(cells.values[place], len(rank)), _sort_key(keys[place])),
    )
    base_names = [
        value_labels[place] or (texts[place] if exact else without_zero_decimals(texts[place]))
        for place in representatives
    ]
    names = _distinct_names(base_names, [texts[place] for place in representatives])

    notes = []
    if joined := sorted(set(texts) - {texts[place] for place in representatives}):
        notes.append(
            f"{listed(joined[:10])} joined the group spelt in another case, width or number "
            "format; --exact-labels keeps them apart"
        )
    if shared := sorted({old for old, new in zip(base_names, names, strict=True) if old != new}):
        notes.append(f"different codes have the label {listed(shared[:10])}, and were kept apart")
    if not exact:
        notes += _near_duplicate_notes(names)
    markers = [name for name in names if means_missing(name) and not (name == "-" and "+" in names)]
    if markers:
        notes.append(f"{listed(markers)} was taken as a label; if it is a gap, empty those cells")
    number = {identities[place]: group for group, place in enumerate(representatives)}
    return Labelling(names, np.array([number[identity] for identity in identities]), notes)
