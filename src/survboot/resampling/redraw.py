"""Drawing again the resamples that have no event."""

from collections.abc import Sequence

import numpy as np

from survboot._typing import Bools
from survboot.estimators.curves import Answer, Curves, Reading, observed_curve
from survboot.resampling.base import Resampler
from survboot.resampling.seeds import Block
from survboot.samples.base import Sample
from survboot.samples.right_censored import RightCensored

_FIRST_EVENT = Reading("lower", np.array([1e-300]))


def has_event(sample: RightCensored) -> bool:
    return bool(np.isfinite(observed_curve(sample).read([_FIRST_EVENT])[0][0]).all())


class CurvesWithEvents(Curves):
    """Each replicate takes its first attempt that has an event, whatever block it is in."""

    def __init__(self, resampler: Resampler, block: Block) -> None:
        self.size = block.size
        self._attempts = [resampler.curves(block)]
        self._chosen = np.zeros(block.size, dtype=np.intp)
        pending = self._lacks_event()
        while pending.any():
            self._chosen += pending
            self._attempts.append(resampler.curves(block.redrawn(len(self._attempts))))
            pending &= self._lacks_event()

    def _lacks_event(self) -> Bools:
        ((times, _),) = self._attempts[-1].read([_FIRST_EVENT])
        return np.isinf(times).ravel()

    @property
    def n_redrawn(self) -> int:
        return int(self._chosen.sum())

    def read(self, readings: Sequence[Reading], errors: bool = False) -> list[Answer]:
        answers = self._attempts[0].read(readings, errors)
        for attempt, curves in enumerate(self._attempts[1:], 1):
            for kept, fresh in zip(answers, curves.read(readings, errors), strict=True):
                for target, source in zip(kept, fresh, strict=True):
                    if target is not None and source is not None:
                        np.copyto(target, source, where=self._chosen == attempt)
        return answers

    def sample(self, index: int) -> Sample:
        return self._attempts[int(self._chosen[index])].sample(index)
