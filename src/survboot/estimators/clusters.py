"""How clusters that two samples share, such as pairs, correlate their estimates."""

import math

import numpy as np

from survboot._typing import Floats
from survboot.samples.table import EventTable

ClusterInfluence = dict[object, float]  # each cluster's influence on an estimate, by its label


def has_lone_members(table: EventTable) -> bool:
    """Whether it has clusters, and each holds one subject, as in one arm of a study of pairs."""
    return table.cluster is not None and bool(np.bincount(table.cluster, table.counts).max() == 1)


def by_cluster(table: EventTable, influence: Floats) -> ClusterInfluence:
    """The rows' influences, summed for each cluster."""
    if table.cluster is None:
        return {}
    codes = np.unique(table.cluster)
    totals = np.bincount(table.cluster, table.counts * influence)[codes]
    totals[abs(totals) < 1e-12 * (table.counts @ abs(influence))] = 0  # rounding alone
    return dict(zip((table.about.clusters[code] for code in codes), totals.tolist(), strict=True))


def correlation(first: ClusterInfluence, second: ClusterInfluence) -> float:
    """The correlation of two estimates, from the influence that each cluster has on them."""
    s, t = (math.hypot(*influence.values()) or 1 for influence in (first, second))
    return sum(first[label] / s * second[label] / t for label in first if label in second)


def error_of_difference(first: float, second: float, correlation: float) -> float:
    """The standard error of a difference, from those of its terms and their correlation."""
    error = math.hypot(first, second)
    if first > 0 and second > 0:
        shared = 2 * (first / error) * (second / error) * correlation
        error *= math.sqrt(max(1 - shared, 0))
    return error
