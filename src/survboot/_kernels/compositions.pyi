from survboot._typing import Floats, Ints

def next_compositions(state: Ints, size: int) -> Floats:
    """`size` count vectors from `state` on, which is advanced. All start from (n, 0, ..., 0)."""
