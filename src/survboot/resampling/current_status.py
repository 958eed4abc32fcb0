"""Schemes for current-status data: new statuses at the same inspection times."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import ClassVar

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._kernels.isotonic import pava_jumps
from survboot._lazy import lazy
from survboot._typing import Floats
from survboot.estimators.curves import QUANTILE_KINDS, Answer, Curves, Kind, Query
from survboot.estimators.npmle_curves import ModelCurve, read_jumps
from survboot.estimators.smle import SMLE, check_bandwidth
from survboot.resampling.base import Resampler, Scheme
from survboot.resampling.seeds import Block
from survboot.samples.base import Sample
from survboot.samples.current_status import CurrentStatus, Inspections
from survboot.statistics.plan import Plan

_KINDS_WITHOUT_A_FIT = frozenset({*QUANTILE_KINDS, Kind.ENDS})  # answered without a whole NPMLE


class Statuses(Resampler):
    """Draws each subject's status as Bernoulli, with the CDF `chances` at its inspection time.

    With `centred`, the replicates are compared with that CDF's value, not with the estimate.
    """

    always_has_event = True

    def __init__(self, plan: Plan, index: int, chances: Floats, centred: bool) -> None:
        super().__init__(plan.tables[index])
        self.data, self.chances, self._centred = inspected(plan, index), chances, centred
        self._needs_fit = plan.needs_resamples or not plan.kinds(index) <= _KINDS_WITHOUT_A_FIT

    def curves(self, block: Block) -> Curves:
        return _StatusCurves(self.data, self.chances, block)

    def cost(self) -> float:
        rows = len(self.chances)
        return 20 + rows * (25 if self._needs_fit else 1) + min(self.data.n, 200 * rows) / 4

    def centre(self) -> Curves | None:
        if not self._centred:
            return None
        return ModelCurve(self.data.table_of(np.diff(self.chances, prepend=0, append=1)), self.data)


class _StatusCurves(Curves):
    def __init__(self, data: Inspections, chances: Floats, block: Block) -> None:
        self.size, self._data, self._chances, self._block = block.size, data, chances, block

    @lazy
    def _positives(self) -> Floats:
        return scan.positives(self._data.totals, self._chances, *self._block).T.copy()

    def _quantiles(self, queries: Sequence[Query]) -> Iterator[Floats]:
        data, sizes = self._data, [len(query.arguments) for query in queries]
        rounding = 4 * sys.float_info.epsilon * data.n  # bounds the error in a sum of (status - u)
        margins = np.repeat(
            [rounding if q.kind is Kind.LOWER else -rounding for q in queries], sizes
        )
        levels = np.concatenate([query.arguments for query in queries])
        times = np.append(data.times, np.inf)
        found = scan.status_quantiles(
            data.totals, self._chances, times, levels, margins, *self._block
        )
        for stop, size in zip(accumulate(sizes), sizes, strict=True):
            yield found[stop - size : stop]

    def _fitted(self, queries: Sequence[Query]) -> Iterator[Answer]:
        jumps = pava_jumps(self._positives, self._data.totals)
        yield from read_jumps(self._data, self._data.atom_times, jumps, queries)

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        quantiles = self._quantiles([query for query in queries if query.kind in QUANTILE_KINDS])
        fitted = self._fitted([q for q in queries if q.kind not in _KINDS_WITHOUT_A_FIT])
        answers: list[Answer] = []
        for query in queries:
            if query.kind is Kind.ENDS:  # every resample is followed to the last inspection
                answers.append((np.full((3, self.size), self._data.times[-1]), None))
            elif query.kind in QUANTILE_KINDS:
                answers.append((next(quantiles), None))
            else:
                answers.append(next(fitted))
        return answers

    def resamples(self) -> Iterator[Inspections]:
        return map(self._data.with_positives, self._positives)


def inspected(plan: Plan, index: int) -> Inspections:
    data = plan.data[index]
    assert isinstance(data, Inspections)
    return data


@dataclass(frozen=True)
class Bernoulli(Scheme):
    """``"bernoulli"``: statuses drawn from the NPMLE, as by Chen and Ren.

    It is not consistent for the NPMLE's law, though its standard error is roughly right.

    References
    ----------
    Chen, W. and Ren, F. (2021). Bootstrap based confidence interval estimation of quantiles for
    current status data. International Journal of Statistics and Probability 10.
    doi:10.5539/ijsp.v10n5p38

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.CurrentStatus([1, 2, 3], [0, 1, 1], counts=[4, 4, 4])
    >>> sb.bootstrap(sample, sb.Quantile(0.5), scheme=sb.Bernoulli(), rng=1).estimate
    2.0
    """

    name: ClassVar[str] = "bernoulli"
    takes: ClassVar[tuple[type[Sample], ...]] = (CurrentStatus,)

    def _resampler(self, plan: Plan, index: int) -> Resampler:
        return Statuses(plan, index, inspected(plan, index).chances, centred=False)


@dataclass(frozen=True, kw_only=True)
class SmoothedMLE(Scheme):
    """``"smle"``: statuses drawn from the smoothed estimate, as by Sen and Xu.

    With the ``"basic"`` interval, which centres the replicates at that estimate, it is consistent.

    Parameters
    ----------
    bandwidth : float, optional
        As in `current_status.smle`.

    References
    ----------
    Sen, B. and Xu, G. (2015). Model based bootstrap methods for interval censored data.
    Computational Statistics & Data Analysis 81, 121-129. doi:10.1016/j.csda.2014.07.007

    Examples
    --------
    >>> import survboot as sb
    >>> sb.SmoothedMLE(bandwidth=2.5)
    SmoothedMLE(bandwidth=2.5)
    """

    name: ClassVar[str] = "smle"
    takes: ClassVar[tuple[type[Sample], ...]] = (CurrentStatus,)
    bandwidth: float | None = None

    def __post_init__(self) -> None:
        check_bandwidth(self.bandwidth)

    def _resampler(self, plan: Plan, index: int) -> Resampler:
        data = inspected(plan, index)
        return Statuses(plan, index, SMLE(data, self.bandwidth).cdf(data.times), centred=True)
