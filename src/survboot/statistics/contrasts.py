"""Comparisons of one statistic across independent samples."""

from abc import abstractmethod
from collections.abc import Sequence
from copy import copy
from functools import reduce
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import real_array
from survboot._typing import Floats
from survboot.estimators.curves import Reading
from survboot.estimators.influence import Influence
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import Component, Plan, Readout, Statistic, Values
from survboot.statistics.composite import StatisticLike, as_statistic

T = TypeVar("T")


class _Comparison(Statistic):
    """A function of the same one-sample statistic in each sample."""

    def __init__(self, statistic: StatisticLike, n_samples: int) -> None:
        self._inner = as_statistic(statistic)
        if self._inner._n_samples not in (1, None):
            raise ValueError(
                f"{type(self).__name__} takes a statistic of one sample, such as Quantile(0.5); "
                f"got {self._inner!r}"
            )
        self._n_samples = n_samples
        self._calls_python = self._inner._calls_python

    @abstractmethod
    def _combine(self, values: Sequence[Floats]) -> Floats: ...

    @abstractmethod
    def _gradient(self, values: Sequence[Floats]) -> Sequence[Floats | float]: ...

    def _used(self, parts: Sequence[T]) -> list[T]:
        """Those of the samples' parts that bear on the result."""
        return list(parts)

    def _label(self, inner: str) -> str:
        return f"{type(self).__name__}({inner})"

    def __repr__(self) -> str:
        return self._label(repr(self._inner))

    def _components(self, samples: Sequence[RightCensored]) -> list[Component]:
        described = self._used([self._inner._describe([sample]) for sample in samples])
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

    def _readings(self, sample: RightCensored, tail: str) -> list[Reading]:
        return self._inner._readings(sample, tail)

    def _span(self, readouts: Sequence[Readout], tail: str) -> None:
        return None  # it follows from the spans of its parts

    def _span_from(self, parts: Sequence[Values]) -> tuple[Floats, Floats] | None:
        if all(part.span is None for part in parts):
            return None
        signs = self._used([sign for _, sign in self._terms()])
        low, high = (
            self._combine([p.side(upper == (s > 0)) for p, s in zip(parts, signs, strict=True)])
            for upper in (False, True)
        )
        return low, high

    def _values(self, readouts: Sequence[Readout], tail: str) -> Values:
        parts = self._used([self._inner._evaluate([readout], tail) for readout in readouts])
        values = [part.value for part in parts]
        errors = [part.error for part in parts if part.error is not None]
        with np.errstate(all="ignore"):  # inf - inf is counted, not warned of
            return Values(
                self._combine(values),
                self._delta_method(values, errors) if errors else None,
                None if parts[0].unfilled is None else self._combine([p.raw for p in parts]),
                reduce(np.logical_or, [part.undefined for part in parts]),
                self._span_from(parts),
            )

    def _delta_method(self, values: Sequence[Floats], errors: Sequence[Floats]) -> Floats:
        terms = zip(self._gradient(values), errors, strict=True)
        return reduce(np.hypot, [np.abs(slope * error) for slope, error in terms])

    def _split(self, samples: Sequence[RightCensored]) -> list[Statistic]:
        parts: list[Statistic] = []
        for inner in self._inner._split(samples[:1]):
            parts.append(part := copy(self))
            part._inner = inner
        return parts

    def _influence(self, curves: Sequence[Influence]) -> list[Floats] | None:
        if self._calls_python:
            return None
        influences = [np.zeros(len(curve.time)) for curve in curves]
        used = self._used(range(len(curves)))
        values = [Plan(self._inner, [curves[i].sample], "inf").observed().value[0] for i in used]
        for index, slope in zip(used, self._gradient(values), strict=True):
            inner = self._inner._influence([curves[index]])
            if inner is None:
                return None
            influences[index] = slope * inner[0]
        return influences


class Contrast(_Comparison):
    """The sum of ``coefficients[i]`` times the statistic of sample i.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.Contrast(sb.RestrictedMean(30), [1, -0.5, -0.5])
    Contrast(RestrictedMean(30), [1, -0.5, -0.5])
    """

    def __init__(self, statistic: StatisticLike, coefficients: ArrayLike) -> None:
        self._coefficients = array = real_array("coefficients", coefficients)
        if array.ndim != 1 or not np.isfinite(array).all() or not array.any():
            raise ValueError(
                "coefficients must be one finite number for each sample, not all 0; "
                f"got {coefficients!r}"
            )
        super().__init__(statistic, len(array))

    def _label(self, inner: str) -> str:
        return f"Contrast({inner}, [{', '.join(f'{c:g}' for c in self._coefficients)}])"

    def _used(self, parts: Sequence[T]) -> list[T]:
        return [part for part, c in zip(parts, self._coefficients, strict=True) if c]

    def _terms(self) -> list[tuple[Statistic, float]]:
        return [(self._inner, c) for c in self._coefficients.tolist()]

    def _gradient(self, values: Sequence[Floats]) -> list[float]:
        return self._used(self._coefficients.tolist())

    def _combine(self, values: Sequence[Floats]) -> Floats:
        terms = zip(self._gradient(values), values, strict=True)
        return reduce(np.add, [c * value for c, value in terms])


class Difference(Contrast):
    """The statistic of the first sample minus that of the second."""

    def __init__(self, statistic: StatisticLike) -> None:
        super().__init__(statistic, [1, -1])

    def _label(self, inner: str) -> str:
        return f"Difference({inner})"


class Ratio(_Comparison):
    """The statistic of the first sample over that of the second."""

    def __init__(self, statistic: StatisticLike) -> None:
        super().__init__(statistic, 2)

    def _combine(self, values: Sequence[Floats]) -> Floats:
        return values[0] / values[1]

    def _terms(self) -> list[tuple[Statistic, float]]:
        return [(self._inner, 1), (self._inner, -1)]

    def _gradient(self, values: Sequence[Floats]) -> list[Floats]:
        return [1 / values[1], -values[0] / values[1] / values[1]]
