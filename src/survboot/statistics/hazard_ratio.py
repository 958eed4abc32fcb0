"""The hazard ratio of two samples, as a statistic."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np

from survboot._arguments import choice
from survboot._interrupts import check_cancelled
from survboot._typing import Floats
from survboot.estimators.cox import TIE_RULES, TwoSampleCox
from survboot.estimators.curves import Curves, ProductLimitCurves, Query, Weighing
from survboot.estimators.influence import Influence
from survboot.samples.base import Observations
from survboot.samples.right_censored import RightCensored
from survboot.samples.table import EventTable
from survboot.statistics.base import Answers, Component, Statistic, Values, refuse_filling
from survboot.statistics.composite import paired_resamples
from survboot.statistics.policy import Policy

# All blocks of resamples reweight the same two tables, so their model is cached: by the first
# sample, the second, and the rule for ties. The weak keys free it once either sample is gone.
_MODELS: WeakKeyDictionary[Observations, WeakKeyDictionary[Observations, dict[str, TwoSampleCox]]]
_MODELS = WeakKeyDictionary()


def _model(first: Observations, second: Observations, ties: str) -> TwoSampleCox:
    known = _MODELS.setdefault(first, WeakKeyDictionary()).setdefault(second, {})
    if (model := known.get(ties)) is None:
        model = known[ties] = TwoSampleCox([first.table, second.table], ties=ties)
    return model


def _weighing(block: Curves) -> Weighing | None:
    """What each resample puts on each row; None if the resamples have times of their own.

    Counts that were drawn as bytes are left so, which saves transposing them there and back.
    """
    if isinstance(block, ProductLimitCurves) and (counts := block.source.to_bytes()) is not None:
        return Weighing(block.data, cast(Floats, counts), are_counts=True)
    return block.weighing()


def _one_by_one(blocks: Sequence[Curves], size: int, ties: str) -> Floats:
    """The ratio and the information, for resamples that each have times of their own."""
    fits = []
    drawn = [paired_resamples(block, size) for block in blocks]
    for pair in zip(*drawn, strict=False):
        check_cancelled()
        fits.append(TwoSampleCox(cast(Sequence[EventTable], pair), ties=ties).observed)
    return np.transpose(fits)


class HazardRatio(Statistic):
    """The hazard of the first sample over that of the second, by Cox's partial likelihood.

    Delayed entry and weights enter the likelihood, and samples with strata get a baseline hazard
    for each label. No effect is a ratio of 1, so the usual test is ``result.pvalue(1)``.

    If one sample has no event while the other is at risk, the likelihood has no maximum and the
    ratio is 0 or ``inf``; if neither has, it is NaN. Such resamples are kept, and are counted in
    ``n_undefined``.

    Parameters
    ----------
    ties : {"efron", "breslow"}
        The rule for tied events. Efron's is the default of R's ``coxph``. Breslow's is that of SAS
        and Stata, and pulls the ratio further towards 1 when ties are heavy.

    See Also
    --------
    two_sample.hazard_ratio_interval : The Wald interval.
    logrank_test : The score test.

    Notes
    -----
    Percentile and BCa intervals are the same on the log scale. The other methods work on the ratio
    itself, and can reach below 0; for them, resample ``Derived(np.log, [HazardRatio()])``.

    References
    ----------
    Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal Statistical Society B
    34, 187-220.

    Efron, B. (1977). The efficiency of Cox's likelihood function for censored data. Journal of the
    American Statistical Association 72, 557-565.

    Breslow, N. (1974). Covariance analysis of censored survival data. Biometrics 30, 89-99.
    doi:10.2307/2529620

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
    # The kernels take a few resamples at a time, so a block need not fit the cache.
    _rows_per_number = 4
    _ties = "efron"

    def __init__(self, *, ties: str = "efron") -> None:
        self._ties = choice("ties", ties, TIE_RULES)

    def __repr__(self) -> str:
        return "HazardRatio()" if self._ties == "efron" else f"HazardRatio(ties={self._ties!r})"

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        for each in data:
            if not issubclass(each.about.kind, RightCensored):
                raise ValueError(
                    f"HazardRatio() needs two RightCensored samples; got {each.about.kind.__name__}"
                )
        _model(data[0], data[1], self._ties)  # It refuses strata that only one sample has.
        return [Component(repr(self))]

    def _queries(self, data: Observations) -> list[Query]:
        return []

    def _with_policy(self, policy: Policy) -> Statistic:
        refuse_filling(self, policy)
        return self

    def _cost(self, data: Sequence[Observations]) -> float:
        nanoseconds = 0
        for each in data:
            rows = len(each.counts)
            nanoseconds += 10 * rows + min(5 * each.n, 200 * rows)
        return nanoseconds

    def _span(self, answers: Sequence[Answers]) -> None:
        return None

    def _values(self, answers: Sequence[Answers]) -> Values:
        blocks, errors = [answer.curves for answer in answers], answers[0].evaluation.errors
        size = max(block.size for block in blocks)
        first, second = map(_weighing, blocks)
        if first is None or second is None:
            fits = _one_by_one(blocks, size, self._ties)
        else:
            fits = _model(first.data, second.data, self._ties).refit((first, second), size, errors)
        ratio, information = fits[:1], fits[1:]
        # The log ratio has variance 1 / information, and the delta method gives the ratio's error.
        error = ratio / np.sqrt(information) if errors else None
        return Values(ratio, error, flagged=ratio == 0)

    def _influence(self, curves: Sequence[Influence]) -> list[Floats] | None:
        model = _model(curves[0].table, curves[1].table, self._ties)
        ratio = model.observed[0]
        if not 0 < ratio < math.inf:
            return None
        return [ratio * on_log_ratio for on_log_ratio in model.influence()]
