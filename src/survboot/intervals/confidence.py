"""Confidence distributions: limits at any level, with the p-values that agree with them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Self

from scipy.special import ndtr

from survboot._notes import Note
from survboot.inference.result import SIDES
from survboot.intervals import notes
from survboot.intervals.result import ConfidenceInterval
from survboot.laws.wald import wald_limit, wald_tail

WIDEST_SCORE = 7.0  # the normal score of the smallest p-value that is found by searching
HALVINGS = 40  # in that search


def tail_level(level: float, alternative: str) -> float:
    """The probability that an interval leaves beyond each of its limits."""
    return (1 - level) / len(SIDES[alternative])


def is_open(interval: ConfidenceInterval) -> bool:
    """Whether a limit that was asked for is infinite."""
    return any(math.isinf(interval[upper]) for upper in SIDES[interval.alternative])


@dataclass(frozen=True, kw_only=True)
class Confidence:
    """A confidence distribution for one number. This base has no test, and `bounds` for limits."""

    estimate: float = math.nan
    bounds: tuple[float, float] = math.nan, math.nan  # the range of the number's possible values
    method: str = "none"
    notes: tuple[Note, ...] = ()
    # "<" or ">" if `estimate` is only a bound on the estimate, and None if it is not even that.
    relation: str | None = "="
    has_test: bool = True
    seed: int | None = None  # of the resamples that the limits depend on

    def limit(self, alpha: float, upper: bool) -> float:
        """The limit that leaves probability `alpha` beyond it."""
        return self.bounds[upper]

    def tail(self, null: float, upper: bool) -> float:
        """The least alpha at which that limit leaves `null` out; NaN if that is not known."""
        return math.nan

    def mc_error(self, alpha: float, upper: bool) -> float:
        return 0.0

    def is_extrapolated(self, alpha: float, upper: bool) -> bool:
        return False

    def noting(self, *more: Note) -> Self:
        return replace(self, notes=self.notes + more)

    def without_spread(self) -> Self:
        """With no variance, a large-sample method has no test and its limits mean nothing."""
        return replace(self.noting(notes.NO_SPREAD), has_test=False)

    def with_upper_bounds(self, first: bool, second: bool = False) -> Self:
        """Set `relation`, given whether each arm's estimate is only an upper bound."""
        if first and second:
            return replace(self, relation=None)
        if first or second:
            return replace(self, relation="<" if first else ">")
        return self

    def pvalue(self, null: float, alternative: str) -> tuple[float, bool]:
        """The p-value, and whether it rests on an assumed tail."""
        if not self.has_test or math.isnan(null + self.estimate):
            return math.nan, False
        sides = SIDES[alternative]
        tail, upper = min((self.tail(null, upper), upper) for upper in sides)
        if math.isnan(tail):
            return math.nan, False
        return min(len(sides) * tail, 1.0), self.is_extrapolated(min(tail, 0.5), upper)

    def interval(
        self, level: float, alternative: str = "two-sided", null: float = math.nan
    ) -> ConfidenceInterval:
        alpha = tail_level(level, alternative)
        limits, errors, marks = list(self.bounds), [0.0, 0.0], [False, False]
        for upper in SIDES[alternative]:
            limits[upper] = float(self.limit(alpha, upper))
            if math.isfinite(limits[upper]):
                errors[upper] = self.mc_error(alpha, upper)
                marks[upper] = bool(self.is_extrapolated(alpha, upper))
        pvalue, is_marked = self.pvalue(null, alternative)
        interval = ConfidenceInterval(
            limits[0],
            limits[1],
            level,
            self.method,
            low_mc_error=errors[0],
            high_mc_error=errors[1],
            low_extrapolated=marks[0],
            high_extrapolated=marks[1],
            estimate=float(self.estimate),
            pvalue=float(pvalue),
            null_value=null,
            alternative=alternative,
            pvalue_extrapolated=bool(is_marked),
            unreliable=any(note.is_doubt for note in self.notes),
            relation=self._printed_relation(),
            seed=self.seed,
        )
        interval.notes = self._notes_for(interval)
        return interval

    def _printed_relation(self) -> str | None:
        if math.isfinite(self.estimate):
            return self.relation
        if math.isnan(self.estimate):
            return None
        return ">" if self.estimate > 0 else "<"

    def _notes_for(self, interval: ConfidenceInterval) -> tuple[Note, ...]:
        found = list(self.notes)
        if math.isinf(self.estimate):
            found.append(notes.NOT_REACHED)
        if interval.extrapolated or interval.pvalue_extrapolated:
            found.append(notes.ASSUMED_TAIL)
        if is_open(interval) and notes.NO_DIFFERENCE not in found:
            found.append(notes.OPEN)
        return tuple(dict.fromkeys(found))


def unknown_difference(method: str) -> Confidence:
    return Confidence(bounds=(-math.inf, math.inf), method=method, notes=(notes.NO_DIFFERENCE,))


@dataclass(frozen=True, kw_only=True)
class Restated(Confidence):
    """The limits and tests of `source`, widened to hold another estimate."""

    source: Confidence

    def limit(self, alpha: float, upper: bool) -> float:
        limit = self.source.limit(alpha, upper)
        if math.isnan(limit + self.estimate):
            return limit
        return max(limit, self.estimate) if upper else min(limit, self.estimate)

    def tail(self, null: float, upper: bool) -> float:
        tail, _ = self.source.pvalue(null, "less" if upper else "greater")
        is_inside = self.estimate >= null if upper else self.estimate <= null
        return max(tail, 0.5) if is_inside else tail

    def is_extrapolated(self, alpha: float, upper: bool) -> bool:
        return self.source.is_extrapolated(alpha, upper)


@dataclass(frozen=True, kw_only=True)
class FromLimits(Confidence):
    """Limits from a function that gives the two-sided interval for a confidence level."""

    limits: Callable[[float], Iterable[float]]
    extrapolated: tuple[bool, bool] = False, False  # for the lower and the upper limit

    def limit(self, alpha: float, upper: bool) -> float:
        return float(tuple(self.limits(1 - 2 * alpha))[upper])

    def is_extrapolated(self, alpha: float, upper: bool) -> bool:
        return self.extrapolated[upper]

    def _leaves_out(self, null: float, score: float, upper: bool) -> bool:
        limit = self.limit(float(ndtr(-score)), upper)
        return limit < null if upper else limit > null

    def tail(self, null: float, upper: bool) -> float:
        """Find the level at which a limit meets `null`, by bisection on its normal score."""
        is_above = null > self.estimate
        inside, outside = WIDEST_SCORE, 0.0
        for _ in range(HALVINGS):
            middle = (inside + outside) / 2
            if self._leaves_out(null, middle, is_above):
                outside = middle
            else:
                inside = middle
        return float(ndtr(-outside if upper == is_above else outside))


@dataclass(frozen=True, kw_only=True)
class Wald(Confidence):
    """A normal estimate. For a ratio, `error` is that of its logarithm."""

    error: float
    is_ratio: bool = False
    extrapolated: bool = False

    def limit(self, alpha: float, upper: bool) -> float:
        if not math.isfinite(self.error):
            return self.bounds[upper]
        return float(wald_limit(self.estimate, self.error, alpha, upper, log=self.is_ratio))

    def tail(self, null: float, upper: bool) -> float:
        return float(wald_tail(self.estimate, self.error, null, upper, log=self.is_ratio))

    def is_extrapolated(self, alpha: float, upper: bool) -> bool:
        return self.extrapolated
