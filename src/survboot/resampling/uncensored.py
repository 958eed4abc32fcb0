"""What the schemes that draw n uncensored lifetimes from a fitted distribution have in common."""

from abc import abstractmethod

from scipy.special import betainc

from survboot._notes import Code, Note
from survboot.estimators.atoms import quantile_ranks
from survboot.resampling.base import Resampler
from survboot.statistics.base import Statistic
from survboot.statistics.curve import Quantile

NOTABLE_CENSORING = 0.1


class UncensoredResampler(Resampler):
    always_has_event = True
    assumes_tail = True

    @abstractmethod
    def assumed_mass(self) -> float:
        """The probability that the distribution puts where no one was followed."""

    def assumed_share(self, statistic: Statistic) -> float:
        mass = self.assumed_mass()
        if not mass or not isinstance(statistic, Quantile):
            return 0.0
        n = self.sample.n
        rank = quantile_ranks(n, statistic._point, statistic._rule)[1]
        return float(betainc(n - rank + 1, rank, mass))

    def notes(self) -> list[Note]:
        sample, rows = self.sample, self.sample._rows
        if rows.entry is not None or rows.weights is not None:
            cause = "delayed entry, weights and censoring add"
        elif (share := 1 - sample.n_events / sample.n) >= NOTABLE_CENSORING:
            cause = f"censoring adds ({share:.0%} of subjects)"
        else:
            return []
        reason = f"this scheme ignores the variance that {cause}, so intervals may be too short"
        return [Note(Code.SCHEME_UNSUITED, reason)]
