"""Drawing again the resamples that have no event."""

from collections.abc import Callable, Iterator, Sequence
from typing import cast

import numpy as np

from survboot._typing import Bools, Floats, Ints
from survboot.estimators.curves import Answer, Curves, Kind, Query, Weighing, observed_curve
from survboot.resampling.seeds import Block
from survboot.samples.base import Observations
from survboot.samples.table import EventTable

# The quantile at a level just above 0 is the first event time, or infinite if there is no event.
_FIRST_EVENT = Query(Kind.LOWER, np.array([1e-300]))


def has_event(table: EventTable) -> bool:
    ((time, _),) = observed_curve(table).read([_FIRST_EVENT])
    return bool(np.isfinite(time).all())


class CurvesWithEvents(Curves):
    """A block that is drawn repeatedly. Each replicate takes its first attempt with an event.

    Each attempt has its own random stream, so the result does not depend on the block's size.
    """

    def __init__(self, draw: Callable[[Block], Curves], block: Block) -> None:
        self.size = block.size
        self._attempts = [draw(block)]
        self._chosen = np.zeros(block.size, dtype=np.intp)
        pending = self._lacks_event()
        while pending.any():
            self._chosen += pending
            self._attempts.append(draw(block.redrawn(len(self._attempts))))
            pending &= self._lacks_event()

    def _lacks_event(self) -> Bools:
        ((times, _),) = self._attempts[-1].read([_FIRST_EVENT])
        return np.isinf(times).ravel()

    @property
    def n_redrawn(self) -> int:
        return int(self._chosen.sum())

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        answers = self._attempts[0].read(queries, errors)
        for attempt, curves in enumerate(self._attempts[1:], 1):
            for kept, fresh in zip(answers, curves.read(queries, errors), strict=True):
                for target, source in zip(kept, fresh, strict=True):
                    if target is not None and source is not None:
                        np.copyto(target, source, where=self._chosen == attempt)
        return answers

    def resamples(self) -> Iterator[Observations]:
        attempts = zip(*(curves.resamples() for curves in self._attempts), strict=True)
        return (each[chosen] for each, chosen in zip(attempts, self._chosen, strict=True))

    def on_inputs(self) -> Floats | Ints:
        shares = np.array([curves.on_inputs() for curves in self._attempts])
        return cast(Floats | Ints, shares[self._chosen, np.arange(self.size)])

    def weighing(self) -> Weighing | None:
        found = [weighing for curves in self._attempts if (weighing := curves.weighing())]
        return self._of_chosen(found) if found else None

    def by_subject(self) -> Weighing:
        return self._of_chosen([curves.by_subject() for curves in self._attempts])

    def _of_chosen(self, found: Sequence[Weighing]) -> Weighing:
        if len(found) == 1:
            return found[0]
        masses = np.array([weighing.masses for weighing in found])
        return found[0]._replace(masses=masses[self._chosen, np.arange(self.size)])
