"""The parametric bootstrap."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._typing import Floats
from survboot.estimators.curves import Curves, observed_curve
from survboot.estimators.families import family_name
from survboot.estimators.fitted import curve_from_jumps
from survboot.estimators.parametric import ParametricFit, fit_parametric
from survboot.resampling.base import Resampler, Scheme, check_drawn_subjects
from survboot.resampling.inspections import Statuses
from survboot.resampling.refitting import SampleCurves
from survboot.resampling.seeds import Block
from survboot.samples.base import Sample
from survboot.samples.other_censoring import CurrentStatus, LeftCensored
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import Plan

CENTRE_ATOMS = 2**16


class _ModelLifetimes(Resampler):
    """A censored subject keeps its limit; another draws one from those that it escaped."""

    def __init__(self, plan: Plan, index: int, fit: ParametricFit) -> None:
        super().__init__(plan.samples[index])
        data = plan.data[index]
        assert isinstance(data, RightCensored | LeftCensored)
        check_drawn_subjects(self.sample, "a parametric scheme")
        self._data, self._fit = data, fit
        self._is_left = isinstance(data, LeftCensored)
        self.always_has_event = self._is_left
        self._time, self._event = data.time, data.event
        self._entry = data.entry if isinstance(data, RightCensored) else None
        # The censoring curve in the direction in which limits bite, exact values first at a tie.
        order = slice(None, None, -1 if self._is_left else 1)
        times, censored = self._time[order], ~self._event[order]
        at_risk = np.arange(data.n, 0, -1)
        if self._entry is not None:
            at_risk = at_risk - (data.n - np.sort(self._entry).searchsorted(times))
        self._hazard = np.log1p(censored / np.maximum(at_risk - 1, 1e-300)).cumsum()
        self._passed = self._hazard[order]
        self._limits = np.append(times, 0 if self._is_left else np.inf)

    def _resample(self, exponentials: Floats) -> Sample:
        own, other = np.split(exponentials, 2)
        start = 0 if self._entry is None else self._fit.cumulative_hazard(self._entry)
        lifetime = self._fit._isf(np.exp(-(start + own)), self._fit._point)
        drawn = self._limits[self._hazard.searchsorted(self._passed + other)]
        limit, tolerance = np.where(self._event, drawn, self._time), self._data._tolerance
        if self._is_left:
            return LeftCensored(
                np.maximum(lifetime, limit), lifetime >= limit, tie_tolerance=tolerance
            )
        if self._entry is not None:
            lifetime = np.maximum(lifetime, np.nextafter(self._entry * (1 + 2 * tolerance), np.inf))
        return RightCensored(
            np.minimum(lifetime, limit),
            lifetime <= limit,
            entry=self._entry,
            tie_tolerance=tolerance,
        )

    def curves(self, block: Block) -> Curves:
        exponentials = scan.dirichlet(np.arange(1, 2 * self._data.n + 1), *block).to_array()
        return SampleCurves([self._resample(row) for row in exponentials])

    def cost(self) -> float:
        return 1e5 + 300 * self._data.n

    def centre(self) -> Curves:
        """The fitted law, on equal atoms."""
        times = self._fit.quantile((np.arange(CENTRE_ATOMS) + 0.5) / CENTRE_ATOMS)
        jumps = np.append(np.ones(CENTRE_ATOMS), 0)
        return observed_curve(curve_from_jumps(self._data, np.append(times, times[-1]), jumps))


@dataclass(frozen=True)
class Parametric(Scheme):
    """New lifetimes from a fitted family, against the sample's own pattern of censoring.

    Built-in statistics are still read from each resample's NPMLE. To bootstrap the fitted model,
    pass a function that calls `fit_parametric`.

    Parameters
    ----------
    family : str
        As in `fit_parametric`.
    """

    name: ClassVar[str] = "parametric"
    takes: ClassVar[tuple[type[Sample], ...]] = (RightCensored, LeftCensored, CurrentStatus)
    family: str

    def __post_init__(self) -> None:
        family_name(self.family)

    def _resampler(self, plan: Plan, index: int) -> Resampler:
        data = plan.data[index]
        if plan.is_grouped:
            raise ValueError("a parametric scheme does not take strata or clusters; use 'efron'")
        fit = fit_parametric(data, self.family)
        if isinstance(data, CurrentStatus):
            return Statuses(plan, index, fit.cdf(data._times), centred=True)
        return _ModelLifetimes(plan, index, fit)
