"""How much the data say about an adjusted number, and the notes that follow from it."""

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from survboot._arguments import listed
from survboot._lazy import lazy
from survboot._notes import Note, doubt, remark
from survboot._thresholds import (
    FEW_ADJUSTED_EVENTS,
    FEW_ADJUSTED_SURVIVORS,
    FEW_CLUSTERS,
    FEW_EVENTS_FOR_A_SUMMARY,
    FEW_EVENTS_PER_COLUMN,
    FEW_EVENTS_PER_COLUMN_OF_CURVES,
    HARMFUL_BIAS,
)
from survboot._ties import latest_tie
from survboot._typing import Bools
from survboot.estimators import cox
from survboot.estimators.cox_regression import CoxDesign
from survboot.estimators.design_limits import kish_size
from survboot.estimators.risk_sets import RiskSets
from survboot.estimators.standardisation import CoxStandardisation
from survboot.inference.balance import Balance, balance_of
from survboot.intervals import notes
from survboot.intervals.estimands import AREAS, Estimand
from survboot.intervals.hazard_ratio import (
    evidence_against_proportionality,
    expected_event_notes,
    proportionality_notes,
)
from survboot.intervals.weighted import followed_arm
from survboot.laws.wald import normal_score
from survboot.samples.base import Observations
from survboot.samples.competing_risks import causes_of, has_cause
from survboot.samples.table import EventTable
from survboot.statistics.adjusted import Adjusted
from survboot.statistics.curve import Survival
from survboot.statistics.plan import Plan

# Student's degrees of freedom for each effective event. They were chosen by simulation, with
# benchmarks/adjusted_coverage.py --tuning.
DEGREES_PER_EVENT = 2

CONDITIONAL = remark(
    "this ratio is conditional on the covariates: it compares subjects who are alike in them"
)
FEW_EVENTS = doubt("these limits are unreliable, since they rest on few effective events in an arm")
FEW_SURVIVORS = doubt("these limits are unreliable, since an arm has few subjects left by then")
MANY_COLUMNS = doubt("these limits are unreliable, since there are few events for each covariate")
RESTS_ON_PROPORTIONALITY = doubt(
    "this time is past an arm's follow-up, so its curve there rests on proportional hazards alone"
)
NO_FIT = remark(
    "this cannot be estimated, since Cox's model has no fit, as when a covariate gives away the "
    "order of the events; merge levels, or leave that covariate out"
)
NO_CONDITIONAL_RATIO = remark(
    "the hazard ratio cannot be estimated, since the covariates leave it no finite value in Cox's "
    "model, as when they separate the events; merge levels, or leave a covariate out"
)
NO_WEIGHTED_RATIO = remark(
    "the hazard ratio cannot be estimated, since the events that would compare the arms have no "
    "weight, as when their subjects' covariates occur in one arm only"
)


class Support(NamedTuple):
    """A number's notes, and the degrees of freedom by which its percentile limits are widened."""

    notes: tuple[Note, ...] = ()
    degrees: float = math.inf


def weakest_support(supports: Sequence[Support]) -> Support:
    """All the parts' notes, with the fewest of their degrees of freedom."""
    return Support(
        tuple(note for each in supports for note in each.notes),
        min((each.degrees for each in supports), default=math.inf),
    )


def _support_of_count(count: float, enough: float, note: Note) -> Support:
    """From an effective count. One below `enough` gets the note, and no further widening."""
    return Support((note,) if count < enough else (), DEGREES_PER_EVENT * max(count, enough))


def _events(table: EventTable, estimand: Estimand) -> Bools:
    """The rows whose events the estimand counts."""
    if estimand.cause is None:
        return table.event
    return has_cause(table, causes_of(table).checked_code(estimand.cause))


