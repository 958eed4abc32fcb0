"""The acceleration of BCa intervals: a sixth of the skewness of the subjects' influence."""

import numpy as np

from survboot._typing import Floats
from survboot._warnings import UndefinedWarning, warn
from survboot.estimators.curves import Curves, ProductLimitCurves, observed_curve
from survboot.estimators.influence import Influence
from survboot.laws.base import tie_margin, unit_of
from survboot.statistics.base import Plan

# Up to here the jackknife is a few vector scans, and differs visibly from its limit.
MAX_JACKKNIFE_ROWS = 512


def _leave_one_out(plan: Plan, which: int) -> Floats:
    """The statistic without one subject of each row of a sample, shape (components, rows)."""
    sample = plan.samples[which]
    counts = sample._rows.counts.astype(np.float64)
    curves: list[Curves] = [observed_curve(other) for other in plan.samples]
    block = max(1, min(512, 2**20 // len(counts)))
    values = []
    for start in range(0, len(counts), block):
        size = min(block, len(counts) - start)
        reduced = counts - np.eye(size, len(counts), start)
        curves[which] = ProductLimitCurves.from_counts(sample, reduced)
        value = plan.evaluate(curves).value
        values.append(np.broadcast_to(value, (len(value), size)))
    return np.concatenate(values, axis=1)


class Acceleration:
    """By the jackknife, as in SciPy, or for large samples by the O(n) infinitesimal jackknife."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._counts = [sample._rows.counts for sample in plan.samples]
        self._jackknife_values: list[Floats | None] | None = None
        self._curves = [Influence(sample) for sample in plan.samples]

    def _jackknife(self, component: int) -> list[Floats] | None:
        samples = self._plan.samples
        if self._jackknife_values is None:
            self._jackknife_values = [
                _leave_one_out(self._plan, which) if sample.n > 1 else None
                for which, sample in enumerate(samples)
            ]
        influences = []
        for sample, values in zip(samples, self._jackknife_values, strict=True):
            row = np.zeros(1) if values is None else values[component]
            centre = row[0] + (sample._rows.counts / sample.n) @ (row - row[0])
            change = np.where(abs(centre - row) <= tie_margin(centre, row), 0, centre - row)
            influences.append(change * (1 - 1 / sample.n))
        return influences

    def _infinitesimal(self, component: int) -> list[Floats] | None:
        return self._plan.parts[component]._influence(self._curves)

    def __call__(self, component: int) -> float:
        routes = [self._jackknife, self._infinitesimal]
        if max(map(len, self._counts)) > MAX_JACKKNIFE_ROWS:
            routes.reverse()
        for route in routes:
            with np.errstate(all="ignore"):
                influences = route(component)
            if influences is None or not np.isfinite(influence := np.concatenate(influences)).all():
                continue
            counts = np.concatenate(self._counts)
            if self._plan.is_grouped:
                counts, influence = self._plan.units.copies, self._plan.units.influence(influences)
            influence = influence / unit_of(influence)
            squares = counts @ influence**2
            return float(counts @ influence**3 / (6 * squares**1.5)) if squares else 0.0
        warn(
            f"{self._plan.components[component].label} has no finite value when some subject is "
            "left out, so its BCa interval corrects for bias only",
            UndefinedWarning,
        )
        return 0.0
