"""How clusters that two samples share, such as pairs, correlate their estimates."""

import math

import numpy as np

from survboot._typing import Floats
from survboot.samples.table import EventTable

ClusterInfluence = dict[object, float]  # each cluster's influence on an estimate, by its label


def has_singleton_clusters(table: EventTable) -> bool:
    """Whether the table has clusters of one subject each, as one arm of a study of pairs does."""
    return table.cluster is not None and bool(np.bincount(table.cluster, table.counts).max() == 1)


def by_cluster(table: EventTable, influence: Floats) -> ClusterInfluence:
    """The rows' influences, summed for each cluster."""
    if table.cluster is None:
        return {}
    codes = np.unique(table.cluster)
    totals = np.bincount(table.cluster, table.counts * influence)[codes]
    rounding = 1e-12 * (table.counts @ abs(influence))
    totals[abs(totals) < rounding] = 0
    return dict(zip((table.about.clusters[code] for code in codes), totals.tolist(), strict=True))


def correlation(first: ClusterInfluence, second: ClusterInfluence) -> float:
    """The correlation of two estimates, from the influence that each cluster has on them."""
    first_error = math.hypot(*first.values()) or 1
    second_error = math.hypot(*second.values()) or 1
    shared = (label for label in first if label in second)
    return sum(first[label] / first_error * second[label] / second_error for label in shared)


def error_of_difference(first: float, second: float, correlation: float) -> float:
    """The standard error of a difference, from those of its terms and their correlation."""
    error = math.hypot(first, second)
    if first > 0 and second > 0:
        shared = 2 * (first / error) * (second / error) * correlation
        error *= math.sqrt(max(1 - shared, 0))
    return error
