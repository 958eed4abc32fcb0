"""The smoothed survival curve over Kaplan-Meier's."""

from __future__ import annotations

from typing import Any

import numpy as np

from survboot._arguments import flag
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.estimators.smoothed import m_function
from survboot.plot import canvas
from survboot.plot.drawing import draw_curves
from survboot.plot.estimates import Curve, Shading
from survboot.plot.limits import kind_of_limits
from survboot.samples.right_censored import RightCensored


def _greenwood_limits(sample: RightCensored, level: float, method: str) -> Shading:
    """Kaplan-Meier's limits on the scale of the smoothed ones; percentiles have no scale."""
    times, _ = Curve(sample).line()
    transform = "linear" if method == "linear" else "log-log"
    low, high = KaplanMeier(sample._data.table).sf_interval(times, level, transform=transform)
    return Shading(times, (np.asarray(low), np.asarray(high)))


def smoothed_curve(
    sample: RightCensored,
    *,
    lower: float = 0.0,
    upper: float | None = None,
    limits: str | bool = "pointwise",
    method: str = "log-log",
    confidence_level: float = 0.95,
    kaplan_meier_limits: bool = False,
    ax: Any = None,
) -> Any:
    """The smoothed curve of `m_function`, with its limits, over Kaplan-Meier's.

    Parameters
    ----------
    sample : RightCensored
        Without entry, weights, strata or clusters.
    lower, upper : float, optional
        The ends of the lifetimes' range, as in `m_function`.
    limits : {"pointwise", "none"} or bool
        Whether to shade the smoothed curve's limits.
    method : str
        That of the smoothed curve's ``sf_interval``.
    confidence_level : float
        Between 0 and 1.
    kaplan_meier_limits : bool
        Also draw Greenwood's limits for Kaplan-Meier's curve, as thin steps. They are linear if
        `method` is, and otherwise log-log.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import survboot as sb
    >>> ax = sb.plot.smoothed_curve(sb.datasets.bartholomew(), kaplan_meier_limits=True)
    """
    smooth = m_function(sample, lower=lower, upper=upper)
    end = lower + 1.25 * (sample._data.time[-1] - lower) if upper is None else upper
    times = np.linspace(lower, end, 400)
    shading = None
    if kind_of_limits(limits, 1, has_band=False) == "pointwise":
        shading = smooth.sf_interval(times, confidence_level, method=method)
    greenwood = None
    if flag("kaplan_meier_limits", kaplan_meier_limits):
        greenwood = _greenwood_limits(sample, confidence_level, method)
    ax, (steps,) = draw_curves(ax, [Curve(sample)], [{"label": "Kaplan-Meier"}], marks="legible")
    if greenwood is not None:
        looks = {"color": steps.get_color(), "linewidth": 0.7, "drawstyle": "steps-post"}
        ax.plot(greenwood.times, greenwood.limits[0], label="Kaplan-Meier limits", **looks)
        ax.plot(greenwood.times, greenwood.limits[1], **looks)
    line = canvas.draw_curve(ax, times, np.asarray(smooth.sf(times)), label="smoothed")
    if shading is not None:
        canvas.shade(ax, times, shading, line.get_color(), step=None)
        if greenwood is not None:  # The legend must tell the two kinds of limits apart.
            ax.collections[-1].set_label("smoothed limits")
    ax.set(xlabel="time", ylabel="survival", ylim=(-0.02, 1.02))
    ax.legend()
    return canvas.finished(ax)
