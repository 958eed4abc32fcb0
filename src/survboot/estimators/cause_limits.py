"""Laws for a cause's incidence and time lost that hold with few events, or none, of that cause.

They carry the beta product over to several causes. At each event time the shares of those at risk
who have this cause, another, or neither are Dirichlet, with one unseen subject added. For the
lower law that subject never has an event, and for the upper law it has this cause at the time when
that counts most. Each law is matched to a beta by its exact mean and variance. With one cause an
incidence has one minus the beta product's laws; without censoring, Clopper and Pearson's.

For a rare cause these are close to the mid-p gamma limits for a weighted sum of counts (Fay and
Kim 2017, Biometrical Journal, doi:10.1002/bimj.201600111), whose extra event also has the largest
weight. An average weight gives more power, but covers only 0.89 when the events come late.

Under weights or clusters each risk set is shrunk to the number of plain subjects that would give
the design's variance, as Korn and Graubard do for a proportion.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from survboot._ties import count_up_to, latest_tie
from survboot._typing import Floats, Ints
from survboot.estimators.curves import Kind, Query, observed_curve
from survboot.estimators.design_limits import Design, kish_size
from survboot.estimators.influence import Influence
from survboot.estimators.risk_sets import RiskSets
from survboot.laws.beta import MIN_SIZE, BetaMixture, Shapes
from survboot.laws.exact import Bracketed, ExactLaw
from survboot.samples.table import EventTable

MAX_SIZE = 1e14  # of a beta law; SciPy's functions give NaN for far larger ones


class HazardSteps(NamedTuple):
    """Steps in time order, at each of which `events` of `at_risk` subjects leave with a `payoff`.

    Payoffs lie from 0 to 1, and the number estimated is their mean. For an incidence the payoff is
    1 at an event of the cause; for a time lost it is the share of the horizon that remains. Other
    causes have the payoff 0.
    """

    at_risk: Floats
    events: Floats
    payoff: Floats

    def scaled(self, size_factor: float, stop: int | None = None) -> "HazardSteps":
        """The steps with counts times `size_factor`, and an unseen subject at risk before `stop`.

        If the cause's events have small weights its estimate is precise, and the factor is above 1.
        That says nothing of the other causes or of the unseen subject, so a factor above 1 applies
        only to the steps with a payoff.
        """
        factors = np.where(self.payoff > 0, size_factor, min(size_factor, 1))
        at_risk = self.at_risk * factors
        at_risk[:stop] += np.maximum(factors[:stop], 1)
        return HazardSteps(at_risk, self.events * factors, self.payoff)

    def with_event(self, place: int, others: float, payoff: float) -> "HazardSteps":
        """The steps with a new one at `place`, which has one event and `others` survivors."""
        steps, new = np.array(self), [[others + 1], [1], [payoff]]
        return HazardSteps(*np.concatenate([steps[:, :place], new, steps[:, place:]], axis=1))

    def expected_path(self, last: float = 0.0) -> tuple[Floats, Floats]:
        """Before each step and after the last: S, and the part of the mean payoff still to come.

        Those who survive every step have the payoff `last`.
        """
        survival, paid = np.empty((2, len(self.events) + 1))
        survival[0] = 1
        survival[1:] = np.maximum((self.at_risk - self.events) / self.at_risk, 0).cumprod()
        paid[:-1] = survival[:-1] * self.events / self.at_risk * self.payoff
        paid[-1] = survival[-1] * last
        return survival, paid[::-1].cumsum()[::-1]

    def _variance(self, last: float, is_dirichlet: bool) -> float:
        """The variance of the mean payoff: exact under beta hazards, or else Greenwood's.

        A step with the hazard h adds E(S^2) Var(h) (its payoff - that of its survivors)^2.
        """
        survival, to_come = self.expected_path(last)
        hazard = self.events / self.at_risk
        has_survivors = survival[1:] > 0
        divisor = self.at_risk + 1 if is_dirichlet else self.at_risk
        hazard_variance = np.where(has_survivors, hazard * (1 - hazard) / divisor, 0.0)
        gain = self.payoff - to_come[1:] / np.where(has_survivors, survival[1:], 1)
        squares = survival[:-1] ** 2
        if is_dirichlet:  # Each factor of S has the mean square (1 - h)^2 + Var(h).
            relative_variance = hazard_variance / np.where(has_survivors, 1 - hazard, 1) ** 2
            squares[1:] *= (1 + relative_variance).cumprod()[:-1]
        return float((squares * hazard_variance) @ gain**2)

    def mean_payoff(self, last: float = 0.0) -> float:
        """The Aalen-Johansen estimate of the mean payoff."""
        mean: float = self.expected_path(last)[1][0]
        return mean

    def greenwood_variance(self) -> float:
        """Greenwood's variance of the mean payoff."""
        return self._variance(0.0, is_dirichlet=False)

    def shapes(self, last: float = 0.0) -> Shapes:
        """The beta law of the mean payoff, if each step's hazard is Beta(d, R - d)."""
        # The mean and its complement are each a sum of positive terms, so either can be exactly 0.
        mean = self.mean_payoff(last)
        complement = self._replace(payoff=1 - self.payoff).mean_payoff(1 - last)
        size = 1.0
        if mean and complement:
            variance = self._variance(last, is_dirichlet=True) or 1e-300
            size = min(max(mean * complement / variance - 1, MIN_SIZE), MAX_SIZE)
        return Shapes(np.array(mean * size), np.array(complement * size))


