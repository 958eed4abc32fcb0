"""Whole laws of a survival probability and of a quantile under Efron's scheme, at any size.

With X = log S*, two methods bound P(X <= x): a list of the likely values, which is sharp where the
law has large atoms, and a Fourier series for what the list leaves. An `aim` is the error in a
probability that one level of work tries for. docs/exact.md has the derivation.
"""

import math
import sys

import numpy as np

from survboot._lazy import lazy
from survboot._typing import Floats, Ints
from survboot.exact.fourier import Complexes, Spectrum, Tails, series_error, series_weights
from survboot.exact.likely_values import KEY_SCALE, list_likely
from survboot.exact.walk import Walk, rounding, zero_probabilities
from survboot.laws.continuous import Histogram
from survboot.laws.enclosed import GOAL, RESOLUTION, Enclosure, aim_at
from survboot.laws.exact import ROUNDING, Discrete
from survboot.laws.mixture import Mixture
from survboot.samples.table import EventTable

MAX_SUBJECTS = 10**5
# Work is counted in terms of sums, never in seconds, so that every machine stops at the same place.
MOST_SERIES_WORK = 6e9
MOST_LISTING_WORK = 6 * 10**7
MOST_FREQUENCIES = 2**19
_LEAST_LOSS = 1e-11  # the probability of the paths that the most careful walk leaves out
_TAYLOR_TERMS = 15  # enough for exp(i a) to within 1e-13, for angles a up to pi / 4


def _tail_for(aim: float) -> float:
    """The probability in each tail that may be left unlocated.

    Levels rougher than the goal serve only to decide confidence limits, so they may leave more.
    """
    return aim / 100 if aim > GOAL else RESOLUTION


def _needs_no_series(unlisted: float, aim: float) -> bool:
    """Whether the list leaves so little probability that a Fourier series would add nothing."""
    return unlisted < 10 * _tail_for(aim)


class _CurveLaw:
    """What the two laws share: how much work to spend for an error of `aim`."""

    def __init__(self, table: EventTable, centre: int) -> None:
        """`centre` is the row at which the law of S* matters most."""
        self._table = table
        event = table.event[: centre + 1]
        deaths, at_risk = table.counts[: centre + 1][event], table.at_risk[: centre + 1][event]
        # Greenwood's standard error of X, with one more survivor so that it is always finite.
        self._spread = math.sqrt((deaths / (at_risk * (at_risk + 1 - deaths))).sum())
        self._censoring_runs = int((event[1:] > event[:-1]).sum())
        self._zero = zero_probabilities(table)

    def _walk(self, rows: Ints, aim: float) -> Walk:
        return Walk.to(self._table, rows, aim / 200 if aim > GOAL else _LEAST_LOSS)

    def _listing_work(self, aim: float) -> int:
        """The work to spend on listing the likely values; 0 if no atom is large enough to count."""
        # Each run of censorings about halves the largest atom.
        if 0.5**self._censoring_runs < aim:
            return 0
        return min(int(1000 / aim), MOST_LISTING_WORK)

    def _series_size(self, spectrum: Spectrum, aim: float) -> tuple[int, bool]:
        """The frequencies to use, and whether the work limit has cut them short."""
        # Vaaler's bounds lie apart by the period times the density, over the number of frequencies.
        wanted = 0.5 * spectrum.period / self._spread / aim
        work = MOST_SERIES_WORK * max(1, self._table.n / 10_000)
        size = spectrum.affordable(min(wanted, MOST_FREQUENCIES), work)
        return size, size < wanted


