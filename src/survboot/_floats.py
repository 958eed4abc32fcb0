"""Reading float16 and float32 values as the shortest decimals that round to them.

As a float32, 1.2 is 1.2000000477. Taken literally, an event at 1.2 would not have happened by 1.2.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from survboot._typing import Floats

NARROW_FLOATS = np.float16, np.float32
MAX_EXACT_INTEGER = 2**53  # A double holds every whole number up to this one.
_VALUES_AT_ONCE = 2**14  # few enough to stay in the cache
_MAX_EXACT_POWER = 22  # higher powers of ten are not doubles


def _scales(coarser_by: int, kind: type[np.floating[Any]]) -> tuple[Floats, Floats]:
    """For each binary exponent, a power of ten near the floats' spacing, as a fraction.

    The numerator is NaN where that power cannot be held exactly.
    """
    info = np.finfo(kind)
    exponents = np.arange(2**info.nexp).clip(1) + info.minexp - 1 - info.nmant
    powers = np.floor(exponents * np.log10(2)).astype(np.int64) + coarser_by
    numerators = [float(10 ** max(p, 0)) for p in powers.tolist()]
    denominators = [float(10 ** max(-p, 0)) for p in powers.tolist()]
    return np.where(abs(powers) > _MAX_EXACT_POWER, np.nan, numerators), np.array(denominators)


_SCALES = {kind: (_scales(1, kind), _scales(0, kind)) for kind in NARROW_FLOATS}


def _shortest(narrow: NDArray[Any]) -> Floats:
    """The shortest decimal that rounds to each value, as a double.

    Each is first rounded to the power of ten above the floats' spacing, of which at most one
    multiple can round back to it. If that fails, the next smaller power is tried.
    """
    kind, info = narrow.dtype.type, np.finfo(narrow.dtype)
    bits = narrow.view(f"u{narrow.itemsize}")
    exponents = ((bits >> info.nmant) & (2**info.nexp - 1)).astype(np.intp)
    exact = narrow.astype(np.float64)
    candidates = []
    for numerators, denominators in _SCALES[kind]:
        numerator, denominator = numerators.take(exponents), denominators.take(exponents)
        candidates.append(np.rint(exact * denominator / numerator) * numerator / denominator)
    coarse, fine = candidates
    found: Floats = np.where(coarse.astype(kind) == narrow, coarse, fine)
    np.copyto(found, exact, where=(exact == 0) | ~np.isfinite(exact))
    unsettled = ((found.astype(kind) != narrow) | np.isnan(coarse)) & np.isfinite(exact)
    unsettled &= exact != 0
    if unsettled.any():  # the very large, the very small, and a few powers of two
        values, places = np.unique(narrow[unsettled], return_inverse=True)
        found[unsettled] = np.array([float(np.format_float_scientific(v)) for v in values])[places]
    return found


def widened(array: NDArray[Any]) -> NDArray[Any]:
    """Narrow floats as the doubles nearest their shortest decimals; any other array as it is."""
    if array.dtype.type not in NARROW_FLOATS:
        return array
    narrow = np.ascontiguousarray(array, array.dtype.type).ravel()
    found = np.empty(len(narrow))
    with np.errstate(all="ignore"):
        for start in range(0, len(narrow), _VALUES_AT_ONCE):
            part = slice(start, start + _VALUES_AT_ONCE)
            found[part] = _shortest(narrow[part])
    return found.reshape(array.shape)


def widened_scalar(value: Any) -> Any:
    return float(np.format_float_scientific(value)) if isinstance(value, NARROW_FLOATS) else value


def as_array(values: Any) -> NDArray[Any]:
    """`np.asarray`, with narrow floats widened even where they are mixed with other values."""
    array = np.asarray(values)
    if array.dtype.kind == "O":
        if set(map(type, array.flat)).isdisjoint(NARROW_FLOATS):
            return array
        return np.array(list(map(widened_scalar, array.flat)), object).reshape(array.shape)
    if array is values or array.dtype.kind != "f":
        return widened(array)
    if isinstance(values, list | tuple):
        if array.ndim > 1 and array.size:
            return np.array(list(map(as_array, values)))
        if len(types := set(map(type, values))) > 1 and not types.isdisjoint(NARROW_FLOATS):
            return np.array(list(map(widened_scalar, values)), np.float64)
    elif array.ndim == 2 and len(set(getattr(values, "dtypes", ()))) > 1:  # a data frame
        return np.column_stack([as_array(values[name]) for name in values.columns])
    return widened(array)
