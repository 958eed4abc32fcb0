"""Drawing curves with their limits, marks, key and caption."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from survboot._warnings import silenced
from survboot.estimators.risk_sets import RiskSets
from survboot.plot import canvas
from survboot.plot.estimates import Curve
from survboot.plot.fonts import apply_fonts
from survboot.plot.limits import Limits
from survboot.plot.risk_table import RiskTable
from survboot.samples.base import Sample
from survboot.samples.right_censored import Followed

CAPTION_WIDTH = 72  # characters in a line
CROWDED = 20_000  # points, past which Matplotlib is slow to find the best place for a legend


def add_caption(ax: Any, text: str) -> None:
    """Add a line of small print above the axes, once. It is their right-hand title."""
    line, earlier = canvas.literal(text, CAPTION_WIDTH), ax.get_title("right")
    if line not in earlier:
        ax.set_title(f"{earlier}\n{line}".lstrip("\n"), loc="right", size="small")


def draw_curves(
    ax: Any,
    curves: Sequence[Curve],
    styles: Sequence[dict[str, Any]],
    limits: Limits | None = None,
    marks: bool = True,
) -> tuple[Any, list[Any]]:
    """Return the axes and each curve's line. All that can fail comes before a figure is opened."""
    shadings = limits.find(curves) if limits else [None for _ in curves]
    with silenced():  # Subjects without weight may lie past the others' follow-up.
        points = [(curve.line(), curve.censorings() if marks else None) for curve in curves]
    ax, lines = canvas.axes(ax), []
    for (steps, censorings), style, shading in zip(points, styles, shadings, strict=True):
        line = canvas.draw_curve(ax, *steps, **{"drawstyle": "steps-post", **style})
        lines.append(line)
        if censorings is not None:
            looks = {"color": line.get_color(), "alpha": line.get_alpha()}
            ax.plot(*censorings, "|", markersize=6, markeredgewidth=0.8, **looks)
        if shading is not None:
            canvas.shade(ax, shading.times, shading.limits, line.get_color(), among=len(curves))
            if shading.is_unreliable:
                add_caption(ax, "the band is unreliable at its ends")
    return ax, lines


def draw_medians(ax: Any, curves: Sequence[Curve], lines: Sequence[Any]) -> None:
    medians = np.array([curve.median() for curve in curves])
    reached, looks = np.isfinite(medians), {"linewidths": 0.7, "linestyles": "dashed", "zorder": 1}
    if reached.any():
        colors = [line.get_color() for line, kept in zip(lines, reached, strict=True) if kept]
        start = min(line.get_xdata()[0] for line in lines)
        ax.hlines(0.5, start, medians[reached].max(), colors="gray", **looks)
        ax.vlines(medians[reached], 0, 0.5, colors=colors, **looks)


def add_at_risk(ax: Any, name: str, line: Any, sample: Sample) -> None:
    if isinstance(sample, Followed):
        RiskTable.of(ax).add(name, line, RiskSets(sample._data), sample.n)


def finish_key(ax: Any, is_new: bool, loc: str = "best") -> None:
    """A legend for a few short names; others go under the axis, where they hide nothing."""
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
