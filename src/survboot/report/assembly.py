"""Which rows a report has, and in what order."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple, cast

from survboot._arguments import listed
from survboot._warnings import silenced
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.report import caveats, comparisons, kinds, questions
from survboot.report.analyses import Analysis, Task
from survboot.report.cause_arms import with_common_causes
from survboot.report.findings import Ask, Finding
from survboot.report.inspected import Inspected
from survboot.report.normal_theory import Classical, Modelled
from survboot.report.options import Options
from survboot.report.questions import Question, has_causes
from survboot.report.recommended import Recommended
from survboot.report.resampled import Percentile, Refitted
from survboot.report.rows import Entry
from survboot.report.table import Report
from survboot.samples.base import Observations
from survboot.samples.current_status import Inspections
from survboot.samples.left_censored import Detects
from survboot.samples.table import EventTable, are_stratified, simplified_together
from survboot.statistics.curve import Quantile

_OPPOSITE = {"less": "greater", "greater": "less", "two-sided": "two-sided"}
# These fall as lifetimes grow.
_AGAINST_TIME = (*kinds.HAZARD_RATIOS, kinds.LOG_RANK, kinds.STRATIFIED_LOG_RANK)


def analysis_of(
    given: Sequence[Observations], asked: Sequence[Question], options: Options
) -> Analysis:
    """The method that the options name, if it suits these samples."""
    samples = [s.simplified() if isinstance(s, EventTable) else s for s in given]
    tables = [sample for sample in samples if isinstance(sample, EventTable)]
    if options.method != "recommended" and isinstance(samples[0], Inspections):
        raise ValueError(f"method {options.method!r} does not suit current status; leave it out")
    if options.family:
        if has_causes(samples[0]):
            raise ValueError("family does not go with competing risks; leave it out")
        if any(t.weights is not None or t.cluster is not None for t in tables):
            raise ValueError("family does not go with weights or clusters; leave it out")
        return (Refitted if options.method == "efron" else Modelled)(samples, asked, options)
    if options.method == "efron":
        return Percentile(samples, asked, options)
    if options.method == "classical":
        if not tables:
            raise ValueError(
                "method 'classical' is for right-censored samples and competing risks; for "
                f"{samples[0].about.kind.__name__} use 'recommended' or 'efron'"
            )
        return Classical(samples, asked, options)
    return (Inspected if isinstance(samples[0], Inspections) else Recommended)(
        samples, asked, options
    )


def _questions(samples: Sequence[Observations], options: Options) -> list[Question]:
    times = questions.landmarks(samples) if options.times is None else options.times
    levels = list(questions.QUARTILES) if options.quantiles is None else options.quantiles
    if isinstance(samples[0], Inspections):
        if options.tau is not None:
            raise ValueError("a current-status report has no restricted mean; leave tau out")
        if not levels + times:
            raise ValueError("with no quantiles and no times there is nothing to report; give one")
        return questions.of_curve(levels, options.rule, times, None)
    tau = questions.common_end(samples) if options.tau is None else options.tau
    if not has_causes(samples[0]):
        return questions.of_curve(levels, options.rule, times, tau)
    if options.quantiles:
        raise ValueError(
            "a report of competing risks has no quantiles; for the time to an event of any cause, "
            "report it as right-censored"
        )
    return [q for cause in samples[0].about.causes for q in questions.of_cause(cause, times, tau)]


def _follow_up(table: EventTable, rule: str, ask: Ask) -> Finding:
    reverse = table.with_rows(table.rows._replace(event=~table.event, cause=None))
    return Finding(KaplanMeier(reverse).quantile(0.5, rule=rule), method="reverse Kaplan-Meier")


class _Job(NamedTuple):
    """A row that is still to be found."""

    question: Question
    find: Callable[[Ask], Finding]
    arm: str | None
    reference: str | None = None


class _Assembly:
    def __init__(self, groups: Mapping[str, Observations], options: Options) -> None:
        self._names, given, self._options = list(groups), list(groups.values()), options
        self._analysis = analysis_of(given, _questions(given, options), options)
        self._tables = tables = [sample for sample in given if isinstance(sample, EventTable)]
        self._is_stratified = are_stratified(tables) and all(t.stratum is not None for t in tables)

    def _of_one(self, arm: int) -> Iterator[Task]:
        analysis, sample = self._analysis, self._analysis.samples[arm]
        for question in analysis.questions:
            yield question, partial(analysis.of_one, question, arm)
        yield from analysis.of_model(arm)
        # After delayed entry, a time of censoring is no length of follow-up.
        if isinstance(sample, EventTable) and sample.entry is None:
            question = Question(kinds.FOLLOW_UP, "median follow-up")
            yield question, partial(_follow_up, sample, self._options.rule)

    def _difference(self, question: Question, arm: int, other: int, ask: Ask) -> Finding:
        found = self._analysis.of_difference(question, arm, other, ask)
        if question.kind != kinds.QUANTILE or not _interpolates_only_estimates(self._options):
            return found
        # Limits that are built around the arms' estimates need those of the step curves.
        of_steps = question._replace(statistic=Quantile(question.at))
        limits = self._analysis.of_difference(of_steps, arm, other, ask)
        return limits._replace(estimate=found.estimate, relation=found.relation)

    def _of_pair(self, arm: int, other: int) -> Iterator[Task]:
        analysis = self._analysis
        for question in analysis.questions:
            yield question, partial(self._difference, question, arm, other)
        for question in analysis.questions:
            if question.kind == kinds.RESTRICTED_MEAN:
                ratio = questions.at_time(kinds.MEAN_RATIO, question.at, None)
                yield ratio, partial(analysis.of_ratio, question, arm, other)
        if self._tables and analysis.has_shift and not has_causes(analysis.samples[0]):
            pair = cast(list[EventTable], [analysis.samples[arm], analysis.samples[other]])
            yield comparisons.shift_task(pair, self._options)
        yield from self._of_several([arm, other])

    def _of_several(self, arms: Sequence[int]) -> Iterator[Task]:
        if self._tables:
            chosen = [self._tables[arm] for arm in arms]
            versions = [simplified_together(chosen, strata=False)]
            if self._is_stratified:
                versions.append(simplified_together(chosen))
            yield from comparisons.hazard_tasks(versions, self._options)

    def jobs(self, pairs: Sequence[tuple[str, str]]) -> list[_Job]:
        names = self._names
        jobs = [_Job(*task, name) for arm, name in enumerate(names) for task in self._of_one(arm)]
        for pair in pairs:
            jobs += [_Job(*task, *pair) for task in self._of_pair(*map(names.index, pair))]
        if pairs and len(names) > 2:
            jobs += [_Job(*task, None) for task in self._of_several(range(len(names)))]
        return jobs


def _takes_margin(job: _Job) -> bool:
    return job.reference is not None and job.question.kind not in (*kinds.TESTS, kinds.SHIFT)


def _ask(job: _Job, options: Options) -> Ask:
    question = job.question
    if job.arm is None or question.kind in kinds.GRAYS:
        return Ask(options.level)  # chi-squared has no sides
    alternative = options.alternative
    if question.kind in _AGAINST_TIME and question.cause is None:
        alternative = _OPPOSITE[alternative]
    if job.reference is None:
        return Ask(options.level, alternative)
    null, margins = float(question.kind in kinds.RATIOS), options.margins
    margin = margins.get(question.label, margins.get(question.kind, math.nan))
    if math.isnan(margin) or not _takes_margin(job):
        return Ask(options.level, alternative, null)
    ask = Ask(options.level, alternative, null, margin)
    if margin == null or not (margin > 0 if null else abs(margin) < question.most):
        scale = "a ratio above 0, and not 1" if null else "a difference that can occur, and not 0"
        raise ValueError(f"the margin for {question.label!r} must be {scale}; got {margin:g}")
    if (margin > null) not in ask.sides:
        why = " (it speaks of times, which fall as hazards rise)" * (
            alternative != options.alternative
        )
        raise ValueError(
            f"the margin {margin:g} for {question.label!r} lies on the side that alternative "
            f"{options.alternative!r} leaves open{why}; use {_OPPOSITE[options.alternative]!r}, or "
            f"put the margin on the other side of {null:g}"
        )
    return ask


def _check_margins(jobs: Sequence[_Job], options: Options) -> None:
    compared = [job.question for job in jobs if _takes_margin(job)]
    known = dict.fromkeys([*(q.kind for q in compared), *(q.label for q in compared)])
    if strays := [name for name in options.margins if name not in known]:
        there = f"it can be for {listed(known)}" if known else "it compares no groups"
        raise ValueError(f"a margin is for {listed(strays)}, which this report lacks; {there}")


def _interpolates_only_estimates(options: Options) -> bool:
    """Efron's limits follow the rule, and a fitted family has no steps to interpolate."""
    return options.rule == "linear" and options.method != "efron" and not options.family


