"""Forest plots: a report's estimates and intervals, one to a line."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from survboot._arguments import listed, real_number
from survboot._tables import name_of
from survboot.plot import canvas
from survboot.plot.margins import LINE, Y_LABELS, Margins, Room, text_width
from survboot.report import kinds
from survboot.report.numerals import estimate_text, format_for
from survboot.report.rows import Entry
from survboot.report.table import Report

MAX_LINES = 300
NAME_WIDTH = 44  # characters in a line
PITCH = 0.6  # the space between two rows, in lines of text
NO_INTERVAL = *kinds.TESTS, kinds.AIC
PREFERRED = kinds.HAZARD_RATIO, kinds.INCIDENCE, kinds.QUANTILE, kinds.SURVIVAL


class _Line(NamedTuple):
    subgroup: Any
    entry: Entry
    is_unreliable: bool
    report: Report


class _Columns(Margins):
    """The names are the left tick labels, and the numbers are written on the right."""

    names: Sequence[str] = ()
    numbers: Sequence[Any] = ()  # annotations
    lines = 1.0  # of text, from top to bottom
    _scale = math.nan

    def room(self) -> Room:
        names = max(text_width(name, self.size) for name in self.names)
        numbers = max(text_width(text.get_text(), self.size) for text in self.numbers)
        return Room(max(names + 8 - Y_LABELS * self.size, 0), 0, numbers + 8)

    def most_scale(self, width: float, height: float) -> float:
        return min(1.0, height / (self.lines * self.size))

    def arrange(self, scale: float, renderer: Any) -> None:
        if scale != self._scale:
            self._scale = scale
            self.ax.tick_params("y", labelsize=self.size * scale)
            for text in self.numbers:
                text.set_fontsize(self.size * scale)


def _lines_of(reports: Report | Mapping[Any, Report]) -> list[_Line]:
    named = reports if isinstance(reports, Mapping) else {None: reports}
    for report in named.values() or [reports]:
        if not isinstance(report, Report):
            raise TypeError(
                "reports must be what compare or summarize returns, or a dict of those; "
                f"got {type(report).__name__}"
            )
    if len({report.confidence_level for report in named.values()}) > 1:
        raise ValueError("the reports differ in confidence_level; make them all with the same one")
    return [
        _Line(name, entry, row["unreliable"], report)
        for name, report in named.items()
        for entry, row in zip(report._entries, report.rows, strict=True)
        if row["kind"] not in NO_INTERVAL
    ]


def _chosen(lines: list[_Line], kind: str | None, at: float | None, cause: Any) -> list[_Line]:
    """The comparisons of one kind, or if there are none, the arms' own values."""
    present = list(dict.fromkeys(line.entry.topic.kind for line in lines))
    if kind is None:
        kind = next(each for each in (*PREFERRED, *present) if each in present)
    elif kind not in present:
        raise ValueError(f"kind must be one that the report has, {listed(present)}; got {kind!r}")
    lines = [line for line in lines if line.entry.topic.kind == kind]
    lines = [line for line in lines if line.entry.reference is not None] or lines
    for name, wanted in ("at", at if at is None else real_number("at", at)), ("cause", cause):
        found = [getattr(line.entry.topic, name) for line in lines]
        if wanted is None:
            continue
        if wanted not in found:
            options = [each for each in dict.fromkeys(found) if each is not None and each == each]
            raise ValueError(f"no {kind} row has {name}={wanted!r}; the report has {options}")
        lines = [line for line, own in zip(lines, found, strict=True) if own == wanted]
    if len(lines) > MAX_LINES:
        raise ValueError(f"{len(lines):,} rows exceed the limit of {MAX_LINES}; choose with at=")
    return lines


def _names(lines: Sequence[_Line]) -> tuple[list[str], str]:
    """What tells the lines apart, and for the axis, what they all share."""
    parts, shared = list[Sequence[str]](), []
    subgroups = ["" if line.subgroup is None else name_of(line.subgroup) for line in lines]
    groups, labels = zip(*((e.entry.group, e.entry.topic.label) for e in lines), strict=True)
    for column in labels, groups:
        if len(set(column)) > 1 or (column is groups and not parts and not any(subgroups)):
            parts.insert(0, column)
        else:
            shared.append(column[0])
    names = [", ".join(filter(None, row)) for row in zip(subgroups, *parts, strict=True)]
    if len(set(labels)) > 1:
        shared.insert(0, lines[0].entry.topic.kind)
    first = lines[0].entry
    if first.reference is not None and first.topic.kind not in (*kinds.RATIOS, kinds.SHIFT):
        shared[0] = f"difference in {shared[0]}"
    if shared[-1:] == ["all"]:
        shared.pop()
    return [canvas.literal(name, NAME_WIDTH) for name in names], ", ".join(shared)


def _view(values: Sequence[float], is_ratio: bool) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        places = np.log(values) if is_ratio else np.array(values)
    places = places[np.isfinite(places)]
    low, high = (places.min(), places.max()) if len(places) else (0.0, 1.0)
    ends = np.array([low, high]) + np.array([-0.08, 0.08]) * (high - low or abs(high) or 10)
    first, last = (np.exp(ends) if is_ratio else ends).tolist()
    return first, last


