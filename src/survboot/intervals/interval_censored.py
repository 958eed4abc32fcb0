"""The recommended laws for an interval-censored arm."""

from typing import Any

import numpy as np

from survboot._lazy import lazy
from survboot._ties import latest_tie
from survboot._typing import Floats
from survboot.estimators.beta_product import BetaLimits
from survboot.intervals import notes
from survboot.intervals.bracketed import MAX_REPLICATES, SPANNING, BracketedArm
from survboot.intervals.estimands import Estimand
from survboot.intervals.melding import ArmEstimate
from survboot.laws.beta import Shapes
from survboot.samples.interval_censored import Intervals
from survboot.statistics.base import Measure
from survboot.statistics.curve import Survival

MAX_GRID = 100  # times at which the curves' variances are found
# Past this many distinct intervals refits are slow, and fewer are made. A standard error from B of
# them errs by about 1 / sqrt(2 B), which moves a limit by about 1% of the interval's width.
MANY_INTERVALS = 1000
FEWER_REPLICATES = 1000
NEGLIGIBLE = 1e-9  # a standard error, or a distance of S from 0 or 1, that is rounding error


class IntervalCensoredArm(BracketedArm):
    _method, _unidentified = SPANNING, notes.BETWEEN_VISITS
    _limits_are_simulated = True

    def __init__(self, data: Intervals, options: dict[str, Any]) -> None:
        is_large = len(data.counts) > MANY_INTERVALS
        super().__init__(data, options, FEWER_REPLICATES if is_large else MAX_REPLICATES)
        self._limits = _SpanningLimits(self, data)

    def estimate(self, estimand: Estimand) -> ArmEstimate:
        if estimand.measure is not Measure.JOINED_MEAN:
            return super().estimate(estimand)
        found = self._area(estimand.statistic, estimand.at)
        is_past = self.data.table.is_past_follow_up(estimand.at)
        found.notes = (notes.PAST_FOLLOW_UP,) if is_past else ()
        return found


class _SpanningLimits(BetaLimits):
    """Clopper and Pearson's laws about the lowest and the highest curve that fit the data.

    Each takes Korn and Graubard's effective sample size, S (1 - S) / (the bootstrap variance).
    """

    mid_p = False

    def __init__(self, arm: BracketedArm, data: Intervals) -> None:
        self._arm, self._data = arm, data
        ends = np.concatenate([[0], data.left, data.right])
        self.steps = np.unique(ends[np.isfinite(ends)])

    def _instants(self, times: Floats, just_after: bool) -> Floats:
        if not just_after:
            return times
        return np.nextafter(latest_tie(times, self._data.tolerance / 2), np.inf)

    def _curves(self, times: Floats) -> Floats:
        values = self._arm.observed(Survival(times))
        return np.array([values.side(False)[:, 0], values.side(True)[:, 0]]).clip(0, 1)

    @lazy
    def _sizes(self) -> list[tuple[Floats, Floats]]:
        """For the lowest and the highest curve, a grid of times and the effective sizes there."""
        places = np.linspace(0, len(self.steps) - 1, min(len(self.steps), MAX_GRID)).round()
        grid = self._instants(self.steps[places.astype(np.intp)], True)
        sizes = []
        for curve, error in zip(self._curves(grid), self._arm.errors(Survival(grid)), strict=True):
            known = (error > NEGLIGIBLE) & (curve > NEGLIGIBLE) & (curve < 1 - NEGLIGIBLE)
            sizes.append((grid[known], curve[known] * (1 - curve[known]) / error[known] ** 2))
        return sizes

    @lazy
    def _shapes_after_steps(self) -> tuple[Shapes, Shapes]:
        return self._shapes(self.steps, True)

    def shapes(self, times: Floats, just_after: bool) -> tuple[Shapes, Shapes]:
        if just_after and times is self.steps:  # Every quantile asks for these.
            return self._shapes_after_steps
        return self._shapes(times, just_after)

    def _shapes(self, times: Floats, just_after: bool) -> tuple[Shapes, Shapes]:
        data, instants = self._data, self._instants(times, just_after)
        low, high = self._curves(instants)
        low_size, high_size = (self._size_at(instants, *sizes) for sizes in self._sizes)
        latest = latest_tie(instants, data.tolerance)
        earliest_event = np.where(
            data.left < data.right,
            np.nextafter(latest_tie(data.left, data.tolerance), np.inf),
            data.left,
        )
        known_alive = data.n - _total_up_to(earliest_event, data.counts, latest)
        known_dead = _total_up_to(data.right, data.counts, latest)
        # A size must not imply more survivors, or more events, than the data are known to hold.
        with np.errstate(all="ignore"):
            low_size = np.fmin(low_size, known_alive / low)
            high_size = np.fmin(high_size, known_dead / (1 - high))
        lower = Shapes(low_size * low, low_size * (1 - low) + 1)
        upper = Shapes(high_size * high + 1, high_size * (1 - high))
        return lower, upper

    def _size_at(self, times: Floats, grid: Floats, sizes: Floats) -> Floats:
        n = self._data.n
        if not len(grid):
            return np.full(len(times), float(n))
        before = grid.searchsorted(times, "right") - 1
        return np.asarray(np.minimum(sizes[before.clip(0)], n))


def _total_up_to(values: Floats, counts: Any, ends: Floats) -> Floats:
    """For each of `ends`, the total count of the values that are at most that."""
    order = values.argsort()
    running = np.append(0.0, counts[order].cumsum())
    totals: Floats = running[values[order].searchsorted(ends, "right")]
    return totals
