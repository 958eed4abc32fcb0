"""Park and Park's estimator of a shift between two samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from survboot._arguments import real_number
from survboot._typing import Floats
from survboot.estimators.curves import Curves, Kind, Query
from survboot.estimators.influence import Influence
from survboot.samples.base import Observations
from survboot.statistics.base import (
    Answers,
    Component,
    Statistic,
    Values,
    refuse_filling,
)
from survboot.statistics.policy import Policy

FINAL_SURVIVAL = Query(Kind.FINAL, np.array([np.inf]))
LEVEL_TOLERANCE = 1e-11  # S within this of 1 - beta has reached it, as in readers.pxi
_LANES = 8  # the kernel reads the levels of this many curves at a time


class ShiftParts(NamedTuple):
    """The ingredients of the estimate. Each array has a value for each resample."""

    beta: Floats
    areas: list[Floats]  # for each sample, the integral of its quantile function up to beta
    errors: list[Floats]  # their Greenwood errors, if asked for


def _quantile_area(curves: Curves, levels: Floats, errors: bool) -> tuple[Floats, Floats | None]:
    """The integral of each curve's quantile function until S falls to its level, and its error."""
    # The kernel takes a row of levels for each answer, padded to a whole number of lanes.
    table = levels.reshape(-1, curves.size)
    padded = np.zeros((len(table), math.ceil(curves.size / _LANES) * _LANES))
    padded[:, : curves.size] = table
    ((area, error),) = curves.read([Query(Kind.QUANTILE_AREA, padded.ravel())], errors)
    return area.ravel(), None if error is None else error.ravel()


def check_beta(beta: float | None) -> float | None:
    if beta is not None and not 0 < real_number("beta", beta) <= 1:
        raise ValueError(f"beta must be above 0 and at most 1; got {beta}")
    return None if beta is None else float(beta)


def shift_parts(answers: Sequence[Answers], beta: float | None) -> ShiftParts:
    """Read the parts, given each sample's answer to `FINAL_SURVIVAL`.

    An area is infinite if its curve stops short of beta.
    """
    finals = [answer.take()[0][0] for answer in answers]  # S at the end of each curve
    levels = np.maximum(*finals)  # 1 - beta
    if beta is not None:
        levels = np.full(len(levels), 1 - beta)
    areas, errors = [], []
    for answer, final in zip(answers, finals, strict=True):
        area, error = _quantile_area(answer.curves, levels, answer.evaluation.errors)
        areas.append(np.where(final > levels + LEVEL_TOLERANCE, np.inf, area))
        if error is not None:
            errors.append(error)
    return ShiftParts(1 - levels, areas, errors)


class ParkPark(Statistic):
    """The mean difference of two quantile functions over (0, beta]: first minus second.

    Parameters
    ----------
    beta : float, optional
        By default the highest level that both Kaplan-Meier curves reach, found again in each
        resample. A resample with beta = 0, or that does not reach a fixed beta, is undefined.

    See Also
    --------
    two_sample.park_park : The same estimate, with its normal interval.

    References
    ----------
    Park, H. and Park, S. (1995). Quantile estimation of treatment effect for the two-sample problem
    with right censored data. Statistics and Probability Letters, 139-145.

    Kim, H.-J. and Park, S.-G. (n.d.). Bootstrap confidence interval of treatment effect for
    censored data.

    Examples
    --------
    >>> import survboot as sb
    >>> round(sb.bootstrap(sb.datasets.aml(), sb.ParkPark(), rng=1).estimate, 2)
    10.31
    """

    _n_samples = 2
    _no_effect = 0.0

    def __init__(self, beta: float | None = None) -> None:
        self._beta = check_beta(beta)

    def __repr__(self) -> str:
        return "ParkPark()" if self._beta is None else f"ParkPark({self._beta:g})"

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        return [Component(repr(self))]

    def _queries(self, data: Observations) -> list[Query]:
        return [FINAL_SURVIVAL]

    def _with_policy(self, policy: Policy) -> Statistic:
        refuse_filling(self, policy)
        return self

    def _values(self, answers: Sequence[Answers]) -> Values:
        beta, (first, second), errors = shift_parts(answers, self._beta)
        with np.errstate(all="ignore"):
            error = (np.hypot(*errors) / beta)[None] if errors else None
            return Values(((first - second) / beta)[None], error)

    def _span(self, answers: Sequence[Answers]) -> tuple[Floats, Floats]:
        (a_low, a_high), (b_low, b_high) = (answer.extremes for answer in answers)
        low, high = (self._values(pair).value for pair in ([a_low, b_high], [a_high, b_low]))
        return np.minimum(low, high), np.maximum(low, high)

    def _influence(self, curves: Sequence[Influence]) -> list[Floats]:
        beta = self._beta or 1 - max(curve.survival[-1] for curve in curves)
        influences = []
        for curve, sign in zip(curves, (1, -1), strict=True):
            # The area changes by dS times the gap to the next time, wherever S is above 1 - beta.
            gaps = np.diff(curve.time, append=curve.time[-1])
            before_beta = curve.survival > 1 - beta + LEVEL_TOLERANCE
            influences.append(curve.of_weighted_sum(gaps * before_beta) * (sign / beta))
        return influences
