"""The laws of the calibrated scheme.

S(t) is given a beta law whose size is the information that the censored data hold at t. Its two
moments are those of a product with one Beta(R, 1) factor for each event, R being the number at
risk; part of the way to an event, the factor is Beta(R + 1 - f, f). Without censoring these are
the exact laws of uniform order statistics, at fractional ranks in between. A quantile's law
follows by inversion: P(Q(u) <= t) = P(S(t) <= 1 - u).

The constants below were chosen by simulation on exponential, Weibull(2) and log-normal lifetimes.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv, betaln, ndtr, ndtri

from survboot._ties import count_up_to, earliest_tie, latest_tie
from survboot._typing import Floats
from survboot.laws.beta import Shapes, log_moments
from survboot.laws.continuous import Histogram, PartlyInfinite
from survboot.laws.exact import Bracketed, ExactLaw
from survboot.laws.mixture import Mixture
from survboot.samples.table import EventTable

LAST_FRACTION = 0.6  # of the next event, credited to follow-up after the last one
TAIL_POWER = 1.3  # past the last time, the cumulative hazard grows as t^(1/this)
# Narrows the laws of quantiles that are compared, whose two allowances for uneven gaps add up.
SHARPENING = 0.25

SCORES = np.linspace(-5.5, 5.5, 111)  # normal scores at which a beta law is tabulated
TAIL_NODES = 32  # at which a quantile's law is tabulated past the last time
FEWEST_NODES = 48  # With few steps, each is divided so that there are about this many in all.


class _Steps(NamedTuple):
    """Intervals (low, high), over each of which `events` are spread among `at_risk` subjects."""

    low: Floats
    high: Floats
    at_risk: Floats
    events: Floats


def _steps(table: EventTable) -> _Steps:
    """Two steps for each event time: one event spread back to the time before, then any ties."""
    time, event = table.time, table.event
    counts, at_risk = table.counts.astype(np.float64), table.at_risk
    rows = np.flatnonzero(np.append(event[:-1], True))  # the events, and the last row
    end, at_end = time[rows], at_risk[rows]
    start = np.append(0, end[:-1])
    # Halfway between the number at risk at the event and its average since the last event.
    gap = np.repeat(end - start, np.diff(rows, prepend=-1))
    share = np.divide(np.diff(time, prepend=0), gap, out=np.zeros(len(gap)), where=gap > 0)
    average = np.maximum(np.add.reduceat(at_risk * share, np.append(0, rows[:-1] + 1)), at_end)
    first_event = np.where(event[rows], 1, np.where(end > start, LAST_FRACTION, 0.0))
    tied_events = np.where(event[rows], counts[rows] - 1, 0)
    spread_step = [start, end, (at_end + average) / 2, first_event]
    tied_step = [end, end, at_end - 1, tied_events]
    steps = np.stack([spread_step, tied_step], axis=-1).reshape(4, -1)
    has_events = steps[3] > 0
    return _Steps(*steps[:, has_events])


def _atom_at_zero() -> Mixture:
    return Mixture.through(np.zeros(1), np.ones(1))


class CalibratedLaws:
    """The calibrated laws of one sample's survival, quantiles and restricted mean.

    `compared` narrows a quantile's law by `SHARPENING`. Without `extrapolate`, the curve past the
    last time is anywhere from flat to 0.
    """

    def __init__(self, table: EventTable, compared: bool, extrapolate: bool = True) -> None:
        table.require_plain("scheme 'calibrated'")
        self.last = float(table.time[-1])
        if self.last == 0:
            raise ValueError("every time is 0, so scheme 'calibrated' has no scale for its tail")
        self._compared, self._extrapolate = compared, extrapolate
        self._tolerance = table.tolerance
        self._steps = steps = _steps(table)
        whole = log_moments(steps.at_risk, steps.events).cumsum(axis=1)
        self._logs_before_step = np.column_stack([[0, 0], whole])
        parts = max(2, FEWEST_NODES // len(steps.low))
        fraction = np.arange(1, parts + 1) / parts
        low, high, at_risk, events = (column[:, None] for column in steps)
        self._nodes = np.minimum(low + (high - low) * fraction, high).ravel()
        self._node_logs = (
            self._logs_before_step[:, :-1, None] + log_moments(at_risk, events * fraction)
        ).reshape(2, -1)

    def _logs_at(self, t: float) -> Floats:
        """The `log_moments` of S(t)."""
        steps = self._steps
        done = int(count_up_to(steps.high, t, self._tolerance))
        logs: Floats = self._logs_before_step[:, done]
        if done < len(steps.low) and t > steps.low[done]:
            fraction = (t - steps.low[done]) / (steps.high[done] - steps.low[done])
            logs = logs + log_moments(steps.at_risk[done], steps.events[done] * fraction)
        return logs

    def _beta_nodes(self, logs: Floats) -> Floats:
        """The quantiles at `SCORES` of the beta law with these `log_moments`."""
        if not min(-logs[0], logs[1]) > 1e-200:  # The law has no spread.
            return np.full(len(SCORES), math.exp(logs[0]))
        a, b = map(float, Shapes.matching(logs))
        return np.maximum.accumulate(betaincinv(a, b, ndtr(SCORES)))

    def _hazard_growth(self, t: Floats | float) -> Floats:
        """H(t) / H(last) past the last time, for the cumulative hazard H; before it, 1."""
        logs = np.log(np.maximum(t, self.last)) - math.log(self.last)
        if not self._extrapolate:
            return np.ones_like(logs)
        return np.exp(logs / TAIL_POWER)

    def _is_open_at(self, t: float) -> bool:
        return not self._extrapolate and t > latest_tie(self.last, self._tolerance)

    def survival(self, t: float) -> ExactLaw:
        nodes = self._beta_nodes(self._logs_at(t)) ** self._hazard_growth(t)
        law = Histogram(Mixture.through(nodes, ndtr(SCORES)))
        if self._is_open_at(t):
            return Bracketed(law, Histogram(_atom_at_zero()), law)
        return law

    def restricted_mean(self, tau: float) -> ExactLaw:
        law = Histogram(self._area(tau))
        if self._is_open_at(tau):
            return Bracketed(law, Histogram(self._area(self.last)), law)
        return law

    def quantile(self, u: float) -> ExactLaw:
        a, b = Shapes.matching(self._node_logs)
        growth = TAIL_NODES / np.arange(TAIL_NODES - 1, 0, -1)
        in_follow_up = Shapes(a, b).cdf(1 - u)
        # Where the cumulative hazard has grown by a factor g since the last time, S is S(last)^g.
        in_tail = betainc(a[-1], b[-1], (1 - u) ** (1 / growth))
        cdf = np.maximum.accumulate(np.append(in_follow_up, in_tail))
        if self._compared:
            middle = min(int(cdf.searchsorted(0.5)), len(a) - 1)
            scores = ndtri(cdf.clip(1e-300, 1 - 1e-16))
            # The assumed tail is moved along, but not narrowed.
            inside = np.minimum(scores, max(scores[len(a) - 1], 0))
            events = a[middle] * b[middle] / (a[middle] + b[middle])
            cdf = ndtr(scores + inside * SHARPENING / math.sqrt(1 + events))
        nodes = np.concatenate([[0], self._nodes, self.last * growth**TAIL_POWER])
        cdf = np.append(0, np.maximum.accumulate(cdf))
        if self._extrapolate:
            return Histogram(Mixture.through(nodes, cdf))
        nodes, cdf = nodes[: len(a) + 1], cdf[: len(a) + 1]
        earliest, reached = Histogram(Mixture.through(nodes, cdf)), float(cdf[-1])
        if reached > 1 - 1e-15:
            return earliest
        within = Histogram(Mixture.through(nodes, cdf / max(reached, 1e-300)))
        latest = PartlyInfinite(within, 0.0, 1 - reached)
        return Bracketed(latest, earliest, latest)

    def _area(self, tau: float) -> Mixture:
        """tau times the beta law that has the moments of the area under the random curve."""
        if tau == 0:
            return _atom_at_zero()
        inside = self._nodes < tau
        end = min(tau, self.last)
        times = np.concatenate([[0], self._nodes[inside], [end]])
        if tau > end:
            at_end = self._logs_at(end)
        else:  # Events at tau itself take nothing from the area.
            at_end = self._logs_at(np.nextafter(earliest_tie(end, self._tolerance), 0))
        logs = np.column_stack([[0, 0], self._node_logs[:, inside], at_end])
        if tau > self.last:
            later = np.geomspace(self.last, tau, 2 * TAIL_NODES)
            (a, b), power = Shapes.matching(at_end), self._hazard_growth(later)
            # E B^k = B(a + k, b) / B(a, b) gives the logs of the first two moments of B^power.
            first, second = (betaln(a + k * power, b) - betaln(a, b) for k in (1, 2))
            times = np.append(times, later)
            logs = np.column_stack([logs, [first, (second - 2 * first).clip(0, 700)]])
        # With independent factors, Cov(S(s), S(t)) = E S(s) E S(t) (exp(logs[1] at s) - 1).
        widths = np.diff(times) / tau
        weights = np.append(widths, 0) / 2 + np.append(0, widths) / 2
        areas = weights * np.exp(logs[0])
        variance = np.expm1(logs[1]) @ (areas * (2 * areas[::-1].cumsum()[::-1] - areas))
        mean = float(areas.sum())
        lost = float(weights @ -np.expm1(logs[0]))
        # A beta law's variance is below mean (1 - mean).
        variance = min(variance, 0.99 * mean * lost)
        log_mean = math.log1p(-lost) if lost < 0.5 else math.log(mean)
        matched = np.array([log_mean, math.log1p(variance / mean / mean)])
        return Mixture.through(tau * self._beta_nodes(matched), ndtr(SCORES))
