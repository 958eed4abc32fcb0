"""The recommended method: each arm's own law, melded across arms."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from survboot._typing import Floats
from survboot.intervals import notes
from survboot.intervals.arm import Arm
from survboot.intervals.competing_risks import CompetingArm
from survboot.intervals.confidence import Confidence, is_open
from survboot.intervals.efron import FromResult
from survboot.intervals.estimands import Estimand
from survboot.intervals.interval_censored import IntervalCensoredArm
from survboot.intervals.left_censored import LeftCensoredArm
from survboot.intervals.melding import ArmEstimate, FromLaw, Quotient, difference
from survboot.intervals.method import FormulaMethod, have_an_order
from survboot.intervals.settings import Settings
from survboot.intervals.weighted import followed_arm
from survboot.resampling.exact import exact_bootstrap
from survboot.samples.base import Observations
from survboot.samples.competing_risks import has_causes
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
    return CompetingArm(sample) if has_causes(sample) else followed_arm(sample)


class Recommended(FormulaMethod):
    def __init__(self, samples: Sequence[Observations], settings: Settings) -> None:
        super().__init__(samples, settings)
        self._arms = [_arm(sample, settings.simulation) for sample in samples]
        self._estimates: dict[tuple[Estimand, int], ArmEstimate] = {}
        self._differences: dict[tuple[Estimand, int, int], Confidence] = {}

    def _estimate(self, estimand: Estimand, arm: int) -> ArmEstimate:
        key = estimand, arm
        if key not in self._estimates:
            self._estimates[key] = self._arms[arm].estimate(estimand)
        return self._estimates[key]

    def _described(self, found: Confidence, *estimates: ArmEstimate) -> Confidence:
        """The result with the methods, notes and seed of the arms' estimates."""
        return replace(
            found,
            method=" and ".join(sorted({each.method for each in estimates})),
            notes=tuple(note for each in estimates for note in each.notes) + found.notes,
            seed=self.settings.seed if any(each.is_simulated for each in estimates) else None,
        ).with_upper_bounds(*(each.is_upper_bound for each in estimates))

    def of_one(self, estimand: Estimand, arm: int) -> Confidence:
        own = self._estimate(estimand, arm)
        found = FromLaw(
            estimate=own.value, bounds=estimand.bounds, law=own.law, degrees=own.degrees
        )
        return self._with_tail(self._described(found, own), estimand, [arm])

    def _melded(
        self, estimand: Estimand, a: ArmEstimate, b: ArmEstimate, arm: int, other: int
    ) -> Confidence:
        """The melded difference of two arms. It is cached, since their ratio needs it too."""
        key = estimand, arm, other
        if key not in self._differences:
            known = have_an_order([a.value, b.value], [self.samples[arm], self.samples[other]])
            found = difference(a, b, estimand.most, known)
            self._differences[key] = found if known else found.noting(notes.NO_DIFFERENCE)
        return self._differences[key]

    def of_difference(self, estimand: Estimand, arm: int, other: int) -> Confidence:
        a, b = (
            self._arms[index].for_comparison(estimand, self._estimate(estimand, index))
            for index in (arm, other)
        )
        found = self._described(self._melded(estimand, a, b, arm, other), a, b)
        return self._with_tail(found, estimand, [arm, other])

    def of_ratio(self, estimand: Estimand, arm: int, other: int) -> Confidence | None:
        """Fieller's limits, from the law of the difference. They never use an assumed tail."""
        if estimand.is_quantile:
            return None
        a, b = self._estimate(estimand, arm), self._estimate(estimand, other)
        start = self.start_of_ratio(estimand, arm, other)
        if not min(a.value, b.value) > start:
            return Confidence(notes=(notes.NO_RATIO,))
        ratio = Quotient(
            estimate=(a.value - start) / (b.value - start),
            bounds=(0.0, math.inf),
            a=a,
            b=b,
            start=start,
            difference=self._melded(estimand, a, b, arm, other),
        )
        return self._described(ratio, a, b)

    def pointwise(self, times: Floats, cause: Any) -> Floats:
        return self._arms[0].pointwise(times, (1 - self.settings.level) / 2, cause)

    def _can_extrapolate(self, arms: Sequence[int]) -> bool:
        """Whether the calibrated scheme, which assumes a tail, takes these arms."""
        return all(
            isinstance(data, EventTable) and data.is_plain and data.cause is None and data.last_time
            for data in (self._arms[index].data for index in arms)
        )

    def _with_tail(self, found: Confidence, estimand: Estimand, arms: Sequence[int]) -> Confidence:
        """If asked, replace what follow-up leaves open by the calibrated scheme's assumed tail."""
        settings = self.settings
        if not (settings.extrapolate and self._can_extrapolate(arms)):
            return found
        interval = found.interval(settings.level, settings.alternative)
        if not (is_open(interval) or notes.PAST_FOLLOW_UP in found.notes):
            return found
        statistic = (estimand.of_steps() if estimand.rule == "linear" else estimand).statistic
        result = exact_bootstrap(
            [self._arms[index].data.as_sample() for index in arms],
            statistic if len(arms) == 1 else Difference(statistic),
            scheme="calibrated",
        )
        return FromResult(
            estimate=found.estimate,
            bounds=estimand.bounds,
            method="calibrated",
            notes=tuple(note for note in found.notes if note != notes.PAST_FOLLOW_UP),
            result=result,
        )
