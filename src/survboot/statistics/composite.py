"""Lists of statistics and Python functions, as statistics."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from survboot._interrupts import check_cancelled
from survboot._typing import Floats
from survboot._warnings import silenced
from survboot.estimators.curves import Reading
from survboot.samples.base import Sample
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import TAIL_RULES, Component, Readout, Statistic, Values

StatisticLike: TypeAlias = "Statistic | Callable[..., ArrayLike] | Sequence[StatisticLike]"


class Function(Statistic):
    """A Python function of the samples, giving a number or a 1-D array."""

    _n_samples = None
    _calls_python = True

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __repr__(self) -> str:
        return getattr(self._function, "__name__", type(self._function).__name__)

    def _call(self, samples: Sequence[Sample]) -> Floats:
        returned = self._function(
            *(getattr(sample, "_source", None) or sample for sample in samples)
        )
        array = np.asarray(returned)
        if array.dtype.kind not in "fiub" or array.ndim > 1 or array.size == 0:
            raise TypeError(
                f"the statistic {self!r} must return a number or a 1-D array of numbers "
                f"(NaN if it has no value); it returned {returned!r}"
            )
        if isinstance(returned, np.ma.MaskedArray):
            return np.where(np.ma.getmaskarray(returned), np.nan, array)
        return array.astype(np.float64)

    def _components(self, samples: Sequence[RightCensored]) -> list[Component]:
        value = self._call(samples)
        if value.ndim == 0:
            return [Component(repr(self), None, False)]
        return [Component(f"{self!r}[{i}]", None, False, in_array=True) for i in range(len(value))]

    def _split(self, samples: Sequence[RightCensored]) -> list[Statistic]:
        return [self] * self._call(samples).size  # only ever asked for formulas, which it lacks

    def _terms(self) -> list[tuple[Statistic, float]]:
        return []

    def _readings(self, sample: RightCensored, tail: str) -> list[Reading]:
        if tail in TAIL_RULES:
            raise ValueError(
                f"undefined={tail!r} completes the built-in Quantile only; "
                f"with the function {self!r} use undefined='inf' or 'drop'"
            )
        return []

    def _span(self, readouts: Sequence[Readout], tail: str) -> None:
        return None

    def _values(self, readouts: Sequence[Readout], tail: str) -> Values:
        blocks = [readout.curves for readout in readouts]
        values = []
        with silenced():
            for index in range(max(block.size for block in blocks)):
                check_cancelled()
                values.append(self._call([b.sample(index % b.size) for b in blocks]).ravel())
        if len({len(value) for value in values}) > 1:
            raise ValueError(f"the statistic {self!r} must return equally many values each time")
        return Values(np.array(values).T)


class Stack(Statistic):
    """Several statistics on the same resamples."""

    _n_samples = None

    def __init__(self, parts: Sequence[Statistic]) -> None:
        self._parts = parts
        self._calls_python = any(part._calls_python for part in parts)

    def __repr__(self) -> str:
        return repr(list(self._parts))

    def _components(self, samples: Sequence[RightCensored]) -> list[Component]:
        return [
            component._replace(in_array=True)
            for part in self._parts
            for component in part._describe(samples)
        ]

    def _readings(self, sample: RightCensored, tail: str) -> list[Reading]:
        return [reading for part in self._parts for reading in part._readings(sample, tail)]

    def _span(self, readouts: Sequence[Readout], tail: str) -> None:
        return None  # its parts have found theirs

    def _values(self, readouts: Sequence[Readout], tail: str) -> Values:
        parts = [part._evaluate(readouts, tail) for part in self._parts]
        span = None
        if readouts[0].extremes:
            low, high = (np.concatenate([p.side(upper) for p in parts]) for upper in (False, True))
            span = low, high
        errors = [part.error for part in parts if part.error is not None]
        return Values(
            np.concatenate([part.value for part in parts]),
            np.concatenate(errors) if len(errors) == len(parts) else None,
            np.concatenate([part.raw for part in parts]) if tail in TAIL_RULES else None,
            np.concatenate([part.undefined for part in parts]),
            span,
        )

    def _split(self, samples: Sequence[RightCensored]) -> list[Statistic]:
        return [single for part in self._parts for single in part._split(samples)]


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
