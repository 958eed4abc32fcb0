"""Cox's model fitted again to each resample of a block, by the kernel."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from survboot._kernels.dispatch import cox_refits
from survboot._typing import Bools, Floats, Ints
from survboot.estimators.cox_regression import CoxDesign
from survboot.estimators.curves import Weighing

BATCH = 4  # rows that the kernel takes together
# The search stops once the log-likelihood can rise by only about 1e-12. By then the variance of an
# infinite coefficient has grown by 1e8 or more, and that of a finite one by far less than this.
INFINITE_INFLATION = 1e5
# A column is aliased if its coefficient in a linear dependence among the columns is larger than
# rounding could make it. At the end of a diverging fit the risks are so far apart that rounding is
# much coarser, so the second threshold applies there.
LEAST_ALIASING = 1e-6
LEAST_LATE_ALIASING = 1e-2
# Rounding in the score grows with the total mass, and must stay below the search's tolerance. So a
# larger mass is scaled down to LARGEST_MASS, by a factor no smaller than LEAST_SCALE. That loosens
# the tolerance from 1e-6 standard errors to 1e-4 at most.
LARGEST_MASS = 1000
LEAST_SCALE = 1e-4


class CoxLayout(NamedTuple):
    """A design as the kernel takes it; `_kernels/cox_score.pxi` describes most of the fields.

    Its rows are in order of stratum and then of exit, and are padded to whole batches.
    """

    places: Ints  # of each of the cohort's rows
    weights: Floats  # of the cohort's rows
    design: Floats
    largest: Floats
    dies: Floats
    exits: Ints
    entries: Ints | None
    bounds: Ints
    move_rows: Ints
    move_signs: Floats
    move_ends: Ints
    start: Floats
    covariance: Floats  # or zeros, if the sample's own fit diverges
    ranges: Floats
    indicators: int  # how many of the first columns indicate arms
    is_efron: bool


class Grid(NamedTuple):
    """Where standardised curves fall; `_kernels/cox_curves.pxi` describes the fields."""

    arms: int
    times: Floats
    rows: Ints
    starts: Ints
    slots: Ints
    places: Ints


class CoxFits(NamedTuple):
    """The fits of a block. Coefficients are those of `CoxDesign.matrix`."""

    coefficients: Floats  # (resamples, columns); finite even where they diverge
    failed: Bools  # where there were no events, or the search did not converge
    aliased: Bools  # (resamples, columns), where other values would fit as well
    first_inverse: Floats  # (resamples, columns, columns), of the information early in the search
    last_inverse: Floats
    infinite: Bools  # (resamples, columns), where the likelihood rises for ever along a column
    loose: Bools  # (resamples, columns), where a diverging fit has come to ignore a column
    jumps: Floats  # (arms, resamples, times + 1), in units of mass, if a grid was given

    @property
    def limits(self) -> Floats:
        """The coefficients, but +-inf where they diverge and NaN where they have no value."""
        limits = np.where(self.infinite, np.copysign(np.inf, self.coefficients), self.coefficients)
        return np.where(self.aliased | self.loose | self.failed[:, None], np.nan, limits)


def _layout(design: CoxDesign) -> CoxLayout:
    spans, cohort = design.spans, design.cohort
    last = spans.last + spans.event  # counted from 1
    is_at_risk = spans.first < last
    exits = np.where(is_at_risk, 2 * last + spans.event, 0)
    entries = np.where(is_at_risk & ~np.isin(spans.first, design.bounds), spans.first, 0)
    order = np.lexsort((exits, design.stratum))
    rows, columns = design.matrix.shape
    places = np.empty(rows, np.int64)
    places[order] = np.arange(rows)

    def in_kernel_order(values: np.ndarray) -> np.ndarray:
        padded = np.zeros((math.ceil(rows / BATCH) * BATCH, *values.shape[1:]), values.dtype)
        padded[places] = values
        return padded

    exits, entries = in_kernel_order(exits), in_kernel_order(entries)
    # A move is a row's exit or entry. Moves are sorted by slot, and those of slot 0 are dropped.
    slots = np.append(exits // 2, entries)
    moves = slots.argsort(kind="stable")[np.count_nonzero(slots == 0) :]
    subjects = float(spans.counts.sum())
    scale = np.clip(LARGEST_MASS / subjects, LEAST_SCALE, 1)
    solution, unit = design.solution, scale * subjects / design.mass.sum()
    covariance = solution.inverse / unit
    if solution.diverged.any():
        covariance = np.zeros_like(covariance)
    return CoxLayout(
        places=places,
        weights=spans.weights * unit,
        design=in_kernel_order(design.matrix).reshape(-1, BATCH, columns).transpose(0, 2, 1).copy(),
        largest=np.abs(design.matrix).max(axis=0),
        dies=(exits % 2).astype(np.float64),
        exits=exits,
        entries=entries if entries.any() else None,
        bounds=design.bounds,
        move_rows=moves % len(exits),
        move_signs=np.where(moves < len(exits), 1.0, -1.0),
        move_ends=np.bincount(slots[moves], minlength=design.size + 1).cumsum(),
        start=np.where(solution.diverged, 0.0, solution.limits),
        covariance=covariance,
        ranges=np.ptp(design.matrix[cohort.mass > 0], axis=0),
        indicators=len(design.arms),
        is_efron=design.ties == "efron",
    )


class CoxRefits:
    """The fits of one design to blocks of resamples.

    Each search starts from the sample's own fit, and ends within about 1e-6 standard errors.
    """

    def __init__(self, design: CoxDesign) -> None:
        self.design, self._layout = design, _layout(design)
        rows, columns = design.matrix.shape
        # Rough nanoseconds for a replicate.
        self.cost = rows * (6 + 0.6 * columns + 0.03 * columns**2) + 0.1 * columns**3

    def fit(self, weighings: Sequence[Weighing], grid: Grid | None = None) -> CoxFits:
        """Fit each resample. A grid adds standardised curves; any reference must then be arm 0."""
        masses, subjects = self.design.cohort.masses_of(weighings)
        coefficients, converged, aliasing, first_inverse, last_inverse, at_the_end, jumps = (
            cox_refits.refit(self._layout, masses, subjects, grid)
        )
        aliased, failed = aliasing > LEAST_ALIASING, converged == 0
        variance_bound = INFINITE_INFLATION * first_inverse.diagonal(0, 1, 2)
        infinite = last_inverse.diagonal(0, 1, 2) > variance_bound
        late_aliasing, late_variances = at_the_end[:, 0], at_the_end[:, 1]
        is_flat = (late_aliasing > LEAST_LATE_ALIASING) | (late_variances > variance_bound)
        loose = is_flat & ~(aliased | infinite)
        all_aliased = aliased.all(axis=1)
        if all_aliased.any():  # Such a resample has failed if it has no events.
            is_event = self.design.spans.event & (self.design.mass > 0)
            failed[all_aliased] |= ~masses[all_aliased][:, is_event].any(axis=1)
        return CoxFits(
            coefficients, failed, aliased, first_inverse, last_inverse, infinite, loose, jumps
        )

    def coefficients(self, weighings: Sequence[Weighing]) -> Floats:
        """`CoxFits.limits` in the user's units, shaped (columns, resamples)."""
        found: Floats = (self.fit(weighings).limits / self.design.scale).T
        return found
