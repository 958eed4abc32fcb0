"""Plots, with Matplotlib (the 'plot' extra). Each draws on `ax`, or a new one, and returns it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from survboot._arguments import check_level, choice, whole_number
from survboot._extras import optional
from survboot._tables import printable
from survboot._typing import Floats
from survboot._warnings import silenced
from survboot.current_status import cdf_interval
from survboot.estimators.kaplan_meier import KaplanMeier, kaplan_meier
from survboot.estimators.smle import smle
from survboot.estimators.smoothed import m_function
from survboot.inference.exact import ExactResult
from survboot.inference.result import Result
from survboot.resampling.bootstrap import bootstrap
from survboot.samples.base import Sample, data_of
from survboot.samples.current_status import CurrentStatus
from survboot.samples.right_censored import RightCensored
from survboot.statistics.contrasts import Difference
from survboot.statistics.curve import Quantile, Survival
from survboot.study.table import StudyResult

__all__ = [
    "coverage",
    "current_status",
    "distribution",
    "shift_function",
    "smoothed_curve",
    "survival_curve",
]

_MAX_POINTS = 200  # at which costly limits are found


def _axes(ax: Any) -> Any:
    return (
        optional("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        if ax is None
        else ax
    )


def _literal(text: object) -> str:
    """Matplotlib would typeset text between dollars, and hide a label that starts with _."""
    escaped = printable(str(text)).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def _groups(data: Sample | Mapping[Any, Sample]) -> Iterator[tuple[str | None, Sample]]:
    if isinstance(data, Mapping):
        return (
            (_literal(name), data_of("each item of data", sample).as_sample())
            for name, sample in data.items()
        )
    return iter([(None, data_of("data", data).as_sample())])


def _thinned(times: Floats) -> Floats:
    return times[
        np.unique(np.linspace(0, len(times) - 1, min(len(times), _MAX_POINTS)).astype(np.intp))
    ]


def _draw_curve(ax: Any, sample: Sample, label: str | None) -> Any:
    km = KaplanMeier(sample._data.table)
    (line,) = ax.step(np.append(0, km.time), np.append(1, km.survival), where="post", label=label)
    if isinstance(sample, RightCensored):
        marked = km.censored > 0
        ax.plot(km.time[marked], km.survival[marked], "|", color=line.get_color(), markersize=7)
    ax.set(xlabel="time", ylabel="survival", ylim=(-0.02, 1.02))
    return line.get_color()


def _shade(ax: Any, x: Floats, limits: Any, color: Any, step: str | None = "post") -> None:
    ax.fill_between(x, *limits, step=step, color=color, alpha=0.18, linewidth=0)


def _draw_at_risk(ax: Any, curves: Sequence[tuple[RightCensored, Any]]) -> None:
    low, high = ax.get_xlim()
    ticks = [tick for tick in ax.get_xticks() if max(low, 0) <= tick <= high]
    place = {
        "xycoords": ("data", "axes fraction"),
        "textcoords": "offset points",
        "va": "top",
        "fontsize": "small",
    }
    ax.annotate("at risk", (low, 0), (-8, -36), ha="right", **place)
    for row, (sample, color) in enumerate(curves):
        rows = sample._data
        for tick in ticks:
            present = (rows.time >= tick) & (True if rows.entry is None else rows.entry <= tick)
            ax.annotate(
                f"{rows.counts[present].sum()}",
                (tick, 0),
                (0, -36 - 12 * row),
                ha="center",
                color=color,
                **place,
            )


def survival_curve(
    data: Sample | Mapping[Any, Sample],
    *,
    limits: str = "pointwise",
    confidence_level: float = 0.95,
    at_risk: bool = True,
    ax: Any = None,
    **options: Any,
) -> Any:
    """The estimated curve of a sample, or of each in a dict, with censoring marks.

    Parameters
    ----------
    limits : {"pointwise", "band", "none"}
        For right-censored samples: log-log limits, or a simultaneous bootstrap band between the
        first and the last event. `options`, such as ``B`` and ``rng``, go to `bootstrap`.
    at_risk : bool
        Write the numbers at risk under the axis.
    """
    choice("limits", limits, ("pointwise", "band", "none"))
    level, groups, ax, drawn = check_level(confidence_level), list(_groups(data)), _axes(ax), []
    for label, sample in groups:
        color = _draw_curve(ax, sample, label)
        if not isinstance(sample, RightCensored):
            continue
        km = kaplan_meier(sample)
        drawn.append((sample, color))
        times = km.time[(km.survival > 0) & (km.survival < 1)]
        if limits == "pointwise":
            _shade(ax, km.time, km.sf_interval(km.time, level), color)
        elif limits == "band" and len(times):
            times = _thinned(times)
            with silenced():
                band = bootstrap(sample, Survival(times), **options).confidence_band(level)
            _shade(ax, times, band, color)
            if band.notes:
                ax.set_title("the band is unreliable at its ends", loc="right", fontsize="small")
    if isinstance(data, Mapping):
        ax.legend()
    if at_risk and drawn:
        _draw_at_risk(ax, drawn)
    return ax


def smoothed_curve(
    sample: RightCensored,
    *,
    upper: float | None = None,
    method: str = "log-log",
    confidence_level: float = 0.95,
    ax: Any = None,
) -> Any:
    """The smoothed curve of `m_function`, with its `sf_interval`, over Kaplan-Meier's."""
    smooth = m_function(sample, upper=upper)
    times = np.linspace(0, upper or 1.25 * sample._data.time[-1], 400)
    limits, ax = smooth.sf_interval(times, confidence_level, method=method), _axes(ax)
    _draw_curve(ax, sample, "Kaplan-Meier")
    (line,) = ax.plot(times, smooth.sf(times), label="smoothed")
    _shade(ax, times, limits, line.get_color(), step=None)
    ax.legend()
    return ax


