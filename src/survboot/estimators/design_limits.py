"""Small-sample limits for weighted and clustered samples, and for bounded means.

As Korn and Graubard do, they take the number of subjects from whom a plain proportion would have
the design's variance, and use the beta laws of a sample of that size.
"""

import math

import numpy as np
from scipy.special import ndtri, stdtrit

from survboot._typing import Floats
from survboot.estimators.beta_product import BetaLimits, with_one_more_event
from survboot.estimators.influence import Influence
from survboot.estimators.risk_sets import RiskSets
from survboot.laws.beta import BetaMixture, Shapes, log_moments
from survboot.laws.exact import Bracketed, Discrete, ExactLaw
from survboot.samples.table import EventTable


def kish_size(total: Floats | float, squares: Floats | float) -> Floats:
    """Kish's effective sample size, (sum w)^2 / sum w^2, from those two sums."""
    with np.errstate(all="ignore"):
        return np.where(np.greater(squares, 0), np.square(total) / squares, 0)


def bounded_mean_law(
    mean: float, error: float, end: float, sizes: tuple[float, float], start: float = 0.0
) -> BetaMixture:
    """The mid-p law of a mean of values from `start` to `end`.

    Its two parts each add one unseen subject: at `start`, among sizes[0] others, and at `end`,
    among sizes[1]. For values that are all at the ends these are Clopper and Pearson's laws.
    """
    width, parts = end - start, []
    if width <= 0:  # The mean is certain to be `end`.
        return BetaMixture(Shapes(np.array(1.0), np.array(0.0)), start=end - 1)
    share = min(max((mean - start) / width, 0.0), 1.0)
    for distance, size in zip((share, 1 - share), sizes, strict=True):
        variance = min((error / width) ** 2, share * (1 - share)) * size / (size + 1)
        logs = [-math.inf, 0]  # the `log_moments` of exactly 0
        if distance > 1e-150:
            logs = [math.log(distance), math.log1p(variance / distance / distance)]
        parts.append(with_one_more_event(np.array(logs), np.array(size)))
    return BetaMixture(parts[0], parts[1].mirrored(), start=start, width=width)


def ending_at_events(law: ExactLaw, table: EventTable) -> ExactLaw:
    """A quantile's law, whose upper limits move on to the next event time, or stay open.

    Censoring lowers the lower beta law of S, and with it a mid-p mixture's upper limit. But only
    an event is evidence that the curve has fallen.
    """
    late = law.side(True).whole.points()
    times = np.append(table.time[table.event], np.inf)
    moved = Discrete.of(times[times.searchsorted(late.support)], late.probabilities)
    return Bracketed(law.whole, law.side(False), moved)


class Design:
    """How weights and clusters change the variance of a Kaplan-Meier curve.

    `size` is Kish's effective number of subjects, and `units` that of the clusters, or of the
    subjects if there are none. `degrees` are the degrees of freedom of the variance, and `squares`
    each row's sum of squared weights.
    """

    def __init__(self, curve: Influence) -> None:
        self.curve, table = curve, curve.table
        self.cluster = table.cluster
        self.squares = curve.mass**2 / table.counts
        self.size = float(kish_size(curve.mass.sum(), self.squares.sum()))
        self.units, self.degrees = self.size, math.inf
        if self.cluster is not None:
            totals = np.bincount(self.cluster, curve.mass)
            self.units = float(kish_size(totals.sum(), float(totals @ totals)))
            self.degrees = max(self.units - 1, 1.0)

    def variance(self, independent: Floats, clustered: Floats) -> Floats:
        """The cluster-robust variance, corrected for its bias with few clusters.

        It has a floor, so that 95% limits from Student's t are never narrower than the normal
        limits for independent subjects.
        """
        floor = (ndtri(0.975) / stdtrit(self.degrees, 0.975)) ** 2
        found: Floats = np.maximum(clustered * (1 + 1 / self.degrees), independent * floor)
        return found


class DesignLimits(BetaLimits):
    """Korn and Graubard's beta laws for S, with the effective sample size at each time.

    Before the first event the design effect of clusters cannot be estimated. There `survivor_share`
    is taken as the effective sample size per survivor.
    """

    def __init__(self, design: Design, mid_p: bool, survivor_share: float = 1.0) -> None:
        curve = design.curve
        self.mid_p, self._design, self._survivor_share = mid_p, design, survivor_share
        self._risk = risk = RiskSets(curve.table)
        self.steps, self.has_late_entry = risk.steps, risk.has_late_entry
        variance = independent = curve.log_survival_variances()
        if design.cluster is not None:
            clustered = curve.clustered_log_survival_variances(design.cluster)
            variance = design.variance(independent, clustered)
        survival = curve.survival
        with np.errstate(all="ignore"):
            # Here and below, entry j is for the curve after j rows. A proportion S of `size`
            # subjects has Var log S = (1 - S) / (S size), which gives the effective sample size.
            size = np.append(np.inf, (1 - survival) / (survival * variance))
            self._size_factor = np.append(1, np.fmin(independent / variance, 1))
            self._survival = survival = np.append(1, survival)
            size[(survival == 1) | (survival == 0)] = np.inf
            self._effective_survivors = np.where(survival > 0, size * survival, 0)
            self._logs = np.nan_to_num(log_moments(size, size * (1 - survival)))
        if survival[-1] == 0:
            self._end_in_zero(curve)

    def _end_in_zero(self, curve: Influence) -> None:
        """Where the curve is 0 it has no variance; the last deaths count as in the beta product."""
        first = int((self._survival == 0).argmax())
        dying = curve.table.event & (curve.time == curve.time[first - 1])
        size = kish_size(curve.mass[dying].sum(), self._design.squares[dying].sum())
        factor = self._size_factor[first - 1]
        if self._survival[first - 1] == 1:
            factor = factor * self._survivor_share
        size *= factor
        self._logs[:, first:] = (self._logs[:, first - 1] + log_moments(size, size))[:, None]

    def shapes(self, times: Floats, just_after: bool) -> tuple[Shapes, Shapes]:
        risk, rows = self._risk, self._design.curve.rows_up_to(times)
        present = risk.passed(times, just_after)
        sums = (risk.total(v, *present) for v in (self._design.curve.mass, self._design.squares))
        counted = np.minimum(risk.survivors(times, just_after), risk.typical(times))
        survivors = np.minimum(kish_size(*sums), counted)
        survivors *= np.where(
            self._survival[rows] == 1, self._survivor_share, self._size_factor[rows]
        )
        logs = self._logs[:, rows]
        lower = with_one_more_event(logs, np.minimum(survivors, self._effective_survivors[rows]))
        return lower, Shapes.matching(logs)
