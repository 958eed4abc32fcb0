"""What the schemes that draw n uncensored lifetimes from a fitted distribution have in common."""

from abc import abstractmethod

import numpy as np
from scipy.special import betainc

from survboot._notes import Code, Note
from survboot.estimators.atoms import quantile_ranks, weight_on_top
from survboot.resampling.base import Resampler
from survboot.statistics.base import Functional, Measure, Statistic

NOTABLE_CENSORING = 0.1  # from this censored share on, a note says that intervals may be too short


def _chance_in_tail(n: int, rank: int, mass: float) -> float:
    """The chance that order statistic `rank` of n draws lies in an upper tail of this `mass`."""
    return float(betainc(n - rank + 1, rank, mass))


class UncensoredResampler(Resampler):
    always_has_event = True
    assumes_tail = True

    @abstractmethod
    def assumed_mass(self) -> float:
        """The probability that the distribution puts where no one was followed."""

    def assumed_share(self, statistic: Statistic) -> float:
        mass = self.assumed_mass()
        if not mass:
            return 0.0
        n = self.table.n
        match statistic._functional():
            case Functional(Measure.QUANTILE, u, rule):
                # A line between event times ends at the lower rule's quantile.
                rank = quantile_ranks(n, u, "lower" if rule == "linear" else rule)[1]
                return _chance_in_tail(n, rank, mass)
            case Functional(Measure.ORDER_SUM, knots=knots) if knots:
                # The highest order statistic with any weight is the first to reach the tail.
                (from_top,) = np.diff(weight_on_top(n, *knots(n))).nonzero()
                return _chance_in_tail(n, n - int(from_top[0]), mass) if len(from_top) else 0.0
        horizon = statistic._horizon()
        return float(horizon is None or horizon > self.table.last_time)

    def notes(self) -> list[Note]:
        table = self.table
        if table.entry is not None or table.weights is not None:
            cause = "delayed entry, weights and censoring add"
        elif (share := 1 - table.n_events / table.n) >= NOTABLE_CENSORING:
            cause = f"censoring adds ({share:.0%} of subjects)"
        else:
            return []
        reason = f"this scheme ignores the variance that {cause}, so intervals may be too short"
        return [Note(Code.SCHEME_UNSUITED, reason)]
