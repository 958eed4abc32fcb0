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
from survboot.laws.beta import BetaMixture, Shapes
from survboot.laws.exact import Bracketed, ExactLaw
from survboot.samples.table import EventTable

MAX_SIZE = 1e14  # of a beta law; SciPy's functions give NaN for far larger ones


class Turns(NamedTuple):
    """Steps at which `events` of `at_risk` stop, and are paid a `payoff` from 0 to 1."""

    at_risk: Floats
    events: Floats
    payoff: Floats

    def scaled(self, worth: float, stop: int | None = None) -> "Turns":
        """Each subject counts for `worth`, and an unseen one is at risk in the steps before `stop`.

        Light events of the cause make it precise, but say nothing of the other causes' steps or of
        the unseen subject, so a worth above 1 holds only in the steps that pay.
        """
        each = np.where(self.payoff > 0, worth, min(worth, 1))
        at_risk = self.at_risk * each
        at_risk[:stop] += np.maximum(each[:stop], 1)
        return Turns(at_risk, self.events * each, self.payoff)

    def with_event(self, place: int, others: float, payoff: float) -> "Turns":
        """A new step, in which one subject stops and `others` go on."""
        steps, new = np.array(self), [[others + 1], [1], [payoff]]
        return Turns(*np.concatenate([steps[:, :place], new, steps[:, place:]], axis=1))

    def walk(self, last: float = 0.0) -> tuple[Floats, Floats]:
        """Before each step and after all: the share still going, and the payoff still to come.

        Those who pass every step are paid `last`.
        """
        going, paid = np.empty((2, len(self.events) + 1))
        going[0] = 1
        going[1:] = np.maximum((self.at_risk - self.events) / self.at_risk, 0).cumprod()
        paid[:-1] = going[:-1] * self.events / self.at_risk * self.payoff
        paid[-1] = going[-1] * last
        return going, paid[::-1].cumsum()[::-1]

    def _variance(self, last: float, is_dirichlet: bool) -> float:
        going, ahead = self.walk(last)
        hazard, goes_on = self.events / self.at_risk, going[1:] > 0
        # A step's hazard h adds E(S^2) Var(h) (its payoff less that of going on)^2.
        spread = goes_on * hazard * (1 - hazard) / (self.at_risk + is_dirichlet)
        gain = self.payoff - ahead[1:] / np.where(goes_on, going[1:], 1)
        squares = going[:-1] ** 2
        if is_dirichlet:
            squares[1:] *= (1 + spread / np.where(goes_on, 1 - hazard, 1) ** 2).cumprod()[:-1]
        return float((squares * spread) @ gain**2)

    def sampling_variance(self) -> float:
        """Greenwood's, of the mean payoff."""
        return self._variance(0.0, False)

    def shapes(self, last: float = 0.0) -> Shapes:
        """Of the mean payoff, if each step's hazard is Beta(events, at_risk - events)."""
        # Both ends are sums of positive terms, so a mean of exactly 0 or 1 comes out so.
        mean, rest = (
            self.walk(last)[1][0],
            self._replace(payoff=1 - self.payoff).walk(1 - last)[1][0],
        )
        size = 1.0
        if mean and rest:
            size = min(
                max(mean * rest / (self._variance(last, True) or 1e-300) - 1, 1e-3), MAX_SIZE
            )
        return Shapes(np.array(mean * size), np.array(rest * size))


class CauseEstimate(NamedTuple):
    """One number, with the law that its limits are read from."""

    value: float
    law: ExactLaw
    method: str
    degrees: float  # of freedom for Student's t, if the spread comes from few clusters; else inf


