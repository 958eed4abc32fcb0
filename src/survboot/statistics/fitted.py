"""Statistics of a parametric family that is fitted again to each resample."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from typing import Any, NoReturn, Self, cast

import numpy as np

from survboot._interrupts import check_cancelled
from survboot._typing import Floats
from survboot.estimators.curves import Curves, Query
from survboot.estimators.families import family_name
from survboot.estimators.fitted_law import FittedLaw
from survboot.estimators.influence import Influence
from survboot.estimators.likelihood import FittedPoint, Likelihood
from survboot.samples.base import Observations, all_data_of
from survboot.samples.right_censored import RightCensored
from survboot.samples.table import EventTable
from survboot.statistics.base import (
    Answers,
    Component,
    Functional,
    Measure,
    Statistic,
    Values,
    refuse_filling,
)
from survboot.statistics.composite import StatisticLike, as_statistic
from survboot.statistics.policy import Policy

# The rough cost of a replicate: the fit for each row, by family, and then each component.
ROW_NANOSECONDS = {"gamma": 3000, "pareto": 1000}
USUAL_ROW_NANOSECONDS = 100
COMPONENT_NANOSECONDS = 200
STEP = 1e-5  # of a central difference: relative in the slope, and absolute in the intercept
_MEASURES = Measure.QUANTILE, Measure.SURVIVAL, Measure.RESTRICTED_MEAN, Measure.MOMENT
# `_split` needs data, but the statistics that `Fitted` takes split alike for every sample.
_ANY_DATA = all_data_of(RightCensored([1], [1]))


def _cached_fit(data: Observations, family: str) -> tuple[Likelihood, FittedPoint]:
    """A sample's likelihood and its maximum, from which the fits to its resamples start."""
    if (key := f"{family} fit") not in data.known:
        likelihood = Likelihood(data.bounds(), family)
        data.known[key] = likelihood, likelihood.maximise()
    return cast(tuple[Likelihood, FittedPoint], data.known[key])


def _parameters(curves: Curves, family: str) -> tuple[Floats, Floats]:
    """The shape and the scale for each resample; NaN where its likelihood has no maximum."""
    if weighing := curves.weighing():
        data, weights = weighing.data, weighing.masses
        if isinstance(data, EventTable) and data.layout.weights is not None:
            weights = weights * data.layout.weights
        # If the rows that are reweighted have no maximum to start from, each resample is fitted
        # from scratch below.
        with suppress(ValueError):
            likelihood, fit = _cached_fit(data, family)
            return likelihood.refit(weights, fit.point)
    found = np.full((2, curves.size), np.nan)
    for index, data in enumerate(curves.resamples()):
        check_cancelled()
        with suppress(ValueError):
            likelihood, fit = _cached_fit(data, family)
            found[:, index] = likelihood.parameters(fit.point)
    return found[0], found[1]


