"""From what a method knows about a number to the limits and p-values of its row."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple

from scipy.special import ndtr, ndtri

from survboot.report import caveats

_SIDES = {"two-sided": (False, True), "less": (True,), "greater": (False,)}


class Ask(NamedTuple):
    """How a row is read. A `null` or `margin` of NaN is not tested."""

    level: float
    alternative: str = "two-sided"
    null: float = math.nan
    margin: float = math.nan

    @property
    def sides(self) -> Sequence[bool]:
        """For each limit that is wanted, whether it is the upper one."""
        return _SIDES[self.alternative]

    @property
    def alpha(self) -> float:
        return (1 - self.level) / len(self.sides)


class Finding(NamedTuple):
    """One row of a report. A number that does not apply is NaN."""

    estimate: float = math.nan
    low: float = math.nan
    high: float = math.nan
    method: str = "none"
    caveats: tuple[str, ...] = ()
    pvalue: float = math.nan
    margin_pvalue: float = math.nan
    low_extrapolated: bool = False
    high_extrapolated: bool = False
    pvalue_extrapolated: bool = False
    relation: str | None = "="  # of what is estimated to `estimate`; None if that is not known
    df: float = math.nan

    def noting(self, *more: str) -> "Finding":
        return self._replace(caveats=self.caveats + more)

    def is_open(self, ask: Ask) -> bool:
        return any(math.isinf(self.high if upper else self.low) for upper in ask.sides)


class Evidence(ABC):
    """An estimate, with limits at any level and the p-values that agree with them."""

    estimate: float
    bounds: tuple[float, float]  # of the values that the number can take

    @abstractmethod
    def limit(self, alpha: float, upper: bool) -> float: ...

    def pvalue(self, null: float, upper: bool) -> float:
        """The least alpha at which that limit leaves `null` out; NaN if that is not known."""
        return math.nan

    def is_extrapolated(self, alpha: float, upper: bool) -> bool:
        return False

    def finding(self, ask: Ask, method: str, notes: Iterable[str] = ()) -> Finding:
        limits, marks = list(self.bounds), [False, False]
        for upper in ask.sides:
            limits[upper] = self.limit(ask.alpha, upper)
            marks[upper] = math.isfinite(limits[upper]) and self.is_extrapolated(ask.alpha, upper)
        pvalue = margin_pvalue = math.nan
        marked = False
        if not math.isnan(ask.null + self.estimate):
            tail, upper = min((self.pvalue(ask.null, upper), upper) for upper in ask.sides)
            pvalue = min(len(ask.sides) * tail, 1.0)
            marked = not math.isnan(tail) and self.is_extrapolated(min(tail, 0.5), upper)
            if not math.isnan(ask.margin):
                margin_pvalue = self.pvalue(ask.margin, ask.margin > ask.null)
        low, high = limits
        found = Finding(self.estimate, low, high, method, tuple(notes), pvalue, margin_pvalue)
        return found._replace(
            low_extrapolated=marks[0], high_extrapolated=marks[1], pvalue_extrapolated=marked
        )


class Limits(Evidence):
    """From a function that gives a two-sided interval for a confidence level."""

    def __init__(
        self,
        estimate: float,
        bounds: tuple[float, float],
        interval: Callable[[float], Iterable[float]],
    ) -> None:
        self.estimate, self.bounds = estimate, bounds
        self._interval = cache(lambda alpha: tuple(interval(1 - 2 * alpha)))

    def limit(self, alpha: float, upper: bool) -> float:
        return float(self._interval(alpha)[upper])


class Wald(Evidence):
    """A normal estimate. For a ratio, `error` is that of its logarithm."""

    def __init__(
        self, estimate: float, error: float, bounds: tuple[float, float], is_ratio: bool = False
    ) -> None:
        self.estimate, self.bounds, self._error, self._is_ratio = estimate, bounds, error, is_ratio

    def limit(self, alpha: float, upper: bool) -> float:
        reach = float(ndtri(alpha)) * self._error * (-1 if upper else 1)
        if not math.isfinite(reach) or (self._is_ratio and reach > 700):
            return self.bounds[upper]
        return self.estimate * math.exp(reach) if self._is_ratio else self.estimate + reach

    def pvalue(self, null: float, upper: bool) -> float:
        if not self._error > 0:
            return math.nan
        excess = math.log(self.estimate / null) if self._is_ratio else self.estimate - null
        return float(ndtr(excess / self._error * (1 if upper else -1)))


def with_spread(found: Finding, has_spread: bool) -> Finding:
    """Without any variance a large-sample method has no test, and its limits mean nothing."""
    if has_spread:
        return found
    return found.noting(caveats.NO_SPREAD)._replace(pvalue=math.nan, margin_pvalue=math.nan)
