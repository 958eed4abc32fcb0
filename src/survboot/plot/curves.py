"""Estimated curves with their limits."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from survboot._arguments import check_level, choice, flag
from survboot._typing import Floats
from survboot._warnings import SurvbootWarning, silenced, warn
from survboot.estimators.aalen_johansen import AalenJohansen
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.estimators.risk_sets import RiskSets
from survboot.estimators.smle import smle
from survboot.estimators.smoothed import m_function
from survboot.intervals.analysis import Analysis
from survboot.intervals.settings import checked_settings
from survboot.plot import canvas
from survboot.plot.fonts import apply_fonts
from survboot.plot.risk_table import RiskTable
from survboot.resampling.bootstrap import bootstrap
from survboot.samples.base import Sample, require
from survboot.samples.competing_risks import CompetingRisks
from survboot.samples.current_status import CurrentStatus
from survboot.samples.left_censored import LeftCensored
from survboot.samples.right_censored import Followed, RightCensored
from survboot.statistics.curve import Survival
from survboot.statistics.incidence import Incidence

MAX_STEPS = 400  # at which limits are found
MAX_MARKS = 5000  # more cannot be told apart
SIMULATION = "B", "rng"
BAND_OPTIONS = (
    "scheme",
    "workers",
    "undefined",
    "studentize",
    "inner_B",
    "executor",
    "progress",
    "on_error",
)


def _thinned(times: Floats, most: int) -> Floats:
    """Half of them by rank and half by time, so that neither a crowd nor a sparse tail is lost."""
    if len(times) <= most:
        return times
    by_rank = np.linspace(0, len(times) - 1, most // 2).astype(np.intp)
    by_time = times.searchsorted(np.linspace(times[0], times[-1], most // 2))
    return times[np.union1d(by_rank, by_time.clip(max=len(times) - 1))]


def _steps(sample: Sample) -> Floats:
    """The times at which a curve or its limits can change, from the start of observation."""
    left, right, _, entry = sample._data.bounds()
    times = np.concatenate([left, right, [0.0] if entry is None else entry])
    return np.unique(times[np.isfinite(times)])


class _Shading(NamedTuple):
    times: Floats
    limits: tuple[Floats, Floats]
    is_unreliable: bool = False


class _Curve(NamedTuple):
    """S of a sample, or the incidence of a cause."""

    sample: Sample
    cause: Any = None
    is_flipped: bool = False  # whether 1 - S is drawn

    def _statistic(self, times: Floats) -> Survival | Incidence:
        return Survival(times) if self.cause is None else Incidence(times, self.cause)

    def _oriented(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        return (1 - high, 1 - low) if self.is_flipped else (low, high)

    def values(self, times: Floats) -> Floats:
        table = self.sample._data.table
        if self.cause is None:
            values: Floats = np.asarray(KaplanMeier(table).sf(times))
        else:
            values = np.asarray(AalenJohansen(table).cif(times, self.cause))
        return 1 - values if self.is_flipped else values

    def line(self) -> tuple[Floats, Floats]:
        steps = _steps(self.sample)
        times = np.union1d(self.sample._data.table.time, steps[-1:])
        first = float(self.is_flipped == (self.cause is not None))
        return np.append(steps[0], times), np.append(first, self.values(times))

    def _grid(self, most: int) -> tuple[Floats, Floats]:
        """The start of each step, and a time inside: at the start, those censored still count."""
        steps = _steps(self.sample)
        starts = _thinned(steps, most)
        following = steps[(steps.searchsorted(starts) + 1).clip(max=len(steps) - 1)]
        return starts, starts + (following - starts) / 2

    def pointwise(self, level: float, **options: Any) -> _Shading:
        starts, inside = self._grid(MAX_STEPS)
        analysis = Analysis(
            [self.sample._data], checked_settings(confidence_level=level, **options)
        )
        _, low, high = analysis.pointwise(inside, self.cause)
        return _Shading(starts, self._oriented(low, high))

    def band(self, level: float, **options: Any) -> _Shading | None:
        """Where the curve is at neither 0 nor 1, since resamples do not vary there."""
        starts, inside = self._grid(MAX_STEPS // 2)
        values = self.values(inside)
        if not (kept := (values > 0) & (values < 1)).any():
            return None
        result = bootstrap(self.sample, self._statistic(inside[kept]), **options)
        band = result.confidence_band(level)
        # The last step is repeated at its end, so that it has a width.
        ends = np.append(starts[kept], starts[min(np.flatnonzero(kept)[-1] + 1, len(starts) - 1)])
        low, high = (np.append(side, side[-1]) for side in np.array(band))
        return _Shading(ends, self._oriented(low, high), bool(band.notes))

    def censorings(self) -> tuple[Floats, Floats] | None:
        if not isinstance(self.sample, Followed):
            return None
        table = self.sample._data
        times = _thinned(np.unique(table.time[~table.event & (table.mass > 0)]), MAX_MARKS)
        return times, self.values(times) if len(times) else times


class _Limits:
    """The caller's choice of limits; it takes its own keywords out of `options`."""

    def __init__(self, kind: str, level: float, method: str, options: dict[str, Any]) -> None:
        self._kind = choice("limits", kind, ("pointwise", "band", "none"))
        self._level = check_level(level)
        self._options = {name: options.pop(name) for name in SIMULATION if name in options}
        checked_settings(method=method, **self._options)
        others = {name: options.pop(name) for name in BAND_OPTIONS if name in options}
        if kind == "band":
            self._options |= others
            others = {} if method == "recommended" else {"method": method}
        else:
            self._options["method"] = method
        if others:
            warn(f"{', '.join(others)} has no effect with limits={kind!r}", SurvbootWarning)

    def find(self, curve: _Curve) -> _Shading | None:
        if self._kind == "band" and not isinstance(curve.sample, Followed | LeftCensored):
            kind = type(curve.sample).__name__
            warn(f"{kind} samples have no valid band; use limits='pointwise'", SurvbootWarning)
        elif self._kind != "none":
            with silenced():  # an open limit is drawn as such
                find = curve.band if self._kind == "band" else curve.pointwise
                return find(self._level, **self._options)
        return None


