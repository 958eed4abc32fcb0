"""What `confidence_interval` returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from survboot._interval import Interval
from survboot._typing import ScalarOrArray


@dataclass(slots=True, eq=False, repr=False)
class ConfidenceInterval(Interval):
    """An `Interval` with its estimate, and the test that agrees with it.

    A number that does not apply is NaN. For a statistic of several numbers the attributes are
    arrays, `method` names each method that was used, and `notes` holds those of all the numbers.

    Attributes
    ----------
    estimate : float or ndarray
        A quantile that is not reached is ``inf``.
    pvalue : float or ndarray
        The least 1 - confidence_level at which the interval leaves out `null_value`.
    null_value : float or ndarray
        The value that `pvalue` tests.
    alternative : str
        The side of the test, and of the interval.
    pvalue_extrapolated : bool or ndarray
        Whether `pvalue` rests on an assumption about times after follow-up.
    unreliable : bool or ndarray
        Whether a note says that the interval or the test may not keep its level.
    relation : str or None, or ndarray
        ``"="``; ``"<"`` or ``">"`` if `estimate` is only a bound, or is infinite; None if the data
        give no estimate.
    seed : int or None
        Pass it as `rng` to repeat the call; None if nothing was simulated.

    Examples
    --------
    >>> import survboot as sb
    >>> interval = sb.confidence_interval(sb.datasets.aml(), sb.HazardRatio())
    >>> round(interval.estimate, 2), round(interval.pvalue, 4), interval.unreliable
    (0.4, 0.0737, False)
    """

    estimate: ScalarOrArray = math.nan
    pvalue: ScalarOrArray = math.nan
    null_value: ScalarOrArray = math.nan
    alternative: str = "two-sided"
    pvalue_extrapolated: ScalarOrArray = False
    unreliable: ScalarOrArray = False
    relation: Any = "="
    seed: int | None = None


_FOR_EACH_NUMBER = (
    "low",
    "high",
    "low_mc_error",
    "high_mc_error",
    "low_extrapolated",
    "high_extrapolated",
    "error_bound",
    "estimate",
    "pvalue",
    "null_value",
    "pvalue_extrapolated",
    "unreliable",
    "relation",
)


def stacked(intervals: Sequence[ConfidenceInterval]) -> ConfidenceInterval:
    """The intervals of several numbers as one, whose attributes are arrays."""
    arrays: dict[str, Any] = {
        name: np.array([getattr(each, name) for each in intervals]) for name in _FOR_EACH_NUMBER
    }
    return ConfidenceInterval(
        confidence_level=intervals[0].confidence_level,
        alternative=intervals[0].alternative,
        method=" and ".join(dict.fromkeys(each.method for each in intervals)),
        notes=tuple(dict.fromkeys(note for each in intervals for note in each.notes)),
        seed=next((each.seed for each in intervals if each.seed is not None), None),
        **arrays,
    )
