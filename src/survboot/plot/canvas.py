"""What all the plots share: axes, labels and the styles of groups."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from survboot._extras import optional
from survboot._tables import name_of, printable
from survboot._typing import Floats
from survboot._warnings import SurvbootWarning, warn
from survboot.plot.fonts import apply_fonts, drawable
from survboot.samples.base import Sample, data_of

S = TypeVar("S", bound=Sample)

MAX_GROUPS = 200
LEGEND_ENTRIES = 8  # more would hide the curves, as would labels of several lines
LABEL_WIDTH = 36  # characters in a line
MARKERS = "os^Dv<>"
# Seven, against Matplotlib's ten colours, so that 70 groups all differ.
DASHES = (
    "-",
    (0, (4, 1.5)),
    (0, (1, 1.2)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (9, 2)),
    (0, (4, 1, 1, 1, 1, 1)),
    (0, (2, 3)),
)


def matplotlib(module: str) -> Any:
    return optional(f"matplotlib.{module}", "plot")


def axes(ax: Any) -> Any:
    return matplotlib("pyplot").subplots(layout="constrained")[1] if ax is None else ax


def fit_figure(ax: Any) -> None:
    """Enlarge a figure of our own making by the text under its axes, if it has any."""
    if hasattr(margins := ax.get_axes_locator(), "enlarge_figure"):
        margins.enlarge_figure()


def finished(ax: Any) -> Any:
    """Give each label a font and return the axes. Warn once if a character has no font."""
    if note := apply_fonts(ax):
        warn(note, SurvbootWarning)
    return ax


def literal(text: object, width: int | None = None) -> str:
    """Escape a user's text, and wrap it to `width` characters.

    Matplotlib would typeset text between dollars, and hide a label that starts with _.
    """
    plain = printable(name_of(text))
    if width and len(plain) > width:
        plain = textwrap.fill(plain, width, break_on_hyphens=False)
    escaped = drawable(plain).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def label_log_axis(ax: Any) -> None:
    """Label a logarithmic x axis with plain numbers, in place of powers of ten."""
    ticker, decades = matplotlib("ticker"), np.ptp(np.log10(ax.get_xlim()))
    if decades > 2.8:
        locator = ticker.LogLocator(subs=(1,), numticks=7)
    elif decades > 1:
        locator = ticker.LogLocator(subs=(1, 2, 5), numticks=7)
    elif decades > 0.5:
        locator = ticker.LogLocator(subs=(1, 1.5, 2, 3, 5, 7), numticks=7)
    else:
        locator = ticker.AutoLocator()
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter("{x:,g}")
    ax.xaxis.set_minor_locator(ticker.NullLocator())


def groups_of(data: S | Mapping[Any, S]) -> list[tuple[Any, S]]:
    """Each sample with its key, which is None for a lone one. A named tuple has its field names."""
    if isinstance(data, tuple) and hasattr(data, "_asdict"):
        data = data._asdict()
    if not isinstance(data, Mapping):
        return [(None, data_of("data", data).as_sample())]
    if not 0 < len(data) <= MAX_GROUPS:
        raise ValueError(f"data must hold from 1 to {MAX_GROUPS} groups; got {len(data):,}")
    return [(key, data_of("each item of data", each).as_sample()) for key, each in data.items()]


def opacity(among: int) -> float:
    """The opacity of each of so many shadings, low enough for the lines to show through."""
    return min(0.18, 0.6 / among)


def shade(
    ax: Any, x: Floats, limits: Any, color: Any, step: str | None = "post", among: int = 1
) -> None:
    ax.fill_between(x, *limits, step=step, color=color, alpha=opacity(among), linewidth=0)


def _is_one(name: str, value: list[Any]) -> bool:
    """Whether a list is a single value of a property."""
    is_numeric = all(isinstance(part, int | float) for part in value)
    return name == "path_effects" or (is_numeric and name.endswith(("color", "dashes")))


def for_each_group(name: str, value: Any, keys: Sequence[Any]) -> list[Any]:
    """A property's value for each group. A list gives each a value in turn, and a dict by name."""
    if isinstance(value, Mapping):
        if missing := [key for key in keys if key not in value]:
            raise ValueError(f"{name} has no entry for the group {missing[0]!r}")
        return [value[key] for key in keys]
    if isinstance(value, list) and not _is_one(name, value):
        if len(value) < len(keys):
            raise ValueError(f"{name} has {len(value)} entries for {len(keys)} groups")
        return value[: len(keys)]
    return [value for _ in keys]


def shown_names(keys: Sequence[Any], label: Any) -> list[str]:
    """The groups' names in a footnote: their labels if those tell them apart, or else the keys."""
    names = [name_of(each) for each in for_each_group("label", label, keys)]
    if label is not None and len(set(names)) == len(keys):
        return names
    return [name_of(key) for key in keys]


def line_styles(caller: str, keys: Sequence[Any], given: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The properties of each group's line."""
    line = matplotlib("lines").Line2D
    each: list[dict[str, Any]] = [{} for _ in keys]
    for name, value in matplotlib("cbook").normalize_kwargs(given, line).items():
        if not hasattr(line, f"set_{name}") or name in ("data", "xdata", "ydata"):
            raise TypeError(
                f"{caller}() got an unexpected keyword argument {name!r}; besides its own it "
                "takes the properties of a Matplotlib line, such as color and linewidth"
            )
        for style, own in zip(each, for_each_group(name, value, keys), strict=True):
            style[name] = own
    for key, style in zip(keys, each, strict=True):
        if (label := style.pop("label", key)) is not None:
            style["label"] = literal(label, LABEL_WIDTH)
    return each


def _next_dashes(ax: Any) -> Any:
    """The dashes of the axes' next curve, so that curves differ without colour across calls."""
    return DASHES[sum(hasattr(line, "_survboot_curve") for line in ax.lines) % len(DASHES)]


def draw_curve(ax: Any, x: Floats, y: Floats, **style: Any) -> Any:
    dashes = {} if "dashes" in style else {"linestyle": _next_dashes(ax)}
    (line,) = ax.plot(x, y, **{**dashes, **style})
    line._survboot_curve = True
    return line


def named_curves(ax: Any) -> list[Any]:
    return [
        line
        for line in ax.lines
        if hasattr(line, "_survboot_curve") and not line.get_label().startswith("_")
    ]
