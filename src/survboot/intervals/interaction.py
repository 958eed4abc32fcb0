"""Wald tests that the effect of an arm is the same in every level of a column."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from survboot._notes import Note, doubt, remark
from survboot._thresholds import HARMFUL_BIAS
from survboot._ties import latest_tie
from survboot._typing import Floats
from survboot.estimators import cox
from survboot.estimators.cohort import Cohort
from survboot.estimators.cox_regression import CoxDesign
from survboot.estimators.curves import Query
from survboot.estimators.design_limits import kish_size
from survboot.estimators.influence import Influence
from survboot.estimators.risk_sets import RiskSets
from survboot.inference.chi_squared import ChiSquaredTest, score_test
from survboot.intervals.estimands import estimand_of
from survboot.intervals.hazard_ratio import expected_event_notes
from survboot.intervals.settings import Settings
from survboot.resampling.bootstrap import bootstrap
from survboot.resampling.efron import Efron
from survboot.samples.base import Observations
from survboot.samples.competing_risks import causes_of, has_cause
from survboot.samples.current_status import Inspections
from survboot.samples.table import EventTable
from survboot.samples.units import resampling_units
from survboot.statistics.adjusted import Adjusted
from survboot.statistics.base import Answers, Component, Measure, Statistic, Values
from survboot.statistics.hazard_ratio import HazardRatio

BASELINES = "separate", "shared"
MAX_REPLICATES = 1999  # enough to give a standard error to within 2%
ROUNDING = 1e-10  # a smaller standard error, relative to its estimate, is rounding error
MANY_UNDEFINED = 0.01  # leaving out a larger share of the resamples makes a variance too small
# Effective events, or survivors, in an arm of a level. With fewer, its variance is itself so
# uncertain that the chi-squared test rejects too often.
FEW_FOR_A_VARIANCE = 10
_SMOOTH_MEASURES = Measure.SURVIVAL, Measure.RESTRICTED_MEAN, Measure.INCIDENCE, Measure.TIME_LOST

FEW_IN_A_LEVEL = doubt(
    "this test is unreliable, since an arm of a level has few events or survivors"
)
LOST_RESAMPLES = doubt("this test is unreliable, since many resamples have no finite effect")
NOT_THE_SAME_RATIOS = doubt(
    "this test is unreliable, since sharing a baseline hazard shifts the levels' ratios; give each "
    "level its own"
)
TOO_FEW_LEVELS = remark("there is no test, since fewer than two levels have an estimate")
NO_VARIANCE = remark("there is no test, since the effect in a level has no usable variance")


class Level(NamedTuple):
    """The subjects of one level, with the statistic and its finite estimate there."""

    arms: Sequence[Observations]  # the arm, and then the reference
    statistic: Statistic
    estimate: float

    @property
    def tables(self) -> list[EventTable]:
        return [arm.table for arm in self.arms]


class Interaction(NamedTuple):
    test: ChiSquaredTest
    seed: int | None = None  # of the resamples that it depends on


class _Effects(NamedTuple):
    """The effect in each level, on the log scale if it is a ratio."""

    values: Floats
    covariance: Floats
    method: str
    notes: tuple[Note, ...] = ()
    seed: int | None = None


class _InEachLevel(Statistic):
    """The effect in every level as one statistic, so that all the levels are resampled together.

    Its samples are the two arms of the first level, then those of the second, and so on.
    """

    _n_samples = None

    def __init__(self, levels: Sequence[Level]) -> None:
        self._parts, self._size = [level.statistic for level in levels], len(levels)
        self._calls_python = any(part._calls_python for part in self._parts)
        self._needs_resamples = any(part._needs_resamples for part in self._parts)
        self._needs_subjects = any(part._needs_subjects for part in self._parts)

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        return [
            part._describe(data[2 * place : 2 * place + 2])[0]._replace(in_array=True)
            for place, part in enumerate(self._parts)
        ]

    def _queries(self, data: Observations) -> list[Query]:
        # The parts differ only in whether they are adjusted, and an adjusted one asks for nothing.
        return max((part._queries(data) for part in self._parts), key=len)

    def _cost(self, data: Sequence[Observations]) -> float:
        return sum(part._cost(data[2 * i : 2 * i + 2]) for i, part in enumerate(self._parts))

    def _span(self, answers: Sequence[Answers]) -> None:
        return None

    def _values(self, answers: Sequence[Answers]) -> Values:
        found = [part._values(answers[2 * i : 2 * i + 2]) for i, part in enumerate(self._parts)]
        return Values(np.concatenate([each.value for each in found]))


def unadjusted(statistic: Statistic) -> Statistic:
    return statistic._inner if isinstance(statistic, Adjusted) else statistic


def _ties_of_cox(statistic: Statistic) -> str | None:
    """The rule for ties, if the statistic is a coefficient of Cox's model."""
    if type(statistic) is HazardRatio:
        return statistic._ties
    if type(statistic) is Adjusted and statistic._by == "cox":
        return statistic._ties if type(statistic._inner) is HazardRatio else None
    return None


