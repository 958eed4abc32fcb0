"""Lists of statistics and Python functions, as statistics."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from itertools import repeat
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from survboot._interrupts import check_cancelled
from survboot._typing import Floats
from survboot._warnings import silenced
from survboot.estimators.curves import Curves, Query
from survboot.samples.base import Observations
from survboot.statistics.base import (
    Answers,
    Component,
    Evaluation,
    Statistic,
    Values,
    refuse_filling,
)
from survboot.statistics.policy import Policy

StatisticLike: TypeAlias = Statistic | Callable[..., ArrayLike] | Sequence["StatisticLike"]


class Function(Statistic):
    """A Python function of the samples, giving a number or a 1-D array."""

    _n_samples = None
    _calls_python = _needs_resamples = True
    _counts_errors = False

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __repr__(self) -> str:
        return getattr(self._function, "__name__", type(self._function).__name__)

    def _checked(self, returned: Any) -> Any:
        """What the function returned, as a float or a 1-D array, with NaN for masked values."""
        if isinstance(returned, float):
            return float(returned)
        array = np.asarray(returned)
        if array.dtype.kind not in "fiub" or array.ndim > 1 or array.size == 0:
            raise TypeError(
                f"the statistic {self!r} must return a number or a 1-D array of numbers "
                f"(NaN if it has no value); it returned {returned!r}"
            )
        if isinstance(returned, np.ma.MaskedArray):
            return np.where(np.ma.getmaskarray(returned), np.nan, array)
        return array.astype(np.float64) if array.ndim else float(array)

    def _estimate(self, data: Sequence[Observations]) -> Floats:
        return np.asarray(self._checked(self._function(*[each.as_sample() for each in data])))

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        value = self._estimate(data)
        self._width = value.size
        if value.ndim == 0:
            return [Component(repr(self), is_probability=None, has_error=False)]
        return [
            Component(f"{self!r}[{i}]", is_probability=None, has_error=False, in_array=True)
            for i in range(len(value))
        ]

    def _split(self, data: Sequence[Observations]) -> list[Statistic]:
        # The parts are only asked for formulas, and a function has none, so it can stand for each.
        return [self for _ in range(self._estimate(data).size)]

    def _with_policy(self, policy: Policy) -> Statistic:
        refuse_filling(self, policy)
        counting = copy(self)
        counting._counts_errors = policy.counts_errors
        return counting

    def _queries(self, data: Observations) -> list[Query]:
        return []

    def _span(self, answers: Sequence[Answers]) -> None:
        return None

    def _after_failure(self, error: Exception, index: int, evaluation: Evaluation) -> Floats:
        """Raise the function's error with its context, or record it and give NaN."""
        if not self._counts_errors:
            where = "a sample without one subject, for BCa"
            if evaluation.first is not None:
                where = f"resample {evaluation.first + index}, counting from 0"
            explain(
                error,
                f"raised by {self!r} on {where}, and not on the data; on_error='undefined' counts "
                "such resamples and goes on",
            )
            raise error
        if evaluation.first is not None and evaluation.failures is not None:
            evaluation.failures[evaluation.first + index] = f"{type(error).__name__}: {error}"
        return np.full(self._width, np.nan)

    def _values(self, answers: Sequence[Answers]) -> Values:
        size = max(answer.curves.size for answer in answers)
        blocks = [paired_resamples(answer.curves, size) for answer in answers]
        values, skipped = [], answers[0].evaluation.skipped
        with silenced():
            for index, data in enumerate(zip(*blocks, strict=False)):
                check_cancelled()
                if skipped is not None and skipped[index]:
                    values.append(np.full(self._width, np.nan))
                    continue
                samples = [each.as_sample() for each in data]
                try:
                    returned = self._function(*samples)
                except Exception as error:
                    returned = self._after_failure(error, index, answers[0].evaluation)
                values.append(self._checked(returned))
        if set(map(type, values)) != {float}:  # Some are arrays, whose lengths must agree.
            values = [np.ravel(value) for value in values]
            if len(set(map(len, values))) > 1:
                raise ValueError(
                    f"the statistic {self!r} must return equally many values each time"
                )
        return Values(np.array(values).reshape(size, -1).T)


