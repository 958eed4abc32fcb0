"""Choosing which censorings to mark on the curves."""

from collections.abc import Sequence
from typing import NamedTuple

from survboot._arguments import choice, flag
from survboot._typing import Floats
from survboot.plot.estimates import Curve, thinned

MAX_MARKS = 5000  # More cannot be told apart.
# So many marks within this share of the time axis leave no gap between them, at the usual size.
BAR_MARKS, BAR_WIDTH = 20, 1 / 40
SPACING = 1 / 100  # the least distance between thinned marks, as a share of the time axis

THINNED = "Censoring marks are thinned where they would merge."


class Marks(NamedTuple):
    times: Floats
    heights: Floats
    is_thinned: bool


def kind_of_marks(censor_marks: bool | str) -> str:
    """One of "none", "legible" and "all"."""
    if isinstance(censor_marks, str):
        return choice("censor_marks", censor_marks, ("all",))
    return "legible" if flag("censor_marks", censor_marks) else "none"


def _would_merge(times: Floats, span: float) -> bool:
    return bool((times[BAR_MARKS:] - times[:-BAR_MARKS] < BAR_WIDTH * span).any())


def _spaced(times: Floats, gap: float) -> Floats:
    """The first time, and each next one that is more than `gap` after the last one kept."""
    kept = [0]
    while (following := int(times.searchsorted(times[kept[-1]] + gap, "right"))) < len(times):
        kept.append(following)
    return times[kept]


def find_marks(curves: Sequence[Curve], kind: str, span: float) -> list[Marks | None]:
    """`span` is the length of the time axis. All the curves are thinned alike, or none is."""
    censorings = [None if kind == "none" else curve.censoring_times() for curve in curves]
    must_thin = kind == "legible" and any(
        _would_merge(every, span) for every in censorings if every is not None
    )
    found: list[Marks | None] = []
    for curve, every in zip(curves, censorings, strict=True):
        if every is None:
            found.append(None)
        elif not len(every):
            found.append(Marks(every, every, is_thinned=False))
        else:
            times = _spaced(every, SPACING * span) if must_thin else thinned(every, MAX_MARKS)
            found.append(Marks(times, curve.values(times), len(times) < len(every)))
    return found