class Fitted(Statistic):
    """A statistic of a parametric family, which is fitted by maximum likelihood to each resample.

    A resample whose likelihood has no maximum gives NaN, which is counted as undefined. Weights and
    clusters are allowed. A value past the end of follow-up rests on the family, and is marked as
    extrapolated. In a sample with a landmark, the fitted curve is conditional on survival to it.

    Parameters
    ----------
    family : str
        As in `fit_parametric`.
    statistic : statistic or list of them
        `Quantile`, `Survival`, `RestrictedMean`, `Mean` or `Moment`. A list shares one fit.

    See Also
    --------
    fit_parametric : One fit, with limits by the delta method.
    Parametric : The scheme that draws new lifetimes from a fit.

    References
    ----------
    Meeker, W. Q. and Escobar, L. A. (1998). Statistical Methods for Reliability Data. Wiley.

    Examples
    --------
    The time by which a tenth have failed, or B10 life:

    >>> import survboot as sb
    >>> b10 = sb.Fitted("weibull", sb.Quantile(0.1))
    >>> round(sb.bootstrap(sb.datasets.aml().control, b10, rng=1).estimate, 2)
    6.0
    """

    _needs_resamples = True
    _start = 0.0  # the time from which its restricted means are measured

    def __init__(self, family: str, statistic: StatisticLike) -> None:
        self._family, self._inner = family_name(family), as_statistic(statistic)
        if self._inner._calls_python or self._inner._n_samples not in (1, None):
            self._refuse(self._inner)
        self._size = self._inner._size
        self._functionals = list(map(self._functional_of, self._inner._split(_ANY_DATA)))

    def _refuse(self, statistic: Statistic) -> NoReturn:
        raise ValueError(
            "Fitted takes Quantile, Survival, RestrictedMean, Mean or Moment; got "
            f"{statistic!r}. Put a comparison or Derived outside, as in Ratio(Fitted(...))"
        )

    def _functional_of(self, statistic: Statistic) -> Functional:
        functional = statistic._functional()
        if functional is None or functional.measure not in _MEASURES:
            self._refuse(statistic)
        return functional

    def _label(self, inner: str) -> str:
        return f"Fitted({self._family!r}, {inner})"

    def __repr__(self) -> str:
        return self._label(repr(self._inner))

    def _of_law(self, functional: Functional, law: FittedLaw) -> Any:
        """The functional's value under each fitted law; NaN where there was no fit."""
        x = functional.argument
        with np.errstate(all="ignore"):
            match functional.measure:
                case Measure.QUANTILE:
                    value = law.isf(1 - x)
                case Measure.SURVIVAL:
                    value = np.exp(law.log_sf(x))
                case Measure.RESTRICTED_MEAN:
                    before_landmark = max(min(x, law.landmark) - self._start, 0)
                    value = law.time_lived(x) + before_landmark
                case _:
                    value = law.moment(x)
        return np.where(np.isnan(law.scale), np.nan, value)

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        table = data[0].table
        if isinstance(data[0], EventTable) and table.cause is not None:
            raise ValueError(
                "Fitted takes one kind of event; for the time to an event of any cause, pass "
                "sample.as_right_censored()"
            )
        likelihood, fit = _cached_fit(data[0], self._family)
        law = FittedLaw(self._family, *likelihood.parameters(fit.point), data[0].about.landmark)
        components = []
        for inner, functional in zip(self._inner._describe(data), self._functionals, strict=True):
            past = inner.extrapolated
            if functional.measure is Measure.QUANTILE:
                past = bool(table.is_past_follow_up(self._of_law(functional, law)))
            components.append(
                inner._replace(label=self._label(inner.label), has_error=False, extrapolated=past)
            )
        return components

    def _queries(self, data: Observations) -> list[Query]:
        return []

    def _span(self, answers: Sequence[Answers]) -> None:
        return None  # The family fixes the curve between visits, so the value has no span.

    def _values(self, answers: Sequence[Answers]) -> Values:
        shape, scale = _parameters(answers[0].curves, self._family)
        law = FittedLaw(self._family, shape, scale, answers[0].landmark)
        return Values(np.array([self._of_law(each, law) for each in self._functionals]))

    def _influence(self, curves: Sequence[Influence]) -> list[Floats]:
        """A subject moves the parameters by its score times the inverse of the information."""
        table = curves[0].table
        likelihood, (point, axes, _) = _cached_fit(table, self._family)

        def value(shape: Floats, scale: Floats) -> Any:
            law = FittedLaw(self._family, shape, scale, table.about.landmark)
            return self._of_law(self._functionals[0], law)

        # The outer products of the axes sum to the inverse information. So the influence is the
        # sum over the axes of the value's derivative along each, times the score along it.
        steps = STEP / np.maximum(abs(axes[:, 0]) / point[0], abs(axes[:, 1]))
        up = value(*likelihood.parameters(point[:, None] + steps * axes.T))
        down = value(*likelihood.parameters(point[:, None] - steps * axes.T))
        slopes = (up - down) / (2 * steps)
        weights = np.ones(len(table.time)) if table.weights is None else table.weights
        influence = slopes @ axes @ likelihood.scores(point) * weights
        if self._family == "pareto":
            # The scale is the first event time, which no score describes. That subject's influence
            # comes from a refit without it, and then all the influences are centred again.
            first = int((table.event & (weights > 0)).argmax())
            masses = table.mass
            masses[first] -= weights[first]
            without = value(*likelihood.refit(masses[None], point))[0]
            if np.isfinite(without):
                influence[first] = value(*likelihood.parameters(point)) - without
                influence -= table.counts @ influence / table.n
        return [influence]

    def _from_landmark(self, landmark: float) -> Self:
        later = copy(self)
        later._start = landmark
        return later

    def _with_policy(self, policy: Policy) -> Self:
        refuse_filling(self, policy)
        return self

    def _split(self, data: Sequence[Observations]) -> list[Self]:
        parts = []
        for inner, functional in zip(self._inner._split(data), self._functionals, strict=True):
            part = copy(self)
            part._inner, part._functionals, part._size = inner, [functional], 1
            parts.append(part)
        return parts

    def _true_value(self, lifetimes: Sequence[Any]) -> float:
        return self._inner._true_value(lifetimes)

    def _cost(self, data: Sequence[Observations]) -> float:
        per_row = ROW_NANOSECONDS.get(self._family, USUAL_ROW_NANOSECONDS)
        return len(data[0].counts) * per_row + self._size * COMPONENT_NANOSECONDS
