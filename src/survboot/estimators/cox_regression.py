"""Cox's model for the arms and covariates of a cohort, and its fit by Newton's method."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from survboot._interrupts import check_cancelled
from survboot._kernels.dispatch import cox
from survboot._lazy import lazy
from survboot._typing import Bools, Floats, Ints
from survboot.estimators.cohort import Cohort, check_columns
from survboot.estimators.cox import NO_SPREAD, needs_sandwich, sandwich, tie_moments
from survboot.estimators.pooled import Pooled, Spans, strata_of
from survboot.estimators.range_sums import RangeSums
from survboot.samples.base import Observations
from survboot.samples.right_censored import RightCensored
from survboot.samples.table import EventTable

MAX_STEPS = 60
MAX_HALVINGS = 30
MAX_LOG_RISK = 600  # which leaves room for sums of risks below the largest float
# Newton's method squares the error, so after a step this small in log hazard only rounding is left.
LAST_STEP = 1e-7
# A direction has no information if the risk sets' means explain all but this share of its squares.
NO_INFORMATION = 1e-12
# A coefficient is not identified if it has a larger loading on such a direction.
FREE_LOADING = 1e-6
# A likelihood is monotone along a step if this share of the information at 0 is all that is left.
VANISHED_INFORMATION = 1e-10
# By then the variance of a coefficient without a finite limit has grown by much more than this.
INFLATED_VARIANCE = 1e6
# A coefficient is still moving if its step in log hazard is at least this share of the largest.
MOVING_SHARE = 1e-4


class CoxSolution(NamedTuple):
    """The maximum of a partial likelihood, or a point close to its supremum if it has none."""

    coefficients: Floats  # of `CoxDesign.matrix`; they are finite even where they diverge
    limits: Floats  # the same, but +-inf where they diverge and NaN where any value fits as well
    information: Floats  # with the weights of `CoxDesign.spans`
    inverse: Floats  # of the information, within the directions that have any
    log_likelihood: float  # with the user's weights
    null_log_likelihood: float
    is_settled: bool  # False if the search ended short of both a maximum and a supremum

    @property
    def diverged(self) -> Bools:
        """Which coefficients have no finite estimate."""
        return ~np.isfinite(self.limits)


class _RiskSets(NamedTuple):
    """The risk sets at some coefficients."""

    risk: Floats  # of each row, relative to an arbitrary level
    log_likelihood: float
    total: Floats  # the risk at each slot
    dying_share: Floats


class _Derivatives(NamedTuple):
    """The first two derivatives of the log partial likelihood."""

    score: Floats
    information: Floats
    squares: Floats  # the diagonal of the information before the risk sets' means are taken off


class CoxDesign:
    """The columns, strata and slots of a model. Its rows are the cohort's.

    The columns are an indicator for each arm but `reference`, and then `cohort.standardised`. With
    `reference=None` there are no indicators, and each arm has its own strata. `labels` name the
    arms, by default after their places. A slot is a time at which a stratum has an event.
    """

    def __init__(
        self,
        cohort: Cohort,
        ties: str = "efron",
        reference: int | None = 0,
        labels: Sequence[object] | None = None,
    ) -> None:
        self.cohort, self.ties, self.reference = cohort, ties, reference
        tables = cohort.tables
        # The arms that have an indicator, in the order of their columns.
        self.arms = [] if reference is None else [a for a in range(len(tables)) if a != reference]
        self.arm_names = [f"arm[{label}]" for label in labels or range(len(tables))]
        self.names = [self.arm_names[arm] for arm in self.arms] + cohort.names
        if labels is not None and len(set(self.names)) < len(self.names):
            twice = next(name for name in self.names if self.names.count(name) > 1)
            raise ValueError(f"two coefficients would be named {twice!r}; rename one of them")
        indicators = cohort.arm[:, None] == np.array(self.arms, np.int64)
        self.matrix: Floats = np.hstack([indicators, cohort.standardised])
        # Dividing a coefficient by its scale puts it in the user's units.
        self.scale: Floats = np.append(np.ones(len(self.arms)), cohort.scale)

        self.is_stratified = any(table.stratum is not None for table in tables)
        self.has_entry = any(table.entry is not None for table in tables)
        # Each row's stratum in the samples, and the number of its baseline hazard in the model.
        self.stratum: Ints = strata_of(tables) if self.is_stratified else np.zeros_like(cohort.arm)
        self.baseline: Ints = self.stratum
        if reference is None:
            self.baseline = self.stratum + cohort.arm * (self.stratum.max() + 1)
        check_columns(self.matrix, self.names, cohort.mass, self.baseline, self._groups_in_words())

        self.unit = float(cohort.weights.max()) or 1.0  # the unit of the weights in `spans`
        # `bounds` has the first slot of each baseline hazard with any event, and then the end.
        self.spans, self.bounds = self._slots()
        self.size = int(self.bounds[-1])
        self.mass: Floats = self.spans.counts * self.spans.weights
        self._dying = np.flatnonzero(self.spans.event & (self.mass > 0))
        self._slot_of_dying = self.spans.last[self._dying]
        self.deaths: Ints = self._sum_of_dying(self.spans.counts).astype(np.int64)
        self.events: Floats = self._sum_of_dying(self.mass)  # the weight of those deaths

    def _groups_in_words(self) -> str:
        groups = ["arm"] if self.reference is None and len(self.cohort.tables) > 1 else []
        if self.is_stratified:
            groups.append("stratum")
        return f" within each {' and '.join(groups)}" if groups else ""

    def _slots(self) -> tuple[Spans, Ints]:
        """The slots that each row spans, and the bounds of each baseline hazard's slots."""
        tables = self.cohort.tables
        groups = [[table] for table in tables] if self.reference is None else [tables]
        parts, bounds, start = [], [], 0
        for pooled in map(Pooled, groups):
            parts += [s._replace(first=s.first + start, last=s.last + start) for s in pooled.spans]
            bounds.append(pooled.bounds[:-1] + start)
            start += pooled.size
        spans = Spans._make(map(np.concatenate, zip(*parts, strict=True)))
        weights = self.cohort.weights / self.unit
        return spans._replace(weights=weights), np.concatenate([*bounds, [start]])

    @lazy
    def slot_rows(self) -> Ints:
        """For each slot, a row whose event is there. It gives the slot's time, stratum and arm."""
        rows = np.flatnonzero(self.spans.event)
        found: Ints = rows[np.unique(self.spans.last[rows], return_index=True)[1]]
        return found

    @lazy
    def _ranges(self) -> RangeSums:
        return RangeSums(self.spans.first, self.spans.last, self.size)

    @lazy
    def _centred(self) -> Floats:
        """`matrix` centred within each baseline, which saves digits and keeps the likelihood."""
        totals = np.bincount(self.baseline, self.mass)
        centred = self.matrix.copy()
        for column in centred.T:
            sums = np.bincount(self.baseline, self.mass * column)
            column -= (sums / np.where(totals > 0, totals, 1))[self.baseline]
        # A row in no risk set must not affect the fit, however extreme its covariates.
        is_at_risk = (self.spans.event | (self.spans.first < self.spans.last)) & (self.mass > 0)
        centred[~is_at_risk] = 0
        return centred

    def _sum_of_dying(self, of_rows: Floats | Ints) -> Floats:
        """For each slot, the sum over the rows whose event is there. A second axis is kept."""
        values = of_rows[self._dying]
        width = math.prod(values.shape[1:])
        cells = self._slot_of_dying[:, None] * width + np.arange(width)
        sums = np.bincount(cells.ravel(), values.ravel(), self.size * width)
        return sums.astype(np.float64, copy=False).reshape(self.size, *values.shape[1:])

    def _risk_sets(self, coefficients: Floats) -> _RiskSets:
        """The risk sets at these coefficients. Overflow leaves the log-likelihood not finite."""
        log_risk = self._centred @ coefficients
        log_risk -= max(log_risk.max() - MAX_LOG_RISK, 0)
        with np.errstate(all="ignore"):
            risk = np.exp(log_risk)
            dying = self._sum_of_dying(self.mass * risk)
            total = np.where(self.deaths > 0, self._ranges.by_slot(self.mass * risk) + dying, 1)
            share, logarithms = dying / total, np.log(total)
            if self.ties == "efron":
                logarithms += cox.tie_logarithms(self.deaths, share)
            terms = self._sum_of_dying(self.mass * log_risk) - self.events * logarithms
            return _RiskSets(risk, float(terms.sum()), total, share)

    def _tie_means(self, sets: _RiskSets, factors: Floats | None = None) -> tuple[Floats, Floats]:
        """For each slot, the means of t^m / (1 - s + t s) for m < 2, and `tie_moments`.

        A slot's terms in the derivatives are linear in these, so its factor is applied here.
        """
        share = sets.dying_share
        moments = tie_moments(self.deaths, share, self.ties)
        if factors is not None:
            moments = moments * factors
        return (1 - share) * moments[:2] + share * moments[1:], moments

    def _expected(self, sets: _RiskSets, means: Floats) -> Floats:
        """The expected number of events of one subject in each row."""
        of_survivor, of_dying = means * (self.events / sets.total)
        hazard = self._ranges.by_row(of_survivor)
        hazard[self._dying] += of_dying[self._slot_of_dying]
        return sets.risk * hazard

    def _column_sums(self, sets: _RiskSets) -> tuple[Floats, Floats]:
        """For each slot, the survivors' and the deaths' parts of the risk-weighted mean of x."""
        weighted = (self.mass * sets.risk)[:, None] * self._centred
        total = sets.total[:, None]
        return self._ranges.by_slot(weighted) / total, self._sum_of_dying(weighted) / total

    def _observed(self, factors: Floats | None) -> Floats | Bools:
        """The number of events of one subject in each row, times the factor of its slot."""
        if factors is None:
            return self.spans.event
        observed = np.zeros(len(self.mass))
        observed[self._dying] = factors[self._slot_of_dying]
        return observed

    def _derivatives(self, sets: _RiskSets, factors: Floats | None = None) -> _Derivatives:
        """The score and the information, with each slot's terms multiplied by its factor.

        The sums of x x' over risk sets are regrouped by subject, so that no slot needs a matrix.
        """
        x = self._centred
        means, moments = self._tie_means(sets, factors)
        expected = self.mass * self._expected(sets, means)
        squares = (x.T * expected) @ x
        surviving, dying = self._column_sums(sets)
        m0, m1, m2 = (moments * self.events)[:, :, None]
        squared_means = surviving.T @ (m0 * surviving + m1 * dying)
        squared_means += dying.T @ (m1 * surviving + m2 * dying)
        information = squares - squared_means
        score = (self.mass * self._observed(factors) - expected) @ x
        return _Derivatives(score, (information + information.T) / 2, np.diag(squares))

    def time_varying(self, g: Floats) -> tuple[Floats, Floats, Floats]:
        """The terms of the score test for adding the columns g(t) x, with `g` given at each slot.

        They are the new columns' score, their information with the columns x, and their own
        information, all at the solution without them.
        """
        sets = self._risk_sets(self.solution.coefficients)
        first, second = self._derivatives(sets, g), self._derivatives(sets, g**2)
        return first.score, first.information, second.information

    def score_residuals(self, coefficients: Floats, factors: Floats | None = None) -> Floats:
        """What one subject in each row adds to the score, shaped (rows, columns).

        `factors` multiply each slot's terms.
        """
        sets = self._risk_sets(coefficients)
        means, moments = self._tie_means(sets, factors)
        surviving, dying = self._column_sums(sets)
        m0, m1, m2 = (moments * (self.events / sets.total))[:, :, None]
        residuals = self._centred * (self._observed(factors) - self._expected(sets, means))[:, None]
        residuals += sets.risk[:, None] * self._ranges.by_row(m0 * surviving + m1 * dying)
        rows, slots = self._dying, self._slot_of_dying
        residuals[rows] += sets.risk[rows, None] * (m1 * surviving + m2 * dying)[slots]
        residuals[rows] -= (means[0, :, None] * surviving + means[1, :, None] * dying)[slots]
        weighted: Floats = residuals * self.spans.weights[:, None]
        return weighted

    def _halved_step(
        self, start: Floats, step: Floats, sets: _RiskSets
    ) -> tuple[Floats, _RiskSets, _Derivatives] | None:
        """The step, halved until the likelihood does not fall by more than its rounding."""
        floor = sets.log_likelihood - 1e-12 * (abs(sets.log_likelihood) + self.events.sum())
        for halvings in range(MAX_HALVINGS):
            coefficients = start + step / 2**halvings
            found = self._risk_sets(coefficients)
            if floor <= found.log_likelihood < math.inf:
                with np.errstate(all="ignore"):
                    derivatives = self._derivatives(found)
                if np.isfinite(derivatives.information).all():
                    return coefficients, found, derivatives
        return None

    def _is_monotone(self, column: Floats) -> bool:
        """Whether nobody at risk at an event has a higher value than the subject who has it."""
        least = np.full(self.size, np.inf)
        np.minimum.at(least, self._slot_of_dying, column[self._dying])
        bounds = self._ranges.least_by_row(least)
        bounds[self._dying] = np.minimum(bounds[self._dying], least[self._slot_of_dying])
        return bool(np.all((column <= bounds) | (self.mass == 0)))

    def _infinite(self, step: Floats, is_moving: Bools, is_flat: bool) -> tuple[Bools, bool]:
        """The coefficients known to diverge, and whether the others have reached their limits.

        One far outlier also flattens the likelihood, or takes the risks out of the range of floats,
        while the maximum is finite. So a coefficient that moves alone is checked against the data,
        and so is each one if the search was cut short.
        """
        if is_flat and is_moving.sum() != 1:
            return is_moving, True
        is_infinite = np.zeros_like(is_moving)
        for place in np.flatnonzero(is_moving):
            is_infinite[place] = self._is_monotone(np.sign(step[place]) * self.matrix[:, place])
        return is_infinite, is_flat and bool(is_infinite.any())

    @lazy
    def solution(self) -> CoxSolution:
        """Newton's method from 0, in coordinates in which the information at 0 is the identity."""
        coefficients = np.zeros(len(self.names))
        sets = null = self._risk_sets(coefficients)
        derivatives = self._derivatives(sets)
        basis, is_free = _informative_basis(derivatives)
        null_information, ranges = derivatives.information, np.ptp(self._centred, axis=0)
        for _ in range(MAX_STEPS):
            check_cancelled()
            inverse = _inverse(derivatives.information, basis)
            step = inverse @ derivatives.score
            log_hazard_changes = np.abs(step) * ranges
            is_last = log_hazard_changes.max(initial=0) < LAST_STEP
            step_information = step @ derivatives.score
            is_flat = step_information < VANISHED_INFORMATION * (step @ null_information @ step)
            if is_flat or (found := self._halved_step(coefficients, step, sets)) is None:
                break
            coefficients, sets, derivatives = found
            if is_last:
                break
        inverse = _inverse(derivatives.information, basis)
        limits = np.where(is_free, np.nan, coefficients)
        is_settled = bool(is_last)
        if not is_last:
            is_moving = (log_hazard_changes > MOVING_SHARE * log_hazard_changes.max()) & ~is_free
            is_infinite, is_settled = self._infinite(step, is_moving, bool(is_flat))
            is_inflated = np.diag(inverse) > INFLATED_VARIANCE * (basis**2).sum(axis=1)
            if is_settled:
                limits[is_inflated] = np.nan
            else:
                limits[:] = np.nan
            limits[is_infinite] = np.copysign(np.inf, step[is_infinite])
        # The log-likelihoods are put back in the user's unit of weight.
        shift = self.events.sum() * math.log(self.unit)
        best, at_zero = (float(self.unit * (each.log_likelihood - shift)) for each in (sets, null))
        information = derivatives.information
        return CoxSolution(coefficients, limits, information, inverse, best, at_zero, is_settled)

    def influence(self) -> list[Floats]:
        """One subject's influence on the coefficients, shaped (columns, rows) for each arm."""
        solution = self.solution
        influence = solution.inverse @ self.score_residuals(solution.coefficients).T
        return np.split(influence, self.cohort.starts[1:-1], axis=1)

    @lazy
    def covariance(self) -> Floats:
        """The covariance of the coefficients, which is robust with weights or clusters.

        It is NaN for a coefficient that has no finite estimate, or no variance.
        """
        tables, solution = self.cohort.tables, self.solution
        covariance = solution.inverse
        if needs_sandwich(tables):
            covariance = sandwich(tables, self.influence())[1]
        is_unknown = solution.diverged | (np.diag(covariance) < NO_SPREAD)
        return np.where(is_unknown[:, None] | is_unknown, np.nan, covariance)

    @lazy
    def tie_attenuation(self) -> float:
        """The share of each coefficient that is lost, if tied events came between two visits.

        It is the expected score over the information, to first order in the coefficients. If a
        share q of the risk dies at a slot and H = -log(1 - q), Breslow's rule keeps (1 - q) H / q
        of the effect there, and Efron's keeps (1 - q) (H / q)^2.
        """
        share = self._risk_sets(self.solution.coefficients).dying_share
        is_tied = (self.deaths > 1) & (share > 0)
        q = np.minimum(share[is_tied], 1 - 1e-12)
        kept = (1 - q) * (-np.log1p(-q) / q) ** (2 if self.ties == "efron" else 1)
        return float(self.events[is_tied] @ (1 - kept) / self.events.sum())


