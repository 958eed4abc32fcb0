"""Exact answers for Efron's scheme: moments by recursion, whole laws listed or enclosed."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from survboot._kernels.chain import efron_moments
from survboot._lazy import lazy
from survboot._ties import count_up_to, latest_tie
from survboot._typing import Floats
from survboot.estimators.curves import Kind, Query
from survboot.exact.efron_curve import MAX_SUBJECTS, QuantileLaw, SurvivalLaw
from survboot.exact.enumeration import MAX_RESAMPLES, count_resamples, enumerated_law
from survboot.exact.models import Model, check_chain_size, refuse
from survboot.laws.base import unit_of
from survboot.laws.enclosed import Enclosed
from survboot.laws.exact import Deferred, Discrete, ExactLaw
from survboot.samples.table import EventTable
from survboot.statistics.base import Functional, Measure, Statistic


class EfronModel(Model):
    """The laws under n draws with replacement from the subjects."""

    def __init__(self, table: EventTable, queries: Sequence[Query]) -> None:
        self.table = table
        horizons = [q.arguments[-1] for q in queries if q.kind in (Kind.SURVIVAL, Kind.AREA)]
        self._horizon = latest_tie(float(max(horizons, default=0)), table.tolerance)

    @lazy
    def _recursion(self) -> tuple[Floats, Floats, float]:
        """The event times up to the horizon, the kernel's moments at each, and its unit of time.

        The moments are E S, var S, cov(A, S), E A and var A, where A is the area under the curve
        since the first event.
        """
        table = self.table
        events = np.flatnonzero(table.event & (table.time <= self._horizon))
        times = table.time[events]
        unit = unit_of(np.append(np.diff(times), 0.0))
        # Before each event, one step places all the censorings since the last.
        deaths = table.counts[events]
        censored = np.diff(table.ends[events], prepend=0) - deaths
        counts = np.column_stack([censored, deaths]).ravel()
        is_event = np.tile([False, True], len(events))
        gaps = np.column_stack([np.zeros(len(times)), np.diff(times, append=times[-1:])]).ravel()
        used = counts > 0
        moments = efron_moments(
            counts[used].astype(np.float64), is_event[used], gaps[used] / unit, table.n
        )
        return times, moments[is_event[used]], unit

    def _survival_moments(self, t: float) -> tuple[float, float]:
        """The mean and the standard deviation of S*(t)."""
        times, moments, _ = self._recursion
        passed = count_up_to(times, t, self.table.tolerance)
        mean, variance = moments[passed - 1, :2].tolist() if passed else (1.0, 0.0)
        return mean, math.sqrt(variance)

    def _area_moments(self, tau: float) -> tuple[float, float]:
        """The mean and the standard deviation of the restricted mean."""
        times, moments, unit = self._recursion
        passed = times.searchsorted(tau)
        if not passed:
            return tau, 0.0
        mean, variance, covariance, area, area_variance = moments[passed - 1].tolist()
        # The restricted mean is (first event time) + unit * A + rest * S. Its variance is summed in
        # units of the larger multiplier, so that no square overflows.
        rest = tau - float(times[passed - 1])
        if passed > 1:
            scale = max(unit, rest)
            a, b = unit / scale, rest / scale
        else:  # A is still 0.
            scale, a, b = rest, 0.0, 1.0
        total = a * a * area_variance + 2 * a * b * covariance + b * b * variance
        return float(times[0]) + (area * unit + rest * mean), math.sqrt(max(total, 0)) * scale

    def _quantile_law(self, u: float, rule: str) -> ExactLaw:
        if not self.table.event.any():
            return Discrete(np.array([math.inf]), np.ones(1))
        return Enclosed(QuantileLaw(self.table, u, rule))

    def _survival_law(self, t: float) -> ExactLaw:
        table = self.table
        (rows,) = (table.event & (table.time <= latest_tie(t, table.tolerance))).nonzero()
        if not len(rows):
            return Discrete(np.ones(1), np.ones(1))
        enclose = SurvivalLaw(table, int(rows[-1]))
        return Enclosed(enclose, partial(self._survival_moments, t), is_discrete=False)

    def law(self, statistic: Statistic) -> ExactLaw:
        table = self.table
        can_list = count_resamples([table]) <= MAX_RESAMPLES
        listed = partial(enumerated_law, statistic, table) if can_list else None
        should_enclose = not can_list and table.n <= MAX_SUBJECTS
        match statistic._functional() if table.is_plain else None:
            case Functional(Measure.SURVIVAL, t) if should_enclose:
                return self._survival_law(t)
            case Functional(Measure.SURVIVAL | Measure.RESTRICTED_MEAN as measure, t):
                check_chain_size(table.n)
                find = self._survival_moments if measure is Measure.SURVIVAL else self._area_moments
                return Deferred(partial(find, t), listed)
            case Functional(Measure.QUANTILE, u, "lower" | "upper" as rule) if not can_list:
                if should_enclose:
                    return self._quantile_law(u, rule)
                refuse(
                    statistic,
                    f"under scheme 'efron' its law is limited to {MAX_SUBJECTS:,} subjects, and "
                    f"the sample has {table.n:,}; use bootstrap",
                )
        if not can_list:
            refuse(
                statistic,
                f"under scheme 'efron' it needs all resamples listed, and there are more than "
                f"{MAX_RESAMPLES:,} (over 12 subjects). Only Survival, RestrictedMean and Quantile "
                "with rule 'lower' or 'upper' need no list, in a sample without weights or delayed "
                "entry; use bootstrap, or scheme='reid'",
            )
        return Deferred(None, listed)

    def joint_law(self, statistic: Statistic, models: Sequence[Model]) -> ExactLaw:
        tables = [model.table for model in models]
        if count_resamples(tables) > MAX_RESAMPLES:
            refuse(
                statistic, f"it needs at most {MAX_RESAMPLES:,} pairs of resamples; use bootstrap"
            )
        return Deferred(None, partial(enumerated_law, statistic, *tables))