class QuantileLaw(_CurveLaw):
    """The law of a quantile Q*. Calling it with a level of work gives an `Enclosure`.

    P(Q* <= t) is P(S*(t) <= 1 - u), or P(S*(t) < 1 - u) under the upper rule.
    """

    def __init__(self, table: EventTable, u: float, rule: str) -> None:
        self._events = events = np.flatnonzero(table.event)
        # S* takes no value between 0 and 1 / n, nor between 1 - 1 / n and 1.
        level = min(max(1 - u, 0.5 / table.n), 1 - 0.5 / table.n)
        self._x = math.log(level)
        self._slack = ROUNDING + 4 * sys.float_info.epsilon / level  # X this near x is on the level
        self._counts_ties = rule == "lower"
        curve = np.cumprod(1 - table.counts[events] / table.at_risk[events])
        crossing = min((curve > level).sum(), len(events) - 1)
        super().__init__(table, centre=int(events[crossing]))

    @lazy
    def _tails(self) -> Tails:
        walk = Walk.to(self._table, self._events, _LEAST_LOSS)
        return Tails(walk, 1 - self._zero[self._events], self._spread, self._x)

    @lazy
    def _tail_bounds(self) -> tuple[Floats, Floats]:
        """Bounds on the CDF at the event times, from the tails alone."""
        tails, zero = self._tails, self._zero[self._events]
        low, high = zero.copy(), np.ones(len(zero))
        low[: tails.size] = 1 - tails.beyond(self._x - self._slack, upper=True)
        high[: tails.size] = zero[: tails.size] + tails.beyond(self._x + self._slack, upper=False)
        return _monotone_bounds(np.maximum(low, zero), high)

    def _shares(self, keys: Ints, masses: Floats) -> tuple[float, float, float]:
        """The listed probability below the level, on it and above it."""
        distance = keys / KEY_SCALE - self._x
        # 0 is below the level, 1 on it, and 2 above it.
        sides = (distance >= -self._slack).astype(np.intp) + (distance > self._slack)
        below, on, above = np.bincount(sides, masses, 3).tolist()
        return below, on, above

    def _series(self, spectrum: Spectrum, size: int, window: slice, tied: Floats) -> Floats:
        """Three rows: a lower bound on P(X < x), an estimate, and an upper bound.

        `tied` is the listed probability that X is x, which is taken out of the series.
        """
        x, period, mass = self._x, spectrum.period, spectrum.mass
        sums = np.zeros((3, len(tied)))
        error = spectrum.rounding + 8 * size * self._slack / period  # x is known only to the slack
        for chunk in spectrum.chunks(size):
            weights = series_weights(chunk.k, size) * np.exp(-1j * (spectrum.base * x) * chunk.k)
            # Re(w v) as a real product; einsum, unlike BLAS, sums in one order on any processor.
            sums += np.einsum("wk,tk->wt", weights.conj().view(float), chunk.values.view(float))
            error += series_error(chunk, size)
        # An atom on the level adds half of itself to the line, and half to the bounds' half-width.
        line = (mass - tied) / 2 + (mass * x - spectrum.total) / period
        vaaler, fejer, tapered = sums
        reach = fejer + mass / (2 * size) - tied / 2 + error
        reach += self._tails.aliased(x - period, x + period, period, window)
        lost = np.maximum(1 - self._zero[self._events[window]] - mass, 0)
        bounds: Floats = line + np.array([vaaler - reach, tapered, vaaler + reach + lost])
        return bounds

    def _cdf_within(self, window: slice, aim: float) -> tuple[Floats, Floats, Floats, bool]:
        """The CDF's lower bound, estimate and upper bound, and whether they can get no closer."""
        rows, work = self._events[window], self._listing_work(aim)
        walk, zero = self._walk(rows, aim), self._zero[rows]
        shares = list_likely(walk, self._shares, work) if work else np.zeros((len(zero), 3))
        below, tied, above = np.transpose(shares)
        known = zero + tied if self._counts_ties else zero
        unlisted = np.maximum(1 - zero - below - tied - above, 0)
        low = known + below - rounding(walk.n)
        high = known + below + unlisted + rounding(walk.n)
        if _needs_no_series(unlisted.max(), aim):
            share = below / np.maximum(below + above, RESOLUTION)
            return low, known + below + unlisted * share, high, False
        # The period must reach from x to either end of the law, with a little to spare.
        reach = max(abs(end - self._x) for end in self._tails.ends(_tail_for(aim), window))
        spectrum = Spectrum(walk, 1.05 * reach + 1e-6, aim)
        size, is_final = self._series_size(spectrum, aim)
        least, estimate, most = known + self._series(spectrum, size, window, tied)
        return np.maximum(low, least), estimate, np.minimum(high, most), is_final

    def __call__(self, level: int) -> Enclosure:
        aim, is_final = aim_at(level), False
        low, high = (bound.copy() for bound in self._tail_bounds)
        estimate = np.where(high < 0.5, low, high)
        (unsettled,) = (high - low > 2 * _tail_for(aim))[: self._tails.size].nonzero()
        if len(unsettled):
            window = slice(unsettled[0], unsettled[-1] + 1)
            least, estimate[window], most, is_final = self._cdf_within(window, aim)
            low[window] = np.maximum(low[window], least)
            high[window] = np.minimum(high[window], most)
            low, high = _monotone_bounds(low, high)
        estimate = np.maximum.accumulate(estimate.clip(low, high))
        # Whether the mean is infinite must not turn on noise in the last digits of the series.
        least_reached = self._tail_bounds[0][-1]  # a lower bound on P(Q* is finite)
        if least_reached < 1 - 2 * RESOLUTION:
            estimate = np.minimum(estimate, 1 - ROUNDING)
        else:
            estimate[estimate == estimate[-1]] = 1
        # The probability of an interval is a difference of two values of the CDF.
        error = 2 * float(np.maximum(high - estimate, estimate - low).max())
        times = self._table.time[self._events]
        early, central, late = (Discrete.from_cdf(times, cdf) for cdf in (high, estimate, low))
        return Enclosure(early, central, late, error, is_final or error < 10 * RESOLUTION)


