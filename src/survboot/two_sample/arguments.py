"""Checks of the arguments that several two-sample functions take."""

from __future__ import annotations

from survboot.samples.right_censored import RightCensored, table_of
from survboot.samples.table import EventTable

BOOTSTRAP_METHODS = ("symmetric", "percentile")  # as the paper defines them, and as it prints them


def independent_tables(
    a: RightCensored, b: RightCensored, what: str, *, weights: bool
) -> list[EventTable]:
    tables = [table_of("a", a), table_of("b", b)]
    if any(t.cluster is not None or (t.weights is not None and not weights) for t in tables):
        raise ValueError(
            f"{what} has no variance formula for clusters{'' if weights else ' or weights'}; "
            "use bootstrap"
        )
    return tables
