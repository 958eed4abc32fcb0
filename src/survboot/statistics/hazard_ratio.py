"""The hazard ratio of two samples, as a statistic."""

import math
from collections.abc import Sequence
from itertools import repeat
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np

from survboot._interrupts import check_cancelled
from survboot._typing import Floats
from survboot.estimators.cox import TwoSampleCox
from survboot.estimators.curves import Curves, ProductLimitCurves, Query, Weighing
from survboot.estimators.influence import Influence
from survboot.samples.base import Observations
from survboot.samples.right_censored import RightCensored
from survboot.samples.table import EventTable
from survboot.statistics.base import Answers, Component, Statistic, Values, refuse_filling
from survboot.statistics.policy import Policy

# Every block of resamples lies on the same two tables. A model lasts only as long as both do.
_MODELS: WeakKeyDictionary[Observations, WeakKeyDictionary[Observations, TwoSampleCox]]
_MODELS = WeakKeyDictionary()


def _model(first: Observations, second: Observations) -> TwoSampleCox:
    known = _MODELS.setdefault(first, WeakKeyDictionary())
    if (model := known.get(second)) is None:
        model = known[second] = TwoSampleCox([first.table, second.table])
    return model


def _weighing(block: Curves) -> Weighing | None:
    """Drawn counts are taken as bytes, which saves transposing them there and back."""
    if isinstance(block, ProductLimitCurves) and (counts := block.source.to_bytes()) is not None:
        return Weighing(block.data, cast(Floats, counts), True)
    return block.weighing()


def _one_by_one(blocks: Sequence[Curves], size: int) -> Floats:
    """The fits of resamples that each have times of their own."""
    fits = []
    drawn = [b.resamples() if b.size == size else repeat(next(b.resamples())) for b in blocks]
    for pair in zip(*drawn, strict=False):
        check_cancelled()
        fits.append(TwoSampleCox(cast(Sequence[EventTable], pair)).observed)
    return np.transpose(fits)


class HazardRatio(Statistic):
    """The hazard of the first sample over that of the second, by Cox's partial likelihood.

    Ties follow Efron's rule, as in R's ``coxph``. Delayed entry and weights enter the likelihood,
    and samples with strata get a baseline hazard for each label. No effect is a ratio of 1, so
    the usual test is ``result.pvalue(1)``.

    If one sample has no event while the other is at risk, the likelihood has no maximum and the
    ratio is 0 or ``inf``; if neither has, it is NaN. Such resamples are kept, and are counted in
    ``n_undefined``.

    See Also
    --------
    two_sample.hazard_ratio_interval : The Wald interval.
    logrank_test : The score test.

    Notes
    -----
    Percentile and BCa intervals are the same on the log scale. The other methods work on the ratio
    itself, and can reach below 0; for them, resample ``Derived(np.log, [HazardRatio()])``.

    Examples
    --------
    >>> import survboot as sb
    >>> result = sb.bootstrap(sb.datasets.aml(), sb.HazardRatio(), B=999, rng=1)
    >>> round(result.estimate, 4)
    0.4003
    """

    _n_samples = 2
    _no_effect = 1.0
    _needs_resamples = True
    _packing = 4
    _ties = "efron"

    def __repr__(self) -> str:
        return "HazardRatio()"

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        for each in data:
            if not issubclass(each.about.kind, RightCensored):
                raise ValueError(
                    f"HazardRatio() needs two RightCensored samples; got {each.about.kind.__name__}"
                )
        _model(*data)  # it refuses strata in one sample alone
        return [Component(repr(self))]

    def _queries(self, data: Observations) -> list[Query]:
        return []

    def _under(self, policy: Policy) -> Statistic:
        refuse_filling(self, policy)
        return self

    def _cost(self, data: Sequence[Observations]) -> float:
        return sum(10 * len(each.counts) + min(5 * each.n, 200 * len(each.counts)) for each in data)

    def _span(self, answers: Sequence[Answers]) -> None:
        return None

    def _values(self, answers: Sequence[Answers]) -> Values:
        blocks, errors = [answer.curves for answer in answers], answers[0].occasion.errors
        size = max(block.size for block in blocks)
        first, second = map(_weighing, blocks)
        if first is None or second is None:
            fits = _one_by_one(blocks, size)
        else:
            fits = _model(first.data, second.data).refit((first, second), size, errors)
        ratio = fits[:1]
        return Values(ratio, ratio / np.sqrt(fits[1:]) if errors else None, flagged=ratio == 0)

    def _influence(self, curves: Sequence[Influence]) -> list[Floats] | None:
        model = _model(*(curve.table for curve in curves))
        ratio = model.observed[0]
        return [ratio * each for each in model.influence()] if 0 < ratio < math.inf else None
