"""What is resampled as a whole, and within which stratum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from survboot._typing import Floats, Ints
from survboot.samples.right_censored import RightCensored


class Units(NamedTuple):
    """A unit is a cluster, or a row of subjects who are drawn one by one."""

    copies: Ints  # how many separately drawn members each unit has
    stratum: Ints
    of_row: list[Ints]  # for each sample, the unit of each row
    multiplicity: list[Ints]  # for each sample, the subjects of a row that one draw brings
    shared: bool  # whether a cluster has subjects in more than one sample

    @property
    def degrees_of_freedom(self) -> int:
        return int(self.copies.sum() - self.stratum.max() - 1)

    def influence(self, by_row: Sequence[Floats]) -> Floats:
        """From the influence of one subject to that of one draw, centred within its stratum."""
        terms = [values * count for values, count in zip(by_row, self.multiplicity, strict=True)]
        total = np.bincount(np.concatenate(self.of_row), np.concatenate(terms), len(self.copies))
        means = np.bincount(self.stratum, total * self.copies) / np.bincount(
            self.stratum, self.copies
        )
        centred: Floats = total - means[self.stratum]
        return centred


def _codes(keys: Sequence[object]) -> Ints:
    seen: dict[object, int] = {}
    return np.array([seen.setdefault(key, len(seen)) for key in keys], np.int64)


def resampling_units(samples: Sequence[RightCensored]) -> Units:
    """A cluster label that occurs in several samples is one cluster.

    Clusters are drawn within the set of (sample, stratum) pairs that they belong to, which keeps
    the number of clusters in each sample and stratum.
    """
    names: list[object] = []
    places: dict[object, set[tuple[int, int]]] = {}
    for index, sample in enumerate(samples):
        rows = sample._rows
        strata = np.zeros(len(rows.time), np.int64) if rows.stratum is None else rows.stratum
        own: list[object]
        if rows.cluster is None:
            own = [(index, row) for row in range(len(rows.time))]
        else:
            own = [(None, sample._cluster_labels[code]) for code in rows.cluster.tolist()]
        for name, stratum in zip(own, strata.tolist(), strict=True):
            places.setdefault(name, set()).add((index, stratum))
        names += own
    of_row = np.split(_codes(names), np.cumsum([len(sample._ends) for sample in samples])[:-1])
    copies, multiplicity = np.ones(len(places), np.int64), []
    for sample, units in zip(samples, of_row, strict=True):
        if sample._rows.cluster is None:
            copies[units] = sample._rows.counts
        multiplicity.append(sample._rows.counts // copies[units])
    patterns = [frozenset(place) for place in places.values()]
    return Units(copies, _codes(patterns), of_row, multiplicity, max(map(len, patterns)) > 1)
