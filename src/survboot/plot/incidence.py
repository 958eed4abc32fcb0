"""Cumulative incidence curves with their limits and numbers at risk."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, cast

from survboot._arguments import flag
from survboot.intervals.adjusted import checked_adjusting
from survboot.plot import canvas, drawing, footnotes
from survboot.plot.adjusted import AdjustedArms, curve_of
from survboot.plot.arms import Arms
from survboot.plot.limits import Limits, kind_of_limits
from survboot.plot.marks import kind_of_marks
from survboot.plot.risk_table import RiskTable
from survboot.samples.base import Sample, require
from survboot.samples.competing_risks import CompetingRisks

Style = dict[str, Any]


def _causes(samples: Sequence[Sample], cause: Any) -> list[Any]:
    for sample in samples:
        require("data", sample, CompetingRisks)
    if cause is not None:
        return [cause]
    causes = [each for sample in samples for each in cast(CompetingRisks, sample).causes]
    if not causes:
        raise ValueError("no event has a cause yet; name the causes with causes= in CompetingRisks")
    return list(dict.fromkeys(causes))


def _crossed_styles(of_groups: Sequence[Style], n_causes: int) -> list[Style]:
    """A colour for each group and a kind of line for each cause."""
    return [
        {"color": f"C{group}", "linestyle": dashes, **style, "label": "_"}
        for group, style in enumerate(of_groups)
        for dashes, _ in zip(cycle(canvas.DASHES), range(n_causes), strict=False)
    ]


def _add_legend_of_causes(ax: Any, names: Sequence[str], styles: Sequence[Style]) -> None:
    """Name each cause's kind of line in a legend. The table under the axis names the colours."""
    line = canvas.matplotlib("lines").Line2D
    handles = [line([], [], color="black", linestyle=s["linestyle"]) for s in styles[: len(names)]]
    labels = [canvas.literal(name, canvas.LABEL_WIDTH) for name in names]
    ax.legend(handles, labels, loc="upper left", handlelength=2.6)


def cumulative_incidence(
    data: CompetingRisks | Mapping[Any, CompetingRisks],
    cause: Any = None,
    *,
    limits: str | bool | None = None,
    confidence_level: float = 0.95,
    method: str = "recommended",
    at_risk: bool = True,
    censor_marks: bool | str = False,
    adjust: str | None = None,
    reference: Any = None,
    target: str = "everyone",
    proportional: bool = True,
    ties: str = "efron",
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
    limits : {"pointwise", "band", "none"} or bool, optional
        The limits that `summarize` gives at each time, or a simultaneous bootstrap band. The
        default and the bools are as in `survival_curve`.
    confidence_level : float
        Between 0 and 1.
    method : {"recommended", "classical", "efron"}
        That of the pointwise limits, as in `summarize`.
    at_risk : bool
        Write under the ticks how many are still free of every cause.
    censor_marks : bool or "all"
        Mark the times of censorings on the curves, as in `survival_curve`.
    adjust : {"cox", "weights"}, optional
        Draw the arms' curves adjusted for their covariates. With the same `rng` and ``B`` the
        limits are those of `compare`. The numbers at risk are not adjusted.
    reference : label, optional
        The control arm, as in `compare`.
    target : {"everyone", "treated", "overlap"}
        Whom propensity weights stand for. The treated arm is the one that is not the reference.
    proportional : bool
        With ``adjust="cox"``, False gives each arm its own baseline hazard.
    ties : {"efron", "breslow"}
        The rule for ties in Cox's model.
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
    # The labels of a lone sample go by cause, so they do not name an arm.
    arms = Arms(data, reference, None if isinstance(data, Sample) else options.get("label"))
    is_new, at_risk = ax is None, flag("at_risk", at_risk)
    causes = _causes(arms.samples, cause)
    adjusting = checked_adjusting(adjust, target, ties, proportional)
    model = None if adjusting is None else AdjustedArms(arms, adjusting)
    chosen = Limits(kind_of_limits(limits, len(arms.samples)), confidence_level, method, options)
    names = [each if isinstance(each, str) else f"cause {each}" for each in causes]
    curves = [
        curve_of(arms, arm, model, cause=each)
        for arm in range(len(arms.samples))
        for each in causes
    ]
    by_cause, is_lone = len(causes) > 1, arms.keys == [None]
    is_crossed = by_cause and not is_lone
    if by_cause and is_lone:
        styles = canvas.line_styles("cumulative_incidence", causes, {"label": names, **options})
        groups = [""]
    else:
        styles = canvas.line_styles("cumulative_incidence", arms.keys, options)
        groups = [style.get("label", "") for style in styles]
    if is_crossed:
        styles = _crossed_styles(styles, len(causes))
    marks, notes = kind_of_marks(censor_marks), footnotes.design_notes(arms)
    if model is not None:
        notes += model.notes()

    ax, lines = drawing.draw_curves(ax, curves, styles, chosen, marks, notes)
    up = "cumulative incidence"
    if not by_cause:
        up += f" of {canvas.literal(names[0], 40)}"
    if model is not None:
        up = f"adjusted {up}"
    ax.set(xlabel=ax.get_xlabel() or "time", ylabel=ax.get_ylabel() or up)
    top = min(1.02, 1.05 * max(ax.dataLim.y1, 1e-9))
    ax.set_ylim(-0.02 * top, top)
    for name, sample, line in zip(groups, arms.samples, lines[:: len(causes)], strict=True):
        if at_risk:
            drawing.add_at_risk(ax, name, line if name or not by_cause else None, sample)
        elif is_crossed:
            RiskTable.of(ax).add(name, line, None)
    drawing.tick_landmark(ax, arms.samples)
    drawing.finish_key(ax, is_new, "upper left")
    if is_crossed:
        _add_legend_of_causes(ax, names, styles)
    return canvas.finished(ax)
