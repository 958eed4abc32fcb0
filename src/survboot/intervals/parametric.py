"""The delta method on a family that is fitted to each arm."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from survboot._notes import Note
from survboot._thresholds import FEW_EVENTS_FOR_A_FIT
from survboot._typing import Floats
from survboot.estimators.families import FAMILIES
from survboot.estimators.parametric import ParametricFit
from survboot.intervals import mover, notes
from survboot.intervals.confidence import Confidence, FromLimits
from survboot.intervals.estimands import Estimand, Form
from survboot.intervals.large_sample import LargeSample, LargeSampleEstimate
from survboot.intervals.settings import Settings
from survboot.laws.wald import wald_limits
from survboot.samples.base import Observations
from survboot.statistics.base import Measure

METHOD = "delta method"
RECOVERED = "delta method, MOVER"


def fit_notes(sample: Observations) -> tuple[Note, ...]:
    return (notes.FIT_FEW_EVENTS,) if sample.tally()["events"] < FEW_EVENTS_FOR_A_FIT else ()


def _area(fit: ParametricFit, tau: Floats, point: Floats) -> Floats:
    shape, scale = fit._parameters(point)
    with np.errstate(all="ignore"):
        return np.asarray(FAMILIES[fit.family].area(tau / scale, shape) * scale)


def _cumulative_hazard(fit: ParametricFit, t: Floats, point: Floats) -> Floats:
    return -fit._log_sf(t, point)


def _positive_function(fit: ParametricFit, estimand: Estimand) -> Callable[[Floats], Floats]:
    """The function of the parameters whose logarithm is taken to be normal."""
    at = np.array([estimand.at])
    match estimand.measure:
        case Measure.QUANTILE:
            return partial(fit._isf, 1 - at)
        case Measure.SURVIVAL:
            return partial(_cumulative_hazard, fit, at)
        case Measure.RESTRICTED_MEAN:
            return partial(_area, fit, at)
    raise TypeError(f"a fitted family has no {estimand.statistic!r}")


@dataclass(frozen=True, kw_only=True)
class _FittedQuantile(LargeSampleEstimate):
    """Its upper limit may lie past follow-up, even where the estimate does not."""

    last_time: float

    def is_extrapolated(self, alpha: float, upper: bool) -> bool:
        return self.limit(alpha, True) > self.last_time if upper else self.extrapolated[0]


class DeltaMethod(LargeSample):
    """Arms are compared through their own limits, or under "classical" by Wald's interval."""

    _comparison = METHOD

    def __init__(self, samples: Sequence[Observations], settings: Settings) -> None:
        super().__init__(samples, settings)
        self._fits: dict[tuple[str, int], ParametricFit] = {}

    def fit(self, family: str, arm: int) -> ParametricFit:
        if (family, arm) not in self._fits:
            self._fits[family, arm] = ParametricFit(self.samples[arm], family)
        return self._fits[family, arm]

    def _find(self, estimand: Estimand, arm: int) -> LargeSampleEstimate:
        fit, sample = self.fit(str(estimand.family), arm), self.samples[arm]
        positive = _positive_function(fit, estimand)
        centre, log_error = positive(fit._point), math.hypot(*fit._log_moves(positive).ravel())
        value, error = centre.item(), centre.item() * log_error
        is_survival = estimand.measure is Measure.SURVIVAL
        if is_survival:
            value, error = math.exp(-value), math.exp(-value) * error

        def limits(level: float) -> Iterable[float]:
            with np.errstate(all="ignore"):
                low, high = (x.item() for x in wald_limits(centre, log_error, level, log=True))
            if is_survival:
                return math.exp(-high), math.exp(-low)
            return low, min(high, estimand.most)

        last_time = sample.table.last_time
        is_past = (value if estimand.is_quantile else estimand.at) > last_time
        found = LargeSampleEstimate(
            estimate=value,
            bounds=(0.0, estimand.most),
            method=METHOD,
            notes=fit_notes(sample),
            limits=limits,
            extrapolated=(is_past, is_past),
            error=error,
        )
        return (
            _FittedQuantile(**vars(found), last_time=last_time) if estimand.is_quantile else found
        )

    def _compared(self, estimand: Estimand, arm: int, other: int) -> Confidence:
        wald = super()._compared(estimand, arm, other)
        if self.settings.method == "classical":
            return wald
        arms = self._estimate(estimand, arm), self._estimate(estimand, other)
        combined = mover.ratio_limits if estimand.form is Form.RATIO else mover.difference_limits

        def limits(level: float) -> tuple[float, float]:
            return combined(*(mover.Reach.of(each.estimate, each.limits(level)) for each in arms))

        is_past = any(all(each.extrapolated) for each in arms)
        return FromLimits(
            estimate=wald.estimate,
            bounds=wald.bounds,
            method=RECOVERED,
            notes=wald.notes,
            has_test=wald.has_test,
            limits=limits,
            extrapolated=(is_past, is_past),
        )

    def of_parameter(self, family: str, name: str, arm: int) -> Confidence:
        """The shape or the scale, with the limits of `ParametricFit.parameter_interval`."""
        fit = self.fit(family, arm)
        place = list(fit.parameters).index(name)
        return FromLimits(
            estimate=fit.parameters[name],
            bounds=(0.0, math.inf),
            method=METHOD,
            notes=fit_notes(self.samples[arm]),
            limits=lambda level: [side[place] for side in fit.parameter_interval(level)],
        )
