"""The interface between statistics and the engine."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from survboot._kernels.replicates import count_undefined
from survboot._typing import Bools, Floats
from survboot.estimators.curves import Answer, Curves, Reading, observed_curve
from survboot.estimators.fitted import readable
from survboot.estimators.influence import Influence
from survboot.samples.base import Sample
from survboot.samples.right_censored import RightCensored
from survboot.samples.units import Units, resampling_units

TAIL_RULES = ("last", "exponential")


class Component(NamedTuple):
    """One of the numbers that a statistic returns."""

    label: str
    is_probability: bool | None = False  # None: only its values can tell
    has_error: bool = True  # whether each replicate has a Greenwood error
    extrapolated: bool = False  # whether it looks past follow-up
    in_array: bool = False  # whether results are arrays, even if it is the only one


class Values(NamedTuple):
    """A statistic on a block of resamples; each array has shape (components, resamples)."""

    value: Floats
    error: Floats | None = None
    unfilled: Floats | None = None  # `value` before a tail rule filled it in
    flagged: Bools | None = None  # undefined, though perhaps finite
    span: tuple[Floats, Floats] | None = None  # the least and the most that fit the data as well

    def side(self, upper: bool) -> Floats:
        return self.value if self.span is None else self.span[upper]

    @property
    def raw(self) -> Floats:
        return self.value if self.unfilled is None else self.unfilled

    @property
    def undefined(self) -> Bools:
        infinite = ~np.isfinite(self.raw)
        return infinite if self.flagged is None else infinite | self.flagged

    @property
    def n_undefined(self) -> list[int]:
        """For each component."""
        return count_undefined(self.raw, self.flagged)


class Readout:
    """One sample's curves, with the answers to a statistic's readings in the order it asked."""

    def __init__(
        self,
        curves: Curves,
        readings: Sequence[Reading],
        errors: bool = False,
        spanned: bool = False,
    ) -> None:
        self.curves = curves
        self.errors = errors
        answers = curves.read(readings, errors)
        self._answers = iter(answers)
        self.extremes: list[Readout] = []  # the same for the lowest and the highest curves
        if spanned:
            for extreme in curves.extremes() or (curves, curves):
                self.extremes.append(
                    other := Readout(extreme, () if extreme is curves else readings)
                )
                if extreme is curves:
                    other._answers = iter(answers)

    def take(self) -> Answer:
        return next(self._answers)


class Statistic(ABC):
    """The base of the built-in statistics. To add one of your own, pass a Python function.

    `tail` is the `undefined=` option of `bootstrap`.
    """

    _n_samples: int | None = 1  # None: any number
    _calls_python = False

    @abstractmethod
    def _components(self, samples: Sequence[RightCensored]) -> list[Component]:
        """Describe the result, or refuse samples that do not suit."""

    @abstractmethod
    def _readings(self, sample: RightCensored, tail: str) -> list[Reading]:
        """What the scan must read from the resamples of one sample."""

    @abstractmethod
    def _values(self, readouts: Sequence[Readout], tail: str) -> Values:
        """Take each answer from the readouts, and combine them."""

    def _span(self, readouts: Sequence[Readout], tail: str) -> tuple[Floats, Floats] | None:
        """The least and the most over the curves that fit; this serves if it is monotone in S."""
        first, second = (
            self._values([readout.extremes[side] for readout in readouts], tail).value
            for side in (0, 1)
        )
        return np.minimum(first, second), np.maximum(first, second)

    def _evaluate(self, readouts: Sequence[Readout], tail: str) -> Values:
        values = self._values(readouts, tail)
        if not readouts[0].extremes or (span := self._span(readouts, tail)) is None:
            return values
        return values._replace(span=span)

    def _split(self, samples: Sequence[RightCensored]) -> Sequence["Statistic"]:
        """One statistic for each component."""
        return [self]

    def _terms(self) -> Sequence[tuple["Statistic", float]]:
        """For each sample, the statistic of it that a one-number statistic uses, and its sign."""
        return [(self, 1)]

    def _influence(self, curves: Sequence[Influence]) -> list[Floats] | None:
        """For one number: each row's influence in each sample; None if there is no formula."""
        return None

    def _describe(self, samples: Sequence[RightCensored]) -> list[Component]:
        if self._n_samples not in (None, len(samples)):
            mend = (
                "compare them with Difference, Ratio or Contrast, as in Difference(Quantile(0.5))"
                if self._n_samples == 1
                else "pass the samples as a tuple"
            )
            raise ValueError(
                f"{self!r} needs {self._n_samples} sample(s) but data has {len(samples)}; {mend}"
            )
        return self._components(samples)


class Plan:
    """A statistic with its readings worked out for given samples, ready for any resamples."""

    def __init__(self, statistic: Statistic, data: Sequence[Sample], tail: str) -> None:
        self.statistic = statistic
        self.data = data
        self.samples = samples = [readable(sample) for sample in data]
        self.tail = tail
        self._parts: Sequence[Statistic] | None = None
        self.components = statistic._describe(samples)
        self.shape = (len(self.components),) if self.components[0].in_array else ()
        self.readings = [statistic._readings(sample, tail) for sample in samples]

    @property
    def parts(self) -> Sequence[Statistic]:
        """One statistic for each component."""
        if self._parts is None:
            self._parts = self.statistic._split(self.samples)
        return self._parts

    @cached_property
    def units(self) -> Units:
        return resampling_units(self.samples)

    @property
    def is_grouped(self) -> bool:
        return any(sample._is_grouped for sample in self.samples)

    def evaluate(self, curves: Sequence[Curves], errors: bool = False) -> Values:
        """A block of one curve is paired with every curve of the other blocks."""
        spanned = any(self.readings) and any(block.extremes() for block in curves)
        readouts = [
            Readout(block, readings, errors, spanned)
            for block, readings in zip(curves, self.readings, strict=True)
        ]
        return self.statistic._evaluate(readouts, self.tail)

    def observed(self, errors: bool = False) -> Values:
        return self.evaluate([observed_curve(sample) for sample in self.samples], errors)
