"""What is resampled as a whole, and within which stratum."""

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
        means = np.bincount(self.stratum, total * self.copies) / np.bincount(
            self.stratum, self.copies
        )
        centred: Floats = total - means[self.stratum]
        return centred


def _by_first_appearance(keys: Ints) -> Ints:
    _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    renumbered: Ints = first.argsort().argsort()[codes]
    return renumbered


def resampling_units(tables: Sequence[EventTable]) -> Units:
    """A cluster label that occurs in several samples is one cluster.

    Clusters are drawn within the set of (sample, stratum) pairs that they belong to, which keeps
    the number of clusters in each sample and stratum. If a cluster crosses the strata of a sample,
    no draw of whole clusters can keep those, so all clusters are grouped by their samples alone.
    Units and their strata are numbered in order of appearance, which the random streams depend on.
    """
    numbers: dict[object, int] = {}
    names, rows_before = [], 0
    for table in tables:
        if table.cluster is None:
            names.append(-1 - rows_before - np.arange(len(table.time)))
        else:
            known = [numbers.setdefault(label, len(numbers)) for label in table.about.clusters]
            names.append(np.array(known)[table.cluster])
        rows_before += len(table.time)
    every = _by_first_appearance(np.concatenate(names))
    of_row = np.split(every, np.cumsum([len(table.time) for table in tables])[:-1])
    copies, pattern, belongs = np.ones((3, every.max() + 1), np.int64) * [[1], [0], [0]]
    multiplicity, crossed = [], any(table.clusters_cross_strata for table in tables)
    for table, units in zip(tables, of_row, strict=True):
        if table.cluster is None:
            copies[units] = table.counts
        multiplicity.append(table.counts // copies[units])
        place = np.zeros(len(copies), np.int64)
        if table.stratum is None or (crossed and table.cluster is not None):
            place[units] = 1
        else:
            place[units] = 1 + table.stratum
        pattern = _by_first_appearance(pattern * (place.max() + 1) + place)
        belongs += place > 0
    return Units(copies, pattern, of_row, multiplicity, bool(belongs.max() > 1), crossed)


def pooled_units(tables: Sequence[EventTable]) -> Units:
    """The same units, drawn without regard to their samples. A stratum's label is shared by all.

    If a cluster has subjects in several strata, all the units are drawn as one stratum.
    """
    units = resampling_units(tables)
    stratum, numbers, of_rows = np.zeros(len(units.copies), np.int64), dict[object, int](), []
    for table in tables:
        if table.stratum is not None:
            known = [numbers.setdefault(label, len(numbers)) for label in table.about.strata]
            of_rows.append(np.array(known)[table.stratum])
    if not of_rows:
        return units._replace(stratum=stratum)
    if len(of_rows) < len(tables):
        raise ValueError(
            "some samples have strata and some do not, so they cannot be drawn together; give "
            "strata= to all of them"
        )
    unit_of_row, stratum_of_row = np.concatenate(units.of_row), np.concatenate(of_rows)
    stratum[unit_of_row] = stratum_of_row
    if (stratum[unit_of_row] != stratum_of_row).any():
        return units._replace(stratum=np.zeros_like(stratum), crossed=True)
    return units._replace(stratum=_by_first_appearance(stratum))
