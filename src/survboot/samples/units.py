"""Resampling units: the clusters or subjects that are drawn whole, and their strata."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from survboot._typing import Floats, Ints
from survboot.samples.table import EventTable


class Units(NamedTuple):
    """A unit is a cluster, or a row of subjects who are drawn one by one."""

    copies: Ints  # how many separately drawn members each unit has
    stratum: Ints
    of_row: list[Ints]  # for each sample, the unit of each row
    multiplicity: list[Ints]  # for each sample, the subjects of a row that one draw brings
    shared: bool  # whether a cluster has subjects in more than one sample
    crossed: bool  # whether clusters cross strata, and so are drawn without regard to them

    @property
    def degrees_of_freedom(self) -> int:
        return int(self.copies.sum() - self.stratum.max() - 1)

    def influence(self, by_row: Sequence[Floats]) -> Floats:
        """From the influence of one subject to that of one draw, centred within its stratum."""
        terms = [values * count for values, count in zip(by_row, self.multiplicity, strict=True)]
        total = np.bincount(np.concatenate(self.of_row), np.concatenate(terms), len(self.copies))
        stratum_sizes = np.bincount(self.stratum, self.copies)
        means = np.bincount(self.stratum, total * self.copies) / stratum_sizes
        centred: Floats = total - means[self.stratum]
        return centred


def _by_first_appearance(keys: Ints) -> Ints:
    """Renumber the keys from 0, in the order in which they first occur."""
    _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    renumbered: Ints = first.argsort().argsort()[codes]
    return renumbered


def _shared_codes(labels: Sequence[object], numbers: dict[object, int]) -> Ints:
    """Each label's number in `numbers`, to which new labels are added."""
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels])


def _unit_of_each_row(tables: Sequence[EventTable]) -> list[Ints]:
    """For each sample, the unit of each row: its cluster, or else a unit of its own."""
    cluster_numbers: dict[object, int] = {}
    keys, rows_before = [], 0
    for table in tables:
        if table.cluster is None:  # Negative keys cannot be taken for clusters.
            keys.append(-1 - rows_before - np.arange(len(table.time)))
        else:
            keys.append(_shared_codes(table.about.clusters, cluster_numbers)[table.cluster])
        rows_before += len(table.time)
    units = _by_first_appearance(np.concatenate(keys))
    return np.split(units, np.cumsum([len(table.time) for table in tables])[:-1])


def resampling_units(tables: Sequence[EventTable]) -> Units:
    """The units of these samples. A cluster label that occurs in several is one cluster.

    Clusters are drawn within the set of (sample, stratum) pairs that they belong to, which keeps
    the number of clusters in each sample and stratum. If a cluster crosses the strata of a sample,
    no draw of whole clusters can keep those, so all clusters are grouped by their samples alone.
    Units and their strata are numbered in order of appearance, which the random streams depend on.
    """
    of_row = _unit_of_each_row(tables)
    n_units = max(units.max() for units in of_row) + 1
    copies = np.ones(n_units, np.int64)
    stratum = np.zeros(n_units, np.int64)
    n_samples_with_unit = np.zeros(n_units, np.int64)
    crossed = any(table.clusters_cross_strata for table in tables)
    multiplicity = []
    for table, units in zip(tables, of_row, strict=True):
        if table.cluster is None:
            copies[units] = table.counts
        multiplicity.append(table.counts // copies[units])
        # Each unit's stratum in this sample, from 1; 0 if the unit has no subject in it.
        stratum_here = np.zeros(n_units, np.int64)
        if table.stratum is None or (crossed and table.cluster is not None):
            stratum_here[units] = 1
        else:
            stratum_here[units] = 1 + table.stratum
        stratum = _by_first_appearance(stratum * (stratum_here.max() + 1) + stratum_here)
        n_samples_with_unit += stratum_here > 0
    shared = bool(n_samples_with_unit.max() > 1)
    return Units(copies, stratum, of_row, multiplicity, shared, crossed)


def pooled_units(tables: Sequence[EventTable]) -> Units:
    """The `resampling_units`, drawn without regard to their samples.

    A stratum's label means the same stratum in all the samples. If a cluster has subjects in
    several strata, all the units are drawn as one stratum.
    """
    units = resampling_units(tables)
    stratum = np.zeros(len(units.copies), np.int64)
    stratum_numbers: dict[object, int] = {}
    row_strata = [
        _shared_codes(table.about.strata, stratum_numbers)[table.stratum]
        for table in tables
        if table.stratum is not None
    ]
    if not row_strata:
        return units._replace(stratum=stratum)
    if len(row_strata) < len(tables):
        raise ValueError(
            "some samples have strata and some do not, so they cannot be drawn together; give "
            "strata= to all of them"
        )
    unit_of_row, stratum_of_row = np.concatenate(units.of_row), np.concatenate(row_strata)
    stratum[unit_of_row] = stratum_of_row
    if (stratum[unit_of_row] != stratum_of_row).any():
        return units._replace(stratum=np.zeros_like(stratum), crossed=True)
    return units._replace(stratum=_by_first_appearance(stratum))
