"""Asking `intervals` for the numbers of each row of a report."""

import math
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any, cast

from survboot._lazy import lazy
from survboot._notes import Note, remark
from survboot._warnings import silenced
from survboot.estimators.kaplan_meier import kaplan_meier
from survboot.inference.fleming_harrington import UNWEIGHTED
from survboot.intervals import rank_tests
from survboot.intervals.analysis import Analysis, suits_delta_method
from survboot.intervals.confidence import Confidence
from survboot.report import hypotheses, kinds
from survboot.report.adjustment import AdjustmentFacts, adjustment_facts
from survboot.report.contents import contents_of
from survboot.report.hypotheses import Hypothesis
from survboot.report.options import Options
from survboot.report.rows import Entry
from survboot.report.table import Report
from survboot.report.topics import Topic, Topics
from survboot.samples.base import Observations
from survboot.samples.bracketed import Brackets
from survboot.samples.competing_risks import has_causes
from survboot.samples.left_censored import Detects
from survboot.samples.table import EventTable, simplified_together
from survboot.statistics.base import Statistic
from survboot.statistics.composite import Stack

DATA_CHOSE_HORIZON = remark("the horizon is the end of follow-up, which the data chose")
DATA_CHOSE_CAP = remark("the cap is the lowest of the groups' highest values, which the data chose")
FAMILY_NOT_APPLIED = remark("this statistic is used as it was given, without the report's family")
STRATA_IGNORED = remark("only some of the arms have strata, so nothing is stratified")


def _check_family(analysis: Analysis) -> None:
    if has_causes(analysis.samples[0]):
        raise ValueError("family does not go with competing risks; leave it out")
    if not all(map(suits_delta_method, analysis.simplified)):
        raise ValueError("family does not go with weights or clusters; leave it out")


def _for_cause(sample: Observations, cause: Any) -> EventTable:
    """The same subjects, with the events of other causes as censorings."""
    return cast(EventTable, sample.as_sample().as_right_censored(cause)._data)


