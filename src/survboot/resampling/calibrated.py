"""The calibrated scheme: replicates straight from the laws of `estimators.calibrated`."""

from dataclasses import dataclass
from typing import ClassVar

from survboot._arguments import flag
from survboot.estimators.calibrated import CalibratedLaws
from survboot.resampling.base import Scheme
from survboot.resampling.direct import DirectResampler
from survboot.statistics.base import Plan, Statistic
from survboot.statistics.curve import Quantile, RestrictedMean, Survival


class CalibratedResampler(DirectResampler):
    def __init__(self, plan: Plan, index: int, extrapolate: bool) -> None:
        laws = CalibratedLaws(plan.samples[index], len(plan.samples) > 1, extrapolate)
        formulas = {"survival": laws.survival, "area": laws.restricted_mean}
        formulas |= dict.fromkeys(["lower", "upper"], laws.quantile)
        super().__init__(plan, index, "calibrated", formulas)
        self.assumes_tail, self.spans_tail = extrapolate, not extrapolate
        self._last = laws.last

    def assumed_share(self, statistic: Statistic) -> float:
        if isinstance(statistic, Quantile):
            return 1 - self.law(statistic).at_most(self._last)
        is_timed = isinstance(statistic, Survival | RestrictedMean)
        return float(is_timed and statistic._point > self._last)


@dataclass(frozen=True, kw_only=True)
class Calibrated(Scheme):
    """``"calibrated"``: smooth laws whose spread matches the information left after censoring.

    For quantiles, survival probabilities, restricted means and their comparisons. It takes the
    hazard to be steady from one event to the next, and rests on simulation, not proof.

    Parameters
    ----------
    extrapolate : bool
        Assume a tail past the last time, so that every limit is finite, and mark what rests on
        it. With False, limits allow for any curve there, and may be open.
    """

    name: ClassVar[str] = "calibrated"
    extrapolate: bool = True

    def __post_init__(self) -> None:
        flag("extrapolate", self.extrapolate)

    def __repr__(self) -> str:
        return "Calibrated()" if self.extrapolate else "Calibrated(extrapolate=False)"

    def _resampler(self, plan: Plan, index: int) -> CalibratedResampler:
        return CalibratedResampler(plan, index, self.extrapolate)
