"""The interface between statistics and the engine."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from survboot._kernels.replicates import count_undefined
from survboot._typing import Bools, Floats
from survboot.estimators.curves import Answer, Curves, Query
from survboot.estimators.influence import Influence
from survboot.laws.exact import ExactLaw
from survboot.samples.base import Observations
from survboot.statistics.policy import Policy


class Component(NamedTuple):
    """One of the numbers that a statistic returns."""

    label: str
    is_probability: bool | None = False  # None: only its values can tell
    has_error: bool = True  # whether each replicate has a Greenwood error
    extrapolated: bool = False  # whether it looks past follow-up
    in_array: bool = False  # whether results are arrays, even if it is the only one
    is_complement: bool = False  # whether log-log limits transform one minus it


class Measure(Enum):
    SURVIVAL = auto()
    RESTRICTED_MEAN = auto()
    QUANTILE = auto()
    MOMENT = auto()
    ORDER_SUM = auto()
    INCIDENCE = auto()
    TIME_LOST = auto()
    JOINED_MEAN = auto()


class Functional(NamedTuple):
    """Which function of the lifetime distribution a one-number statistic is."""

    measure: Measure
    argument: float = 0.0  # the time, level or power
    rule: str = "lower"
    knots: Callable[[int], tuple[float, Floats]] | None = None  # of an order sum
    cause: Any = None  # of an incidence or a time lost


class Values(NamedTuple):
    """A statistic on a block of resamples; each array has shape (components, resamples)."""

    value: Floats
    error: Floats | None = None
    unfilled: Floats | None = None  # `value` before the policy filled it in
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


class Occasion(NamedTuple):
    """Why a statistic is being evaluated."""

    errors: bool = False  # whether Greenwood errors are wanted
    first: int | None = None  # the number of the block's first resample, if these are resamples
    failures: dict[int, str] | None = None  # takes what a function raised on each resample
    skipped: Bools | None = None  # the resamples that have no value, which no function is given


class Answers:
    """One sample's curves, with the answers to a statistic's queries in the order it asked."""

    def __init__(
        self, curves: Curves, found: Sequence[Answer], occasion: Occasion, landmark: float = 0.0
    ) -> None:
        self.curves, self.found, self.occasion, self.landmark = curves, found, occasion, landmark
        self._pending = iter(found)
        self.extremes: list[Answers] = []  # the same from the lowest and the highest curves
        self.refits: dict[Any, Any] = {}  # the models of this block, which statistics share

    def take(self) -> Answer:
        return next(self._pending)


class Statistic(ABC):
    """The base of the built-in statistics, for annotations and ``isinstance``.

    Its hooks are private, and may change. For a statistic of your own, use `Derived` or a function.
    """

    _n_samples: int | None = 1  # None: any number
    _size = 1  # how many numbers it returns, as far as that is known without data
    _no_effect = math.nan  # its value if the samples are alike, where that is known
    _calls_python = False
    _needs_resamples = False  # whether it uses them, and not only queries about their curves
    _needs_subjects = False  # whether it tells tied subjects apart, by their covariates
    _refers_to_all_arms = False  # whether an arm's value is for the subjects of all the arms
    _packing = 1  # how many of their masses it usually holds in the room of one number

    # What a statistic may declare of itself. Whatever needs one that it lacks refuses it.
    _DECLARATIONS = "_functional", "_horizon", "_true_value", "_influence", "_exact_law", "_span"

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if vars(cls).keys() & {"_values", "_queries"}:  # it is no longer what its parent declared
            for name in set(cls._DECLARATIONS) - vars(cls).keys():
                setattr(cls, name, vars(Statistic)[name])

    @abstractmethod
    def _components(self, data: Sequence[Observations]) -> list[Component]:
        """Describe the result, or refuse samples that do not suit."""

    @abstractmethod
    def _queries(self, data: Observations) -> list[Query]:
        """What the scan must read from the resamples of one sample."""

    @abstractmethod
    def _values(self, answers: Sequence[Answers]) -> Values:
        """Take each sample's answers, and combine them."""

    def _functional(self) -> Functional | None:
        """For one number of one sample: what it is, to schemes that work from formulas."""
        return None

    def _horizon(self) -> float | None:
        """For one number of one sample: the time up to which it needs the curve; 0 for any."""
        return None

    def _true_value(self, lifetimes: Sequence[Any]) -> float:
        """For one number: its value under a frozen SciPy distribution for each sample."""
        raise ValueError(f"the true value of {self!r} is not known; pass it as truth=")

    def _influence(self, curves: Sequence[Influence]) -> list[Floats] | None:
        """For one number: each row's influence in each sample; None if there is no formula."""
        return None

    def _exact_law(self, laws: Sequence[Callable[[Statistic], ExactLaw]]) -> ExactLaw | None:
        """For one number: its law, from the means to find that of a statistic of each sample."""
        return laws[0](self) if len(laws) == 1 else None

    def _under(self, policy: Policy) -> Statistic:
        """The statistic that treats replicates without a value in this way."""
        return self

    def _since(self, landmark: float) -> Statistic:
        """The statistic whose restricted means leave out the time before a landmark."""
        return self

    def _split(self, data: Sequence[Observations]) -> Sequence[Statistic]:
        """One statistic for each component."""
        return [self]

    def _terms(self) -> Sequence[tuple[Statistic, float]]:
        """For one number: the statistic of each sample that it uses, and its sign."""
        return [(self, 1)] if self._n_samples == 1 else []

    def _cost(self, data: Sequence[Observations]) -> float:
        """Rough nanoseconds for a replicate, beyond the scan."""
        return 0.0

    def _span(self, answers: Sequence[Answers]) -> tuple[Floats, Floats] | None:
        """The least and the most over all the curves that fit; None if `_values` sees to that."""
        raise ValueError(
            f"{self!r} has not declared how it varies over the curves that fit these data, so its "
            "limits cannot span them; build it with Derived, or use times that the data identify"
        )

    def _monotone_span(self, answers: Sequence[Answers]) -> tuple[Floats, Floats]:
        """The `_span` of a statistic that never falls, or never rises, as S does."""
        first, second = (self._values([a.extremes[side] for a in answers]).value for side in (0, 1))
        return np.minimum(first, second), np.maximum(first, second)

    def _evaluate(self, answers: Sequence[Answers]) -> Values:
        values = self._values(answers)
        if not answers[0].extremes or (span := self._span(answers)) is None:
            return values
        return values._replace(span=span)

    def _describe(self, data: Sequence[Observations]) -> list[Component]:
        if self._n_samples not in (None, len(data)):
            mend = (
                "compare them with Difference, Ratio or Contrast, as in Difference(Quantile(0.5))"
                if self._n_samples == 1
                else "pass the samples as a tuple"
            )
            raise ValueError(
                f"{self!r} needs {self._n_samples} sample(s) but data has {len(data)}; {mend}"
            )
        return self._components(data)


def refuse_filling(statistic: Statistic, policy: Policy) -> None:
    if policy.fills:
        raise ValueError(
            f"undefined={policy.name!r} completes the built-in Quantile only; "
            f"with {statistic!r} use undefined='inf' or 'drop'"
        )