def _entry(job: _Job, ask: Ask, of_areas: Sequence[str], options: Options) -> Entry:
    try:
        found = job.find(ask)
    except ValueError as error:  # such as a fit that has no maximum
        where = " and ".join(repr(name) for name in (job.arm, job.reference) if name is not None)
        raise ValueError(f"{job.question.label} of {where or 'all groups'}: {error}") from error
    if job.question.kind in (*kinds.AREAS, kinds.MEAN_RATIO):
        found = found.noting(*of_areas)
    if job.question.kind == kinds.QUANTILE and _interpolates_only_estimates(options):
        found = found.noting(caveats.LIMITS_NOT_INTERPOLATED)
    return Entry(job.question, job.arm, job.reference, ask, found)


def report(
    groups: Mapping[str, Observations], pairs: Sequence[tuple[str, str]], options: Options
) -> Report:
    """Each group's summary, then each pair's comparison, then the tests of all the groups."""
    if len({(type(sample), has_causes(sample)) for sample in groups.values()}) > 1:
        names = dict.fromkeys(sample.about.kind.__name__ for sample in groups.values())
        raise TypeError(f"the samples must be of one type; got {' and '.join(names)}")
    first = next(iter(groups.values()))
    if has_causes(first):
        tables = with_common_causes([sample.table for sample in groups.values()])
        groups = dict(zip(groups, tables, strict=True))
    jobs = _Assembly(groups, options).jobs(pairs)
    _check_margins(jobs, options)
    asks = [_ask(job, options) for job in jobs]
    chose = caveats.DATA_CHOSE_CAP if isinstance(first, Detects) else caveats.DATA_CHOSE_HORIZON
    of_areas = [chose] * (options.tau is None)
    with silenced():  # the caveats are in the table
        entries = [_entry(job, ask, of_areas, options) for job, ask in zip(jobs, asks, strict=True)]
    return Report(groups, entries, options)
