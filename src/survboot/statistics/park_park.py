"""Park and Park's estimator of a shift between two samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from survboot._arguments import real_number
from survboot._typing import Floats
from survboot.estimators.curves import Curves, Reading
from survboot.estimators.influence import Influence
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import TAIL_RULES, Component, Readout, Statistic, Values

FINAL = Reading("final", np.array([np.inf]))
REACHED = 1e-11  # S within this of 1 - beta has reached it, as in readers.pxi


class Parts(NamedTuple):
    """Each has one value for each resample."""

    beta: Floats
    areas: list[Floats]  # for each sample, the integral of its quantile function up to beta
    errors: list[Floats]  # their Greenwood errors, if asked for


def _quantile_area(curves: Curves, levels: Floats, errors: bool) -> tuple[Floats, Floats | None]:
    """The kernel takes a row of levels for each answer, padded to whole octets of curves."""
    table = levels.reshape(-1, curves.size)
    padded = np.zeros((len(table), -(-curves.size // 8) * 8))
    padded[:, : curves.size] = table
    ((area, error),) = curves.read([Reading("quantile_area", padded.ravel())], errors)
    return area.ravel(), None if error is None else error.ravel()


class ParkPark(Statistic):
    """The mean difference of two quantile functions over (0, beta]: first minus second.

    Parameters
    ----------
    beta : float, optional
        By default the highest level that both Kaplan-Meier curves reach, found again in each
        resample. A resample with beta = 0, or that does not reach a fixed beta, is undefined.
    """

    _n_samples = 2

    def __init__(self, beta: float | None = None) -> None:
        self._beta = None if beta is None else real_number("beta", beta)
        if self._beta is not None and not 0 < self._beta <= 1:
            raise ValueError(f"beta must be above 0 and at most 1; got {beta}")

    def __repr__(self) -> str:
        return "ParkPark()" if self._beta is None else f"ParkPark({self._beta:g})"

    def _components(self, samples: Sequence[RightCensored]) -> list[Component]:
        return [Component(repr(self))]

    def _readings(self, sample: RightCensored, tail: str) -> list[Reading]:
        if tail in TAIL_RULES:
            raise ValueError(
                f"undefined={tail!r} completes Quantile only; with ParkPark use 'inf' or 'drop'"
            )
        return [FINAL]

    def _terms(self) -> list[tuple[Statistic, float]]:
        return []

    def _parts(self, readouts: Sequence[Readout]) -> Parts:
        finals = [readout.take()[0][0] for readout in readouts]
        levels = np.maximum(*finals)
        if self._beta is not None:
            levels = np.full(len(levels), 1 - self._beta)
        areas, errors = [], []
        for readout, final in zip(readouts, finals, strict=True):
            area, error = _quantile_area(readout.curves, levels, readout.errors)
            areas.append(np.where(final > levels + REACHED, np.inf, area))
            errors += [] if error is None else [error]
        return Parts(1 - levels, areas, errors)

    def _values(self, readouts: Sequence[Readout], tail: str) -> Values:
        beta, (first, second), errors = self._parts(readouts)
        with np.errstate(all="ignore"):
            error = (np.hypot(*errors) / beta)[None] if errors else None
            return Values(((first - second) / beta)[None], error)

    def _span(self, readouts: Sequence[Readout], tail: str) -> tuple[Floats, Floats]:
        (a_low, a_high), (b_low, b_high) = (readout.extremes for readout in readouts)
        low, high = (self._values(pair, tail).value for pair in ([a_low, b_high], [a_high, b_low]))
        return np.minimum(low, high), np.maximum(low, high)

    def _influence(self, curves: Sequence[Influence]) -> list[Floats]:
        beta = self._beta or 1 - max(curve.survival[-1] for curve in curves)
        return [
            curve.of_weighted_sum(
                np.diff(curve.time, append=curve.time[-1]) * (curve.survival > 1 - beta + REACHED)
            )
            * (sign / beta)
            for curve, sign in zip(curves, (1, -1), strict=True)
        ]
