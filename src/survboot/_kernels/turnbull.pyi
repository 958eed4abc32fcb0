from survboot._typing import Floats, Ints

def turnbull(
    low: Ints, high: Ints, keys: int, counts: Floats, max_rounds: int
) -> tuple[Floats, int]:
    """For each row of counts, the NPMLE's CDF at each key; and how many fits did not converge.

    `low` and `high` are each interval's ends as ranks among `keys` sorted ends, no rank being
    both a left and a right end. Mass goes to the right end of its innermost interval.
    """
