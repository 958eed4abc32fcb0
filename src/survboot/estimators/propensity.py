"""The interface of PropensityWeights."""

from collections.abc import Sequence

from survboot.estimators.adjustment import Adjustment, Refit
from survboot.estimators.cohort import Cohort
from survboot.estimators.curves import Weighing

TARGETS = "everyone", "treated", "overlap"


class PropensityWeights(Adjustment):
    def __init__(self, cohort: Cohort, target: str) -> None:
        raise NotImplementedError

    def refit(self, weighings: Sequence[Weighing]) -> Refit:
        raise NotImplementedError
