"""The ways in which a report finds a statistic's row for one arm, or for two."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from survboot import current_status
from survboot.estimators.npmle import npmle
from survboot.report import caveats, findings
from survboot.report.arms import Arm, Estimate, RightCensoredArm
from survboot.report.bracketed_arms import IntervalCensoredArm, LeftCensoredArm
from survboot.report.findings import Finding
from survboot.resampling.exact import exact_bootstrap
from survboot.samples.base import Observations
from survboot.samples.current_status import Inspections
from survboot.samples.interval_censored import Intervals
from survboot.samples.left_censored import Detects
from survboot.samples.table import EventTable
from survboot.statistics.contrasts import Difference
from survboot.statistics.curve import Quantile, RestrictedMean, Survival

Question = Quantile | Survival | RestrictedMean


class Analysis(ABC):
    """Arms are named by their places among the samples."""

    def __init__(self, samples: Sequence[Observations], level: float) -> None:
        self.samples, self.level = samples, level

    @abstractmethod
    def of_one(self, statistic: Question, arm: int) -> Finding: ...

    @abstractmethod
    def of_difference(self, statistic: Question, first: int, second: int) -> Finding: ...


class Recommended(Analysis):
    def __init__(
        self,
        samples: Sequence[Observations],
        level: float,
        extrapolate: bool,
        options: dict[str, Any],
    ) -> None:
        super().__init__(samples, level)
        self._extrapolate = extrapolate
        self._arms = [_arm(sample, options) for sample in samples]
        self._ends = [float(sample.table.last_time) for sample in samples]
        self._known: dict[tuple[int, int, bool], Estimate] = {}

    def _estimate(self, statistic: Question, index: int, smooth: bool = False) -> Estimate:
        key, arm = (id(statistic), index, smooth), self._arms[index]
        if key not in self._known:
            if isinstance(statistic, Quantile):
                self._known[key] = arm.quantile(statistic._point, smooth)
            else:
                find = arm.survival if isinstance(statistic, Survival) else arm.restricted_mean
                self._known[key] = find(statistic._point)
        return self._known[key]

    def of_one(self, statistic: Question, arm: int) -> Finding:
        found = findings.of_one(self._estimate(statistic, arm), self.level, _most(statistic))
        return self._with_tail(found, statistic, [arm])

    def of_difference(self, statistic: Question, first: int, second: int) -> Finding:
        pair = first, second
        smooth = isinstance(statistic, Quantile) and self._have_tails(pair)
        a, b = (self._estimate(statistic, index, smooth) for index in pair)
        # A quantile that is not reached is known only to lie past its own arm's follow-up.
        known = not any(
            own.value == math.inf and other.value > self._ends[index]
            for own, other, index in ((a, b, first), (b, a, second))
        )
        found = findings.of_difference(a, b, self.level, _most(statistic), known)
        return self._with_tail(found, statistic, pair)

    def _have_tails(self, arms: Sequence[int]) -> bool:
        return all(self._arms[index].has_smooth_quantiles for index in arms)

    def _with_tail(self, found: Finding, statistic: Question, arms: Sequence[int]) -> Finding:
        """If asked, replace what follow-up leaves open by the calibrated scheme's assumed tail."""
        is_open = math.isinf(found.high - found.low) or caveats.PAST_FOLLOW_UP in found.caveats
        if not (self._extrapolate and is_open and self._have_tails(arms)):
            return found
        samples = [self._arms[index].data.as_sample() for index in arms]
        result = exact_bootstrap(
            samples, Difference(statistic) if arms[1:] else statistic, scheme="calibrated"
        )
        interval, pvalue, marked = result.confidence_interval(self.level), math.nan, False
        if not math.isnan(found.pvalue):
            pvalue, marked = result._pvalue("percentile", 0, 0, (False, True))
        return Finding(
            found.estimate,
            interval.low,
            interval.high,
            "calibrated",
            tuple(note for note in found.caveats if note != caveats.PAST_FOLLOW_UP),
            pvalue,
            interval.low_extrapolated,
            interval.high_extrapolated,
            marked,
        )


def _most(statistic: Question) -> float:
    if isinstance(statistic, Quantile):
        return math.inf
    return 1.0 if isinstance(statistic, Survival) else statistic._point


def _arm(sample: Observations, options: dict[str, Any]) -> Arm:
    if isinstance(sample, Detects):
        return LeftCensoredArm(sample, options)
    if isinstance(sample, Intervals):
        return IntervalCensoredArm(sample, options)
    assert isinstance(sample, EventTable)
    return RightCensoredArm(sample)


class Inspected(Analysis):
    """Current-status samples, by the likelihood ratio."""

    samples: Sequence[Inspections]

    def of_one(self, statistic: Question, arm: int) -> Finding:
        sample, point, method = self.samples[arm], statistic._point, "adjusted likelihood ratio"
        if isinstance(statistic, Quantile):
            found = current_status.quantile_interval(sample.as_sample(), point, self.level)
            return Finding(found.estimate, found.low, found.high, method)
        cdf = current_status.cdf_interval(sample.as_sample(), point, self.level)
        notes = (caveats.OUTSIDE_INSPECTIONS,) * (not sample.times[0] <= point <= sample.times[-1])
        return Finding(1 - cdf.estimate, 1 - cdf.high, 1 - cdf.low, method, notes)

    def _least(self, statistic: Question, arm: int, estimate: float) -> float:
        """The estimate with its events just after the inspection before, where many share those."""
        sample = self.samples[arm]
        times, tolerance = sample.times, sample.tolerance
        if isinstance(statistic, Quantile):
            place = int(times.searchsorted(estimate))
            least = float(times[place - 1]) if place else 0.0
        else:
            place = int(times.searchsorted(statistic._point / (1 + tolerance)))
            curve = npmle(sample.as_sample())
            least = curve.sf(times[place]) if place < len(times) else 0.0
        is_grouped = sample.totals[max(place - 1, 0) : place + 1].max() > 1
        return least if is_grouped else estimate

    def of_difference(self, statistic: Question, first: int, second: int) -> Finding:
        """What the gaps between inspections leave open adds up; the rest adds in squares."""
        a, b = self.of_one(statistic, first), self.of_one(statistic, second)
        notes, estimate = tuple(dict.fromkeys(a.caveats + b.caveats)), a.estimate - b.estimate
        low, high = a.low - b.high, a.high - b.low
        if math.isfinite(estimate):
            s, t = (
                self._least(statistic, first, a.estimate),
                self._least(statistic, second, b.estimate),
            )
            low = s - b.estimate - math.hypot(s - a.low, b.high - b.estimate)
            high = a.estimate - t + math.hypot(a.high - a.estimate, t - b.low)
        elif not (
            min(a.estimate, b.estimate) <= self.samples[first if estimate > 0 else second].times[-1]
        ):
            estimate, notes = math.nan, (caveats.NO_DIFFERENCE, *notes)
        return Finding(estimate, low, high, "likelihood ratios combined", notes)
