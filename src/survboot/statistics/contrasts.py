"""Comparisons of one statistic across independent samples."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from functools import reduce
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import real_array
from survboot._typing import Floats
from survboot.estimators.curves import Query
from survboot.estimators.influence import Influence
from survboot.laws import combine
from survboot.laws.exact import ExactLaw
from survboot.samples.base import Observations, shared_landmark
from survboot.statistics.base import (
    Answers,
    Component,
    Statistic,
    Values,
)
from survboot.statistics.composite import StatisticLike, as_statistic
from survboot.statistics.plan import Plan
from survboot.statistics.policy import Policy

T = TypeVar("T")

_ZERO_SUM_TOLERANCE = 1e-12  # relative to the largest coefficient, so that thirds can sum to 0


def check_coefficients(coefficients: ArrayLike) -> Floats:
    array = real_array("coefficients", coefficients)
    if array.ndim != 1 or not np.isfinite(array).all() or not array.any():
        raise ValueError(
            "coefficients must be one finite number for each sample, not all 0; "
            f"got {coefficients!r}"
        )
    return array


class _Comparison(Statistic):
    """A function of the same one-sample statistic in each sample."""

    def __init__(self, statistic: StatisticLike, n_samples: int) -> None:
        self._inner = as_statistic(statistic)
        if self._inner._refers_to_all_arms:
            raise ValueError(f"Adjusted needs all the samples; put {type(self).__name__} inside it")
        if self._inner._n_samples not in (1, None):
            raise ValueError(
                f"{type(self).__name__} takes a statistic of one sample, such as Quantile(0.5); "
                f"got {self._inner!r}"
            )
        self._n_samples = n_samples
        self._calls_python = self._inner._calls_python
        self._needs_resamples = self._inner._needs_resamples
        self._needs_subjects = self._inner._needs_subjects
        self._refers_to_all_arms = self._inner._refers_to_all_arms
        self._size = self._inner._size

    @abstractmethod
    def _combine(self, values: Sequence[Floats]) -> Floats:
        """The result, from the value of each sample that is used."""

    @abstractmethod
    def _gradient(self, values: Sequence[Floats]) -> Sequence[Floats | float]:
        """The derivative of `_combine` with respect to each value."""

    @abstractmethod
    def _span_from(self, parts: Sequence[Values]) -> tuple[Floats, Floats]:
        """The least and the most of the result, from the span of each sample's value."""

    def _used(self, parts: Sequence[T]) -> list[T]:
        """Given an item for each sample, drop those of the samples with a coefficient of 0."""
        return list(parts)

    def _compared(self, landmark: float) -> Statistic:
        """The statistic to read from each sample, if all are conditional on this landmark."""
        return self._inner

    def _label(self, inner: str) -> str:
        return f"{type(self).__name__}({inner})"

    def __repr__(self) -> str:
        return self._label(repr(self._inner))

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        described = self._used([self._inner._describe([each]) for each in data])
        if len({len(components) for components in described}) > 1:
            raise ValueError(f"{self._inner!r} must return equally many values for each sample")
        return [
            parts[0]._replace(
                label=self._label(parts[0].label),
                is_probability=False,
                extrapolated=any(part.extrapolated for part in parts),
            )
            for parts in zip(*described, strict=True)
        ]

    def _queries(self, data: Observations) -> list[Query]:
        return self._inner._queries(data)

    def _span(self, answers: Sequence[Answers]) -> None:
        return None  # `_values` works it out from the spans of the samples' values.

    def _values(self, answers: Sequence[Answers]) -> Values:
        compared = self._compared(min(answer.landmark for answer in answers))
        parts = self._used([compared._evaluate([answer]) for answer in answers])
        values = [part.value for part in parts]
        errors = [part.error for part in parts if part.error is not None]
        has_span = any(part.span is not None for part in parts)
        is_filled = parts[0].unfilled is not None
        with np.errstate(all="ignore"):  # inf - inf is counted, not warned of
            return Values(
                value=self._combine(values),
                error=self._delta_method(values, errors) if errors else None,
                unfilled=self._combine([part.raw for part in parts]) if is_filled else None,
                flagged=reduce(np.logical_or, [part.undefined for part in parts]),
                span=self._span_from(parts) if has_span else None,
            )

    def _delta_method(self, values: Sequence[Floats], errors: Sequence[Floats]) -> Floats:
        terms = zip(self._gradient(values), errors, strict=True)
        return reduce(np.hypot, [np.abs(slope * error) for slope, error in terms])

    def _with_inner(self, inner: Statistic) -> Self:
        """The same comparison of another statistic."""
        other = copy(self)
        other._inner, other._size = inner, inner._size
        return other

    def _with_policy(self, policy: Policy) -> Statistic:
        return self._with_inner(self._inner._with_policy(policy))

    def _split(self, data: Sequence[Observations]) -> list[Self]:
        return list(map(self._with_inner, self._inner._split(data[:1])))

    def _cost(self, data: Sequence[Observations]) -> float:
        return sum(self._inner._cost([each]) for each in data)

    def _true_value(self, lifetimes: Sequence[Any]) -> float:
        values = [np.array(self._inner._true_value([law])) for law in self._used(lifetimes)]
        return float(self._combine(values))

    def _influence(self, curves: Sequence[Influence]) -> list[Floats] | None:
        if self._calls_python:
            return None
        influences = [np.zeros(len(curve.time)) for curve in curves]
        used = self._used(range(len(curves)))
        compared = self._compared(shared_landmark([curve.table for curve in curves]))
        values = [Plan(compared, [curves[i].table]).observed().value[0] for i in used]
        for index, slope in zip(used, self._gradient(values), strict=True):
            inner = self._inner._influence([curves[index]])
            if inner is None:
                return None
            influences[index] = slope * inner[0]
        return influences


