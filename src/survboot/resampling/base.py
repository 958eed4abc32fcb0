"""The interface between schemes and the engine."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from survboot._notes import Note
from survboot._typing import Bools
from survboot.estimators.curves import Curves
from survboot.exact.models import Model
from survboot.inference.context import Sampling
from survboot.resampling.redraw import CurvesWithEvents, has_event
from survboot.resampling.seeds import Block
from survboot.samples.base import Observations, Sample
from survboot.samples.right_censored import RightCensored
from survboot.samples.table import EventTable
from survboot.statistics.base import Statistic
from survboot.statistics.plan import Plan
from survboot.statistics.policy import Policy

MAX_DRAWN_SUBJECTS = 10**7


def check_drawn_subjects(data: Observations, what: str) -> None:
    if data.n > MAX_DRAWN_SUBJECTS:
        raise ValueError(
            f"{what} draws each subject in turn, and is limited to {MAX_DRAWN_SUBJECTS:,}; "
            "schemes 'efron' and 'bayesian' take larger counts"
        )


class Drawn(NamedTuple):
    """One block of resamples."""

    curves: Sequence[Curves]  # for each sample
    n_redrawn: int = 0
    empty: Bools | None = None  # shape (samples, resamples): True where a sample drew no subject


class JointResampler(Sampling, ABC):
    """A scheme made ready for all the samples of a plan."""

    calls_python = False
    # Whether the kernel scans a group of 64 resamples in constant memory, with pauses for Ctrl-C.
    streams = False

    @abstractmethod
    def draw(self, block: Block) -> Drawn:
        """Draw a block. Sample i, if it is drawn on its own, uses ``block.substream + i``."""

    @abstractmethod
    def cost(self) -> float:
        """Rough nanoseconds for a replicate. It sizes the blocks and changes no result."""


class Resampler(ABC):
    """A scheme made ready for one sample.

    `Separately` joins several into a `JointResampler`, whose attributes and methods of the same
    names are described there and in `Sampling`.
    """

    always_has_event = False  # if so, no resample is ever drawn again for lack of an event
    streams = False
    assumes_tail = spans_tail = False
    draws_samples = True

    def __init__(self, table: EventTable) -> None:
        self.table = table

    @abstractmethod
    def curves(self, block: Block) -> Curves: ...

    @abstractmethod
    def cost(self) -> float: ...

    def assumed_share(self, statistic: Statistic) -> float:
        return 0.0

    def centre(self) -> Curves | None:
        return None

    def notes(self) -> list[Note]:
        return []


class Separately(JointResampler):
    """Draws the samples independently. If the policy asks, it redraws resamples without events."""

    def __init__(self, parts: Sequence[Resampler], policy: Policy) -> None:
        self.parts, first = parts, parts[0]
        self.assumes_tail, self.spans_tail = first.assumes_tail, first.spans_tail
        self.draws_samples = first.draws_samples
        self._redraws = [not (policy.keeps or part.always_has_event) for part in parts]
        self.streams = all(part.streams for part in parts) and not any(self._redraws)
        for part, redraws in zip(parts, self._redraws, strict=True):
            if redraws and not has_event(part.table):
                raise ValueError(
                    f"undefined={policy.name!r} draws a resample again until it has an event, but "
                    "the sample has none; leave undefined='inf'"
                )

    def draw(self, block: Block) -> Drawn:
        curves, n_redrawn = list[Curves](), 0
        for index, part in enumerate(self.parts):
            sample_block = Block(block.key, block.substream + index, block.start, block.stop)
            if self._redraws[index]:
                with_events = CurvesWithEvents(part.curves, sample_block)
                curves.append(with_events)
                n_redrawn += with_events.n_redrawn
            else:
                curves.append(part.curves(sample_block))
        return Drawn(curves, n_redrawn)

    def cost(self) -> float:
        return sum([part.cost() for part in self.parts])

    def assumed_share(self, index: int, statistic: Statistic) -> float:
        return self.parts[index].assumed_share(statistic)

    def centres(self) -> list[Curves]:
        return [curve for part in self.parts if (curve := part.centre()) is not None]

    def notes(self) -> list[Note]:
        return [note for part in self.parts for note in part.notes()]


class Scheme(ABC):
    """The base of the resampling schemes, for annotations and ``isinstance``.

    Its hooks are private, and may change. For weights of your own, use `Reweighted`.

    Attributes
    ----------
    name : str
        What results call it, and for most schemes the string that stands for it.
    takes : tuple of type
        The sample types that it suits.
    """

    name: ClassVar[str]
    takes: ClassVar[tuple[type[Sample], ...]] = (RightCensored,)
    _keeps_subjects: ClassVar[bool] = False  # whether its resamples are the sample's own subjects

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A subclass that overrides anything may draw differently, so it does not inherit the
        # exact formulas. One with its own resampler does not inherit `_keeps_subjects` either.
        overridden = {name for name in vars(cls) if not name.startswith(("__", "_abc"))}
        if overridden and "_exact" not in overridden:
            cls._exact = Scheme._exact  # type: ignore[method-assign]
        if "_resampler" in overridden and "_keeps_subjects" not in overridden:
            cls._keeps_subjects = False

    def _suits(self, kind: type[Sample]) -> bool:
        return issubclass(kind, self.takes)

    @abstractmethod
    def _resampler(self, plan: Plan, index: int) -> Resampler:
        """Prepare for one sample of a plan, or refuse it."""

    def _prepare(self, plan: Plan) -> JointResampler:
        """Prepare for all the samples. A scheme that draws them together overrides this."""
        return Separately([self._resampler(plan, i) for i in range(len(plan.data))], plan.policy)

    def _exact(self, plan: Plan, index: int) -> tuple[Resampler, Model] | None:
        """One sample's resampler and exact model; None if the scheme has no exact form."""
        return None
