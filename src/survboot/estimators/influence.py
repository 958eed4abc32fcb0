"""The influence of each subject on a curve or an incidence: the infinitesimal jackknife."""

from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from survboot._lazy import lazy
from survboot._ties import count_up_to
from survboot._typing import Floats, Ints
from survboot.estimators.curves import Kind, Query, observed_curve
from survboot.samples.competing_risks import has_cause
from survboot.samples.table import EventTable

# For more times than this, one sweep is quicker than a sum for each time, though it rounds more.
FEW_TIMES = 32


def _sum_before(values: Floats) -> Floats:
    return np.concatenate([[0.0], values.cumsum()])


def _sum_from(values: Floats) -> Floats:
    return np.append(values[::-1].cumsum()[::-1], 0.0)


class Influence:
    """Derivatives of estimates with respect to the log weight of one subject in each row.

    Each `of_` method returns that derivative for every row, and `variance` turns it into the
    estimate's variance.
    """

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
        # Tied rows are taken one after another. S is 0 from the event that leaves nobody at risk,
        # which is found from whole counts because weights would round. The rows tied with that
        # event still decide how the causes share the last of S.
        present = np.where(self.mass > 0, table.counts, 0.0)
        dying, remaining = layout.event & (self.mass > 0), self.at_risk - self.mass
        ending = dying & ((self._sum_at_risk(present) == present) | (remaining <= 0))
        self._is_exhausted = np.logical_or.accumulate(ending)
        self._leaves_survivors = leaves_survivors = dying & ~self._is_exhausted
        remaining = np.where(leaves_survivors, remaining, np.inf)
        self._inverse_survivors = 1 / remaining
        self._greenwood_terms = self.mass / remaining / np.where(leaves_survivors, self.at_risk, 1)

    def _sum_at_risk(self, values: Floats) -> Floats:
        """For each row, the sum over its risk set, which earlier rows tied with it have left."""
        joining = np.bincount(self._joins_at, values, len(values)).astype(np.float64)
        return _sum_from(values)[:-1] - _sum_from(joining)[1:]

    def _of_log_steps(self, coefficients: Floats) -> Floats:
        """The influence on the sum over rows of coefficient * log(1 - d/R)."""
        running = _sum_before(coefficients * self._greenwood_terms)
        while_at_risk = running[1:] - running[self._joins_at]
        return self._weights * (while_at_risk - coefficients * self._inverse_survivors)

    def rows_up_to(self, t: Floats | float) -> NDArray[np.intp]:
        """The number of rows with a time up to t, near ties included."""
        with np.errstate(over="ignore"):
            rows: NDArray[np.intp] = count_up_to(self.time, t, self.table.tolerance)
        return rows

    def of_survival(self, t: float) -> Floats:
        """The influence on S(t)."""
        rows = int(self.rows_up_to(t))
        level = self.survival[rows - 1] if rows else 1.0
        return self._of_log_steps(np.where(np.arange(len(self.time)) < rows, level, 0.0))

    def of_integral(self, position: Floats, end: float) -> Floats:
        """The influence on the integral of S dg, with g = `position` at the rows, up to g = end."""
        return self.of_weighted_sum(np.diff(np.minimum(position, end), append=end))

    def of_weighted_sum(self, coefficients: Floats) -> Floats:
        """The influence on the sum of coefficient * S over the rows."""
        return self._of_log_steps(_sum_from(self.survival * coefficients)[:-1])

    @lazy
    def _row_by_row(self) -> tuple[Floats, Floats]:
        """S after each row, with tied rows taken one after another, and its fall at that row."""
        hazard = np.divide(
            self.mass, self.at_risk, out=1.0 * self._is_exhausted, where=self._leaves_survivors
        )
        surviving = np.divide(
            self.at_risk - self.mass, self.at_risk, out=1 - hazard, where=self._leaves_survivors
        )
        after = surviving.cumprod()
        return after, np.append(1.0, after[:-1]) * hazard

    def of_payoff(self, payoff: Floats) -> Floats:
        """The influence on the sum over rows of payoff * (the fall in S at the row).

        That is the mean of a quantity which equals `payoff` at a row's event, and 0 without an
        event.
        """
        after, lost = self._row_by_row
        return self._of_log_steps(_sum_from(payoff * lost)[1:] - payoff * after)

    def incidence_payoff(self, t: float, cause: int) -> Floats:
        """The payoff whose mean is the incidence: 1 for an event of the cause by t."""
        by_then = np.arange(len(self.time)) < self.rows_up_to(t)
        payoff: Floats = 1.0 * (by_then & (self.table.cause == cause))
        return payoff

    def time_lost_payoff(self, tau: float, cause: int) -> Floats:
        """The payoff whose mean is the time lost, divided by `tau` so that no square overflows."""
        share: Floats = (tau - np.minimum(self.time, tau)) / (tau or 1)
        return np.where(self.table.cause == cause, share, 0.0)

    def variance(self, influence: Floats) -> float:
        """The variance of an estimate with this influence; cluster-robust if there are clusters."""
        if self.table.cluster is None:
            return float(self.table.counts @ influence**2)
        return float(np.sum(np.bincount(self.table.cluster, self.table.counts * influence) ** 2))

    def log_survival_variances(self) -> Floats:
        """The variance of log S after every row, in O(n) for all of them."""
        counts = self.table.counts
        of_departed = (counts * self._of_log_steps(np.ones(len(counts))) ** 2).cumsum()
        # A subject still at risk has influence w (C now - C at entry), C being Greenwood's sum.
        running = _sum_before(self._greenwood_terms)
        now, at_entry = running[1:], running[self._joins_at]
        squares = counts * self._weights**2
        # Expanding the square needs the sums of w^2 (C at entry)^k over those still at risk.
        powers = [squares * at_entry**k for k in range(3)]
        m0, m1, m2 = (self._sum_at_risk(terms) - terms for terms in powers)
        variances: Floats = of_departed + np.maximum(m0 * now**2 - 2 * m1 * now + m2, 0)
        return variances

    def clustered_log_survival_variances(self, cluster: Ints) -> Floats:
        """The cluster-robust variance of log S after every row."""
        ones = np.ones(len(self.time))
        return self._running_variances([ones], [ones], cluster)

    def incidence_variances(self, cause: int) -> Floats:
        """The variance of a cause's incidence F after every row."""
        (after, lost), own = self._row_by_row, has_cause(self.table, cause)
        incidence, ones = (own * lost).cumsum(), np.ones(len(own))
        # The coefficient that `of_payoff` gives a row is F(t) less a constant of that row.
        coefficients = [ones, incidence + own * after]
        return self._running_variances(coefficients, [incidence, -ones], self.table.cluster)

    def _running_variances(
        self, coefficients: list[Floats], factors: list[Floats], units: Ints | None
    ) -> Floats:
        """The variance after every row of a sum of factor * `_of_log_steps`(coefficients so far).

        A unit, which is a cluster or else a row, has the influence u . v. The vector v is shared by
        all units, and the unit's own u changes only as its members enter and leave. The variance
        is v' (sum of u u') v, and that sum is updated at each change, in O(n log n) in all.
        """
        size, scale = len(self.time), 1.0 * self.table.counts
        if units is None:  # A row's subjects are independent, so their squares add up.
            units, scale = np.arange(size), np.sqrt(scale)
        mass = scale * self._weights

        # The change in each component of u as each row enters, and then as each row leaves.
        component_changes, greenwood_sum = [], np.zeros(size)
        for coefficient, factor in zip(coefficients, factors, strict=True):
            running = _sum_before(coefficient * self._greenwood_terms)
            at_entry = mass * running[self._joins_at]
            at_exit = scale * self._of_log_steps(coefficient) + at_entry
            component_changes.append(np.append(-at_entry, at_exit))
            greenwood_sum += factor * running[1:]
        component_changes.append(np.append(mass, -mass))  # The last component is the mass at risk.
        shared = [*factors, greenwood_sum]

        # Each unit's u before and after each of its changes, in order of time.
        step = np.append(self._joins_at, np.arange(1, size + 1))
        unit_of_change = np.tile(units, 2)
        order = np.lexsort([step, unit_of_change])
        changes, unit_of_change = np.array(component_changes)[:, order], unit_of_change[order]
        old = changes.cumsum(axis=1) - changes
        old -= old[:, unit_of_change.searchsorted(unit_of_change)]
        new = old + changes

        variances = np.zeros(size)
        for i, j in combinations_with_replacement(range(len(shared)), 2):
            sums = np.bincount(step[order], new[i] * new[j] - old[i] * old[j], size + 1).cumsum()
            multiplicity = 1 if i == j else 2
            variances += multiplicity * shared[i] * shared[j] * sums[1:]
        return np.maximum(variances, 0)
