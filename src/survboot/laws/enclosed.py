"""Laws that are known to lie between two others, which come closer with more work."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from survboot._lazy import lazy
from survboot.laws.base import Law, Limit
from survboot.laws.exact import Deferred, Discrete, ExactLaw, distance_quantile

GOAL = 1e-4  # for the error of any probability
RESOLUTION = 1e-8  # smaller probabilities are not told from 0
_GOAL_LEVEL, _LAST_LEVEL = 4, 8


def aim_at(level: int) -> float:
    """The error that a level of work tries for."""
    return GOAL * 3.0 ** (_GOAL_LEVEL - level)


class Enclosure(NamedTuple):
    """The true law is stochastically no smaller than `low` and no larger than `high`."""

    low: ExactLaw
    central: ExactLaw  # the best estimate
    high: ExactLaw
    error: float  # a bound on the error of the probability that `central` gives to any interval
    is_final: bool  # whether a higher level would be no better

    @classmethod
    def exactly(cls, law: ExactLaw) -> "Enclosure":
        return cls(law, law, law, 0.0, True)

    def side(self, upper: bool) -> ExactLaw:
        return self.high if upper else self.low


class Extreme:
    """The `Law` that puts each limit as far out as an enclosure allows, or as far in."""

    size = math.inf
    standard_error_mc_error = 0.0

    def __init__(self, enclosure: Enclosure, outer: bool) -> None:
        self._laws = enclosure.side(not outer).whole, enclosure.side(outer).whole
        self._central = enclosure.central
        self.error_bound = max(law.error_bound for law in self._laws)

    @property
    def mean(self) -> float:
        return self._central.mean

    @property
    def standard_error(self) -> float:
        return self._central.standard_error

    def quantile(self, p: float, upper: bool, p_error: float = 0.0) -> Limit:
        return self._laws[upper].quantile(p, upper)

    def beyond(self, x: float, upper: bool) -> float:
        return self._laws[upper].beyond(x, upper)

    def slack(self, x: float) -> float:
        return max(law.slack(x) for law in self._laws)

    def share_below(self, estimate: float, upper: bool) -> float:
        return self._laws[not upper].share_below(estimate, upper)

    def distance_quantile(self, estimate: float, p: float) -> Limit:
        return distance_quantile(*self._laws, estimate, p)


class Enclosed(Deferred):
    """Its whole is the estimate at the first level that reaches `GOAL` for each of its `terms`.

    Each question starts from a fixed level, so no answer depends on what was asked before it.
    """

    def __init__(
        self,
        enclose: Callable[[int], Enclosure],
        moments: Callable[[], tuple[float, float]] | None = None,
        is_discrete: bool = True,
        terms: int = 1,
    ) -> None:
        self._enclose, self._find_moments, self._goal = enclose, moments, GOAL * terms
        self.is_discrete = is_discrete  # if not, its values are too many to list
        self._found: dict[int, Enclosure] = {}

    def at(self, level: int) -> Enclosure:
        if level not in self._found:
            self._found[level] = self._enclose(level)
        return self._found[level]

    def _from(self, start: int) -> Iterator[Enclosure]:
        for level in itertools.count(start):
            yield (enclosure := self.at(level))
            if enclosure.is_final or level == _LAST_LEVEL:
                return

    @lazy
    def settled(self) -> Enclosure:
        for enclosure in self._from(_GOAL_LEVEL):
            if enclosure.error <= self._goal:
                break
        return enclosure

    @lazy
    def whole(self) -> ExactLaw:
        return self.settled.central.whole

    @property
    def undefined_probability(self) -> float:
        return self.whole.undefined_probability if self.undefined_at_most else 0.0

    @property
    def undefined_at_most(self) -> float:
        """A quick bound, or 0 if that probability is below the resolution."""
        if not self.is_discrete or not self.at(0).central.undefined_probability:
            return 0.0
        low, _, high, error, _ = self.at(0)
        share = self.at(0).central.undefined_probability + error / 2
        return min(share, low.undefined_probability + high.undefined_probability, 1.0)

    def points(self) -> Discrete:
        if not self.is_discrete:
            raise ValueError("this law has too many values to list; use cdf")
        return self.whole.points()

    def decide(self, find: Callable[[Law], float], upper: bool) -> tuple[float, float]:
        """Refine a limit until it is decided; return the outer candidate and how far off it is.

        Among values too many to list, a limit counts as decided once it is within `GOAL`.
        """
        for enclosure in self._from(0 if self.is_discrete else _GOAL_LEVEL - 1):
            laws = Extreme(enclosure, True), Extreme(enclosure, False)
            least, most = sorted(map(find, laws))
            gap = most - least if most > least + laws[0].slack(least) else 0.0
            if gap <= (0 if self.is_discrete else GOAL):
                break
        return most if upper else least, gap + laws[0].error_bound
