"""Probability paper: the axes on which a parametric family's laws are straight lines."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from survboot._arguments import check_level, flag
from survboot._typing import Floats
from survboot.estimators.families import FAMILIES, family_name
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.estimators.parametric import ParametricFit, check_unweighted, fit_parametric
from survboot.plot import canvas
from survboot.plot.drawing import add_notes, finish_key
from survboot.plot.limits import kind_of_limits
from survboot.plot.marks import MAX_MARKS
from survboot.samples.base import Sample

EDGE = 1e-15  # how near 0 or 1 the paper goes
LOW_TICKS = 0.5, 0.1, 0.01, *(10.0**-k for k in range(3, 13)), 0.2, 0.05, 0.02, 0.3, 0.005, 0.002


def _log_quantile(family: str, shape: Floats, shares: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(np.log(FAMILIES[family].isf(1 - np.clip(shares, EDGE, 1 - EDGE), shape)))


def _share(family: str, shape: Floats, heights: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(-np.expm1(FAMILIES[family].log_sf(np.exp(heights), shape)))


def _points(sample: Sample, fit: ParametricFit | None) -> tuple[Floats, Floats]:
    """The middle of each jump of the NPMLE, which is (i - 1/2)/n without censoring or ties."""
    data = sample._data
    curve = KaplanMeier(data.table)
    after = 1 - curve.survival
    before = np.append(0, after[:-1])
    shares = (before + after) / 2
    # A jump whose events lie somewhere before its time is known only where it ends.
    left, right, _, entry = data.bounds()
    shares = np.where(np.isin(curve.time, right[left == right]), shares, after)
    if entry is not None:  # Only a fit tells of the time before anyone entered.
        if fit is None:
            return np.empty(0), np.empty(0)
        shares = 1 - (1 - shares) * fit.sf(entry.min())
    kept = np.flatnonzero((after > before + EDGE) & (shares < 1 - 1e-12) & (curve.time > 0))
    if len(kept) > MAX_MARKS:  # evenly on the paper, so that both tails keep all their points
        odds = np.log(shares[kept] / (1 - shares[kept]))
        kept = kept[np.unique(np.round(odds / np.ptp(odds) * MAX_MARKS), return_index=True)[1]]
    return curve.time[kept], shares[kept]


def _ticks(height: Callable[[Floats], Floats], low: float, high: float) -> list[float]:
    """Round shares, the roundest first, as long as they stay apart."""
    chosen: list[float] = []
    candidates = [share for small in LOW_TICKS for share in (small, 1 - small)]
    least = np.ptp(height(np.array([low, high]))) / 16
    for tick in candidates:
        gaps = abs(height(np.array(chosen)) - height(np.array(tick)))
        if low <= tick <= high and (gaps > least).all():
            chosen.append(tick)
    return sorted(chosen)


def _shared_shape(fits: Sequence[ParametricFit]) -> Floats:
    """The geometric mean of the fits' shapes, for which the paper is drawn.

    Only the gamma's paper depends on it; in the other families it just stretches the axis.
    """
    return np.asarray(np.exp(np.mean([np.log(fit.parameters.get("shape", 1)) for fit in fits])))


class _Group(NamedTuple):
    fit: ParametricFit | None
    problem: str  # why there is no fit
    points: tuple[Floats, Floats]


def _fitted_groups(samples: Sequence[Sample], family: str) -> list[_Group]:
    groups = []
    for sample in samples:
        check_unweighted(sample._data)
        try:
            fit, problem = fit_parametric(sample, family), ""
        except ValueError as error:  # The likelihood has no maximum.
            fit, problem = None, str(error)
        groups.append(_Group(fit, problem, _points(sample, fit)))
    if all(group.fit is None for group in groups):
        raise ValueError(groups[0].problem)
    return groups


def _range_of_shares(groups: Sequence[_Group]) -> tuple[float, float]:
    """The paper goes a little past the points, and always from below 10% to above the median."""
    shares = np.concatenate([group.points[1] for group in groups])
    low = shares.min(initial=1) / 1.5
    high = 1 - (1 - shares.max(initial=0)) / 1.5
    return min(low, 0.08), max(high, 0.55)


def _number_text(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:#.3g}".rstrip(".")


def _parameters_text(fit: ParametricFit, level: float) -> str:
    parts = []
    lows, highs = np.reshape(tuple(fit.parameter_interval(level)), (2, -1))
    for (name, value), low, high in zip(fit.parameters.items(), lows, highs, strict=True):
        parts.append(f"{name} {_number_text(value)} ({_number_text(low)} to {_number_text(high)})")
    return ", ".join(parts)


def _notes(
    names: Sequence[str], groups: Sequence[_Group], family: str, level: float | None
) -> list[str]:
    """Lines that say why a group has no fit, and unless `level` is None, give the parameters."""
    notes = []
    if level is not None:
        notes.append(f"{family.capitalize()} parameters, with {100 * level:g}% limits:")
    for name, (fit, problem, _) in zip(names, groups, strict=True):
        if fit is None:
            notes.append(f"{name}: no fit, since {problem}")
        elif level is not None:
            text = _parameters_text(fit, level)
            notes.append(f"{name}: {text}" if name else text)
    return notes


def probability_plot(
    data: Sample | Mapping[Any, Sample],
    family: str = "weibull",
    *,
    limits: str | bool = True,
    parameters: bool = True,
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
        Of any type that `fit_parametric` takes. Each is fitted alone. If only some have no fit,
        as with no failures, the others are drawn and a note under the axis says why.
    family : str
        As in `fit_parametric`. Gamma paper depends on the shape; with several groups it is drawn
        for their geometric mean, so their lines bend a little.
    limits : {"pointwise", "none"} or bool
        Whether to shade the fit's ``quantile_interval`` at each level.
    parameters : bool
        Write each fit's parameters, with their limits, under the axis.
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
    level, family, is_new = check_level(confidence_level), family_name(family), ax is None
    is_shaded = kind_of_limits(limits, len(samples), has_band=False) == "pointwise"
    styles = canvas.line_styles("probability_plot", keys, options)
    groups = _fitted_groups(samples, family)
    names = canvas.shown_names(keys, options.get("label")) if keys != (None,) else [""]
    notes = _notes(names, groups, family, level if flag("parameters", parameters) else None)
    fits = [group.fit for group in groups if group.fit is not None]
    shape = _shared_shape(fits)
    height, share = partial(_log_quantile, family, shape), partial(_share, family, shape)
    low, high = _range_of_shares(groups)
    bottom, top = height(np.array([low, high]))
    levels = share(np.linspace(bottom, top, 200)).clip(low, high)

    ax = canvas.axes(ax)
    ax.set_xscale("log")
    ax.set_yscale("function", functions=(height, share))
    for (fit, _, points), style, marker in zip(groups, styles, cycle(canvas.MARKERS), strict=False):
        looks = {"marker": marker, "markersize": 4, "fillstyle": "none", "markeredgewidth": 0.8}
        if fit is None:  # Its key in the legend is the marker, since it has no line.
            times, shares = points
            canvas.draw_curve(ax, times, shares, **(style | looks | {"linestyle": "none"}))
            continue
        color = canvas.draw_curve(ax, np.asarray(fit.quantile(levels)), levels, **style).get_color()
        ax.plot(*points, color=color, linestyle="none", **looks)
        if is_shaded:  # Wide limits run off the plot, so that they do not squeeze the points.
            view = ax.dataLim.frozen()
            bounds = fit.quantile_interval(levels, level)
            ax.fill_betweenx(levels, *bounds, color=color, alpha=canvas.opacity(len(fits)), lw=0)
            ax.dataLim.set(view)
    ticks = _ticks(height, low, high)
    ax.set_yticks(ticks, [f"{100 * tick:.12g}%" for tick in ticks])
    ax.set(xlabel="time", ylabel=f"share with the event ({family} scale)", ylim=(low, high))
    canvas.label_log_axis(ax)
    ax.grid(alpha=0.3)
    add_notes(ax, notes)
    finish_key(ax, is_new, "upper left")
    return canvas.finished(ax)