class Contrast(_Comparison):
    """The sum of ``coefficients[i]`` times the statistic of sample i.

    Parameters
    ----------
    statistic : statistic, function or list of them
        Of one sample, such as ``Quantile(0.5)``.
    coefficients : array_like
        One for each sample, not all 0.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.Contrast(sb.RestrictedMean(30), [1, -0.5, -0.5])
    Contrast(RestrictedMean(30), [1, -0.5, -0.5])
    """

    def __init__(self, statistic: StatisticLike, coefficients: ArrayLike) -> None:
        self._coefficients = check_coefficients(coefficients)
        super().__init__(statistic, len(self._coefficients))
        if abs(self._coefficients.sum()) < _ZERO_SUM_TOLERANCE * abs(self._coefficients).max():
            self._no_effect = 0.0

    def _label(self, inner: str) -> str:
        return f"Contrast({inner}, [{', '.join(f'{c:g}' for c in self._coefficients)}])"

    def _used(self, parts: Sequence[T]) -> list[T]:
        return [part for part, c in zip(parts, self._coefficients, strict=True) if c]

    def _terms(self) -> list[tuple[Statistic, float]]:
        return [(self._inner, c) for c in self._coefficients.tolist()]

    def _exact_law(self, laws: Sequence[Callable[[Statistic], ExactLaw]]) -> ExactLaw:
        terms = [law(self._inner) for law in self._used(laws)]
        return combine.contrast(terms, self._used(self._coefficients.tolist()))

    def _gradient(self, values: Sequence[Floats]) -> list[float]:
        return self._used(self._coefficients.tolist())

    def _combine(self, values: Sequence[Floats]) -> Floats:
        terms = zip(self._gradient(values), values, strict=True)
        return reduce(np.add, [c * value for c, value in terms])

    def _span_from(self, parts: Sequence[Values]) -> tuple[Floats, Floats]:
        terms = list(zip(self._used(self._coefficients.tolist()), parts, strict=True))
        low = self._combine([part.side(upper=c < 0) for c, part in terms])
        high = self._combine([part.side(upper=c > 0) for c, part in terms])
        return low, high


