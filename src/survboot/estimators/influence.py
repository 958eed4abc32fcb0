"""How much each subject moves a Kaplan-Meier curve: the infinitesimal jackknife."""

import numpy as np
from numpy.typing import NDArray

from survboot._typing import Floats, Ints
from survboot.estimators.curves import Kind, Query, observed_curve
from survboot.samples.table import EventTable


def _sum_before(values: Floats) -> Floats:
    return np.concatenate([[0.0], values.cumsum()])


def _sum_from(values: Floats) -> Floats:
    return np.append(values[::-1].cumsum()[::-1], 0.0)


class Influence:
    """Derivatives with respect to the log weight of one subject in each row."""

    def __init__(self, table: EventTable) -> None:
        layout = table.layout
        self.table = table
        self.time = layout.time
        self._weights = np.ones(len(self.time)) if layout.weights is None else layout.weights
        self._joins_at = table.joins_at
        self.mass = table.counts * self._weights
        self.at_risk = self._sum_at_risk(self.mass)

        # S after all the rows at each row's time.
        ((survival, _),) = observed_curve(table).read([Query(Kind.SURVIVAL, self.time)])
        self.survival = survival[:, 0].copy()
        counted = layout.event & (self.survival > 0) & (self.mass > 0)
        remaining = np.where(counted, self.at_risk - self.mass, np.inf)
        self._own_term = 1 / remaining
        self._greenwood_terms = self.mass / remaining / np.where(counted, self.at_risk, 1)

    def _sum_at_risk(self, values: Floats) -> Floats:
        """For each row, the sum over the rows at risk when its turn comes."""
        joining = np.bincount(self._joins_at, values, len(values)).astype(np.float64)
        return _sum_from(values)[:-1] - _sum_from(joining)[1:]

    def _of_log_steps(self, coefficients: Floats) -> Floats:
        """The influence on the sum over rows of coefficient * log(1 - d/R)."""
        running = _sum_before(coefficients * self._greenwood_terms)
        while_at_risk = running[1:] - running[self._joins_at]
        return self._weights * (while_at_risk - coefficients * self._own_term)

    def rows_up_to(self, t: Floats | float) -> NDArray[np.intp]:
        tolerance = self.table.tolerance
        with np.errstate(over="ignore"):
            return self.time.searchsorted(np.multiply(t, 1 + tolerance), "right")

    def of_survival(self, t: float) -> Floats:
        rows = int(self.rows_up_to(t))
        level = self.survival[rows - 1] if rows else 1.0
        return self._of_log_steps(np.where(np.arange(len(self.time)) < rows, level, 0.0))

    def of_integral(self, position: Floats, end: float) -> Floats:
        """The influence on the integral of S dg, with g = `position` at the rows, up to g = end."""
        return self.of_weighted_sum(np.diff(np.minimum(position, end), append=end))

    def of_weighted_sum(self, coefficients: Floats) -> Floats:
        """The influence on the sum of coefficient * S over the rows."""
        return self._of_log_steps(_sum_from(self.survival * coefficients)[:-1])

    def variance(self, influence: Floats) -> float:
        """Members of a cluster move together."""
        if self.table.cluster is None:
            return float(self.table.counts @ influence**2)
        return float(np.sum(np.bincount(self.table.cluster, self.table.counts * influence) ** 2))

    def log_survival_variances(self) -> Floats:
        """The variance of log S after every row, in O(n) for all of them."""
        counts = self.table.counts
        gone = (counts * self._of_log_steps(np.ones(len(counts))) ** 2).cumsum()
        # A subject still at risk has influence w (C now - C at entry), C being Greenwood's sum.
        running = _sum_before(self._greenwood_terms)
        now, at_entry = running[1:], running[self._joins_at]
        squares = counts * self._weights**2
        m0, m1, m2 = (
            self._sum_at_risk(terms) - terms for terms in (squares * at_entry**k for k in range(3))
        )
        variances: Floats = gone + np.maximum(m0 * now**2 - 2 * m1 * now + m2, 0)
        return variances

    def clustered_log_survival_variances(self, cluster: Ints) -> Floats:
        """The same when the members of a cluster move together, in O(n log n).

        A cluster's influence is a + b C, where a and b change only as its members enter and leave.
        """
        counts, size = self.table.counts, len(self.time)
        running = _sum_before(self._greenwood_terms)
        at_entry = self.mass * running[self._joins_at]
        final = counts * self._of_log_steps(np.ones(size))
        step = np.append(self._joins_at, np.arange(1, size + 1))
        order = np.lexsort([step, np.tile(cluster, 2)])
        changes = np.array(
            [np.append(-at_entry, final + at_entry), np.append(self.mass, -self.mass)]
        )
        changes, members = changes[:, order], np.tile(cluster, 2)[order]
        before = changes.cumsum(axis=1) - changes
        before -= before[:, members.searchsorted(members)]
        (a, b), (new_a, new_b) = before, before + changes
        aa, ab, bb = (
            np.bincount(step[order], term, size + 1).cumsum()[1:]
            for term in (new_a**2 - a**2, new_a * new_b - a * b, new_b**2 - b**2)
        )
        variances: Floats = np.maximum(aa + running[1:] * (2 * ab + running[1:] * bb), 0)
        return variances
