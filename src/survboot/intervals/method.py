"""What the methods that have formulas for an `Estimand` have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from survboot._typing import Floats
from survboot.intervals.confidence import Confidence
from survboot.intervals.estimands import Estimand, Form
from survboot.intervals.settings import Settings
from survboot.samples.base import Observations


class FormulaMethod(ABC):
    """A method made ready for some samples. Arms are named by their places among them."""

    def __init__(self, samples: Sequence[Observations], settings: Settings) -> None:
        self.samples, self.settings = samples, settings

    @abstractmethod
    def of_one(self, estimand: Estimand, arm: int) -> Confidence: ...

    @abstractmethod
    def of_difference(self, estimand: Estimand, arm: int, other: int) -> Confidence: ...

    def of_ratio(self, estimand: Estimand, arm: int, other: int) -> Confidence | None:
        return None

    def start_of_ratio(self, estimand: Estimand, arm: int, other: int) -> float:
        return estimand.start_of_ratio([self.samples[arm], self.samples[other]])

    def find(self, estimand: Estimand, arms: Sequence[int]) -> Confidence | None:
        """The confidence in an estimand; None if this method has no formula for it."""
        if estimand.form is Form.SINGLE:
            return self.of_one(estimand, *arms)
        if estimand.form is Form.DIFFERENCE:
            return self.of_difference(estimand, *arms)
        return self.of_ratio(estimand, *arms)

    def pointwise(self, times: Floats, cause: Any) -> Floats:
        """The first arm's estimates and limits of S, or of a cause's incidence, at these times."""
        raise NotImplementedError


def have_an_order(values: Sequence[float], samples: Sequence[Observations]) -> bool:
    """Whether the data say which of two arms' estimates is the larger.

    A quantile that is not reached is known only to lie past its own arm's follow-up.
    """
    return not any(
        own == math.inf and rival > sample.table.last_time
        for own, rival, sample in zip(values, values[::-1], samples, strict=True)
    )
