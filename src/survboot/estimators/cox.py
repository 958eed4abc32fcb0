"""Cox's model with a hazard for each sample, under Efron's or Breslow's rule for ties."""

import math
from collections.abc import Sequence

import numpy as np

from survboot._kernels.dispatch import cox
from survboot._lazy import lazy
from survboot._notes import Code, Note, doubt
from survboot._thresholds import (
    FEW_CLUSTERS,
    FEW_WEIGHTED_EVENTS,
    HARMFUL_BIAS,
    NEARLY_EQUAL_WEIGHTS,
)
from survboot._typing import Floats, Ints
from survboot.estimators.curves import Weighing
from survboot.estimators.design_limits import kish_size
from survboot.estimators.pooled import Pooled, Spans
from survboot.laws.wald import wald_limits
from survboot.samples.table import EventTable
from survboot.samples.units import Units, resampling_units

TIE_RULES = "efron", "breslow"
MAX_LEVERAGE = 0.75  # the bound that Fay and Graubard put on a unit's share of the information
NEWTON_STEPS = 8  # in `_grouped_deaths`
NO_SPREAD = 1e-22  # A smaller variance of a log ratio is 0 but for rounding.
TIE_NODES, TIE_WEIGHTS = np.polynomial.legendre.leggauss(8)

TIES_BIAS_THE_RATIO = doubt(
    "these limits are unreliable, since ties this heavy pull Cox's ratio towards 1; use finer "
    "times, compare survival at the visits, or fit a complementary log-log model for grouped times"
)
FEW_EVENTS_FOR_THE_WEIGHTS = Note(
    Code.UNEVEN_WEIGHTS,
    f"a sample's uneven weights leave it worth fewer than {FEW_WEIGHTED_EVENTS} events, and a "
    "robust variance is unreliable with so few",
)
NO_ROBUST_SPREAD = Note(
    Code.FEW_UNITS, "every subject or cluster has the same influence, so there is no variance"
)


def naming_ties(method: str, ties: str) -> str:
    """The name of a method, with the rule for ties unless that is the default."""
    return f"{method} (Breslow's ties)" if ties == "breslow" else method


