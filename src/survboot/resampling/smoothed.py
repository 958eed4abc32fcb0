"""The smoothed schemes: n uncensored draws from a smoothed distribution.

Survival probabilities alone, or quantiles alone, are drawn from their joint law directly.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._kernels.mixture import alias_table
from survboot._typing import Floats
from survboot.estimators.atoms import quantile_ranks
from survboot.estimators.curves import Answer, Curves, Reading
from survboot.estimators.smoothed import (
    SmoothedDistribution,
    check_upper,
    m_function,
    smoothed_kaplan_meier,
)
from survboot.laws.mixture import Mixture
from survboot.resampling.base import Scheme, check_drawn_subjects
from survboot.resampling.lifetimes import LifetimeCurves
from survboot.resampling.reid import AtomDraws
from survboot.resampling.seeds import Block
from survboot.resampling.uncensored import UncensoredResampler
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import Plan, Statistic
from survboot.statistics.curve import Moment, RestrictedMean, Survival


def _alias_cells(mixture: Mixture) -> Floats:
    """A row for each `Cell` of lifetimes.pxi."""
    start, _, tail_mass = mixture.tails
    count = len(mixture.mass) + len(start)
    spare = np.zeros(2 ** max(1, (count - 1).bit_length()) - count)
    cut, other = alias_table(np.concatenate([mixture.mass, tail_mass, spare]))
    start_at = np.concatenate([mixture.low, np.ones(len(start)), spare])
    rise = np.concatenate([mixture.high - mixture.low, -np.ones(len(start)), spare])
    tails = np.pad(mixture.tails[:2], [(0, 0), (len(mixture.mass), len(spare))])
    both, shares = np.array([np.arange(len(cut)), other]), np.array([cut, 1 - cut])
    slope = rise[both] / np.where(shares > 2**-52, shares, 1)  # narrower ones hold one fraction
    lines = start_at, slope[0], start_at[other] - slope[1] * cut, slope[1]
    return np.column_stack([*lines, cut, *tails[0][both], *tails[1][both]])


class _SummedLifetimes(LifetimeCurves):
    """Means and restricted means of the same lifetimes, summed in the kernel."""

    def __init__(self, resampler: "SmoothedResampler", block: Block) -> None:
        super().__init__(resampler.sample, resampler.draw, block)
        self._resampler = resampler

    def read(self, readings: Sequence[Reading], errors: bool = False) -> list[Answer]:
        if errors:
            return super().read(readings, errors)
        caps = [ends if kind == "area" else np.array([np.inf]) for kind, ends in readings]
        means = self._resampler.draw(self._block, np.concatenate(caps))[:, : self.size]
        means /= self._sample.n
        return [(part, None) for part in np.split(means, np.cumsum([len(c) for c in caps])[:-1])]


class _OrderStatistics(LifetimeCurves):
    """The gaps between uniform order statistics are Dirichlet."""

    def __init__(self, resampler: "SmoothedResampler", block: Block) -> None:
        super().__init__(resampler.sample, resampler.draw, block)
        self._mixture = resampler.mixture

    def read(self, readings: Sequence[Reading], errors: bool = False) -> list[Answer]:
        n = self._sample.n
        wanted = [
            [quantile_ranks(n, u, kind)[0] for u in levels.tolist()] if kind != "tail" else []
            for kind, levels in readings
        ]
        ranks = sorted({rank for part in wanted for rank in part})
        gaps = scan.dirichlet(np.array([*ranks, n + 1]), *self._block).to_array().T
        above = gaps.copy()
        for row in range(len(ranks) - 1, -1, -1):
            above[row] += above[row + 1]
        times = self._mixture.isf(above[1:] / above[0])
        unused = np.full((3, self.size), np.nan)  # the tail matters only to an unreached quantile
        return [(times[np.searchsorted(ranks, part)] if part else unused, None) for part in wanted]


class SmoothedResampler(UncensoredResampler):
    def __init__(self, sample: RightCensored, plan: Plan, smooth: SmoothedDistribution) -> None:
        super().__init__(sample)
        self.mixture = smooth._mixture
        self._readings = readings = plan.readings[0]
        kinds = {"sample"} if plan.statistic._calls_python else {kind for kind, _ in readings}
        if kinds <= {"expectation", "area"} and all(
            kind == "area" or power[0] == 1 for kind, power in readings
        ):
            self._route = "sums"
        elif kinds <= {"lower", "upper", "tail"}:
            self._route = "ranks"
        else:
            self._route = "counts" if kinds == {"survival"} else "samples"

    @cached_property
    def _alias(self) -> Floats:
        return _alias_cells(self.mixture)

    @cached_property
    def _counts(self) -> AtomDraws:
        """Each draw is moved up to the next time that was asked for."""
        times = np.unique(np.concatenate([times for _, times in self._readings]))
        survival = np.minimum.accumulate(self.mixture.sf(times, self.sample._tolerance))
        beyond = min(4 * float(times[-1]) + 1, np.finfo(float).max)
        return AtomDraws(self.sample, np.append(times, beyond), np.append(survival, 0))

    def draw(self, block: Block, caps: Floats | None = None) -> Floats:
        return scan.lifetimes(self._alias, self.sample.n, caps, *block)

    def curves(self, block: Block) -> Curves:
        if self._route == "counts":
            return self._counts.curves(block)
        if self._route == "samples":
            return LifetimeCurves(self.sample, self.draw, block)
        return (_SummedLifetimes if self._route == "sums" else _OrderStatistics)(self, block)

    def cost(self) -> float:
        points = sum(len(arguments) for kind, arguments in self._readings if kind != "order_sum")
        if self._route in ("counts", "ranks"):
            return points * (150 + 50 * len(self.mixture.tails[0]))
        check_drawn_subjects(self.sample, "this statistic under a smoothed scheme")
        return 20 + self.sample.n * (3 + points)

    def assumed_mass(self) -> float:
        if not self.mixture.tails.size:
            return 0.0
        return float(self.mixture.sf(self.sample._rows.time[-1:])[0])

    def assumed_share(self, statistic: Statistic) -> float:
        if isinstance(statistic, Survival | RestrictedMean | Moment):
            horizon = math.inf if isinstance(statistic, Moment) else statistic._point
            return float(horizon > self.sample._rows.time[-1] and self.assumed_mass() > 0)
        return super().assumed_share(statistic)


@dataclass(frozen=True, kw_only=True)
class Smoothed(Scheme):
    """``"smoothed"`` (SB): n uncensored draws from `m_function`.

    Parameters
    ----------
    upper : float, optional
        A known upper end of the lifetimes. Without it the last intervals have exponential tails.
    """

    name: ClassVar[str] = "smoothed"
    upper: float | None = None

    def __post_init__(self) -> None:
        check_upper(self.upper)

    def _resampler(self, plan: Plan, index: int) -> SmoothedResampler:
        return SmoothedResampler(
            plan.samples[index], plan, m_function(plan.samples[index], upper=self.upper)
        )


@dataclass(frozen=True, kw_only=True)
class SmoothedKM(Smoothed):
    """``"smoothed-km"`` (SBa): the same from `smoothed_kaplan_meier`."""

    name: ClassVar[str] = "smoothed-km"

    def _resampler(self, plan: Plan, index: int) -> SmoothedResampler:
        return SmoothedResampler(
            plan.samples[index], plan, smoothed_kaplan_meier(plan.samples[index], upper=self.upper)
        )
