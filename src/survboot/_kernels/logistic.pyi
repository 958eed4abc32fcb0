from collections.abc import Sequence

from survboot._typing import Bools, Floats

def tiled(margins: Floats, basis: Floats) -> tuple[Floats, ...]:
    """A sample's fit as `weighted_masses` takes it."""

def weighted_masses(
    masses: Sequence[Floats],
    formulas: Sequence[tuple[float, float, float]],
    fit: tuple[Floats, ...],
    weights: Floats,
    total: float,
) -> tuple[list[Floats], Bools, Bools]:
    """Two arms' masses times their refitted weights; which fits failed; and which diverged.

    An arm's `masses` have a row for each resample, or one for all. Its formula is (a, b, c) in the
    weight (a + b u) / (1 + c u), for odds u of the other arm. `weights` are the sampling weights of
    both arms' rows, and `total` is the sample's mass under them.
    """
