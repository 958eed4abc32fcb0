"""A sample's parametric likelihood, in the terms of the kernel that maximises it.

Log times are measured from an origin among the events, and the parameters are the slope and the
intercept of z = slope * (log time) - intercept.
"""

import math
from typing import NamedTuple, NoReturn

import numpy as np

from survboot._kernels.likelihood import maximise, scores
from survboot._typing import Floats
from survboot.estimators.families import FAMILIES
from survboot.samples.base import Bounds

REASONS = (  # for each outcome of the kernel but the first, which is success
    "no subject has had the event, so it rises with the scale for ever",
    "no lifetime is known to exceed any time, so the scale shrinks to 0",
    "all lifetimes could be {earliest:g}, so the spread shrinks to 0; try 'exponential'",
    "it keeps rising as the parameters run off, as when events are no more common at later "
    "inspections than at earlier ones",
)


class FittedPoint(NamedTuple):
    point: Floats  # slope and intercept
    axes: Floats  # rows whose outer products add up to the covariance of the point
    log_likelihood: float


class Likelihood:
    """The likelihood of one family for a sample's censored and truncated lifetimes."""

    def __init__(self, bounds: Bounds, name: str) -> None:
        self._name = name  # a family holds lambdas, which cannot be pickled
        # A row that says only that the lifetime lies in (0, inf) adds nothing to the likelihood.
        self._kept = kept = (bounds.weights > 0) & ((bounds.left > 0) | np.isfinite(bounds.right))
        left, right = bounds.left[kept], bounds.right[kept]
        self._counts, self._exact = bounds.weights[kept].astype(np.float64), left == right
        self._earliest = float(right.min(initial=math.inf))
        if self._earliest == math.inf:
            self._refuse(REASONS[0])
        if self._earliest == 0 and (name != "exponential" or not self._exact[right == 0].all()):
            self._refuse("an event at 0 has no density; give it a small positive time")
        if not (left > 0).any():
            self._refuse(REASONS[1])
        ends = np.concatenate([right, left])
        ends = ends[(ends > 0) & (ends < math.inf)]
        events = right[(right > 0) & (right < math.inf)]
        central = np.sort(events if len(events) else ends)
        self._origin = self._earliest if name == "pareto" else float(central[len(central) // 2])
        self._range = math.log(ends.max()) - math.log(ends.min())
        self._low, self._high = self._log_times(left), self._log_times(right)
        self._entry = None if bounds.entry is None else self._log_times(bounds.entry[kept])
        # Only the exponential allows an event at 0. A time e^-80 of the least other stands for it.
        self._low[right == 0] = self._high[right == 0] = -self._range - 80

    def _log_times(self, times: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            logs: Floats = np.log(np.maximum(times, 0)) - np.log(self._origin)
        return logs

    def _refuse(self, reason: str) -> NoReturn:
        raise ValueError(
            f"the {self._name} likelihood has no maximum: {reason.format(earliest=self._earliest)}"
        )

    def _fit(self, counts: Floats, start: Floats, polish: bool) -> Floats:
        rows = self._low, self._high, self._entry
        return maximise(FAMILIES[self._name].code, *rows, counts, start[0], start[1], polish)

    def parameters(self, point: Floats) -> tuple[Floats, Floats]:
        """The shape and the scale at a slope and an intercept, or at arrays of them."""
        slope, intercept = point
        shape = FAMILIES[self._name].shape(slope)
        with np.errstate(over="ignore"):
            root = np.exp(intercept / slope / 2)  # its square may overflow where the scale does not
            scale = self._origin * root * root
        if self._name == "gamma":  # The kernel's intercept locates the gamma's mean.
            scale = scale / shape
        return shape, scale

    def maximise(self) -> FittedPoint:
        # The search starts from a law as wide as the data, which gives every row some probability.
        if self._name == "exponential":
            start = np.array([1, max(self._low.max(), 0)], np.float64)
        else:
            start = np.array([2 / max(self._range, 1e-300), 0], np.float64)
        fit = self._fit(self._counts[None], start, polish=True)
        outcome, slope, intercept, value, *hessian = fit[:, 0]
        if outcome:
            self._refuse(REASONS[int(outcome) - 1])
        point = np.array([slope, intercept])
        if not 0 < self.parameters(point)[1] < math.inf:
            raise ValueError(
                f"the fitted {self._name} scale is beyond the range of floating-point numbers, "
                "so these data say almost nothing about it; try 'exponential'"
            )
        # The kernel's densities are per unit of log time; the reported ones are per unit of time.
        log_times = self._low[self._exact] + math.log(self._origin)
        total = float(value - self._counts[self._exact] @ log_times)
        return FittedPoint(point, self._axes(point, *(-term for term in hessian)), total)

    def refit(self, weights: Floats, start: Floats) -> tuple[Floats, Floats]:
        """The shape and scale under each row of other weights; NaN where there is no maximum."""
        kept = weights if self._kept.all() else weights[:, self._kept]
        fits = self._fit(np.ascontiguousarray(kept), start, polish=False)
        shape, scale = self.parameters(fits[1:3])
        return shape, np.where((scale > 0) & (scale < math.inf), scale, np.nan)

    def scores(self, point: Floats) -> Floats:
        """The gradient of one subject's log-likelihood in each row, of shape (2, rows)."""
        found, rows = np.zeros((2, len(self._kept))), (self._low, self._high, self._entry)
        found[:, self._kept] = scores(FAMILIES[self._name].code, *rows, point[0], point[1])
        return found

    def _is_observed(self, log_time: float) -> bool:
        """Whether some row starts or ends at this log time, but for rounding."""
        return bool(abs(np.append(self._low, self._high) - log_time).min() < 1e-9)

    def _axes(self, point: Floats, pp: float, pq: float, qq: float) -> Floats:
        """`FittedPoint.axes` from the observed information, for the parameters that are free.

        The information is [[pp, pq], [pq, qq]], with p for the slope and q for the intercept.
        """
        if self._name == "exponential":
            return np.array([[0, qq**-0.5]])
        log_scale = point[1] / point[0]
        if self._name == "pareto" and self._is_observed(log_scale):
            # The likelihood has a corner there, so the scale counts as known.
            root = math.sqrt(pp + log_scale * (2 * pq + log_scale * qq))
            return np.array([[1 / root, log_scale / root]])
        return np.array([np.array([1, -pq / qq]) / math.sqrt(pp - pq * pq / qq), [0, qq**-0.5]])
