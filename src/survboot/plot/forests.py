"""Forest plots: a report's estimates and intervals, one to a line."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from survboot._arguments import listed, real_number
from survboot._tables import name_of
from survboot.plot import canvas
from survboot.plot.footnotes import short_notes
from survboot.plot.interval_marks import PITCH, checked_view, draw_interval, view_of
from survboot.plot.margins import LINE, Y_LABELS, Margins, Room, text_width
from survboot.plot.subgroup_forest import draw_subgroups
from survboot.report import kinds
from survboot.report.labels import line_label
from survboot.report.numerals import estimate_text, format_for
from survboot.report.rows import Entry
from survboot.report.subgroup_table import Subgroups
from survboot.report.table import Report

MAX_LINES = 300
NAME_WIDTH, LABEL_WIDTH = 44, 54  # characters in a line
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
                "reports must be what compare or summarize returns, a dict of those, or what "
                f"subgroups returns; got {type(report).__name__}"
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
    if at is not None:
        at = real_number("at", at)
    for name, wanted in ("at", at), ("cause", cause):
        if wanted is None:
            continue
        found = [getattr(line.entry.topic, name) for line in lines]
        if wanted not in found:
            # A row without a time has NaN, which alone differs from itself.
            options = [each for each in dict.fromkeys(found) if each is not None and each == each]
            raise ValueError(f"no {kind} row has {name}={wanted!r}; the report has {options}")
        lines = [line for line, own in zip(lines, found, strict=True) if own == wanted]
    if len(lines) > MAX_LINES:
        raise ValueError(f"{len(lines):,} rows exceed the limit of {MAX_LINES}; choose with at=")
    return lines


def _names(lines: Sequence[_Line]) -> tuple[list[str], str]:
    """Each line's name, from what tells the lines apart, and a title from what they share."""
    parts, shared = list[Sequence[str]](), []
    subgroups = ["" if line.subgroup is None else name_of(line.subgroup) for line in lines]
    groups = [line.entry.group for line in lines]
    labels = [line_label(line.entry.topic, line.report._contents) for line in lines]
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
    if all(line.report._about()["adjustment"] for line in lines):
        shared[0] = f"adjusted {shared[0]}"
    if shared[-1:] == ["all"]:
        shared.pop()
    return [canvas.literal(name, NAME_WIDTH) for name in names], ", ".join(shared)


def _design_notes(report: Report) -> list[str]:
    contents = report._contents
    covariates = [] if contents.adjustment is None else contents.adjustment.covariates
    options = contents.options
    return short_notes(contents.design, options.unit, options.adjusting, covariates)


def _axis_label(title: str, lines: Sequence[_Line], is_extrapolated: bool) -> str:
    """The title, what holds for all the reports' samples, and a key to any marks."""
    first, *others = (_design_notes(line.report) for line in lines)
    parts = [f"{title} ({100 * lines[0].report.confidence_level:g}% interval)"]
    parts += [note for note in first if all(note in notes for notes in others)]
    if any(line.is_unreliable for line in lines):
        parts.append("hollow: unreliable, as the report explains")
    if is_extrapolated:
        parts.append("* rests on an assumed tail")
    return "\n".join(canvas.literal(part, LABEL_WIDTH) for part in parts)


