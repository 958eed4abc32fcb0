"""Each arm's curve under Cox's model, averaged over the covariates of all the subjects."""

from collections.abc import Iterator, Sequence

import numpy as np

from survboot._typing import Bools, Floats, Ints
from survboot.estimators.adjustment import Adjustment, Refit
from survboot.estimators.cohort import Cohort
from survboot.estimators.cox_refits import INFINITE_INFLATION, CoxFits, CoxRefits, Grid
from survboot.estimators.cox_regression import CoxDesign
from survboot.estimators.curves import Answer, Curves, Query, Weighing
from survboot.estimators.npmle_curves import read_atoms
from survboot.samples.base import Observations
from survboot.samples.table import AtomTable

CURVE_NANOSECONDS = 6  # for each subject of a replicate


class StandardisedCurves(Curves):
    """Curves that fall at the times of `atoms`; the last is the end of the sample's follow-up."""

    def __init__(self, atoms: AtomTable, jumps: Floats) -> None:
        self.atoms, self.jumps, self.size = atoms, jumps, len(jumps)

    def read(self, queries: Sequence[Query], errors: bool = False) -> list[Answer]:
        return read_atoms(self.atoms, self.jumps, queries)

    def resamples(self) -> Iterator[Observations]:
        raise ValueError("a standardised curve comes from a model, and has no subjects of its own")


def _grid(design: CoxDesign) -> Grid:
    """The times at which the standardised curves fall, and the slots of each stratum and arm.

    Under proportional hazards a stratum's slots serve every arm; otherwise each slot has one arm.
    """
    cohort, rows = design.cohort, design.slot_rows
    arms, strata = len(cohort.tables), int(design.stratum.max()) + 1
    time = np.concatenate([table.time for table in cohort.tables])
    times, places = np.unique(time[rows], return_inverse=True)
    slots, arm = np.arange(design.size), cohort.arm[rows]
    if design.reference is not None:
        slots, arm = np.tile(slots, arms), np.arange(arms).repeat(design.size)
    groups = design.stratum[rows[slots]] * arms + arm
    slots = slots[groups.argsort(kind="stable")]
    return Grid(
        arms=arms,
        times=times,
        rows=np.append(0, np.bincount(design.stratum).cumsum()),
        starts=np.append(0, np.bincount(groups, minlength=strata * arms).cumsum()),
        slots=slots + 1,
        places=places[slots],
    )


def _rank_within(matrix: Floats, groups: Ints) -> int:
    """The rank of the columns, given an intercept for each group."""
    _, leaders, group = np.unique(groups, return_index=True, return_inverse=True)
    return int(np.linalg.matrix_rank(matrix - matrix[leaders[group]]))


def _log_hazards(fits: CoxFits, arms: int) -> Floats:
    """Each arm's log hazard, shaped (arms, resamples), with infinite differences as their limits.

    They are measured from an arm that has the most others at a finite distance, so that an arm
    without events leaves the ratios among the rest as they are.
    """
    size = len(fits.failed)
    values = np.zeros((size, arms))
    values[:, 1:] = fits.coefficients[:, : arms - 1]
    has_infinite = fits.infinite[:, : arms - 1].any(axis=1)
    if not has_infinite.any():
        return values.T

    def variances_of_differences(inverse: Floats) -> Floats:
        padded = np.zeros((size, arms, arms))
        padded[:, 1:, 1:] = inverse[:, : arms - 1, : arms - 1]
        own = padded.diagonal(0, 1, 2)
        variances: Floats = own[:, :, None] + own[:, None, :] - 2 * padded
        return variances

    # A difference is infinite if its variance has blown up during the search.
    first, last = map(variances_of_differences, (fits.first_inverse, fits.last_inverse))
    is_infinitely_far = last > INFINITE_INFLATION * first
    is_infinitely_far[~has_infinite] = False
    n_far = is_infinitely_far.sum(axis=2)
    anchor = np.where(n_far == n_far.min(axis=1, keepdims=True), values, -np.inf).argmax(axis=1)
    resample = np.arange(size)
    limits = np.copysign(np.inf, values - values[resample, anchor, None])
    return np.where(is_infinitely_far[resample, anchor], limits, values).T


