"""The delta method on a family that is fitted to each arm."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from survboot._notes import Note
from survboot._thresholds import FEW_EVENTS_FOR_A_FIT
from survboot._typing import Floats
from survboot.estimators.fitted_law import FittedLaw
from survboot.estimators.parametric import ParametricFit
from survboot.intervals import mover, notes
from survboot.intervals.confidence import Confidence, FromLimits
from survboot.intervals.estimands import Estimand, Form
from survboot.intervals.large_sample import LargeSample, LargeSampleEstimate
from survboot.intervals.melding import expanded_alpha
from survboot.intervals.settings import Settings
from survboot.laws.wald import wald_limits
from survboot.samples.base import Observations
from survboot.statistics.base import Measure

METHOD = "delta method"
RECOVERED = "delta method, MOVER"
# If a smaller share of the horizon is lost, the standard error of that loss is only rounding.
LEAST_SHARE_LOST = 1e-9


def fit_notes(sample: Observations) -> tuple[Note, ...]:
    return (notes.FIT_FEW_EVENTS,) if sample.tally()["events"] < FEW_EVENTS_FOR_A_FIT else ()


def _positive_function(
    fit: ParametricFit, estimand: Estimand, landmark: float
) -> Callable[[Floats], Floats]:
    """The function of the parameters whose logarithm is taken to be normal.

    It is a cumulative hazard or a time, and either is measured from the landmark.
    """

    def positive(point: Floats) -> Floats:
        shape, scale = fit._parameters(point)[:, None]
        law = FittedLaw(fit.family, shape, scale, landmark)
        with np.errstate(all="ignore"):
            match estimand.measure:
                case Measure.QUANTILE:
                    return law.isf(1 - estimand.at) - landmark
                case Measure.SURVIVAL:
                    return -law.log_sf(estimand.at)
                case Measure.RESTRICTED_MEAN:
                    return law.time_lived(estimand.at)
        raise TypeError(f"a fitted family has no {estimand.statistic!r}")

    return positive


def _log_limits(value: float, log_error: float, level: float) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        low, high = wald_limits(np.array(value), log_error, level, log=True)
    return float(low), float(high)


def _area_limits(area: float, log_error: float, tau: float, level: float) -> tuple[float, float]:
    """Limits for a restricted mean, on the log-log scale of the probability area / `tau`."""
    hazard = -math.log(area / tau)
    low, high = _log_limits(hazard, log_error / hazard, level)
    return tau * math.exp(-high), tau * math.exp(-low)


@dataclass(frozen=True, kw_only=True)
class _FittedQuantile(LargeSampleEstimate):
    """A fitted quantile, whose upper limit may be extrapolated even if its estimate is not."""

    last_time: float

    def is_extrapolated(self, alpha: float, upper: bool) -> bool:
        return self.limit(alpha, True) > self.last_time if upper else self.extrapolated[0]


class DeltaMethod(LargeSample):
    """Arms are compared through their own limits, or under "classical" by Wald's interval."""

    _comparison_method = METHOD

    def __init__(self, samples: Sequence[Observations], settings: Settings) -> None:
        super().__init__(samples, settings)
        self._fits: dict[tuple[str, int], ParametricFit] = {}

    def fit(self, family: str, arm: int) -> ParametricFit:
        if (family, arm) not in self._fits:
            self._fits[family, arm] = ParametricFit(self.samples[arm], family)
        return self._fits[family, arm]

    def _find(self, estimand: Estimand, arm: int) -> LargeSampleEstimate:
        fit, sample = self.fit(str(estimand.family), arm), self.samples[arm]
        positive = _positive_function(fit, estimand, sample.about.landmark)
        start = min(sample.about.landmark, estimand.most)  # the time that is lived for certain
        centre = positive(fit._point).item()
        log_error = math.hypot(*fit._log_slopes(positive).ravel())
        is_survival = estimand.measure is Measure.SURVIVAL
        value, error = start + centre, centre * log_error
        if is_survival:
            value, error = math.exp(-centre), math.exp(-centre) * error
        is_share_of_horizon = (
            estimand.measure is Measure.RESTRICTED_MEAN
            and self.settings.method != "classical"
            and 0 < centre < (estimand.at - start) * (1 - LEAST_SHARE_LOST)
        )

        def limits(level: float) -> Iterable[float]:
            if is_share_of_horizon:
                low, high = _area_limits(centre, log_error, estimand.at - start, level)
                return start + low, start + high
            low, high = _log_limits(centre, log_error, level)
            if is_survival:
                return math.exp(-high), math.exp(-low)
            return start + low, min(start + high, estimand.most)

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
        if estimand.is_quantile:
            return _FittedQuantile(**vars(found), last_time=last_time)
        return found

    def _arm_limits(self, estimand: Estimand, arm: int, level: float) -> mover.ArmLimits:
        """The arm's own limits, widened to Student's t since its spread is estimated."""
        own, fit = self._estimate(estimand, arm), self.fit(str(estimand.family), arm)
        degrees = max(self.samples[arm].n - len(fit.parameters), 1)
        alpha = expanded_alpha((1 - level) / 2, degrees)
        return mover.ArmLimits.of(own.estimate, own.limits(1 - 2 * alpha))

    def _compared(self, estimand: Estimand, arm: int, other: int) -> Confidence:
        wald = super()._compared(estimand, arm, other)
        if self.settings.method == "classical":
            return wald
        combined = mover.ratio_limits if estimand.form is Form.RATIO else mover.difference_limits
        start = self.start_of_ratio(estimand, arm, other)

        @cache  # the searches for the two tails try the same levels
        def limits(level: float) -> tuple[float, float]:
            a, b = (self._arm_limits(estimand, each, level) for each in (arm, other))
            return combined(*(each._replace(estimate=each.estimate - start) for each in (a, b)))

        is_past = any(all(self._estimate(estimand, each).extrapolated) for each in (arm, other))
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
