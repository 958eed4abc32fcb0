"""What the classical method and the delta method share: Wald comparisons of two arms."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from survboot.estimators.clusters import error_of_difference
from survboot.intervals import notes
from survboot.intervals.confidence import Confidence, FromLimits, Wald
from survboot.intervals.estimands import Estimand, Form
from survboot.intervals.method import FormulaMethod
from survboot.intervals.settings import Settings
from survboot.samples.base import Observations


@dataclass(frozen=True, kw_only=True)
class LargeSampleEstimate(FromLimits):
    """One arm's estimate with its own limits, and its standard error for comparisons."""

    error: float  # NaN where there is no formula for it


class LargeSample(FormulaMethod):
    _comparison_method: str  # the name of the method for differences and ratios

    def __init__(self, samples: Sequence[Observations], settings: Settings) -> None:
        super().__init__(samples, settings)
        self._estimates: dict[tuple[Estimand, int], LargeSampleEstimate] = {}

    @abstractmethod
    def _find(self, estimand: Estimand, arm: int) -> LargeSampleEstimate: ...

    def _correlation(self, estimand: Estimand, arm: int, other: int) -> float:
        return 0.0

    def _estimate(self, estimand: Estimand, arm: int) -> LargeSampleEstimate:
        if (estimand, arm) not in self._estimates:
            self._estimates[estimand, arm] = self._find(estimand, arm)
        return self._estimates[estimand, arm]

    def of_one(self, estimand: Estimand, arm: int) -> Confidence:
        own = self._estimate(estimand, arm)
        return own.without_spread() if own.error == 0 else own

    def _compared(self, estimand: Estimand, arm: int, other: int) -> Confidence:
        a, b = self._estimate(estimand, arm), self._estimate(estimand, other)
        is_ratio = estimand.form is Form.RATIO
        start = self.start_of_ratio(estimand, arm, other)
        first, second = a.estimate - start, b.estimate - start
        errors = (a.error / first, b.error / second) if is_ratio else (a.error, b.error)
        found = Wald(
            estimate=first / second if is_ratio else first - second,
            bounds=estimand.bounds,
            method=self._comparison_method,
            notes=a.notes + b.notes,
            error=error_of_difference(*errors, self._correlation(estimand, arm, other)),
            is_ratio=is_ratio,
            extrapolated=all(a.extrapolated) or all(b.extrapolated),
        )
        if not found.error > 0:
            return found.without_spread()
        return found.noting(notes.NO_SPREAD) if 0 in errors else found

    def of_difference(self, estimand: Estimand, arm: int, other: int) -> Confidence:
        return self._compared(estimand, arm, other)

    def of_ratio(self, estimand: Estimand, arm: int, other: int) -> Confidence | None:
        start = self.start_of_ratio(estimand, arm, other)
        estimates = (self._estimate(estimand, each).estimate for each in (arm, other))
        if not all(start < estimate < math.inf for estimate in estimates):
            return Confidence(notes=(notes.NO_RATIO,))
        return self._compared(estimand, arm, other)
