"""Schemes for current-status data: new statuses at the same inspection times."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._kernels.isotonic import pava, pava_jumps
from survboot._typing import Floats
from survboot.estimators.curves import Answer, Curves, Reading, observed_curve
from survboot.estimators.fitted import JumpCurves, atom_rows, current_status_curve
from survboot.estimators.smle import SMLE, check_bandwidth
from survboot.resampling.base import Resampler, Scheme
from survboot.resampling.seeds import Block
from survboot.samples.base import Sample
from survboot.samples.other_censoring import CurrentStatus
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import Plan


def npmle_chances(sample: CurrentStatus) -> Floats:
    positives, totals, ends = pava(sample._positives, sample._totals)
    sizes = ends.astype(np.intp)
    sizes[1:] -= sizes[:-1].copy()
    chances: Floats = (positives / totals).repeat(sizes)
    return chances


def status_table(sample: CurrentStatus, chances: Floats) -> Floats:
    table = np.full((4, len(chances) + 1), np.inf)
    table[:, :-1] = sample._totals, chances, sample._totals.cumsum(), sample._times
    return table


def tie_margin(sample: CurrentStatus) -> float:
    """More than the rounding in a running sum of (status - u)."""
    return 4 * sys.float_info.epsilon * sample.n


class Statuses(Resampler):
    """Each subject has had the event with the given chance at its inspection time."""

    always_has_event = True

    def __init__(self, plan: Plan, index: int, chances: Floats, centred: bool) -> None:
        super().__init__(plan.samples[index])
        self.data = data = inspected(plan, index)
        self._chances, self._centred = chances, centred
        self.table = status_table(data, chances)
        kinds = {kind for kind, _ in plan.readings[index]}
        self._quantiles_only = (
            kinds <= {"lower", "upper", "tail"} and not plan.statistic._calls_python
        )

    @cached_property
    def atoms(self) -> RightCensored:
        return atom_rows(self.data, np.append(self.data._times, self.data._times[-1]))

    def curves(self, block: Block) -> Curves:
        return _StatusCurves(self, block)

    def cost(self) -> float:
        rows = len(self._chances)
        return 20 + rows * (1 if self._quantiles_only else 25) + min(self.data.n, 200 * rows) / 4

    def centre(self) -> Curves | None:
        if not self._centred:
            return None
        jumps = np.diff(self._chances, prepend=0, append=1)
        return observed_curve(current_status_curve(self.data, jumps))


class _StatusCurves(Curves):
    def __init__(self, resampler: Statuses, block: Block) -> None:
        self.size = block.size
        self._resampler = resampler
        self._block = block

    @cached_property
    def _positives(self) -> Floats:
        return scan.bernoulli(self._resampler.table, None, *self._block).T.copy()

    def _quantiles(self, readings: Sequence[Reading]) -> list[Floats]:
        if not readings:
            return []
        margin = tie_margin(self._resampler.data)
        levels = [
            [u, np.full(len(u), margin if kind == "lower" else -margin)] for kind, u in readings
        ]
        found = scan.bernoulli(self._resampler.table, np.hstack(levels), *self._block)
        return (
            np.split(found, np.cumsum([len(u) for _, u in readings])[:-1])
            if levels[1:]
            else [found]
        )

    def read(self, readings: Sequence[Reading], errors: bool = False) -> list[Answer]:
        data = self._resampler.data
        quantiles = iter(self._quantiles([r for r in readings if r.kind in ("lower", "upper")]))
        fitted: list[Answer] = []
        if others := [r for r in readings if r.kind not in ("lower", "upper", "tail")]:
            jumps = pava_jumps(self._positives, data._totals)
            fitted = JumpCurves(self._resampler.atoms, jumps, self.sample).read(others)
        answers: list[Answer] = []
        for kind, _ in readings:
            if kind == "tail":  # every resample is followed to the last inspection
                answers.append((np.full((3, self.size), data._times[-1]), None))
            else:
                answers.append(
                    (next(quantiles), None) if kind in ("lower", "upper") else fitted.pop(0)
                )
        return answers

    def sample(self, index: int) -> Sample:
        data = self._resampler.data
        return data._with_counts(data._totals, self._positives[index])


def inspected(plan: Plan, index: int) -> CurrentStatus:
    sample = plan.data[index]
    assert isinstance(sample, CurrentStatus)
    return sample


@dataclass(frozen=True)
class Bernoulli(Scheme):
    """``"bernoulli"``: statuses drawn from the NPMLE, as by Chen and Ren.

    It is not consistent for the NPMLE's law, though its standard error is roughly right.
    """

    name: ClassVar[str] = "bernoulli"
    takes: ClassVar[tuple[type[Sample], ...]] = (CurrentStatus,)

    def _resampler(self, plan: Plan, index: int) -> Resampler:
        return Statuses(plan, index, npmle_chances(inspected(plan, index)), centred=False)


@dataclass(frozen=True, kw_only=True)
class SmoothedMLE(Scheme):
    """``"smle"``: statuses drawn from the smoothed estimate, as by Sen and Xu.

    With the ``"basic"`` interval, which centres the replicates at that estimate, it is consistent.

    Parameters
    ----------
    bandwidth : float, optional
        As in `current_status.smle`.
    """

    name: ClassVar[str] = "smle"
    takes: ClassVar[tuple[type[Sample], ...]] = (CurrentStatus,)
    bandwidth: float | None = None

    def __post_init__(self) -> None:
        check_bandwidth(self.bandwidth)

    def _resampler(self, plan: Plan, index: int) -> Resampler:
        data = inspected(plan, index)
        return Statuses(plan, index, SMLE(data, self.bandwidth).cdf(data._times), centred=True)
