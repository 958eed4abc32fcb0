"""Survival curves with their limits and numbers at risk."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from survboot._arguments import flag
from survboot.intervals.adjusted import checked_adjusting
from survboot.plot import canvas, drawing, footnotes
from survboot.plot.adjusted import AdjustedArms, curve_of
from survboot.plot.arms import Arms
from survboot.plot.limits import Limits, kind_of_limits
from survboot.plot.marks import kind_of_marks
from survboot.samples.base import Sample
from survboot.samples.competing_risks import CompetingRisks
from survboot.samples.left_censored import LeftCensored


def _axis_labels(samples: Sequence[Sample], cdf: bool) -> tuple[str, str]:
    if all(isinstance(sample, LeftCensored) for sample in samples):
        return "value", "share at or below" if cdf else "share above"
    if all(isinstance(sample, CompetingRisks) for sample in samples):
        return "time", "share with any event" if cdf else "share without any event"
    return "time", "share with the event" if cdf else "survival"


def survival_curve(
    data: Sample | Mapping[Any, Sample],
    *,
    limits: str | bool | None = None,
    confidence_level: float = 0.95,
    method: str = "recommended",
    at_risk: bool = True,
    cdf: bool = False,
    median: bool = False,
    censor_marks: bool | str = True,
    hazard_ratio: bool = False,
    adjust: str | None = None,
    reference: Any = None,
    target: str = "everyone",
    proportional: bool = True,
    ties: str = "efron",
    ax: Any = None,
    **options: Any,
) -> Any:
    """The estimated curve of a sample, or of each in a dict, with limits and numbers at risk.

    Parameters
    ----------
    data : sample or dict of samples
        Of any type. For competing risks the curve is that of an event of any cause.
    limits : {"pointwise", "band", "none"} or bool, optional
        The limits that `summarize` gives at each time, or a simultaneous bootstrap band from the
        first event on. Interval-censored and current-status samples have no band. True is
        "pointwise" and False "none". By default up to three groups have pointwise limits.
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
    censor_marks : bool or "all"
        Mark the times of censorings on the curve. Marks that would merge into a bar are thinned,
        with a note, unless this is "all".
    hazard_ratio : bool
        Write each arm's hazard ratio against `reference`, and the log-rank p-value, under the
        axis. They are those of `compare`, within strata if the arms have them. An adjusted ratio
        has its own p-value.
    adjust : {"cox", "weights"}, optional
        Draw the arms' curves adjusted for their covariates. With the same `rng` and ``B`` the
        limits are those of `compare`. The numbers at risk are not adjusted.
    reference : label, optional
        The control arm. Without it the first arm is set against each other one, as in `compare`.
    target : {"everyone", "treated", "overlap"}
        Whom propensity weights stand for. The treated arm is the one that is not the reference.
    proportional : bool
        With ``adjust="cox"``, False gives each arm its own baseline hazard.
    ties : {"efron", "breslow"}
        The rule for ties in Cox's model.
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.
    **options
        Properties of a Matplotlib line, such as ``color``, ``linestyle``, ``linewidth`` and
        ``label``: one value for all groups, a list in their order, or a dict by group. Also ``B``,
        ``rng`` and ``workers``, and for a band the other options of `bootstrap`.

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
    arms, is_new = Arms(data, reference, options.get("label")), ax is None
    adjusting = checked_adjusting(adjust, target, ties, proportional)
    model = None if adjusting is None else AdjustedArms(arms, adjusting)
    chosen = Limits(kind_of_limits(limits, len(arms.samples)), confidence_level, method, options)
    styles = canvas.line_styles("survival_curve", arms.keys, options)
    at_risk, median, cdf = flag("at_risk", at_risk), flag("median", median), flag("cdf", cdf)
    curves = [curve_of(arms, arm, model, is_flipped=cdf) for arm in range(len(arms.samples))]
    marks, notes = kind_of_marks(censor_marks), footnotes.design_notes(arms)
    if model is not None:
        notes += model.notes()
    if flag("hazard_ratio", hazard_ratio):
        notes = footnotes.hazard_ratio_notes(arms, chosen.settings, adjusting, ties) + notes

    ax, lines = drawing.draw_curves(ax, curves, styles, chosen, marks, notes)
    if median:
        drawing.draw_medians(ax, curves, lines)
    across, up = _axis_labels(arms.samples, cdf)
    if model is not None:
        up = f"adjusted {up}"
    ax.set(xlabel=ax.get_xlabel() or across, ylabel=ax.get_ylabel() or up, ylim=(-0.02, 1.02))
    if at_risk:
        for sample, line in zip(arms.samples, lines, strict=True):
            name = "" if line.get_label().startswith("_") else line.get_label()
            drawing.add_at_risk(ax, name, line, sample)
    drawing.tick_landmark(ax, arms.samples)
    drawing.finish_key(ax, is_new)
    return canvas.finished(ax)
