"""Statistics of one survival curve."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points, choice, real_number
from survboot._typing import Floats
from survboot.estimators.curves import (
    ENDS,
    QUANTILE_RULES,
    Kind,
    Query,
    quantile_queries,
    quantiles_from,
)
from survboot.estimators.influence import Influence
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.laws import combine
from survboot.laws.exact import Discrete, ExactLaw
from survboot.samples.base import Observations
from survboot.statistics.base import (
    Answers,
    Component,
    Functional,
    Measure,
    Statistic,
    Values,
)
from survboot.statistics.policy import Policy


class AtPoints(Statistic):
    """A statistic at one time or probability, or at each of several."""

    def __init__(self, name: str, points: Points) -> None:
        if len(points.shape) > 1:
            raise ValueError(f"{name} must be a number or a 1-D array; got shape {points.shape}")
        self._points = points
        self._in_array, self._size = bool(points.shape), len(points.ascending)

    @property
    def _point(self) -> float:
        """The argument of a statistic that has only one."""
        return float(self._points.ascending[0])

    def _split(self, data: Sequence[Observations]) -> list[Self]:
        if not self._in_array:
            return [self]
        parts = []
        for point in self._points.given:
            part = copy(self)
            part._points = Points.of("", point)
            part._in_array, part._size = False, 1
            parts.append(part)
        return parts

    def _label(self, argument: str) -> str:
        return f"{type(self).__name__}({argument})"

    def __repr__(self) -> str:
        given = self._points.restore(self._points.ascending)
        text = np.array2string(
            np.asarray(given), separator=", ", threshold=8, formatter={"all": "{:g}".format}
        )
        return self._label(text)


class AtTimes(AtPoints):
    """A statistic that one query of kind `_kind` reads from the curve, at each of its times."""

    _kind: Kind
    _is_probability = False

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        is_past = data[0].table.is_past_follow_up
        return [
            Component(
                self._label(f"{t:g}"),
                is_probability=self._is_probability,
                extrapolated=is_past(t),
                in_array=self._in_array,
            )
            for t in self._points.given.tolist()
        ]

    def _queries(self, data: Observations) -> list[Query]:
        return [Query(self._kind, self._points.ascending)]

    _span = Statistic._monotone_span

    def _horizon(self) -> float:
        return self._point

    def _values(self, answers: Sequence[Answers]) -> Values:
        value, error = answers[0].take()
        reorder = self._points.reorder
        return Values(reorder(value), None if error is None else reorder(error))


class Survival(AtTimes):
    """The probability of surviving beyond `t`.

    Parameters
    ----------
    t : float or 1-D array_like
        Finite times, not below 0.

    See Also
    --------
    Incidence : The risk of one among several causes.

    References
    ----------
    Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations.
    Journal of the American Statistical Association 53, 457-481. doi:10.1080/01621459.1958.10501452

    Examples
    --------
    >>> import survboot as sb
    >>> sb.bootstrap(sb.datasets.aml().control, sb.Survival([10, 30]), rng=1).estimate.round(3)
    array([0.667, 0.292])
    """

    _kind = Kind.SURVIVAL
    _is_probability = True

    def __init__(self, t: ArrayLike) -> None:
        super().__init__("t", Points.times("t", t))

    def _functional(self) -> Functional:
        return Functional(Measure.SURVIVAL, self._point)

    def _true_value(self, lifetimes: Sequence[Any]) -> float:
        return float(lifetimes[0].sf(self._point))

    def _influence(self, curves: Sequence[Influence]) -> list[Floats]:
        return [curves[0].of_survival(self._point)]


class RestrictedMean(AtTimes):
    """The mean time lived up to `tau`: the area under the survival curve.

    It counts from 0, even in a sample with a landmark. Only a `Ratio` leaves that time out.

    Parameters
    ----------
    tau : float or 1-D array_like
        Finite horizons, not below 0.

    See Also
    --------
    TimeLost : The time before `tau` that is lost to one among several causes.

    References
    ----------
    Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations.
    Journal of the American Statistical Association 53, 457-481. doi:10.1080/01621459.1958.10501452

    Uno, H., Claggett, B., Tian, L. et al. (2014). Moving beyond the hazard ratio in quantifying the
    between-group difference in survival analysis. Journal of Clinical Oncology 32, 2380-2385.
    doi:10.1200/JCO.2014.55.2208

    Examples
    --------
    >>> import survboot as sb
    >>> round(sb.bootstrap(sb.datasets.aml().control, sb.RestrictedMean(30), rng=1).estimate, 2)
    19.69
    """

    _kind = Kind.AREA

    def __init__(self, tau: ArrayLike) -> None:
        super().__init__("tau", Points.times("tau", tau))

    def _functional(self) -> Functional:
        return Functional(Measure.RESTRICTED_MEAN, self._point)

    def _from_landmark(self, landmark: float) -> Statistic:
        return _TimeLived(self._points, landmark)

    def _true_value(self, lifetimes: Sequence[Any]) -> float:
        from scipy.integrate import quad  # slow to import

        # Breaking the range at these quantiles keeps quad from stepping over the curve's fall.
        breaks = lifetimes[0].ppf([0, 0.001, 0.25, 0.5, 0.75, 0.999, 1]).clip(0, self._point)
        return float(quad(lifetimes[0].sf, 0, self._point, points=breaks, limit=200)[0])

    def _influence(self, curves: Sequence[Influence]) -> list[Floats]:
        return [curves[0].of_integral(curves[0].time, self._point)]


class _TimeLived(AtTimes):
    """The area under the curve from a landmark to each horizon, for use within a `Ratio`."""

    _kind = Kind.AREA

    def __init__(self, horizons: Points, landmark: float) -> None:
        super().__init__("tau", horizons)
        self._landmark = landmark

    _span = Statistic._monotone_span

    def _values(self, answers: Sequence[Answers]) -> Values:
        from_zero = super()._values(answers)
        return from_zero._replace(value=(from_zero.value - self._landmark).clip(0))

    def _exact_law(self, laws: Sequence[Callable[[Statistic], ExactLaw]]) -> ExactLaw:
        from_zero = laws[0](RestrictedMean(self._point))
        before_landmark = Discrete(np.array([min(self._landmark, self._point)]), np.ones(1))
        return combine.contrast([from_zero, before_landmark], [1, -1])


class Quantile(AtPoints):
    """The time by which a share `u` has had the event; ``inf`` if that is not reached.

    Parameters
    ----------
    u : float or 1-D array_like
        Strictly between 0 and 1.
    rule : {"lower", "upper", "midpoint", "linear"}
        Where the curve is flat at exactly `u`: inf{t: F >= u}, inf{t: F > u}, or R's average.
        ``"linear"`` interpolates between the times at which the curve falls, from the first on.

    References
    ----------
    Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations.
    Journal of the American Statistical Association 53, 457-481. doi:10.1080/01621459.1958.10501452

    Reid, N. (1981). Estimating the median survival time. Biometrika 68, 601-608.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.bootstrap(sb.datasets.aml().control, sb.Quantile([0.25, 0.5]), rng=1).estimate
    array([ 8., 23.])
    """

    _filling: str | None = None  # the policy that fills in a quantile that is not reached

    def __init__(self, u: ArrayLike, *, rule: str = "lower") -> None:
        super().__init__("u", Points.probabilities("u", u))
        self._rule = choice("rule", rule, QUANTILE_RULES)

    def _label(self, argument: str) -> str:
        rule = "" if self._rule == "lower" else f", rule={self._rule!r}"
        return f"Quantile({argument}{rule})"

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        return [
            Component(self._label(f"{u:g}"), has_error=False, in_array=self._in_array)
            for u in self._points.given.tolist()
        ]

    def _functional(self) -> Functional:
        return Functional(Measure.QUANTILE, self._point, self._rule)

    _span = Statistic._monotone_span

    def _horizon(self) -> float:
        return 0.0  # Any curve will do: if it stops short, the quantile is not reached.

    def _true_value(self, lifetimes: Sequence[Any]) -> float:
        return max(float(lifetimes[0].ppf(self._point)), 0)

    def _with_policy(self, policy: Policy) -> Self:
        filled = copy(self)
        filled._filling = policy.name if policy.fills else None
        return filled

    def _queries(self, data: Observations) -> list[Query]:
        queries = quantile_queries(self._points.ascending, self._rule)
        if self._filling:
            queries.append(ENDS)
        return queries

    def _values(self, answers: Sequence[Answers]) -> Values:
        n_queries = 3 if self._rule == "midpoint" else 1  # as in `quantile_queries`
        found = [answers[0].take() for _ in range(n_queries)]
        quantiles = self._points.reorder(quantiles_from(found))
        if not self._filling:
            return Values(quantiles)
        ends, _ = answers[0].take()
        _, last_event, final_survival = ends
        assumed = last_event
        if self._filling == "exponential":
            # The exponential curve through S at the last event time t has its u-quantile at
            # t ln(1 - u) / ln S(t). There is no such curve if t is 0.
            with np.errstate(all="ignore"):
                stretch = np.log1p(-self._points.given)[:, None] / np.log(final_survival)
                assumed = np.where(last_event > 0, last_event * stretch, np.nan)
        filled = np.where(np.isinf(quantiles) & ~np.isnan(assumed), assumed, quantiles)
        return Values(filled, unfilled=quantiles)

    def _influence(self, curves: Sequence[Influence]) -> list[Floats]:
        # dQ = dS(Q) / f(Q). A difference quotient of Q estimates 1 / f(Q). It may be rough, since
        # it only weighs one sample against another in a contrast.
        curve, u = curves[0], self._point
        highest_level = 1 - curve.survival[-1]
        if not u < highest_level:
            return [np.zeros(len(curve.time))]
        step = min(curve.table.n ** (-1 / 3), u / 2, (1 - u) / 2)
        below, above = u - step, min(u + step, highest_level)
        before, quantile, after = KaplanMeier(curve.table).quantile([below, u, above])
        inverse_density = (after - before) / (above - below)
        return [curve.of_survival(quantile) * inverse_density]


def check_power(k: float) -> float:
    if not 0 < (power := real_number("k", k)) < math.inf:
        raise ValueError(f"k must be positive and finite; got {k}")
    return power


def powers_of(times: Floats, k: float) -> Floats:
    """The k-th powers of ascending times, or a ValueError if the largest overflows."""
    with np.errstate(over="ignore"):
        powers: Floats = times**k
    if math.isinf(powers[-1]):
        raise ValueError(f"time**{k:g} overflows; measure time in a larger unit")
    return powers


class Moment(Statistic):
    """The moment E T^k of the curve, for k > 0.

    If the last subject is censored, what is left of the curve is put on that last time;
    a resample uses its own last time. The result is then too low, and is marked as extrapolated.

    Parameters
    ----------
    k : float
        The power; positive and finite.

    References
    ----------
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> round(sb.bootstrap(sb.RightCensored.parse("1 2 4"), sb.Moment(2), rng=1).estimate, 2)
    7.0
    """

    def __init__(self, k: float) -> None:
        self._k = check_power(k)

    def __repr__(self) -> str:
        return f"Moment({self._k:g})"

    def _functional(self) -> Functional:
        return Functional(Measure.MOMENT, self._k)

    _span = Statistic._monotone_span

    def _horizon(self) -> float:
        return math.inf

    def _true_value(self, lifetimes: Sequence[Any]) -> float:
        return float(lifetimes[0].expect(lambda x: x**self._k, lb=max(lifetimes[0].ppf(0), 0)))

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        return [Component(repr(self), extrapolated=data[0].table.follow_up < math.inf)]

    def _queries(self, data: Observations) -> list[Query]:
        powers_of(data.table.time[-1:], self._k)  # This refuses a power that would overflow.
        return [Query(Kind.EXPECTATION, np.array([self._k]))]

    def _values(self, answers: Sequence[Answers]) -> Values:
        return Values(*answers[0].take())

    def _influence(self, curves: Sequence[Influence]) -> list[Floats]:
        powers = powers_of(curves[0].time, self._k)
        last_power = powers[curves[0].mass > 0][-1]  # Rows of weight 0 do not extend the curve.
        return [curves[0].of_integral(powers, last_power)]


class Mean(Moment):
    """The mean lifetime, ``Moment(1)``. With a censored last time, prefer `RestrictedMean`.

    References
    ----------
    Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations.
    Journal of the American Statistical Association 53, 457-481. doi:10.1080/01621459.1958.10501452

    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> round(sb.bootstrap(sb.datasets.aml().control, sb.Mean(), rng=1).estimate, 2)
    22.71
    """

    def __init__(self) -> None:
        super().__init__(1)

    def __repr__(self) -> str:
        return "Mean()"
