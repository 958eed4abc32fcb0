"""Schemes that model the lifetimes and the censoring apart."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import betainc

from survboot._kernels.dispatch import scan
from survboot.estimators.curves import Curves, ProductLimitCurves
from survboot.resampling.base import Resampler, Scheme, check_drawn_subjects
from survboot.resampling.seeds import Block
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import Plan

TABULATED = 8  # as in weird.pxi


class _Paired(Resampler):
    def __init__(self, sample: RightCensored, name: str, conditional: bool) -> None:
        super().__init__(sample)
        sample._require_plain(f"scheme {name!r}")
        check_drawn_subjects(sample, f"scheme {name!r}")
        time, event, counts = sample._rows[:3]
        hazard, rows = counts / sample._at_risk, len(time)
        # What is left of either curve sits past the last row; the other curve ends in 0.
        self._table = table = np.zeros((2, rows + 1))
        table[:, :rows] = np.cumprod([1 - hazard * event, 1 - hazard * ~event], axis=1)
        cells = 2 ** min((24 * rows).bit_length(), 16)
        edges = np.arange(cells + 1) / cells
        first = np.array([(-curve).searchsorted(-edges[1:], "right") for curve in table])
        settled = np.take_along_axis(table, first, axis=1) <= edges[:-1]
        self._guides = np.where(settled, first, ~first).astype(np.int32)
        self._choices = None
        if conditional:
            last_tied = time.searchsorted(time, "right") - 1
            passed = sample._ends[last_tied]
            free = event & (passed < sample.n)  # the others are censored where their tie ends
            triples = [last_tied, passed - ~free, np.where(free, sample.n - passed, 1)]
            row_of = np.arange(rows).repeat(counts)
            self._choices = np.append(np.transpose(triples), row_of).astype(np.int32)

    def curves(self, block: Block) -> Curves:
        masses = scan.paired(self.sample._ends, self._table, self._guides, self._choices, *block)
        return ProductLimitCurves(self.sample, masses, block.size)

    def cost(self) -> float:
        return 20 + self.sample.n * (6 if self.sample.n < 10_000 else 40)


@dataclass(frozen=True)
class Independent(Scheme):
    """``"independent"``: lifetimes and censoring times from their own Kaplan-Meier curves.

    Its law is the same as Efron's.
    """

    name: ClassVar[str] = "independent"

    def _resampler(self, plan: Plan, index: int) -> Resampler:
        return _Paired(plan.samples[index], self.name, conditional=False)


@dataclass(frozen=True)
class Conditional(Scheme):
    """``"conditional"``: new lifetimes against each subject's own censoring time.

    A subject who had the event gets a censoring time drawn from those after it.
    """

    name: ClassVar[str] = "conditional"

    def _resampler(self, plan: Plan, index: int) -> Resampler:
        return _Paired(plan.samples[index], self.name, conditional=True)


class _Binomials(Resampler):
    always_has_event = True

    def __init__(self, sample: RightCensored) -> None:
        super().__init__(sample)
        sample._require_plain("scheme 'weird'")
        if not sample.n_events:
            raise ValueError(
                "scheme 'weird' redraws the events, but the sample has none; use 'efron'"
            )
        rows = sample._rows
        at_risk = sample._at_risk[rows.event, None]
        k, hazard = np.arange(TABULATED), rows.counts[rows.event, None] / at_risk
        cdf = np.where(k < at_risk, 1 - betainc(k + 1, np.maximum(at_risk - k, 1), hazard), 1)
        self._table = np.zeros((len(rows.time), 1 + TABULATED))
        self._table[rows.event] = np.column_stack([at_risk, cdf])

    def curves(self, block: Block) -> Curves:
        masses = scan.weird(self.sample._ends, self._table, *block)
        return ProductLimitCurves(self.sample, masses, block.size)

    def cost(self) -> float:
        rows = len(self._table)
        return 20 + 4 * rows + min(self.sample.n, 60 * rows)


@dataclass(frozen=True)
class Weird(Scheme):
    """``"weird"``: Binomial(R, d/R) events at each event time, with the censorings as they are.

    As in R's ``censboot``, the size of a resample varies, and one without events is drawn again.
    """

    name: ClassVar[str] = "weird"

    def _resampler(self, plan: Plan, index: int) -> Resampler:
        return _Binomials(plan.samples[index])