def _informative_basis(at_zero: _Derivatives) -> tuple[Floats, Bools]:
    """Directions of unit information, and the coefficients that the risk sets leave free."""
    size = np.sqrt(np.where(at_zero.squares > 0, at_zero.squares, 1))
    values, vectors = np.linalg.eigh(at_zero.information / np.outer(size, size))
    kept = values > NO_INFORMATION
    is_free = (np.abs(vectors[:, ~kept]) > FREE_LOADING).any(axis=1)
    return vectors[:, kept] / np.sqrt(values[kept]) / size[:, None], is_free


def _inverse(information: Floats, basis: Floats) -> Floats:
    """The inverse of the information within the span of `basis`, kept positive despite rounding."""
    values, vectors = np.linalg.eigh(basis.T @ information @ basis)
    directions = basis @ vectors
    inverse: Floats = (directions / values.clip(1e-14)) @ directions.T
    return inverse


def regression_tables(data: Sequence[Observations], what: str) -> list[EventTable]:
    """The samples' tables. Samples that give Cox's model nothing to fit are refused."""
    for each in data:
        if each.table.cause is not None:
            raise TypeError(
                f"{what} needs RightCensored samples; got CompetingRisks, whose "
                ".as_right_censored(cause) gives the sample for a cause-specific hazard"
            )
        if not issubclass(each.about.kind, RightCensored):
            raise TypeError(f"{what} needs RightCensored samples; got {each.about.kind.__name__}")
    if len(data) == 1 and data[0].about.covariates is None:
        raise ValueError(
            f"{what} needs covariates or several arms; give covariates= or group= to from_frame"
        )
    return [each.table for each in data]


def arm_contrast(
    tables: Sequence[EventTable], arm: int, other: int, ties: str = "efron"
) -> tuple[float, float]:
    """The log hazard ratio of `arm` against `other` given the covariates, and its standard error.

    Without a finite estimate it is infinite or NaN, and the error is NaN.
    """
    design = CoxDesign(Cohort(tables), ties, reference=other)
    column = design.arms.index(arm)
    return float(design.solution.limits[column]), math.sqrt(design.covariance[column, column])
