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
    """The target for the error of a probability at a level of work. Each level divides it by 3."""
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
    """The `Law` whose limits are the widest that an enclosure allows, if `outer`, or the narrowest.

    Lower limits are read from one of the two bounding laws, and upper limits from the other.
    """

    size = math.inf
    standard_error_mc_error = 0.0

    def __init__(self, enclosure: Enclosure, outer: bool) -> None:
        # The laws of the lower and of the upper limit, so that `upper` is an index.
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
    """A law that is found by enclosing it ever more tightly, at levels of increasing work.

    `whole` is the central estimate at the first level whose error is within `GOAL` for each of the
    `terms` that the law adds up. Each question starts from a fixed level, so no answer depends on
    what was asked before it.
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
        self._by_level: dict[int, Enclosure] = {}

    def at(self, level: int) -> Enclosure:
        """The enclosure at a level of work."""
        if level not in self._by_level:
            self._by_level[level] = self._enclose(level)
        return self._by_level[level]

    def _refinements(self, start: int) -> Iterator[Enclosure]:
        """The enclosures from the level `start` on, until no higher level would help."""
        for level in itertools.count(start):
            yield (enclosure := self.at(level))
            if enclosure.is_final or level == _LAST_LEVEL:
                return

    @lazy
    def settled(self) -> Enclosure:
        """The first enclosure that meets the goal, or else the tightest one."""
        for enclosure in self._refinements(_GOAL_LEVEL):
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
        """A quick upper bound on `undefined_probability`; 0 if that is below `RESOLUTION`."""
        if not self.is_discrete:
            return 0.0
        low, central, high, error, _ = self.at(0)
        if not central.undefined_probability:
            return 0.0
        share = central.undefined_probability + error / 2
        return min(share, low.undefined_probability + high.undefined_probability, 1.0)

    def points(self) -> Discrete:
        if not self.is_discrete:
            raise ValueError("this law has too many values to list; use cdf")
        return self.whole.points()

    def decide(self, find: Callable[[Law], float], upper: bool) -> tuple[float, float]:
        """The limit that `find` reads from a law, and a bound on its error.

        The enclosure is refined until its outer and inner limits agree; failing that, the outer one
        is returned. If the values are too many to list, limits within `GOAL` count as agreeing.
        """
        for enclosure in self._refinements(0 if self.is_discrete else _GOAL_LEVEL - 1):
            outer, inner = Extreme(enclosure, outer=True), Extreme(enclosure, outer=False)
            least, most = sorted([find(outer), find(inner)])
            gap = most - least if most > least + outer.slack(least) else 0.0
            if gap <= (0 if self.is_discrete else GOAL):
                break
        return (most if upper else least), gap + outer.error_bound
