from survboot._typing import Bools, Floats

def count_undefined(values: Floats, flagged: Bools | None) -> list[int]:
    """For each row, how many values are not finite or are flagged."""

def order_statistic(
    ordered: Floats, unordered: int, rank: int, upper: bool, deviation: float
) -> tuple[float, float]:
    """The value of a rank, from 1, and its spread if the rank has the given deviation.

    The last `unordered` values are NaN: highest for an upper limit, lowest for a lower one.
    """

def weighted_moments(support: Floats, probabilities: Floats) -> tuple[float, float]:
    """The mean and standard deviation of a discrete law."""

def summarise(values: Floats, ordered: Floats | None, low: int, high: int) -> Floats:
    """Five rows, with a column for each row of values.

    They are the mean, the standard deviation and that one's own; then, given the sorted values,
    the lower limit at rank `low` and the upper at rank `high`.
    """

def seed_words(low: int, high: int) -> tuple[int, int, int]:
    """The first three raw words of ``default_rng(low + 2**64 * high)``."""
