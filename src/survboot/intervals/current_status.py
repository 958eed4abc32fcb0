"""Current-status samples, by the adjusted likelihood ratio."""

import math
from collections.abc import Iterable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from survboot import current_status
from survboot._ties import count_before
from survboot._typing import Floats
from survboot.estimators.npmle import npmle
from survboot.intervals import notes
from survboot.intervals.confidence import Confidence, FromLimits
from survboot.intervals.estimands import Estimand
from survboot.intervals.method import FormulaMethod
from survboot.intervals.settings import Settings
from survboot.samples.base import Observations
from survboot.samples.current_status import Inspections
from survboot.statistics.base import Measure
from survboot.statistics.plan import Plan


def _survival(sample: Inspections, t: Any, level: float) -> Floats:
    """The estimate and both limits."""
    cdf = current_status.cdf_interval(sample.as_sample(), t, level)
    return np.array([1 - cdf.estimate, 1 - cdf.high, 1 - cdf.low])


def _limits(sample: Inspections, estimand: Estimand, level: float) -> Iterable[float]:
    if estimand.is_quantile:
        return current_status.quantile_interval(sample.as_sample(), estimand.at, level)
    return tuple(_survival(sample, estimand.at, level)[1:])


class LikelihoodRatioMethod(FormulaMethod):
    """Likelihood-ratio limits. There are no p-values, as only the usual levels are calibrated."""

    samples: Sequence[Inspections]

    def __init__(self, samples: Sequence[Observations], settings: Settings) -> None:
        super().__init__(samples, settings)
        self._estimates: dict[tuple[Estimand, int], Confidence] = {}

    def find(self, estimand: Estimand, arms: Sequence[int]) -> Confidence | None:
        if estimand.measure not in (Measure.QUANTILE, Measure.SURVIVAL):
            return None
        return super().find(estimand, arms)

    def of_one(self, estimand: Estimand, arm: int) -> Confidence:
        if (estimand, arm) not in self._estimates:
            sample = self.samples[arm]
            is_inside = estimand.is_quantile or sample.times[0] <= estimand.at <= sample.times[-1]
            self._estimates[estimand, arm] = FromLimits(
                estimate=Plan(estimand.statistic, [sample]).observed().value.item(),
                bounds=(0.0, estimand.most),
                method="adjusted likelihood ratio",
                notes=() if is_inside else (notes.OUTSIDE_INSPECTIONS,),
                has_test=False,
                limits=cache(partial(_limits, sample, estimand)),
            )
        return self._estimates[estimand, arm]

    def pointwise(self, times: Floats, cause: Any) -> Floats:
        return _survival(self.samples[0], times, self.settings.level)

    def _least_estimate(self, estimand: Estimand, arm: int) -> float:
        """The least estimate that grouped inspections allow.

        The usual estimate puts events at an inspection, and this one just after the previous one.
        They are taken as equal unless several subjects share one of those two inspections.
        """
        sample, estimate = self.samples[arm], self.of_one(estimand, arm).estimate
        times = sample.times
        if estimand.is_quantile:
            place = int(times.searchsorted(estimate))
            least = float(times[place - 1]) if place else 0.0
        else:
            place = int(count_before(times, estimand.at, sample.tolerance))
            least = npmle(sample.as_sample()).sf(times[place]) if place < len(times) else 0.0
        is_grouped = sample.totals[max(place - 1, 0) : place + 1].max() > 1
        return least if is_grouped else estimate

    def _lower_limit(self, estimand: Estimand, arm: int, other: int, alpha: float) -> float:
        """The lower limit of the arms' difference.

        Their sampling errors add in squares, as in MOVER. The distance to the first arm's least
        estimate is not random, so it is taken off in full.
        """
        a, b = self.of_one(estimand, arm), self.of_one(estimand, other)
        low, high = a.limit(alpha, False), b.limit(alpha, True)
        if not math.isfinite(a.estimate - b.estimate):
            return low - high
        least = self._least_estimate(estimand, arm)
        return least - b.estimate - math.hypot(least - low, high - b.estimate)

    def of_difference(self, estimand: Estimand, arm: int, other: int) -> Confidence:
        first, second = self.of_one(estimand, arm), self.of_one(estimand, other)
        a, b = first.estimate, second.estimate
        # A quantile that is not reached is known only to lie past its arm's last inspection.
        larger = self.samples[arm if a > b else other]
        known = a + b < math.inf or min(a, b) <= larger.times[-1]

        @cache
        def limits(level: float) -> tuple[float, float]:
            alpha = (1 - level) / 2
            low = self._lower_limit(estimand, arm, other, alpha)
            return low, 0 - self._lower_limit(estimand, other, arm, alpha)  # 0 - x is never -0.0

        found = FromLimits(
            estimate=a - b if known else math.nan,
            bounds=estimand.bounds,
            method="likelihood ratios combined",
            notes=first.notes + second.notes,
            has_test=False,
            limits=limits,
        )
        return found if known else found.noting(notes.NO_DIFFERENCE)
