"""Curves that are adjusted for covariates, by the model and the resamples of the report."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from survboot._typing import Bools, Floats
from survboot._warnings import silenced
from survboot.inference.result import Result
from survboot.intervals.adjusted import Adjusting, resampled
from survboot.intervals.adjusted_support import NO_FIT, AdjustedStudy
from survboot.intervals.analysis import Analysis
from survboot.intervals.settings import Settings, checked_settings
from survboot.plot.arms import Arms
from survboot.plot.estimates import MAX_STEPS, Curve, Shading, observed_times, thinned
from survboot.plot.footnotes import sentence
from survboot.report.adjustment import adjustment_facts
from survboot.samples.base import Observations, Sample
from survboot.statistics.base import Statistic
from survboot.statistics.composite import Stack
from survboot.statistics.curve import Quantile, Survival
from survboot.statistics.plan import Plan

MAX_CORNERS = 4000  # of a line; more would be finer than the pixels


class AdjustedArms:
    """The arms of a study in the order that the report gives them to the model."""

    def __init__(self, arms: Arms, adjusting: Adjusting) -> None:
        if len(arms.samples) < 2:
            raise ValueError("adjust needs a dict of at least two arms; leave it out")
        self.adjusting, self.arms = adjusting, arms
        # The model takes the first of two arms as the treated one.
        self.order = list(arms.pairs[0] if len(arms.samples) == 2 else range(len(arms.samples)))
        given = [arms.samples[arm]._data for arm in self.order]
        self.data: Sequence[Observations] = Analysis(given, checked_settings()).samples
        self.estimates(self.of(Survival(0), 0))  # The model refuses data that it cannot fit.

    def of(self, statistic: Statistic, arm: int) -> Statistic:
        return self.adjusting.of(statistic, [self.order.index(arm)])

    def estimates(self, statistic: Statistic) -> Floats:
        with silenced():
            return Plan(statistic, self.data).observed().value.ravel()

    def times_of(self, sample: Sample) -> Floats:
        """The times at which an arm's curve can step, within that arm's own follow-up."""
        own = observed_times([sample])
        if self.adjusting.by == "weights":
            return own
        shared = observed_times(self.arms.samples)  # Cox's baseline steps at every arm's events.
        return shared[shared.searchsorted(own[0]) : shared.searchsorted(own[-1], "right")]

    def notes(self) -> list[str]:
        """What the report says of the model, and of the balance that weights achieve."""
        names = [self.arms.names[arm] for arm in self.order]
        facts = adjustment_facts(names, self.data, self.adjusting)
        study = AdjustedStudy(self.data, self.adjusting.of(Survival(0), [0]))
        of_model = study.assumption_notes() if study.has_fit else [NO_FIT]
        return [facts.sentence(), *map(sentence, [*facts.notes, *of_model])]


@dataclass(frozen=True, kw_only=True)
class AdjustedCurve(Curve):
    model: AdjustedArms
    arm: int

    def name(self) -> str:
        arm = self.model.arms.names[self.arm]
        return repr(arm) if self.cause is None else f"{arm!r} (cause {self.cause})"

    def statistic(self, times: Floats) -> Statistic:
        return self.model.of(super().statistic(times), self.arm)

    def _steps(self) -> Floats:
        return self.model.times_of(self.sample)

    def _corners(self) -> Floats:
        return thinned(self._steps(), MAX_CORNERS)

    def _estimates(self, times: Floats) -> Floats:
        return self.model.estimates(self.statistic(times))

    def _resampled(self, times: Floats, options: dict[str, Any]) -> Result:
        if "scheme" in options:
            raise ValueError("adjusted curves resample all the arms together; leave scheme out")
        settings = replace(checked_settings(), simulation=options)
        return resampled(self.model.data, self.statistic(times), settings)

    def median(self) -> float:
        return self.model.estimates(self.model.of(Quantile(0.5), self.arm)).item()


def _doubt(name: str, starts: Floats, is_unreliable: Bools) -> str:
    """Say where the report would flag a curve's limits, as it does when events are few."""
    if not is_unreliable.any():
        return ""
    if is_unreliable.all():
        return f"{name} throughout"
    first, last = np.flatnonzero(~is_unreliable)[[0, -1]]
    parts = []
    if first > 0:
        parts.append(f"before {_rounded(starts[first])}")
    if is_unreliable[first:last].any():
        parts.append("at some times between")
    if last + 1 < len(starts):
        parts.append(f"from {_rounded(starts[last + 1])}")
    return f"{name} {' and '.join(parts)}"


def _rounded(time: float) -> str:
    return f"{time:.0f}" if time >= 100 else f"{time:.3g}"


def pointwise_together(curves: Sequence[AdjustedCurve], settings: Settings) -> list[Shading]:
    """The limits of one model's curves, for which each resample is fitted only once."""
    data = curves[0].model.data
    grids = [curve.grid(MAX_STEPS // 2) for curve in curves]
    statistics = [curve.statistic(inside) for curve, (_, inside) in zip(curves, grids, strict=True)]
    found = iter(Analysis(data, settings).confidences(Stack(statistics), range(len(data))))
    shadings = []
    for curve, (starts, _) in zip(curves, grids, strict=True):
        intervals = [each.interval(settings.level) for each in islice(found, len(starts))]
        low = np.array([interval.low for interval in intervals])
        high = np.array([interval.high for interval in intervals])
        is_unreliable = np.array([interval.unreliable for interval in intervals])
        doubt = _doubt(curve.name(), starts, is_unreliable)
        shadings.append(Shading(starts, curve.oriented(low, high), doubt=doubt))
    return shadings


def curve_of(arms: Arms, arm: int, model: AdjustedArms | None, **which: Any) -> Curve:
    """An arm's curve, which is adjusted if there is a model. `which` are fields of `Curve`."""
    if model is None:
        return Curve(arms.samples[arm], **which)
    return AdjustedCurve(arms.samples[arm], model=model, arm=arm, **which)
