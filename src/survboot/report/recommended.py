"""Rows by the methods that docs/choosing-a-method.md recommends."""

from collections.abc import Sequence
from typing import Any

from survboot._typing import Floats
from survboot.report import caveats, kinds
from survboot.report.analyses import Analysis, bounded
from survboot.report.arms import Arm, RightCensoredArm
from survboot.report.bracketed_arms import IntervalCensoredArm, LeftCensoredArm
from survboot.report.cause_arms import CompetingArm
from survboot.report.findings import Ask, Evidence, Finding
from survboot.report.options import Options
from survboot.report.questions import Question, has_causes
from survboot.report.resampled import Resampled
from survboot.report.spreads import Estimate, Quotient, Spread, difference
from survboot.resampling.exact import exact_bootstrap
from survboot.samples.base import Observations
from survboot.samples.interval_censored import Intervals
from survboot.samples.left_censored import Detects
from survboot.samples.table import EventTable
from survboot.statistics.contrasts import Difference


def _arm(sample: Observations, simulation: dict[str, Any]) -> Arm:
    if isinstance(sample, Detects):
        return LeftCensoredArm(sample, simulation)
    if isinstance(sample, Intervals):
        return IntervalCensoredArm(sample, simulation)
    assert isinstance(sample, EventTable)
    return CompetingArm(sample) if has_causes(sample) else RightCensoredArm(sample)


def _compared(evidence: Evidence, a: Estimate, b: Estimate, ask: Ask) -> Finding:
    method = " and ".join(sorted({a.method, b.method}))
    found = evidence.finding(ask, method, a.caveats + b.caveats)
    return bounded(found, a.is_upper_bound, b.is_upper_bound)


class Recommended(Analysis):
    has_shift = True

    def __init__(
        self, samples: Sequence[Observations], questions: Sequence[Question], options: Options
    ) -> None:
        super().__init__(samples, questions, options)
        self._arms = [_arm(sample, options.simulation) for sample in samples]
        self._estimates: dict[tuple[Question, int, bool], Estimate] = {}
        self._differences: dict[tuple[Question, int, int], Evidence] = {}

    def _estimate(self, question: Question, arm: int, smooth: bool = False) -> Estimate:
        if (key := (question, arm, smooth)) not in self._estimates:
            self._estimates[key] = self._arms[arm].estimate(question, smooth)
        return self._estimates[key]

    def of_one(self, question: Question, arm: int, ask: Ask) -> Finding:
        own = self._estimate(question, arm)
        spread = Spread(own.value, own.law, (0, question.most), own.degrees)
        found = bounded(spread.finding(ask, own.method, own.caveats), own.is_upper_bound)
        return self._with_tail(found, question, [arm], ask)

    def of_difference(self, question: Question, arm: int, other: int, ask: Ask) -> Finding:
        smooth = question.kind == kinds.QUANTILE and self._have_tails([arm, other])
        a, b = (self._estimate(question, index, smooth) for index in (arm, other))
        known = self.is_known(a.value, b.value, arm, other)
        evidence = self._differences[question, arm, other] = difference(a, b, question.most, known)
        found = _compared(evidence, a, b, ask).noting(*[caveats.NO_DIFFERENCE] * (not known))
        return self._with_tail(found, question, [arm, other], ask)

    def of_ratio(self, question: Question, arm: int, other: int, ask: Ask) -> Finding:
        """It follows the difference, whose law it shares. It assumes no tail."""
        a, b = self._estimate(question, arm), self._estimate(question, other)
        if not min(a.value, b.value) > 0:
            return Finding(caveats=(caveats.NO_RATIO,))
        return _compared(Quotient(a, b, self._differences[question, arm, other]), a, b, ask)

    def curve(self, times: Floats, cause: Any) -> Floats:
        return self._arms[0].curve(times, (1 - self.options.level) / 2, cause)

    def _have_tails(self, arms: Sequence[int]) -> bool:
        return all(self._arms[index].has_smooth_quantiles for index in arms)

    def _with_tail(
        self, found: Finding, question: Question, arms: Sequence[int], ask: Ask
    ) -> Finding:
        """If asked, replace what follow-up leaves open by the calibrated scheme's assumed tail."""
        is_open = found.is_open(ask) or caveats.PAST_FOLLOW_UP in found.caveats
        if not (self.options.extrapolate and is_open and self._have_tails(arms)):
            return found
        samples = [self._arms[index].data.as_sample() for index in arms]
        statistic = Difference(question.statistic) if arms[1:] else question.statistic
        result = exact_bootstrap(samples, statistic, scheme="calibrated")
        evidence = Resampled(result, 0, (-question.most if arms[1:] else 0, question.most))
        evidence.estimate = found.estimate
        notes = (note for note in found.caveats if note != caveats.PAST_FOLLOW_UP)
        return evidence.finding(ask, "calibrated", notes)
