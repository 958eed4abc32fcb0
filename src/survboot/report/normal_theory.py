"""Rows by large-sample formulas: the classical ones, and those of a parametric fit."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from survboot._typing import Floats
from survboot.estimators.aalen_johansen import AalenJohansen
from survboot.estimators.families import FAMILIES
from survboot.estimators.influence import Influence
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.estimators.parametric import ParametricFit
from survboot.report import caveats, kinds
from survboot.report.analyses import Analysis, Task, unknown_difference
from survboot.report.arms import by_cluster, entry_caveats
from survboot.report.findings import Ask, Evidence, Finding, Limits, Wald, with_spread
from survboot.report.options import Options
from survboot.report.questions import Question, has_causes
from survboot.report.spreads import correlation
from survboot.resampling.grouped import FEW_CLUSTERS
from survboot.samples.base import Observations
from survboot.samples.table import EventTable

FEW_EVENTS = 20  # in an arm, below which the delta method under-covers
# The curve's methods for an estimate and its interval.
_FORMULAS = {
    kinds.SURVIVAL: ("sf", "sf_interval"),
    kinds.INCIDENCE: ("cif", "cif_interval"),
    kinds.RESTRICTED_MEAN: ("restricted_mean", "restricted_mean_interval"),
    kinds.TIME_LOST: ("time_lost", "time_lost_interval"),
}


class _Normal(NamedTuple):
    """One arm's estimate; `error` is NaN where there is no formula for it."""

    evidence: Evidence
    error: float
    method: str
    caveats: tuple[str, ...] = ()
    is_past: bool = False  # whether it is for a time past follow-up

    @property
    def value(self) -> float:
        return self.evidence.estimate


def _marked(found: Finding, ask: Ask, is_past: bool) -> Finding:
    if not is_past:
        return found
    return found._replace(
        low_extrapolated=False in ask.sides,
        high_extrapolated=True in ask.sides,
        pvalue_extrapolated=not math.isnan(found.pvalue),
    )


class _NormalTheory(Analysis):
    _comparison: str  # the name of the method for differences and ratios

    def __init__(
        self, samples: Sequence[Observations], questions: Sequence[Question], options: Options
    ) -> None:
        super().__init__(samples, questions, options)
        self._known: dict[tuple[Question, int], _Normal] = {}

    @abstractmethod
    def _find(self, question: Question, arm: int) -> _Normal: ...

    def _correlation(self, question: Question, arm: int, other: int) -> float:
        return 0.0

    def _normal(self, question: Question, arm: int) -> _Normal:
        if (question, arm) not in self._known:
            self._known[question, arm] = self._find(question, arm)
        return self._known[question, arm]

    def of_one(self, question: Question, arm: int, ask: Ask) -> Finding:
        own = self._normal(question, arm)
        found = own.evidence.finding(ask, own.method, own.caveats)
        return _marked(with_spread(found, own.error != 0), ask, own.is_past)

    def _compared(
        self, question: Question, arm: int, other: int, ask: Ask, is_ratio: bool
    ) -> Finding:
        a, b = self._normal(question, arm), self._normal(question, other)
        x, y = (1 / a.value, 1 / b.value) if is_ratio else (1, 1)
        s, t = x * a.error, y * b.error
        error = math.hypot(s, t)
        if s > 0 and t > 0:
            shared = 2 * (s / error) * (t / error) * self._correlation(question, arm, other)
            error *= math.sqrt(max(1 - shared, 0))
        if is_ratio:
            wald = Wald(a.value / b.value, error, (0, math.inf), is_ratio)
        else:
            wald = Wald(a.value - b.value, error, (-question.most, question.most))
        notes = a.caveats + b.caveats + (caveats.NO_SPREAD,) * (0 in (s, t))
        found = with_spread(wald.finding(ask, self._comparison, notes), error > 0)
        return _marked(found, ask, a.is_past or b.is_past)

    def of_difference(self, question: Question, arm: int, other: int, ask: Ask) -> Finding:
        return self._compared(question, arm, other, ask, False)

    def of_ratio(self, question: Question, arm: int, other: int, ask: Ask) -> Finding:
        if not all(self._normal(question, index).value > 0 for index in (arm, other)):
            return Finding(caveats=(caveats.NO_RATIO,))
        return self._compared(question, arm, other, ask, True)


