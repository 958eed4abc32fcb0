"""Rows by the percentile interval of Efron's bootstrap."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from survboot._notes import Code
from survboot._typing import Floats
from survboot.inference import rules
from survboot.inference.extrapolation import FINEST_MARK
from survboot.inference.result import Result
from survboot.report import caveats, kinds, questions
from survboot.report.analyses import Analysis, bounded, unknown_difference
from survboot.report.arms import entry_caveats
from survboot.report.bracketed_arms import is_spanned
from survboot.report.findings import Ask, Evidence, Finding, with_spread
from survboot.report.normal_theory import fit_caveats
from survboot.report.options import Options
from survboot.report.questions import Question
from survboot.resampling.bootstrap import bootstrap
from survboot.samples.base import Observations
from survboot.samples.left_censored import Detects
from survboot.statistics.base import Values
from survboot.statistics.contrasts import Difference, Ratio
from survboot.statistics.fitted import Fitted
from survboot.statistics.plan import Plan

METHOD = "percentile bootstrap"


class Resampled(Evidence):
    """One number of a bootstrap result."""

    def __init__(
        self, result: Result, component: int, bounds: tuple[float, float], rule: str = "percentile"
    ) -> None:
        self._result, self._component, self._rule = result, component, rule
        self.estimate, self.bounds = float(np.ravel(result.estimate)[component]), bounds

    def _side(self, upper: bool) -> rules.Evidence:
        return self._result._evidence(self._rule, self._component, upper)

    def limit(self, alpha: float, upper: bool) -> float:
        value = rules.limit(self._rule, self._side(upper), alpha, upper)[0]
        return max(value, self.bounds[0])

    def pvalue(self, null: float, upper: bool) -> float:
        return rules.pvalue(self._rule, self._side(upper), null, upper)

    def is_extrapolated(self, alpha: float, upper: bool) -> bool:
        alpha = max(alpha, FINEST_MARK)
        return self._result._rests_on_tail(self._rule, self._component, alpha, upper)

    def percentile_finding(self, ask: Ask, notes: Sequence[str] = ()) -> Finding:
        """With what the scheme says of itself."""
        said = self._result._setting.sampling.notes()
        notes = (*notes, *caveats.from_notes(said, Code.FEW_UNITS, Code.SCHEME_UNSUITED))
        error = self._result._law(self._component).standard_error
        has_spread = not error <= 1e-12 * abs(self.estimate) < math.inf
        return with_spread(self.finding(ask, METHOD, notes), has_spread)


class Percentile(Analysis):
    """Each row is what `bootstrap` gives for its arm, or its pair of arms, with the same seed."""

    has_shift = True

    def __init__(
        self, samples: Sequence[Observations], questions: Sequence[Question], options: Options
    ) -> None:
        super().__init__(samples, questions, options)
        self._results: dict[tuple[int, ...], Result] = {}
        self._observed: dict[tuple[Question, int], Values] = {}

    def _result(self, *arms: int) -> Result:
        if arms not in self._results:
            wanted = [question.statistic for question in self.questions]
            if arms[1:]:  # a restricted mean is the last question, and its ratio follows it
                has_mean = self.questions[-1].kind == kinds.RESTRICTED_MEAN
                wanted = [*map(Difference, wanted), *[Ratio(wanted[-1])] * has_mean]
            samples = [self.samples[arm].as_sample() for arm in arms]
            self._results[arms] = bootstrap(samples, wanted, **self.options.simulation)
        return self._results[arms]

    def _values(self, question: Question, arm: int) -> Values:
        if (question, arm) not in self._observed:
            self._observed[question, arm] = Plan(question.statistic, [self.samples[arm]]).observed()
        return self._observed[question, arm]

    def _finding(
        self, question: Question, arms: Sequence[int], evidence: Resampled, ask: Ask
    ) -> Finding:
        notes, are_bounds = list[str](), []
        for arm in arms:
            sample = self.samples[arm]
            spanned, has_limits = (
                is_spanned(self._values(question, arm)),
                isinstance(sample, Detects),
            )
            notes += [caveats.BELOW_LIMIT if has_limits else caveats.BETWEEN_VISITS] * spanned
            notes += entry_caveats(sample.table)
            if question.kind != kinds.QUANTILE and sample.table.is_past_follow_up(question.at):
                notes.append(caveats.CARRIED_FLAT)
            are_bounds.append(spanned and has_limits)
        return bounded(evidence.percentile_finding(ask, notes), *are_bounds)

    def of_one(self, question: Question, arm: int, ask: Ask) -> Finding:
        evidence = Resampled(self._result(arm), self.questions.index(question), (0, question.most))
        return self._finding(question, [arm], evidence, ask)

    def of_difference(self, question: Question, arm: int, other: int, ask: Ask) -> Finding:
        a, b = (self._values(question, index).value.item() for index in (arm, other))
        if not self.is_known(a, b, arm, other):
            return unknown_difference(METHOD)
        place, most = self.questions.index(question), question.most
        evidence = Resampled(self._result(arm, other), place, (-most, most))
        return self._finding(question, [arm, other], evidence, ask)

    def of_ratio(self, question: Question, arm: int, other: int, ask: Ask) -> Finding:
        evidence = Resampled(self._result(arm, other), len(self.questions), (0, math.inf))
        if not 0 < evidence.estimate < math.inf:
            return Finding(caveats=(caveats.NO_RATIO,))
        return self._finding(question, [arm, other], evidence, ask)

    def curve(self, times: Floats, cause: Any) -> Floats:
        statistic = questions.curve_statistic(times, cause)
        result = bootstrap(self.samples[0].as_sample(), statistic, **self.options.simulation)
        return np.array([result.estimate, *result.confidence_interval(self.options.level)])


class Refitted(Percentile):
    """The statistics are those of a family that is fitted to each resample."""

    has_shift = False

    def __init__(
        self, samples: Sequence[Observations], questions: Sequence[Question], options: Options
    ) -> None:
        family = str(options.family)
        fitted = [q._replace(statistic=Fitted(family, q.statistic)) for q in questions]
        super().__init__(samples, fitted, options)

    def _finding(
        self, question: Question, arms: Sequence[int], evidence: Resampled, ask: Ask
    ) -> Finding:
        notes = [note for arm in arms for note in fit_caveats(self.samples[arm])]
        return evidence.percentile_finding(ask, notes)
