from survboot._typing import Floats, Ints

def characteristic(
    steps: Ints,
    taps: Floats,
    weights: Floats,
    logs: Floats,
    offsets: Floats,
    frequencies: Floats,
    negligible: float,
    scratch: Floats,
    out: Floats,
    taken: Ints,
) -> int:
    """Put E[exp(i w log S*); S* > 0] in `out`, as complex numbers by (read, block, lane).

    All arrays are flat. A block's 16 lanes have w = its entry in `frequencies` plus the part that
    `offsets` stands for. A block stops, leaving the rest of `out` alone, once no later value can
    reach `negligible`; `taken` gets its number of steps. Returns the terms summed for one lane.
    """

def log_moments(
    steps: Ints,
    taps: Floats,
    weights: Floats,
    ratios: Floats,
    enough: Floats,
    scratch: Floats,
    out: Floats,
) -> int:
    """Put upper bounds on log E[S*^s; S* > 0] in `out`, by (read, lane); NaN after an overflow.

    `ratios` has (R / (R + 1))^s by (R, lane). It stops at the first read where a lane is below
    `enough`, and returns the number of reads.
    """