def _monotone_bounds(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Tighten bounds on a CDF: a lower bound holds at later points, and an upper one at earlier."""
    low = np.maximum.accumulate(low.clip(0, 1))
    high = np.minimum.accumulate(high.clip(0, 1)[::-1])[::-1]
    return low, high


def _transform_of_atoms(places: Floats, masses: Floats, size: int) -> Complexes:
    """The sum of mass * exp(2 pi i k place) for k below `size`, to within 1e-13.

    Each place is a node of a grid plus a remainder, whose exponential is a short power series.
    """
    from scipy.fft import next_fast_len, rfft  # slow to import

    total = np.zeros(size, np.complex128)
    if len(masses):
        length = next_fast_len(4 * size, real=True)
        nodes = np.rint(places * length)
        rest, cells = places * length - nodes, nodes.astype(np.intp) % length
        factor: Complexes = np.ones(size, np.complex128)
        angles = 2j * np.pi / length * np.arange(size)
        for power in range(1, _TAYLOR_TERMS + 1):
            total += factor * rfft(np.bincount(cells, masses, length))[:size].conj()
            factor[:] = factor * angles / power
            masses = masses * rest
    return total


class SurvivalLaw(_CurveLaw):
    """The law of S* after an event row. Calling it with a level of work gives an `Enclosure`."""

    def __init__(self, table: EventTable, row: int) -> None:
        super().__init__(table, row)
        self._rows = np.array([row])
        self._positive = 1 - self._zero[self._rows]

    @lazy
    def _tails(self) -> Tails:
        walk = Walk.to(self._table, self._rows, _LEAST_LOSS)
        return Tails(walk, self._positive, self._spread, -math.inf)

    @staticmethod
    def _listed(walk: Walk, work: int) -> tuple[Floats, Floats]:
        """Ascending values of X, and lower bounds on their probabilities."""
        if not work:
            return np.zeros(0), np.zeros(0)
        ((keys, masses),) = list_likely(walk, lambda keys, masses: (keys, masses), work)
        distinct, which = np.unique(keys, return_inverse=True)
        return distinct / KEY_SCALE, np.bincount(which, masses, len(distinct)).astype(np.float64)

    def _series(
        self, spectrum: Spectrum, size: int, start: float, logs: Floats, masses: Floats
    ) -> Floats:
        """The CDF of what is not among the listed atoms, `logs` and `masses`.

        The rows are a grid over one period from `start`, a lower bound, an estimate and an upper
        bound.
        """
        from scipy.fft import irfft, next_fast_len  # slow to import

        period, terms = spectrum.period, np.zeros((3, size), np.complex128)
        listed = _transform_of_atoms((logs - start) / period, masses, size)
        error = spectrum.rounding + 8 * size * ROUNDING / period  # the listed values are rounded
        for chunk in spectrum.chunks(size):
            values = chunk.values[0] * np.exp(-1j * (spectrum.base * start) * chunk.k)
            terms[:, chunk.k] = series_weights(chunk.k, size) * (values - listed[chunk.k])
            error += series_error(chunk, size)
        length = next_fast_len(4 * size, real=True)
        sums = irfft(terms.conj(), length) * (length / 2)
        vaaler, fejer, tapered = np.hstack([sums, sums[:, :1]])  # The period ends as it began.
        grid = start + period / length * np.arange(length + 1)
        mass, total = spectrum.mass - masses.sum(), spectrum.total - (masses * logs).sum()
        line = mass / 2 + (mass * grid - total) / period
        reach = fejer + mass / (2 * size) + error
        reach += self._tails.aliased(start, start + period, period)
        lost = np.maximum(self._positive - spectrum.mass, 0)
        bounds = line + np.array([vaaler - reach, tapered, vaaler + reach + lost])
        return np.vstack([grid, bounds])[:, : grid.searchsorted(-ROUNDING)]  # X is at most 0.

    def __call__(self, level: int) -> Enclosure:
        aim, n = aim_at(level), self._table.n
        walk = self._walk(self._rows, aim)
        logs, masses = self._listed(walk, self._listing_work(aim))
        unlisted = max(float(self._positive[0] - masses.sum()), 0.0)
        if _needs_no_series(unlisted, aim):
            grid, least, estimate, most = np.zeros((4, 0))
            is_final = unlisted < RESOLUTION
        else:
            start, stop = self._tails.ends(_tail_for(aim))
            margin = 0.02 * self._spread
            spectrum = Spectrum(walk, max(stop - start + 2 * margin, self._spread), aim)
            size, is_final = self._series_size(spectrum, aim / 1.5)  # the grid adds half again
            grid, least, estimate, most = self._series(spectrum, size, start - margin, logs, masses)
        least, most = _monotone_bounds(least.clip(max=unlisted), most.clip(0, unlisted))
        estimate = np.maximum.accumulate(estimate.clip(least, np.maximum(least, most)))
        # Between nodes the CDF lies between the lower bound on its left and the upper on its right.
        nodes = np.concatenate([[0], np.exp(grid), [1]])
        least, estimate, most = (np.r_[0, cdf, unlisted] for cdf in (least, estimate, most))
        gap = np.maximum(most[1:] - estimate[:-1], estimate[1:] - least[:-1]).max()
        values = np.append(0, np.exp(logs).clip(max=1))
        masses = np.append(self._zero[self._rows], masses)
        # The smaller law has each cell's unlisted mass at its left end, the larger at its right.
        low = Discrete.of(np.append(values, nodes[:-1]), np.append(masses, np.diff(most)))
        high = Discrete.of(np.append(values, nodes[1:]), np.append(masses, np.diff(least)))
        central = _with_atoms(nodes, estimate, values, masses)
        return Enclosure(low, central, high, 2 * (float(gap) + rounding(n)), is_final)


def _with_atoms(nodes: Floats, cdf: Floats, values: Floats, masses: Floats) -> Histogram:
    """A CDF that joins points by lines, plus atoms at ascending values."""
    places = np.union1d(nodes, values)
    jumps = np.bincount(places.searchsorted(values), masses, len(places))
    after = np.interp(places, nodes, cdf) + jumps.cumsum()
    steps = np.maximum.accumulate(np.column_stack([after - jumps, after]).ravel().clip(0, 1))
    return Histogram(Mixture.through(places.repeat(2), steps))
