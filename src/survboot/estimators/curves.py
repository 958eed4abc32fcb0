"""A block of survival curves, and the readings that one scan can take from them.

Estimates, replicates and jackknife values are all read here, so they follow the same rules.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._kernels.scan import Masses
from survboot._typing import Floats
from survboot.samples.base import Sample
from survboot.samples.right_censored import RightCensored


class Reading(NamedTuple):
    """A reader of `_kernels/readers.pxi` with its ascending arguments."""

    kind: str
    arguments: Floats


# Values and Greenwood errors, each of shape (answers, curves).
Answer: TypeAlias = tuple[Floats, Floats | None]

TAIL = Reading("tail", np.zeros(1))  # three answers: last time, last event time, S there
QUANTILE_RULES = ("lower", "upper", "midpoint")


def quantile_readings(u: Floats, rule: str) -> list[Reading]:
    if rule == "midpoint":
        return [Reading("lower", u), Reading("upper", u), TAIL]
    return [Reading(rule, u)]


def quantiles_from(answers: Sequence[Answer]) -> Floats:
    """Combine the answers to `quantile_readings`."""
    if len(answers) == 1:
        return answers[0][0]
    lower, upper, tail = (values for values, _ in answers)
    # As in R, a curve that ends flat at the level has its midpoint halfway to the last time.
    return lower / 2 + np.where(np.isinf(upper) & np.isfinite(lower), tail[0], upper) / 2


class Curves(ABC):
    """The curves of a block of resamples of one sample."""

    size: int

    @abstractmethod
    def read(self, readings: Sequence[Reading], errors: bool = False) -> list[Answer]: ...

    @abstractmethod
    def sample(self, index: int) -> Sample:
        """One resample, for statistics that are Python functions."""

    def extremes(self) -> "tuple[Curves, Curves] | None":
        """The lowest and the highest curves that fit as well, if the data leave a choice."""
        return None


class ProductLimitCurves(Curves):
    """Kaplan-Meier curves of resamples that put new counts on the rows of a sample."""

    def __init__(self, sample: RightCensored, masses: Masses, size: int) -> None:
        self.size = size
        self._sample = sample
        self._masses = masses
        self._array: Floats | None = None

    @classmethod
    def from_counts(cls, sample: RightCensored, counts: Floats) -> Self:
        return cls(sample, scan.given(counts, True), len(counts))

    def read(self, readings: Sequence[Reading], errors: bool = False) -> list[Answer]:
        return self._masses.read(self._sample._layout, readings, errors) if readings else []

    def extremes(self) -> tuple[Curves, Curves] | None:
        return None if self._sample._earliest is None else (self._sample._earliest, self)

    def _mass(self, index: int) -> Floats:
        if self._array is None:
            self._array = self._masses.to_array()
        mass: Floats = self._array[index]
        return mass

    def sample(self, index: int) -> Sample:
        if self._sample._source is not None:  # only ever the observed curve
            return self._sample._source
        counts = self._mass(index).astype(np.int64)
        rows = self._sample._rows._replace(counts=counts, stratum=None, cluster=None)
        return self._sample._with_rows(rows.take(counts > 0))


class ReweightedCurves(ProductLimitCurves):
    """The same for resamples that keep every subject and draw new weights, averaging 1."""

    def sample(self, index: int) -> Sample:
        rows, mass = self._sample._rows, self._mass(index)
        weights = mass * (self._sample.n / mass.sum()) / rows.counts
        if rows.weights is not None:
            weights *= rows.weights
        return self._sample._with_rows(rows._replace(weights=weights))


def observed_curve(sample: RightCensored) -> ProductLimitCurves:
    return ProductLimitCurves.from_counts(sample, sample._rows.counts.astype(np.float64)[None])
