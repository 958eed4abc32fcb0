"""Statistics that are adjusted for covariates."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import Any, Self, cast

import numpy as np

from survboot._arguments import choice, flag, whole_number
from survboot._typing import Floats
from survboot.estimators.adjustment import Adjustment, Refit
from survboot.estimators.cohort import Cohort, model_of, subject_weighings
from survboot.estimators.cox import TIE_RULES
from survboot.estimators.curves import Query
from survboot.estimators.propensity import TARGETS, PropensityWeights
from survboot.estimators.standardisation import CoxStandardisation
from survboot.samples.base import Observations
from survboot.samples.table import EventTable
from survboot.statistics.base import Answers, Component, Statistic, Values
from survboot.statistics.composite import Stack, StatisticLike, as_statistic
from survboot.statistics.hazard_ratio import HazardRatio
from survboot.statistics.policy import Policy

ADJUSTMENTS = "cox", "weights"


def _leaves(statistic: Statistic) -> list[Statistic]:
    """The items of a list of statistics, or else the statistic itself."""
    if not isinstance(statistic, Stack):
        return [statistic]
    return [leaf for part in statistic._parts for leaf in _leaves(part)]


def _checked_arms(arms: int | Sequence[int] | None) -> tuple[int, ...] | None:
    if arms is None:
        return None
    given = arms if isinstance(arms, Sequence | np.ndarray) else [arms]
    places = tuple(whole_number("each of arms", place, 0) for place in given)
    if not places or len(set(places)) < len(places):
        raise ValueError(f"arms must be the places of different samples, from 0; got {arms!r}")
    return places


class Adjusted(Statistic):
    """A statistic adjusted for the samples' covariates, by a model refitted in each resample.

    The samples are the arms of one study. Resample them with ``scheme=Efron(pooled=True)``, as
    `confidence_interval` does: the arms' curves refer to the covariates of all the subjects, so
    drawing within arms leaves out part of their variance.

    Parameters
    ----------
    statistic : statistic or list of them
        A comparison, such as ``Difference(RestrictedMean(5))`` or ``HazardRatio()``; or a
        statistic of one sample, which gives a number for each arm.
    by : {"cox", "weights"}
        ``"cox"`` fits Cox's model to the arms and covariates. An arm's curve is the mean of the
        curves that it predicts for all the subjects, had they been in that arm. Its hazard ratio
        is the model's, which is conditional on the covariates.
        ``"weights"`` fits a logistic model for being in the first of two samples, and weights the
        subjects by it. That serves any statistic, and its hazard ratio is marginal.
    arms : int or sequence of int, optional
        The places, from 0, of the samples that `statistic` is read from; by default all of them.
        The model is always fitted to all.
    target : {"everyone", "treated", "overlap"}
        With weights, whom the result is about: all the subjects, those of the first sample, or
        those who could as well have been in either.
    ties : {"efron", "breslow"}, optional
        The rule for ties in Cox's model. By default it is that of a `HazardRatio` in `statistic`,
        or else Efron's.
    proportional : bool
        False gives each arm a baseline hazard of its own in Cox's model, so that the treatment's
        effect may change with time. There is then no hazard ratio.

    See Also
    --------
    compare : Its ``adjust=`` makes a table of these.
    fit_cox : The coefficients of the model.

    Notes
    -----
    Either method removes confounding by the given covariates only, and only if its model is right.
    A resample in which the model has no fit is NaN, and counts against both limits. If a
    covariate's coefficient is infinite, the resample keeps its limiting value. Both are counted in
    ``n_undefined``. A level that was not drawn is left out of that resample's model.

    BCa limits refit the model without each row in turn, and are refused past 10,000 rows. There
    is no exact, studentised or nested form.

    References
    ----------
    Makuch, R. W. (1982). Adjusted survival curve estimation using covariates. Journal of Chronic
    Diseases 35, 437-443.

    Cole, S. R. and Hernán, M. A. (2004). Adjusted survival curves with inverse probability weights.
    Computer Methods and Programs in Biomedicine 75, 45-49.

    Li, F., Morgan, K. L. and Zaslavsky, A. M. (2018). Balancing covariates via propensity score
    weighting. Journal of the American Statistical Association 113, 390-400.

    Examples
    --------
    A treatment with no effect looks harmful, because the frail get it more often:

    >>> import numpy as np
    >>> import survboot as sb
    >>> rng = np.random.default_rng(1)
    >>> frailty = rng.normal(size=1000)
    >>> treated = rng.logistic(size=1000) < frailty
    >>> years = rng.exponential(5 * np.exp(-frailty))
    >>> arms = [
    ...     sb.RightCensored(years[own].clip(max=8), years[own] < 8, covariates=frailty[own])
    ...     for own in (treated, ~treated)
    ... ]
    >>> gain = sb.Difference(sb.RestrictedMean(5))
    >>> gains = [gain, sb.Adjusted(gain, by="cox"), sb.Adjusted(gain, by="weights")]
    >>> result = sb.bootstrap(arms, gains, scheme=sb.Efron(pooled=True), B=999, rng=1)
    >>> result.estimate.round(1).tolist(), result.standard_error.round(1).tolist()
    ([-0.8, 0.1, 0.1], [0.1, 0.1, 0.1])
    """

    _n_samples = None
    _needs_resamples = _needs_subjects = _refers_to_all_arms = True
    # The kernels take a few resamples at a time, so a block need not fit the cache.
    _rows_per_number = 4

    def __init__(
        self,
        statistic: StatisticLike,
        *,
        by: str,
        arms: int | Sequence[int] | None = None,
        target: str = "everyone",
        ties: str | None = None,
        proportional: bool = True,
    ) -> None:
        self._by, self._arms = choice("by", by, ADJUSTMENTS), _checked_arms(arms)
        self._target = choice("target", target, TARGETS)
        self._proportional = flag("proportional", proportional)
        self._set_inner(as_statistic(statistic))
        if self._inner._needs_subjects:
            raise ValueError(f"{self._inner!r} is adjusted already; adjust the plain statistic")
        self._ties = self._checked_ties(ties)
        if by == "cox":
            self._check_cox()
        elif ties is not None or not proportional:
            raise ValueError(
                "ties= and proportional= describe Cox's model, so they need by='cox'; for a "
                "weighted ratio with Breslow's ties, use HazardRatio(ties='breslow')"
            )

    def _set_inner(self, inner: Statistic) -> None:
        self._inner = inner
        self._size = inner._size
        self._calls_python = inner._calls_python
        self._no_effect = inner._no_effect
        if self._arms is None and inner._n_samples not in (None, 1):
            self._n_samples = inner._n_samples

    def _checked_ties(self, ties: str | None) -> str:
        """The one rule for ties that `ties` and the hazard ratios in the statistic ask for."""
        rules = {leaf._ties for leaf in _leaves(self._inner) if isinstance(leaf, HazardRatio)}
        if ties is not None:
            # Efron's rule is a hazard ratio's default, so it may not have been chosen.
            rules = {choice("ties", ties, TIE_RULES)} | (rules - {"efron"})
        if len(rules) > 1 and self._by == "cox":
            raise ValueError("Cox's model has one rule for ties, but both rules were asked for")
        return min(rules, default="efron")

    def _check_cox(self) -> None:
        if self._target != "everyone":
            raise ValueError(
                "by='cox' standardises over all the subjects; for target= use by='weights'"
            )
        for leaf in _leaves(self._inner):
            if type(leaf) is HazardRatio:
                if not self._proportional:
                    raise ValueError(
                        "with proportional=False each arm has its own baseline hazard, so there is "
                        "no hazard ratio; compare survival or restricted means"
                    )
            elif leaf._needs_resamples:
                raise ValueError(
                    f"{leaf!r} needs each arm's subjects, and by='cox' gives only its curve; use "
                    "by='weights', or apply Derived to Adjusted statistics"
                )

    def _label(self, inner: str, arms: Sequence[int] | None) -> str:
        options = f"by={self._by!r}"
        if arms is not None:
            options += f", arms={arms[0] if len(arms) == 1 else tuple(arms)}"
        if self._target != "everyone":
            options += f", target={self._target!r}"
        if self._by == "cox" and self._ties != "efron":
            options += f", ties={self._ties!r}"
        if not self._proportional:
            options += ", proportional=False"
        return f"Adjusted({inner}, {options})"

    def __repr__(self) -> str:
        return self._label(repr(self._inner), self._arms)

    @property
    def _model_key(self) -> tuple[Any, ...]:
        if self._by == "cox":
            return self._by, self._ties, self._proportional
        return self._by, self._target

    def _model(self, data: Sequence[Observations]) -> Adjustment:
        def build(cohort: Cohort) -> Adjustment:
            if self._by == "cox":
                return CoxStandardisation(cohort, self._ties, self._proportional)
            return PropensityWeights(cohort, self._target)

        return model_of(data, self._model_key, build)

    def _readings(self, n_samples: int) -> list[tuple[Statistic, tuple[int, ...]]]:
        """Each statistic that is read, with the arms that it is read from."""
        arms = tuple(range(n_samples)) if self._arms is None else self._arms
        if max(arms) >= n_samples:
            raise ValueError(
                f"arms={self._arms} names a sample that is not there; data has {n_samples}, "
                "counted from 0"
            )
        readings: list[tuple[Statistic, tuple[int, ...]]] = []
        for leaf in _leaves(self._inner):
            if leaf._n_samples == 1:
                readings += [(leaf, (arm,)) for arm in arms]
            elif leaf._n_samples in (None, len(arms)):
                readings.append((leaf, arms))
            else:
                source = "data has" if self._arms is None else "arms= names"
                raise ValueError(
                    f"{leaf!r} compares {leaf._n_samples} samples but {source} {len(arms)}; say "
                    "which with arms=, as in arms=(1, 0)"
                )
        return readings

    def _describe(self, data: Sequence[Observations]) -> list[Component]:
        return self._components(data)

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        if len(data) < 2:
            raise ValueError(f"{self!r} needs the arms of a study; pass two or more as a tuple")
        if not all(isinstance(d, EventTable) and d.about.covariates is not None for d in data):
            raise ValueError(
                f"{self!r} needs samples with covariates; give covariates= to from_frame, "
                "RightCensored or CompetingRisks"
            )
        readings = self._readings(len(data))
        self._model(data)  # It refuses data that it cannot fit.
        in_array = len(readings) > 1 or isinstance(self._inner, Stack)
        components = []
        for leaf, arms in readings:
            arms_in_label = None if len(arms) == len(data) and self._arms is None else arms
            for inner in leaf._describe([data[arm] for arm in arms]):
                label = inner.label
                if self._by == "cox" and type(leaf) is HazardRatio:
                    label = f"conditional {label}"
                components.append(
                    inner._replace(
                        label=self._label(label, arms_in_label),
                        has_error=False,  # Greenwood's errors would take the model as known.
                        in_array=in_array or inner.in_array,
                    )
                )
        return components

    def _with_inner(self, inner: Statistic, arms: tuple[int, ...] | None) -> Self:
        """The same adjustment of another statistic, read from these arms."""
        other = copy(self)
        other._arms = arms
        vars(other).pop("_n_samples", None)  # `_set_inner` works it out afresh.
        other._set_inner(inner)
        return other

    def _split(self, data: Sequence[Observations]) -> list[Self]:
        return [
            self._with_inner(number, arms)
            for leaf, arms in self._readings(len(data))
            for number in leaf._split([data[arm] for arm in arms])
        ]

    def _with_policy(self, policy: Policy) -> Self:
        return self._with_inner(self._inner._with_policy(policy), self._arms)

    def _terms(self) -> list[tuple[Statistic, float]]:
        return []

    def _queries(self, data: Observations) -> list[Query]:
        return []

    def _span(self, answers: Sequence[Answers]) -> None:
        return None

    def _cost(self, data: Sequence[Observations]) -> float:
        readings = self._readings(len(data))
        of_readings = sum(leaf._cost([data[arm] for arm in arms]) for leaf, arms in readings)
        return self._model(data).cost + of_readings

    def _refit(self, answers: Sequence[Answers]) -> Refit:
        """The model refitted to this block of resamples, once for all the statistics of a list."""
        refits = answers[0].refits
        if self._model_key not in refits:
            weighings = subject_weighings([answer.curves for answer in answers])
            model = self._model([weighing.data for weighing in weighings])
            refits[self._model_key] = model.refit(weighings)
        return cast(Refit, refits[self._model_key])

    def _read(
        self, leaf: Statistic, arms: Sequence[int], refit: Refit, answers: Sequence[Answers]
    ) -> Values:
        """Evaluate one plain statistic on the adjusted curves of these arms."""
        if refit.log_hazards is not None and type(leaf) is HazardRatio:
            with np.errstate(all="ignore"):  # An infinite coefficient gives 0, inf or NaN.
                ratio = np.exp(refit.log_hazards[arms[0]] - refit.log_hazards[arms[1]])[None]
            return Values(ratio, flagged=ratio == 0)
        evaluation = answers[0].evaluation
        skipped = refit.failed if evaluation.skipped is None else refit.failed | evaluation.skipped
        evaluation = evaluation._replace(errors=False, skipped=skipped)
        adjusted = []
        for arm in arms:
            curves = refit.curves[arm]
            queries = leaf._queries(answers[arm].curves.by_subject().data)
            adjusted.append(
                Answers(curves, curves.read(queries), evaluation, answers[arm].landmark)
            )
        return leaf._evaluate(adjusted)

    def _values(self, answers: Sequence[Answers]) -> Values:
        refit = self._refit(answers)
        readings = self._readings(len(answers))
        parts = [self._read(leaf, arms, refit, answers) for leaf, arms in readings]

        def unless_failed(values: list[Floats]) -> Floats:
            return np.where(refit.failed, np.nan, np.concatenate(values))

        is_filled = any(part.unfilled is not None for part in parts)
        return Values(
            unless_failed([part.value for part in parts]),
            unfilled=unless_failed([part.raw for part in parts]) if is_filled else None,
            flagged=np.concatenate([part.undefined for part in parts]) | refit.diverged,
        )
