"""Probability paper: the axes on which a parametric family's laws are straight lines."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from survboot._arguments import check_level, flag
from survboot._typing import Floats
from survboot.estimators.families import FAMILIES
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.estimators.parametric import ParametricFit, fit_parametric
from survboot.plot import canvas
from survboot.plot.drawing import finish_key
from survboot.plot.estimates import MAX_MARKS
from survboot.samples.base import Sample

EDGE = 1e-15  # how near 0 or 1 the paper goes
MARKERS = "os^Dv<>"
LOW_TICKS = 0.5, 0.1, 0.01, *(10.0**-k for k in range(3, 13)), 0.2, 0.05, 0.02, 0.3, 0.005, 0.002


def _log_quantile(family: str, shape: Floats, shares: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(np.log(FAMILIES[family].isf(1 - np.clip(shares, EDGE, 1 - EDGE), shape)))


def _share(family: str, shape: Floats, heights: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(-np.expm1(FAMILIES[family].log_sf(np.exp(heights), shape)))


def _points(sample: Sample, fit: ParametricFit) -> tuple[Floats, Floats]:
    """The middle of each jump of the NPMLE, which is (i - 1/2)/n without censoring or ties."""
    data = sample._data
    curve = KaplanMeier(data.table)
    after = 1 - curve.survival
    before = np.append(0, after[:-1])
    shares = (before + after) / 2
    # A jump whose events lie somewhere before its time is known only where it ends.
    left, right, _, entry = data.bounds()
    shares = np.where(np.isin(curve.time, right[left == right]), shares, after)
    if entry is not None:  # the data say nothing of the time before anyone entered
        shares = 1 - (1 - shares) * fit.sf(entry.min())
    kept = np.flatnonzero((after > before + EDGE) & (shares < 1 - 1e-12) & (curve.time > 0))
    if len(kept) > MAX_MARKS:  # evenly on the paper, so that both tails keep all their points
        odds = np.log(shares[kept] / (1 - shares[kept]))
        kept = kept[np.unique(np.round(odds / np.ptp(odds) * MAX_MARKS), return_index=True)[1]]
    return curve.time[kept], shares[kept]


def _ticks(height: Callable[[Floats], Floats], low: float, high: float) -> list[float]:
    """Round shares, the roundest first, as long as they stay apart."""
    chosen: list[float] = []
    least = np.ptp(height(np.array([low, high]))) / 16
    for tick in (share for small in LOW_TICKS for share in (small, 1 - small)):
        gaps = abs(height(np.array(chosen)) - height(np.array(tick)))
        if low <= tick <= high and (gaps > least).all():
            chosen.append(tick)
    return sorted(chosen)


def _shared_shape(fits: Sequence[ParametricFit]) -> Floats:
    """Only the gamma's paper depends on it; in the other families it just stretches the axis."""
    return np.asarray(np.exp(np.mean([np.log(fit.parameters.get("shape", 1)) for fit in fits])))


def probability_plot(
    data: Sample | Mapping[Any, Sample],
    family: str = "weibull",
    *,
    limits: bool = True,
    confidence_level: float = 0.95,
    ax: Any = None,
    **options: Any,
) -> Any:
    """A parametric fit as a straight line, with the nonparametric estimate as points around it.

    Time is on a log scale, and the share with the event on that of the family's log quantiles, so
    points that curve away from the line speak against the family. A point is the middle of a jump
    of the Kaplan-Meier curve or other NPMLE, or its top if the events there were not seen exactly.
    With delayed entry the points start from the fit's own value at the first entry.

    Parameters
    ----------
    data : sample or dict of samples
        Of any type that `fit_parametric` takes. Each is fitted alone.
    family : str
        As in `fit_parametric`. Gamma paper depends on the shape; with several groups it is drawn
        for their geometric mean, so their lines bend a little.
    limits : bool
        Shade the fit's ``quantile_interval`` at each level.
    confidence_level : float
        Between 0 and 1.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.
    **options
        Properties of the lines, as in `survival_curve`.

    Returns
    -------
    matplotlib.axes.Axes
        Its data are times and probabilities, so ``ax.axhline(0.1)`` marks the B10 life.

    Examples
    --------
    >>> import survboot as sb
    >>> ax = sb.plot.probability_plot(sb.datasets.bartholomew(), "weibull")
    >>> ax.get_ylabel()
    'share with the event (weibull scale)'
    """
    keys, samples = zip(*canvas.groups_of(data), strict=True)
    level, limits, is_new = check_level(confidence_level), flag("limits", limits), ax is None
    styles = canvas.line_styles("probability_plot", keys, options)
    fits = [fit_parametric(sample, family) for sample in samples]
    points, paper = list(map(_points, samples, fits)), (fits[0].family, _shared_shape(fits))
    height, share = partial(_log_quantile, *paper), partial(_share, *paper)

    seen = np.concatenate([shares for _, shares in points])
    low, high = min(seen.min(initial=1) / 1.5, 0.08), max(1 - (1 - seen.max(initial=0)) / 1.5, 0.55)
    bottom, top = height(np.array([low, high]))
    levels = share(np.linspace(bottom, top, 200)).clip(low, high)
    ax = canvas.axes(ax)
    ax.set_xscale("log")
    ax.set_yscale("function", functions=(height, share))
    for index, (fit, style, (times, shares)) in enumerate(zip(fits, styles, points, strict=True)):
        color = canvas.draw_curve(ax, np.asarray(fit.quantile(levels)), levels, **style).get_color()
        marker = MARKERS[index % len(MARKERS)]
        ax.plot(times, shares, marker, color=color, markersize=4, fillstyle="none", mew=0.8)
        if limits:  # wide ones run off the plot, and do not squeeze the points
            view = ax.dataLim.frozen()
            bounds = fit.quantile_interval(levels, level)
            ax.fill_betweenx(levels, *bounds, color=color, alpha=canvas.opacity(len(fits)), lw=0)
            ax.dataLim.set(view)
    ticks = _ticks(height, low, high)
    ax.set_yticks(ticks, [f"{100 * tick:.12g}%" for tick in ticks])
    ax.set(xlabel="time", ylabel=f"share with the event ({paper[0]} scale)", ylim=(low, high))
    canvas.label_log_axis(ax)
    ax.grid(alpha=0.3)
    finish_key(ax, is_new, "upper left")
    return canvas.finished(ax)
