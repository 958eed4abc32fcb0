"""Interval methods for studies, and what a study records of each on each data set."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from survboot._arguments import choice, whole_number
from survboot._typing import Bools, Floats
from survboot.inference.result import Result
from survboot.inference.rules import RULES
from survboot.intervals.result import ConfidenceInterval
from survboot.resampling.base import Scheme
from survboot.resampling.bootstrap import MAX_RESULT_VALUES, bootstrap
from survboot.resampling.exact import exact_bootstrap
from survboot.resampling.schemes import SCHEMES
from survboot.samples.base import require
from survboot.samples.current_status import CurrentStatus
from survboot.statistics.curve import Quantile
from survboot.statistics.policy import Policy

# The rows of a record, each with a column for each of the statistic's numbers. Then come a low
# and a high limit for each level. What a method does not give stays NaN.
ESTIMATE, STANDARD_ERROR, N_UNDEFINED, N_REDRAWN, REGION, LIMITS = range(6)
N_REGIONS = 20  # Banks' confidence regions, between the percentiles at steps of 5%
_DETAILS = {
    ESTIMATE: "estimate",
    STANDARD_ERROR: "standard_error",
    N_UNDEFINED: "n_undefined",
    N_REDRAWN: "n_redrawn",
}


def no_flags(records: Floats) -> Bools:
    """An array of False, with an entry for each interval in the records."""
    return np.zeros(records[..., LIMITS::2, :].shape, bool)


@dataclass(frozen=True)
class Question:
    """What a study asks of every method on every data set."""

    statistic: Any
    levels: Sequence[float]
    truth: Floats
    regions: bool


def _region(result: Result, component: int, truth: float) -> int:
    """How many of the percentiles at 5%, 10%, ..., 95% lie below the truth."""
    law = result._law(component)
    percentiles = (law.quantile(k / N_REGIONS, k > N_REGIONS / 2) for k in range(1, N_REGIONS))
    return sum(percentile.value < truth for percentile in percentiles)


def _record_details(record: Floats, answer: Any, question: Question) -> None:
    """Record whichever of the estimate, its standard error and so on the answer has."""
    for row, name in _DETAILS.items():
        if (value := getattr(answer, name, None)) is not None:
            record[row] = value
    if question.regions and isinstance(answer, Result):
        record[REGION] = [_region(answer, *pair) for pair in enumerate(question.truth.tolist())]


class Method(ABC):
    @abstractmethod
    def _fill(self, record: Floats, flags: Bools, data: Any, question: Question, seed: int) -> None:
        """Record one data set. `flags` has a row for each level, to mark unreliable intervals."""


def _takes_rng_only_by_name(function: Callable[..., Any]) -> bool:
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):  # a compiled function may have no signature
        return False
    named = [name for name, each in parameters.items() if each.kind is each.KEYWORD_ONLY]
    positional = [each for each in parameters.values() if each.kind < each.KEYWORD_ONLY]
    takes_any_number = any(each.kind is each.VAR_POSITIONAL for each in positional)
    return "rng" in named and len(positional) == 3 and not takes_any_number


class FromFunction(Method):
    """A user's function ``(data, statistic, confidence_level, rng)`` as a method."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._rng_by_name = function, _takes_rng_only_by_name(function)

    def _answer(self, data: Any, statistic: Any, level: float, seed: int) -> Any:
        if self._rng_by_name:  # as `confidence_interval` takes it
            return self._function(data, statistic, level, rng=seed)
        return self._function(data, statistic, level, seed)

    def _fill(self, record: Floats, flags: Bools, data: Any, question: Question, seed: int) -> None:
        answer = self._answer(data, question.statistic, question.levels[0], seed)
        _record_details(record, answer, question)
        for index, level in enumerate(question.levels):
            if hasattr(answer, "confidence_interval"):
                interval = answer.confidence_interval(level)
            elif index == 0:
                interval = answer
            else:
                interval = self._answer(data, question.statistic, level, seed)
            record[LIMITS + 2 * index], record[LIMITS + 2 * index + 1] = interval
            if isinstance(interval, ConfidenceInterval):
                flags[index] = interval.unreliable


