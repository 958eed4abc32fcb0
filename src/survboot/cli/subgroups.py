"""From the options ``--subgroups`` and ``--effect`` to a subgroup analysis."""

import argparse
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from survboot._arguments import listed
from survboot._ties import latest_tie
from survboot.report.options import Options
from survboot.report.subgroup_effects import Arms, Effects, Split, compared_pair
from survboot.report.subgroup_table import Subgroups
from survboot.samples.base import Sample
from survboot.samples.matching import match
from survboot.statistics.base import Statistic
from survboot.statistics.contrasts import Difference, Ratio
from survboot.statistics.curve import Quantile, RestrictedMean, Survival
from survboot.statistics.fitted import Fitted
from survboot.statistics.hazard_ratio import HazardRatio
from survboot.statistics.incidence import Incidence, TimeLost


class _Effect(NamedTuple):
    measure: Any  # the class of each arm's statistic
    option: str | None = None  # the option that gives its time or level
    comparison: Any = Difference


EFFECTS = {
    "hazard-ratio": _Effect(HazardRatio),
    "restricted-mean": _Effect(RestrictedMean, "tau"),
    "restricted-mean-ratio": _Effect(RestrictedMean, "tau", Ratio),
    "survival": _Effect(Survival, "at"),
    "survival-ratio": _Effect(Survival, "at", Ratio),
    "median": _Effect(Quantile),
    "quantile": _Effect(Quantile, "quantiles"),
    "incidence": _Effect(Incidence, "at"),
    "time-lost": _Effect(TimeLost, "tau"),
}
_OPPOSITE = {"less": "greater", "greater": "less", "two-sided": "two-sided"}


def check_effect(options: argparse.Namespace) -> None:
    """Refuse options that the effect lacks, and those that it would leave unused."""
    name = options.effect or "hazard-ratio"
    effect = EFFECTS[name]
    for option in "tau", "at", "quantiles":
        given = getattr(options, option) or []
        if option == effect.option and len(given) != 1:
            raise ValueError(f"--effect {name} needs --{option} with one value")
        if option != effect.option and given:
            effects = [other for other, each in EFFECTS.items() if each.option == option]
            raise ValueError(f"with --subgroups, --{option} needs --effect {' or '.join(effects)}")
    is_cause_specific = effect.measure in (Incidence, TimeLost)
    if is_cause_specific and options.effect_cause is None:
        raise ValueError(f"--effect {name} needs --cause and --effect-cause; give both")
    if options.cause and not is_cause_specific:
        raise ValueError(
            "with --cause, --effect must be incidence or time-lost; for a cause-specific hazard "
            "ratio, give the column as --event and the cause as --event-value"
        )
    if options.family and (is_cause_specific or effect.measure is HazardRatio):
        raise ValueError(f"--family does not go with --effect {name}; leave it out")
    if options.shared_baseline and (effect.measure is not HazardRatio or options.adjust):
        raise ValueError("--shared-baseline is for an unadjusted hazard ratio; leave it out")
    if any(row for row, _ in options.digits):
        raise ValueError("with --subgroups there is one kind of row, so --digits takes a number")


def _cause(given: str, causes: list[Any]) -> Any:
    chosen = np.flatnonzero(match([given], causes).chosen)
    if len(chosen) != 1:
        raise ValueError(f"--effect-cause {given!r} must be one of the causes: {listed(causes)}")
    return causes[chosen[0]]


def _statistic(options: argparse.Namespace, checked: Options, first: Sample) -> Statistic:
    effect = EFFECTS[options.effect or "hazard-ratio"]
    if effect.measure is HazardRatio:
        statistic: Statistic = HazardRatio(ties=checked.ties)
    else:
        at = 0.5 if effect.option is None else getattr(options, effect.option)[0]
        if effect.measure is Quantile:
            statistic = Quantile(at, rule=checked.rule)
        elif options.cause:
            cause = _cause(options.effect_cause, list(first._data.about.causes))
            statistic = effect.measure(at, cause)
        else:
            statistic = effect.measure(at)
        if checked.family:
            statistic = Fitted(checked.family, statistic)
        statistic = effect.comparison(statistic)
    return statistic if checked.adjusting is None else checked.adjusting.of(statistic)


def _after(groups: Mapping[str, Any], start: float | None) -> Arms:
    """The arms given survival to `start`, without any in which nobody is followed that long."""
    if start is None:
        return {name: sample._data for name, sample in groups.items()}
    return {
        name: sample.after(start)._data
        for name, sample in groups.items()
        if start <= latest_tie(sample._data.last_time, sample._data.tolerance)
    }


def subgroups_of(
    groups: Mapping[str, Sample],
    columns: Mapping[str, Mapping[str, Mapping[str, Sample]]],
    reference: str | None,
    options: argparse.Namespace,
    checked: Options,
) -> Subgroups:
    """The effect overall and in each level. `columns` has the samples by column, level and arm.

    `groups` are already conditioned on any landmark, and the samples in `columns` are not.
    """
    pair = compared_pair(list(groups), reference)
    statistic = _statistic(options, checked, groups[pair[0]])
    if options.effect in (None, "hazard-ratio"):
        # As in a report, --alternative refers to lifetimes, which shorten as hazards rise.
        checked = replace(checked, alternative=_OPPOSITE[checked.alternative])
    arms = {name: sample._data for name, sample in groups.items()}
    splits = [
        Split(
            name,
            {
                level: _after(arms_of_level, options.after)
                for level, arms_of_level in levels.items()
            },
        )
        for name, levels in columns.items()
    ]
    return Subgroups._of(
        Effects(arms, pair, statistic, checked),
        splits,
        ", ".join(options.group),
        "shared" if options.shared_baseline else "separate",
        checked.unit,
        dict(options.digits).get(""),
    )
