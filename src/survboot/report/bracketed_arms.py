"""Arms whose lifetimes are only bracketed: left-censored and interval-censored ones."""

from typing import Any

import numpy as np

from survboot._lazy import lazy
from survboot._typing import Floats
from survboot.estimators.beta_product import BetaLimits, LeftCensoredLimits
from survboot.estimators.design_limits import bounded_mean_law
from survboot.laws.beta import Shapes
from survboot.laws.exact import Bracketed, ExactLaw
from survboot.report import caveats
from survboot.report.arms import Arm
from survboot.report.beta_curves import beta_curve
from survboot.report.spreads import Estimate
from survboot.resampling.bootstrap import bootstrap
from survboot.samples.base import Observations
from survboot.samples.bracketed import Brackets
from survboot.samples.interval_censored import Intervals
from survboot.samples.left_censored import Detects
from survboot.statistics.base import Statistic, Values
from survboot.statistics.curve import Quantile, RestrictedMean, Survival
from survboot.statistics.plan import Plan

MAX_REPLICATES = 2000  # only standard errors are taken from them
MAX_GRID = 100


def is_spanned(values: Values) -> bool:
    return not np.allclose(values.side(False), values.side(True), atol=0)


def is_below_limit(data: Observations, values: Values) -> bool:
    """Whether an estimate takes non-detects at their limits, so that it is only an upper bound."""
    return isinstance(data, Detects) and is_spanned(values)


class BracketedArm(Arm):
    _limits: BetaLimits
    _method: str
    _unidentified: str

    def __init__(self, data: Brackets, options: dict[str, Any]) -> None:
        self.data = data
        self._options = {**options, "B": min(options["B"], MAX_REPLICATES)}

    def observed(self, statistic: Statistic) -> Values:
        return Plan(statistic, [self.data]).observed()

    def errors(self, statistic: Statistic) -> Floats:
        """The bootstrap errors of its least and its greatest value, shape (2, numbers)."""
        result = bootstrap(self.data.as_sample(), statistic, **self._options)
        numbers = range(len(result.labels))
        return np.array(
            [[result._law(i, up).standard_error for i in numbers] for up in (False, True)]
        )

    def _caveats(self, values: Values) -> tuple[str, ...]:
        return (self._unidentified,) * is_spanned(values)

    def _estimate(self, values: Values, law: ExactLaw, method: str) -> Estimate:
        found = Estimate(values.value.item(), law, method, self._caveats(values))
        found.is_upper_bound = is_below_limit(self.data, values)
        return found

    def survival(self, t: float) -> Estimate:
        return self._estimate(self.observed(Survival(t)), self._limits.survival(t), self._method)

    def curve(self, times: Floats, alpha: float, cause: Any) -> Floats:
        return beta_curve(self._limits, times, self.observed(Survival(times)).value[:, 0], alpha)

    def quantile(self, u: float, rule: str, smooth: bool) -> Estimate:
        values = self.observed(Quantile(u, rule=rule))
        return self._estimate(values, self._limits.quantile(u), self._method)

    def restricted_mean(self, tau: float) -> Estimate:
        values, errors = self.observed(RestrictedMean(tau)), self.errors(RestrictedMean(tau))
        sizes = (self.data.n,) * 2
        low, high = (
            bounded_mean_law(values.side(upper).item(), errors.item(int(upper)), tau, sizes)
            for upper in (False, True)
        )
        return self._estimate(values, Bracketed(high, low, high), "bounded mean")


class LeftCensoredArm(BracketedArm):
    _method, _unidentified = "beta product", caveats.BELOW_LIMIT

    def __init__(self, data: Detects, options: dict[str, Any]) -> None:
        super().__init__(data, options)
        self._limits = LeftCensoredLimits(data)


class IntervalCensoredArm(BracketedArm):
    _method, _unidentified = "Korn-Graubard, spanning", caveats.BETWEEN_VISITS

    def __init__(self, data: Intervals, options: dict[str, Any]) -> None:
        super().__init__(data, options)
        self._limits = _SpanningLimits(self, data)
        vague = data.left < data.right
        visits = np.unique(np.append(data.left[vague], data.right[vague]))
        visits = visits[(visits > 0) & (visits < np.inf)]
        self._is_steady = len(visits) ** 2 <= data.n or 2 * data.counts[vague].sum() <= data.n

    def _caveats(self, values: Values) -> tuple[str, ...]:
        return super()._caveats(values) + (caveats.UNSTEADY_VISITS,) * (not self._is_steady)


class _SpanningLimits(BetaLimits):
    """Clopper and Pearson's laws about the lowest and the highest curve, sized by the bootstrap."""

    mid_p = False

    def __init__(self, arm: BracketedArm, data: Intervals) -> None:
        self._arm, self._data = arm, data
        ends = np.concatenate([[0], data.left, data.right])
        self.steps = np.unique(ends[np.isfinite(ends)])

    def _instants(self, times: Floats, just_after: bool) -> Floats:
        return np.nextafter(times * (1 + self._data.tolerance / 2), np.inf) if just_after else times

    def _curves(self, times: Floats) -> Floats:
        values = self._arm.observed(Survival(times))
        return np.array([values.side(False)[:, 0], values.side(True)[:, 0]]).clip(0, 1)

    @lazy
    def _sizes(self) -> list[tuple[Floats, Floats]]:
        """For each curve, times and the sizes there of a proportion with the same variance."""
        places = np.linspace(0, len(self.steps) - 1, min(len(self.steps), MAX_GRID)).round()
        grid = self._instants(self.steps[places.astype(np.intp)], True)
        sizes = []
        for curve, error in zip(self._curves(grid), self._arm.errors(Survival(grid)), strict=True):
            known = (error > 1e-9) & (curve > 1e-9) & (curve < 1 - 1e-9)
            sizes.append((grid[known], curve[known] * (1 - curve[known]) / error[known] ** 2))
        return sizes

    def shapes(self, times: Floats, just_after: bool) -> tuple[Shapes, Shapes]:
        data, instants = self._data, self._instants(times, just_after)
        low, high = self._curves(instants)
        lower, upper = (self._size_at(instants, *sizes) for sizes in self._sizes)
        reach = instants * (1 + data.tolerance)
        past = np.where(
            data.left < data.right,
            np.nextafter(data.left * (1 + data.tolerance), np.inf),
            data.left,
        )
        alive = data.n - _count_up_to(past, data.counts, reach)
        dead = _count_up_to(data.right, data.counts, reach)
        with np.errstate(all="ignore"):
            lower, upper = np.fmin(lower, alive / low), np.fmin(upper, dead / (1 - high))
        return Shapes(lower * low, lower * (1 - low) + 1), Shapes(
            upper * high + 1, upper * (1 - high)
        )

    def _size_at(self, times: Floats, grid: Floats, sizes: Floats) -> Floats:
        n = self._data.n
        if not len(grid):
            return np.full(len(times), float(n))
        before = grid.searchsorted(times, "right") - 1
        return np.asarray(np.minimum(sizes[before.clip(0)], n))


def _count_up_to(values: Floats, counts: Any, ends: Floats) -> Floats:
    order = values.argsort()
    found: Floats = np.append(0.0, counts[order].cumsum())[
        values[order].searchsorted(ends, "right")
    ]
    return found
