"""Vectorised functions of other statistics."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from functools import reduce
from itertools import product
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from survboot._typing import Floats
from survboot.estimators.curves import Query
from survboot.estimators.influence import Influence
from survboot.samples.base import Observations
from survboot.statistics.base import Answers, Component, Statistic, Values
from survboot.statistics.composite import Stack, StatisticLike, as_statistic, stacked_spans
from survboot.statistics.plan import Plan
from survboot.statistics.policy import Policy

MAX_SPANNED = 10  # inputs that the data leave unidentified; each doubles the function's calls
RELATIVE_STEP = 1e-6  # of the central differences that estimate the function's gradient


class Derived(Statistic):
    """A function of other statistics, applied to whole arrays of their replicates.

    It costs almost nothing beyond the statistics themselves.

    Parameters
    ----------
    function : callable
        Gets an array for each item of `statistics`, of shape (b,) for b resamples, or (k, b) for an
        item of k numbers. Returns one of shape (b,) or (m, b), in which each column depends on that
        resample alone. It may be called from several threads.
    statistics : list of statistic
        All of one sample, or all of the same number of samples.

    Notes
    -----
    A replicate counts as undefined if it, or any of the numbers behind it, is not finite. For left-
    and interval-censored data, limits take the function to be monotone in each number.

    Examples
    --------
    >>> import survboot as sb
    >>> quartiles = [sb.Quantile(0.25), sb.Quantile(0.75)]
    >>> spread = sb.Derived(lambda low, high: high - low, quartiles)
    >>> sb.bootstrap(sb.datasets.aml().control, spread, rng=1).estimate
    25.0
    """

    # `_split` sets these on each part that it makes.
    _only: int | None = None  # the component of the function's result that the part stands for
    _numbers: Sequence[Statistic] = ()  # a statistic for each component of each item
    _starts: Any = None  # where each item after the first starts among `_numbers`

    def __init__(self, function: Callable[..., ArrayLike], statistics: StatisticLike) -> None:
        if not callable(function):
            raise TypeError(
                "function must be callable, and comes first: Derived(function, [statistics]); "
                f"got {function!r}"
            )
        listed = statistics if isinstance(statistics, list | tuple) else [statistics]
        if not listed:
            raise ValueError("statistics is an empty list; give at least one")
        self._function, self._items = function, list(map(as_statistic, listed))
        sizes = {item._n_samples for item in self._items} - {None}
        if len(sizes) > 1:
            raise ValueError(
                f"statistics must all take the same number of samples; got {self._items!r}. "
                "Contrast(statistic, [1, 0]) is a statistic of the first of two"
            )
        self._n_samples = sizes.pop() if sizes else None
        self._calls_python = any(item._calls_python for item in self._items)
        self._needs_subjects = any(item._needs_subjects for item in self._items)
        self._refers_to_all_arms = any(item._refers_to_all_arms for item in self._items)
        self._needs_resamples = any(item._needs_resamples for item in self._items)

    def __repr__(self) -> str:
        name = getattr(self._function, "__name__", "<lambda>")
        name = "Derived" if name == "<lambda>" else name
        return f"{name}({', '.join(map(repr, self._items))})"

    def _applied(self, inputs: Sequence[Floats]) -> Floats:
        """Call the function on each item's values, of shape (components, resamples).

        The result keeps its shape: (resamples,) for one number, or else (m, resamples).
        """
        size = max(values.shape[1] for values in inputs)
        arguments = [
            np.array(values if in_array else values[0])  # a copy, which the function may change
            for values, in_array in zip(inputs, self._in_arrays, strict=True)
        ]
        with np.errstate(all="ignore"):  # inf - inf is counted, not warned of
            returned = self._function(*arguments)
        array = np.asarray(returned)
        if array.dtype.kind not in "fiub" or array.ndim not in (1, 2) or array.shape[-1] != size:
            raise ValueError(
                f"the function of {self!r} must return numbers, one for each resample along the "
                f"last axis: shape ({size},) or (m, {size}); got {array.dtype}, shape {array.shape}"
            )
        if isinstance(returned, np.ma.MaskedArray):
            array = np.where(np.ma.getmaskarray(returned), np.nan, array)
        array = array.astype(np.float64, order="C")
        return array if self._only is None else array[self._only]

    def _rows(self, inputs: Sequence[Floats]) -> Floats:
        """The function's result, always of shape (components, resamples)."""
        return np.atleast_2d(self._applied(inputs))

    def _estimates(self, data: Sequence[Observations]) -> list[Floats]:
        return [Plan(item, data).observed().value for item in self._items]

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        described = [item._describe(data) for item in self._items]
        self._in_arrays = [parts[0].in_array for parts in described]
        past = any(part.extrapolated for parts in described for part in parts)
        # Two copies of the estimates show whether the function keeps resamples apart.
        value = self._applied([each.repeat(2, axis=1) for each in self._estimates(data)])
        whole = Component(repr(self), is_probability=None, has_error=False, extrapolated=past)
        if value.ndim == 1:
            return [whole]
        return [whole._replace(label=f"{self!r}[{i}]", in_array=True) for i in range(len(value))]

    def _queries(self, data: Observations) -> list[Query]:
        return [query for item in self._items for query in item._queries(data)]

    def _values(self, answers: Sequence[Answers]) -> Values:
        parts = [item._evaluate(answers) for item in self._items]
        value = self._rows([part.value for part in parts])
        unfilled = flagged = span = None
        if any(part.unfilled is not None for part in parts):
            unfilled = self._rows([part.raw for part in parts])
        if any(any(part.n_undefined) for part in parts):
            lacks_input = reduce(np.logical_or, [part.undefined.any(axis=0) for part in parts])
            flagged = np.broadcast_to(lacks_input, value.shape).copy()
        if any(part.span is not None for part in parts):
            span = self._span_over_corners(parts)
        return Values(value, unfilled=unfilled, flagged=flagged, span=span)

    def _span_over_corners(self, parts: Sequence[Values]) -> tuple[Floats, Floats]:
        """The least and the most of the function, with each input at either end of its span."""
        low, high = stacked_spans(parts)
        wide = np.flatnonzero((low != high).any(axis=1))
        if len(wide) > MAX_SPANNED:
            raise ValueError(
                f"{self!r} has {len(wide)} numbers that these data do not identify, and limits can "
                f"span at most {MAX_SPANNED}; use fewer, or times at which all were inspected"
            )
        starts = np.cumsum([len(part.value) for part in parts])[:-1]
        corner = low.copy()
        least = most = self._rows(np.split(low, starts))
        for sides in product((low, high), repeat=len(wide)):
            for row, side in zip(wide, sides, strict=True):
                corner[row] = side[row]
            value = self._rows(np.split(corner, starts))
            least, most = np.minimum(least, value), np.maximum(most, value)
        return least, most

    def _span(self, answers: Sequence[Answers]) -> None:
        return None  # `_values` works it out from the spans of the items.

    def _with_policy(self, policy: Policy) -> Self:
        other = copy(self)
        other._items = [item._with_policy(policy) for item in self._items]
        return other

    def _split(self, data: Sequence[Observations]) -> list[Self]:
        components = self._components(data)
        parts = [copy(self) for _ in components]
        for index, part in enumerate(parts):
            part._only = index if components[0].in_array else self._only
            part._numbers = Stack(self._items)._split(data)
            part._starts = np.cumsum([len(item._describe(data)) for item in self._items])[:-1]
        return parts

    def _of_numbers(self, numbers: Floats) -> Floats:
        """The function of an array with a row for each of `_numbers`."""
        return self._applied(np.split(numbers, self._starts))

    def _terms(self) -> list[tuple[Statistic, float]]:
        return [(self, 1) for _ in range(self._n_samples or 1)]

    def _horizon(self) -> float | None:
        """The latest horizon of its inputs; None unless every one of them declares one."""
        horizons = []
        for number in self._numbers:
            terms = number._terms()
            if not terms:
                return None
            for term, _ in terms:
                if (horizon := term._horizon()) is None:
                    return None
                horizons.append(horizon)
        return max(horizons, default=None)

    def _true_value(self, lifetimes: Sequence[Any]) -> float:
        if not self._numbers:
            return super()._true_value(lifetimes)
        numbers = np.array([[number._true_value(lifetimes)] for number in self._numbers])
        return float(self._of_numbers(numbers)[0])

    def _influence(self, curves: Sequence[Influence]) -> list[Floats] | None:
        """The chain rule: the function's gradient times the influences on its inputs."""
        found = [number._influence(curves) for number in self._numbers]
        influences = [each for each in found if each is not None]
        if not influences or len(influences) < len(found):
            return None
        estimates = np.concatenate(self._estimates([curve.table for curve in curves]))
        steps = RELATIVE_STEP * np.where(estimates[:, 0] == 0, 1, abs(estimates[:, 0]))
        up = self._of_numbers(estimates + np.diag(steps))
        down = self._of_numbers(estimates - np.diag(steps))
        slopes = (up - down) / (2 * steps)
        return [slopes @ np.array(of_sample) for of_sample in zip(*influences, strict=True)]

    def _cost(self, data: Sequence[Observations]) -> float:
        return sum(item._cost(data) for item in self._items)
