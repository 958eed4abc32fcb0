"""The effect of an arm in each level of some columns, and each column's test of interaction."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from survboot._arguments import listed, real_number
from survboot._notes import Note, remark
from survboot._warnings import silenced
from survboot.inference.chi_squared import ChiSquaredTest
from survboot.intervals.analysis import Analysis
from survboot.intervals.confidence import Confidence
from survboot.intervals.estimands import estimand_of
from survboot.intervals.hazard_ratio import has_one_cluster
from survboot.intervals.interaction import Level, interaction_test, unadjusted
from survboot.intervals.notes import NO_ROBUST_VARIANCE
from survboot.intervals.result import ConfidenceInterval
from survboot.intervals.settings import Settings
from survboot.samples.base import Observations
from survboot.samples.competing_risks import causes_of, has_cause
from survboot.samples.covariates import Covariates, joined
from survboot.samples.table import EventTable
from survboot.statistics.adjusted import Adjusted
from survboot.statistics.base import Statistic
from survboot.statistics.hazard_ratio import HazardRatio
from survboot.statistics.plan import Plan

MAX_LEVELS = 20

ONE_ARM = remark("this level has subjects in one arm only")
NO_EVENTS = remark("there are no events to compare")
_WHY_LEFT_OUT = "where the events or the follow-up do not suffice for an estimate"

Arms = Mapping[str, Observations]


class Split(NamedTuple):
    """The subjects in each level of one column. A level may lack an arm."""

    name: str
    levels: Mapping[str, Arms]


class Effect(NamedTuple):
    level: str | None  # None for all the subjects
    events: tuple[int, ...]  # in the arm, and in the reference
    subjects: tuple[int, ...]
    interval: ConfidenceInterval


class Section(NamedTuple):
    """What is found for one column."""

    name: str
    effects: list[Effect]
    test: ChiSquaredTest
    missing: int  # the subjects who are in no level
    seed: int | None  # of the test, if it was simulated
    untested_levels: list[str]  # those that a test leaves out; none if there is no test


def check_level_count(name: object, count: int) -> None:
    if count > MAX_LEVELS:
        raise ValueError(
            f"column {name!r} has {count:,} different values, and a subgroup analysis takes at "
            f"most {MAX_LEVELS}; cut a measurement into a few ranges chosen in advance, or merge "
            "levels"
        )


def compared_pair(names: Sequence[str], reference: str | None) -> tuple[str, str]:
    """The arm and its reference. Without one, the first is set against the second."""
    if len(names) != 2:
        mend = "; keep the rows of the two to compare" if len(names) > 2 else ""
        raise ValueError(
            f"a subgroup analysis compares two arms, but there are {len(names):,}: "
            f"{listed(names[:10])}{mend}"
        )
    if reference is not None and reference not in names:
        raise ValueError(f"reference {reference!r} is not among the groups: {listed(names)}")
    return (names[1], names[0]) if reference == names[0] else (names[0], names[1])


def checked_effect(statistic: Statistic, arms: Sequence[Observations]) -> Statistic:
    """Refuse what is not one number that compares two arms."""
    if unadjusted(statistic)._n_samples == 1:
        raise ValueError(
            f"statistic must compare two arms, but {statistic!r} is of one; use a comparison such "
            "as HazardRatio(), Difference(RestrictedMean(5)) or Ratio(Survival(5))"
        )
    if isinstance(statistic, Adjusted) and statistic._arms not in (None, (0, 1)):
        raise ValueError("reference= says which arm is set against which; leave out arms=")
    parts = Plan(statistic, arms).parts
    if len(parts) != 1:
        raise ValueError(
            f"statistic must be one number, but {statistic!r} has {len(parts)}; give one at a time"
        )
    return parts[0]


def _for_level(
    statistic: Statistic, arms: Sequence[Observations], column: str
) -> tuple[Statistic, Sequence[Observations], list[Note]]:
    """The statistic, arms and notes for one level, without the covariates constant in it."""
    if not isinstance(statistic, Adjusted):
        return statistic, arms, []
    own = [arm.about.covariates for arm in arms if arm.about.covariates is not None]
    constant = [each.name for each in joined(own).columns if np.ptp(each.values) == 0]
    if not constant:
        return statistic, arms, []
    notes = []
    if others := [name for name in constant if name != column]:
        notes.append(remark(f"not adjusted for {', '.join(others)}, which all here have in common"))
    if len(constant) == len(own[0].columns):
        return statistic._inner, arms, notes
    reduced = []
    for arm, covariates in zip(arms, own, strict=True):
        kept = Covariates(tuple(c for c in covariates.columns if c.name not in constant))
        reduced.append(EventTable(arm.table.rows, arm.about._replace(covariates=kept), arm.origin))
    return statistic, reduced, notes


class Effects:
    """One statistic, to be found for all the subjects and in each level."""

    def __init__(
        self,
        arms: Arms,
        pair: tuple[str, str],
        statistic: Statistic,
        settings: Settings,
        null_value: float | None = None,
    ) -> None:
        self.pair, self.settings = pair, settings
        self.arms = [arms[name] for name in pair]
        with silenced():
            self.statistic = checked_effect(statistic, self.arms)
        self.estimand = estimand_of(unadjusted(self.statistic))
        self.is_ratio = self.statistic._no_effect == 1
        self.null = self.statistic._no_effect
        if null_value is not None:
            self.null = real_number("null_value", null_value)
            if not (0 if self.is_ratio else -math.inf) < self.null < math.inf:
                raise ValueError(
                    f"null_value must be finite, and above 0 for a ratio; got {self.null:g}"
                )

    def _events(self, arm: Observations) -> int:
        """The number of events; with competing risks, of the statistic's cause."""
        cause: Any = None if self.estimand is None else self.estimand.cause
        if cause is None:
            return arm.tally()["events"]
        table = arm.table
        counted = table.event & has_cause(table, causes_of(table).checked_code(cause))
        return int(table.counts[counted].sum())

    def _effect(
        self, level: str | None, arms: Sequence[Observations | None], found: Confidence
    ) -> Effect:
        return Effect(
            level,
            tuple(0 if arm is None else self._events(arm) for arm in arms),
            tuple(0 if arm is None else arm.n for arm in arms),
            found.interval(self.settings.level, self.settings.alternative, self.null),
        )

    def _confidence(self, statistic: Statistic, arms: Sequence[Observations]) -> Confidence:
        if not any(map(self._events, arms)):
            return Confidence(notes=(NO_EVENTS,))
        return Analysis(arms, self.settings).confidences(statistic, (0, 1))[0]

    def overall(self) -> Effect:
        with silenced():  # the caveats are in the table
            return self._effect(None, self.arms, self._confidence(self.statistic, self.arms))

    def _is_past_follow_up(self, arms: Sequence[Observations]) -> bool:
        estimand = self.estimand
        if estimand is None or estimand.is_quantile or estimand.family:
            return False
        return any(arm.table.is_past_follow_up(estimand.at) for arm in arms)

    def _in_level(self, arms: Arms, column: str) -> tuple[Confidence, Level | None]:
        """The level's effect, and what the test of interaction needs, or None if it is left out."""
        if len(arms) < 2:
            return Confidence(notes=(ONE_ARM,)), None
        statistic, data, notes = _for_level(self.statistic, [arms[n] for n in self.pair], column)
        if has_one_cluster([arm for arm in data if isinstance(arm, EventTable)]):
            return Confidence(notes=(NO_ROBUST_VARIANCE,)), None
        try:
            found = self._confidence(statistic, data).noting(*notes)
        except ValueError as error:  # such as a model that these few subjects cannot support
            return Confidence(notes=(remark(f"there is no estimate: {error}"),)), None
        least = 0 if self.is_ratio else -math.inf
        if not least < found.estimate < math.inf or found.relation != "=":
            return found, None
        if self._is_past_follow_up(data):  # The estimate then carries a curve flat.
            return found, None
        return found, Level(data, statistic, found.estimate)

    def section(self, split: Split, baselines: str) -> Section:
        if baselines == "shared" and type(self.statistic) is not HazardRatio:
            raise ValueError("only an unadjusted hazard ratio has a test with a shared baseline")
        effects, tested, left_out = [], [], []
        with silenced():
            for name, arms in split.levels.items():
                found, level = self._in_level(arms, split.name)
                effects.append(self._effect(name, [arms.get(arm) for arm in self.pair], found))
                if level is None:
                    left_out.append(name)
                else:
                    tested.append(level)
            notes = []
            if left_out:
                notes.append(remark(f"the test leaves out {listed(left_out)}, {_WHY_LEFT_OUT}"))
            test, seed = interaction_test(tested, baselines, self.settings, notes)
        missing = sum(arm.n for arm in self.arms) - sum(sum(each.subjects) for each in effects)
        untested = [] if math.isnan(test.pvalue) else left_out
        return Section(split.name, effects, test, missing, seed, untested)
