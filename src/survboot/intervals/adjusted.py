"""Intervals for statistics that are adjusted for covariates."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np
from scipy.special import ndtri, stdtr

from survboot._arguments import choice, flag
from survboot._notes import Code, Note, remark
from survboot._typing import Floats
from survboot.estimators import cox
from survboot.estimators.cox_regression import CoxDesign, arm_contrast
from survboot.estimators.propensity import TARGETS
from survboot.inference.result import SIDES, Result
from survboot.intervals import efron, notes
from survboot.intervals.adjusted_support import NO_FIT, AdjustedStudy, Support, weakest_support
from survboot.intervals.confidence import Confidence, Wald, unknown_difference
from survboot.intervals.estimands import AREAS, Estimand, Form, estimand_of
from survboot.intervals.hazard_ratio import RATIO_BOUNDS, has_one_cluster
from survboot.intervals.melding import expanded_alpha
from survboot.intervals.result import ConfidenceInterval
from survboot.intervals.settings import Settings
from survboot.laws.base import Limit
from survboot.laws.replicates import Replicates
from survboot.resampling.bootstrap import bootstrap
from survboot.resampling.efron import Efron
from survboot.samples.base import Observations
from survboot.statistics.adjusted import ADJUSTMENTS, Adjusted
from survboot.statistics.base import Statistic
from survboot.statistics.composite import Stack
from survboot.statistics.curve import Survival
from survboot.statistics.derived import Derived
from survboot.statistics.hazard_ratio import HazardRatio
from survboot.statistics.plan import Plan

METHOD = "expanded percentile bootstrap with refitting"
PLAIN_METHOD = "percentile bootstrap with refitting"

PAST_FOLLOW_UP = remark(
    "this time is past an arm's follow-up, so the limits allow for any course of its curve"
)
LEAST_PVALUE = remark(
    "no resample reached the null value, so the p-value is only an upper bound; raise B to lower it"
)
COARSE_PVALUE = 0.001  # A bound below this would not be read differently from a smaller p-value.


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
    choice("ties", ties, cox.TIE_RULES)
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
class Expanded(Confidence):
    """The expanded percentile interval: each limit leaves Phi(t_alpha) beyond it, not alpha.

    Here t_alpha is the alpha quantile of Student's t on `degrees` degrees of freedom.

    References
    ----------
    Hesterberg, T. C. (2015). What teachers should know about the bootstrap: resampling in the
    undergraduate statistics curriculum. The American Statistician 69, 371-386.
    """

    laws: tuple[Replicates, Replicates]  # for the lower and the upper limit
    degrees: float

    def _limit(self, alpha: float, upper: bool) -> Limit:
        law = self.laws[upper]
        alpha = max(expanded_alpha(alpha, self.degrees), 0.5 / law.size)
        return law.quantile(1 - alpha if upper else alpha, upper)

    def limit(self, alpha: float, upper: bool) -> float:
        return min(max(self._limit(alpha, upper).value, self.bounds[0]), self.bounds[1])

    def mc_error(self, alpha: float, upper: bool) -> float:
        value, error = self._limit(alpha, upper)
        return error if math.isfinite(value) else 0.0

    def tail(self, null: float, upper: bool) -> float:
        law = self.laws[upper]
        share = max(law.beyond(null, upper), 1 / (law.size + 1))
        if self.degrees == math.inf:
            return share
        return float(stdtr(self.degrees, float(ndtri(share))))

    def interval(
        self, level: float, alternative: str = "two-sided", null: float = math.nan
    ) -> ConfidenceInterval:
        """It gets a note if the p-value is the least that so many replicates can give."""
        pvalue, _ = self.pvalue(null, alternative)
        is_least = pvalue >= COARSE_PVALUE and any(
            self.laws[upper].beyond(null, upper) == 0 for upper in SIDES[alternative]
        )
        noted = self.noting(LEAST_PVALUE) if is_least else self
        return Confidence.interval(noted, level, alternative, null)


class _Bootstrapped(NamedTuple):
    """One component of a bootstrap result."""

    estimate: float
    replicates: Floats
    n_undefined: int


def _arms_of(number: Adjusted, samples: Sequence[Observations]) -> tuple[int, ...]:
    """The places of the arms that a number is read from."""
    _, arms = number._readings(len(samples))[0]
    return arms


def _curve_estimand(number: Adjusted) -> Estimand | None:
    """The number's estimand, if it is read from the adjusted curves themselves, not a family."""
    estimand = estimand_of(number._inner)
    return None if estimand is None or estimand.family else estimand


