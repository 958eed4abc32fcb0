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
    is_probability: bool | None = False  # None if that must be judged from its values
    has_error: bool = True  # whether each replicate has a Greenwood error
    extrapolated: bool = False  # whether it looks past follow-up
    in_array: bool = False  # whether results are arrays, even if it is the only one
    is_complement: bool = False  # whether log-log limits transform one minus it


class Measure(Enum):
    """The kinds of `Functional`."""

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
    knots: Callable[[int], tuple[float, Floats]] | None = None  # of an L-estimator; see OrderSum
    cause: Any = None  # of an incidence or a time lost


class Values(NamedTuple):
    """A statistic on a block of resamples; each array has shape (components, resamples)."""

    value: Floats
    error: Floats | None = None  # Greenwood's standard error of each value
    unfilled: Floats | None = None  # `value` before the policy filled it in
    flagged: Bools | None = None  # values that count as undefined even if they are finite
    span: tuple[Floats, Floats] | None = None  # the least and the most that the data allow

    def side(self, upper: bool) -> Floats:
        """The upper or the lower end of the span; the value itself if the data identify it."""
        return self.value if self.span is None else self.span[upper]

    @property
    def raw(self) -> Floats:
        """The values before the policy filled any in."""
        return self.value if self.unfilled is None else self.unfilled

    @property
    def undefined(self) -> Bools:
        infinite = ~np.isfinite(self.raw)
        return infinite if self.flagged is None else infinite | self.flagged

    @property
    def n_undefined(self) -> list[int]:
        """The number of undefined values of each component."""
        return count_undefined(self.raw, self.flagged)


class Evaluation(NamedTuple):
    """The circumstances of one evaluation of a statistic."""

    errors: bool = False  # whether Greenwood errors are wanted
    first: int | None = None  # the number of the block's first resample, if these are resamples
    failures: dict[int, str] | None = None  # collects a function's exceptions, by resample number
    skipped: Bools | None = None  # resamples with no value, on which no function is called


class Answers:
    """One sample's curves, with the answers to a statistic's queries in the order it asked."""

    def __init__(
        self, curves: Curves, found: Sequence[Answer], evaluation: Evaluation, landmark: float = 0.0
    ) -> None:
        self.curves = curves
        self.found = found
        self.evaluation = evaluation
        self.landmark = landmark
        self._pending = iter(found)
        # For bracketed data: the answers from the lowest and from the highest curves that fit.
        self.extremes: list[Answers] = []
        # The models refitted to this block, so that the statistics of a list can share them.
        self.refits: dict[Any, Any] = {}

    def take(self) -> Answer:
        """The answer to the next query. Each is given out once."""
        return next(self._pending)


class Statistic(ABC):
    """The base of the built-in statistics, for annotations and ``isinstance``.

    Its hooks are private, and may change. For a statistic of your own, use `Derived` or a function.
    """

    _n_samples: int | None = 1  # None if it takes any number of samples
    _size = 1  # how many numbers it returns, as far as that is known without data
    _no_effect = math.nan  # its value if the samples are alike, where that is known
    _calls_python = False  # whether it calls a user's function on each resample
    _needs_resamples = False  # whether it reads the resamples, and not only their curves
    _needs_subjects = False  # whether it tells tied subjects apart, by their covariates
    _refers_to_all_arms = False  # whether an arm's value is for the subjects of all the arms
    _rows_per_number = 1  # in sizing a block, this many rows of a resample count as one number

    # The optional hooks. A scheme or an interval that needs one refuses a statistic without it.
    _DECLARATIONS = "_functional", "_horizon", "_true_value", "_influence", "_exact_law", "_span"

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A subclass that computes something else must not inherit its parent's formulas. It has to
        # restate each optional hook that still holds.
        if "_values" in vars(cls) or "_queries" in vars(cls):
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

    # The next five hooks are asked only of a statistic with one component, as `_split` makes.

    def _functional(self) -> Functional | None:
        """Which functional of one distribution it is, for schemes that work from formulas."""
        return None

    def _horizon(self) -> float | None:
        """The time up to which it needs the curve; 0 if a curve of any length will do."""
        return None

    def _true_value(self, lifetimes: Sequence[Any]) -> float:
        """Its population value, given a frozen SciPy distribution for each sample."""
        raise ValueError(f"the true value of {self!r} is not known; pass it as truth=")

    def _influence(self, curves: Sequence[Influence]) -> list[Floats] | None:
        """The influence of each row of each sample on it; None if there is no formula."""
        return None

    def _exact_law(self, laws: Sequence[Callable[[Statistic], ExactLaw]]) -> ExactLaw | None:
        """Its exact law. ``laws[i](statistic)`` gives that of a statistic of sample i alone."""
        return laws[0](self) if len(laws) == 1 else None

    def _with_policy(self, policy: Policy) -> Statistic:
        """This statistic, with its undefined replicates treated as `policy` says."""
        return self

    def _from_landmark(self, landmark: float) -> Statistic:
        """This statistic, with its restricted means measured from `landmark` instead of from 0."""
        return self

    def _split(self, data: Sequence[Observations]) -> Sequence[Statistic]:
        """One statistic for each component."""
        return [self]

    def _terms(self) -> Sequence[tuple[Statistic, float]]:
        """For a single component: the statistic that it reads from each sample, and its sign."""
        return [(self, 1)] if self._n_samples == 1 else []

    def _cost(self, data: Sequence[Observations]) -> float:
        """Roughly how many nanoseconds a replicate takes, in addition to the scan."""
        return 0.0

    def _span(self, answers: Sequence[Answers]) -> tuple[Floats, Floats] | None:
        """Its least and its most over all the curves that fit bracketed data equally well.

        None means that the result of `_values` stands, with whatever span it has.
        """
        raise ValueError(
            f"{self!r} has not declared how it varies over the curves that fit these data, so its "
            "limits cannot span them; build it with Derived, or use times that the data identify"
        )

    def _monotone_span(self, answers: Sequence[Answers]) -> tuple[Floats, Floats]:
        """The `_span` of a statistic that is monotone in S, in either direction."""
        at_lowest = self._values([answer.extremes[0] for answer in answers]).value
        at_highest = self._values([answer.extremes[1] for answer in answers]).value
        return np.minimum(at_lowest, at_highest), np.maximum(at_lowest, at_highest)

    def _evaluate(self, answers: Sequence[Answers]) -> Values:
        """The `_values`, with their span if the data are bracketed."""
        values = self._values(answers)
        if not answers[0].extremes:
            return values
        span = self._span(answers)
        return values if span is None else values._replace(span=span)

    def _describe(self, data: Sequence[Observations]) -> list[Component]:
        """The `_components`, after checking the number of samples."""
        if self._n_samples not in (None, len(data)):
            advice = (
                "compare them with Difference, Ratio or Contrast, as in Difference(Quantile(0.5))"
                if self._n_samples == 1
                else "pass the samples as a tuple"
            )
            raise ValueError(
                f"{self!r} needs {self._n_samples} sample(s) but data has {len(data)}; {advice}"
            )
        return self._components(data)


def refuse_filling(statistic: Statistic, policy: Policy) -> None:
    """Refuse a policy that fills in quantiles, for a statistic that has none to fill."""
    if policy.fills:
        raise ValueError(
            f"undefined={policy.name!r} completes the built-in Quantile only; "
            f"with {statistic!r} use undefined='inf' or 'drop'"
        )
