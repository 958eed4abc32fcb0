"""Schemes that resample or reweight the subjects themselves."""

from dataclasses import dataclass
from typing import ClassVar

from survboot._kernels.dispatch import scan
from survboot.estimators.curves import Curves, ProductLimitCurves, ReweightedCurves
from survboot.resampling.base import Resampler, Scheme
from survboot.resampling.grouped import Grouped
from survboot.resampling.refitting import RefittedPairs
from survboot.resampling.seeds import Block
from survboot.samples.base import Sample
from survboot.samples.other_censoring import IntervalCensored, LeftCensored
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import Plan


class _Pairs(Resampler):
    def curves(self, block: Block) -> Curves:
        masses = scan.multinomial(self.sample._ends, self.sample.n, *block)
        return ProductLimitCurves(self.sample, masses, block.size)

    def cost(self) -> float:
        rows = self.sample._rows
        streamed = rows.entry is None and rows.weights is None
        return (
            20
            + len(rows.time) * (1 if streamed else 10)
            + min(self.sample.n, 2000 * len(rows.time)) / 3
        )


@dataclass(frozen=True)
class Efron(Scheme):
    """``"efron"``: draw n subjects with replacement, each with its time, status and weight."""

    name: ClassVar[str] = "efron"
    takes: ClassVar[tuple[type[Sample], ...]] = (RightCensored, LeftCensored, IntervalCensored)

    def _resampler(self, plan: Plan, index: int) -> Resampler:
        sample = plan.samples[index]
        if sample._source is not None:
            return RefittedPairs(plan, index)
        return Grouped(plan, index, bayesian=False) if sample._is_grouped else _Pairs(sample)


class _Dirichlet(Resampler):
    def curves(self, block: Block) -> Curves:
        masses = scan.dirichlet(self.sample._ends, *block)
        return ReweightedCurves(self.sample, masses, block.size)

    def cost(self) -> float:
        rows = len(self.sample._ends)
        return 20 + 5 * rows + min(self.sample.n, 60 * rows)


@dataclass(frozen=True)
class Bayesian(Scheme):
    """``"bayesian"``: keep every subject, with Dirichlet(1, ..., 1) weights."""

    name: ClassVar[str] = "bayesian"

    def _resampler(self, plan: Plan, index: int) -> Resampler:
        sample = plan.samples[index]
        return Grouped(plan, index, bayesian=True) if sample._is_grouped else _Dirichlet(sample)
