from survboot._typing import Floats

def order_weights(survival: Floats, n: float, rank: float) -> Floats:
    """P(the `rank`-th smallest of n draws is each atom), given P(X > atom)."""
