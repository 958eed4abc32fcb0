"""Statistics of one survival curve."""

import math
from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points, choice, real_number
from survboot._typing import Floats
from survboot.estimators.curves import (
    QUANTILE_RULES,
    TAIL,
    Reading,
    quantile_readings,
    quantiles_from,
)
from survboot.estimators.influence import Influence
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import TAIL_RULES, Component, Readout, Statistic, Values


class _AtPoints(Statistic):
    """A statistic at one time or probability, or at each of several."""

    def __init__(self, name: str, points: Points) -> None:
        if len(points.shape) > 1:
            raise ValueError(f"{name} must be a number or a 1-D array; got shape {points.shape}")
        self._points = points
        self._in_array = bool(points.shape)

    @property
    def _point(self) -> float:
        """The argument of a statistic that has only one."""
        return float(self._points.ascending[0])

    def _split(self, samples: Sequence[RightCensored]) -> list[Self]:
        if not self._in_array:
            return [self]
        parts = [copy(self) for _ in self._points.ascending]
        for part, point in zip(parts, self._points.given, strict=True):
            part._points, part._in_array = Points.of("", point), False
        return parts

    def _label(self, argument: str) -> str:
        return f"{type(self).__name__}({argument})"

    def __repr__(self) -> str:
        given = self._points.restore(self._points.ascending)
        text = np.array2string(
            np.asarray(given), separator=", ", threshold=8, formatter={"all": "{:g}".format}
        )
        return self._label(text)


class _AtTimes(_AtPoints):
    _reader: str

    def _components(self, samples: Sequence[RightCensored]) -> list[Component]:
        is_probability, is_past = self._reader == "survival", samples[0]._is_past_follow_up
        return [
            Component(self._label(f"{t:g}"), is_probability, True, is_past(t), self._in_array)
            for t in self._points.given.tolist()
        ]

    def _readings(self, sample: RightCensored, tail: str) -> list[Reading]:
        return [Reading(self._reader, self._points.ascending)]

    def _values(self, readouts: Sequence[Readout], tail: str) -> Values:
        value, error = readouts[0].take()
        reorder = self._points.reorder
        return Values(reorder(value), None if error is None else reorder(error))


class Survival(_AtTimes):
    """The probability of surviving beyond `t`, a time or a 1-D array of times."""

    _reader = "survival"

    def __init__(self, t: ArrayLike) -> None:
        super().__init__("t", Points.times("t", t))

    def _influence(self, curves: Sequence[Influence]) -> list[Floats]:
        return [curves[0].of_survival(self._point)]


class RestrictedMean(_AtTimes):
    """The mean time lived up to `tau`, a horizon or a 1-D array of horizons."""

    _reader = "area"

    def __init__(self, tau: ArrayLike) -> None:
        super().__init__("tau", Points.times("tau", tau))

    def _influence(self, curves: Sequence[Influence]) -> list[Floats]:
        return [curves[0].of_integral(curves[0].time, self._point)]


class Quantile(_AtPoints):
    """The time by which a share `u` has had the event; ``inf`` if that is not reached.

    Parameters
    ----------
    u : float or 1-D array_like
        Strictly between 0 and 1.
    rule : {"lower", "upper", "midpoint"}
        Where the curve is flat at exactly `u`: inf{t: F >= u}, inf{t: F > u}, or R's average.
    """

    def __init__(self, u: ArrayLike, *, rule: str = "lower") -> None:
        super().__init__("u", Points.probabilities("u", u))
        self._rule = choice("rule", rule, QUANTILE_RULES)

    def _label(self, argument: str) -> str:
        rule = "" if self._rule == "lower" else f", rule={self._rule!r}"
        return f"Quantile({argument}{rule})"

    def _components(self, samples: Sequence[RightCensored]) -> list[Component]:
        return [
            Component(self._label(f"{u:g}"), has_error=False, in_array=self._in_array)
            for u in self._points.given.tolist()
        ]

    def _readings(self, sample: RightCensored, tail: str) -> list[Reading]:
        return quantile_readings(self._points.ascending, self._rule) + [TAIL] * (tail in TAIL_RULES)

    def _values(self, readouts: Sequence[Readout], tail: str) -> Values:
        answers = [readouts[0].take() for _ in range(3 if self._rule == "midpoint" else 1)]
        quantiles = self._points.reorder(quantiles_from(answers))
        if tail not in TAIL_RULES:
            return Values(quantiles)
        _, assumed, final = readouts[0].take()[0]  # the last event time, and S there
        if tail == "exponential":
            # The rate is -ln S(t_max) / t_max, which does not exist if t_max is 0.
            with np.errstate(all="ignore"):
                stretch = np.log1p(-self._points.given)[:, None] / np.log(final)
                assumed = np.where(assumed > 0, assumed * stretch, np.nan)
        filled = np.where(np.isinf(quantiles) & ~np.isnan(assumed), assumed, quantiles)
        return Values(filled, unfilled=quantiles)

    def _influence(self, curves: Sequence[Influence]) -> list[Floats]:
        # dQ = dS(Q) / f(Q). The density only sets the samples' shares in a contrast.
        curve, u = curves[0], self._point
        km, reach = KaplanMeier(curve.sample), 1 - curve.survival[-1]
        if not u < reach:
            return [np.zeros(len(curve.time))]
        step = min(curve.sample.n ** (-1 / 3), u / 2, (1 - u) / 2)
        levels = [u - step, u, min(u + step, reach)]
        before, quantile, after = km.quantile(levels)
        return [curve.of_survival(quantile) * ((after - before) / (levels[2] - levels[0]))]


class Moment(Statistic):
    """The moment E T^k of the curve, for k > 0.

    If the last subject is censored, what is left of the curve is put on that last time;
    a resample uses its own last time. The result is then too low, and is marked as extrapolated.
    """

    def __init__(self, k: float) -> None:
        self._k = real_number("k", k)
        if not 0 < self._k < math.inf:
            raise ValueError(f"k must be positive and finite; got {k}")

    def __repr__(self) -> str:
        return f"Moment({self._k:g})"

    def _powers(self, times: Floats) -> Floats:
        with np.errstate(over="ignore"):
            powers: Floats = times**self._k
        if math.isinf(powers[-1]):
            raise ValueError(f"time**{self._k:g} overflows; measure time in a larger unit")
        return powers

    def _components(self, samples: Sequence[RightCensored]) -> list[Component]:
        return [Component(repr(self), extrapolated=samples[0]._follow_up < math.inf)]

    def _readings(self, sample: RightCensored, tail: str) -> list[Reading]:
        self._powers(sample._rows.time[-1:])
        return [Reading("expectation", np.array([self._k]))]

    def _values(self, readouts: Sequence[Readout], tail: str) -> Values:
        return Values(*readouts[0].take())

    def _influence(self, curves: Sequence[Influence]) -> list[Floats]:
        powers = self._powers(curves[0].time)
        return [curves[0].of_integral(powers, powers[curves[0].mass > 0][-1])]


class Mean(Moment):
    """The mean lifetime, ``Moment(1)``. With a censored last time, prefer `RestrictedMean`."""

    def __init__(self) -> None:
        super().__init__(1)

    def __repr__(self) -> str:
        return "Mean()"
