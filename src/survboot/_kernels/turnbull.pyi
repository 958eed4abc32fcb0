from survboot._typing import Floats, Ints

def turnbull(
    low: Ints, high: Ints, keys: int, counts: Floats, max_rounds: int
) -> tuple[Floats, Floats, int]:
    """For each row of counts, the NPMLE's CDF at each key, and its masses at their left ends.

    `low` and `high` are each interval's ends as ranks among `keys` sorted ends, no rank being
    both a left and a right end. The CDF takes each mass at the right end of its innermost
    interval. The last item is the number of fits that did not converge.
    """