class Difference(Contrast):
    """The statistic of the first sample minus that of the second.

    Parameters
    ----------
    statistic : statistic, function or list of them
        Of one sample, such as ``Quantile(0.5)``.

    Examples
    --------
    >>> import survboot as sb
    >>> gain = sb.Difference(sb.RestrictedMean(40))
    >>> round(sb.bootstrap(sb.datasets.aml(), gain, rng=1).estimate, 2)
    6.97
    """

    def __init__(self, statistic: StatisticLike) -> None:
        super().__init__(statistic, [1, -1])

    def _label(self, inner: str) -> str:
        return f"Difference({inner})"


def _span_of_ratio(numerator: Values, denominator: Values) -> tuple[Floats, Floats]:
    """The least and the most of x / y, with x and y anywhere in their spans and of either sign."""
    x_low, x_high = numerator.side(upper=False), numerator.side(upper=True)
    y_low, y_high = denominator.side(upper=False), denominator.side(upper=True)
    is_unbounded = (y_low < 0) & (y_high > 0)

    # Where y is negative, x / y is -x / abs(y). Taking abs also turns a divisor of -0 into +0.
    flipped = y_low < 0
    x_low, x_high = np.where(flipped, -x_high, x_low), np.where(flipped, -x_low, x_high)
    y_low, y_high = abs(np.where(flipped, y_high, y_low)), abs(np.where(flipped, y_low, y_high))

    # A larger divisor lowers a positive ratio, and raises a negative one.
    low = x_low / np.where(x_low < 0, y_low, y_high)
    high = x_high / np.where((x_low < 0) & (x_high <= 0), y_high, y_low)
    return np.where(is_unbounded, -np.inf, low), np.where(is_unbounded, np.inf, high)


class Ratio(_Comparison):
    """The statistic of the first sample over that of the second.

    For samples with a landmark, from `RightCensored.after`, restricted means are measured from it:
    the ratio is that of the times lived between the landmark and the horizon. Of two different
    landmarks the earlier is used.

    Parameters
    ----------
    statistic : statistic, function or list of them
        Of one sample, such as ``Quantile(0.5)``.

    See Also
    --------
    HazardRatio : The ratio of two hazards.

    Examples
    --------
    >>> import survboot as sb
    >>> factor = sb.Ratio(sb.RestrictedMean(40))
    >>> round(sb.bootstrap(sb.datasets.aml(), factor, rng=1).estimate, 2)
    1.32
    """

    _no_effect = 1.0
    _landmark = 0.0  # `_split` records the samples' landmark here, since `_exact_law` gets no data

    def __init__(self, statistic: StatisticLike) -> None:
        super().__init__(statistic, 2)

    def _compared(self, landmark: float) -> Statistic:
        return self._inner._from_landmark(landmark) if landmark else self._inner

    def _combine(self, values: Sequence[Floats]) -> Floats:
        return values[0] / values[1]

    def _span_from(self, parts: Sequence[Values]) -> tuple[Floats, Floats]:
        return _span_of_ratio(*parts)

    def _split(self, data: Sequence[Observations]) -> list[Self]:
        parts = super()._split(data)
        if landmark := shared_landmark(data):
            for part in parts:
                part._landmark = landmark
        return parts

    def _terms(self) -> list[tuple[Statistic, float]]:
        return [(self._inner, 1), (self._inner, -1)]

    def _exact_law(self, laws: Sequence[Callable[[Statistic], ExactLaw]]) -> ExactLaw:
        compared = self._compared(self._landmark)
        numerator, denominator = (compared._exact_law([law]) or law(compared) for law in laws)
        return combine.ratio(numerator, denominator)

    def _gradient(self, values: Sequence[Floats]) -> list[Floats]:
        return [1 / values[1], -values[0] / values[1] / values[1]]
