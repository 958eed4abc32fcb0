"""The percentile interval of Efron's bootstrap, with the notes that its estimand calls for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from survboot._notes import Note
from survboot.inference import rules
from survboot.inference.extrapolation import FINEST_MARK
from survboot.inference.result import Result
from survboot.intervals import notes
from survboot.intervals.bracketed import is_below_limit, is_spanned
from survboot.intervals.confidence import Confidence, unknown_difference
from survboot.intervals.estimands import Estimand, Form
from survboot.intervals.method import have_an_order
from survboot.intervals.parametric import fit_notes
from survboot.intervals.right_censored import entry_notes
from survboot.laws.base import Limit
from survboot.resampling.grouped import CLUSTERS_CROSS_STRATA
from survboot.samples.base import Observations
from survboot.samples.left_censored import Detects
from survboot.statistics.plan import Plan

METHOD = "percentile bootstrap"
ROUNDING = 1e-12  # a smaller spread of replicates, relative to the estimate, is rounding error


@dataclass(frozen=True, kw_only=True)
class FromResult(Confidence):
    """One number of a bootstrap result, read by one of its rules."""

    result: Result
    component: int = 0
    rule: str = "percentile"

    def _rule_input(self, upper: bool) -> rules.RuleInput:
        return self.result._rule_input(self.rule, self.component, upper)

    def _limit(self, alpha: float, upper: bool) -> Limit:
        return rules.limit(self.rule, self._rule_input(upper), alpha, upper)

    def limit(self, alpha: float, upper: bool) -> float:
        return max(self._limit(alpha, upper).value, self.bounds[0])

    def mc_error(self, alpha: float, upper: bool) -> float:
        return self._limit(alpha, upper).mc_error

    def tail(self, null: float, upper: bool) -> float:
        return rules.pvalue(self.rule, self._rule_input(upper), null, upper)

    def is_extrapolated(self, alpha: float, upper: bool) -> bool:
        alpha = max(alpha, FINEST_MARK)
        return self.result._rests_on_tail(self.rule, self.component, alpha, upper)


def is_rounding(spread: float, estimate: float) -> bool:
    """Whether the replicates of a finite estimate differ by rounding alone."""
    return math.isfinite(estimate) and spread <= ROUNDING * abs(estimate)


def scheme_notes(result: Result) -> list[Note]:
    """The scheme's notes that an interval should repeat."""
    every = result._context.sampling.notes()
    return [note for note in every if note.is_doubt or note == CLUSTERS_CROSS_STRATA]


def percentile(
    result: Result, component: int, bounds: tuple[float, float], own_notes: Sequence[Note] = ()
) -> Confidence:
    """The percentile interval, with any doubts that the scheme has about these samples."""
    found = FromResult(
        estimate=float(np.ravel(result.estimate)[component]),
        bounds=bounds,
        method=METHOD,
        notes=(*own_notes, *scheme_notes(result)),
        seed=result.seed,
        result=result,
        component=component,
    )
    if is_rounding(result._law(component).standard_error, found.estimate):
        return found.without_spread()
    return found


def of_any_statistic(result: Result, component: int) -> Confidence:
    """The percentile interval for a statistic of which nothing is known but its replicates."""
    plan, observed = result._context.plan, result._context.observed
    found = [note for table in plan.tables for note in entry_notes(table)]
    if plan.components[component].extrapolated:
        found.append(notes.RESTS_ON_LAST_TIME)
    if not np.allclose(observed.side(False)[component], observed.side(True)[component], atol=0):
        found.append(_unidentified(plan.data[0]))
    if n_undefined := int(np.ravel(result.n_undefined)[component]):
        found.append(notes.undefined_replicates(n_undefined, int(result.B)))
    return percentile(result, component, (-math.inf, math.inf), found)


def _unidentified(sample: Observations) -> Note:
    return notes.BELOW_LIMIT if isinstance(sample, Detects) else notes.BETWEEN_VISITS


def of_estimand(result: Result, component: int, estimand: Estimand) -> Confidence:
    samples = result._context.plan.data
    if estimand.form is Form.RATIO and not 0 < np.ravel(result.estimate)[component] < math.inf:
        if not estimand.is_quantile:
            return Confidence(notes=(notes.NO_RATIO,))
        return replace(unknown_difference(METHOD), bounds=estimand.bounds)
    if estimand.family:
        of_fits = [note for sample in samples for note in fit_notes(sample)]
        return percentile(result, component, estimand.bounds, of_fits)
    observed = [Plan(estimand.statistic, [sample]).observed() for sample in samples]
    if len(samples) == 2 and not have_an_order([each.value.item() for each in observed], samples):
        return unknown_difference(METHOD)
    found, are_bounds = list[Note](), []
    for sample, values in zip(samples, observed, strict=True):
        if is_spanned(values):
            found.append(_unidentified(sample))
        found += entry_notes(sample.table)
        if estimand.is_quantile and not sample.table.n_events:
            found.append(notes.NO_SPREAD)
        if not estimand.is_quantile and sample.table.is_past_follow_up(estimand.at):
            found.append(notes.CARRIED_FLAT)
        are_bounds.append(is_below_limit(sample, values))
    return percentile(result, component, estimand.bounds, found).with_upper_bounds(*are_bounds)
