"""Observations that give only an interval for each lifetime, and so have their own NPMLE."""

from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import xlogy

from survboot._lazy import lazy
from survboot._typing import Bools, Floats
from survboot.samples.base import Observations, Sample
from survboot.samples.table import AtomTable, EventTable


class Earliest(NamedTuple):
    """The same masses as a `Fit`, each at the left end of its support interval."""

    times: Floats
    is_open: Bools  # whether mass at that time lies just past it
    jumps: Floats  # with a last column of zeros, since nothing is left beyond the times


class Fit(NamedTuple):
    """NPMLEs with each mass at the right end of its support interval; a row of jumps for each."""

    times: Floats  # ascending; the last is the end of follow-up
    jumps: Floats  # the last column is the mass beyond the end of follow-up
    earliest: Earliest | None = None


class Maximum(NamedTuple):
    """One NPMLE, with the support, masses and log-likelihood that `npmle` reports."""

    table: EventTable
    support: Floats
    mass: Floats
    log_likelihood: float


def binomial_log_likelihood(positives: Floats, totals: Floats, chances: Floats) -> float:
    return float(np.sum(xlogy(positives, chances) + xlogy(totals - positives, 1 - chances)))


class Brackets(Observations):
    """Left-censored, interval-censored or current-status observations."""

    algorithms: ClassVar[tuple[str, ...]] = ("auto",)  # the choices that `npmle` offers
    fit_nanoseconds: ClassVar[float] = 40  # the rough cost of one fit, for each row
    resampling_caveat: ClassVar[str | None] = None

    @abstractmethod
    def fit(self, counts: Floats) -> Fit:
        """The NPMLE under each row of counts or weights."""

    @abstractmethod
    def maximum(self, algorithm: str) -> Maximum: ...

    @lazy
    def own_fit(self) -> Fit:
        """The NPMLE of the observed sample."""
        return self.fit(self.counts.astype(np.float64)[None])

    @lazy
    def table(self) -> AtomTable:
        return AtomTable.of(self, self.own_fit.times, self.own_fit.jumps[0])


class Refittable(Sample):
    """A sample type for which Efron's scheme, with the NPMLE fitted to each resample, is sound."""

    _data: Brackets
