"""The parametric bootstrap."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NoReturn

import numpy as np
from numpy.typing import NDArray

from survboot._kernels.dispatch import scan
from survboot._kernels.tabulate import censor
from survboot._ties import latest_tie
from survboot._typing import Floats
from survboot.estimators.curves import Answer, Curves, Kind, Query
from survboot.estimators.families import family_name
from survboot.estimators.npmle_curves import ModelCurve, SeparateCurves
from survboot.estimators.parametric import ParametricFit
from survboot.resampling.base import Resampler, Scheme, check_drawn_subjects
from survboot.resampling.current_status import Statuses
from survboot.resampling.seeds import Block
from survboot.samples.base import Observations, Sample, data_of
from survboot.samples.current_status import CurrentStatus, Inspections
from survboot.samples.left_censored import Detects, LeftCensored
from survboot.samples.right_censored import RightCensored
from survboot.samples.table import AtomTable, EventTable
from survboot.statistics.plan import Plan

CENTRE_ATOMS = 2**16  # the number of equal atoms that stand for the fitted distribution


class _SortedSamples(Curves):
    """Right-censored resamples, as sorted rows of the keys that `censor` gives."""

    def __init__(self, keys: NDArray[np.uint64], tolerance: float) -> None:
        self.size, self._keys, self._tolerance = len(keys), keys, tolerance

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        return scan.read_sorted(self._keys, self._tolerance, queries, errors)

    def resamples(self) -> NoReturn:
        raise NotImplementedError  # a plan that needs them takes another route


class _ModelLifetimes(Resampler):
    """Lifetimes from a fitted family, censored as in the conditional bootstrap.

    A censored subject keeps its censoring time. Any other draws one from the censoring
    distribution, given that it lies beyond the subject's observed time. Under left censoring the
    same holds for detection limits, with the direction of time reversed.
    """

    def __init__(
        self, data: EventTable | Detects, fit: ParametricFit, plan: Plan, index: int
    ) -> None:
        super().__init__(data.table)
        check_drawn_subjects(data, "a parametric scheme")
        self._data, self._fit = data, fit
        self.always_has_event = self._is_left = isinstance(data, Detects)
        self._time = data.per_subject(data.time)
        self._event = data.per_subject(data.exact if isinstance(data, Detects) else data.event)
        entry = data.bounds().entry
        self._entry = None if entry is None else data.per_subject(entry)
        # The kernel reads a whole block at once, but it cannot give each curve its own level,
        # which a statistic that asks for FINAL needs next.
        needs_samples = plan.needs_resamples or Kind.FINAL in plan.kinds(index)
        self._in_bulk = not (self._is_left or needs_samples) and entry is None
        # The cumulative hazard of censoring, -log G, from its Kaplan-Meier curve G. Exact values
        # come first at a tie, and time runs backwards under left censoring.
        order = slice(None, None, -1 if self._is_left else 1)
        times, censored = self._time[order], ~self._event[order]
        at_risk = np.arange(data.n, 0, -1)
        if self._entry is not None:
            at_risk = at_risk - (data.n - np.sort(self._entry).searchsorted(times))
        self._hazard = np.log1p(censored / np.maximum(at_risk - 1, 1e-300)).cumsum()
        self._hazard_at_own_time = self._hazard[order]
        self._limits = np.append(times, 0 if self._is_left else np.inf)

    def _resample(self, exponentials: Floats) -> Observations:
        """One resample from 2n unit exponentials, by inverting the two cumulative hazards."""
        for_lifetime, for_censoring = np.split(exponentials, 2)
        at_entry = 0 if self._entry is None else self._fit.cumulative_hazard(self._entry)
        lifetime = self._fit._isf(np.exp(-(at_entry + for_lifetime)), self._fit._point)
        drawn = self._limits[self._hazard.searchsorted(self._hazard_at_own_time + for_censoring)]
        limit, tolerance = np.where(self._event, drawn, self._time), self._data.tolerance
        if self._is_left:
            drawn_sample: Sample = LeftCensored(
                np.maximum(lifetime, limit), lifetime >= limit, tie_tolerance=tolerance
            )
        else:
            if self._entry is not None:  # A lifetime must not be tied with its entry.
                earliest = np.nextafter(latest_tie(self._entry, 2 * tolerance), np.inf)
                lifetime = np.maximum(lifetime, earliest)
            drawn_sample = RightCensored(
                np.minimum(lifetime, limit),
                lifetime <= limit,
                entry=self._entry,
                tie_tolerance=tolerance,
            )
        data = data_of("", drawn_sample)
        return data.with_counts(data.counts, None)

    def curves(self, block: Block) -> Curves:
        exponentials = scan.dirichlet(np.arange(1, 2 * self._data.n + 1), *block).to_array()
        if not self._in_bulk:
            return SeparateCurves([self._resample(row) for row in exponentials])
        for_lifetime, for_censoring = np.hsplit(exponentials, 2)
        lifetimes = self._fit._isf(np.exp(-for_lifetime), self._fit._point)
        keys = censor(lifetimes, for_censoring.copy(), self._time, self._event, self._hazard)
        # A key holds the bits of a time, followed by one bit for its status.
        bits_of_latest_time = keys.max() >> np.uint64(1)
        if bits_of_latest_time >= np.array(np.inf).view(np.uint64):
            raise ValueError(
                f"the fitted {self._fit.family} law gives lifetimes beyond the range of "
                "floating-point numbers; use another family, or scheme 'efron'"
            )
        keys.sort(axis=1)
        return _SortedSamples(keys, self._data.tolerance)

    def cost(self) -> float:
        return 100 + 40 * self._data.n if self._in_bulk else 1e5 + 300 * self._data.n

    def centre(self) -> Curves:
        """The fitted law, on equal atoms."""
        times = self._fit.quantile((np.arange(CENTRE_ATOMS) + 0.5) / CENTRE_ATOMS)
        jumps = np.append(np.ones(CENTRE_ATOMS), 0)
        return ModelCurve(AtomTable.of(self._data, np.append(times, times[-1]), jumps), self._data)


@dataclass(frozen=True)
class Parametric(Scheme):
    """New lifetimes from a fitted family, against the sample's own pattern of censoring.

    Built-in statistics are still read from each resample's NPMLE. To bootstrap the fitted model,
    use `Fitted`.

    Parameters
    ----------
    family : str
        As in `fit_parametric`.

    References
    ----------
    Davison, A. C. and Hinkley, D. V. (1997). Bootstrap Methods and Their Application. Cambridge
    University Press.

    Examples
    --------
    >>> import survboot as sb
    >>> control, scheme = sb.datasets.aml().control, sb.Parametric("weibull")
    >>> round(sb.bootstrap(control, sb.Survival(20), scheme=scheme, rng=1).standard_error, 2)
    0.15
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
        fit = ParametricFit(data, family_name(self.family))
        if isinstance(data, Inspections):
            return Statuses(plan, index, fit.cdf(data.times), centred=True)
        assert isinstance(data, EventTable | Detects)
        return _ModelLifetimes(data, fit, plan, index)