class CoxStandardisation(Adjustment):
    """An arm's curve is the weighted mean of exp(-hazard x risk) over the resample's subjects.

    Each has the baseline hazard of their own stratum, estimated under the model's rule for ties.
    Past a stratum's last event its curves stay level. If the only subjects of some level were never
    at risk of an event, its coefficient stays near the sample's.
    """

    def __init__(self, cohort: Cohort, ties: str, proportional: bool) -> None:
        if any(table.cause is not None for table in cohort.tables):
            raise ValueError(
                "by='cox' models one kind of event, so it does not take competing risks; use "
                "by='weights'"
            )
        self._cohort, self._proportional = cohort, proportional
        self.design = design = CoxDesign(cohort, ties, 0 if proportional else None)
        if not design.deaths.any():
            raise ValueError("there are no events, so Cox's model cannot be fitted")
        self._refits, self._grid = CoxRefits(design), _grid(design)
        self.cost = self._refits.cost + CURVE_NANOSECONDS * len(cohort.arm)
        # An arm with its own baseline hazard says nothing past its own follow-up.
        ends = [table.last_time for table in cohort.tables]
        if proportional:
            ends = [max(ends)] * len(ends)
        times = self._grid.times
        self._atoms = [
            AtomTable.of(table, np.append(times[times <= end], end))
            for table, end in zip(cohort.tables, ends, strict=True)
        ]
        if not proportional and self._lacks_a_baseline(cohort.mass[None])[0]:
            raise ValueError(
                "with proportional=False every arm needs subjects in every stratum, since each has "
                "its own baseline hazard there; merge strata, or use proportional=True"
            )

    def _lacks_a_baseline(self, masses: Floats) -> Bools:
        """For each resample, whether some stratum has subjects, but none of them in some arm."""
        cohort, strata = self._cohort, len(self._grid.rows) - 1
        resample, row = np.nonzero(masses * cohort.weights)
        is_drawn = np.zeros((len(masses), self._grid.arms, strata), bool)
        is_drawn[resample, cohort.arm[row], self.design.stratum[row]] = True
        arms_drawn = is_drawn.sum(axis=1)
        lacks: Bools = ((arms_drawn > 0) & (arms_drawn < self._grid.arms)).any(axis=1)
        return lacks

    def _confounds_the_arms(self, masses: Floats) -> bool:
        """Whether some combination of the covariates varies between the arms, but in neither."""
        design, drawn = self.design, masses * self._cohort.weights > 0
        matrix = design.matrix[drawn]
        within_arms = _rank_within(matrix, design.baseline[drawn])
        return within_arms < _rank_within(matrix, design.stratum[drawn])

    def _failures(self, fits: CoxFits, weighings: Sequence[Weighing]) -> Bools:
        """Where the fit failed, or leaves the curve of some arm undetermined."""
        if self._proportional:  # The indicator of an empty arm is aliased too.
            is_unknown = (fits.aliased | fits.loose)[:, : len(self.design.arms)]
            failed: Bools = fits.failed | is_unknown.any(axis=1)
            return failed
        masses = self._cohort.masses_of(weighings)[0]
        failed = fits.failed | self._lacks_a_baseline(masses)
        for resample in np.flatnonzero(fits.aliased.any(axis=1) & ~failed):
            failed[resample] = self._confounds_the_arms(masses[resample])
        return failed

    def _curves(self, arm: int, jumps: Floats) -> StandardisedCurves:
        """An arm's curves, without the jumps that come after its own follow-up."""
        atoms = self._atoms[arm]
        if len(atoms.time) < jumps.shape[1]:
            jumps = np.delete(jumps, np.s_[len(atoms.time) - 1 : -1], axis=1)
        return StandardisedCurves(atoms, jumps)

    def refit(self, weighings: Sequence[Weighing]) -> Refit:
        fits = self._refits.fit(weighings, self._grid)
        failed = self._failures(fits, weighings)
        fits.jumps[:, failed] = 1  # any valid curve, since the readers must not meet a NaN
        curves = [self._curves(arm, jumps) for arm, jumps in enumerate(fits.jumps)]
        log_hazards = _log_hazards(fits, len(curves)) if self._proportional else None
        diverged = (fits.infinite | fits.loose).any(axis=1) & ~failed
        return Refit(curves, failed, diverged, log_hazards)