def paired_resamples(block: Curves, size: int) -> Iterator[Observations]:
    """A block's resamples. A block of one repeats it, to pair with each of `size` in the others."""
    if block.size == size:
        return block.resamples()
    return repeat(next(block.resamples()))


def explain(error: Exception, text: str) -> None:
    """Add to an exception's message, or failing that to its notes; its type stays."""
    prints_its_arguments = type(error).__str__ is BaseException.__str__
    if prints_its_arguments and len(error.args) == 1 and type(error.args[0]) is str:
        error.args = (f"{error.args[0]} ({text})",)
    else:
        error.add_note(text)


def stacked_spans(parts: Sequence[Values]) -> tuple[Floats, Floats]:
    """The lower and the upper ends of the spans of all the parts' components."""
    low = np.concatenate([part.side(upper=False) for part in parts])
    high = np.concatenate([part.side(upper=True) for part in parts])
    return low, high


class Stack(Statistic):
    """Several statistics on the same resamples."""

    _n_samples = None

    def __init__(self, parts: Sequence[Statistic]) -> None:
        self._parts = parts
        self._calls_python = any(part._calls_python for part in parts)
        self._needs_resamples = any(part._needs_resamples for part in parts)
        self._needs_subjects = any(part._needs_subjects for part in parts)
        self._refers_to_all_arms = any(part._refers_to_all_arms for part in parts)
        self._size = sum(part._size for part in parts)

    def __repr__(self) -> str:
        return repr(list(self._parts))

    def _with_policy(self, policy: Policy) -> "Stack":
        return Stack([part._with_policy(policy) for part in self._parts])

    def _from_landmark(self, landmark: float) -> "Stack":
        return Stack([part._from_landmark(landmark) for part in self._parts])

    def _cost(self, data: Sequence[Observations]) -> float:
        return sum(part._cost(data) for part in self._parts)

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        return [
            component._replace(in_array=True)
            for part in self._parts
            for component in part._describe(data)
        ]

    def _queries(self, data: Observations) -> list[Query]:
        return [query for part in self._parts for query in part._queries(data)]

    def _span(self, answers: Sequence[Answers]) -> None:
        return None  # `_values` stacks the spans of its parts.

    def _values(self, answers: Sequence[Answers]) -> Values:
        parts = [part._evaluate(answers) for part in self._parts]
        error = unfilled = span = None
        errors = [part.error for part in parts if part.error is not None]
        if len(errors) == len(parts):
            error = np.concatenate(errors)
        if any(part.unfilled is not None for part in parts):
            unfilled = np.concatenate([part.raw for part in parts])
        if answers[0].extremes:
            span = stacked_spans(parts)
        value = np.concatenate([part.value for part in parts])
        flagged = np.concatenate([part.undefined for part in parts])
        return Values(value, error, unfilled, flagged, span)

    def _split(self, data: Sequence[Observations]) -> list[Statistic]:
        return [single for part in self._parts for single in part._split(data)]


def as_statistic(statistic: StatisticLike) -> Statistic:
    if isinstance(statistic, Statistic):
        return statistic
    if isinstance(statistic, type) and issubclass(statistic, Statistic):
        raise TypeError(f"statistic is the class itself; call it, as in {statistic.__name__}(...)")
    if callable(statistic):
        return Function(statistic)
    if not isinstance(statistic, list | tuple):
        raise TypeError(
            "statistic must be a built-in one such as Quantile(0.5), a function of the samples, "
            f"or a list of these; got {statistic!r}"
        )
    if not statistic:
        raise ValueError("statistic is an empty list; give at least one")
    return Stack([as_statistic(part) for part in statistic])