def _bars(result: Result, component: int) -> tuple[Floats, Floats, float]:
    """Values or the edges of bins, their probabilities, and the share that is not finite."""
    if isinstance(result, ExactResult):
        law = result._law(component)
        if not law.is_discrete:
            edges = np.linspace(
                law.quantile(0.002, False).value, law.quantile(0.998, True).value, 61
            )
            return edges, np.diff(law.cdf(edges[1:]), prepend=0.002).clip(0), 0.0
        values, shares = law.points().support, law.points().probabilities
    else:
        values, counts = np.unique(
            np.atleast_2d(np.asarray(result.replicates))[component], return_counts=True
        )
        shares = counts / counts.sum()
    shown = np.isfinite(values) & (shares > 1e-7)
    lost = 1 - float(shares[np.isfinite(values)].sum())
    if shown.sum() <= 80:
        return values[shown], shares[shown], lost
    heights, edges = np.histogram(values[shown], 60, weights=shares[shown])
    return edges, heights, lost


def distribution(
    result: Result,
    *,
    component: int = 0,
    confidence_level: float = 0.95,
    method: str | None = None,
    ax: Any = None,
) -> Any:
    """A bootstrap or exact law, with its estimate, its interval and the share not reached."""
    component = whole_number("component", component, 0, len(result.labels) - 1)
    interval = result.confidence_interval(confidence_level, method=method)
    places, heights, lost = _bars(result, component)
    ax = _axes(ax)
    if len(places) == len(heights):
        ax.vlines(places, 0, heights, linewidth=3)
    else:
        ax.stairs(heights, places, fill=True)
    low, high, estimate = (np.ravel(value)[component] for value in (*interval, result.estimate))
    for value in low, high, estimate:
        if np.isfinite(value):
            ax.axvline(
                value,
                color="black",
                linewidth=1,
                linestyle="-" if value == estimate else "--",
                zorder=0,
            )
    span = ax.get_xlim()
    label = f"{100 * interval.confidence_level:g}% interval: {low:.4g} to {high:.4g}"
    ax.axvspan(
        *np.clip([low, high], *span), color="gray", alpha=0.15, linewidth=0, zorder=0, label=label
    )
    if lost > 1e-9:
        ax.bar(
            span[1],
            lost,
            0.04 * (span[1] - span[0]),
            align="edge",
            color="C3",
            label=f"not reached: {lost:.1%}",
        )
    ax.set(
        xlabel=_literal(result.labels[component]),
        ylabel="probability",
        ylim=(0, 1.25 * ax.get_ylim()[1]),
    )
    ax.legend(loc="upper right")
    return ax


