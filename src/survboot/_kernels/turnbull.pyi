from survboot._typing import Floats, Ints

def turnbull(
    low: Ints,
    high: Ints,
    column: Ints,
    counts: Floats,
    near_keys: Ints,
    near_masses: Floats,
    latest: Floats,
    earliest: Floats,
    max_rounds: int,
) -> int:
    """Fit each row of `counts` to intervals from key `low` to key `high`; returns the failures.

    Each mass goes to the `column` of its right key in `latest`, and of its left in `earliest`; both
    start as zeros. The fits start from `near_masses` just before `near_keys`, if there are any.
    """