class Classical(_NormalTheory):
    """Brookmeyer-Crowley, log-log and Wald limits, as R's survfit and survRM2 give them."""

    samples: Sequence[EventTable]
    _comparison = "Wald"

    def __init__(
        self, samples: Sequence[Observations], questions: Sequence[Question], options: Options
    ) -> None:
        super().__init__(samples, questions, options)
        self._curves: list[Any] = [
            (AalenJohansen if has_causes(table) else KaplanMeier)(table) for table in self.samples
        ]

    def _find(self, question: Question, arm: int) -> _Normal:
        table, curve, at = self.samples[arm], self._curves[arm], question.at
        bounds, notes = (0.0, question.most), entry_caveats(table)
        if table.cluster is not None and len(np.unique(table.cluster)) < FEW_CLUSTERS:
            notes += (caveats.FEW_CLUSTERS,)
        if question.kind == kinds.QUANTILE:
            value = curve.quantile(at, rule=self.options.rule)
            limits = Limits(value, bounds, partial(curve.quantile_interval, at))
            return _Normal(limits, math.nan, "Brookmeyer-Crowley", notes)
        is_past = bool(table.is_past_follow_up(at))
        notes += (caveats.CARRIED_FLAT,) * is_past
        names = _FORMULAS[question.kind]
        arguments = (at,) if question.cause is None else (at, question.cause)
        value, interval = (partial(getattr(curve, name), *arguments) for name in names)
        if question.kind == kinds.INCIDENCE:
            interval = partial(interval, complement=False)  # as in R
        method = "log-log" if question.kind in kinds.PROBABILITIES else "Wald"
        if question.kind in kinds.PROBABILITIES:
            error = curve.variance(*arguments) ** 0.5
        elif question.cause is None:  # the variance of a time could overflow
            error = curve._restricted_mean_error(at)
        else:
            error = curve._time_lost_error(np.array([at]), curve._code(question.cause)).item()
        return _Normal(Limits(value(), bounds, interval), error, method, notes, is_past)

    def _correlation(self, question: Question, arm: int, other: int) -> float:
        tables = self.samples[arm], self.samples[other]
        if any(table.cluster is None for table in tables):
            return 0.0
        first, second = (
            by_cluster(table, question.statistic._influence([Influence(table)])[0])
            for table in tables
        )
        return correlation(first, second)

    def of_difference(self, question: Question, arm: int, other: int, ask: Ask) -> Finding:
        if question.kind != kinds.QUANTILE:
            return super().of_difference(question, arm, other, ask)
        a, b = self._normal(question, arm).value, self._normal(question, other).value
        if not self.is_known(a, b, arm, other):
            return unknown_difference("none")
        return Finding(a - b, caveats=(caveats.NO_CLASSICAL_LIMITS,))

    def curve(self, times: Floats, cause: Any) -> Floats:
        level = self.options.level
        if cause is None:
            curve = KaplanMeier(self.samples[0])
            return np.array([curve.sf(times), *curve.sf_interval(times, level)])
        limits = self._curves[0].cif_interval(times, cause, level, complement=False)
        return np.array([self._curves[0].cif(times, cause), *limits])


def fit_caveats(sample: Observations) -> tuple[str, ...]:
    return (caveats.FIT_FEW_EVENTS,) * (sample.tally()["events"] < FEW_EVENTS)


def _area(fit: ParametricFit, tau: Floats, point: Floats) -> Floats:
    shape, scale = fit._parameters(point)
    with np.errstate(all="ignore"):
        return np.asarray(FAMILIES[fit.family].area(tau / scale, shape) * scale)


class Modelled(_NormalTheory):
    """The delta method on a family that is fitted to each arm."""

    _comparison = "delta method"

    def __init__(
        self, samples: Sequence[Observations], questions: Sequence[Question], options: Options
    ) -> None:
        super().__init__(samples, questions, options)
        self._fits: dict[int, ParametricFit] = {}

    def _fit(self, arm: int) -> ParametricFit:
        if arm not in self._fits:
            self._fits[arm] = ParametricFit(self.samples[arm], str(self.options.family))
        return self._fits[arm]

    def _find(self, question: Question, arm: int) -> _Normal:
        fit, at = self._fit(arm), np.array([question.at])
        positive: Callable[[Floats], Floats]
        if question.kind == kinds.QUANTILE:
            positive = partial(fit._isf, 1 - at)
        elif question.kind == kinds.SURVIVAL:
            positive = lambda point: -fit._log_sf(at, point)  # noqa: E731
        else:
            positive = partial(_area, fit, at)
        value = positive(fit._point).item()
        error = value * math.hypot(*fit._log_moves(positive).ravel())

        def interval(level: float) -> Iterable[float]:
            low, high = (limit.item() for limit in fit._limits(positive, level))
            if question.kind == kinds.SURVIVAL:
                return math.exp(-high), math.exp(-low)
            return low, min(high, question.most)

        if question.kind == kinds.SURVIVAL:
            value, error = math.exp(-value), math.exp(-value) * error
        time = value if question.kind == kinds.QUANTILE else question.at
        is_past = time > self.samples[arm].table.last_time
        limits = Limits(value, (0, question.most), interval)
        return _Normal(limits, error, "delta method", fit_caveats(self.samples[arm]), is_past)

    def of_one(self, question: Question, arm: int, ask: Ask) -> Finding:
        found, end = super().of_one(question, arm, ask), self.samples[arm].table.last_time
        if question.kind != kinds.QUANTILE:
            return found
        return found._replace(high_extrapolated=True in ask.sides and found.high > end)

    def _parameter(self, name: str, arm: int, ask: Ask) -> Finding:
        fit = self._fit(arm)
        place = list(fit.parameters).index(name)
        limits = Limits(
            fit.parameters[name],
            (0, math.inf),
            lambda level: [side[place] for side in fit.parameter_interval(level)],
        )
        return limits.finding(ask, "delta method", fit_caveats(self.samples[arm]))

    def _aic(self, arm: int, ask: Ask) -> Finding:
        return Finding(self._fit(arm).aic)

    def of_model(self, arm: int) -> list[Task]:
        names = [kinds.SHAPE, kinds.SCALE][self.options.family == "exponential" :]
        tasks: list[Task] = [(Question(n, n), partial(self._parameter, n, arm)) for n in names]
        return [*tasks, (Question(kinds.AIC, "AIC"), partial(self._aic, arm))]
