"""What the forest plots share: the range of the axis, and the marks of one interval."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from survboot._arguments import real_array
from survboot.intervals.result import ConfidenceInterval

PITCH = 0.6  # the space between two rows, in lines of text


def view_of(values: Sequence[float], is_ratio: bool) -> tuple[float, float]:
    """The ends of an axis that holds all the finite values."""
    with np.errstate(all="ignore"):
        places = np.log(values) if is_ratio else np.array(values)
    places = places[np.isfinite(places)]
    low, high = (places.min(), places.max()) if len(places) else (0.0, 1.0)
    ends = np.array([low, high]) + np.array([-0.08, 0.08]) * (high - low or abs(high) or 10)
    first, last = (np.exp(ends) if is_ratio else ends).tolist()
    return first, last


def checked_view(xlim: Any, is_ratio: bool) -> tuple[float, float]:
    ends = real_array("xlim", xlim)
    if ends.shape != (2,) or not (0 if is_ratio else -math.inf) < ends[0] < ends[1] < math.inf:
        raise ValueError(
            f"xlim must be two finite numbers in rising order, above 0 for a ratio; got {xlim!r}"
        )
    return float(ends[0]), float(ends[1])


def draw_interval(
    ax: Any, y: float, found: ConfidenceInterval, is_hollow: bool, style: dict[str, Any]
) -> None:
    """A limit that is open, or past the axis, ends in an arrow."""
    view, style = ax.get_xlim(), {"color": "C0", **style, "label": "_"}
    if found.low <= view[1] and found.high >= view[0]:
        ax.plot(np.clip([found.low, found.high], *view), [y, y], **{**style, "marker": ""})
    ends = (found.low < view[0], view[0], "<"), (found.high > view[1], view[1], ">")
    for is_open, x, arrow in ends:
        if is_open:
            ax.plot(x, y, arrow, color=style["color"], markersize=5, clip_on=False)
    if view[0] <= found.estimate <= view[1]:
        hollow = {"markerfacecolor": "white"} if is_hollow else {}
        ax.plot(found.estimate, y, **{"marker": "s", "markersize": 5, **style, **hollow})
