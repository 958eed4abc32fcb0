"""What the schemes that draw a statistic straight from its own law have in common."""

from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._typing import Floats
from survboot.estimators.curves import Answer, Curves, Kind, Query
from survboot.exact.models import Model
from survboot.laws.exact import Bracketed, ExactLaw
from survboot.resampling.base import Resampler
from survboot.resampling.seeds import Block
from survboot.statistics.base import Measure, Statistic
from survboot.statistics.plan import Plan

Laws = dict[tuple[Measure, float], ExactLaw]
MEASURES = {
    Kind.SURVIVAL: Measure.SURVIVAL,
    Kind.AREA: Measure.RESTRICTED_MEAN,
    Kind.LOWER: Measure.QUANTILE,
    Kind.UPPER: Measure.QUANTILE,
}


class DirectResampler(Resampler, Model):
    """Draws each number of a statistic from its law, and is also the scheme's exact model.

    `formulas` maps each measure to a function from a time or a level to that number's law.
    """

    always_has_event = True
    draws_samples = False

    def __init__(
        self,
        plan: Plan,
        index: int,
        name: str,
        formulas: Mapping[Measure, Callable[[float], ExactLaw]],
    ) -> None:
        super().__init__(plan.tables[index])
        self._name, self._formulas = name, formulas
        self.laws: Laws = {}
        if plan.calls_python or plan.needs_resamples:
            self.refuse(repr(plan.statistic))
        terms = [plan.terms(component) for component in range(len(plan.components))]
        if not all(terms):
            self.refuse(repr(plan.statistic))
        keys = [self._key(of_component[index][0]) for of_component in terms]
        for measure, argument in keys:
            self.laws[measure, argument] = formulas[measure](argument)

    def refuse(self, wanted: str) -> NoReturn:
        raise ValueError(
            f"scheme {self._name!r} draws values of Survival, Quantile and RestrictedMean, not "
            f"whole samples, so it cannot give {wanted}; use 'efron', 'bayesian' or 'smoothed'"
        )

    def _key(self, statistic: Statistic) -> tuple[Measure, float]:
        functional = statistic._functional()
        if functional is None or functional.measure not in self._formulas:
            self.refuse(repr(statistic))
        return functional.measure, functional.argument

    def law(self, statistic: Statistic) -> ExactLaw:
        return self.laws[self._key(statistic)]

    def curves(self, block: Block) -> Curves:
        return _Draws(self, self.laws, scan.uniforms(*block))

    def cost(self) -> float:
        return 30 * len(self.laws)


class _Draws(Curves):
    """Replicates by inversion, with one uniform for all the numbers of a replicate.

    So each number has the right marginal law, but their joint law means nothing.
    """

    def __init__(self, resampler: DirectResampler, laws: Laws, levels: Floats) -> None:
        self.size = len(levels)
        self._resampler, self._laws, self._levels = resampler, laws, levels

    def _values(self, kind: Kind, points: Floats) -> Floats:
        if kind is Kind.ENDS:  # no resample has a last time, so a quantile past it stays infinite
            return np.array([np.inf, np.nan, np.nan])[:, None].repeat(self.size, axis=1)
        return np.array(
            [self._laws[MEASURES[kind], x].whole.isf(self._levels) for x in points.tolist()]
        )

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        return [(self._values(kind, points), None) for kind, points, _ in queries]

    def extremes(self) -> tuple[Curves, Curves] | None:
        if not any(isinstance(law, Bracketed) for law in self._laws.values()):
            return None
        low, high = (
            _Draws(self._resampler, {k: v.side(upper) for k, v in self._laws.items()}, self._levels)
            for upper in (False, True)
        )
        return low, high

    def resamples(self) -> NoReturn:
        self._resampler.refuse("resamples")
