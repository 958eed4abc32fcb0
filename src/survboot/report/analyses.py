"""What every way of finding a report's rows has in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from survboot._typing import Floats
from survboot.report import caveats
from survboot.report.findings import Ask, Finding
from survboot.report.options import Options
from survboot.report.questions import Question
from survboot.samples.base import Observations

Task = tuple[Question, Callable[[Ask], Finding]]  # a row, and the means to find it


class Analysis(ABC):
    """Arms are named by their places among the samples."""

    has_shift = False  # whether its comparisons include Park and Park's

    def __init__(
        self, samples: Sequence[Observations], questions: Sequence[Question], options: Options
    ) -> None:
        self.samples, self.questions, self.options = samples, questions, options

    @abstractmethod
    def of_one(self, question: Question, arm: int, ask: Ask) -> Finding: ...

    @abstractmethod
    def of_difference(self, question: Question, arm: int, other: int, ask: Ask) -> Finding: ...

    def of_ratio(self, question: Question, arm: int, other: int, ask: Ask) -> Finding:
        """For a restricted mean, after its difference."""
        raise NotImplementedError

    def of_model(self, arm: int) -> list[Task]:
        """The rows that describe a fitted model."""
        return []

    def curve(self, times: Floats, cause: Any) -> Floats:
        """The first arm's estimates and limits of S, or of a cause's incidence, at these times."""
        raise NotImplementedError

    def is_known(self, a: float, b: float, arm: int, other: int) -> bool:
        """Whether two estimates have an order.

        A quantile that is not reached is known only to lie past its own arm's follow-up.
        """
        return not any(
            own == math.inf and rival > self.samples[index].table.last_time
            for own, rival, index in ((a, b, arm), (b, a, other))
        )


def unknown_difference(method: str) -> Finding:
    return Finding(math.nan, -math.inf, math.inf, method, (caveats.NO_DIFFERENCE,))


def bounded(found: Finding, first: bool, second: bool = False) -> Finding:
    """Say how a result stands to its estimate, if that of either arm is only an upper bound."""
    if not (first or second):
        return found
    return found._replace(relation=None if first and second else "<" if first else ">")
