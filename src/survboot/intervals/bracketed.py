"""What left- and interval-censored arms share: their lifetimes are only bracketed."""

from typing import Any

import numpy as np

from survboot._notes import Note
from survboot._typing import Floats
from survboot.estimators.beta_product import BetaLimits
from survboot.estimators.design_limits import bounded_mean_law
from survboot.intervals.arm import SurvivalArm
from survboot.intervals.melding import ArmEstimate
from survboot.intervals.pointwise import beta_curve
from survboot.laws.exact import Bracketed, ExactLaw
from survboot.resampling.bootstrap import bootstrap
from survboot.samples.base import Observations
from survboot.samples.bracketed import Brackets
from survboot.samples.left_censored import Detects
from survboot.statistics.base import Statistic, Values
from survboot.statistics.curve import Quantile, RestrictedMean, Survival
from survboot.statistics.plan import Plan

SPANNING = "Korn-Graubard, spanning"
MAX_REPLICATES = 2000  # only standard errors are taken from them


def is_spanned(values: Values) -> bool:
    """Whether curves that fit the data equally well give different values."""
    return not np.allclose(values.side(False), values.side(True), atol=0)


def is_below_limit(data: Observations, values: Values) -> bool:
    """Whether an estimate takes non-detects at their limits, so that it is only an upper bound."""
    return isinstance(data, Detects) and is_spanned(values)


class BracketedArm(SurvivalArm):
    """An arm whose limits span every curve that fits its data. Subclasses set these attributes."""

    _limits: BetaLimits
    _limits_are_simulated: bool
    _method: str
    _unidentified: Note  # for an estimate that the data leave open

    def __init__(
        self, data: Brackets, options: dict[str, Any], max_replicates: int = MAX_REPLICATES
    ) -> None:
        self.data = data
        self._options = {**options, "B": min(options["B"], max_replicates)}

    def observed(self, statistic: Statistic) -> Values:
        return Plan(statistic, [self.data]).observed()

    def errors(self, statistic: Statistic) -> Floats:
        """The bootstrap errors of a statistic's least and largest value, shape (2, numbers)."""
        result = bootstrap(self.data.as_sample(), statistic, **self._options)
        numbers = range(len(result.labels))
        return np.array(
            [[result._law(i, up).standard_error for i in numbers] for up in (False, True)]
        )

    def _notes(self, values: Values) -> tuple[Note, ...]:
        return (self._unidentified,) if is_spanned(values) else ()

    def _estimate(self, values: Values, law: ExactLaw, method: str) -> ArmEstimate:
        found = ArmEstimate(values.value.item(), law, method, self._notes(values))
        found.is_upper_bound = is_below_limit(self.data, values)
        found.is_simulated = self._limits_are_simulated
        return found

    def survival(self, t: float) -> ArmEstimate:
        return self._estimate(self.observed(Survival(t)), self._limits.survival(t), self._method)

    def pointwise(self, times: Floats, alpha: float, cause: Any) -> Floats:
        return beta_curve(self._limits, times, self.observed(Survival(times)).value[:, 0], alpha)

    def quantile(self, u: float, rule: str) -> ArmEstimate:
        values = self.observed(Quantile(u, rule=rule))
        return self._estimate(values, self._limits.quantile(u), self._method)

    def restricted_mean(self, tau: float) -> ArmEstimate:
        return self._area(RestrictedMean(tau), tau)

    def _area(self, statistic: Statistic, tau: float) -> ArmEstimate:
        values, errors = self.observed(statistic), self.errors(statistic)
        sizes = (self.data.n,) * 2
        low, high = (
            bounded_mean_law(values.side(upper).item(), errors.item(int(upper)), tau, sizes)
            for upper in (False, True)
        )
        found = self._estimate(values, Bracketed(high, low, high), SPANNING)
        found.is_simulated = True
        return found