def forest(
    reports: Report | Mapping[Any, Report] | Subgroups,
    kind: str | None = None,
    *,
    at: float | None = None,
    cause: Any = None,
    favours: bool | tuple[str, str] = True,
    xlim: tuple[float, float] | None = None,
    ax: Any = None,
    **options: Any,
) -> Any:
    """A forest plot of a subgroup analysis, or of one kind of row from one report or several.

    Comparisons are drawn if the report has them, and otherwise each arm's own value. Ratios are on
    a log scale. A solid line marks no effect, and a dashed one a margin of non-inferiority. An open
    limit ends in an arrow, and a row that the report calls unreliable has a hollow marker.

    The result of `subgroups` is drawn with a heading for each column, the events and subjects in
    each arm, and the p-values of interaction. The overall effect is a diamond and a dotted line,
    and the area of a level's square grows with its events.

    Parameters
    ----------
    reports : Subgroups, Report or dict of Report
        From `subgroups`, `compare` or `summarize`. A dict's keys name the subgroups.
    kind : str, optional
        The ``kind`` of the rows, such as ``"restricted mean"``. By default the first that there is
        of ``"hazard ratio"``, ``"incidence"``, ``"quantile"`` and ``"survival"``.
    at : float, optional
        Keep only the rows at this time or level.
    cause : int or label, optional
        Keep only the rows of this cause.
    favours : bool or (str, str)
        For the result of `subgroups`, the labels to the left and the right of no effect. By default
        they name the arm that each side favours, if the event is one to avoid. False omits them.
    xlim : (float, float), optional
        The ends of the axis, past which a limit becomes an arrow. For the result of `subgroups`,
        the default cuts intervals that are far longer than the rest.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's, as tall as the rows need.
    **options
        Properties of a Matplotlib line, such as ``color`` or ``marker``: one value, a list in the
        order of the subgroups, or a dict by subgroup. For the result of `subgroups`, a list or a
        dict has an entry for each column.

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
    if isinstance(reports, Subgroups):
        if any(choice is not None for choice in (kind, at, cause)):
            raise ValueError(
                "kind, at and cause choose among a report's rows; the effect of a subgroup "
                "analysis is chosen by statistic= in subgroups"
            )
        own = canvas.axes(ax)
        size = draw_subgroups(reports, own, favours, xlim, **options)
        if ax is None:
            own.figure.set_size_inches(size)
        return canvas.finished(own)
    if not isinstance(favours, bool):
        raise ValueError("favours labels the result of subgroups; leave it out for a report")
    every = _lines_of(reports)
    lines = _chosen(every, kind, at, cause)
    keys = list(reports) if isinstance(reports, Mapping) else [None]
    styles = dict(zip(keys, canvas.line_styles("forest", keys, options), strict=True))
    entries, is_new = [line.entry for line in lines], ax is None
    names, title = _names(lines)
    labels = {entry.topic.label for entry in entries}
    write = format_for([line.entry for line in every if line.entry.topic.label in labels])
    is_ratio = entries[0].topic.kind in kinds.RATIOS
    # The vertical lines, each with its dashes: solid at no effect, and dashed at a margin.
    guides = {(e.interval.null_value, "-") for e in entries} | {(e.margin, "--") for e in entries}
    guides = {(x, dashes) for x, dashes in guides if math.isfinite(x)}
    view = None if xlim is None else checked_view(xlim, is_ratio)

    ax = canvas.axes(ax)
    heights = np.array([1 + name.count("\n") + PITCH for name in names])
    places = heights.cumsum() - heights / 2
    values = [x for e in entries for x in (e.interval.estimate, e.interval.low, e.interval.high)]
    ax.set_xscale("log" if is_ratio else "linear")
    ax.set_xlim(view or view_of([*values, *(x for x, _ in guides)], is_ratio))
    ax.set_ylim(heights.sum() + PITCH / 2, -PITCH / 2)
    ax.set_yticks(places, names)
    ax.tick_params("y", length=0)
    ax.spines[["left", "right", "top"]].set_visible(False)
    if is_ratio:
        canvas.label_log_axis(ax)
    elif write.is_percent:
        ax.xaxis.set_major_formatter(canvas.matplotlib("ticker").PercentFormatter(1))
    for x, dashes in sorted(guides):
        ax.axvline(x, color="black", linewidth=0.7, linestyle=dashes, zorder=0)

    columns, numbers = _Columns(ax), []
    beside = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points", "va": "center"}
    for y, line in zip(places.tolist(), lines, strict=True):
        draw_interval(ax, y, line.entry.interval, line.is_unreliable, styles[line.subgroup])
        text = estimate_text(line.entry, write, not line.report._contents.design.are_concentrations)
        numbers.append(ax.annotate(text, (1, y), (8, 0), **beside))
    columns.names, columns.numbers, columns.lines = names, numbers, float(heights.sum())

    label = _axis_label(title, lines, any("*" in text.get_text() for text in numbers))
    ax.set_xlabel(label)
    if is_new:
        room, below = columns.room(), 40 + 13 * (1 + label.count("\n"))
        tall = (columns.lines + PITCH) * LINE * columns.size + below
        ax.figure.set_size_inches(4.8 + (room.left + room.right) / 72, tall / 72)
    columns(ax, None)
    return canvas.finished(ax)
