"""The forest plot of a subgroup analysis, with its table on either side."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from survboot.plot import canvas
from survboot.plot.footnotes import short_notes
from survboot.plot.interval_marks import PITCH, checked_view, draw_interval, view_of
from survboot.plot.margins import EDGE, LINE, MOST, Margins, Room, text_width
from survboot.report.numerals import pvalue_text
from survboot.report.rows import is_doubted
from survboot.report.subgroup_effects import Effect
from survboot.report.subgroup_table import NO_TEST, OVERALL, Subgroups

MAX_ROWS = 300
NAME_WIDTH, HEADING_WIDTH, SIDE_WIDTH, NOTE_WIDTH = 36, 22, 26, 70  # characters in a line
GAP, INDENT, LEAST_AXIS = 14, 10, 230  # points
BOLD = 1.15  # the width of bold text, relative to plain
FURTHEST = 1.5  # how many typical intervals the axis may reach past the estimates
LEFT_COLUMNS = 3  # the names and the two arms' counts; the other columns are right of the axis
UNRELIABLE, UNTESTED = "\N{DAGGER}", "\N{DOUBLE DAGGER}"


class _ForestRow(NamedTuple):
    texts: Sequence[str]  # for each column
    is_bold: bool = False
    effect: Effect | None = None
    column: str | None = None  # of the table, if the row is a level of one

    @property
    def lines(self) -> int:
        return 1 + max(text.count("\n") for text in self.texts)


class _Table(Margins):
    """Columns of text on both sides of the axes."""

    def __init__(self, ax: Any, rows: Sequence[_ForestRow], places: Sequence[float]) -> None:
        super().__init__(ax)
        self.lines = sum(row.lines + PITCH for row in rows)
        self._scale = math.nan
        self._widths = [
            GAP + max(self._width(row, column) for row in rows)
            for column in range(len(rows[0].texts))
        ]
        self._cells = [
            (self._write(row, column, y), self._offset(row, column))
            for row, y in zip(rows, places, strict=True)
            for column, text in enumerate(row.texts)
            if text
        ]
        # The rule under the headings runs across the columns too.
        under_headings = rows[0].lines + PITCH
        self._rule = ax.axhline(under_headings, color="black", linewidth=0.7, clip_on=False)
        self._rule.set_in_layout(False)

    def _width(self, row: _ForestRow, column: int) -> float:
        width = text_width(row.texts[column], self.size) * (BOLD if row.is_bold else 1)
        return width + INDENT if column == 0 and row.column is not None else width

    def _offset(self, row: _ForestRow, column: int) -> float:
        """A cell's distance from the nearer side of the axes, in points.

        Names are aligned by their left ends, and the other columns by their right ends.
        """
        if column == 0:
            return -self.room().left + (0 if row.column is None else INDENT)
        if column < LEFT_COLUMNS:
            return -GAP - sum(self._widths[column + 1 : LEFT_COLUMNS])
        return sum(self._widths[LEFT_COLUMNS : column + 1])

    def _write(self, row: _ForestRow, column: int, y: float) -> Any:
        return self.ax.annotate(
            row.texts[column],
            (0 if column < LEFT_COLUMNS else 1, y),
            (0, 0),
            xycoords=("axes fraction", "data"),
            textcoords="offset points",
            ha="right" if column else "left",
            va="center",
            fontweight="bold" if row.is_bold else "normal",
            in_layout=False,
        )

    def room(self) -> Room:
        return Room(sum(self._widths[:LEFT_COLUMNS]), 0, sum(self._widths[LEFT_COLUMNS:]) + EDGE)

    def most_scale(self, width: float, height: float) -> float:
        return min(1.0, height / (self.lines * self.size))

    def arrange(self, scale: float, renderer: Any) -> None:
        if scale != self._scale:
            self._scale = scale
            for text, offset in self._cells:
                text.set_fontsize(self.size * scale)
                text.xyann = offset * scale, 0

    def __call__(self, ax: Any, renderer: Any) -> Any:
        box, room = super().__call__(ax, renderer), self.room()
        of_axes = box.width * self.ax.figure.bbox.width * 72 / self.ax.figure.dpi
        share = self._scale / of_axes
        self._rule.set_xdata([-share * room.left, 1 + share * (room.right - EDGE)])
        return box


def _rows(found: Subgroups) -> Iterator[_ForestRow]:
    write = found._format()
    counts = [
        f"{canvas.literal(name, HEADING_WIDTH)}\n{found._counts_name()}"
        for name in found._arm_names
    ]
    effect = f"{canvas.literal(found._effect_name(), HEADING_WIDTH)}\n({found._limits_name()})"
    yield _ForestRow(["subgroup", *counts, effect, "interaction\np"], is_bold=True)
    yield _ForestRow([OVERALL, *found._texts(found._overall, write), ""], True, found._overall)
    for section in found._sections:
        name = section.name + (f" ({section.missing:,} missing)" if section.missing else "")
        pvalue = pvalue_text(section.test.pvalue) or NO_TEST
        if is_doubted(section.test.notes):
            pvalue = UNRELIABLE + pvalue
        yield _ForestRow([canvas.literal(name, NAME_WIDTH), "", "", "", pvalue], is_bold=True)
        for each in section.effects:
            mark = UNTESTED if each.level in section.untested_levels else ""
            texts = [canvas.literal(each.level, NAME_WIDTH), *found._texts(each, write), mark]
            yield _ForestRow(texts, effect=each, column=section.name)


def _default_view(found: Subgroups, null: float, is_ratio: bool) -> tuple[float, float]:
    """The ends of the axis. They cut very long intervals, which would squeeze all the others."""
    numbers = np.array([(e.interval.estimate, *e.interval) for e in found._effects])
    with np.errstate(all="ignore"):
        estimates, low, high = (np.log(numbers) if is_ratio else numbers).T
        widths = high - low
    held = np.append(estimates, math.log(null) if is_ratio else null)
    held, widths = held[np.isfinite(held)], widths[np.isfinite(widths)]
    limits = np.concatenate([low, high])
    limits = limits[np.isfinite(limits)]
    if len(held) and len(widths):
        reach = FURTHEST * np.median(widths)
        limits = limits[(limits >= held.min() - reach) & (limits <= held.max() + reach)]
    places = np.concatenate([held, limits])
    return view_of((np.exp(places) if is_ratio else places).tolist(), is_ratio)


def _side_labels(found: Subgroups, favours: Any) -> Sequence[str]:
    """The labels to the left and the right of no effect; none if they are not wanted or known."""
    if favours is False or (favours is True and found._higher_is_better is None):
        return []
    if favours is True:
        labels = [f"favours {name}" for name in found._arm_names]
        return labels[::-1] if found._higher_is_better else labels
    is_pair = isinstance(favours, tuple | list) and len(favours) == 2
    if not is_pair or not all(isinstance(label, str) for label in favours):
        raise TypeError(
            f"favours must be True, False, or the labels of the left and the right; got {favours!r}"
        )
    return list(favours)


def _label_sides(ax: Any, labels: Sequence[str], null: float, size: float) -> float:
    """Write the labels under the ticks, beside no effect. Return their height in points."""
    texts = [canvas.literal(label, SIDE_WIDTH) for label in labels]
    for text, offset, side in zip(texts, (-6, 6), ("right", "left"), strict=False):
        ax.annotate(
            text,
            (float(np.clip(null, *ax.get_xlim())), 0),
            (offset, -21),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            ha=side,
            va="top",
            fontsize=size,
            fontstyle="italic",
            annotation_clip=False,
            in_layout=False,
        )
    return max((LINE * size * (1 + text.count("\n")) + 4 for text in texts), default=0.0)


def _axis_label(found: Subgroups, rows: Sequence[_ForestRow]) -> str:
    lines = [f"{found._effect_name()}, {' against '.join(found._arm_names)}"]
    lines += short_notes(found._design, found._unit, found._adjusting, found._covariates)
    if any(effect.interval.unreliable for effect in found._effects):
        lines.append("hollow: unreliable limits, as the table explains")
    if any(row.texts[-1].startswith(UNRELIABLE) for row in rows):
        lines.append(f"{UNRELIABLE} unreliable test, as the table explains")
    if any(section.untested_levels for section in found._sections):
        lines.append(f"{UNTESTED} left out of the test of interaction")
    if any(effect.interval.extrapolated for effect in found._effects):
        lines.append("* rests on an assumed tail")
    return "\n".join(canvas.literal(line, NOTE_WIDTH) for line in lines)


def _draw_effects(
    ax: Any,
    rows: Sequence[_ForestRow],
    places: Sequence[float],
    styles: Mapping[Any, dict[str, Any]],
) -> None:
    events = max(sum(row.effect.events) for row in rows if row.effect is not None)
    for row, y in zip(rows, places, strict=True):
        if row.effect is None:
            continue
        if row.column is None:
            style = {"color": "black", "marker": "D", "markersize": 7}
        else:
            size = 3 + 6 * math.sqrt(sum(row.effect.events) / max(events, 1))
            style = {"markersize": size, **styles[row.column]}
        draw_interval(ax, y, row.effect.interval, row.effect.interval.unreliable, style)


def draw_subgroups(
    found: Subgroups, ax: Any, favours: Any = True, xlim: Any = None, **options: Any
) -> tuple[float, float]:
    """Draw the plot, and return the figure size in inches that shows its text at full size."""
    rows = list(_rows(found))
    if len(rows) > MAX_ROWS:
        raise ValueError(f"{len(rows):,} rows exceed the limit of {MAX_ROWS}; draw fewer columns")
    columns, is_ratio = list(found.tests), found._is_ratio
    styles = dict(zip(columns, canvas.line_styles("forest", columns, options), strict=True))
    sides, null = _side_labels(found, favours), 1.0 if is_ratio else 0.0
    view = _default_view(found, null, is_ratio) if xlim is None else checked_view(xlim, is_ratio)

    heights = np.array([row.lines + PITCH for row in rows])
    places, bottom = (heights.cumsum() - heights / 2).tolist(), heights.sum() + PITCH / 2
    ax.set(xscale="log" if is_ratio else "linear", xlim=view, ylim=(bottom, 0), yticks=[])
    ax.spines[["left", "right", "top"]].set_visible(False)
    if is_ratio:
        canvas.label_log_axis(ax)
    else:
        ax.locator_params("x", nbins=5)
    if found._format().is_percent:
        ax.xaxis.set_major_formatter(lambda x, _: f"{100 * x:zg}%")
    for x, dashes in (null, "-"), (found._overall.interval.estimate, ":"):
        if view[0] <= x <= view[1]:
            top = 1 - heights[0] / bottom
            ax.axvline(x, ymax=top, color="black", linewidth=0.7, linestyle=dashes, zorder=0)
    _draw_effects(ax, rows, places, styles)

    table, label = _Table(ax, rows, places), _axis_label(found, rows)
    of_sides = _label_sides(ax, sides, null, table.size)
    ax.set_xlabel(label, labelpad=4 + of_sides, fontsize=table.size)
    table(ax, None)
    text = table.room().left + table.room().right
    below = 34 + of_sides + LINE * table.size * (1 + label.count("\n"))
    wide = max(text / MOST, text + LEAST_AXIS) + 12
    return wide / 72, (bottom * LINE * table.size + below) / 72