class TwoSampleCox:
    """The hazard ratio of the first sample to the second, under any masses on their rows."""

    def __init__(
        self, tables: Sequence[EventTable], stratified: bool = True, ties: str = "efron"
    ) -> None:
        self.pooled, self.ties = Pooled(tables, stratified), ties
        self._counts = [table.counts.astype(np.float64)[None] for table in tables]
        self._cells = list(map(self._cells_of, self.pooled.spans))

    def _cells_of(self, spans: Spans) -> tuple[Ints, Ints | None]:
        """The kernel's cells in which each row leaves and, with delayed entry, enters.

        Cell 0 takes the rows that are in no risk set. Then come a cell per slot for the events, one
        per slot for the censorings, and one per slot for the entries.
        """
        slots = self.pooled.size
        is_at_risk = spans.event | (spans.first < spans.last)
        exits = np.where(spans.event, 1 + spans.last, slots + spans.last)
        exits = np.where(is_at_risk, exits, 0)
        if not self.pooled.has_entry:
            return exits, None
        return exits, np.where(is_at_risk, 1 + 2 * slots + spans.first, 0)

    def _fit(
        self,
        masses_and_subjects: Sequence[tuple[Floats, Floats]],
        size: int,
        start: float,
        errors: bool,
    ) -> Floats:
        pooled = self.pooled
        arms = [
            (*pair, spans.weights if pooled.has_weights else None, *cells)
            for pair, spans, cells in zip(
                masses_and_subjects, pooled.spans, self._cells, strict=True
            )
        ]
        return cox.hazard_ratios(arms, pooled.bounds, size, start, errors, self.ties == "breslow")

    @lazy
    def observed(self) -> tuple[float, float]:
        """The hazard ratio, and the information about its log, with weights in `Pooled.unit`."""
        fit = self._fit([(n, n) for n in self._counts], size=1, start=1.0, errors=True)
        ratio, information = fit[:, 0].tolist()
        return ratio, information

    def refit(self, weighings: Sequence[Weighing], size: int, errors: bool) -> Floats:
        """`observed` for each resample, shaped (2, resamples)."""
        masses_and_subjects, ratio = [], self.observed[0]
        for weighing, own in zip(weighings, self._counts, strict=True):
            masses = weighing.masses
            if masses.ndim == 2:  # Other masses are bytes, already in the kernel's own layout.
                masses = np.ascontiguousarray(masses, np.float64)
            subjects = own if weighing.subjects is None else weighing.subjects
            subjects = np.ascontiguousarray(subjects, np.float64)
            masses_and_subjects.append((masses, masses if weighing.are_counts else subjects))
        return self._fit(masses_and_subjects, size, ratio if 0 < ratio < math.inf else 1.0, errors)

    def influence(self) -> list[Floats]:
        """For each sample and row, one subject's influence on a finite log hazard ratio."""
        ratio, information = self.observed
        residuals = score_residuals(self.pooled, [ratio, 1.0], self.ties)
        return [each[0] / information for each in residuals]

    def by_slot(self) -> tuple[Floats, Floats]:
        """Each slot's score and information, at a finite, positive ratio."""
        survivors, dying = self.pooled.totals()
        events, hazards = dying.sum(axis=0), np.array([[self.observed[0]], [1.0]])
        total = ((survivors + dying) * hazards).sum(axis=0)
        # Each sample's share of the risk is (s + t e)/(S + t E), as in `score_residuals`.
        (s0, s1), (e0, e1) = survivors * hazards / total, dying * hazards / total
        m0, m1, m2 = tie_moments(self.pooled.deaths(), e0 + e1, self.ties)
        information = s0 * s1 * m0 + (s0 * e1 + s1 * e0) * m1 + e0 * e1 * m2
        first_share = s0 * s0 * m0 + 2 * s0 * e0 * m1 + e0 * e0 * m2 + information
        return dying[0] - events * first_share, events * information

    def leverage(self) -> list[Floats]:
        """The share of the information that one subject in each sample's rows holds."""
        survivors, dying = self.pooled.totals()
        hazards = np.array([self.observed[0], 1.0])
        risk = (survivors + dying) * hazards[:, None]
        total = risk.sum(axis=0)
        total[total == 0] = np.inf
        slot_information = (
            hazards[:, None] * (risk[::-1] / total) ** 2 * (dying.sum(axis=0) / total)
        )
        information = np.sum(slot_information * (survivors + dying))
        leverages = []
        for spans, own in zip(self.pooled.spans, slot_information, strict=True):
            running = np.append(0, own.cumsum())
            exposure = running[spans.last + spans.event] - running[spans.first]
            leverages.append(spans.weights * exposure / information)
        return leverages


def _grouped_deaths(at_risk: Floats, survivors: Floats, ratio: float) -> Floats:
    """Each sample's expected deaths between two visits, under this hazard ratio.

    The baseline hazard between the visits is the one that leaves `survivors` in the two samples
    together.
    """
    hazards, deaths = np.array([[ratio], [1.0]]), at_risk.copy()
    has_survivors = survivors > 0
    baseline_hazard = np.zeros(has_survivors.sum())
    for _ in range(NEWTON_STEPS):  # on the log of the survivors, which is convex and nearly linear
        alive = at_risk[:, has_survivors] * np.exp(-hazards * baseline_hazard)
        total = alive.sum(axis=0)
        baseline_hazard += (
            np.log(total / survivors[has_survivors]) * total / (hazards * alive).sum(axis=0)
        )
    deaths[:, has_survivors] *= -np.expm1(-hazards * baseline_hazard)
    return deaths


def tie_bias(model: TwoSampleCox, ratios: Sequence[float]) -> Floats:
    """The bias of the log ratio at each true ratio, if tied events came between two visits.

    It is the score at the expected deaths, over the information. Those with the higher hazard
    leave sooner, whereas Efron's rule lets both samples' deaths leave evenly, and Breslow's lets
    none leave until the visit.
    """
    tied, biases = model.pooled.deaths() > 1, np.zeros(len(ratios))
    if not tied.any():
        return biases
    survivors, dying = (each[:, tied] for each in model.pooled.totals())
    at_risk = survivors + dying
    has_both_samples = (at_risk > 0).all(axis=0)
    at_risk, n_surviving = at_risk[:, has_both_samples], survivors[:, has_both_samples].sum(axis=0)
    # Efron's mean over the share of the deaths that have left is taken by Gauss's rule on (0, 1).
    elapsed = (1 + TIE_NODES[:, None, None]) / 2
    if model.ties == "breslow":
        elapsed = np.zeros_like(elapsed)
    for place, ratio in enumerate(ratios):
        deaths = _grouped_deaths(at_risk, n_surviving, ratio)
        first, second = (at_risk - elapsed * deaths).swapaxes(0, 1)
        share = TIE_WEIGHTS @ (ratio * first / (ratio * first + second)) / 2
        biases[place] = np.sum(deaths[0] - share * deaths.sum(axis=0)) / model.observed[1]
    return biases


