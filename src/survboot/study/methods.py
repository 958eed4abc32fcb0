"""Interval methods for studies, and what a study records of each on each data set."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from survboot._arguments import choice, whole_number
from survboot._kernels.dispatch import scan
from survboot._typing import Floats
from survboot.exact.bootstrap import exact_bootstrap
from survboot.inference.result import Result
from survboot.inference.rules import RULES
from survboot.resampling.base import Scheme
from survboot.resampling.bootstrap import MAX_RESULT_VALUES, UNDEFINED_POLICIES, bootstrap
from survboot.resampling.inspections import npmle_chances, status_table, tie_margin
from survboot.resampling.schemes import SCHEMES
from survboot.resampling.seeds import Seed
from survboot.samples.base import require
from survboot.samples.other_censoring import CurrentStatus
from survboot.statistics.curve import Quantile

# The rows of a record, each with a column for each of the statistic's numbers. Then come a low
# and a high limit for each level. What a method does not give stays NaN.
ESTIMATE, STANDARD_ERROR, N_UNDEFINED, N_REDRAWN, REGION, LIMITS = range(6)


@dataclass(frozen=True)
class Question:
    statistic: Any
    levels: Sequence[float]
    truth: Floats
    regions: bool


def _region(result: Result, component: int, truth: float) -> int:
    """How many of the percentiles at 5%, 10%, ..., 95% lie below the truth."""
    law = result._law(component)
    return sum(law.quantile(k / 20, k > 10).value < truth for k in range(1, 20))


def _record_details(record: Floats, answer: Any, question: Question) -> None:
    for row, name in enumerate(("estimate", "standard_error", "n_undefined", "n_redrawn")):
        if (value := getattr(answer, name, None)) is not None:
            record[row] = value
    if question.regions and isinstance(answer, Result):
        record[REGION] = [_region(answer, *pair) for pair in enumerate(question.truth.tolist())]


class Method(ABC):
    @abstractmethod
    def _fill(self, record: Floats, data: Any, question: Question, seed: int) -> None: ...


@dataclass(frozen=True)
class FromFunction(Method):
    function: Callable[..., Any]

    def _fill(self, record: Floats, data: Any, question: Question, seed: int) -> None:
        answer = self.function(data, question.statistic, question.levels[0], seed)
        _record_details(record, answer, question)
        for index, level in enumerate(question.levels):
            if hasattr(answer, "confidence_interval"):
                low, high = answer.confidence_interval(level)
            else:
                low, high = (
                    self.function(data, question.statistic, level, seed) if index else answer
                )
            record[LIMITS + 2 * index], record[LIMITS + 2 * index + 1] = low, high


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

    def _fill(self, record: Floats, data: Any, question: Question, seed: int) -> None:
        result = self._result(data, question.statistic, seed)
        _record_details(record, result, question)
        for index, level in enumerate(question.levels):
            low, high = result.confidence_interval(level, method=self.method)
            record[LIMITS + 2 * index], record[LIMITS + 2 * index + 1] = low, high


@dataclass(frozen=True)
class Bootstrap(_FromResult):
    """An interval from `bootstrap`: ``Bootstrap(scheme, method, B=999, undefined="inf")``."""

    _: KW_ONLY
    B: int = 999
    undefined: str = "inf"

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("B", self.B, 1, MAX_RESULT_VALUES)
        choice("undefined", self.undefined, UNDEFINED_POLICIES)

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
    """An interval from `exact_bootstrap`: ``Exact(scheme, method)``."""

    def _result(self, data: Any, statistic: Any, seed: int) -> Result:
        return exact_bootstrap(data, statistic, scheme=self.scheme)


@dataclass(frozen=True, kw_only=True)
class ChenRen(Method):
    """`current_status.quantile_interval` with ``method="chen-ren"``, for a `Quantile` statistic.

    It draws the same replicates, but serves all levels at once and skips the per-call set-up.
    """

    B: int = 1000

    def __post_init__(self) -> None:
        whole_number("B", self.B, 2, 10**6)

    def _fill(self, record: Floats, data: Any, question: Question, seed: int) -> None:
        from survboot.estimators.chernoff import standard_reach

        if not isinstance(question.statistic, Quantile) or question.statistic._rule != "lower":
            raise ValueError("ChenRen is for the statistic Quantile(u)")
        sample, u = require("data", data, CurrentStatus), question.statistic._points.given
        chances, last = npmle_chances(sample), sample._times[-1]
        table, levels = (
            status_table(sample, chances),
            np.array([u, np.full(len(u), tie_margin(sample))]),
        )
        values = scan.bernoulli(table, levels, Seed(seed).key, 0, 0, self.B)
        record[N_UNDEFINED] = np.count_nonzero(values > last, axis=1)
        values = np.minimum(values, last) / last
        record[STANDARD_ERROR] = error = values.std(axis=1, ddof=1) * last
        record[ESTIMATE] = estimate = np.minimum(
            table[3, chances.searchsorted(u * (1 - 1e-15))], last
        )
        reach = np.multiply.outer([standard_reach(level) for level in question.levels], error)
        record[LIMITS::2], record[LIMITS + 1 :: 2] = (
            np.maximum(estimate - reach, 0),
            estimate + reach,
        )
