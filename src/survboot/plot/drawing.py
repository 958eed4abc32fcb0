"""Drawing curves with their limits, marks, key and footnotes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from survboot._warnings import silenced
from survboot.estimators.risk_sets import RiskSets
from survboot.plot import canvas
from survboot.plot.estimates import Curve
from survboot.plot.fonts import apply_fonts
from survboot.plot.limits import Limits
from survboot.plot.marks import THINNED, find_marks
from survboot.plot.risk_table import RiskTable
from survboot.samples.base import Sample
from survboot.samples.right_censored import Followed

CROWDED = 20_000  # points, past which Matplotlib is slow to find the best place for a legend


def add_notes(ax: Any, notes: Sequence[str]) -> None:
    """Write sentences under the axis, where they hide nothing and leave the title free."""
    if notes:
        RiskTable.of(ax).add_notes(notes)


def draw_curves(
    ax: Any,
    curves: Sequence[Curve],
    styles: Sequence[dict[str, Any]],
    limits: Limits | None = None,
    marks: str = "all",
    notes: Sequence[str] = (),
) -> tuple[Any, list[Any]]:
    """Return the axes and each curve's line. All that can fail comes before a figure is opened."""
    shadings = limits.find(curves) if limits else [None for _ in curves]
    with silenced():  # Subjects without weight may lie past the others' follow-up.
        points = [curve.line() for curve in curves]
        span = max(times[-1] for times, _ in points) - min(times[0] for times, _ in points)
        censorings = find_marks(curves, marks, span)
    ax, lines = canvas.axes(ax), []
    add_notes(ax, notes)
    if doubts := [shading.doubt for shading in shadings if shading and shading.doubt]:
        add_notes(ax, [f"The limits are unreliable for {'; for '.join(doubts)}."])
    for steps, marked, style, shading in zip(points, censorings, styles, shadings, strict=True):
        line = canvas.draw_curve(ax, *steps, **{"drawstyle": "steps-post", **style})
        lines.append(line)
        if marked is not None:
            looks = {"color": line.get_color(), "alpha": line.get_alpha()}
            ax.plot(marked.times, marked.heights, "|", markersize=6, markeredgewidth=0.8, **looks)
            if marked.is_thinned:
                add_notes(ax, [THINNED])
        if shading is not None:
            canvas.shade(ax, shading.times, shading.limits, line.get_color(), among=len(curves))
            if shading.is_unreliable:
                ax.set_title("the band is unreliable at its ends", loc="right", size="small")
    return ax, lines


def draw_medians(ax: Any, curves: Sequence[Curve], lines: Sequence[Any]) -> None:
    medians = np.array([curve.median() for curve in curves])
    reached, looks = np.isfinite(medians), {"linewidths": 0.7, "linestyles": "dashed", "zorder": 1}
    if reached.any():
        colors = [line.get_color() for line, kept in zip(lines, reached, strict=True) if kept]
        start = min(line.get_xdata()[0] for line in lines)
        ax.hlines(0.5, start, medians[reached].max(), colors="gray", **looks)
        ax.vlines(medians[reached], 0, 0.5, colors=colors, **looks)


def tick_landmark(ax: Any, samples: Sequence[Sample]) -> None:
    """Give a common landmark a tick, so that the table shows how many reached it.

    Ticks that the user has chosen are left alone.
    """
    landmark, *others = {sample._data.about.landmark for sample in samples}
    is_automatic = isinstance(ax.xaxis.get_major_locator(), canvas.matplotlib("ticker").AutoLocator)
    if others or not landmark or not is_automatic:
        return
    ticks, (low, high) = ax.get_xticks(), sorted(ax.get_xlim())
    is_clear = abs(ticks - landmark) > (ticks[1] - ticks[0]) / 2
    if low <= landmark <= high:
        ax.set_xticks(np.union1d(ticks[is_clear & (low <= ticks) & (ticks <= high)], landmark))
        ax.xaxis.set_major_formatter("{x:.7g}")


def add_at_risk(ax: Any, name: str, line: Any, sample: Sample) -> None:
    if isinstance(sample, Followed):
        RiskTable.of(ax).add(name, line, RiskSets(sample._data), sample.n)


def finish_key(ax: Any, is_new: bool, loc: str = "best") -> None:
    """Put a few short names in a legend, and more or longer ones under the axis."""
    named = canvas.named_curves(ax)
    if len(named) > canvas.LEGEND_ENTRIES or any("\n" in line.get_label() for line in named):
        table = RiskTable.of(ax)
        for line in named:
            if not table.has_key_for(line):
                table.add(line.get_label(), line, None)
        if ax.get_legend() is not None:
            ax.get_legend().remove()
    elif named:
        is_crowded = sum(len(line.get_xdata()) for line in ax.lines) > CROWDED
        ax.legend(loc="upper right" if is_crowded and loc == "best" else loc, handlelength=2.6)
    apply_fonts(ax)  # before any text is measured
    if is_new:
        canvas.fit_figure(ax)
    if isinstance(locator := ax.get_axes_locator(), RiskTable):
        locator(ax, None)
