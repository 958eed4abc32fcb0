"""Checks of the arguments that several two-sample functions take."""

from __future__ import annotations

from survboot.samples.right_censored import RightCensored, table_of
from survboot.samples.table import EventTable

# Kim and Park define the symmetric interval, but the numbers that they print are percentiles.
BOOTSTRAP_METHODS = ("symmetric", "percentile")


def independent_tables(
    a: RightCensored, b: RightCensored, caller: str, *, allow_weights: bool
) -> list[EventTable]:
    """The samples' tables, unless the variance formula of `caller` does not hold for them."""
    tables = [table_of("a", a), table_of("b", b)]
    has_clusters = any(table.cluster is not None for table in tables)
    has_weights = any(table.weights is not None for table in tables)
    if has_clusters or (has_weights and not allow_weights):
        refused = "clusters" if allow_weights else "clusters or weights"
        raise ValueError(f"{caller} has no variance formula for {refused}; use bootstrap")
    return tables
