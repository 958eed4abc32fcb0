"""Units of time, and conversions between them.

Each result is the exact answer rounded once. So equal durations stay tied however they were stored,
and 36 hours falls exactly on a landmark at 1.5 days.
"""

from decimal import Decimal
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from survboot._floats import MAX_EXACT_INTEGER
from survboot._typing import Floats, Ints

# A year is 365.25 days, and a month is a twelfth of that.
SECONDS_IN = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3_600,
    "days": 86_400,
    "weeks": 604_800,
    "months": 2_629_800,
    "years": 31_557_600,
}
TIME_UNITS = tuple(SECONDS_IN)

_SECONDS_IN_NUMPY_UNIT: dict[str, int | Fraction] = {
    "as": Fraction(1, 10**18),
    "fs": Fraction(1, 10**15),
    "ps": Fraction(1, 10**12),
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 10**3),
    "s": SECONDS_IN["seconds"],
    "m": SECONDS_IN["minutes"],
    "h": SECONDS_IN["hours"],
    "D": SECONDS_IN["days"],
    "W": SECONDS_IN["weeks"],
    "M": SECONDS_IN["months"],
    "Y": SECONDS_IN["years"],
}


def _seconds_in(unit: str) -> int:
    if unit not in TIME_UNITS:
        raise ValueError(f"the unit of time must be one of {', '.join(TIME_UNITS)}; got {unit!r}")
    return SECONDS_IN[unit]


def _scaled(counts: Ints, factor: Fraction) -> Floats:
    """Whole numbers times a fraction, correctly rounded."""
    if not counts.any():
        return np.zeros(len(counts))
    # Whole days that are stored as nanoseconds become small numbers without their common factor.
    common = abs(int(np.gcd.reduce(counts)))
    counts = counts // common
    numerator, denominator = (factor * common).as_integer_ratio()
    if max(int(np.abs(counts).max()) * numerator, denominator) <= MAX_EXACT_INTEGER:
        return counts * float(numerator) / denominator
    return np.array([count * numerator / denominator for count in counts.tolist()])


def from_timedelta(durations: ArrayLike, unit: str) -> Floats:
    """Durations as numbers in `unit`, with NaN where one is missing.

    They may be a ``timedelta64`` array of any resolution, or ``datetime.timedelta`` objects.
    """
    seconds, array = _seconds_in(unit), np.asarray(durations)
    if array.dtype.kind == "O" or not array.size:
        array = array.astype("timedelta64[us]")
    if array.dtype.kind != "m" or np.datetime_data(array.dtype)[0] == "generic":
        raise TypeError(f"expected durations that have a unit; got values of type {array.dtype}")
    stored_unit, step = np.datetime_data(array.dtype)
    factor = Fraction(_SECONDS_IN_NUMPY_UNIT[stored_unit] * step, seconds)
    known, result = ~np.isnat(array), np.full(array.shape, np.nan)
    result[known] = _scaled(array[known].astype(np.int64), factor)
    return result


def _scaled_decimal(value: float, factor: Fraction) -> float:
    numerator, denominator = Decimal(repr(value)).as_integer_ratio()
    try:
        return numerator * factor.numerator / (denominator * factor.denominator)
    except OverflowError:
        raise ValueError(f"the time {value!r} is too large to convert") from None


def from_numbers(values: ArrayLike, stated_unit: str, unit: str) -> Floats:
    """Numbers in `stated_unit` as numbers in `unit`. NaN and infinities are kept.

    A number means the shortest decimal that rounds to it, so 1.1 years are exactly 13.2 months.
    """
    factor = Fraction(_seconds_in(stated_unit), _seconds_in(unit))
    result = np.array(values, np.float64)
    if factor == 1:
        return result
    whole = (np.abs(result) <= MAX_EXACT_INTEGER) & (result == np.floor(result))
    fractional = np.isfinite(result) & ~whole
    result[whole] = _scaled(result[whole].astype(np.int64), factor)
    distinct, places = np.unique(result[fractional], return_inverse=True)
    result[fractional] = np.array([_scaled_decimal(v, factor) for v in distinct.tolist()])[places]
    return result
