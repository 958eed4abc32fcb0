"""From the user's `rng` to the key of the random streams."""

import os
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.random import BitGenerator, Generator, RandomState, SeedSequence, default_rng

from survboot._kernels.replicates import seed_words

RngLike: TypeAlias = int | np.integer[Any] | SeedSequence | BitGenerator | Generator | None
_STATEFUL = (Generator, BitGenerator, RandomState)


class Seed:
    """Three words from ``default_rng(rng)``, and the means to get them again."""

    def __init__(self, rng: RngLike) -> None:
        self._rng: Any = int.from_bytes(os.urandom(16)) if rng is None else rng
        self._state = None
        if type(self._rng) is int and 0 <= self._rng < 1 << 128:
            self.key = seed_words(self._rng & (1 << 64) - 1, self._rng >> 64)
            return
        try:
            source = default_rng(rng).bit_generator
        except (TypeError, ValueError) as error:
            raise type(error)(
                f"rng must be a seed of 0 or more, a numpy.random.Generator or None; got {rng!r}"
            ) from error
        if isinstance(rng, _STATEFUL):
            self._rng, self._state = type(source), source.state
        self.key = (source.random_raw(), source.random_raw(), source.random_raw())

    def as_rng(self) -> Any:
        if self._state is None:
            return self._rng
        source = self._rng()
        source.state = self._state
        return Generator(source)


class Block(NamedTuple):
    """Replicates start to stop - 1 of one stream. What each draws depends on its number alone."""

    key: tuple[int, ...]
    substream: int
    start: int
    stop: int

    @property
    def size(self) -> int:
        return self.stop - self.start

    def redrawn(self, attempt: int) -> "Block":
        """The same replicates from other random numbers. Samples own the low half of the word."""
        return self._replace(substream=self.substream + (attempt << 32))