def _adjusted_parts(number: Statistic) -> Iterator[Adjusted]:
    """The adjusted numbers that this one is a function of."""
    if type(number) is Adjusted:
        yield number
    elif isinstance(number, Derived):
        for part in number._numbers:
            yield from _adjusted_parts(part)


def _combined(form: Form, values: Sequence[Floats], start: float) -> Floats:
    """One arm's values, or two arms' difference, or their ratio as measured from `start`."""
    if form is Form.SINGLE:
        return values[0]
    with np.errstate(all="ignore"):  # What has no value counts against both limits.
        if form is Form.DIFFERENCE:
            return values[0] - values[1]
        return np.maximum(values[0] - start, 0) / np.maximum(values[1] - start, 0)


def _failure_notes(bootstrapped: _Bootstrapped) -> list[Note]:
    """Notes on the resamples whose fit failed or diverged.

    They are counted from a component that is NaN only if the model has no fit.
    """
    total, failed = len(bootstrapped.replicates), int(np.isnan(bootstrapped.replicates).sum())
    found = []
    if failed:
        found.append(
            f"in {failed:,} of {total:,} resamples the model had no fit; they count against both "
            "limits"
        )
    if diverged := bootstrapped.n_undefined - failed:
        found.append(
            f"in {diverged:,} of {total:,} resamples a coefficient was infinite; they are kept at "
            "their limiting values"
        )
    return list(map(remark, found))


