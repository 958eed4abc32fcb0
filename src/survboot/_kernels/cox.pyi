from collections.abc import Sequence

from survboot._typing import Floats, Ints

def tie_moments(deaths: Ints, dying_share: Floats) -> Floats:
    """For each slot and m = 0, 1, 2: the mean of t^m / (1 - s + t s)^2 over t = 1/d, ..., d/d."""

def tie_logarithms(deaths: Ints, dying_share: Floats) -> Floats:
    """For each slot, the mean of log(1 - s + t s) over t = 1/d, ..., d/d."""

def hazard_ratios(
    arms: Sequence[tuple[Floats, Floats, Floats | None, Ints, Ints | None]],
    strata: Ints,
    size: int,
    start: float,
    errors: bool,
    breslow: bool = False,
) -> Floats:
    """Each resample's ratio and, with `errors`, the information about its logarithm.

    An arm is its masses and the subjects who share each, for `size` resamples or one for all; its
    rows' weights; and the cells at which they exit and, in both arms or neither, enter. Cell 0 is
    for rows that are never at risk. Then come a cell for each slot's events, one for its
    censorings, and one for its entries. `strata` has each one's first slot, then the end.
    Counts may stand for both masses and subjects, as bytes from `Masses.to_bytes`.
    """
