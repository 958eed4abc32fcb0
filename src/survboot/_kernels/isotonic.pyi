from survboot._typing import Floats

def pava(positives: Floats, totals: Floats) -> Floats:
    """Three rows: each block's positives, its total, and the index after its last member."""

def pava_jumps(positives: Floats, totals: Floats) -> Floats:
    """For each row of positives, the fit's jump at each place and then what it falls short of 1."""