def tie_notes(model: TwoSampleCox, error: float) -> list[Note]:
    """Say if ties would bias the estimate, were the truth at either 95% limit.

    The estimate itself is no guide, since the heaviest ties pull it to 1, where there is no bias.
    """
    with np.errstate(all="ignore"):  # a limit may overflow
        limits = wald_limits(model.observed[0], error, 0.95, log=True)
        biases = tie_bias(model, [float(limit) for limit in limits])
    return [TIES_BIAS_THE_RATIO] if np.any(np.abs(biases) > HARMFUL_BIAS * error) else []


def tie_moments(deaths: Ints, dying_share: Floats, ties: str) -> Floats:
    """For m = 0, 1, 2 and each slot: the mean of t^m / (1 - s + t s)^2 over its events.

    An event faces the survivors and a fraction t of those who die, whose share of the risk is s.
    Efron's rule runs t over 1/d, ..., d/d, and Breslow's holds it at 1.
    """
    if ties == "breslow":
        return np.ones((3, len(deaths)))
    return cox.tie_moments(deaths, dying_share)


def score_residuals(
    pooled: Pooled, hazards: Sequence[float], ties: str = "efron", factors: Floats | float = 1.0
) -> list[Floats]:
    """For each sample, shaped (samples, rows): what one subject adds to each sample's score.

    At a slot, sample g's share of the risk is x = (s_g + t e_g)/(S + t E): s survives, e dies, and
    t is as in `tie_moments`. In another sample's score, a survivor of hazard r has the mean of
    r W x/(S + t E), with W the weight of the events, and one who dies has that of
    -x (S + t (E - r W))/(S + t E). A subject's residuals sum to 0, which gives its own sample's.
    `factors` multiply each slot's terms, as a weighted log-rank test does.
    """
    survivors, dying = pooled.totals()
    events, relative = dying.sum(axis=0), np.array(hazards)[:, None]
    survivors, dying = survivors * relative, dying * relative
    surviving_risk, dying_risk = survivors.sum(axis=0), dying.sum(axis=0)
    total = np.where(dying_risk > 0, surviving_risk + dying_risk, np.inf)
    m0, m1, m2 = tie_moments(pooled.deaths(), dying_risk / total, ties) * factors
    # The means over each slot's events of x (S + E)/(S + t E), and of t times that.
    mean_share = (survivors * m0 + dying * m1) / total
    tilted_share = (survivors * m1 + dying * m2) / total
    running = np.zeros((len(hazards), pooled.size + 1))
    np.cumsum(mean_share * (events / total), axis=1, out=running[:, 1:])

    by_sample = []
    for index, (spans, hazard) in enumerate(zip(pooled.spans, hazards, strict=True)):
        residuals = hazard * (running[:, spans.last] - running[:, spans.first])
        slots = spans.last[spans.event]
        residuals[:, spans.event] -= (
            mean_share[:, slots] * surviving_risk[slots]
            + tilted_share[:, slots] * (dying_risk[slots] - hazard * events[slots])
        ) / total[slots]
        residuals[index] = 0
        residuals[index] = -residuals.sum(axis=0)
        by_sample.append(residuals * spans.weights)
    return by_sample


def needs_sandwich(tables: Sequence[EventTable]) -> bool:
    """Whether weights or clusters call for a robust variance."""
    return any(table.weights is not None or table.cluster is not None for table in tables)


