"""What the ways of adjusting for covariates have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from survboot._typing import Bools, Floats
from survboot.estimators.curves import Curves, Weighing


class Refit(NamedTuple):
    """A model fitted again to each resample of a block."""

    curves: Sequence[Curves]  # the adjusted curves of each arm
    failed: Bools  # where the model gives no value, so that the curves mean nothing
    diverged: Bools  # where a coefficient is infinite, and the curves are their limits
    log_hazards: Floats | None = None  # (arms, resamples), if the model gives each arm one


class Adjustment(ABC):
    """A model of some arms and their covariates, which refuses data that it cannot fit."""

    cost: float  # rough nanoseconds for a replicate

    @abstractmethod
    def refit(self, weighings: Sequence[Weighing]) -> Refit:
        """Fit the model to each resample of a block, given a weighing for each arm.

        An arm whose weighing has a single resample is paired with every resample of the other arms.
        """
