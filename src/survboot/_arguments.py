"""Checks of options. Data are checked in `samples`."""

import math
import operator
from collections.abc import Collection
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from survboot._floats import as_array, widened_scalar
from survboot._typing import Floats, ScalarOrArray


def listed(names: Collection[str]) -> str:
    """The names in quotes, set apart by commas, for a message."""
    return ", ".join(map(repr, names))


def choice(name: str, value: object, options: Collection[str]) -> str:
    """Check that the argument `name` is one of the options."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {listed(options)}; got {value!r}")
    return value


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, (bool, np.bool_)) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be a whole number; got {value!r}")
    number = operator.index(value)
    if not low <= number <= high:
        allowed = f"at least {low}" if high == math.inf else f"from {low} to {int(high):,}"
        raise ValueError(f"{name} must be {allowed}; got {number:,}")
    return number


def real_number(name: str, value: object) -> float:
    if type(value) is float:
        return value
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number; got {value!r}")
    return float(widened_scalar(value))


def check_level(confidence_level: object) -> float:
    level = real_number("confidence_level", confidence_level)
    if not 0 < level < 1:
        raise ValueError(f"confidence_level must lie between 0 and 1, like 0.95; got {level!r}")
    return level


def real_array(name: str, values: ArrayLike) -> Floats:
    """A private float copy of one or more numbers."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has a masked value; remove it")
    array = as_array(values)
    if array.dtype.kind == "O" and all(isinstance(value, Real) for value in array.flat):
        return array.astype(np.float64)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be a number or an array of numbers; got {values!r}")
    return array.astype(np.float64, order="C")


class Points(NamedTuple):
    """Times or probabilities that the user asked for, sorted as the kernels need them.

    `ranks` has each given point's index in `ascending`, and is None for a single number.
    """

    ascending: Floats
    ranks: NDArray[np.intp] | None
    shape: tuple[int, ...]

    @classmethod
    def of(cls, name: str, values: ArrayLike) -> "Points":
        if isinstance(values, float) or type(values) is int:
            points = cls(np.array([float(values)]), None, ())
        else:
            array = real_array(name, values)
            if array.size == 0:
                raise ValueError(f"{name} is empty; give at least one value")
            order = array.ravel().argsort()
            points = cls(array.ravel()[order], order.argsort(), array.shape)
        if math.isnan(points.ascending[-1]):
            raise ValueError(f"{name} must not be NaN")
        return points

    @classmethod
    def times(cls, name: str, values: ArrayLike) -> "Points":
        points = cls.of(name, values)
        for end in points.ascending.item(0), points.ascending.item(-1):
            if not 0 <= end < math.inf:
                raise ValueError(f"{name} must be a finite time, not below 0; got {end}")
        return points

    @classmethod
    def probabilities(cls, name: str, values: ArrayLike) -> "Points":
        points = cls.of(name, values)
        for end in points.ascending.item(0), points.ascending.item(-1):
            if not 0 < end < 1:
                raise ValueError(f"{name} must lie strictly between 0 and 1, like 0.5; got {end}")
        return points

    @property
    def given(self) -> Floats:
        """The points in the order in which they were given."""
        return self.reorder(self.ascending)

    def reorder(self, answers: NDArray[Any]) -> NDArray[Any]:
        """Put answers, one along axis 0 for each ascending point, in the order asked."""
        return answers if self.ranks is None else answers[self.ranks]

    def restore(self, answers: NDArray[Any]) -> ScalarOrArray:
        """Put one answer for each ascending point into the order and shape that were asked for."""
        return shaped(self.reorder(answers), self.shape)


def shaped(values: NDArray[Any], shape: tuple[int, ...]) -> ScalarOrArray:
    """The values in this shape, or a Python scalar if the shape is empty."""
    return values.reshape(shape) if shape else values.item()
