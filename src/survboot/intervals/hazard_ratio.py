"""The hazard ratio of two right-censored arms, within their strata if they have any."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtr, stdtrit

from survboot import two_sample
from survboot._notes import Note, remark
from survboot._thresholds import FEW_EXPECTED_EVENTS
from survboot.estimators import cox
from survboot.estimators.design_limits import Design
from survboot.estimators.influence import Influence
from survboot.estimators.pooled import Pooled
from survboot.inference.proportional_hazards import NoTestError, proportionality_of
from survboot.intervals import efron, notes
from survboot.intervals.confidence import Confidence, Wald
from survboot.intervals.settings import Settings
from survboot.resampling.bootstrap import bootstrap
from survboot.samples.table import EventTable, simplified_together
from survboot.statistics.hazard_ratio import HazardRatio

NOT_PROPORTIONAL = "the hazards do not look proportional"  # how such notes start
RATIO_BOUNDS = 0.0, math.inf
PROPORTIONALITY_LEVEL = 0.05
# With a robust variance the test rejects up to twice as often as it should, so its level is halved.
ROBUST_PROPORTIONALITY_LEVEL = 0.025


@dataclass(frozen=True, kw_only=True)
class StudentRatio(Confidence):
    """A ratio whose logarithm, over its `error`, has Student's distribution."""

    error: float
    degrees_of_freedom: float

    def limit(self, alpha: float, upper: bool) -> float:
        shift = stdtrit(self.degrees_of_freedom, alpha) * self.error
        with np.errstate(over="ignore"):
            return float(self.estimate * np.exp(-shift if upper else shift))

    def tail(self, null: float, upper: bool) -> float:
        with np.errstate(divide="ignore"):
            t = np.log(np.divide(self.estimate, null)) / self.error
        return float(stdtr(self.degrees_of_freedom, t if upper else -t))


def expected_event_notes(tables: Sequence[EventTable]) -> tuple[Note, ...]:
    """A note if an arm expects too few events, under equal hazards, for its score to be normal."""
    unweighted = [table.with_rows(table.rows._replace(weights=None)) for table in tables]
    survivors, dying = Pooled(unweighted).totals()
    at_risk = survivors + dying
    expected = at_risk @ (dying.sum(axis=0) / at_risk.sum(axis=0))
    for place, table in enumerate(tables):
        if table.weights is not None or table.cluster is not None:
            expected[place] *= Design(Influence(table)).size / table.n
    return (notes.FEW_EXPECTED,) if expected.min() < FEW_EXPECTED_EVENTS else ()


def has_one_cluster(tables: Sequence[EventTable]) -> bool:
    return any(table.cluster is not None and np.ptp(table.cluster) == 0 for table in tables)


def evidence_against_proportionality(
    tables: Sequence[EventTable], ties: str, covariates: bool = False
) -> str | None:
    """How a note starts if `proportional_hazards_test` rejects, and has no caveat of its own."""
    if has_one_cluster(tables):
        return None
    try:
        test = proportionality_of(tables, ties, covariates)
    except NoTestError:
        return None
    level = ROBUST_PROPORTIONALITY_LEVEL if cox.needs_sandwich(tables) else PROPORTIONALITY_LEVEL
    if test.notes or test.pvalue >= level:
        return None
    printed = "p < 0.0001" if test.pvalue < 0.0001 else f"p = {test.pvalue:.4f}"
    scope = " over all the arms" if len(tables) > 2 else ""
    return f"{NOT_PROPORTIONAL} ({printed}{scope})"


def proportionality_notes(tables: Sequence[EventTable], ties: str) -> tuple[Note, ...]:
    """The ratio is not marked unreliable, since it is still an average of the effect over time."""
    if (evidence := evidence_against_proportionality(tables, ties)) is None:
        return ()
    reason = (
        f"{evidence}, so this ratio averages an effect that changes with time; the restricted mean "
        "needs no such assumption"
    )
    return (remark(reason),)


def _corrected_ratio(tables: Sequence[EventTable], ties: str) -> Confidence:
    """The robust interval for unequal weights, with a small-sample correction and Student's t.

    References
    ----------
    Mancl, L. A. and DeRouen, T. A. (2001). A covariance estimator for GEE with improved
    small-sample properties. Biometrics 57, 126-134.

    Fay, M. P. and Graubard, B. I. (2001). Small-sample adjustments for Wald-type tests using
    sandwich estimators. Biometrics 57, 1198-1206.
    """
    model = cox.TwoSampleCox(tables, ties=ties)
    error, degrees_of_freedom = cox.corrected_sandwich(model, tables)
    return StudentRatio(
        estimate=model.observed[0],
        bounds=RATIO_BOUNDS,
        method=cox.naming_ties("Cox, Mancl-DeRouen t", ties),
        notes=(
            *expected_event_notes(tables),
            *cox.cluster_notes(tables),
            *cox.tie_notes(model, error),
        ),
        error=error,
        degrees_of_freedom=degrees_of_freedom,
    )


def _ratio(statistic: HazardRatio, tables: Sequence[EventTable], settings: Settings) -> Confidence:
    if has_one_cluster(tables):
        return Confidence(notes=(notes.NO_ROBUST_VARIANCE,))
    a, b = (table.as_sample() for table in tables)
    wald = two_sample.hazard_ratio_interval(a, b, ties=statistic._ties)
    if not 0 < wald.estimate < math.inf:
        return Confidence(notes=(notes.NO_HAZARD_RATIO,))
    if settings.method == "efron":
        result = bootstrap((a, b), statistic, **settings.simulation)
        doubts = expected_event_notes(tables)
        if cox.TIES_BIAS_THE_RATIO in wald.notes:
            doubts += (cox.TIES_BIAS_THE_RATIO,)
        percentile = efron.percentile(result, 0, RATIO_BOUNDS, doubts)
        return replace(percentile, method=cox.naming_ties(percentile.method, statistic._ties))
    needs_correction = wald.standard_error > 0 and any(map(cox.has_unequal_weights, tables))
    if settings.method == "recommended" and needs_correction:
        return _corrected_ratio(tables, statistic._ties)
    found = Wald(
        estimate=wald.estimate,
        bounds=RATIO_BOUNDS,
        method=f"Cox, {wald.method}",
        notes=(*expected_event_notes(tables), *(n for n in wald.notes if isinstance(n, Note))),
        error=wald.standard_error,
        is_ratio=True,
    )
    return found if wald.standard_error > 0 else found.without_spread()


def hazard_ratio(
    statistic: HazardRatio, given: Sequence[EventTable], settings: Settings
) -> Confidence:
    tables = simplified_together(given)
    found = _ratio(statistic, tables, settings)
    if math.isnan(found.estimate):
        return found
    return found.noting(*proportionality_notes(tables, statistic._ties))
