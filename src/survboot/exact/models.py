"""The interface of a scheme's exact answers on one sample."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NoReturn

from survboot.laws.exact import ExactLaw
from survboot.samples.table import EventTable
from survboot.statistics.base import Statistic

MAX_CHAIN_SUBJECTS = 10**6  # The recursions for moments cost n^1.5, which is minutes at this size.


class Model(ABC):
    """The exact bootstrap laws of one scheme on one sample."""

    table: EventTable

    @abstractmethod
    def law(self, statistic: Statistic) -> ExactLaw:
        """The law of a single-component statistic of this sample, or a ValueError.

        Any refusal comes at once, but costly work waits until the law is used.
        """

    def joint_law(self, statistic: Statistic, models: Sequence["Model"]) -> ExactLaw:
        """The law of a statistic, such as a hazard ratio, that needs all its samples together."""
        refuse(statistic, "only scheme 'efron' gives one, for very few subjects; use bootstrap")


def refuse(statistic: Statistic, reason: str) -> NoReturn:
    raise ValueError(f"{statistic!r} has no exact answer here: {reason}")


def check_chain_size(n: int) -> None:
    if n > MAX_CHAIN_SUBJECTS:
        raise ValueError(
            f"these exact moments are limited to {MAX_CHAIN_SUBJECTS:,} subjects, and the sample "
            f"has {n:,}; use bootstrap"
        )
