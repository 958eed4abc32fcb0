"""The interface between schemes and the engine."""

from abc import ABC, abstractmethod
from typing import ClassVar

from survboot._notes import Note
from survboot.estimators.curves import Curves
from survboot.resampling.seeds import Block
from survboot.samples.base import Sample
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import Plan, Statistic

MAX_DRAWN_SUBJECTS = 10**7


def check_drawn_subjects(sample: RightCensored, what: str) -> None:
    if sample.n > MAX_DRAWN_SUBJECTS:
        raise ValueError(
            f"{what} draws each subject in turn, and is limited to {MAX_DRAWN_SUBJECTS:,}; "
            "schemes 'efron' and 'bayesian' take larger counts"
        )


class Resampler(ABC):
    """A scheme made ready for one sample."""

    always_has_event = False
    assumes_tail = False
    spans_tail = False  # whether its limits allow for any curve past follow-up
    draws_samples = True  # and so has Greenwood errors and joint laws

    def __init__(self, sample: RightCensored) -> None:
        self.sample = sample

    @abstractmethod
    def curves(self, block: Block) -> Curves: ...

    @abstractmethod
    def cost(self) -> float:
        """Rough nanoseconds for a replicate. It sizes the blocks and changes no result."""

    def assumed_share(self, statistic: Statistic) -> float:
        """The share of a one-number statistic's replicates that come from an assumed tail."""
        return 0.0

    def centre(self) -> Curves | None:
        """The curve that the replicates scatter about, if that is not the estimate's."""
        return None

    def notes(self) -> list[Note]:
        """What a user should know about this scheme on this sample."""
        return []


class Scheme(ABC):
    """The base of the resampling schemes."""

    name: ClassVar[str]
    takes: ClassVar[tuple[type[Sample], ...]] = (RightCensored,)

    @abstractmethod
    def _resampler(self, plan: Plan, index: int) -> Resampler:
        """Prepare for one sample of a plan, or refuse it."""

    def _resamplers(self, plan: Plan) -> list[Resampler]:
        return [self._resampler(plan, index) for index in range(len(plan.samples))]