def _draw(
    ax: Any,
    curves: Sequence[_Curve],
    styles: Sequence[dict[str, Any]],
    limits: _Limits | None = None,
    marks: bool = True,
) -> tuple[Any, list[Any]]:
    """The axes and each curve's line. All that can fail comes before a figure is opened."""
    shadings = [limits.find(curve) if limits else None for curve in curves]
    with silenced():  # of subjects without weight, past the others' follow-up
        points = [(curve.line(), curve.censorings() if marks else None) for curve in curves]
    ax, lines = canvas.axes(ax), []
    for (steps, censorings), style, shading in zip(points, styles, shadings, strict=True):
        lines.append(line := canvas.draw_curve(ax, *steps, **{"drawstyle": "steps-post", **style}))
        if censorings is not None:
            looks = {"color": line.get_color(), "alpha": line.get_alpha()}
            ax.plot(*censorings, "|", markersize=6, markeredgewidth=0.8, **looks)
        if shading is not None:
            canvas.shade(ax, shading.times, shading.limits, line.get_color(), among=len(curves))
            if shading.is_unreliable:
                ax.set_title("the band is unreliable at its ends", loc="right", size="small")
    return ax, lines


def _draw_medians(ax: Any, samples: Sequence[Sample], lines: Sequence[Any]) -> None:
    medians = np.array([KaplanMeier(sample._data.table).quantile(0.5) for sample in samples])
    reached, looks = np.isfinite(medians), {"linewidths": 0.7, "linestyles": "dashed", "zorder": 1}
    if reached.any():
        colors = [line.get_color() for line, kept in zip(lines, reached, strict=True) if kept]
        start = min(line.get_xdata()[0] for line in lines)
        ax.hlines(0.5, start, medians[reached].max(), colors="gray", **looks)
        ax.vlines(medians[reached], 0, 0.5, colors=colors, **looks)


def _name_of(line: Any) -> str:
    return "" if line.get_label().startswith("_") else str(line.get_label())


def _add_at_risk(ax: Any, name: str, line: Any, sample: Sample) -> None:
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
        is_crowded = sum(len(line.get_xdata()) for line in ax.lines) > 20_000  # "best" is slow
        ax.legend(loc="upper right" if is_crowded and loc == "best" else loc, handlelength=2.6)
    apply_fonts(ax)  # before any text is measured
    if is_new:
        canvas.fit_figure(ax)
    if isinstance(locator := ax.get_axes_locator(), RiskTable):
        locator(ax, None)


