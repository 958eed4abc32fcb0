"""Statistics of one among competing causes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from survboot._arguments import Points
from survboot._typing import Floats
from survboot.estimators.curves import Kind, Query
from survboot.estimators.influence import Influence
from survboot.samples.base import Observations
from survboot.samples.causes import check_cause
from survboot.samples.competing_risks import CompetingRisks, causes_of
from survboot.statistics.base import Component, Functional, Measure
from survboot.statistics.curve import AtTimes


class OfCause(AtTimes):
    """A statistic of the cumulative incidence of one cause, at each of its times."""

    _with_one_cause: str  # the statistic to suggest for a sample without competing risks

    def __init__(self, name: str, times: ArrayLike, cause: Any) -> None:
        super().__init__(name, Points.times(name, times))
        self._cause = check_cause("cause", cause)

    def _label(self, argument: str) -> str:
        return super()._label(f"{argument}, {self._cause!r}")

    def _code(self, data: Observations) -> int:
        return causes_of(data).code(self._cause)

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        if not issubclass(kind := data[0].about.kind, CompetingRisks):
            raise TypeError(
                f"{self!r} needs a CompetingRisks sample; got {kind.__name__}, for which use "
                f"{self._with_one_cause}"
            )
        causes_of(data[0]).checked_code(self._cause)  # It refuses a cause that the sample lacks.
        return [part._replace(is_complement=True) for part in super()._components(data)]

    def _queries(self, data: Observations) -> list[Query]:
        return [Query(self._kind, self._points.ascending, self._code(data))]

    def _horizon(self) -> float:
        return self._point


class Incidence(OfCause):
    """The cumulative incidence: the probability of an event of `cause` by `t`.

    Parameters
    ----------
    t : float or 1-D array_like
        Finite times, not below 0.
    cause : int or label
        One of the causes of a `CompetingRisks` sample.

    See Also
    --------
    aalen_johansen : The whole curve, with classical intervals.

    References
    ----------
    Aalen, O. O. and Johansen, S. (1978). An empirical transition matrix for non-homogeneous Markov
    chains based on censored observations. Scandinavian Journal of Statistics 5, 141-150.

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.CompetingRisks([1, 2, 3, 4, 5, 6], [1, 2, 0, 1, 2, 0], counts=[10] * 6)
    >>> result = sb.bootstrap(sample, sb.Incidence(4, 1), rng=1)
    >>> round(result.estimate, 3), round(result.standard_error, 2)
    (0.389, 0.07)
    """

    _kind = Kind.INCIDENCE
    _is_probability = True
    _with_one_cause = "Survival"

    def __init__(self, t: ArrayLike, cause: Any) -> None:
        super().__init__("t", t, cause)

    def _functional(self) -> Functional:
        return Functional(Measure.INCIDENCE, self._point, cause=self._cause)

    def _influence(self, curves: Sequence[Influence]) -> list[Floats]:
        curve = curves[0]
        payoff = curve.incidence_payoff(self._point, self._code(curve.table))
        return [curve.of_payoff(payoff)]


class TimeLost(OfCause):
    """The mean time lost to `cause` before `tau`: the area under its cumulative incidence.

    The times lost to all the causes and the `RestrictedMean` add up to `tau`.

    Parameters
    ----------
    tau : float or 1-D array_like
        Finite horizons, not below 0.
    cause : int or label
        One of the causes of a `CompetingRisks` sample.

    See Also
    --------
    Incidence : The curve itself.

    References
    ----------
    Andersen, P. K. (2013). Decomposition of number of life years lost according to causes of death.
    Statistics in Medicine 32, 5278-5285. doi:10.1002/sim.5903

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.CompetingRisks([1, 2, 3, 4, 5, 6], [1, 2, 0, 1, 2, 0], counts=[10] * 6)
    >>> parts = [sb.TimeLost(6, 1), sb.TimeLost(6, 2), sb.RestrictedMean(6)]
    >>> sb.bootstrap(sample, parts, rng=1).estimate.round(3)
    array([1.278, 0.889, 3.833])
    """

    _kind = Kind.TIME_LOST
    _with_one_cause = "RestrictedMean"

    def __init__(self, tau: ArrayLike, cause: Any) -> None:
        super().__init__("tau", tau, cause)

    def _functional(self) -> Functional:
        return Functional(Measure.TIME_LOST, self._point, cause=self._cause)

    def _influence(self, curves: Sequence[Influence]) -> list[Floats]:
        curve, tau = curves[0], self._point
        payoff = curve.time_lost_payoff(tau, self._code(curve.table))
        return [curve.of_payoff(payoff) * tau]
