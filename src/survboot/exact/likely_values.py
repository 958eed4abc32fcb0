"""The likely values of Efron's Kaplan-Meier curve, each with a lower bound on its probability.

A value is a product of ratios of whole numbers. Its key is a sum of rounded logarithms of primes,
so paths to one value have one key, and merge, whatever the rounding.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from survboot._kernels.compositions import additive_logs, merge_states
from survboot._typing import Floats, Ints
from survboot.exact.walk import Walk, log_poisson

KEY_SCALE = 2.0**57  # a key over this is log S*
# States less likely than a floor are dropped. It is lowered in passes while the work allows.
_FIRST_FLOOR, _LAST_FLOOR = 1e-3, 1e-16
_LEAST_FLOOR_RATIO = 0.01  # of one pass's floor to that of the pass before
_MOST_STATES = 2**21  # in one step, to bound the memory

Reading = TypeVar("Reading")


def _list_above(
    walk: Walk, read: Callable[[Ints, Floats], Reading], floor: float, most_work: int
) -> tuple[list[Reading], int] | None:
    """Follow the states (R, S*) whose probability is at least `floor`.

    Returns the readings and the work that they took, or None if the states are too many.
    """
    logs = additive_logs(walk.n, KEY_SCALE)
    # The states are grouped by R: those with R = band[i] are at starts[i]:starts[i + 1].
    keys, masses, starts = np.zeros(1, np.int64), np.ones(1), np.arange(2)
    band = np.array([walk.n])
    log_weights = log_poisson(band, walk.n)
    readings, total = [], 0
    for low, high, least, count, first, left, is_event, is_read in walk.steps.tolist():
        if len(keys):
            targets = np.arange(low, high + 1)
            sources = targets + least - band[0]
            earlier = log_weights.take(sources[:, None] + np.arange(count), mode="clip")
            log_weights = log_poisson(targets, left)
            moves = walk.taps[first : first + count] * np.exp(log_weights[:, None] - earlier)
            if is_event and low == 0:  # a last draw that is an event makes S* zero
                first_move = 1 if least == 0 else 0  # A path that is already at 0 may stay there.
                moves[0, first_move:] = 0
            # Over a run of events, log S* gains log R' - log R. Censorings leave it alone.
            if is_event:
                before, after = logs[band], logs[targets]
            else:
                before, after = np.zeros_like(band), np.zeros_like(targets)
            allowed = min(most_work - total, 4 * _MOST_STATES)
            merged = merge_states(
                keys, masses, starts, moves, sources, before, after, floor, allowed
            )
            if merged is None or len(merged[0]) > _MOST_STATES:
                return None
            keys, masses, starts, work = merged
            band, total = targets, total + work
        if is_read:
            readings.append(read(keys, masses))
    return readings, total


def list_likely(walk: Walk, read: Callable[[Ints, Floats], Reading], work: int) -> list[Reading]:
    """Apply `read(keys, probabilities)` at each read, listing as much as about `work` allows."""
    nothing = read(np.zeros(0, np.int64), np.zeros(0))
    readings, floor = [nothing] * walk.n_reads, _FIRST_FLOOR
    while found := _list_above(walk, read, floor, 2 * work):
        readings, spent = found
        # Another pass is worth making only if it could do at least three times the work.
        if 3 * spent > work or floor <= _LAST_FLOOR:
            break
        # At most 1 / floor states pass, so the work seldom grows faster than that.
        floor = max(floor * max(spent / work, _LEAST_FLOOR_RATIO), _LAST_FLOOR)
    return readings
