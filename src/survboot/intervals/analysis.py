"""Choosing the method for each number. Reports, figures and `confidence_interval` all ask here."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from survboot._lazy import lazy
from survboot._typing import Floats
from survboot._warnings import silenced
from survboot.intervals import efron, notes
from survboot.intervals.adjusted import adjusted_confidences
from survboot.intervals.classical import Classical
from survboot.intervals.confidence import Confidence, Restated
from survboot.intervals.current_status import LikelihoodRatioMethod
from survboot.intervals.estimands import Estimand, estimand_of
from survboot.intervals.hazard_ratio import hazard_ratio
from survboot.intervals.landmarks import curve_with_landmark, with_landmarks
from survboot.intervals.method import FormulaMethod
from survboot.intervals.parametric import DeltaMethod
from survboot.intervals.park_park import shift
from survboot.intervals.recommended import Recommended
from survboot.intervals.settings import Settings
from survboot.intervals.visits import visit_notes
from survboot.resampling.bootstrap import bootstrap
from survboot.samples.base import Observations
from survboot.samples.competing_risks import has_causes, with_common_causes
from survboot.samples.current_status import Inspections
from survboot.samples.interval_censored import Intervals
from survboot.samples.table import EventTable
from survboot.statistics.base import Statistic
from survboot.statistics.curve import Survival
from survboot.statistics.hazard_ratio import HazardRatio
from survboot.statistics.incidence import Incidence
from survboot.statistics.park_park import ParkPark
from survboot.statistics.plan import Plan

_FALLBACK_NOTES = {
    "recommended": (notes.NO_RECOMMENDED_METHOD,),
    "classical": (notes.NO_CLASSICAL_METHOD,),
    "efron": (),
}


def _check_samples(samples: Sequence[Observations], method: str) -> None:
    if len({(type(sample), has_causes(sample)) for sample in samples}) > 1:
        names = dict.fromkeys(sample.about.kind.__name__ for sample in samples)
        raise TypeError(f"the samples must be of one type; got {' and '.join(names)}")
    if method != "recommended" and isinstance(samples[0], Inspections):
        raise ValueError(f"method {method!r} does not suit current status; leave it out")


def suits_delta_method(sample: Observations) -> bool:
    """Whether the observed information of a fit is its variance: not with weights or clusters."""
    return not isinstance(sample, EventTable) or (sample.weights is None and sample.cluster is None)


class Analysis:
    """Samples of one type, with cached results. An arm is named by its place among them."""

    def __init__(self, samples: Sequence[Observations], settings: Settings) -> None:
        _check_samples(samples, settings.method)
        if has_causes(samples[0]):
            samples = with_common_causes([sample.table for sample in samples])
        self.samples, self.settings = samples, settings

    @lazy
    def simplified(self) -> Sequence[Observations]:
        """The samples without the parts of their design that do not affect an arm's own curve."""
        return [s.simplified() if isinstance(s, EventTable) else s for s in self.samples]

    @lazy
    def delta_method(self) -> DeltaMethod:
        return DeltaMethod(self.simplified, self.settings)

    @lazy
    def _nonparametric(self) -> FormulaMethod:
        first = self.samples[0]
        if isinstance(first, Inspections):
            return LikelihoodRatioMethod(self.simplified, self.settings)
        if self.settings.method == "recommended":
            return Recommended(self.simplified, self.settings)
        if not isinstance(first, EventTable):
            raise ValueError(
                "method 'classical' is for right-censored samples and competing risks; for "
                f"{first.about.kind.__name__} use 'recommended' or 'efron'"
            )
        return Classical(self.simplified, self.settings)

    def _of_estimand(self, estimand: Estimand, arms: Sequence[int]) -> Confidence | None:
        if self.settings.method == "efron":
            return None
        if estimand.family:
            suits = all(suits_delta_method(self.simplified[arm]) for arm in arms)
            return self.delta_method.find(estimand, arms) if suits else None
        found = self._nonparametric.find(estimand, arms)
        if found is None or estimand.rule != "linear":
            return found
        # The limits are built around the arms' estimates, so they need those of the step curves.
        of_steps = self._nonparametric.find(estimand.of_steps(), arms)
        assert of_steps is not None
        return Restated(
            estimate=found.estimate,
            relation=found.relation,
            bounds=of_steps.bounds,
            method=of_steps.method,
            notes=(*of_steps.notes, notes.LIMITS_NOT_INTERPOLATED),
            seed=of_steps.seed,
            source=of_steps,
        )

    def _by_formula(self, number: Statistic, arms: Sequence[int]) -> Confidence | None:
        if (estimand := estimand_of(number)) is not None:
            return self._of_estimand(estimand, arms)
        if type(number) is HazardRatio:
            return hazard_ratio(number, [self.samples[arm].table for arm in arms], self.settings)
        if type(number) is ParkPark and isinstance(self.samples[0], EventTable):
            tables = [cast(EventTable, self.simplified[arm]) for arm in arms]
            return shift(number, tables, self.settings)
        return None

    def _with_visit_notes(
        self, found: Confidence, number: Statistic, arms: Sequence[int]
    ) -> Confidence:
        """Replace the scheme's general doubt about interval censoring by notes on these visits."""
        if (estimand := estimand_of(number)) is None or estimand.family:
            return found
        kept = tuple(note for note in found.notes if note.reason != Intervals.resampling_caveat)
        samples = [cast(Intervals, self.samples[arm]) for arm in arms]
        return replace(found, notes=(*kept, *visit_notes(samples, estimand)))

    def confidences(self, statistic: Statistic, arms: Sequence[int]) -> list[Confidence]:
        """A `Confidence` for each number of the statistic."""
        found = self._confidences(statistic, arms)
        samples = [self.samples[arm] for arm in arms]
        if isinstance(samples[0], Intervals):
            pairs = zip(found, statistic._split(samples), strict=True)
            return [self._with_visit_notes(each, number, arms) for each, number in pairs]
        if any(isinstance(sample, EventTable) and sample.entry is not None for sample in samples):
            pairs = zip(found, statistic._split(samples), strict=True)
            return [with_landmarks(each, number, samples) for each, number in pairs]
        return found

    def _confidences(self, statistic: Statistic, arms: Sequence[int]) -> list[Confidence]:
        chosen = [self.samples[arm] for arm in arms]
        with silenced():  # what would be a warning is in the notes
            if statistic._needs_subjects:
                return adjusted_confidences(
                    chosen, statistic, self.settings, lambda plain: self.confidences(plain, arms)[0]
                )
            numbers = Plan(statistic, chosen).parts
            found = [self._by_formula(number, arms) for number in numbers]
            if all(each is not None for each in found):
                return cast(list[Confidence], found)
            return self._completed_by_bootstrap(found, statistic, numbers, arms)

    def _completed_by_bootstrap(
        self,
        by_formula: Sequence[Confidence | None],
        statistic: Statistic,
        numbers: Sequence[Statistic],
        arms: Sequence[int],
    ) -> list[Confidence]:
        """Give percentile intervals, from one bootstrap, to the numbers that have no formula."""
        if isinstance(self.samples[0], Inspections):
            raise ValueError(
                f"{statistic!r} has no recommended interval for current status; use Quantile "
                "or Survival, their Difference, or bootstrap with a scheme for such data"
            )
        estimands = list(map(estimand_of, numbers))
        # Any other statistic may pool the arms, or read their weights, so it gets them whole.
        samples = self.samples if None in estimands else self.simplified
        data = [samples[arm].as_sample() for arm in arms]
        result = bootstrap(data, statistic, **self.settings.simulation)
        completed = []
        for place, (found, estimand) in enumerate(zip(by_formula, estimands, strict=True)):
            if found is None:
                if estimand is None:
                    found = efron.of_any_statistic(result, place)
                else:
                    found = efron.of_estimand(result, place, estimand)
                found = found.noting(*_FALLBACK_NOTES[self.settings.method])
            completed.append(found)
        return completed

    def pointwise(self, times: Floats, cause: Any = None) -> Floats:
        """The first arm's estimates and limits of S, or of a cause's incidence, at ascending times.

        They are those of `confidences`, found for all the times at once.
        """
        with silenced():
            if self.settings.method != "efron":
                curve = self._nonparametric.pointwise(times, cause)
                return curve_with_landmark(curve, times, self.samples[0])
            statistic = Survival(times) if cause is None else Incidence(times, cause)
            sample = self.simplified[0].as_sample()
            result = bootstrap(sample, statistic, **self.settings.simulation)
            return np.array([result.estimate, *result.confidence_interval(self.settings.level)])
