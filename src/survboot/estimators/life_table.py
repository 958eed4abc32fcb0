"""What the Kaplan-Meier and the Aalen-Johansen curves share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points, choice
from survboot._interval import Interval
from survboot._lazy import lazy
from survboot._notes import doubt
from survboot._tables import Row
from survboot._typing import Bools, Floats, ScalarOrArray
from survboot._warnings import ExtrapolationWarning, warn
from survboot.estimators.curves import Kind, Query, observed_curve
from survboot.estimators.influence import Influence
from survboot.estimators.risk_sets import early_risk_note
from survboot.laws.wald import wald_limits
from survboot.samples.table import EventTable

NO_WIDTH = doubt(
    "limits that equal the estimate are unreliable, since this method finds no variance there; "
    "summarize has limits that hold"
)


class LifeTable:
    """The numbers at risk and of events at each distinct time, and the curve that they give."""

    def __init__(self, table: EventTable) -> None:
        self._table = table

    @lazy
    def _influence(self) -> Influence:
        return Influence(self._table)

    @property
    def time(self) -> Floats:
        """The distinct times of events and censorings, ascending."""
        return np.unique(self._table.time)

    @property
    def survival(self) -> Floats:
        """The probability of no event by each of `time`."""
        return self._read(Kind.SURVIVAL, self.time)

    @property
    def at_risk(self) -> Floats:
        """The number, or total weight, at risk at each of `time`."""
        unit = 1.0 if self._table.weights is None else self._table.weights.max()
        return self._influence.at_risk[self._table.time.searchsorted(self.time)] * unit

    @property
    def events(self) -> Floats:
        """The number, or total weight, of events at each of `time`."""
        return self._total_by_time(self._table.event)

    @property
    def censored(self) -> Floats:
        """The number, or total weight, of censorings at each of `time`."""
        return self._total_by_time(~self._table.event)

    @property
    def notes(self) -> list[str]:
        """The caveats that apply, in words."""
        return [note] if (note := early_risk_note(self._table)) else []

    def sf(self, t: ArrayLike) -> ScalarOrArray:
        """The probability of surviving beyond `t`, without an event of any cause.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            In the shape of `t`.
        """
        points = Points.of("t", t)
        self._check_follow_up("t", points)
        return points.restore(self._read(Kind.SURVIVAL, points.ascending))

    def cdf(self, t: ArrayLike) -> ScalarOrArray:
        """The probability of an event of any cause by `t`.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            In the shape of `t`.
        """
        return 1 - self.sf(t)

    def _total_by_time(self, chosen: Bools) -> Floats:
        """The mass of the chosen rows at each of `time`."""
        starts = self._table.time.searchsorted(self.time)
        totals: Floats = np.add.reduceat(self._table.mass * chosen, starts)
        return totals

    def _read(self, kind: Kind, points: Floats, cause: int = 0, *, error: bool = False) -> Floats:
        """The observed curve's answer to a query, or with `error` its Greenwood standard error."""
        ((values, errors),) = observed_curve(self._table).read([Query(kind, points, cause)], error)
        return (values if errors is None else errors)[:, 0].copy()

    def _check_follow_up(self, name: str, points: Points) -> Bools:
        """Which points are past the end of follow-up. It warns if any is."""
        past: Bools = self._table.is_past_follow_up(points.ascending)
        if past[-1]:
            warn(
                f"{name} = {points.ascending[-1]:g} is past the end of follow-up at "
                f"{self._table.follow_up:g}; the curve is carried flat from there",
                ExtrapolationWarning,
            )
        return past

    def _interval(
        self, name: str, points: Points, limits: Sequence[Floats], level: float, method: str
    ) -> Interval:
        """The `Interval` of limits at the argument `name`, with a note if any has no width."""
        table = self._table
        # Up to a landmark the curve is 1 by definition, so limits without width are right.
        is_given = table.is_given(points.ascending)
        if name == "tau":  # An event on the landmark changes no area up to it.
            is_given |= points.ascending <= table.about.landmark
        low, high = map(points.restore, limits)
        past = points.restore(self._check_follow_up(name, points))
        interval = Interval(low, high, level, method, low_extrapolated=past, high_extrapolated=past)
        if np.any((limits[0] == limits[1]) & (points.ascending > 0) & ~is_given):
            interval.notes = (NO_WIDTH,)
        return interval

    def _area_interval(
        self,
        points: Points,
        level: float,
        method: str,
        area: Floats,
        error: Floats,
        is_lost: bool = False,
    ) -> Interval:
        """Wald limits for a restricted mean or a time lost, kept within its possible range."""
        is_log = choice("method", method, ("linear", "log")) == "log"
        if is_log:  # By the delta method, se(log A) = se(A) / A.
            error = np.divide(error, area, out=np.zeros(len(area)), where=area > 0)
        tau = points.ascending
        given = np.minimum(tau, self._table.about.landmark)  # This time is lived for certain.
        least, most = (0.0, tau - given) if is_lost else (given, tau)
        limits = [limit.clip(least, most) for limit in wald_limits(area, error, level, log=is_log)]
        return self._interval("tau", points, limits, level, "log-scale Wald" if is_log else "Wald")

    def _columns(self, events: Floats) -> Row:
        at_risk, censored = self.at_risk, self.censored
        return {"time": self.time, "at_risk": at_risk, "events": events, "censored": censored}

    def _settings(self, level: float, method: str) -> Row:
        """The entries of `to_dict` that come before the rows."""
        notes = [f"{note}" for note in self.notes]
        about = {"n": self._table.n, "confidence_level": level, "method": method, "notes": notes}
        if landmark := self._table.about.landmark:
            about["landmark"] = landmark
        return about