def shift_function(
    a: Sample, b: Sample, *, confidence_level: float = 0.95, ax: Any = None, **options: Any
) -> Any:
    """The quantiles of `a` minus those of `b`, with a simultaneous band, as far as both reach.

    `options`, such as ``B`` and ``rng``, go to `bootstrap`. An open side runs off the plot.
    """
    reach = 1 - max(KaplanMeier(data_of("each sample", s).table).survival[-1] for s in (a, b))
    if reach <= 0:
        raise ValueError("a sample has no event, so the curves have no quantile in common")
    levels = np.linspace(0.1, 0.9, 41) * reach
    with silenced():  # unreached replicates show as an open band
        result = bootstrap((a, b), Difference(Quantile(levels)), **options)
        band = np.array(result.confidence_band(confidence_level))
    ax, seen = _axes(ax), np.concatenate([band[np.isfinite(band)], result.estimate, [0]])
    margin = 0.1 * (np.ptp(seen) or 1)
    view = seen.min() - margin, seen.max() + margin
    (line,) = ax.step(levels, result.estimate, where="mid")
    _shade(ax, levels, band.clip(*view), line.get_color(), "mid")
    ax.axhline(0, color="black", linewidth=0.7)
    ax.set(xlabel="quantile level", ylabel="first minus second", ylim=view)
    return ax


def current_status(
    data: CurrentStatus | Mapping[Any, CurrentStatus],
    *,
    confidence_level: float = 0.95,
    ax: Any = None,
) -> Any:
    """The NPMLE of the CDF with likelihood-ratio limits, and the SMLE as a dashed line."""
    groups, ax = list(_groups(data)), _axes(ax)
    for label, sample in groups:
        if not isinstance(sample, CurrentStatus):
            raise TypeError(f"data must be CurrentStatus samples; got {type(sample).__name__}")
        km, times = KaplanMeier(sample._data.table), _thinned(sample._data.times)
        (line,) = ax.step(
            np.append(0, km.time),
            np.append(0, 1 - km.survival),
            where="post",
            label=label or "NPMLE",
        )
        _shade(ax, times, cdf_interval(sample, times, confidence_level), line.get_color())
        if len(times) > 1:
            grid = np.linspace(0, times[-1], 300)
            ax.plot(
                grid,
                smle(sample).cdf(grid),
                "--",
                color=line.get_color(),
                label=None if label else "SMLE",
            )
    ax.set(xlabel="time", ylabel="share with the event", ylim=(-0.02, 1.02))
    ax.legend(loc="lower right")
    return ax


def coverage(result: StudyResult, *, ax: Any = None) -> Any:
    """Each method's coverage, with two standard errors, beside the nominal level."""
    rows, ax = result.rows, _axes(ax)
    methods, labels = (
        list(dict.fromkeys(row[key] for row in rows)) for key in ("method", "statistic")
    )
    for index, method in enumerate(methods):
        own = [row for row in rows if row["method"] == method]
        offset = 0.5 * ((index + 0.5) / len(methods) - 0.5)
        ax.errorbar(
            [labels.index(row["statistic"]) + offset for row in own],
            [row["coverage"] for row in own],
            [2 * row["coverage_se"] for row in own],
            fmt="o",
            label=_literal(method),
        )
    for level in {row["level"] for row in rows}:
        ax.axhline(level, color="black", linewidth=0.7)
    ax.set_xticks(
        range(len(labels)), list(map(_literal, labels)), rotation=0 if len(labels) < 4 else 45
    )
    ax.set(ylabel="coverage", xlim=(-0.5, len(labels) - 0.5))
    ax.legend()
    return ax