def survival_curve(
    data: Sample | Mapping[Any, Sample],
    *,
    limits: str = "pointwise",
    confidence_level: float = 0.95,
    method: str = "recommended",
    at_risk: bool = True,
    cdf: bool = False,
    median: bool = False,
    censor_marks: bool = True,
    ax: Any = None,
    **options: Any,
) -> Any:
    """The estimated curve of a sample, or of each in a dict, with limits and numbers at risk.

    Parameters
    ----------
    data : sample or dict of samples
        Of any type. For competing risks the curve is that of an event of any cause.
    limits : {"pointwise", "band", "none"}
        The limits that `summarize` gives at each time, or a simultaneous bootstrap band from the
        first event on. Interval-censored and current-status samples have no band.
    confidence_level : float
        Between 0 and 1.
    method : {"recommended", "classical", "efron"}
        That of the pointwise limits, as in `summarize`.
    at_risk : bool
        Write the numbers at risk under the ticks, for samples whose subjects are followed. They
        follow later changes to the axis, and later calls on the same axes add rows.
    cdf : bool
        Draw 1 - S, the share who have had the event.
    median : bool
        Draw lines from a half across to each curve that reaches it, and down to its median.
    censor_marks : bool
        Mark the times of censorings on the curve.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.
    **options
        Properties of a Matplotlib line, such as ``color``, ``linestyle``, ``linewidth`` and
        ``label``: one value for all groups, a list in their order, or a dict by group. Also ``B``
        and ``rng``, and for a band the other options of `bootstrap`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    See Also
    --------
    cumulative_incidence : For one cause among several.

    Examples
    --------
    >>> import survboot as sb
    >>> ax = sb.plot.survival_curve(sb.datasets.aml(), median=True, color=["black", "gray"])
    >>> _ = ax.set_xticks([0, 26, 52, 78, 104, 130, 156])
    """
    keys, samples = zip(*canvas.groups_of(data), strict=True)
    chosen = _Limits(limits, confidence_level, method, options)
    styles, is_new = canvas.line_styles("survival_curve", keys, options), ax is None
    at_risk, median = flag("at_risk", at_risk), flag("median", median)
    curves = [_Curve(sample, None, flag("cdf", cdf)) for sample in samples]
    ax, lines = _draw(ax, curves, styles, chosen, flag("censor_marks", censor_marks))
    if median:
        _draw_medians(ax, samples, lines)
    across, up = "time", "share with the event" if cdf else "survival"
    if all(isinstance(sample, LeftCensored) for sample in samples):
        across, up = "value", "share at or below" if cdf else "share above"
    elif all(isinstance(sample, CompetingRisks) for sample in samples):
        up = "share with any event" if cdf else "share without any event"
    ax.set(xlabel=ax.get_xlabel() or across, ylabel=ax.get_ylabel() or up, ylim=(-0.02, 1.02))
    for sample, line in zip(samples, lines, strict=True) if at_risk else ():
        _add_at_risk(ax, _name_of(line), line, sample)
    finish_key(ax, is_new)
    return canvas.finished(ax)


def cumulative_incidence(
    data: CompetingRisks | Mapping[Any, CompetingRisks],
    cause: Any = None,
    *,
    limits: str = "pointwise",
    confidence_level: float = 0.95,
    method: str = "recommended",
    at_risk: bool = True,
    censor_marks: bool = False,
    ax: Any = None,
    **options: Any,
) -> Any:
    """The Aalen-Johansen curve of a cause, or of every cause, with limits and numbers at risk.

    Parameters
    ----------
    data : CompetingRisks or dict of them
        One sample, or one for each group.
    cause : int or label, optional
        By default each cause has a curve. With several groups and causes, a group then has one
        colour, and a cause one kind of line.
    limits : {"pointwise", "band", "none"}
        The limits that `summarize` gives at each time, or a simultaneous bootstrap band.
    confidence_level : float
        Between 0 and 1.
    method : {"recommended", "classical", "efron"}
        That of the pointwise limits, as in `summarize`.
    at_risk : bool
        Write under the ticks how many are still free of every cause.
    censor_marks : bool
        Mark the times of censorings on the curves.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.
    **options
        As in `survival_curve`. A list or dict goes by group, or for a lone sample by cause.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.CompetingRisks([2, 3, 5, 7, 8, 9], [1, 2, 1, 0, 2, 0])
    >>> ax = sb.plot.cumulative_incidence(sample)
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['cause 1', 'cause 2']
    """
    keys, samples = zip(*canvas.groups_of(data), strict=True)
    for sample in samples:
        require("data", sample, CompetingRisks)
    chosen, is_new = _Limits(limits, confidence_level, method, options), ax is None
    causes = [cause] if cause is not None else [c for sample in samples for c in sample.causes]
    if not (causes := list(dict.fromkeys(causes))):
        raise ValueError("no event has a cause yet; name the causes with causes= in CompetingRisks")
    names = [c if isinstance(c, str) else f"cause {c}" for c in causes]
    curves = [_Curve(sample, each) for sample in samples for each in causes]
    by_cause = len(causes) > 1
    if keys == (None,) and by_cause:
        styles = canvas.line_styles("cumulative_incidence", causes, {"label": names, **options})
        groups, is_crossed = [""], False
    else:
        styles = canvas.line_styles("cumulative_incidence", keys, options)
        groups, is_crossed = [style.get("label", "") for style in styles], by_cause
    if is_crossed:
        styles = [
            {"color": f"C{row}", "linestyle": dashes, **style, "label": "_"}
            for row, style in enumerate(styles)
            for dashes, _ in zip(cycle(canvas.DASHES), causes, strict=False)
        ]
    at_risk = flag("at_risk", at_risk)
    ax, lines = _draw(ax, curves, styles, chosen, flag("censor_marks", censor_marks))
    up = "cumulative incidence" + ("" if by_cause else f" of {canvas.literal(names[0], 40)}")
    ax.set(xlabel=ax.get_xlabel() or "time", ylabel=ax.get_ylabel() or up)
    top = min(1.02, 1.05 * max(ax.dataLim.y1, 1e-9))
    ax.set_ylim(-0.02 * top, top)
    for name, sample, line in zip(groups, samples, lines[:: len(causes)], strict=True):
        if at_risk:
            _add_at_risk(ax, name, line if name or not by_cause else None, sample)
        elif is_crossed:
            RiskTable.of(ax).add(name, line, None)
    finish_key(ax, is_new, "upper left")
    if is_crossed:  # the table names the colours
        handles = [
            canvas.matplotlib("lines").Line2D([], [], color="black", linestyle=style["linestyle"])
            for style in styles[: len(causes)]
        ]
        labels = [canvas.literal(name, canvas.LABEL_WIDTH) for name in names]
        ax.legend(handles, labels, loc="upper left", handlelength=2.6)
    return canvas.finished(ax)


