"""One sample under the recommended method. Each sample type has a subclass."""

from abc import ABC, abstractmethod
from typing import Any

from survboot._typing import Floats
from survboot.intervals.estimands import Estimand
from survboot.intervals.melding import ArmEstimate
from survboot.samples.base import Observations
from survboot.statistics.base import Measure


class Arm(ABC):
    data: Observations

    @abstractmethod
    def estimate(self, estimand: Estimand) -> ArmEstimate: ...

    def for_comparison(self, estimand: Estimand, estimate: ArmEstimate) -> ArmEstimate:
        """The estimate with the law that is melded with another arm's."""
        return estimate

    @abstractmethod
    def pointwise(self, times: Floats, alpha: float, cause: Any) -> Floats:
        """The estimates and both limits of S, or of a cause's incidence, at these times."""


class SurvivalArm(Arm):
    """An arm with one kind of event."""

    def estimate(self, estimand: Estimand) -> ArmEstimate:
        match estimand.measure:
            case Measure.QUANTILE:
                return self.quantile(estimand.at, estimand.rule)
            case Measure.SURVIVAL:
                return self.survival(estimand.at)
            case Measure.RESTRICTED_MEAN:
                return self.restricted_mean(estimand.at)
        raise TypeError(f"{estimand.statistic!r} needs a CompetingRisks sample")

    @abstractmethod
    def survival(self, t: float) -> ArmEstimate: ...

    @abstractmethod
    def quantile(self, u: float, rule: str) -> ArmEstimate: ...

    @abstractmethod
    def restricted_mean(self, tau: float) -> ArmEstimate: ...