class CauseEstimate(NamedTuple):
    """One number, with the law that its limits are read from."""

    value: float
    law: ExactLaw
    method: str
    degrees: float  # of freedom for Student's t, if the spread comes from few clusters; else inf


class CauseLimits:
    """The laws for one cause, given by its code. The table must be `simplified`."""

    def __init__(self, table: EventTable, cause: int) -> None:
        self._table, self._cause = table, cause
        self._influence = curve = Influence(table)
        self._design, self._risk = Design(curve), RiskSets(table)
        self._has_plain_counts = table.weights is None and table.cluster is None
        self.mid_p = table.weights is None  # a weighted variance is too uncertain for mid-p limits

        # Each event time is two steps, first this cause and then the others.
        times, first = np.unique(table.time, return_index=True)
        own = table.cause == cause
        mass = [np.add.reduceat(curve.mass * rows, first) for rows in (own, table.event & ~own)]
        entered = self._risk.passed(times, just_after=False)[1]
        sizes = self._effective_size(first, entered)
        share = np.divide(sizes, curve.at_risk[first], out=0 * sizes, where=sizes > 0)
        if table.weights is None:
            share[:] = 1
        events = np.column_stack(mass) * share[:, None]
        at_risk = np.column_stack([sizes, sizes - events[:, 0]])
        kept = events > 0
        self._events, self._at_risk = events[kept], np.maximum(at_risk, events)[kept]
        time_index, column = kept.nonzero()
        self._times, self._is_own = times[time_index], column == 0

    def _effective_size(self, left: Ints, entered: Ints) -> Floats:
        """Kish's effective size of each risk set, given as by `RiskSets.passed`."""
        counted = self._risk.subjects(left, entered)
        if self._table.weights is None:
            return counted
        sums = (
            self._risk.total(v, left, entered) for v in (self._influence.mass, self._design.squares)
        )
        return np.minimum(kish_size(*sums), counted)

    def _steps_up_to(self, end: float, payoff: Floats) -> HazardSteps:
        """The steps up to `end`, with this payoff at the cause's own events and 0 at others."""
        stop = count_up_to(self._times, end, self._table.tolerance)
        return HazardSteps(
            self._at_risk[:stop], self._events[:stop], (payoff * self._is_own)[:stop]
        )

    def _size_factor(self, steps: HazardSteps, payoff: Callable[[], Floats]) -> tuple[float, float]:
        """The inverse of the design effect, and the degrees of freedom of its variance.

        Multiplying each risk set by it turns Greenwood's variance into the design's. `payoff` gives
        the payoff of each row of the table.
        """
        if self._has_plain_counts:
            return 1.0, math.inf
        design = self._design
        influence = self._influence.of_payoff(payoff())
        variance = float(self._table.counts @ influence**2)
        if not (0 < steps.mean_payoff() < 1 - 1e-12 and variance):
            # Nothing shows how alike a cluster's members are, so each cluster counts as one.
            return design.units / design.size, math.inf
        if design.cluster is not None:
            clustered = self._influence.variance(influence)
            variance = float(design.variance(np.array(variance), np.array(clustered)))
        return (steps.greenwood_variance() / variance) or 1.0, design.degrees

    def _law(self, low: Shapes, high: Shapes, width: float = 1.0) -> ExactLaw:
        both = BetaMixture(low, high, width=width)
        if self.mid_p:
            return both
        return Bracketed(both, BetaMixture(low, width=width), BetaMixture(high, width=width))

    @property
    def _method(self) -> str:
        if self._has_plain_counts:
            return "beta product" if self._table.entry is None else "entry-adjusted beta product"
        return "Korn-Graubard" if self._table.cluster is None else "Korn-Graubard, cluster t"

    def _incidence(self, t: float, just_after: bool) -> tuple[Shapes, Shapes, float]:
        """The incidence's lower and upper beta laws at t, and their degrees of freedom."""
        risk, times = self._risk, np.array([t])
        observed = self._steps_up_to(t, np.ones(len(self._times)))
        size_factor, degrees = self._size_factor(
            observed, lambda: self._influence.incidence_payoff(t, self._cause)
        )
        low, unseen_factor = observed.scaled(size_factor), min(size_factor, 1)
        survivors = float(self._effective_size(*risk.passed(times, just_after))[0])
        choices = [low.with_event(len(low.events), survivors * unseen_factor, 1)]
        if risk.has_late_entry and (typical := float(risk.typical(times)[0])) < math.inf:
            choices.append(low.with_event(0, typical * unseen_factor, 1))  # an early unseen event
        high = max(choices, key=HazardSteps.mean_payoff)
        return low.shapes(), high.shapes(), degrees

    def incidence(self, t: float) -> CauseEstimate:
        """The incidence at t. Past follow-up, its upper law gives all survivors this cause."""
        low, high, degrees = self._incidence(t, just_after=False)
        value = self._read(Kind.INCIDENCE, t)
        return CauseEstimate(value, self._law(low, high), self._method, degrees)

    def shapes(self, times: Floats, just_after: bool) -> tuple[Shapes, Shapes]:
        """The incidence's lower and upper laws at these times, or an instant later; O(n) each."""
        found = np.array([self._incidence(t, just_after)[:2] for t in times.tolist()])
        return Shapes(*found[:, 0].T), Shapes(*found[:, 1].T)

    def time_lost(self, tau: float) -> CauseEstimate:
        """The time lost to the cause before `tau`.

        Past follow-up, its upper law lets all survivors have this cause at the last time.
        """
        curve, risk, table = self._influence, self._risk, self._table
        value, starts = self._read(Kind.TIME_LOST, tau), risk.steps[risk.steps < tau]
        if not len(starts):  # nobody was under observation, so no time could be lost
            nothing = BetaMixture(Shapes(np.array(0.0), np.array(1.0)))
            return CauseEstimate(value, nothing, self._method, math.inf)
        width = tau - starts[0]
        observed = self._steps_up_to(tau, ((tau - self._times) / width).clip(0, 1))
        size_factor, degrees = self._size_factor(
            observed, lambda: curve.time_lost_payoff(tau, self._cause) * (tau / width)
        )
        low, unseen_factor = observed.scaled(size_factor), min(size_factor, 1)

        # The unseen event comes just after the entry or exit at which it adds most time lost. Its
        # risk set counts subjects who enter later, but at the start is at most the typical size.
        sizes = self._effective_size(*risk.passed(starts, just_after=True))
        others = np.maximum.accumulate(sizes[::-1])[::-1]
        others[0] = min(others[0], risk.typical(np.array([tau]))[0])
        is_candidate = (others > 0) | (starts == starts[0])
        starts, others = starts[is_candidate], others[is_candidate]
        places = self._times.searchsorted(starts, "right")
        survival, to_come = (each[places] for each in low.expected_path())
        payoffs, others = (tau - starts) / width, others * unseen_factor
        worst = int(((survival * payoffs - to_come) / (others + 1)).argmax())
        place = int(places[worst])
        high = observed.scaled(size_factor, place).with_event(place, others[worst], payoffs[worst])

        law = self._law(low.shapes(), high.shapes(), width)
        if tau > latest_tie(table.last_time, table.tolerance):
            last = (tau - table.last_time) / width
            most = self._law(low.shapes(last), high.shapes(last), width).side(True)
            central = law.central if isinstance(law, Bracketed) else law
            law = Bracketed(central, law.side(False), most)
        return CauseEstimate(value, law, self._method, degrees)

    def _read(self, kind: Kind, t: float) -> float:
        query = Query(kind, np.array([t], float), self._cause)
        ((value, _),) = observed_curve(self._table).read([query])
        return float(value[0, 0])