class _Resamples:
    """One bootstrap for several numbers. A comparison is made from the replicates of its arms."""

    def __init__(
        self,
        numbers: Sequence[Statistic],
        studies: dict[Hashable, AdjustedStudy],
        samples: Sequence[Observations],
        settings: Settings,
    ) -> None:
        self._studies, self._samples = studies, samples
        self._is_plain = settings.method == "efron"
        self._method = PLAIN_METHOD if self._is_plain else METHOD
        wanted = dict(entry for number in numbers for entry in self._needs(number))
        self._places = {key: place for place, key in enumerate(wanted)}
        self._result = resampled(samples, Stack(list(wanted.values())), settings)

    def _needs(self, number: Statistic) -> Iterator[tuple[Hashable, Statistic]]:
        """The statistics that a number needs from each resample. Equal keys are computed once."""
        if type(number) is not Adjusted or _curve_estimand(number) is None:
            yield id(number), number
        for part in _adjusted_parts(number):
            if (estimand := _curve_estimand(part)) is None:
                continue
            model = part._model_key
            for arm in _arms_of(part, self._samples):
                yield (model, arm, estimand), part._with_inner(estimand.statistic, (arm,))
                # Survival at the end of the curve bounds how far any curve can move afterwards.
                yield (
                    (model, arm),
                    part._with_inner(Survival(self._studies[model].end(arm)), (arm,)),
                )

    def _read(self, key: Hashable) -> _Bootstrapped:
        result, place = self._result, self._places[key]
        return _Bootstrapped(
            float(np.ravel(result.estimate)[place]),
            cast(Replicates, result._law(place)).values,
            int(np.ravel(result.n_undefined)[place]),
        )

    def _support(self, number: Adjusted) -> Support:
        model, arms = number._model_key, _arms_of(number, self._samples)
        study, estimand = self._studies[model], _curve_estimand(number)
        if estimand is None:
            return study.of_any_statistic(arms)
        times = [estimand.at] * len(arms)
        if estimand.is_quantile:
            times = [self._read((model, arm, estimand)).estimate for arm in arms]
        by_arm = [study.of_estimand(estimand, arm, t) for arm, t in zip(arms, times, strict=True)]
        return weakest_support(by_arm)

    def _span(self, model: Hashable, arm: int, estimand: Estimand) -> tuple[Floats, Floats]:
        """The least and the largest value of an arm's replicates, for any curve past its end."""
        study, values = self._studies[model], self._read((model, arm, estimand)).replicates
        if self._is_plain:
            return values, values
        if estimand.is_quantile:
            return np.minimum(values, study.end(arm)), values
        if not study.is_past_end(arm, estimand.at):
            return values, values
        possible_change = self._read((model, arm)).replicates
        if estimand.measure in AREAS:
            possible_change = possible_change * (estimand.at - study.end(arm))
        if estimand.cause is None:
            return np.maximum(values - possible_change, 0), values
        return values, values + possible_change

    def _expanded(
        self,
        estimate: float,
        sides: Sequence[Floats],
        bounds: tuple[float, float],
        support: Support,
    ) -> Confidence:
        """`sides` has the replicates for the lower limit, and those for the upper."""
        of_scheme = efron.scheme_notes(self._result)
        if notes.FEW_CLUSTERS in support.notes:  # The scheme's note would only repeat this one.
            of_scheme = [note for note in of_scheme if note.code is not Code.FEW_UNITS]
        found = Expanded(
            estimate=estimate,
            bounds=bounds,
            method=self._method,
            notes=(*support.notes, *of_scheme),
            seed=self._result.seed,
            laws=(Replicates(sides[0]), Replicates(sides[1])),
            degrees=math.inf if self._is_plain else support.degrees,
        )
        spread = float(np.max(sides[1])) - float(np.min(sides[0]))
        return found.without_spread() if efron.is_rounding(spread, estimate) else found

    def _of_estimand(self, number: Adjusted, estimand: Estimand) -> Confidence:
        model, arms = number._model_key, _arms_of(number, self._samples)
        study = self._studies[model]
        arm_estimates = [self._read((model, arm, estimand)).estimate for arm in arms]
        start = estimand.start_of_ratio([self._samples[arm] for arm in arms])
        estimate = float(_combined(estimand.form, list(map(np.array, arm_estimates)), start))
        is_ratio_missing = estimand.form is Form.RATIO and not 0 < estimate < math.inf
        if is_ratio_missing and not estimand.is_quantile:
            return Confidence(notes=(notes.NO_RATIO,))
        # A quantile that is not reached is known only to lie past the end of its curve.
        has_no_order = len(arms) == 2 and any(
            value == math.inf and rival > study.end(arm)
            for value, rival, arm in zip(arm_estimates, arm_estimates[::-1], arms, strict=True)
        )
        if is_ratio_missing or has_no_order:
            return replace(unknown_difference(self._method), bounds=estimand.bounds)
        # A comparison is least where the first arm is least and the second is largest.
        first, *others = (self._span(model, arm, estimand) for arm in arms)
        sides = [
            _combined(estimand.form, [first[upper], *(other[not upper] for other in others)], start)
            for upper in (False, True)
        ]
        found = self._expanded(estimate, sides, estimand.bounds, self._support(number))
        if not estimand.is_quantile and any(study.is_past_end(arm, estimand.at) for arm in arms):
            found = found.noting(notes.CARRIED_FLAT if self._is_plain else PAST_FOLLOW_UP)
        return found.noting(*_failure_notes(self._read((model, arms[0]))))

    def _of_hazard_ratio(self, number: Adjusted, ratio: HazardRatio) -> Confidence:
        study, arms = self._studies[number._model_key], _arms_of(number, self._samples)
        bootstrapped = self._read(id(number))
        if not 0 < bootstrapped.estimate < math.inf:
            return Confidence(notes=(study.why_no_hazard_ratio(arms),))
        values, ties = bootstrapped.replicates, number._ties if number._by == "cox" else ratio._ties
        logs = np.log(values[np.isfinite(values) & (values > 0)])
        error = float(logs.std()) if len(logs) else math.nan
        support = study.of_hazard_ratio(arms, ties, math.log(bootstrapped.estimate), error)
        found = self._expanded(bootstrapped.estimate, [values, values], RATIO_BOUNDS, support)
        found = replace(found, method=cox.naming_ties(found.method, ties))
        return found.noting(*_failure_notes(bootstrapped))

    def _of_any_statistic(self, number: Statistic) -> Confidence:
        """Any other number. It gets the notes of the adjusted numbers that it is made from."""
        bootstrapped, parts = self._read(id(number)), list(_adjusted_parts(number))
        plain = efron.of_any_statistic(self._result, self._places[id(number)])
        support = weakest_support(list(map(self._support, parts)))
        sides = bootstrapped.replicates, bootstrapped.replicates
        found = self._expanded(bootstrapped.estimate, sides, plain.bounds, support)
        return found.noting(*plain.notes)

    def _unless_unfitted(self, found: Confidence, number: Statistic) -> Confidence:
        """If a number is missing because its model has no fit, give that as the only reason."""
        studies = (self._studies[part._model_key] for part in _adjusted_parts(number))
        if math.isnan(found.estimate) and not all(study.has_fit for study in studies):
            return Confidence(notes=(NO_FIT,))
        return found

    def confidence(self, number: Statistic) -> Confidence:
        if type(number) is Adjusted:
            if (estimand := _curve_estimand(number)) is not None:
                return self._unless_unfitted(self._of_estimand(number, estimand), number)
            if type(number._inner) is HazardRatio:
                return self._of_hazard_ratio(number, number._inner)
        return self._unless_unfitted(self._of_any_statistic(number), number)


