"""What the schemes that draw a statistic straight from its own law have in common."""

from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._typing import Floats
from survboot.estimators.curves import Answer, Curves, Reading
from survboot.laws.exact import Bracketed, ExactLaw
from survboot.resampling.base import Resampler
from survboot.resampling.seeds import Block
from survboot.samples.base import Sample
from survboot.statistics.base import Plan, Statistic

Laws = dict[tuple[str, float], ExactLaw]


class DirectResampler(Resampler):
    """`formulas` give the law of each kind of reading at one argument."""

    always_has_event = True
    draws_samples = False

    def __init__(
        self, plan: Plan, index: int, name: str, formulas: Mapping[str, Callable[[float], ExactLaw]]
    ) -> None:
        super().__init__(plan.samples[index])
        self._name, self._has_area = name, "area" in formulas
        readings = [reading for reading in plan.readings[index] if reading.kind != "tail"]
        if plan.statistic._calls_python or {kind for kind, _ in readings} - set(formulas):
            self.refuse(repr(plan.statistic))
        self.laws: Laws = {
            (kind, point): formulas[kind](point)
            for kind, points in readings
            for point in points.tolist()
        }

    def refuse(self, wanted: str) -> NoReturn:
        drawn = (
            "Survival, Quantile and RestrictedMean" if self._has_area else "Survival and Quantile"
        )
        raise ValueError(
            f"scheme {self._name!r} draws values of {drawn}, not whole samples, so it cannot give "
            f"{wanted}; use 'efron', 'bayesian' or 'smoothed'"
        )

    def law(self, statistic: Statistic) -> ExactLaw:
        kind, points = statistic._readings(self.sample, "inf")[0]
        return self.laws[kind, points.item(0)]

    def curves(self, block: Block) -> Curves:
        return _Draws(self, self.laws, scan.uniforms(*block))

    def cost(self) -> float:
        return 30 * len(self.laws)


class _Draws(Curves):
    """One uniform serves all the numbers of a replicate: each has its own law, but no joint one."""

    def __init__(self, resampler: DirectResampler, laws: Laws, levels: Floats) -> None:
        self.size = len(levels)
        self._resampler, self._laws, self._levels = resampler, laws, levels

    def _values(self, kind: str, points: Floats) -> Floats:
        if kind == "tail":  # no resample has a last time, so a quantile past it stays infinite
            return np.array([np.inf, np.nan, np.nan])[:, None].repeat(self.size, axis=1)
        return np.array([self._laws[kind, x].whole.isf(self._levels) for x in points.tolist()])

    def read(self, readings: Sequence[Reading], errors: bool = False) -> list[Answer]:
        return [(self._values(*reading), None) for reading in readings]

    def extremes(self) -> tuple[Curves, Curves] | None:
        if not any(isinstance(law, Bracketed) for law in self._laws.values()):
            return None
        low, high = (
            _Draws(self._resampler, {k: v.side(upper) for k, v in self._laws.items()}, self._levels)
            for upper in (False, True)
        )
        return low, high

    def sample(self, index: int) -> Sample:
        self._resampler.refuse("resamples")
