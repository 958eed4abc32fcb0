"""What the schemes that draw n uncensored lifetimes from a fitted distribution have in common."""

from abc import abstractmethod

from scipy.special import betainc

from survboot._notes import Code, Note
from survboot.estimators.atoms import quantile_ranks
from survboot.resampling.base import Resampler
from survboot.statistics.base import Functional, Measure, Statistic

NOTABLE_CENSORING = 0.1


class UncensoredResampler(Resampler):
    always_has_event = True
    assumes_tail = True

    @abstractmethod
    def assumed_mass(self) -> float:
        """The probability that the distribution puts where no one was followed."""

    def assumed_share(self, statistic: Statistic) -> float:
        if not (mass := self.assumed_mass()):
            return 0.0
        match statistic._functional():
            case Functional(Measure.QUANTILE, u, rule):
                # A line between event times ends at the lower rule's quantile.
                rank = quantile_ranks(self.table.n, u, "lower" if rule == "linear" else rule)[1]
                return float(betainc(self.table.n - rank + 1, rank, mass))
            case Functional(Measure.ORDER_SUM):
                return 0.0  # it marks itself, if it gives weight to what is left of the curve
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
