"""Recognising the statistics for which a method has formulas."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

from survboot.samples.base import Observations, shared_landmark
from survboot.statistics.base import Measure, Statistic
from survboot.statistics.contrasts import Contrast, Difference, Ratio
from survboot.statistics.curve import Quantile
from survboot.statistics.fitted import Fitted

PROBABILITIES = Measure.SURVIVAL, Measure.INCIDENCE
AREAS = Measure.RESTRICTED_MEAN, Measure.TIME_LOST, Measure.JOINED_MEAN


class Form(Enum):
    SINGLE = auto()
    DIFFERENCE = auto()
    RATIO = auto()


@dataclass(frozen=True)
class Estimand:
    """One number that is read from each arm's curve, and how the arms' numbers are combined.

    Two are equal if they are the same number of one arm, so that its estimate is found once.
    """

    measure: Measure
    at: float  # the time, horizon or level
    rule: str
    cause: Any
    family: str | None  # the family whose fitted curve is read, if it is not the arm's own
    statistic: Statistic = field(compare=False)  # of one sample, without the fit
    form: Form = field(compare=False)

    @property
    def most(self) -> float:
        """The largest value that one arm's number can take."""
        if self.measure in AREAS:
            return self.at
        return 1.0 if self.measure in PROBABILITIES else math.inf

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the largest value that the combined number can take."""
        if self.form is Form.RATIO:
            return 0.0, math.inf
        least = -self.most if self.form is Form.DIFFERENCE else 0.0
        return least, self.most

    @property
    def is_quantile(self) -> bool:
        return self.measure is Measure.QUANTILE

    def start_of_ratio(self, samples: Sequence[Observations]) -> float:
        """The landmark that `Ratio` subtracts from each restricted mean; otherwise 0."""
        if self.form is Form.RATIO and self.measure is Measure.RESTRICTED_MEAN:
            return shared_landmark(samples)
        return 0.0

    def of_steps(self) -> "Estimand":
        """The same quantile of the step curve, without interpolation."""
        return replace(self, rule="lower", statistic=Quantile(self.at))


def _form_of(statistic: Statistic) -> tuple[Form, Statistic]:
    """How a statistic combines the arms, and the statistic of one arm.

    Types are matched exactly, since a subclass may compute something else.
    """
    if type(statistic) is Ratio:
        return Form.RATIO, statistic._inner
    if type(statistic) is Difference:
        return Form.DIFFERENCE, statistic._inner
    if type(statistic) is Contrast and statistic._coefficients.tolist() == [1, -1]:
        return Form.DIFFERENCE, statistic._inner
    return Form.SINGLE, statistic


def estimand_of(statistic: Statistic) -> Estimand | None:
    """The estimand of a one-number statistic; None unless it declares one of the known measures."""
    form, inner = _form_of(statistic)
    family = None
    if type(inner) is Fitted:
        family, inner = inner._family, inner._inner
    found = inner._functional()
    if found is None or found.measure not in (Measure.QUANTILE, *PROBABILITIES, *AREAS):
        return None
    return Estimand(found.measure, found.argument, found.rule, found.cause, family, inner, form)