def _draw_interval(ax: Any, y: float, line: _Line, style: dict[str, Any]) -> None:
    found, view = line.entry.interval, ax.get_xlim()
    style = {"color": "C0", **style, "label": "_"}
    if found.low <= view[1] and found.high >= view[0]:
        ax.plot(np.clip([found.low, found.high], *view), [y, y], **{**style, "marker": ""})
    ends = (found.low < view[0], view[0], "<"), (found.high > view[1], view[1], ">")
    for is_open, x, arrow in ends:
        if is_open:
            ax.plot(x, y, arrow, color=style["color"], markersize=5, clip_on=False)
    if view[0] <= found.estimate <= view[1]:
        hollow = {"markerfacecolor": "white"} if line.is_unreliable else {}
        ax.plot(found.estimate, y, **{"marker": "s", "markersize": 5, **style, **hollow})


def forest(
    reports: Report | Mapping[Any, Report],
    kind: str | None = None,
    *,
    at: float | None = None,
    cause: Any = None,
    ax: Any = None,
    **options: Any,
) -> Any:
    """A forest plot of one kind of row from a report, or from a report for each subgroup.

    Comparisons are drawn if the report has them, and otherwise each arm's own value. Ratios are on
    a log scale. A solid line marks no effect, and a dashed one a margin of non-inferiority. An open
    limit ends in an arrow, and a row that the report calls unreliable has a hollow marker.

    Parameters
    ----------
    reports : Report or dict of Report
        From `compare` or `summarize`. A dict's keys name the subgroups.
    kind : str, optional
        The ``kind`` of the rows, such as ``"restricted mean"``. By default the first that there is
        of ``"hazard ratio"``, ``"incidence"``, ``"quantile"`` and ``"survival"``.
    at : float, optional
        Keep only the rows at this time or level.
    cause : int or label, optional
        Keep only the rows of this cause.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's, as tall as the rows need.
    **options
        Properties of a Matplotlib line, such as ``color`` or ``marker``: one value, a list in the
        order of the subgroups, or a dict by subgroup.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import survboot as sb
    >>> report = sb.compare(sb.datasets.aml(), reference="control", tau=40, rng=1)
    >>> sb.plot.forest(report).texts[0].get_text()
    '0.40 (0.15 to 1.09)'
    """
    every = _lines_of(reports)
    lines = _chosen(every, kind, at, cause)
    keys = list(reports) if isinstance(reports, Mapping) else [None]
    styles = dict(zip(keys, canvas.line_styles("forest", keys, options), strict=True))
    entries, is_new = [line.entry for line in lines], ax is None
    (names, title), labels = _names(lines), {entry.topic.label for entry in entries}
    write = format_for([line.entry for line in every if line.entry.topic.label in labels])
    is_ratio = entries[0].topic.kind in kinds.RATIOS
    marks = {(e.interval.null_value, "-") for e in entries} | {(e.margin, "--") for e in entries}
    marks = {mark for mark in marks if math.isfinite(mark[0])}

    ax = canvas.axes(ax)
    heights = np.array([1 + name.count("\n") + PITCH for name in names])
    places = heights.cumsum() - heights / 2
    values = [x for e in entries for x in (e.interval.estimate, e.interval.low, e.interval.high)]
    ax.set_xscale("log" if is_ratio else "linear")
    ax.set_xlim(_view([*values, *(x for x, _ in marks)], is_ratio))
    ax.set_ylim(heights.sum() + PITCH / 2, -PITCH / 2)
    ax.set_yticks(places, names)
    ax.tick_params("y", length=0)
    ax.spines[["left", "right", "top"]].set_visible(False)
    if is_ratio:
        canvas.label_log_axis(ax)
    elif write.is_percent:
        ax.xaxis.set_major_formatter(canvas.matplotlib("ticker").PercentFormatter(1))
    for x, dashes in sorted(marks):
        ax.axvline(x, color="black", linewidth=0.7, linestyle=dashes, zorder=0)

    columns, numbers = _Columns(ax), []
    beside = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points", "va": "center"}
    for y, line in zip(places.tolist(), lines, strict=True):
        _draw_interval(ax, y, line, styles[line.subgroup])
        text = estimate_text(line.entry, write, line.report._kind != "LeftCensored")
        numbers.append(ax.annotate(text, (1, y), (8, 0), **beside))
    columns.names, columns.numbers, columns.lines = names, numbers, float(heights.sum())

    notes = ["hollow: unreliable, as the report explains"] * any(e.is_unreliable for e in lines)
    notes += ["* rests on an assumed tail"] * any("*" in text.get_text() for text in numbers)
    title = canvas.literal(
        f"{title} ({100 * lines[0].report.confidence_level:g}% interval)", NAME_WIDTH + 10
    )
    ax.set_xlabel(label := "\n".join([title, *notes]))
    if is_new:
        room, below = columns.room(), 40 + 13 * (1 + label.count("\n"))
        tall = (columns.lines + PITCH) * LINE * columns.size + below
        ax.figure.set_size_inches(4.8 + (room.left + room.right) / 72, tall / 72)
    columns(ax, None)
    return canvas.finished(ax)
