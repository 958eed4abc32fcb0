import numpy as np
from numpy.typing import NDArray

from survboot._typing import Floats

def flatten(left: Floats, right: Floats, mass: Floats) -> tuple[Floats, Floats]:
    """Cut sorted uniform pieces, which overlap only if they share a right end, at the next's left.

    Returns each one's new right end and the whole mass that falls in it.
    """

def inverse_survival(
    levels: Floats, low: Floats, high: Floats, above: Floats, tails: Floats
) -> Floats:
    """inf{t: S(t) <= level}. `above` is the mass from each piece on, then that of the tails.

    `tails` has the rows start (ascending), scale and mass.
    """

def alias_table(mass: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """Walker's table: the share of each cell that is its own piece's, and who gets the rest."""

def areas_after(low: Floats, high: Floats, above: Floats) -> Floats:
    """E (X - t)+ at the start t of each piece, for a mixture without tails."""

def sum_survival(x: Floats, y: Floats, z: float, narrow: float) -> float:
    """P(X + Y > z) for histograms with the rows low, high and mass.

    `x` also has the mass from each piece on, and the area under S from its low end on. Pieces
    of `y` no wider than `narrow` are taken for atoms.
    """
