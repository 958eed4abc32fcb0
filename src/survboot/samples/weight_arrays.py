"""Checks of arrays that give a sample's input rows new weights, a row for each replicate."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from survboot._kernels.dispatch import scan
from survboot._typing import Floats
from survboot.samples.base import Observations
from survboot.samples.rows import MAX_WEIGHT_RATIO
from survboot.samples.table import EventTable


def _as_array(name: str, values: Any, data: Observations) -> NDArray[Any]:
    columns = len(data.origin.row)
    wanted = (
        f"a row for each replicate and a column for each of the sample's {columns:,} input rows"
    )
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has a missing (masked) value; use 0 to leave a subject out")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array, with {wanted}") from error
    if array.dtype.kind == "O" and array.ndim:
        array = _from_objects(name, array)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{name} must be an array of numbers, with {wanted}; got {array.dtype}")
    if array.ndim not in (1, 2) or array.shape[-1] != columns:
        mend = "; transpose it" if array.ndim == 2 and len(array) == columns else ""
        raise ValueError(f"{name} must have {wanted}; got shape {array.shape}{mend}")
    return array


def _from_objects(name: str, array: NDArray[Any]) -> Floats:
    """Convert an array of Python objects, as a data frame with nullable columns gives."""
    if any(isinstance(value, str | bytes) for value in array.flat):
        raise TypeError(f"{name} holds text; give numbers")
    try:
        return array.astype(np.float64)
    except TypeError as error:
        raise ValueError(f"{name} has a missing value; use 0 to leave a subject out") from error


def weight_arrays(name: str, given: Any, data: Sequence[Observations]) -> list[NDArray[Any]]:
    """One array for each sample, all with equally many rows or all 1-D. Nothing is copied yet."""
    if len(data) == 1:
        wrapped = isinstance(given, tuple | list) and len(given) == 1 and np.ndim(given[0]) == 2
        return [_as_array(name, given[0] if wrapped else given, data[0])]
    if not isinstance(given, tuple | list) or len(given) != len(data):
        raise ValueError(f"{name} must be a tuple of {len(data)} arrays, one for each sample")
    arrays = [
        _as_array(f"{name} of sample {index}", *pair)
        for index, pair in enumerate(zip(given, data, strict=True))
    ]
    if len({array.shape[:-1] for array in arrays}) > 1:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise ValueError(f"{name} must have equally many rows for each sample; got shapes {shapes}")
    return arrays


def _refuse_row(name: str, weights: Floats, where: str) -> NoReturn:
    """Say what is wrong with one replicate's weights."""
    bad = ~((weights >= 0) & (weights < np.inf))
    if not bad.any():
        if not weights.any():
            raise ValueError(f"{name} are all 0 {where}; some subject needs a positive weight")
        raise ValueError(
            f"{name} {where} lie outside {1 / MAX_WEIGHT_RATIO:.0e} to {MAX_WEIGHT_RATIO:.0e}, or "
            "differ by more than that factor; rescale them, and set the negligible ones to 0"
        )
    value = weights[bad.argmax()]
    if np.isnan(value):
        fault = "missing (NaN)"
    elif value < 0:
        fault = "negative"
    else:
        fault = "infinite"
    raise ValueError(
        f"{name} has a {fault} value {where}, column {bad.argmax()}; weights must be finite and "
        "not negative, with 0 to leave a subject out"
    )


def checked_weights(
    name: str, array: NDArray[Any], data: Observations, place: str, first: int
) -> Floats:
    """Some rows of a weight array, checked and as doubles.

    An error names its row by formatting `place` with the row's number, counted from `first`.
    """
    weights = np.ascontiguousarray(array, np.float64)
    weights = weights if weights.flags.aligned else weights.copy()
    if (row := scan.first_unfit_weights(weights, MAX_WEIGHT_RATIO)) >= 0:
        _refuse_row(name, weights[row], place.format(first + row))
    origin = data.origin
    if (empty := origin.without_subjects).size and weights[:, empty].any():
        row, column = np.argwhere(weights[:, empty])[0]
        raise ValueError(
            f"{name} is positive {place.format(first + row)}, column {empty[column]}, whose count "
            "is 0 in the sample; give that row a count, or the weight 0"
        )
    # Each replicate needs a positive weight on some row that has a count and a sampling weight.
    sampling_weights = data.weights if isinstance(data, EventTable) else None
    counted = origin.members
    if sampling_weights is not None and not sampling_weights.all():
        counted = counted[sampling_weights[origin.row[counted]] > 0]
    if len(counted) < len(origin.row):
        has_subject = weights[:, counted].any(axis=1)
        if not has_subject.all():
            _refuse_row(name, np.zeros(1), place.format(first + has_subject.argmin()))
    return weights
