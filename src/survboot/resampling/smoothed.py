"""The smoothed schemes: n uncensored draws from a smoothed distribution.

Survival probabilities alone, or quantiles alone, are drawn from their joint law directly.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import ClassVar, NoReturn

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._kernels.mixture import alias_table
from survboot._lazy import lazy
from survboot._typing import Floats
from survboot.estimators.atoms import quantile_ranks
from survboot.estimators.curves import QUANTILE_KINDS, Answer, Curves, Kind, Query
from survboot.estimators.smoothed import (
    SmoothedDistribution,
    check_range,
    spread_kaplan_meier,
    spread_m_function,
)
from survboot.exact.models import Model
from survboot.exact.smoothed import SmoothedModel
from survboot.laws.mixture import Mixture
from survboot.resampling.base import Scheme, check_drawn_subjects
from survboot.resampling.lifetime_curves import LifetimeCurves
from survboot.resampling.reid import AtomDraws
from survboot.resampling.seeds import Block
from survboot.resampling.uncensored import UncensoredResampler
from survboot.samples.table import EventTable
from survboot.statistics.plan import Plan


def _alias_cells(mixture: Mixture) -> Floats:
    """Walker's alias table for a mixture's pieces, with a row for each `Cell` of lifetimes.pxi.

    A uniform picks a cell and a fraction f within it. Below the cell's `cut` the draw comes from
    its own piece, and from there on from its alias. In either case it is intercept + slope * f.
    For an exponential tail that line falls from 1 to 0, and is the level at which to invert it.
    """
    n_finite, n_tails = len(mixture.mass), mixture.tails.shape[1]
    n_pieces = n_finite + n_tails
    padding = np.zeros(2 ** max(1, (n_pieces - 1).bit_length()) - n_pieces)  # to a power of 2
    cut, alias = alias_table(np.concatenate([mixture.mass, mixture.tails[2], padding]))
    start = np.concatenate([mixture.low, np.ones(n_tails), padding])
    rise = np.concatenate([mixture.high - mixture.low, -np.ones(n_tails), padding])
    tail_start, tail_scale = np.pad(mixture.tails[:2], [(0, 0), (n_finite, len(padding))])
    pieces, shares = np.array([np.arange(len(cut)), alias]), np.array([cut, 1 - cut])
    # The fraction moves in steps of 2^-52, so any slope will do for a piece narrower than that.
    own_slope, alias_slope = rise[pieces] / np.where(shares > 2**-52, shares, 1)
    lines = start, own_slope, start[alias] - alias_slope * cut, alias_slope
    return np.column_stack([*lines, cut, *tail_start[pieces], *tail_scale[pieces]])


class _SummedLifetimes(LifetimeCurves):
    """Means and restricted means of the same lifetimes, summed in the kernel."""

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        if errors:
            return super().read(queries, errors)
        caps = [ends if kind is Kind.AREA else np.array([np.inf]) for kind, ends, _ in queries]
        means = scan.lifetimes(self.cells, self.table.n, np.concatenate(caps), *self.block)
        means = means[:, : self.size] / self.table.n
        return [(part, None) for part in np.split(means, np.cumsum([len(c) for c in caps])[:-1])]


class _SignedLifetimes(LifetimeCurves):
    """Draws from a range that starts below 0.

    The kernel raises a negative draw to 0. The same random numbers, read in a table that is moved
    to start at 0, recover it. Other draws are not moved, so tied times stay exactly as observed.
    """

    def __init__(
        self, table: EventTable, cells: Floats, block: Block, moved_cells: Floats, lower: float
    ) -> None:
        super().__init__(table, cells, block)
        self._moved, self._lower = LifetimeCurves(table, moved_cells, block), lower

    def _chunks(self) -> Iterator[Floats]:
        for drawn, moved in zip(super()._chunks(), self._moved._chunks(), strict=True):
            yield np.where(drawn > 0, drawn, np.minimum(moved + self._lower, 0))


def _check_takes_negative_draws(plan: Plan, index: int, lower: float) -> None:
    if plan.needs_resamples:
        raise ValueError(
            f"lower={lower:g} gives negative draws, but {plan.statistic!r} needs each resample as "
            f"a sample, which cannot hold them; add {-lower:g} to the data, lower and upper"
        )
    for kind, powers, _ in plan.queries[index]:
        if kind is Kind.EXPECTATION and not float(powers[0]).is_integer():
            raise ValueError(
                f"lower={lower:g} gives negative draws, which have no power {powers[0]:g}; "
                "use a whole power, or a lower end that is not negative"
            )


class _OrderStatistics(Curves):
    """Quantiles of n lifetimes, drawn without the other lifetimes.

    The gaps between uniform order statistics are Dirichlet, and the distribution's inverse turns
    those order statistics into the lifetimes'.
    """

    def __init__(self, n: int, mixture: Mixture, block: Block) -> None:
        self.size, self._n, self._mixture, self._block = block.size, n, mixture, block

    def _ranks(self, query: Query) -> list[int]:
        if query.kind is Kind.ENDS:
            return []
        return [
            quantile_ranks(self._n, u, query.kind.name.lower())[0] for u in query.arguments.tolist()
        ]

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        wanted = list(map(self._ranks, queries))
        ranks = sorted({rank for part in wanted for rank in part})
        gaps = scan.dirichlet(np.array([*ranks, self._n + 1]), *self._block).to_array()
        above = gaps.T.copy()  # Summed from the top, these give the mass above each rank.
        for row in range(len(ranks) - 1, -1, -1):
            above[row] += above[row + 1]
        times = self._mixture.isf(above[1:] / above[0])
        unused = np.full((3, self.size), np.nan)  # the ends matter only to an unreached quantile
        return [(times[np.searchsorted(ranks, part)] if part else unused, None) for part in wanted]

    def resamples(self) -> NoReturn:
        raise NotImplementedError  # a plan that needs them takes another route


class _Route(Enum):
    """The least that must be drawn to answer a plan's queries."""

    COUNTS = auto()  # how many lifetimes fall between the times that are asked for
    RANKS = auto()  # the order statistics that are asked for
    SUMS = auto()  # all the lifetimes, which the kernel adds up without storing them
    SAMPLES = auto()  # all the lifetimes

    @classmethod
    def of(cls, queries: Sequence[Query]) -> _Route:
        kinds = {query.kind for query in queries}
        are_means = all(
            kind is Kind.AREA or (kind is Kind.EXPECTATION and powers[0] == 1)
            for kind, powers, _ in queries
        )
        if are_means:
            return cls.SUMS
        if kinds <= {*QUANTILE_KINDS, Kind.ENDS}:
            return cls.RANKS
        return cls.COUNTS if kinds == {Kind.SURVIVAL} else cls.SAMPLES