@dataclass(frozen=True)
class _FromResult(Method):
    scheme: str | Scheme = "efron"
    method: str = "percentile"

    def __post_init__(self) -> None:
        if not isinstance(self.scheme, Scheme):
            choice("scheme", self.scheme, SCHEMES)
        choice("method", self.method, RULES)

    @abstractmethod
    def _result(self, data: Any, statistic: Any, seed: int) -> Result: ...

    def _fill(self, record: Floats, flags: Bools, data: Any, question: Question, seed: int) -> None:
        result = self._result(data, question.statistic, seed)
        _record_details(record, result, question)
        for index, level in enumerate(question.levels):
            low, high = result.confidence_interval(level, method=self.method)
            record[LIMITS + 2 * index], record[LIMITS + 2 * index + 1] = low, high


@dataclass(frozen=True)
class Bootstrap(_FromResult):
    """An interval from `bootstrap`, as a method for `run`.

    Parameters
    ----------
    scheme : str or scheme
        As in `bootstrap`.
    method : str
        As in `Result.confidence_interval`.
    B, undefined : optional
        As in `bootstrap`.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.study.Bootstrap("efron", "bca", B=1999)
    Bootstrap(scheme='efron', method='bca', B=1999, undefined='inf')
    """

    _: KW_ONLY
    B: int = 999
    undefined: str = "inf"

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("B", self.B, 1, MAX_RESULT_VALUES)
        Policy.of(self.undefined)

    def _result(self, data: Any, statistic: Any, seed: int) -> Result:
        return bootstrap(
            data,
            statistic,
            scheme=self.scheme,
            B=self.B,
            rng=seed,
            workers=1,
            undefined=self.undefined,
            studentize=self.method == "studentized",
        )


@dataclass(frozen=True)
class Exact(_FromResult):
    """An interval from `exact_bootstrap`, as a method for `run`.

    Parameters
    ----------
    scheme : str or scheme
        As in `exact_bootstrap`.
    method : str
        As in `Result.confidence_interval`.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.study.Exact("beta-product")
    Exact(scheme='beta-product', method='percentile')
    """

    def _result(self, data: Any, statistic: Any, seed: int) -> Result:
        return exact_bootstrap(data, statistic, scheme=self.scheme)


@dataclass(frozen=True, kw_only=True)
class ChenRen(Method):
    """Chen and Ren's interval for a `Quantile` of current-status data, as a method for `run`.

    It draws the replicates of `current_status.quantile_interval` with ``method="chen-ren"``, and
    serves all levels from them.

    Parameters
    ----------
    B : int
        The number of resamples.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.study.ChenRen(B=500)
    ChenRen(B=500)
    """

    B: int = 1000

    def __post_init__(self) -> None:
        whole_number("B", self.B, 2, 10**6)

    def _fill(self, record: Floats, flags: Bools, data: Any, question: Question, seed: int) -> None:
        from survboot.estimators.chernoff import chernoff_limits  # slow to import

        if not isinstance(question.statistic, Quantile):
            raise ValueError("ChenRen is for the statistic Quantile(u)")
        options: dict[str, Any] = {"B": self.B, "rng": seed, "workers": 1, "undefined": "last"}
        result = bootstrap(
            require("data", data, CurrentStatus), question.statistic, scheme="bernoulli", **options
        )
        record[ESTIMATE], record[STANDARD_ERROR] = result.estimate, result.standard_error
        record[N_UNDEFINED] = result.n_undefined
        for index, level in enumerate(question.levels):
            limits = chernoff_limits(record[ESTIMATE], record[STANDARD_ERROR], level)
            record[LIMITS + 2 * index : LIMITS + 2 * index + 2] = limits
