"""Plots of bootstrap results and of coverage studies."""

from __future__ import annotations

from typing import Any

import numpy as np

from survboot._arguments import whole_number
from survboot._typing import Floats
from survboot._warnings import silenced
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.inference.exact import ExactResult
from survboot.inference.result import Result
from survboot.plot.canvas import MARKERS, axes, finished, literal, shade
from survboot.resampling.bootstrap import bootstrap
from survboot.samples.base import Sample, data_of
from survboot.statistics.contrasts import Difference
from survboot.statistics.curve import Quantile
from survboot.study.table import StudyResult

MOST_SPIKES = 80  # A law with more values is drawn as a histogram.
BINS = 60
TAIL = 0.002  # the share of a continuous law that is left out at each end


def _bars(result: Result, component: int) -> tuple[Floats, Floats, float]:
    """Return values or the edges of bins, their probabilities, and the share not finite."""
    if isinstance(result, ExactResult):
        law = result._law(component)
        if not law.is_discrete:
            first, last = law.quantile(TAIL, False).value, law.quantile(1 - TAIL, True).value
            edges = np.linspace(first, last, BINS + 1)
            return edges, np.diff(law.cdf(edges[1:]), prepend=TAIL).clip(0), 0.0
        values, shares = law.points().support, law.points().probabilities
    else:
        values, counts = np.unique(
            np.atleast_2d(np.asarray(result.replicates))[component], return_counts=True
        )
        shares = counts / counts.sum()
    shown = np.isfinite(values) & (shares > 1e-7)
    lost = 1 - float(shares[np.isfinite(values)].sum())
    if shown.sum() <= MOST_SPIKES:
        return values[shown], shares[shown], lost
    heights, edges = np.histogram(values[shown], BINS, weights=shares[shown])
    return edges, heights, lost


def distribution(
    result: Result,
    *,
    component: int = 0,
    confidence_level: float = 0.95,
    method: str | None = None,
    ax: Any = None,
) -> Any:
    """A bootstrap or exact law, with its estimate, its interval and the share not reached.

    Parameters
    ----------
    result : BootstrapResult or ExactResult
        From `bootstrap` or `exact_bootstrap`.
    component : int
        Which of the statistic's numbers to draw, from 0.
    confidence_level : float
        Between 0 and 1.
    method : str, optional
        That of the interval, as in the result's ``confidence_interval``.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import survboot as sb
    >>> result = sb.bootstrap(sb.datasets.aml().control, sb.RestrictedMean(40), rng=1)
    >>> sb.plot.distribution(result).get_xlabel()
    'RestrictedMean(40)'
    """
    component = whole_number("component", component, 0, len(result.labels) - 1)
    interval = result.confidence_interval(confidence_level, method=method)
    places, heights, lost = _bars(result, component)
    ax = axes(ax)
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
        xlabel=literal(result.labels[component]),
        ylabel="probability",
        ylim=(0, 1.25 * ax.get_ylim()[1]),
    )
    ax.legend(loc="upper right")
    return finished(ax)


def shift_function(
    a: Sample, b: Sample, *, confidence_level: float = 0.95, ax: Any = None, **options: Any
) -> Any:
    """The quantiles of `a` minus those of `b`, with a simultaneous band, as far as both reach.

    A flat line means that one sample is the other shifted. An open side runs off the plot.

    Parameters
    ----------
    a, b : sample
        The samples to compare.
    confidence_level : float
        Between 0 and 1.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.
    **options
        For `bootstrap`, such as ``B`` and ``rng``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import survboot as sb
    >>> ax = sb.plot.shift_function(*sb.datasets.aml(), rng=1)
    """
    reach = 1 - max(KaplanMeier(data_of("each sample", s).table).survival[-1] for s in (a, b))
    if reach <= 0:
        raise ValueError("a sample has no event, so the curves have no quantile in common")
    levels = np.linspace(0.1, 0.9, 41) * reach
    with silenced():  # unreached replicates show as an open band
        result = bootstrap((a, b), Difference(Quantile(levels)), **options)
        band = np.array(result.confidence_band(confidence_level))
    ax, seen = axes(ax), np.concatenate([band[np.isfinite(band)], result.estimate, [0]])
    margin = 0.1 * (np.ptp(seen) or 1)
    view = seen.min() - margin, seen.max() + margin
    (line,) = ax.step(levels, result.estimate, where="mid")
    shade(ax, levels, band.clip(*view), line.get_color(), "mid")
    ax.axhline(0, color="black", linewidth=0.7)
    ax.set(xlabel="quantile level", ylabel="first minus second", ylim=view)
    return finished(ax)


def coverage(result: StudyResult, *, ax: Any = None) -> Any:
    """Each method's coverage, with two standard errors, beside the nominal level.

    Parameters
    ----------
    result : StudyResult
        From `study.run`.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import survboot as sb
    >>> from scipy import stats
    >>> scenario = sb.study.Scenario(stats.expon(), 20)
    >>> methods = {"Efron": sb.study.Bootstrap(B=99)}
    >>> ax = sb.plot.coverage(sb.study.run(scenario, sb.Mean(), methods, N=50, rng=1))
    """
    rows, ax = result.rows, axes(ax)
    methods = list(dict.fromkeys(row["method"] for row in rows))
    labels = list(dict.fromkeys(row["statistic"] for row in rows))
    for index, method in enumerate(methods):
        own = [row for row in rows if row["method"] == method]
        offset = 0.5 * ((index + 0.5) / len(methods) - 0.5)
        ax.errorbar(
            [labels.index(row["statistic"]) + offset for row in own],
            [row["coverage"] for row in own],
            [2 * row["coverage_se"] for row in own],
            fmt=MARKERS[index % len(MARKERS)],
            label=literal(method),
        )
    for level in {row["level"] for row in rows}:
        ax.axhline(level, color="black", linewidth=0.7)
    ax.set_xticks(
        range(len(labels)), list(map(literal, labels)), rotation=0 if len(labels) < 4 else 45
    )
    ax.set(ylabel="coverage", xlim=(-0.5, len(labels) - 0.5))
    ax.legend()
    return finished(ax)