class _Assembly:
    def __init__(self, groups: Mapping[str, Observations], options: Options) -> None:
        self._names, self._options = list(groups), options
        self.analysis = Analysis(list(groups.values()), options)
        if options.family:
            _check_family(self.analysis)
        self.topics = Topics(self.analysis.samples, options)
        self._found: dict[tuple[Any, Sequence[int]], list[Confidence]] = {}

    def adjust(
        self, pairs: Sequence[tuple[str, str]], of_pair: Sequence[Topic]
    ) -> AdjustmentFacts | None:
        """Find all the adjusted numbers at once, so that each resample is fitted only once."""
        if (adjusting := self._options.adjusting) is None:
            return None
        if not pairs:
            raise ValueError("adjust needs at least two arms to compare; leave it out")
        # The model takes the first of two arms as the treated one.
        names = list(pairs[0]) if len(self._names) == 2 else self._names
        order = [self._names.index(name) for name in names]
        samples = [self.analysis.samples[arm] for arm in order]
        wanted: list[tuple[Topic, tuple[int, ...]]] = [
            (t, (arm,)) for arm in order for t in self.topics.of_arm(self.analysis.samples[arm])
        ]
        wanted += [(t, tuple(map(self._names.index, pair))) for pair in pairs for t in of_pair]
        # A cause-specific hazard ratio is of other samples, in which the other causes are censored.
        by_cause: dict[Any, dict[tuple[Any, Sequence[int]], Statistic]] = {}
        for topic, arms in wanted:
            if topic.statistic is not None:
                cause = topic.cause if topic.kind in kinds.HAZARD_RATIOS else None
                adjusted = adjusting.of(topic.statistic, [order.index(arm) for arm in arms])
                by_cause.setdefault(cause, {})[topic.statistic, arms] = adjusted
        for cause, statistics in by_cause.items():
            data = samples if cause is None else [_for_cause(sample, cause) for sample in samples]
            analysis, stack = Analysis(data, self._options), Stack(list(statistics.values()))
            found = iter(analysis.confidences(stack, range(len(data))))
            for key, statistic in statistics.items():
                self._found[key] = list(islice(found, len(statistic._describe(data))))
        return adjustment_facts(names, samples, adjusting)

    def _hazard_tables(self, topic: Topic, arms: Sequence[int]) -> list[EventTable]:
        tables = [self.analysis.samples[arm].table for arm in arms]
        return simplified_together(tables, strata=topic.kind.startswith(kinds.STRATIFIED))

    def _of_hazards(self, topic: Topic, arms: Sequence[int]) -> Confidence:
        """An unadjusted hazard ratio or rank test."""
        is_weighted = topic.kind in kinds.WEIGHTED_LOG_RANKS
        rho, gamma = self._options.weighting if is_weighted else UNWEIGHTED
        if isinstance(self.analysis.samples[0], Brackets):
            samples = [self.analysis.samples[arm] for arm in arms]
            return rank_tests.generalised_logrank(samples, rho, gamma)
        tables = self._hazard_tables(topic, arms)
        if topic.kind in kinds.GRAYS:
            return rank_tests.gray(tables, topic.cause)
        if topic.kind in kinds.LOG_RANKS:
            correction = self._options.method == "recommended"
            return rank_tests.logrank(tables, rho, gamma, correction)
        if topic.cause is not None:
            tables = [_for_cause(table, topic.cause) for table in tables]
        return Analysis(tables, self._options).confidences(topic.statistic, (0, 1))[0]

    def _of_sample(self, topic: Topic, arm: int) -> Confidence:
        """The median follow-up of an arm, or a parameter or the AIC of its parametric fit."""
        if topic.kind == kinds.FOLLOW_UP:
            reverse = kaplan_meier(self.analysis.simplified[arm].as_sample(), reverse=True)
            median = reverse.quantile(0.5, rule=self._options.rule)
            return Confidence(estimate=median, method="reverse Kaplan-Meier")
        delta_method, family = self.analysis.delta_method, str(self._options.family)
        if topic.kind == kinds.AIC:
            return Confidence(estimate=delta_method.fit(family, arm).aic)
        return delta_method.of_parameter(family, topic.kind, arm)

    @lazy
    def _failed_fits(self) -> dict[int, Note]:
        """A note for each arm whose parametric fit fails. It is an error if they all fail."""
        errors = {}
        for arm in range(len(self._names)):
            try:
                self.analysis.delta_method.fit(str(self._options.family), arm)
            except ValueError as error:  # the likelihood has no maximum
                errors[arm] = error
        if len(errors) == len(self._names):
            raise errors[0]
        return {
            arm: remark(f"group {self._names[arm]} has no fit, since {error}")
            for arm, error in errors.items()
        }

    def _confidence(self, topic: Topic, arms: Sequence[int]) -> Confidence:
        if self._options.family and topic.kind in kinds.OF_A_FIT:
            reasons = tuple(self._failed_fits[arm] for arm in arms if arm in self._failed_fits)
            if reasons:
                return Confidence(notes=reasons)
        if topic.kind in (*kinds.HAZARD_RATIOS, *kinds.TESTS) and not self._options.adjusting:
            found = self._of_hazards(topic, arms)
            return found.noting(STRATA_IGNORED) if self.topics.ignores_strata else found
        if topic.statistic is None:
            return self._of_sample(topic, *arms)
        if (key := (topic.statistic, arms)) not in self._found:
            self._found[key] = self.analysis.confidences(topic.statistic, arms)
        found = self._found[key][topic.component]
        if self._options.family and topic.kind in kinds.OWN:
            return found.noting(FAMILY_NOT_APPLIED)
        if self._options.horizons is None and topic.kind in (*kinds.AREAS, kinds.MEAN_RATIO):
            are_concentrations = isinstance(self.analysis.samples[0], Detects)
            return found.noting(DATA_CHOSE_CAP if are_concentrations else DATA_CHOSE_HORIZON)
        return found

    def entry(
        self, topic: Topic, test: Hypothesis, arm: str | None, reference: str | None = None
    ) -> Entry:
        """The row of one arm, of an arm and its reference, or without either, of all the arms."""
        names = [name for name in (arm, reference) if name is not None]
        try:
            found = self._confidence(topic, tuple(map(self._names.index, names or self._names)))
        except ValueError as error:  # such as a fit that has no maximum
            where = " and ".join(map(repr, names)) or "all groups"
            raise ValueError(f"{topic.label} of {where}: {error}") from error
        margin_pvalue, _ = found.pvalue(test.margin, test.margin_alternative)
        return Entry(
            topic._replace(statistic=None),  # so that a report is plain data
            arm,
            reference,
            found.interval(self._options.level, test.alternative, test.null),
            test.margin,
            margin_pvalue,
            found.test.df if isinstance(found, rank_tests.ChiSquaredScore) else math.nan,
            test.margin_side,
        )


def report(
    groups: Mapping[str, Observations], pairs: Sequence[tuple[str, str]], options: Options
) -> Report:
    """Each group's summary, then each pair's comparison, then the tests of all the groups."""
    with silenced():  # the caveats are in the table
        assembly = _Assembly(groups, options)
        analysis, topics = assembly.analysis, assembly.topics
        topics.check_options(analysis.samples, is_compared=bool(pairs))
        compared = topics.of_pair() if pairs else []
        tests = hypotheses.of_comparisons(compared, options)
        facts = assembly.adjust(pairs, compared)
        entries = [
            assembly.entry(topic, Hypothesis(options.alternative), name)
            for name, sample in zip(groups, analysis.simplified, strict=True)
            for topic in topics.of_arm(sample)
        ]
        for pair in pairs:
            entries += [assembly.entry(*row, *pair) for row in zip(compared, tests, strict=True)]
        if pairs and len(groups) > 2:
            entries += [assembly.entry(topic, Hypothesis(), None) for topic in topics.of_all()]
    samples = dict(zip(groups, analysis.samples, strict=True))
    return Report._of(contents_of(samples, entries, options, facts))
