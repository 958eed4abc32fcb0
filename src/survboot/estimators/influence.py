"""How much each subject moves a curve or an incidence: the infinitesimal jackknife."""

from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from survboot._lazy import lazy
from survboot._ties import count_up_to
from survboot._typing import Floats, Ints
from survboot.estimators.curves import Kind, Query, observed_curve
from survboot.samples.competing_risks import has_cause
from survboot.samples.table import EventTable

# Past so many times, one sweep for all is quicker than a sum for each, though it rounds more.
FEW_TIMES = 32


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
        # Tied rows take their turns. S is 0 from the event that leaves nobody, which whole counts
        # can tell exactly; the rows tied with it still decide how causes share the last of S.
        present = np.where(self.mass > 0, table.counts, 0.0)
        dying, remaining = layout.event & (self.mass > 0), self.at_risk - self.mass
        ending = dying & ((self._sum_at_risk(present) == present) | (remaining <= 0))
        self._is_over = np.logical_or.accumulate(ending)
        self._counted = counted = dying & ~self._is_over
        remaining = np.where(counted, remaining, np.inf)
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
        with np.errstate(over="ignore"):
            rows: NDArray[np.intp] = count_up_to(self.time, t, self.table.tolerance)
        return rows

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

    @lazy
    def _turns(self) -> tuple[Floats, Floats]:
        """S after each row in its turn, and what it loses there."""
        hazard = np.divide(self.mass, self.at_risk, out=1.0 * self._is_over, where=self._counted)
        kept = np.divide(
            self.at_risk - self.mass, self.at_risk, out=1 - hazard, where=self._counted
        )
        after = kept.cumprod()
        return after, np.append(1.0, after[:-1]) * hazard

    def of_payoff(self, payoff: Floats) -> Floats:
        """The influence on the mean of a payoff that each row's event brings, and is else 0."""
        after, lost = self._turns
        return self._of_log_steps(_sum_from(payoff * lost)[1:] - payoff * after)

    def incidence_payoff(self, t: float, cause: int) -> Floats:
        by_then = np.arange(len(self.time)) < self.rows_up_to(t)
        payoff: Floats = 1.0 * (by_then & (self.table.cause == cause))
        return payoff

    def time_lost_payoff(self, tau: float, cause: int) -> Floats:
        """As a share of `tau`, so that its powers neither overflow nor vanish."""
        share: Floats = (tau - np.minimum(self.time, tau)) / (tau or 1)
        return np.where(self.table.cause == cause, share, 0.0)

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
        """The same when the members of a cluster move together."""
        ones = np.ones(len(self.time))
        return self._running_variances([ones], [ones], cluster)

    def incidence_variances(self, cause: int) -> Floats:
        """The variance of a cause's incidence F after every row."""
        (after, lost), own = self._turns, has_cause(self.table, cause)
        incidence, ones = (own * lost).cumsum(), np.ones(len(own))
        # The coefficient that `of_payoff` gives a row is F now, less a number of the row's own.
        coefficients = [ones, incidence + own * after]
        return self._running_variances(coefficients, [incidence, -ones], self.table.cluster)

    def _running_variances(
        self, coefficients: list[Floats], factors: list[Floats], units: Ints | None
    ) -> Floats:
        """After every row, of a sum of factor * `_of_log_steps`(coefficients so far); O(n log n).

        A unit's influence is a dot product, of a vector that all units share with one of its own
        that changes only as its members enter and leave. So the sums of squares can be carried on.
        """
        size, scale = len(self.time), 1.0 * self.table.counts
        if units is None:
            units, scale = np.arange(size), np.sqrt(scale)
        mass, own, common = scale * self._weights, [], np.zeros(size)
        for each, factor in zip(coefficients, factors, strict=True):
            running = _sum_before(each * self._greenwood_terms)
            at_entry = mass * running[self._joins_at]
            own.append(np.append(-at_entry, scale * self._of_log_steps(each) + at_entry))
            common += factor * running[1:]
        step, members = np.append(self._joins_at, np.arange(1, size + 1)), np.tile(units, 2)
        order = np.lexsort([step, members])
        changes, members = np.array([*own, np.append(mass, -mass)])[:, order], members[order]
        old = changes.cumsum(axis=1) - changes
        old -= old[:, members.searchsorted(members)]
        new, shared, variances = old + changes, [*factors, common], np.zeros(size)
        for i, j in combinations_with_replacement(range(len(shared)), 2):
            sums = np.bincount(step[order], new[i] * new[j] - old[i] * old[j], size + 1).cumsum()
            variances += (1 + (i != j)) * shared[i] * shared[j] * sums[1:]
        return np.maximum(variances, 0)
