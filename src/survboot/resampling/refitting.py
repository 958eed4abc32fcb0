"""Resamplers whose curves are fitted one by one, outside the scan."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._notes import Code, Note
from survboot._typing import Floats
from survboot.estimators import fitted
from survboot.estimators.curves import Answer, Curves, Reading, observed_curve
from survboot.resampling.base import Resampler
from survboot.resampling.seeds import Block
from survboot.samples.base import Sample
from survboot.samples.other_censoring import CurrentStatus, IntervalCensored, LeftCensored
from survboot.statistics.base import Plan


class SampleCurves(Curves):
    """The NPMLEs of any resamples, read one at a time."""

    def __init__(self, samples: Sequence[Sample], fits: Sequence[Curves] = ()) -> None:
        self.size = len(samples)
        self._samples = samples
        self._given = fits

    @cached_property
    def _fits(self) -> Sequence[Curves]:
        return self._given or [observed_curve(fitted.readable(sample)) for sample in self._samples]

    def extremes(self) -> tuple[Curves, Curves] | None:
        pairs = [pair for fit in self._fits if (pair := fit.extremes())]
        return (SampleCurves(self._samples, [low for low, _ in pairs]), self) if pairs else None

    def read(self, readings: Sequence[Reading], errors: bool = False) -> list[Answer]:
        if not readings:
            return []
        each = [
            fit.read(
                [
                    r._replace(arguments=r.arguments[[index] * 8])
                    if r.kind == "quantile_area"
                    else r
                    for r in readings
                ],
                errors,
            )
            for index, fit in enumerate(self._fits)
        ]
        answers: list[Answer] = []
        for found in zip(*each, strict=True):
            spreads = [error for _, error in found if error is not None]
            answers.append(
                (np.hstack([value for value, _ in found]), np.hstack(spreads) if spreads else None)
            )
        return answers

    def sample(self, index: int) -> Sample:
        return self._samples[index]


class RefittedPairs(Resampler):
    """Efron's scheme for the sample types other than right-censored."""

    always_has_event = True

    def __init__(self, plan: Plan, index: int) -> None:
        super().__init__(plan.samples[index])
        data = plan.data[index]
        assert isinstance(data, LeftCensored | IntervalCensored | CurrentStatus)
        self._data = data
        self._drawn = np.flatnonzero(data._counts)
        self._ends = data._counts[self._drawn].cumsum()
        self._fitting = bool(plan.readings[index])
        self._intervals = fitted.IntervalEnds(data) if isinstance(data, IntervalCensored) else None

    def _resample(self, counts: Floats) -> Sample:
        data = self._data
        if not isinstance(data, CurrentStatus):
            return data._with_counts(counts.astype(np.int64))
        pairs = (
            np.bincount(self._drawn, counts, 2 * len(data._times)).reshape(-1, 2).astype(np.float64)
        )
        return data._with_counts(pairs.sum(axis=1), pairs[:, 0])

    def curves(self, block: Block) -> Curves:
        data = self._data
        counts = scan.multinomial(self._ends, data.n, *block).to_array()
        if self._fitting and self._intervals is not None:
            cdf, earliest = self._intervals.fit(counts)
            times, jumps = self._intervals.times, self._intervals.jumps(cdf)
        elif self._fitting and isinstance(data, LeftCensored):
            times = np.append(data._times, data._times[-1])
            jumps = fitted.left_censored_jumps(data, counts)
            earliest = fitted.earliest_left_censored(data, jumps)
        else:
            return SampleCurves([self._resample(row) for row in counts])
        return fitted.JumpCurves(
            fitted.atom_rows(data, times), jumps, lambda i: self._resample(counts[i]), earliest
        )

    def notes(self) -> list[Note]:
        if self._intervals is None:
            return []
        reason = (
            "this scheme is not consistent for Turnbull's estimate unless many times are exact "
            "or the visits lie on a fixed grid"
        )
        return [Note(Code.SCHEME_UNSUITED, reason)]

    def cost(self) -> float:
        return len(self._ends) * (40 if self._intervals is None else 5000)
