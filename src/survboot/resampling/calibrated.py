"""The calibrated scheme: replicates straight from the laws of `estimators.calibrated`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NoReturn

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._typing import Floats
from survboot.estimators.calibrated import CalibratedLaws
from survboot.estimators.curves import Answer, Reading
from survboot.estimators.mixture import Mixture
from survboot.resampling.base import Resampler, Scheme
from survboot.resampling.seeds import Block
from survboot.samples.base import Sample
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import Plan, Statistic
from survboot.statistics.curve import Quantile, RestrictedMean, Survival

_LAW_OF_READING = {
    "survival": CalibratedLaws.survival,
    "area": CalibratedLaws.restricted_mean,
    "lower": CalibratedLaws.quantile,
    "upper": CalibratedLaws.quantile,
}


def _refuse(wanted: object) -> NoReturn:
    raise ValueError(
        "scheme 'calibrated' draws values of Survival, Quantile and RestrictedMean, not whole "
        f"samples, so it cannot give {wanted}; use 'efron', 'bayesian' or 'smoothed'"
    )


class CalibratedResampler(Resampler):
    always_has_event = True
    assumes_tail = True
    draws_samples = False

    def __init__(self, sample: RightCensored, plan: Plan) -> None:
        super().__init__(sample)
        readings = plan.readings[0]
        if plan.statistic._calls_python or {kind for kind, _ in readings} - {
            *_LAW_OF_READING,
            "tail",
        }:
            _refuse(repr(plan.statistic))
        self._source = source = CalibratedLaws(sample, compared=len(plan.samples) > 1)
        self.laws = {
            (kind, point): _LAW_OF_READING[kind](source, point)
            for kind, points in readings
            if kind != "tail"
            for point in points.tolist()
        }

    def law(self, statistic: Statistic) -> Mixture:
        kind, points = statistic._readings(self.sample, "inf")[0]
        return self.laws[kind, points.item(0)]

    def curves(self, block: Block) -> "_CalibratedDraws":
        return _CalibratedDraws(self.laws, scan.uniforms(*block))

    def cost(self) -> float:
        return 30 * len(self.laws)

    def assumed_share(self, statistic: Statistic) -> float:
        last = self._source.last
        if isinstance(statistic, Quantile):
            return float(self.law(statistic).sf(np.array([last]))[0])
        return float(isinstance(statistic, Survival | RestrictedMean) and statistic._point > last)


class _CalibratedDraws:
    """One uniform serves all the numbers of a replicate: each has its own law, but no joint one."""

    def __init__(self, laws: dict[tuple[str, float], Mixture], levels: Floats) -> None:
        self.size = len(levels)
        self._laws = laws
        self._levels = levels

    def _values(self, kind: str, points: Floats) -> Floats:
        if kind == "tail":  # only consulted where a quantile is not reached
            return np.full((3, self.size), np.nan)
        return np.array([self._laws[kind, point].isf(self._levels) for point in points.tolist()])

    def read(self, readings: Sequence[Reading], errors: bool = False) -> list[Answer]:
        return [(self._values(*reading), None) for reading in readings]

    def sample(self, index: int) -> Sample:
        _refuse("resamples")


@dataclass(frozen=True)
class Calibrated(Scheme):
    """``"calibrated"``: smooth laws whose spread matches the information left after censoring.

    For quantiles, survival probabilities, restricted means and their comparisons. Its percentile
    intervals are always finite. It rests on simulation, not proof.
    """

    name: ClassVar[str] = "calibrated"

    def _resampler(self, plan: Plan, index: int) -> CalibratedResampler:
        return CalibratedResampler(plan.samples[index], plan)
