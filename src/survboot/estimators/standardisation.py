"""The interface of CoxStandardisation."""

from collections.abc import Sequence

from survboot.estimators.adjustment import Adjustment, Refit
from survboot.estimators.cohort import Cohort
from survboot.estimators.curves import Weighing


class CoxStandardisation(Adjustment):
    def __init__(self, cohort: Cohort, ties: str, proportional: bool) -> None:
        raise NotImplementedError

    def refit(self, weighings: Sequence[Weighing]) -> Refit:
        raise NotImplementedError
