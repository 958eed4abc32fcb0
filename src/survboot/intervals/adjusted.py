"""Intervals for statistics that are adjusted for covariates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from survboot._arguments import choice, flag
from survboot._notes import Note, doubt, remark
from survboot._thresholds import FEW_ADJUSTED_EVENTS, FEW_ADJUSTED_SURVIVORS, FEW_EVENTS_PER_COLUMN
from survboot._ties import latest_tie
from survboot.estimators.cohort import model_of
from survboot.estimators.cox_regression import arm_contrast
from survboot.estimators.propensity import TARGETS
from survboot.estimators.risk_sets import RiskSets
from survboot.inference.balance import Balance, balance_of
from survboot.inference.result import Result
from survboot.intervals import efron, notes
from survboot.intervals.confidence import Confidence, Wald, unknown_difference
from survboot.intervals.estimands import Estimand, Form, estimand_of
from survboot.intervals.hazards import RATIO_BOUNDS, expected_event_notes
from survboot.intervals.method import have_an_order
from survboot.intervals.right_censored import entry_notes
from survboot.intervals.settings import Settings
from survboot.resampling.bootstrap import bootstrap
from survboot.resampling.subjects import Efron
from survboot.samples.base import Observations
from survboot.samples.competing_risks import causes_of, has_cause
from survboot.samples.table import EventTable
from survboot.statistics.adjusted import ADJUSTMENTS, Adjusted
from survboot.statistics.base import Measure, Statistic
from survboot.statistics.hazard_ratio import HazardRatio
from survboot.statistics.plan import Plan

METHOD = "pooled percentile bootstrap with refitting"

CONDITIONAL = remark(
    "this ratio is conditional on the covariates: it compares subjects who are alike in them"
)
FEW_EVENTS = doubt("these limits are unreliable, since an arm has few effective events by then")
FEW_SURVIVORS = doubt("these limits are unreliable, since an arm has few subjects left by then")
MANY_COLUMNS = doubt("these limits are unreliable, since there are few events for each covariate")
PAST_FOLLOW_UP = remark(
    "this time is past an arm's follow-up, so the limits allow for any course of its curve"
)


@dataclass(frozen=True)
class Adjusting:
    """How a report or a figure is adjusted: the options of `Adjusted` that choose its model."""

    by: str
    target: str = "everyone"
    ties: str = "efron"
    proportional: bool = True

    def of(self, statistic: Statistic, arms: Sequence[int] | None = None) -> Adjusted:
        return Adjusted(
            statistic,
            by=self.by,
            arms=arms,
            target=self.target,
            ties=self.ties if self.by == "cox" else None,
            proportional=self.proportional,
        )


def checked_adjusting(
    adjust: str | None, target: str = "everyone", ties: str = "efron", proportional: bool = True
) -> Adjusting | None:
    choice("target", target, TARGETS)
    if adjust is not None:
        choice("adjust", adjust, ADJUSTMENTS)
    if target != "everyone" and adjust != "weights":
        raise ValueError(
            f"target {target!r} says whom the weights stand for; give adjust='weights'"
        )
    if not flag("proportional", proportional) and adjust != "cox":
        raise ValueError("proportional=False describes Cox's model; give adjust='cox'")
    return None if adjust is None else Adjusting(adjust, target, ties, proportional)


def resampled(samples: Sequence[Observations], statistic: Statistic, settings: Settings) -> Result:
    """The bootstrap behind every adjusted interval. In a cohort the arms' sizes are random too."""
    data = [sample.as_sample() for sample in samples]
    scheme = Efron(pooled=len(data) > 1)
    return bootstrap(data, statistic, scheme=scheme, **settings.simulation)


@dataclass(frozen=True, kw_only=True)
class OpenSided(Confidence):
    """The limits of `source`, except on the sides that the data do not bound."""

    source: Confidence
    is_open: tuple[bool, bool]  # below, and above

    def limit(self, alpha: float, upper: bool) -> float:
        return self.bounds[upper] if self.is_open[upper] else self.source.limit(alpha, upper)

    def tail(self, null: float, upper: bool) -> float:
        return 1.0 if self.is_open[upper] else self.source.tail(null, upper)

    def mc_error(self, alpha: float, upper: bool) -> float:
        return 0.0 if self.is_open[upper] else self.source.mc_error(alpha, upper)


