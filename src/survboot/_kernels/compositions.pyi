from survboot._typing import Floats, Ints

def next_compositions(state: Ints, size: int) -> Floats:
    """`size` count vectors from `state` on, which is advanced. All start from (n, 0, ..., 0)."""

def additive_logs(n: int, scale: float) -> Ints:
    """`scale` log k for k from 0 (given 0) to n, rounded so that those of products add exactly."""

def merge_states(
    keys: Ints,
    masses: Floats,
    starts: Ints,
    moves: Floats,
    sources: Ints,
    before: Ints,
    after: Ints,
    floor: float,
    most_work: int,
) -> tuple[Ints, Floats, Ints, int] | None:
    """One step of a chain on (group, key), whose states lie by group between `starts`.

    Group sources[j] + d goes to group j with probability moves[j, d], and its keys change by
    after[j] - before[sources[j] + d]. Equal states merge, and those lighter than `floor` are
    dropped. Returns the new keys, masses and starts, and the work; None if that would be too much.
    """