class SmoothedResampler(UncensoredResampler):
    def __init__(self, plan: Plan, index: int, smooth: SmoothedDistribution) -> None:
        super().__init__(plan.tables[index])
        self.mixture, self._queries = smooth._mixture, plan.queries[index]
        self._route = _Route.SAMPLES if plan.needs_resamples else _Route.of(self._queries)
        self.lower = smooth._lower
        if self.lower < 0:
            _check_takes_negative_draws(plan, index, self.lower)

    @lazy
    def _cells(self) -> Floats:
        return _alias_cells(self.mixture)

    @lazy
    def _moved_cells(self) -> Floats:
        """The same cells, with the finite pieces moved to start at 0."""
        mixture = self.mixture
        low, high = mixture.low - self.lower, mixture.high - self.lower
        return _alias_cells(Mixture(low, high, mixture.mass, mixture.tails))

    @lazy
    def _counts(self) -> AtomDraws:
        """Draws that are moved up to the next time asked for, which leaves S there as it is."""
        times = np.unique(np.concatenate([query.arguments for query in self._queries]))
        survival = np.minimum.accumulate(self.mixture.sf(times, self.table.tolerance))
        beyond = min(4 * float(times[-1]) + 1, np.finfo(float).max)
        return AtomDraws(self.table, np.append(times, beyond), np.append(survival, 0))

    def curves(self, block: Block) -> Curves:
        if self._route is _Route.COUNTS:
            return self._counts.curves(block)
        if self._route is _Route.RANKS:
            return _OrderStatistics(self.table.n, self.mixture, block)
        if self.lower < 0:
            return _SignedLifetimes(self.table, self._cells, block, self._moved_cells, self.lower)
        kind = _SummedLifetimes if self._route is _Route.SUMS else LifetimeCurves
        return kind(self.table, self._cells, block)

    def cost(self) -> float:
        points = sum(len(q.arguments) for q in self._queries if q.kind is not Kind.ORDER_SUM)
        if self._route in (_Route.COUNTS, _Route.RANKS):
            return points * (150 + 50 * len(self.mixture.tails[0]))
        check_drawn_subjects(self.table, "this statistic under a smoothed scheme")
        return 20 + self.table.n * (3 + points)

    def assumed_mass(self) -> float:
        return float(self.mixture.sf(self.table.time[-1:])[0]) if self.mixture.tails.size else 0.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Smoothed(Scheme):
    """``"smoothed"`` (SB): n uncensored draws from `m_function`.

    Without censoring, and with both ends stated, this is Banks' bootstrap on [lower, upper].

    Parameters
    ----------
    lower : float, default 0
        A known lower end, not above the first time. If it is negative, so are some draws.
    upper : float, optional
        A known upper end of the lifetimes. Without it the last intervals have exponential tails.

    Notes
    -----
    Samples hold no negative values. For data on [a, b] with a < 0, subtract a from the data and
    use ``Smoothed(upper=b - a)``: every draw is then Banks' draw less a.

    References
    ----------
    Al Luhayb, Coolen and Coolen-Maturi (n.d.). [Their paper on the smoothed bootstrap for
    right-censored data].

    Coolen, F. P. A. and Yan, K. J. (2004). Nonparametric predictive inference with right-censored
    data. Journal of Statistical Planning and Inference 126, 25-54.

    Banks (1988). Histospline smoothing the Bayesian bootstrap.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.bootstrap(sb.datasets.bartholomew(), sb.Survival(22), scheme=sb.Smoothed()).scheme
    'smoothed'
    """

    name: ClassVar[str] = "smoothed"
    lower: float = 0.0
    upper: float | None = None

    def __post_init__(self) -> None:
        check_range(self.lower, self.upper)

    def __repr__(self) -> str:
        # Checkpoints name a scheme by this text, and older ones know nothing of `lower`.
        lower = f"lower={self.lower!r}, " if self.lower else ""
        return f"{type(self).__qualname__}({lower}upper={self.upper!r})"

    def _resampler(self, plan: Plan, index: int) -> SmoothedResampler:
        smooth = spread_m_function(plan.tables[index], self.lower, self.upper)
        return SmoothedResampler(plan, index, smooth)

    def _exact(self, plan: Plan, index: int) -> tuple[SmoothedResampler, Model]:
        resampler = self._resampler(plan, index)
        return resampler, SmoothedModel(resampler.table, resampler.mixture, resampler.lower)


@dataclass(frozen=True, kw_only=True, repr=False)
class SmoothedKM(Smoothed):
    """``"smoothed-km"`` (SBa): n uncensored draws from `smoothed_kaplan_meier`.

    Parameters
    ----------
    lower : float, default 0
        A known lower end, not above the first time. If it is negative, so are some draws.
    upper : float, optional
        A known upper end of the lifetimes. Without it the last intervals have exponential tails.

    References
    ----------
    Al Luhayb, Coolen and Coolen-Maturi (n.d.). [Their paper on the smoothed bootstrap for
    right-censored data].

    Examples
    --------
    >>> import survboot as sb
    >>> sb.bootstrap(sb.datasets.bartholomew(), sb.Survival(22), scheme=sb.SmoothedKM()).scheme
    'smoothed-km'
    """

    name: ClassVar[str] = "smoothed-km"

    def _resampler(self, plan: Plan, index: int) -> SmoothedResampler:
        smooth = spread_kaplan_meier(plan.tables[index], self.lower, self.upper)
        return SmoothedResampler(plan, index, smooth)

    _exact = Smoothed._exact
