"""Exact answers for Efron's scheme: moments by recursion, whole laws by enumeration."""

import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from survboot._kernels.chain import efron_moments
from survboot._typing import Floats
from survboot.estimators.curves import Reading
from survboot.exact.enumeration import MAX_RESAMPLES, count_resamples, enumerated_law
from survboot.exact.models import Model, check_chain_size, refuse
from survboot.laws.base import unit_of
from survboot.laws.exact import Deferred, ExactLaw, MomentsOnly
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import Statistic
from survboot.statistics.curve import RestrictedMean, Survival


class EfronModel(Model):
    def __init__(self, sample: RightCensored, readings: Sequence[Reading]) -> None:
        self.sample = sample
        horizons = [ends[-1] for kind, ends in readings if kind in ("survival", "area")]
        self._horizon = float(max(horizons, default=0)) * (1 + sample._tolerance)

    @cached_property
    def _recursion(self) -> tuple[Floats, Floats, float]:
        """The event times up to the horizon, the kernel's moments at each, and its unit of time."""
        sample, rows = self.sample, self.sample._rows
        check_chain_size(sample.n)
        events = np.flatnonzero(rows.event & (rows.time <= self._horizon))
        times = rows.time[events]
        unit = unit_of(np.append(np.diff(times), 0.0))
        # Before each event, one step places all the censorings since the last.
        deaths = rows.counts[events]
        censored = np.diff(sample._ends[events], prepend=0) - deaths
        counts = np.column_stack([censored, deaths]).ravel()
        is_event = np.tile([False, True], len(events))
        gaps = np.column_stack([np.zeros(len(times)), np.diff(times, append=times[-1:])]).ravel()
        used = counts > 0
        moments = efron_moments(
            counts[used].astype(np.float64), is_event[used], gaps[used] / unit, sample.n
        )
        return times, moments[is_event[used]], unit

    def _survival(self, t: float) -> tuple[float, float]:
        times, moments, _ = self._recursion
        passed = times.searchsorted(t * (1 + self.sample._tolerance), "right")
        mean, variance = moments[passed - 1, :2].tolist() if passed else (1.0, 0.0)
        return mean, math.sqrt(variance)

    def _area(self, tau: float) -> tuple[float, float]:
        times, moments, unit = self._recursion
        passed = times.searchsorted(tau)
        if not passed:
            return tau, 0.0
        mean, variance, covariance, area, area_variance = moments[passed - 1].tolist()
        rest = tau - float(times[passed - 1])
        scale = max(unit, rest) if passed > 1 else rest
        a, b = (unit / scale if passed > 1 else 0.0), rest / scale
        total = a * a * area_variance + 2 * a * b * covariance + b * b * variance
        return float(times[0]) + (area * unit + rest * mean), math.sqrt(max(total, 0)) * scale

    def law(self, statistic: Statistic) -> ExactLaw:
        sample = self.sample
        small = count_resamples([sample]) <= MAX_RESAMPLES
        if sample._is_plain and isinstance(statistic, Survival | RestrictedMean):
            find = self._survival if isinstance(statistic, Survival) else self._area
            moments = find(statistic._point)
            if small:
                return Deferred(*moments, partial(enumerated_law, statistic, sample))
            return MomentsOnly(*moments)
        if not small:
            refuse(
                statistic,
                f"under scheme 'efron' it needs all resamples listed, and there are more than "
                f"{MAX_RESAMPLES:,} (over 12 subjects); use bootstrap, or scheme='reid'",
            )
        return enumerated_law(statistic, sample)
