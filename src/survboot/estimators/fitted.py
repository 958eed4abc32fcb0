"""Any sample's NPMLE in the form that the scan reads: atoms as weighted events."""

from collections.abc import Callable, Sequence

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._kernels.isotonic import pava_jumps
from survboot._kernels.turnbull import turnbull
from survboot._typing import Bools, Floats, Ints
from survboot._warnings import SurvbootWarning, warn
from survboot.estimators.curves import Answer, Curves, ProductLimitCurves, Reading
from survboot.samples.base import Sample
from survboot.samples.other_censoring import CurrentStatus, IntervalCensored, LeftCensored
from survboot.samples.right_censored import RightCensored
from survboot.samples.rows import Rows

MAX_TURNBULL_ROUNDS = 100_000


def atom_rows(source: Sample, times: Floats, weights: Floats | None = None) -> RightCensored:
    """Events at ascending times, but for the last: a censoring, which holds what is left."""
    event, ones = np.arange(len(times)) < len(times) - 1, np.ones(len(times), np.int64)
    curve = object.__new__(RightCensored)
    curve._adopt(Rows(times, event, ones, None, weights), source._tolerance, source.n)
    curve._source = source
    return curve


class JumpCurves(ProductLimitCurves):
    """Curves with given jumps on `atom_rows`, made from resamples that `resample` can rebuild."""

    def __init__(
        self,
        atoms: RightCensored,
        jumps: Floats,
        resample: Callable[[int], Sample],
        earliest: Curves | None = None,
    ) -> None:
        super().__init__(atoms, scan.given(np.ascontiguousarray(jumps), False), len(jumps))
        self._resample = resample
        self._earliest = earliest

    def sample(self, index: int) -> Sample:
        return self._resample(index)

    def extremes(self) -> tuple[Curves, Curves] | None:
        return None if self._earliest is None else (self._earliest, self)


class EarliestCurves(Curves):
    """NPMLEs with all the mass of each support interval at its left end.

    Mass on an open end still survives that time, though a quantile can come as near it as any.
    """

    def __init__(self, source: Sample, times: Floats, is_open: Bools, jumps: Floats) -> None:
        self.size = len(jumps)
        self._source, self._times, self._is_open = source, times, is_open
        padded = np.zeros((len(jumps), len(times) + 1))
        padded[:, :-1] = jumps
        self._masses = scan.given(padded, False)

    def read(self, readings: Sequence[Reading], errors: bool = False) -> list[Answer]:
        past = np.nextafter(self._times * (1 + self._source._tolerance), np.inf)
        later = np.maximum.accumulate(np.where(self._is_open, past, self._times))
        layouts = [
            atom_rows(self._source, np.append(t, t[-1]))._layout for t in (self._times, later)
        ]
        return [
            self._masses.read(layouts[reading.kind == "survival"], [reading], errors)[0]
            for reading in readings
        ]

    def sample(self, index: int) -> Sample:
        return self._source


def earliest_left_censored(sample: LeftCensored, jumps: Floats) -> EarliestCurves:
    """What is put on a limit lies anywhere below it."""
    jumps = jumps[:, :-1]
    moved = np.column_stack([jumps[:, ~sample._exact].sum(axis=1), jumps * sample._exact])
    return EarliestCurves(sample, np.append(0, sample._times), np.zeros(len(moved.T), bool), moved)


def left_censored_jumps(sample: LeftCensored, counts: Floats) -> Floats:
    """The product limit from the top down. Mass left below the smallest limit is put on it."""
    up_to = counts.cumsum(axis=1)
    drops = (counts > 0) & (sample._exact | (up_to == counts))
    hazard = np.divide(counts, up_to, out=np.zeros(counts.shape), where=drops)
    cdf = np.ones((len(counts), counts.shape[1] + 1))
    np.cumprod(1 - hazard[:, ::-1], axis=1, out=cdf[:, -2::-1])
    return np.column_stack([cdf[:, 1:] * hazard, np.zeros(len(counts))])


class IntervalEnds:
    """The ends of an interval-censored sample, in the order that Turnbull's kernel needs."""

    def __init__(self, sample: IntervalCensored) -> None:
        left, right = sample._left, sample._right
        values, places = np.unique(np.append(left, right), return_inverse=True)
        # At one value: the left end of an exact time, then right ends, then open left ends.
        sides = np.append(np.where(left == right, 0, 2), np.ones(len(right), np.int64))
        keys, ranks = np.unique(3 * places + sides, return_inverse=True)
        self.low, self.high = np.split(ranks.astype(np.int64), 2)
        self.values: Floats = values[keys // 3]
        self._sample, self._sides = sample, keys % 3
        self.rights: Ints = np.flatnonzero((keys % 3 == 1) & np.isfinite(self.values))
        self.times = np.append(self.values[self.rights], self.values[np.isfinite(self.values)][-1])

    def fit(self, counts: Floats) -> tuple[Floats, EarliestCurves]:
        """For each row of counts: the CDF at every end, and the same masses at their left ends."""
        cdf, early, failures = turnbull(
            self.low, self.high, len(self.values), counts, MAX_TURNBULL_ROUNDS
        )
        if failures:
            warn(
                f"Turnbull's estimate missed its optimality conditions in {failures} fit(s) of "
                f"{MAX_TURNBULL_ROUNDS:,} rounds; it may be slightly off",
                SurvbootWarning,
            )
        lefts = self._sides != 1
        jumps = _jumps_between(early[:, lefts].cumsum(axis=1))[:, :-1] * (early[:, lefts] > 0)
        return cdf, EarliestCurves(self._sample, self.values[lefts], self._sides[lefts] == 2, jumps)

    def jumps(self, cdf: Floats) -> Floats:
        return _jumps_between(cdf[:, self.rights])


def _jumps_between(levels: Floats) -> Floats:
    # An iterated F that is a short decimal to within its accuracy is taken for it, as F = u is.
    short = levels.round(4)
    levels = np.where((abs(levels - short) < 1e-10) & (short > 0) & (short < 1), short, levels)
    return np.diff(levels, prepend=0, append=1).clip(0)


def curve_from_jumps(source: Sample, times: Floats, jumps: Floats) -> RightCensored:
    kept = np.append(jumps[:-1] > 0, True)
    return atom_rows(source, times[kept], jumps[kept])


def current_status_curve(sample: CurrentStatus, jumps: Floats) -> RightCensored:
    """A vanishing jump makes the last inspection the last event time, for undefined="last"."""
    jumps = jumps.copy()
    jumps[-2] = max(jumps[-2], 1e-90 * (jumps[-1] > 0))
    return curve_from_jumps(sample, np.append(sample._times, sample._times[-1]), jumps)


def readable(sample: Sample) -> RightCensored:
    """A right-censored sample whose Kaplan-Meier curve is this sample's NPMLE."""
    if isinstance(sample, RightCensored):
        return sample
    if isinstance(sample, CurrentStatus):
        return current_status_curve(sample, pava_jumps(sample._positives[None], sample._totals)[0])
    counts = sample._counts.astype(np.float64)[None]  # type: ignore[attr-defined]
    if isinstance(sample, LeftCensored):
        times, jumps = (
            np.append(sample._times, sample._times[-1]),
            left_censored_jumps(sample, counts),
        )
        earliest = earliest_left_censored(sample, jumps)
    else:
        assert isinstance(sample, IntervalCensored)
        ends = IntervalEnds(sample)
        cdf, earliest = ends.fit(counts)
        times, jumps = ends.times, ends.jumps(cdf)
    curve = curve_from_jumps(sample, times, jumps[0])
    curve._earliest = earliest
    return curve