def _without_covariates(tables: Sequence[EventTable]) -> list[EventTable]:
    return [EventTable(table.rows, table.about._replace(covariates=None)) for table in tables]


def _sandwich(tables: Sequence[EventTable], influences: Sequence[Floats]) -> Floats:
    """The covariance of the levels' effects, from each table's influence on its own level's."""
    by_row = []
    for place, influence in enumerate(influences):
        by_row.append(np.zeros((len(tables) // 2, len(influence))))
        by_row[-1][place // 2] = influence
    return cox.sandwich(tables, by_row)[1]


def _cox_method(baselines: str, tables: Sequence[EventTable], ties: str) -> str:
    wald = "robust Wald" if cox.needs_sandwich(tables) else "Wald"
    baseline = (
        "one baseline hazard" if baselines == "shared" else "a baseline hazard for each level"
    )
    return cox.naming_ties(f"{wald} (Cox's arm-by-level terms, with {baseline})", ties)


def _of_one_model(levels: Sequence[Level], ties: str) -> _Effects | None:
    """The log hazard ratios from one Cox model, in which the levels share a baseline hazard.

    An indicator for each arm of each level spans the same model as ``arm * level``. The result is
    None if the fit diverges, or if the strata keep the levels apart.
    """
    tables = _without_covariates([table for level in levels for table in level.tables])
    try:
        design = CoxDesign(Cohort(tables), ties, reference=0)
    except ValueError:  # The indicators are collinear within the strata.
        return None
    if design.solution.diverged.any():
        return None
    # The first table has no column, since its coefficient is 0.
    contrasts = np.kron(np.eye(len(levels)), [1, -1])[:, 1:]
    covariance = contrasts @ design.covariance @ contrasts.T
    method = _cox_method("shared", tables, ties)
    values = contrasts @ design.solution.limits
    # If the levels' hazards are not proportional, these are not the ratios within the levels.
    shifts = values - np.log([level.estimate for level in levels])
    is_shifted = np.abs(shifts) > HARMFUL_BIAS * np.sqrt(covariance.diagonal())
    return _Effects(values, covariance, method, (NOT_THE_SAME_RATIOS,) if is_shifted.any() else ())


def _of_separate_models(levels: Sequence[Level], ties: str) -> _Effects:
    designs = []
    for level in levels:
        is_adjusted = level.statistic._needs_subjects
        own = level.tables if is_adjusted else _without_covariates(level.tables)
        designs.append(CoxDesign(Cohort(own), ties, reference=1))
    tables = [table for design in designs for table in design.cohort.tables]
    if cox.needs_sandwich(tables):
        covariance = _sandwich(tables, [arm[0] for d in designs for arm in d.influence()])
    else:
        covariance = np.diag([design.covariance[0, 0] for design in designs])
    values = np.array([design.solution.limits[0] for design in designs])
    return _Effects(values, covariance, _cox_method("separate", tables, ties))


def _on_test_scale(values: Floats, is_ratio: bool) -> Floats:
    with np.errstate(all="ignore"):
        return np.log(values) if is_ratio else values


def _homogeneity_method(is_ratio: bool, errors: str) -> str:
    return f"Wald (equal {'log ratios' if is_ratio else 'effects'}, with {errors})"


def _by_influence(levels: Sequence[Level], is_ratio: bool) -> _Effects | None:
    """The infinitesimal jackknife, for the probabilities and areas of the arms' own curves."""
    influences: list[Floats] = []
    for level in levels:
        estimand = estimand_of(level.statistic)
        # A quantile's influence would need the density, which a step curve does not give.
        if estimand is None or estimand.family or estimand.measure not in _SMOOTH_MEASURES:
            return None
        if not isinstance(level.arms[0], EventTable):
            return None
        found = level.statistic._influence([Influence(table) for table in level.tables])
        if found is None:
            return None
        influences += [each / level.estimate for each in found] if is_ratio else found
    return _Effects(
        _on_test_scale(np.array([level.estimate for level in levels]), is_ratio),
        _sandwich([table for level in levels for table in level.tables], influences),
        _homogeneity_method(is_ratio, "infinitesimal-jackknife errors"),
    )


def _by_resampling(levels: Sequence[Level], is_ratio: bool, settings: Settings) -> _Effects:
    arms, statistic = [arm for level in levels for arm in level.arms], _InEachLevel(levels)
    tables = [arm for arm in arms if isinstance(arm, EventTable)]
    is_pooled = statistic._needs_subjects or (bool(tables) and resampling_units(tables).shared)
    options = dict(settings.simulation)
    options["B"] = min(options["B"], MAX_REPLICATES)
    data = [arm.as_sample() for arm in arms]
    result = bootstrap(data, statistic, scheme=Efron(pooled=is_pooled), **options)
    replicates = _on_test_scale(np.asarray(result.replicates), is_ratio)
    is_finite = np.isfinite(replicates).all(axis=0)
    covariance = np.full((len(levels), len(levels)), math.nan)
    if is_finite.sum() > len(levels):
        covariance = np.cov(replicates[:, is_finite])
    return _Effects(
        _on_test_scale(np.array([level.estimate for level in levels]), is_ratio),
        covariance,
        _homogeneity_method(is_ratio, "bootstrap errors"),
        (LOST_RESAMPLES,) if 1 - is_finite.mean() > MANY_UNDEFINED else (),
        settings.seed,
    )


def _effects(levels: Sequence[Level], baselines: str, settings: Settings) -> _Effects:
    rules = {_ties_of_cox(level.statistic) for level in levels}
    if len(rules) == 1 and (ties := rules.pop()) is not None:
        shared = _of_one_model(levels, ties) if baselines == "shared" else None
        return shared or _of_separate_models(levels, ties)
    is_ratio = levels[0].statistic._no_effect == 1
    return _by_influence(levels, is_ratio) or _by_resampling(levels, is_ratio, settings)


def _is_too_small(arm: Observations, statistic: Statistic) -> bool:
    if not isinstance(arm, EventTable):
        return arm.tally()["events"] < FEW_FOR_A_VARIANCE
    estimand, counted, survivors = estimand_of(unadjusted(statistic)), arm.event, math.inf
    if estimand is not None and not estimand.is_quantile:
        counted = counted & (arm.time <= latest_tie(estimand.at, arm.tolerance))
        if estimand.cause is not None:
            counted = counted & has_cause(arm, causes_of(arm).checked_code(estimand.cause))
        if estimand.measure is Measure.SURVIVAL:
            survivors = RiskSets(arm).survivors(np.array([estimand.at]), just_after=True).item()
    weights = np.ones(len(arm.time)) if arm.weights is None else arm.weights / arm.weights.max()
    effective_share = float(kish_size(arm.counts @ weights, arm.counts @ weights**2)) / arm.n
    return bool(effective_share * min(arm.counts[counted].sum(), survivors) < FEW_FOR_A_VARIANCE)


def _doubts(level: Level) -> list[Note]:
    tables = [arm for arm in level.arms if isinstance(arm, EventTable)]
    if _ties_of_cox(level.statistic) is None:
        is_small = any(_is_too_small(arm, level.statistic) for arm in level.arms)
    else:
        is_small = bool(expected_event_notes(tables))
    found = cox.sandwich_notes(tables)
    return [FEW_IN_A_LEVEL, *found] if is_small else found


def _no_test(*notes: str) -> Interaction:
    return Interaction(ChiSquaredTest(math.nan, 0, math.nan, "none", notes))


def interaction_test(
    levels: Sequence[Level], baselines: str, settings: Settings, notes: Sequence[str] = ()
) -> Interaction:
    """Wald's test of d' V^-1 d, where d holds each level's effect less the first level's."""
    if len(levels) < 2:
        return _no_test(TOO_FEW_LEVELS)
    if isinstance(levels[0].arms[0], Inspections):
        # The current-status NPMLE is not normal, and Efron's bootstrap is not consistent for it.
        return _no_test(NO_VARIANCE)
    effects = _effects(levels, baselines, settings)
    has_spread = effects.covariance.diagonal() > (ROUNDING * effects.values) ** 2
    if not (np.isfinite(effects.covariance).all() and has_spread.all()):
        return _no_test(NO_VARIANCE)
    contrasts = np.eye(len(levels))[1:] - np.eye(len(levels))[0]
    covariance = contrasts @ effects.covariance @ contrasts.T
    if not (covariance.diagonal() > 0).all():
        return _no_test(NO_VARIANCE)
    doubts = [note for level in levels for note in _doubts(level)]
    distinct_notes = list(dict.fromkeys([*notes, *effects.notes, *doubts]))
    test = score_test(contrasts @ effects.values, covariance, effects.method, distinct_notes)
    return Interaction(test, effects.seed)
