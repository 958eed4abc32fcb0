"""Rows for current-status samples, by the likelihood ratio."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from survboot import current_status
from survboot._typing import Floats
from survboot.estimators.npmle import npmle
from survboot.report import caveats, kinds
from survboot.report.analyses import Analysis
from survboot.report.findings import Ask, Finding, Limits
from survboot.report.options import Options
from survboot.report.questions import Question
from survboot.samples.base import Observations
from survboot.samples.current_status import Inspections
from survboot.statistics.plan import Plan


def _survival(sample: Inspections, t: Any, level: float) -> Floats:
    cdf = current_status.cdf_interval(sample.as_sample(), t, level)
    return np.array([1 - cdf.estimate, 1 - cdf.high, 1 - cdf.low])


class Inspected(Analysis):
    samples: Sequence[Inspections]

    def __init__(
        self, samples: Sequence[Observations], questions: Sequence[Question], options: Options
    ) -> None:
        super().__init__(samples, questions, options)
        self._known: dict[tuple[Question, int], Limits] = {}

    def _interval(self, question: Question, arm: int, level: float) -> Any:
        sample = self.samples[arm]
        if question.kind == kinds.QUANTILE:
            return current_status.quantile_interval(sample.as_sample(), question.at, level)
        return _survival(sample, question.at, level)[1:]

    def _limits(self, question: Question, arm: int) -> Limits:
        if (question, arm) not in self._known:
            value = Plan(question.statistic, [self.samples[arm]]).observed().value.item()
            interval = partial(self._interval, question, arm)
            self._known[question, arm] = Limits(value, (0, question.most), interval)
        return self._known[question, arm]

    def _caveats(self, question: Question, arm: int) -> tuple[str, ...]:
        times = self.samples[arm].times
        is_outside = question.kind == kinds.SURVIVAL and not times[0] <= question.at <= times[-1]
        return (caveats.OUTSIDE_INSPECTIONS,) * is_outside

    def of_one(self, question: Question, arm: int, ask: Ask) -> Finding:
        notes = self._caveats(question, arm)
        return self._limits(question, arm).finding(ask, "adjusted likelihood ratio", notes)

    def curve(self, times: Floats, cause: Any) -> Floats:
        return _survival(self.samples[0], times, self.options.level)

    def _least(self, question: Question, arm: int, estimate: float) -> float:
        """The estimate with its events just after the inspection before, where many share those."""
        sample = self.samples[arm]
        times, tolerance = sample.times, sample.tolerance
        if question.kind == kinds.QUANTILE:
            place = int(times.searchsorted(estimate))
            least = float(times[place - 1]) if place else 0.0
        else:
            place = int(times.searchsorted(question.at / (1 + tolerance)))
            curve = npmle(sample.as_sample())
            least = curve.sf(times[place]) if place < len(times) else 0.0
        is_grouped = sample.totals[max(place - 1, 0) : place + 1].max() > 1
        return least if is_grouped else estimate

    def _lower_limit(self, question: Question, arm: int, other: int, alpha: float) -> float:
        """What the gaps between inspections leave open adds up; the rest adds in squares."""
        a, b = self._limits(question, arm), self._limits(question, other)
        low, high = a.limit(alpha, False), b.limit(alpha, True)
        if not math.isfinite(a.estimate - b.estimate):
            return low - high
        least = self._least(question, arm, a.estimate)
        return least - b.estimate - math.hypot(least - low, high - b.estimate)

    def of_difference(self, question: Question, arm: int, other: int, ask: Ask) -> Finding:
        a, b = (self._limits(question, index).estimate for index in (arm, other))
        known = a + b < math.inf or min(a, b) <= self.samples[arm if a > b else other].times[-1]
        notes = (caveats.NO_DIFFERENCE,) * (not known)
        notes += self._caveats(question, arm) + self._caveats(question, other)
        limits = Limits(
            a - b if known else math.nan,
            (-question.most, question.most),
            lambda _: (
                self._lower_limit(question, arm, other, ask.alpha),
                0 - self._lower_limit(question, other, arm, ask.alpha),
            ),
        )
        return limits.finding(ask, "likelihood ratios combined", notes)
