"""Schemes that model the lifetimes and the censoring apart."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import betainc

from survboot._kernels.dispatch import scan
from survboot.estimators.curves import Curves, ProductLimitCurves
from survboot.resampling.base import Resampler, Scheme, check_drawn_subjects
from survboot.resampling.seeds import Block
from survboot.samples.table import EventTable
from survboot.statistics.plan import Plan

TABULATED = 8  # as in weird.pxi


class _Paired(Resampler):
    def __init__(self, table: EventTable, name: str, conditional: bool) -> None:
        super().__init__(table)
        table.require_plain(f"scheme {name!r}")
        check_drawn_subjects(table, f"scheme {name!r}")
        time, event, counts = table.time, table.event, table.counts
        hazard, rows = counts / table.at_risk, len(time)
        # What is left of either curve sits past the last row; the other curve ends in 0.
        self._laws = curves = np.zeros((2, rows + 1))
        curves[:, :rows] = np.cumprod([1 - hazard * event, 1 - hazard * ~event], axis=1)
        cells = 2 ** min((24 * rows).bit_length(), 16)
        edges = np.arange(cells + 1) / cells
        first = np.array([(-curve).searchsorted(-edges[1:], "right") for curve in curves])
        settled = np.take_along_axis(curves, first, axis=1) <= edges[:-1]
        self._guides = np.where(settled, first, ~first).astype(np.int32)
        self._choices = None
        if conditional:
            last_tied = time.searchsorted(time, "right") - 1
            passed = table.ends[last_tied]
            free = event & (passed < table.n)  # the others are censored where their tie ends
            triples = [last_tied, passed - ~free, np.where(free, table.n - passed, 1)]
            row_of = np.arange(rows).repeat(counts)
            self._choices = np.append(np.transpose(triples), row_of).astype(np.int32)

    def curves(self, block: Block) -> Curves:
        masses = scan.paired(self.table.ends, self._laws, self._guides, self._choices, *block)
        return ProductLimitCurves(self.table, masses, block.size)

    def cost(self) -> float:
        return 20 + self.table.n * (6 if self.table.n < 10_000 else 40)


@dataclass(frozen=True)
class Independent(Scheme):
    """``"independent"``: lifetimes and censoring times from their own Kaplan-Meier curves.

    Its law is the same as Efron's.

    References
    ----------
    Efron, B. (1981). Censored data and the bootstrap. Journal of the American Statistical
    Association 76, 312-319.

    Anonymous (n.d.). Estimation of F with right censored data. Lecture notes, chapter 3.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.bootstrap(sb.datasets.aml().control, sb.Survival(20), scheme=sb.Independent()).scheme
    'independent'
    """

    name: ClassVar[str] = "independent"

    def _resampler(self, plan: Plan, index: int) -> Resampler:
        return _Paired(plan.tables[index], self.name, conditional=False)


@dataclass(frozen=True)
class Conditional(Scheme):
    """``"conditional"``: new lifetimes against each subject's own censoring time.

    A subject who had the event gets a censoring time drawn from those after it.

    References
    ----------
    Davison, A. C. and Hinkley, D. V. (1997). Bootstrap Methods and Their Application. Cambridge
    University Press.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.bootstrap(sb.datasets.aml().control, sb.Survival(20), scheme=sb.Conditional()).scheme
    'conditional'
    """

    name: ClassVar[str] = "conditional"

    def _resampler(self, plan: Plan, index: int) -> Resampler:
        return _Paired(plan.tables[index], self.name, conditional=True)


class _Binomials(Resampler):
    always_has_event = True

    def __init__(self, table: EventTable) -> None:
        super().__init__(table)
        table.require_plain("scheme 'weird'")
        if not table.n_events:
            raise ValueError(
                "scheme 'weird' redraws the events, but the sample has none; use 'efron'"
            )
        at_risk = table.at_risk[table.event, None]
        k, hazard = np.arange(TABULATED), table.counts[table.event, None] / at_risk
        cdf = np.where(k < at_risk, 1 - betainc(k + 1, np.maximum(at_risk - k, 1), hazard), 1)
        self._laws = np.zeros((len(table.time), 1 + TABULATED))
        self._laws[table.event] = np.column_stack([at_risk, cdf])

    def curves(self, block: Block) -> Curves:
        masses = scan.weird(self.table.ends, self._laws, *block)
        return ProductLimitCurves(self.table, masses, block.size)

    def cost(self) -> float:
        rows = len(self._laws)
        return 20 + 4 * rows + min(self.table.n, 60 * rows)


@dataclass(frozen=True)
class Weird(Scheme):
    """``"weird"``: Binomial(R, d/R) events at each event time, with the censorings as they are.

    As in R's ``censboot``, the size of a resample varies, and one without events is drawn again.

    References
    ----------
    Andersen, P. K., Borgan, O., Gill, R. D. and Keiding, N. (1993). Statistical Models Based on
    Counting Processes. Springer.

    Davison, A. C. and Hinkley, D. V. (1997). Bootstrap Methods and Their Application. Cambridge
    University Press.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.bootstrap(sb.datasets.aml().control, sb.Survival(20), scheme=sb.Weird()).scheme
    'weird'
    """

    name: ClassVar[str] = "weird"

    def _resampler(self, plan: Plan, index: int) -> Resampler:
        return _Binomials(plan.tables[index])
