"""Weighted sums of order statistics."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import real_array, real_number
from survboot._typing import Floats
from survboot.estimators.atoms import kaplan_meier_atoms, quantile_ranks
from survboot.estimators.curves import Kind, Query
from survboot.estimators.influence import Influence
from survboot.samples.base import Observations
from survboot.statistics.base import (
    Answers,
    Component,
    Functional,
    Measure,
    Statistic,
    Values,
)

_KNOT_ROUNDING = 1e-9  # a survival this many knots past a knot is taken to be on it


def _cumulative_from_top(coefficients: Floats) -> Floats:
    """The total weight on the k largest order statistics, for k = 0 to n."""
    return np.append(0.0, coefficients[::-1].cumsum())


class OrderSum(Statistic):
    """An L-estimator, written as the integral of H(S(t)) from 0 to the last time.

    H(s) is the total weight on the largest share s of the order statistics.
    """

    @abstractmethod
    def _knots(self, n: int) -> tuple[float, Floats]:
        """A margin m, and H at even steps from s = m to s = 1 - m. H is constant outside these."""

    def _functional(self) -> Functional:
        return Functional(Measure.ORDER_SUM, knots=self._knots)

    def _weight_above(self, n: int, survival: Floats | float) -> Floats:
        """H(survival)."""
        margin, heights = self._knots(n)
        grid = np.linspace(margin, 1 - margin, len(heights))
        return np.asarray(np.interp(survival, grid, heights))

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        n, leftover = data[0].n, kaplan_meier_atoms(data[0].table).leftover
        margin, heights = self._knots(n)
        # A censored last time holds the top `leftover` of the distribution. The value depends on
        # the tail if H is not 0 somewhere from s = 0 to there.
        position = (leftover - margin) / (1 - 2 * margin) * (len(heights) - 1)
        last_knot = max(0, math.ceil(position - _KNOT_ROUNDING))
        uses_tail = bool(heights[: last_knot + 1].any())
        return [Component(repr(self), has_error=False, extrapolated=uses_tail)]

    def _queries(self, data: Observations) -> list[Query]:
        margin, heights = self._knots(data.n)
        return [Query(Kind.ORDER_SUM, heights, margin)]

    def _values(self, answers: Sequence[Answers]) -> Values:
        return Values(answers[0].take()[0])

    def _influence(self, curves: Sequence[Influence]) -> list[Floats]:
        # The chain rule: dH = H'(S) dS, with the slope taken over one subject either way.
        curve, n = curves[0], curves[0].table.n
        below = self._weight_above(n, curve.survival - 1 / n)
        above = self._weight_above(n, curve.survival + 1 / n)
        slope = (above - below) * n / 2
        return [curve.of_weighted_sum(slope * np.diff(curve.time, append=curve.time[-1]))]


class LEstimator(OrderSum):
    """The sum of ``coefficients[i]`` times the (i + 1)-th smallest of the n lifetimes.

    Under censoring that lifetime is the mean of the Kaplan-Meier quantile function over
    (i/n, (i + 1)/n], with what is left of the curve on the last time.

    Parameters
    ----------
    coefficients : array_like
        One for each subject of the sample.

    References
    ----------
    Hutson, A. D. and Ernst, M. D. (2000). The exact bootstrap mean and variance of an L-estimator.
    Journal of the Royal Statistical Society B 62, 89-94.

    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.RightCensored.parse("1 2 4 9")
    >>> sb.bootstrap(sample, sb.LEstimator([-1, 0, 0, 1]), rng=1).estimate  # the range
    8.0
    """

    def __init__(self, coefficients: ArrayLike) -> None:
        self._coefficients = real_array("coefficients", coefficients)
        if self._coefficients.ndim != 1 or not np.isfinite(self._coefficients).all():
            raise ValueError("coefficients must be a 1-D array of finite numbers")

    def _span(self, answers: Sequence[Answers]) -> tuple[Floats, Floats]:
        # The sum is least with its positive terms read from the lowest curve and its negative terms
        # from the highest, and most the other way round.
        by_sign = self._coefficients.clip(min=0), self._coefficients.clip(max=0)
        queries = [Query(Kind.ORDER_SUM, _cumulative_from_top(part)) for part in by_sign]
        sums = []
        for extreme in answers[0].extremes:
            extreme.take()  # The whole sum is not needed, but the next statistic must not get it.
            sums.append([value for value, _ in extreme.curves.read(queries)])
        (lowest_positive, lowest_negative), (highest_positive, highest_negative) = sums
        return lowest_positive + highest_negative, highest_positive + lowest_negative

    def _terms(self) -> list[tuple[Statistic, float]]:
        """A longer tail moves the sum in the direction of its last coefficient that is not 0."""
        used = self._coefficients[self._coefficients != 0]
        return [(self, -1 if len(used) and used[-1] < 0 else 1)]

    def __repr__(self) -> str:
        return f"LEstimator({len(self._coefficients)} coefficients)"

    def _knots(self, n: int) -> tuple[float, Floats]:
        if len(self._coefficients) != n:
            raise ValueError(
                f"coefficients has length {len(self._coefficients)} but the sample has {n} "
                "subjects; give one for each order statistic"
            )
        return 0.0, _cumulative_from_top(self._coefficients)


class TrimmedMean(OrderSum):
    """The mean without the ``floor(n * proportion)`` smallest and largest lifetimes.

    Under censoring they are defined as in `LEstimator`.

    Parameters
    ----------
    proportion : float
        The share cut from each end, from 0 to below 0.5.

    References
    ----------
    Hutson, A. D. and Ernst, M. D. (2000). The exact bootstrap mean and variance of an L-estimator.
    Journal of the Royal Statistical Society B 62, 89-94.

    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.bootstrap(sb.RightCensored.parse("1 2 4 90"), sb.TrimmedMean(0.25), rng=1).estimate
    3.0
    """

    _span = Statistic._monotone_span

    def __init__(self, proportion: float) -> None:
        self._proportion = real_number("proportion", proportion)
        if not 0 <= self._proportion < 0.5:
            raise ValueError(f"proportion must be at least 0 and below 0.5; got {proportion}")

    def __repr__(self) -> str:
        return f"TrimmedMean({self._proportion:g})"

    def _knots(self, n: int) -> tuple[float, Floats]:
        cut = quantile_ranks(n, self._proportion, "upper")[0] - 1  # floor(n * proportion)
        return min(cut, (n - 1) // 2) / n, np.array([0.0, 1.0])
