"""Limits for S(t) that assume nothing about the curve between events or after follow-up.

They are those of the beta product (Fay, Brittain and Proschan, 2013). The upper limit comes from
U(t), a product with a Beta(R - d + 1, d) factor for each event time up to t. The lower one comes
from L(t) = U(t) Beta(R(t), 1), which allows for one more event among the R(t) known to survive t.
"""

from abc import ABC, abstractmethod

import numpy as np

from survboot._lazy import lazy
from survboot._ties import count_up_to
from survboot._typing import Floats
from survboot.estimators.risk_sets import RiskSets
from survboot.laws.beta import BetaMixture, Shapes, log_moments
from survboot.laws.exact import Bracketed, Discrete, ExactLaw
from survboot.samples.left_censored import Detects
from survboot.samples.table import EventTable


def with_one_more_event(logs: Floats, survivors: Floats) -> Shapes:
    """The law of L = U Beta(R, 1), from the `log_moments` of U. With R = 0 survivors, L is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return Shapes.matching(logs + log_moments(survivors, 1))


class BetaLimits(ABC):
    """A lower and an upper beta law for S at every time, and the laws that follow from them.

    Mid-p limits are both read from the equal mixture of the two; standard ones each from its own.
    """

    mid_p: bool
    steps: Floats  # the first entry, then each time at which either law may change
    has_late_entry = False

    @abstractmethod
    def shapes(self, times: Floats, just_after: bool) -> tuple[Shapes, Shapes]:
        """The lower and the upper laws at these times, or an instant later."""

    def survival(self, t: float) -> ExactLaw:
        """The law of S(t)."""
        low, high = (Shapes(a[0], b[0]) for a, b in self.shapes(np.array([t]), just_after=False))
        both = BetaMixture(low, high)
        return both if self.mid_p else Bracketed(both, BetaMixture(low), BetaMixture(high))

    def _inverted(self, cdf: Floats) -> Discrete:
        """A quantile's law from its CDF just after each of `steps`, once that is made monotone."""
        # While subjects are still entering, a later time can rule out more than an earlier one.
        if self.has_late_entry:
            return Discrete.from_cdf(self.steps, np.minimum.accumulate(cdf[::-1])[::-1])
        return Discrete.from_cdf(self.steps, np.maximum.accumulate(cdf))

    @lazy
    def _shapes_after_steps(self) -> tuple[Shapes, Shapes]:
        return self.shapes(self.steps, just_after=True)

    def quantile(self, u: float) -> ExactLaw:
        """The law of the u-quantile, by inversion: P(Q(u) <= t) = P(S(t) <= 1 - u)."""
        early, late = (law.cdf(1 - u) for law in self._shapes_after_steps)
        both = self._inverted((early + late) / 2)
        return both if self.mid_p else Bracketed(both, self._inverted(early), self._inverted(late))


class BetaProductLimits(BetaLimits):
    """The beta product of a right-censored sample without weights or clusters.

    With `entry_adjusted`, the lower law allows for its extra event to have come while few subjects
    had entered: R(t) is held to `RiskSets.typical`.
    """

    def __init__(self, table: EventTable, mid_p: bool, entry_adjusted: bool = False) -> None:
        self.mid_p, self._entry_adjusted = mid_p, entry_adjusted
        self._risk = risk = RiskSets(table)
        self.steps, self.has_late_entry = risk.steps, risk.has_late_entry
        times, at_risk, events = risk.event_table()
        self._times, self._tolerance = times, table.tolerance
        self._logs = np.column_stack([[0, 0], log_moments(at_risk, events).cumsum(axis=1)])

    def shapes(self, times: Floats, just_after: bool) -> tuple[Shapes, Shapes]:
        logs = self._logs[:, count_up_to(self._times, times, self._tolerance)]
        survivors = self._risk.survivors(times, just_after)
        if self._entry_adjusted:
            survivors = np.minimum(survivors, self._risk.typical(times))
        return with_one_more_event(logs, survivors), Shapes.matching(logs)


class LeftCensoredLimits(BetaLimits):
    """The beta product of a left-censored sample: that of F, from the largest value down."""

    mid_p = True

    def __init__(self, data: Detects) -> None:
        self._times, self._tolerance = data.time, data.tolerance
        self.steps = np.unique(np.append(0, data.time))
        self._below = np.append(0.0, data.counts.cumsum())
        factors = log_moments(self._below[1:], 1.0 * data.counts * data.exact)
        self._logs = np.column_stack([factors[:, ::-1].cumsum(axis=1)[:, ::-1], [0, 0]])

    def shapes(self, times: Floats, just_after: bool) -> tuple[Shapes, Shapes]:
        rows = count_up_to(self._times, times, self._tolerance)
        logs = self._logs[:, rows]
        lower_cdf = with_one_more_event(logs, self._below[rows])
        return Shapes.matching(logs).mirrored(), lower_cdf.mirrored()
