"""The restricted mean of interval-censored data, with the visits joined by straight lines."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points
from survboot._ties import count_before, count_up_to, earliest_tie
from survboot._typing import Floats
from survboot.estimators.curves import Kind
from survboot.estimators.npmle_curves import support_of
from survboot.samples.base import Observations
from survboot.samples.interval_censored import Intervals
from survboot.statistics.base import Answers, Component, Functional, Measure, Values
from survboot.statistics.curve import AtTimes, RestrictedMean

# Arms share a schedule if, in each arm, few of the intervals that hold an event have visits inside.
USUAL_MISSED_VISITS = 1
MOST_MISSING_MORE = 1 / 2  # the share of them that may have more than that usual number inside
MOST_OFF_SCHEDULE = 1 / 4  # the share that may have a visit inside that only other arms had


class JoinedRestrictedMean(AtTimes):
    """The mean time lived up to `tau`, with the curve joined by straight lines between visits.

    It is for `IntervalCensored` samples. Each mass of the NPMLE is spread evenly over its interval
    of support, which on a schedule of visits is the trapezoidal rule. Exact times stay as steps.

    Parameters
    ----------
    tau : float or 1-D array_like
        Finite horizons, not below 0.

    See Also
    --------
    RestrictedMean : Assumes nothing between visits, so its limits do not narrow to a point.

    Notes
    -----
    It differs from the true restricted mean as far as the true curve bends between visits. Arms
    with one curve and one schedule have the same value, so a test of their difference keeps its
    level whatever the curve. That does not hold for arms with different schedules.

    References
    ----------
    Turnbull, B. W. (1976). The empirical distribution function with arbitrarily grouped, censored
    and truncated data. Journal of the Royal Statistical Society B 38, 290-295.
    doi:10.1111/j.2517-6161.1976.tb01597.x

    Joining Turnbull's curve between the visits, to compare arms on one schedule, is survboot's own.

    Examples
    --------
    >>> import survboot as sb
    >>> visits = sb.IntervalCensored([0, 6, 12], [6, 12, float("inf")], counts=[30, 30, 40])
    >>> round(sb.bootstrap(visits, sb.JoinedRestrictedMean(12), rng=1).estimate, 2)
    8.4
    """

    _kind = Kind.AREA

    def __init__(self, tau: ArrayLike) -> None:
        super().__init__("tau", Points.times("tau", tau))

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        if not isinstance(data[0], Intervals):
            raise TypeError(
                f"{self!r} needs an IntervalCensored sample; for "
                f"{data[0].about.kind.__name__} use RestrictedMean"
            )
        return [each._replace(has_error=False) for each in super()._components(data)]

    def _functional(self) -> Functional:
        return Functional(Measure.JOINED_MEAN, self._point)

    def _horizon(self) -> float:
        return self._point

    def _true_value(self, lifetimes: Sequence[Any]) -> float:
        return RestrictedMean(self._point)._true_value(lifetimes)

    def _span(self, answers: Sequence[Answers]) -> None:  # type: ignore[override]
        return None

    def _values(self, answers: Sequence[Answers]) -> Values:
        step_area, _ = answers[0].take()  # with each mass at the right end of its interval
        n_curves = step_area.shape[1]
        curve, left, right, mass = support_of(answers[0].curves)
        is_open = np.isinf(right)
        width = np.where(right > left, right - left, 1)  # An exact time has no triangle.
        triangles, past_last_visit = np.zeros((2, *step_area.shape))
        for row, tau in enumerate(self._points.ascending):
            # Each mass adds a rectangle to the step curve's area, from `left` up to `right` or
            # `tau`. The line cuts a triangle from it, as high as the share of the mass before tau.
            rectangle = mass * (np.minimum(right, tau) - left).clip(0)
            share_before_tau = ((tau - left) / width).clip(0, 1)
            triangles[row] = np.bincount(curve, rectangle * share_before_tau / 2, n_curves)
            past_last_visit[row] = np.bincount(curve, rectangle * is_open, n_curves)
        value = self._points.reorder(step_area - triangles)
        # No line can be drawn past the last visit, so there the curve may fall in any way.
        return Values(value, span=(value - self._points.reorder(past_last_visit), value))


def _visits_of(samples: Sequence[Intervals], tolerance: float) -> Floats:
    """The distinct times that bracket an event. Drop-outs may leave between visits."""
    ends = [end[s.is_between_visits] for s in samples for end in (s.left, s.right)]
    times = np.unique(np.concatenate(ends))
    differs_from_previous = earliest_tie(times, tolerance) > np.append(-1, times[:-1])
    return times[differs_from_previous]


def _share_passing_over(sample: Intervals, visits: Floats, most: int, tolerance: float) -> float:
    """The share of the bracketed events whose interval has more than `most` visits inside."""
    rows = sample.is_between_visits
    before_right = count_before(visits, sample.right[rows], tolerance)
    up_to_left = count_up_to(visits, sample.left[rows], tolerance)
    counts = sample.counts[rows]
    return float(counts @ (before_right - up_to_left > most) / max(counts.sum(), 1))


def share_a_schedule(samples: Sequence[Observations]) -> bool:
    """Whether all are interval-censored, with visits at the same times but for those missed."""
    arms = [sample for sample in samples if isinstance(sample, Intervals)]
    if len(arms) < len(samples) or not any(arm.is_between_visits.any() for arm in arms):
        return False
    tolerance = max(arm.tolerance for arm in arms)
    visits = _visits_of(arms, tolerance)
    for arm in arms:
        own = np.unique(np.append(arm.left, arm.right))
        arm_lacks = count_before(own, visits, tolerance) == count_up_to(own, visits, tolerance)
        if _share_passing_over(arm, visits, USUAL_MISSED_VISITS, tolerance) > MOST_MISSING_MORE:
            return False
        if _share_passing_over(arm, visits[arm_lacks], 0, tolerance) > MOST_OFF_SCHEDULE:
            return False
    return True
