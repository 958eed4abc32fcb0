"""Schemes that model the lifetimes and the censoring apart."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc

from survboot._kernels.dispatch import scan
from survboot._typing import Floats
from survboot.estimators.curves import Curves, ProductLimitCurves
from survboot.resampling.base import Resampler, Scheme, check_drawn_subjects
from survboot.resampling.seeds import Block
from survboot.samples.table import EventTable
from survboot.statistics.plan import Plan

TABULATED = 8  # the number of values of a binomial CDF that weird.pxi reads from its table
CELLS_PER_ROW = 24  # so that few cells of a guide table hold a step of the curve
MAX_GUIDE_BITS = 16


def _guide_tables(curves: Floats) -> NDArray[np.int32]:
    """For each curve, the row at which it falls below a level, by equal cells of levels.

    Where that row is not the same throughout a cell, the entry is the bitwise complement of the
    row from which the kernel must search.
    """
    rows = curves.shape[1] - 1
    cells = 2 ** min((CELLS_PER_ROW * rows).bit_length(), MAX_GUIDE_BITS)
    edges = np.arange(cells + 1) / cells
    first = np.array([(-curve).searchsorted(-edges[1:], "right") for curve in curves])
    is_constant = np.take_along_axis(curves, first, axis=1) <= edges[:-1]
    return np.where(is_constant, first, ~first).astype(np.int32)


def _conditional_choices(table: EventTable) -> NDArray[np.int32]:
    """The table that `draw_conditional` in paired.pxi reads.

    A subject whose new lifetime passes its own time takes the outcome of one of a range of
    subjects. Each row has three entries: the last row with its time, the first subject of that
    range, and the range's length. After them comes the row of each subject.
    """
    last_tied = table.time.searchsorted(table.time, "right") - 1
    n_up_to = table.ends[last_tied]
    # An event chooses among all the later subjects. Any other row takes the last one of its tie.
    chooses_later = table.event & (n_up_to < table.n)
    first_choice = np.where(chooses_later, n_up_to, n_up_to - 1)
    n_choices = np.where(chooses_later, table.n - n_up_to, 1)
    row_of_subject = np.arange(len(table.time)).repeat(table.counts)
    by_row = np.transpose([last_tied, first_choice, n_choices])
    return np.append(by_row, row_of_subject).astype(np.int32)


class _LifetimesAndCensoring(Resampler):
    """Each subject gets a lifetime and a censoring time, and the earlier is observed."""

    def __init__(self, table: EventTable, name: str, conditional: bool) -> None:
        super().__init__(table)
        table.require_plain(f"scheme {name!r}")
        check_drawn_subjects(table, f"scheme {name!r}")
        event, hazard, rows = table.event, table.counts / table.at_risk, len(table.time)
        # The Kaplan-Meier curves of the lifetimes and of the censoring. One of them reaches 0, and
        # the mass that the other has left goes to an extra row at the end.
        self._laws = np.zeros((2, rows + 1))
        self._laws[:, :rows] = np.cumprod([1 - hazard * event, 1 - hazard * ~event], axis=1)
        self._guides = _guide_tables(self._laws)
        self._choices = _conditional_choices(table) if conditional else None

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
        return _LifetimesAndCensoring(plan.tables[index], self.name, conditional=False)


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
        return _LifetimesAndCensoring(plan.tables[index], self.name, conditional=True)


class _BinomialEvents(Resampler):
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
        # For X ~ Binomial(R, h) and k < R, P(X <= k) = 1 - I_h(k + 1, R - k).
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
        return _BinomialEvents(plan.tables[index])