class AdjustedStudy:
    """The arms of a study, under the model of one `Adjusted` statistic."""

    def __init__(self, samples: Sequence[Observations], adjusted: Adjusted) -> None:
        self.tables = [sample.table for sample in samples]
        self._samples, self._adjusted = samples, adjusted
        self._is_cox = adjusted._by == "cox"
        self._arms = list(map(followed_arm, self.tables))

    @lazy
    def design(self) -> CoxDesign:
        """Cox's model, fitted to the samples."""
        return cast(CoxStandardisation, self._adjusted._model(self._samples)).design

    @lazy
    def has_fit(self) -> bool:
        """Whether the model gives the samples adjusted curves, perhaps as limiting values."""
        survival = self._adjusted._with_inner(Survival(self.end(0)), (0,))
        return not math.isnan(Plan(survival, self._samples).observed().value.item())

    def why_no_hazard_ratio(self, arms: Sequence[int]) -> Note:
        """It blames the arms' events only if the unadjusted ratio has no finite value either."""
        unadjusted, _ = cox.TwoSampleCox([self.tables[arm] for arm in arms]).observed
        if not 0 < unadjusted < math.inf:
            return notes.NO_HAZARD_RATIO
        return NO_CONDITIONAL_RATIO if self._is_cox else NO_WEIGHTED_RATIO

    @lazy
    def _balance(self) -> Balance:
        return balance_of(self.tables, self._adjusted._target)

    def _effective_share(self, arm: int) -> float:
        """An arm's effective sample size per subject."""
        table = self.tables[arm]
        if not self._is_cox:
            return float(self._balance.effective_sizes[arm] / table.n)
        mass = table.mass / table.mass.max()
        return float(kish_size(mass.sum(), np.sum(mass**2 / table.counts)) / table.n)

    def end(self, arm: int) -> float:
        """The time at which an arm's adjusted curve stops."""
        if self._is_cox and self._adjusted._proportional:
            return max(table.last_time for table in self.tables)
        return self.tables[arm].last_time

    def is_past_end(self, arm: int, t: float) -> bool:
        """Whether an arm's adjusted curve is unknown at `t`.

        A weighted curve that ends in an event has fallen to 0, and so is known ever after. A curve
        from Cox's model never reaches 0.
        """
        table = self.tables[arm]
        if self._is_cox:
            return bool(t > latest_tie(self.end(arm), table.tolerance))
        return bool(table.is_past_follow_up(t))

    def _cox_notes(self, events_per_column: float) -> list[Note]:
        design, found = self.design, []
        if design.deaths.sum() < events_per_column * len(design.names):
            found.append(MANY_COLUMNS)
        of_covariates = design.solution.diverged[len(design.arms) :]
        if names := np.array(design.cohort.names)[of_covariates].tolist():
            found.append(
                remark(
                    f"the model has no finite coefficient for {listed(names)}, as when a level has "
                    "no events, so this is a limiting value"
                )
            )
        return found

    @lazy
    def _overlap_notes(self) -> list[Note]:
        return [] if self._is_cox else [note for note in self._balance.notes if note.is_doubt]

    @lazy
    def _evidence_against_model(self) -> str | None:
        """The evidence against proportional hazards for the arms, if the model assumes them."""
        if len(self.tables) < 2 or not self._adjusted._proportional:
            return None
        return evidence_against_proportionality(self.tables, self._adjusted._ties, covariates=True)

    def assumption_notes(self) -> list[Note]:
        """The doubt about every curve, if the data reject the hazards that Cox's model assumes."""
        if not self._is_cox or (evidence := self._evidence_against_model) is None:
            return []
        reason = (
            f"{evidence}, so the adjusted curves and what is read from them are unreliable; give "
            "each arm its own baseline hazard (proportional=False, or --non-proportional)"
        )
        return [doubt(reason)]

    @lazy
    def _model_notes(self) -> list[Note]:
        """The notes that hold for every number that is read from the adjusted curves."""
        if self._is_cox:
            return [*self._cox_notes(FEW_EVENTS_PER_COLUMN_OF_CURVES), *self.assumption_notes()]
        return self._overlap_notes

    def _of_clusters(self, arm: int) -> Support:
        table = self.tables[arm]
        if table.cluster is None:
            return Support()
        count = len(np.unique(table.cluster[table.mass > 0]))
        return Support((notes.FEW_CLUSTERS,) if count < FEW_CLUSTERS else (), max(count - 1, 1))

    def of_estimand(self, estimand: Estimand, arm: int, t: float) -> Support:
        """The support for one arm's number, which rests on its curve up to `t`."""
        table, followed = self.tables[arm], self._arms[arm]
        effective_share = self._effective_share(arm)
        found = [*self._model_notes]
        found += followed.design_notes(t, estimand.is_quantile, _events(followed.data, estimand))
        if estimand.is_quantile and followed.has_heavy_ties:
            found.append(notes.COARSE_TIMES)
        is_area = estimand.measure in AREAS
        is_by_then = table.time <= latest_tie(t, table.tolerance)
        events = effective_share * table.counts[_events(table, estimand) & is_by_then].sum()
        enough = FEW_EVENTS_FOR_A_SUMMARY if is_area else FEW_ADJUSTED_EVENTS
        parts = [self._of_clusters(arm), _support_of_count(events, enough, FEW_EVENTS)]
        if math.isfinite(t):
            if table.is_past_follow_up(t) and not self.is_past_end(arm, t):
                found.append(RESTS_ON_PROPORTIONALITY)
            elif not is_area:
                survivors = RiskSets(table).survivors(np.array([t]), just_after=True).item()
                effective = effective_share * survivors
                parts.append(_support_of_count(effective, FEW_ADJUSTED_SURVIVORS, FEW_SURVIVORS))
        return weakest_support([Support(tuple(found)), *parts])

    def _of_all_events(self, arm: int) -> Support:
        events = self._effective_share(arm) * self.tables[arm].n_events
        count = _support_of_count(events, FEW_EVENTS_FOR_A_SUMMARY, FEW_EVENTS)
        return weakest_support([self._of_clusters(arm), count])

    def of_any_statistic(self, arms: Sequence[int]) -> Support:
        """The support for a number that may rest on the whole of these arms' curves."""
        found = [note for arm in arms for note in self._arms[arm].design_notes(math.inf)]
        model = Support((*self._model_notes, *found))
        return weakest_support([model, *map(self._of_all_events, arms)])

    def _are_ties_harmful(
        self, arms: Sequence[int], ties: str, log_ratio: float, error: float
    ) -> bool:
        """As without covariates, the bias is judged as if the truth were at either 95% limit."""
        limits = log_ratio + normal_score(0.025, True) * error * np.array([-1, 1])
        if not np.isfinite(limits).all():
            return False
        if self._is_cox:
            biases = self.design.tie_attenuation * limits
        else:
            model = cox.TwoSampleCox([self.tables[arm] for arm in arms], ties=ties)
            with np.errstate(all="ignore"):  # a limit may overflow
                biases = cox.tie_bias(model, np.exp(limits).tolist())
        return bool(np.any(np.abs(biases) > HARMFUL_BIAS * error))

    def of_hazard_ratio(
        self, arms: Sequence[int], ties: str, log_ratio: float, error: float
    ) -> Support:
        """The support for a hazard ratio. `error` is the standard error of `log_ratio`."""
        found = list(expected_event_notes([self.tables[arm] for arm in arms]))
        if self._are_ties_harmful(arms, ties, log_ratio, error):
            found.append(cox.TIES_BIAS_THE_RATIO)
        if self._is_cox:
            if evidence := self._evidence_against_model:
                found.append(
                    remark(
                        f"{evidence}, so this ratio may average an effect that changes with time"
                    )
                )
            found = [CONDITIONAL, *found, *self._cox_notes(FEW_EVENTS_PER_COLUMN)]
            return weakest_support([Support(tuple(found)), *map(self._of_clusters, arms)])
        found += proportionality_notes(self._balance._weighted_tables(), ties)
        model = Support((*found, *self._overlap_notes))
        return weakest_support([model, *map(self._of_all_events, arms)])