def _log_ratio(design: CoxDesign, arm: int, other: int) -> tuple[float, float]:
    """The log hazard ratio of two arms and its standard error, from the fit to all the arms."""
    signs = np.array([float(each == arm) - float(each == other) for each in design.arms])
    used = np.flatnonzero(signs)
    if design.solution.diverged[used].any():
        # If the model's reference has no events, the others may still have a finite ratio.
        return arm_contrast(design.cohort.tables, arm, other, design.ties)
    variance = signs[used] @ design.covariance[np.ix_(used, used)] @ signs[used]
    return float(signs[used] @ design.solution.limits[used]), math.sqrt(variance)


def _is_conditional(number: Adjusted) -> bool:
    return number._by == "cox" and type(number._inner) is HazardRatio


def _conditional_ratio(study: AdjustedStudy, arms: Sequence[int]) -> Confidence:
    """Wald's interval, as `fit_cox` gives it."""
    design, tables = study.design, [study.tables[arm] for arm in arms]
    if has_one_cluster(tables):
        return Confidence(notes=(notes.NO_ROBUST_VARIANCE,))
    log_ratio, error = _log_ratio(design, *arms)
    if not math.isfinite(log_ratio):
        return Confidence(notes=(study.why_no_hazard_ratio(arms),))
    rule = "robust Wald" if cox.needs_sandwich(study.tables) else "Wald"
    of_weights = [note for note in cox.sandwich_notes(tables) if note.code is not Code.FEW_UNITS]
    found = Wald(
        estimate=math.exp(log_ratio),
        bounds=RATIO_BOUNDS,
        method=cox.naming_ties(f"Cox with covariates, {rule}", design.ties),
        notes=(*study.of_hazard_ratio(arms, design.ties, log_ratio, error).notes, *of_weights),
        error=error,
        is_ratio=True,
    )
    return found if error > 0 else found.without_spread()


def adjusted_confidences(
    samples: Sequence[Observations],
    statistic: Statistic,
    settings: Settings,
    unadjusted: Callable[[Statistic], Confidence],
) -> list[Confidence]:
    """A `Confidence` for each number of a statistic with covariates, from one shared bootstrap.

    A number that uses none gets what `unadjusted` gives it, as it would alone.
    """
    if settings.extrapolate:
        raise ValueError("extrapolate does not go with adjusted statistics; leave it out")
    numbers = Plan(statistic, samples).parts
    models = {part._model_key: part for number in numbers for part in _adjusted_parts(number)}
    studies: dict[Hashable, AdjustedStudy] = {
        key: AdjustedStudy(samples, part) for key, part in models.items()
    }
    found: dict[int, Confidence] = {}
    for place, number in enumerate(numbers):
        if not number._needs_subjects:
            found[place] = unadjusted(number)
        elif type(number) is Adjusted and _is_conditional(number) and settings.method != "efron":
            found[place] = _conditional_ratio(studies[number._model_key], _arms_of(number, samples))
    remaining = {place: number for place, number in enumerate(numbers) if place not in found}
    if remaining:
        resamples = _Resamples(list(remaining.values()), studies, samples, settings)
        found |= {place: resamples.confidence(number) for place, number in remaining.items()}
    return [found[place] for place in range(len(numbers))]