class CauseLimits:
    """For one cause, by its code, of a table without options that change nothing."""

    def __init__(self, table: EventTable, cause: int) -> None:
        self._table, self._cause = table, cause
        self._curve = curve = Influence(table)
        self._design, self._risk = Design(curve), RiskSets(table)
        self._is_counted = table.weights is None and table.cluster is None
        self.mid_p = table.weights is None  # a weighted variance is too uncertain for mid-p limits

        # Each event time is two steps, first this cause and then the others.
        times, first = np.unique(table.time, return_index=True)
        own = table.cause == cause
        mass = [np.add.reduceat(curve.mass * rows, first) for rows in (own, table.event & ~own)]
        left, entered = first, self._risk.passed(times, False)[1]
        sizes = self._size(left, entered)
        share = np.divide(sizes, curve.at_risk[first], out=0 * sizes, where=sizes > 0)
        if table.weights is None:
            share[:] = 1
        events = np.column_stack(mass) * share[:, None]
        at_risk = np.column_stack([sizes, sizes - events[:, 0]])
        kept = events > 0
        self._events, self._at_risk = events[kept], np.maximum(at_risk, events)[kept]
        self._times, self._is_own = times[kept.nonzero()[0]], kept.nonzero()[1] == 0

    def _size(self, left: Ints, entered: Ints) -> Floats:
        """How many equal weights those who have entered and not left are worth."""
        counted = self._risk.subjects(left, entered)
        if self._table.weights is None:
            return counted
        sums = (
            self._risk.total(v, left, entered) for v in (self._curve.mass, self._design.squares)
        )
        return np.minimum(kish_size(*sums), counted)

    def _turns(self, end: float, payoff: Floats) -> Turns:
        stop = count_up_to(self._times, end, self._table.tolerance)
        return Turns(self._at_risk[:stop], self._events[:stop], (payoff * self._is_own)[:stop])

    def _worth(self, turns: Turns, payoff: Callable[[], Floats]) -> tuple[float, float]:
        """What a risk set's size is multiplied by, and the degrees of freedom of that."""
        if self._is_counted:
            return 1.0, math.inf
        design, (_, ahead), influence = self._design, turns.walk(), self._curve.of_payoff(payoff())
        variance = float(self._table.counts @ influence**2)
        if not (0 < ahead[0] < 1 - 1e-12 and variance):
            # Nothing shows how alike a cluster's members are, so each cluster counts as one.
            return design.units / design.size, math.inf
        if design.cluster is not None:
            clustered = self._curve.variance(influence)
            variance = float(design.variance(np.array(variance), np.array(clustered)))
        return (turns.sampling_variance() / variance) or 1.0, design.degrees

    def _law(self, low: Shapes, high: Shapes, width: float = 1.0) -> ExactLaw:
        both = BetaMixture(low, high, width=width)
        if self.mid_p:
            return both
        return Bracketed(both, BetaMixture(low, width=width), BetaMixture(high, width=width))

    @property
    def _method(self) -> str:
        if self._is_counted:
            return "beta product" if self._table.entry is None else "entry-adjusted beta product"
        return "Korn-Graubard" if self._table.cluster is None else "Korn-Graubard, cluster t"

    def _incidence(self, t: float, just_after: bool) -> tuple[Shapes, Shapes, float]:
        risk, times, seen = self._risk, np.array([t]), self._turns(t, np.ones(len(self._times)))
        worth, degrees = self._worth(seen, lambda: self._curve.incidence_payoff(t, self._cause))
        low, unseen = seen.scaled(worth), min(worth, 1)
        survivors = float(self._size(*risk.passed(times, just_after))[0])
        choices = [low.with_event(len(low.events), survivors * unseen, 1)]
        if risk.has_late_entry and (typical := float(risk.typical(times)[0])) < math.inf:
            choices.append(low.with_event(0, typical * unseen, 1))  # while few had entered
        high = max(choices, key=lambda turns: turns.walk()[1][0])
        return low.shapes(), high.shapes(), degrees

    def incidence(self, t: float) -> CauseEstimate:
        """Past follow-up its upper law gives the cause all who are left."""
        low, high, degrees = self._incidence(t, False)
        value = self._read(Kind.INCIDENCE, t)
        return CauseEstimate(value, self._law(low, high), self._method, degrees)

    def shapes(self, times: Floats, just_after: bool) -> tuple[Shapes, Shapes]:
        """The incidence's lower and upper laws at these times, or an instant later; O(n) each."""
        found = np.array([self._incidence(t, just_after)[:2] for t in times.tolist()])
        return Shapes(*found[:, 0].T), Shapes(*found[:, 1].T)

    def time_lost(self, tau: float) -> CauseEstimate:
        """Past follow-up its upper limit gives the cause all who are left, at the last time."""
        curve, risk, table = self._curve, self._risk, self._table
        value, starts = self._read(Kind.TIME_LOST, tau), risk.steps[risk.steps < tau]
        if not len(starts):  # nobody was under observation, so no time could be lost
            nothing = BetaMixture(Shapes(np.array(0.0), np.array(1.0)))
            return CauseEstimate(value, nothing, self._method, math.inf)
        width = tau - starts[0]
        seen = self._turns(tau, ((tau - self._times) / width).clip(0, 1))
        worth, degrees = self._worth(
            seen, lambda: curve.time_lost_payoff(tau, self._cause) * (tau / width)
        )
        low, unseen = seen.scaled(worth), min(worth, 1)

        # The unseen event comes just after whichever entry or exit makes it cost the most. While
        # subjects are still entering it is one of all that will, but of no more than is typical.
        others = np.maximum.accumulate(self._size(*risk.passed(starts, True))[::-1])[::-1]
        others[0] = min(others[0], risk.typical(np.array([tau]))[0])
        starts, others = (each[(others > 0) | (starts == starts[0])] for each in (starts, others))
        places = self._times.searchsorted(starts, "right")
        going, ahead = (each[places] for each in low.walk())
        payoffs, others = (tau - starts) / width, others * unseen
        worst = int(((going * payoffs - ahead) / (others + 1)).argmax())
        place = int(places[worst])
        high = seen.scaled(worth, place).with_event(place, others[worst], payoffs[worst])

        law = self._law(low.shapes(), high.shapes(), width)
        if tau > latest_tie(table.last_time, table.tolerance):
            last = (tau - table.last_time) / width
            most = self._law(low.shapes(last), high.shapes(last), width).side(True)
            central = law.central if isinstance(law, Bracketed) else law
            law = Bracketed(central, law.side(False), most)
        return CauseEstimate(value, law, self._method, degrees)

    def _read(self, kind: Kind, t: float) -> float:
        ((value, _),) = observed_curve(self._table).read(
            [Query(kind, np.array([t], float), self._cause)]
        )
        return float(value[0, 0])
