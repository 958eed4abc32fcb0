"""The distribution function of current-status samples."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from survboot._arguments import choice
from survboot.estimators.smle import smle
from survboot.intervals.settings import METHODS
from survboot.plot import canvas
from survboot.plot.drawing import draw_curves, finish_key
from survboot.plot.estimates import Curve
from survboot.plot.limits import Limits, kind_of_limits
from survboot.samples.current_status import CurrentStatus


def current_status(
    data: CurrentStatus | Mapping[Any, CurrentStatus],
    *,
    limits: str | bool = "pointwise",
    confidence_level: float = 0.95,
    method: str = "recommended",
    ax: Any = None,
    **options: Any,
) -> Any:
    """The NPMLE of the distribution function with its limits, and the SMLE as a thin line.

    Parameters
    ----------
    data : CurrentStatus or dict of them
        One sample, or one for each group.
    limits : {"pointwise", "none"} or bool
        Whether to shade the limits.
    confidence_level : float
        Between 0 and 1.
    method : {"recommended"}
        The limits of `summarize`. Its other methods do not suit current status.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.
    **options
        Properties of the lines, as in `survival_curve`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import survboot as sb
    >>> survey = sb.CurrentStatus([1, 2, 3, 4, 5, 6, 7, 8], [0, 0, 1, 0, 1, 0, 1, 1])
    >>> ax = sb.plot.current_status(survey)
    """
    keys, samples = zip(*canvas.groups_of(data), strict=True)
    for sample in samples:
        if not isinstance(sample, CurrentStatus):
            raise TypeError(f"data must be CurrentStatus samples; got {type(sample).__name__}")
    kind, is_new = kind_of_limits(limits, len(samples), has_band=False), ax is None
    if method not in METHODS:  # Those that do not suit are refused later, with the reason.
        choice("method", method, ["recommended"])
    chosen = Limits(kind, confidence_level, method, options)
    styles = [{"label": "NPMLE", **s} for s in canvas.line_styles("current_status", keys, options)]
    curves = [Curve(sample, is_flipped=True) for sample in samples]
    ax, lines = draw_curves(ax, curves, styles, chosen)
    for key, sample, line in zip(keys, samples, lines, strict=True):
        if len(times := sample._data.times) > 1:
            grid = np.linspace(0, times[-1], 300)
            label = "SMLE" if key is None else None
            ax.plot(grid, smle(sample).cdf(grid), color=line.get_color(), lw=0.7, label=label)
    ax.set(xlabel="time", ylabel="share with the event", ylim=(-0.02, 1.02))
    finish_key(ax, is_new, "lower right")
    return canvas.finished(ax)