class _Study:
    """The arms of a study, and what they say about how far an adjusted number can be trusted."""

    def __init__(self, samples: Sequence[Observations], settings: Settings) -> None:
        self.samples, self.settings = samples, settings
        self.tables = [sample.table for sample in samples]
        self._balances: dict[str, Balance] = {}

    def _arms(self, number: Adjusted) -> tuple[int, ...]:
        return number._readings(len(self.tables))[0][1]

    def _balance(self, number: Adjusted) -> Balance:
        if number._target not in self._balances:
            self._balances[number._target] = balance_of(self.tables, number._target)
        return self._balances[number._target]

    def _worth(self, number: Adjusted, arm: int) -> float:
        """An arm's effective sample size for each of its subjects."""
        if number._by == "cox":
            return 1.0
        return float(self._balance(number).effective_sizes[arm] / self.tables[arm].n)

    def model_notes(self, number: Adjusted) -> list[Note]:
        """The doubts that hold for every number of the model."""
        found = [note for arm in self._arms(number) for note in entry_notes(self.tables[arm])]
        if number._by == "weights":
            return found + [note for note in self._balance(number).notes if note.is_doubt]
        columns = model_of(self.tables, "columns", lambda cohort: len(cohort.names))
        if sum(table.n_events for table in self.tables) < FEW_EVENTS_PER_COLUMN * (columns + 1):
            found.append(MANY_COLUMNS)
        return found

    def _count_notes(self, number: Adjusted, estimand: Estimand, arm: int, t: float) -> list[Note]:
        """A percentile interval needs enough events by time `t`, and enough subjects after it."""
        table, worth, found = self.tables[arm], self._worth(number, arm), []
        counted = table.event & (table.time <= latest_tie(t, table.tolerance))
        if estimand.cause is not None:
            counted &= has_cause(table, causes_of(table).checked_code(estimand.cause))
        if worth * table.counts[counted].sum() < FEW_ADJUSTED_EVENTS:
            found.append(FEW_EVENTS)
        if estimand.measure in (Measure.SURVIVAL, Measure.QUANTILE) and math.isfinite(t):
            left = RiskSets(table).survivors(np.array([t]), just_after=True).item()
            if worth * left < FEW_ADJUSTED_SURVIVORS:
                found.append(FEW_SURVIVORS)
        return found

    def _in_arm(self, number: Adjusted, estimand: Estimand, arm: int) -> float:
        own = number._around(estimand.statistic, (arm,))
        return float(Plan(own, self.samples).observed().value.item())

    def _spanning_the_tail(
        self, found: Confidence, estimand: Estimand, arms: Sequence[int]
    ) -> Confidence:
        """Past an arm's follow-up its survival may fall, or its incidence rise, by any amount."""
        is_past = [bool(self.tables[arm].is_past_follow_up(estimand.at)) for arm in arms]
        if estimand.is_quantile or not any(is_past):
            return found
        if self.settings.method != "recommended":
            return found.noting(notes.CARRIED_FLAT)
        first, second = is_past[0], any(is_past[1:])
        return OpenSided(
            estimate=found.estimate,
            bounds=found.bounds,
            method=found.method,
            notes=(*found.notes, PAST_FOLLOW_UP),
            seed=found.seed,
            source=found,
            is_open=(first, second) if estimand.cause is None else (second, first),
        )

    def of_estimand(
        self, result: Result, place: int, number: Adjusted, estimand: Estimand
    ) -> Confidence:
        arms, estimate = self._arms(number), np.ravel(result.estimate)[place]
        if estimand.form is Form.RATIO and not estimand.is_quantile and not 0 < estimate < math.inf:
            return Confidence(notes=(notes.NO_RATIO,))
        times = [estimand.at] * len(arms)
        if estimand.is_quantile:
            times = [self._in_arm(number, estimand, arm) for arm in arms]
            if len(arms) == 2 and not have_an_order(times, [self.tables[arm] for arm in arms]):
                return replace(unknown_difference(METHOD), bounds=estimand.bounds)
        found = self.model_notes(number)
        for arm, t in zip(arms, times, strict=True):
            found += self._count_notes(number, estimand, arm, t)
        if not estimand.is_quantile:  # An open limit already tells of quantiles not reached.
            found += _failure_notes(result, place)
        percentile = efron.percentile(result, place, estimand.bounds, found)
        return self._spanning_the_tail(replace(percentile, method=METHOD), estimand, arms)

    def _hazard_notes(self, number: Adjusted) -> list[Note]:
        tables: list[EventTable] = [self.tables[arm] for arm in self._arms(number)]
        found = [*expected_event_notes(tables), *self.model_notes(number)]
        return [CONDITIONAL, *found] if number._by == "cox" else found

    def by_formula(self, number: Statistic) -> Confidence | None:
        """The Wald interval of Cox's model for its own hazard ratio."""
        if type(number) is not Adjusted or type(number._inner) is not HazardRatio:
            return None
        if number._by != "cox" or self.settings.method == "efron":
            return None
        arm, other = self._arms(number)
        log_ratio, error = arm_contrast(self.tables, arm, other, number._ties)
        if not math.isfinite(log_ratio):
            return Confidence(notes=(notes.NO_HAZARD_RATIO,))
        return Wald(
            estimate=math.exp(log_ratio),
            bounds=RATIO_BOUNDS,
            method="Cox with covariates, Wald",
            notes=tuple(self._hazard_notes(number)),
            error=error,
            is_ratio=True,
        )

    def by_resampling(self, result: Result, place: int, number: Statistic) -> Confidence:
        if type(number) is not Adjusted:
            return replace(efron.of_any_statistic(result, place), method=METHOD)
        estimand = estimand_of(number._inner)
        if estimand is not None and estimand.family is None:
            return self.of_estimand(result, place, number, estimand)
        if type(number._inner) is not HazardRatio:
            found = efron.of_any_statistic(result, place).noting(*self.model_notes(number))
        elif 0 < np.ravel(result.estimate)[place] < math.inf:
            own = [*self._hazard_notes(number), *_failure_notes(result, place)]
            found = efron.percentile(result, place, RATIO_BOUNDS, own)
        else:
            return Confidence(notes=(notes.NO_HAZARD_RATIO,))
        return replace(found, method=METHOD)


def _failure_notes(result: Result, place: int) -> list[Note]:
    count = int(np.ravel(result.n_undefined)[place])
    reason = (
        f"in {count:,} of {int(result.B):,} resamples the model had no finite fit; they are kept, "
        "at their limiting value or else against both limits"
    )
    return [remark(reason)] if count else []


def adjusted_confidences(
    samples: Sequence[Observations], statistic: Statistic, settings: Settings
) -> list[Confidence]:
    """One for each number of a statistic that uses covariates. They share one bootstrap."""
    study, numbers = _Study(samples, settings), Plan(statistic, samples).parts
    found = list(map(study.by_formula, numbers))
    if all(found):
        return [each for each in found if each is not None]
    result = resampled(samples, statistic, settings)
    return [
        each or study.by_resampling(result, place, number)
        for place, (each, number) in enumerate(zip(found, numbers, strict=True))
    ]