def unit_totals(units: Units, by_row: Sequence[Floats]) -> Floats:
    """The sum of the subjects' vectors in each resampling unit, with a column for each unit."""
    terms = np.hstack([each * n for each, n in zip(by_row, units.multiplicity, strict=True)])
    unit_of_row = np.concatenate(units.of_row)
    return np.array([np.bincount(unit_of_row, row, len(units.copies)) for row in terms])


def sandwich(tables: Sequence[EventTable], by_row: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The sum of the subjects' vectors, and its covariance if the clusters are independent."""
    units = resampling_units(tables)
    totals = unit_totals(units, by_row)
    return totals @ units.copies, (totals * units.copies) @ totals.T


def sums_by_unit(units: Units, by_row: Sequence[Floats]) -> Floats:
    """Sum each sample's values over the subjects of each unit, giving shape (samples, units)."""
    parts = zip(units.of_row, units.multiplicity, by_row, strict=True)
    return np.array([np.bincount(unit, n * each, len(units.copies)) for unit, n, each in parts])


def weight_shares(pooled: Pooled, units: Units) -> Floats:
    """Each unit's share of each sample's weight, with shape (samples, units)."""
    return sums_by_unit(units, [s.weights / (s.counts @ s.weights) for s in pooled.spans])


def corrected_sandwich(model: TwoSampleCox, tables: Sequence[EventTable]) -> tuple[float, float]:
    """Mancl and DeRouen's standard error of the log ratio, and Satterthwaite's degrees of freedom.

    The degrees of freedom take a unit's influence to vary as its share of its sample's weight.
    """
    units = resampling_units(tables)
    leverage = np.minimum(sums_by_unit(units, model.leverage()).sum(axis=0), MAX_LEVERAGE)
    influence = sums_by_unit(units, model.influence()).sum(axis=0)
    variance = units.copies @ (influence / (1 - leverage)) ** 2
    shares = weight_shares(model.pooled, units).sum(axis=0)
    return math.sqrt(variance), float(kish_size(units.copies @ shares**2, units.copies @ shares**4))


def cluster_notes(tables: Sequence[EventTable]) -> list[Note]:
    """A note if any sample has few clusters. A sample that is a single cluster is refused."""
    counts = [len(np.unique(t.cluster[t.mass > 0])) for t in tables if t.cluster is not None]
    fewest = min(counts, default=FEW_CLUSTERS)
    if fewest < 2:
        raise ValueError(
            "a sample is a single cluster, so its variance cannot be estimated; each sample needs "
            "at least two"
        )
    reason = f"a sample has only {fewest} clusters, and a robust variance is unreliable with so few"
    return [Note(Code.FEW_UNITS, reason)] if fewest < FEW_CLUSTERS else []


def _effective_share(table: EventTable) -> float:
    """The effective sample size per subject, allowing for large weights that were not sampled.

    Kish's share is highest in the very samples that missed the large weights. For log-normal
    weights it tends to exp(-variance of the log weights), which hardly depends on the largest few,
    so the smaller of the two is taken. Tiny weights would make the second far too small, so it is
    kept at or above the mean weight over the largest.
    """
    if table.weights is None:
        return 1.0
    has_mass = table.mass > 0
    counts, weights = table.counts[has_mass], table.weights[has_mass] / table.weights.max()
    kish = float(kish_size(counts @ weights, counts @ weights**2) / counts.sum())
    logs = np.log(weights)
    log_variance = np.average((logs - np.average(logs, weights=counts)) ** 2, weights=counts)
    return min(kish, max(math.exp(-log_variance), float(np.average(weights, weights=counts))))


def has_unequal_weights(table: EventTable) -> bool:
    return _effective_share(table) < NEARLY_EQUAL_WEIGHTS


def _has_few_weighted_events(table: EventTable) -> bool:
    share = _effective_share(table)
    events = table.counts[table.event & (table.mass > 0)].sum()
    return share < NEARLY_EQUAL_WEIGHTS and bool(share * events < FEW_WEIGHTED_EVENTS)


def sandwich_notes(tables: Sequence[EventTable]) -> list[Note]:
    """The notes for samples whose robust variance is too noisy for a test to keep its level."""
    found = cluster_notes(tables)
    if any(t.weights is not None and _has_few_weighted_events(t) for t in tables):
        found.append(FEW_EVENTS_FOR_THE_WEIGHTS)
    return found
