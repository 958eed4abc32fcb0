"""The numbers that a drawn curve consists of: its steps, its censorings and its limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from survboot._typing import Floats
from survboot.estimators.aalen_johansen import AalenJohansen
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.inference.result import Result
from survboot.intervals.analysis import Analysis
from survboot.intervals.settings import Settings
from survboot.resampling.bootstrap import bootstrap
from survboot.samples.base import Sample
from survboot.samples.right_censored import Followed
from survboot.statistics.base import Statistic
from survboot.statistics.curve import Survival
from survboot.statistics.incidence import Incidence

MAX_STEPS = 400  # at which limits are found


def thinned(times: Floats, most: int) -> Floats:
    """At most `most` of the times.

    Half are evenly spaced by rank and half by time, to keep both dense stretches and sparse tails.
    """
    if len(times) <= most:
        return times
    by_rank = np.linspace(0, len(times) - 1, most // 2).astype(np.intp)
    by_time = times.searchsorted(np.linspace(times[0], times[-1], most // 2))
    return times[np.union1d(by_rank, by_time.clip(max=len(times) - 1))]


def observed_times(samples: Sequence[Sample]) -> Floats:
    """The distinct finite times in the samples, from the start of observation."""
    parts = []
    for sample in samples:
        left, right, _, entry = sample._data.bounds()
        parts += [left, right, np.zeros(1) if entry is None else entry]
    times = np.concatenate(parts)
    return np.unique(times[np.isfinite(times)])


class Shading(NamedTuple):
    """Limits that hold from each of `times` until the next."""

    times: Floats
    limits: tuple[Floats, Floats]
    is_unreliable: bool = False  # of a band, at its ends
    doubt: str = ""  # the curve's name and the times at which its adjusted limits are unreliable


@dataclass(frozen=True)
class Curve:
    """The survival function of a sample, or the cumulative incidence of a cause."""

    sample: Sample
    cause: Any = None
    is_flipped: bool = False  # whether 1 - S is drawn

    def statistic(self, times: Floats) -> Statistic:
        return Survival(times) if self.cause is None else Incidence(times, self.cause)

    def _steps(self) -> Floats:
        """The times at which the curve or its limits can change."""
        return observed_times([self.sample])

    def _corners(self) -> Floats:
        """The times at which the line is drawn."""
        return np.union1d(self.sample._data.table.time, self._steps()[-1:])

    def _estimates(self, times: Floats) -> Floats:
        table = self.sample._data.table
        if self.cause is None:
            return np.asarray(KaplanMeier(table).sf(times))
        return np.asarray(AalenJohansen(table).cif(times, self.cause))

    def _resampled(self, times: Floats, options: dict[str, Any]) -> Result:
        return bootstrap(self.sample, self.statistic(times), **options)

    def values(self, times: Floats) -> Floats:
        estimates = self._estimates(times)
        return 1 - estimates if self.is_flipped else estimates

    def median(self) -> float:
        return float(KaplanMeier(self.sample._data.table).quantile(0.5))

    def line(self) -> tuple[Floats, Floats]:
        times = self._corners()
        rises = self.is_flipped or self.cause is not None
        first_value = 0.0 if rises else 1.0
        return np.append(self._steps()[0], times), np.append(first_value, self.values(times))

    def censoring_times(self) -> Floats | None:
        if not isinstance(self.sample, Followed):
            return None
        table = self.sample._data
        return np.unique(table.time[~table.event & (table.mass > 0)])

    def grid(self, most: int) -> tuple[Floats, Floats]:
        """The start of each step, and a time inside it.

        Limits are read inside a step, because those censored at its start are still at risk there.
        """
        steps = self._steps()
        starts = thinned(steps, most)
        following = steps[(steps.searchsorted(starts) + 1).clip(max=len(steps) - 1)]
        return starts, starts + (following - starts) / 2

    def oriented(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        return (1 - high, 1 - low) if self.is_flipped else (low, high)

    def pointwise(self, settings: Settings) -> Shading:
        starts, inside = self.grid(MAX_STEPS)
        _, low, high = Analysis([self.sample._data], settings).pointwise(inside, self.cause)
        return Shading(starts, self.oriented(low, high))

    def band(self, level: float, options: dict[str, Any]) -> Shading | None:
        """The band leaves out where the curve is 0 or 1, since resamples do not vary there."""
        starts, inside = self.grid(MAX_STEPS // 2)
        values = self.values(inside)
        varies = (values > 0) & (values < 1)
        if not varies.any():
            return None
        band = self._resampled(inside[varies], options).confidence_band(level)
        # The last step is repeated at its end, so that it has a width.
        end = starts[min(np.flatnonzero(varies)[-1] + 1, len(starts) - 1)]
        low, high = (np.append(side, side[-1]) for side in np.array(band))
        return Shading(np.append(starts[varies], end), self.oriented(low, high), bool(band.notes))