def _greenwood_limits(sample: RightCensored, level: float, method: str) -> _Shading:
    """Kaplan-Meier's limits on the scale of the smoothed ones; percentiles have no scale."""
    times, _ = _Curve(sample).line()
    transform = "linear" if method == "linear" else "log-log"
    low, high = KaplanMeier(sample._data.table).sf_interval(times, level, transform=transform)
    return _Shading(times, (np.asarray(low), np.asarray(high)))


def smoothed_curve(
    sample: RightCensored,
    *,
    lower: float = 0.0,
    upper: float | None = None,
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
    times = np.linspace(lower, upper or lower + 1.25 * (sample._data.time[-1] - lower), 400)
    limits = smooth.sf_interval(times, confidence_level, method=method)
    greenwood = None
    if flag("kaplan_meier_limits", kaplan_meier_limits):
        greenwood = _greenwood_limits(sample, confidence_level, method)
    ax, (steps,) = _draw(ax, [_Curve(sample)], [{"label": "Kaplan-Meier"}])
    if greenwood is not None:
        looks = {"color": steps.get_color(), "linewidth": 0.7, "drawstyle": "steps-post"}
        ax.plot(greenwood.times, greenwood.limits[0], label="Kaplan-Meier limits", **looks)
        ax.plot(greenwood.times, greenwood.limits[1], **looks)
    line = canvas.draw_curve(ax, times, np.asarray(smooth.sf(times)), label="smoothed")
    canvas.shade(ax, times, limits, line.get_color(), step=None)
    if greenwood is not None:  # with two kinds of limits, the legend must tell them apart
        ax.collections[-1].set_label("smoothed limits")
    ax.set(xlabel="time", ylabel="survival", ylim=(-0.02, 1.02))
    ax.legend()
    return canvas.finished(ax)


def current_status(
    data: CurrentStatus | Mapping[Any, CurrentStatus],
    *,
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
    confidence_level : float
        Between 0 and 1.
    method : {"recommended", "classical", "efron"}
        That of the limits, as in `summarize`.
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
    chosen, is_new = _Limits("pointwise", confidence_level, method, options), ax is None
    styles = [{"label": "NPMLE", **s} for s in canvas.line_styles("current_status", keys, options)]
    ax, lines = _draw(ax, [_Curve(sample, None, True) for sample in samples], styles, chosen)
    for key, sample, line in zip(keys, samples, lines, strict=True):
        if len(times := sample._data.times) > 1:
            grid, label = np.linspace(0, times[-1], 300), "SMLE" if key is None else None
            ax.plot(grid, smle(sample).cdf(grid), color=line.get_color(), lw=0.7, label=label)
    ax.set(xlabel="time", ylabel="share with the event", ylim=(-0.02, 1.02))
    finish_key(ax, is_new, "lower right")
    return canvas.finished(ax)
