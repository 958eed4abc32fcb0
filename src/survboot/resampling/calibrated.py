"""The calibrated scheme: replicates straight from the laws of `estimators.calibrated`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from survboot._arguments import flag
from survboot.estimators.calibrated import CalibratedLaws
from survboot.estimators.curves import Kind, refuse_linear
from survboot.exact.models import Model
from survboot.resampling.base import Scheme
from survboot.resampling.direct import DirectResampler
from survboot.statistics.base import Measure, Statistic
from survboot.statistics.plan import Plan


class CalibratedResampler(DirectResampler):
    def __init__(self, plan: Plan, index: int, extrapolate: bool) -> None:
        if Kind.LINEAR in plan.kinds(index):
            refuse_linear("needs whole curves, which scheme 'calibrated' does not draw")
        is_compared = len(plan.tables) > 1
        laws = CalibratedLaws(plan.tables[index], is_compared, extrapolate)
        formulas = {
            Measure.SURVIVAL: laws.survival,
            Measure.RESTRICTED_MEAN: laws.restricted_mean,
            Measure.QUANTILE: laws.quantile,
        }
        super().__init__(plan, index, "calibrated", formulas)
        self.assumes_tail, self.spans_tail = extrapolate, not extrapolate
        self._last = laws.last

    def assumed_share(self, statistic: Statistic) -> float:
        measure, argument = self._key(statistic)
        if measure is Measure.QUANTILE:
            return 1 - self.law(statistic).at_most(self._last)
        return float(argument > self._last)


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

    See Also
    --------
    BetaProduct : Assumes no shape between events.

    References
    ----------
    This scheme is survboot's own, and has not been published.

    Examples
    --------
    >>> import survboot as sb
    >>> sample, median = sb.RightCensored.parse("3 5 6+ 8 9 12+ 14 15+"), sb.Quantile(0.5)
    >>> scheme = sb.Calibrated(extrapolate=False)
    >>> sb.exact_bootstrap(sample, median, scheme=scheme).confidence_interval().high
    inf
    """

    name: ClassVar[str] = "calibrated"
    extrapolate: bool = True

    def __post_init__(self) -> None:
        flag("extrapolate", self.extrapolate)

    def __repr__(self) -> str:
        return "Calibrated()" if self.extrapolate else "Calibrated(extrapolate=False)"

    def _resampler(self, plan: Plan, index: int) -> CalibratedResampler:
        return CalibratedResampler(plan, index, self.extrapolate)

    def _exact(self, plan: Plan, index: int) -> tuple[DirectResampler, Model]:
        resampler = self._resampler(plan, index)
        return resampler, resampler
