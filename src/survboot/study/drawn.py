"""Data sets that the user's own function draws."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from survboot._warnings import silenced
from survboot.samples.base import Observations, Sample, all_data_of

Draw = Callable[[np.random.Generator], Any]


@dataclass(frozen=True, repr=False)
class DrawnScenario:
    """A user's function ``draw(rng)``, with the part of `Scenario`'s interface that `run` uses."""

    function: Draw

    def _draw_one(self, rng: np.random.Generator) -> Any:
        data = self.function(rng)
        samples = data if isinstance(data, list | tuple) else [data]
        if not samples or not all(isinstance(sample, Sample) for sample in samples):
            kinds = ", ".join(type(sample).__name__ for sample in samples) or "nothing"
            raise TypeError(
                f"{self!r} must return a sample, such as RightCensored(time, event), or a tuple of "
                f"samples; got {kinds}"
            )
        return data

    def draw(self, count: int, rng: np.random.Generator) -> Iterator[Any]:
        """The data sets, drawn one at a time because their size is not known."""
        return (self._draw_one(rng) for _ in range(count))

    def _placeholders(self) -> Sequence[Observations]:
        """Samples from which a statistic can work out its labels. The study does not use them."""
        with silenced():
            return all_data_of(self._draw_one(np.random.default_rng(0)))

    def __repr__(self) -> str:
        function = getattr(self.function, "func", self.function)  # inside a partial
        return f"{getattr(function, '__name__', type(function).__name__)}(rng)"
