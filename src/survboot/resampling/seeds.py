"""From the user's `rng` to the key of the random streams."""

import os
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.random import BitGenerator, Generator, RandomState, SeedSequence, default_rng

from survboot._kernels.replicates import seed_words

RngLike: TypeAlias = int | np.integer[Any] | SeedSequence | BitGenerator | Generator | None
_STATEFUL = (Generator, BitGenerator, RandomState)


class Seed:
    """The `key` of a run: the first three 64-bit words of ``default_rng(rng)``."""

    def __init__(self, rng: RngLike) -> None:
        self._rng: Any = int.from_bytes(os.urandom(16)) if rng is None else rng
        self._state = None
        if type(self._rng) is int and 0 <= self._rng < 2**128:
            # The kernel finds the same words much faster than NumPy builds a generator.
            self.key = seed_words(self._rng % 2**64, self._rng >> 64)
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
        """A value of `rng` that gives this key again, even if the user's generator has moved on."""
        if self._state is None:
            return self._rng
        source = self._rng()
        source.state = self._state
        return Generator(source)


class Block(NamedTuple):
    """Replicates `start` to `stop` - 1 of one stream. A replicate is the same in any block."""

    key: tuple[int, ...]
    substream: int
    start: int
    stop: int

    @property
    def size(self) -> int:
        return self.stop - self.start

    def redrawn(self, attempt: int) -> "Block":
        """The same replicates from new random numbers.

        A substream has the sample's position in its low 32 bits, and the attempt above them.
        """
        return self._replace(substream=self.substream + (attempt << 32))
