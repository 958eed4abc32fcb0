"""Weights from the propensity score: a subject's chance of being in the first of two arms."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from survboot._arguments import listed
from survboot._typing import Floats
from survboot.estimators.adjustment import Adjustment, Refit
from survboot.estimators.cohort import Cohort, model_of
from survboot.estimators.curves import Weighing
from survboot.estimators.logistic import LogisticFit, fit_logistic, other_arm_chance
from survboot.estimators.weighted_curves import WeightedCurves
from survboot.samples.base import Observations

TARGETS = "everyone", "treated", "overlap"


def _signed_design(cohort: Cohort, columns: Sequence[int]) -> Floats:
    design = np.column_stack([np.ones(len(cohort.arm)), cohort.standardised[:, columns]])
    design[cohort.starts[1] :] *= -1
    return design


def _refuse_separation(cohort: Cohort) -> NoReturn:
    """Name covariates that separate the arms, none of which can be spared."""
    needed = list(cohort.terms)
    for term in cohort.terms:
        columns = [column for other in needed if other is not term for column in other.columns]
        if columns and fit_logistic(_signed_design(cohort, columns), cohort.mass) is None:
            needed.remove(term)
    names = listed([term.name for term in needed])
    raise ValueError(
        f"the arms are completely separated by {names}: every subject's arm can be told from "
        f"{'it' if len(needed) == 1 else 'them'}, so no weights make the arms alike; leave out a "
        "covariate that defines the treatment, or use fewer covariates"
    )


def _sample_fit(cohort: Cohort) -> LogisticFit:
    if len(cohort.tables) != 2:
        raise ValueError(
            f"propensity weights need two arms, but data has {len(cohort.tables)}; adjust with "
            "by='cox' (adjust='cox' in compare), or compare the arms in pairs"
        )
    fit = fit_logistic(_signed_design(cohort, range(len(cohort.names))), cohort.mass)
    if fit is None:
        _refuse_separation(cohort)
    return fit


class PropensityWeights(Adjustment):
    """The first arm is the treated one. With a propensity e, the weights of the two arms are
    1/e and 1/(1 - e) for "everyone", 1 and e/(1 - e) for "treated", and 1 - e and e for "overlap".
    """

    def __init__(self, cohort: Cohort, target: str) -> None:
        self.cohort, self.target = cohort, target
        self.fit = _sample_fit(cohort)
        self.cost = 1000.0 * len(cohort.arm)

    @property
    def propensities(self) -> Floats:
        """Of each row of the cohort."""
        margins = self.fit.margins
        return other_arm_chance(np.where(self.cohort.arm == 0, -margins, margins))

    def weights(self, margins: Floats) -> Floats:
        """Of each row of the cohort, before its sampling weight."""
        if self.target == "overlap":
            return other_arm_chance(margins)
        odds = np.exp(-margins)
        return 1 + odds if self.target == "everyone" else np.where(self.cohort.arm == 0, 1, odds)

    def refit(self, weighings: Sequence[Weighing]) -> Refit:
        cohort = self.cohort
        masses, subjects = cohort.masses_of(weighings)
        design = _signed_design(cohort, range(len(cohort.names)))
        failed, diverged = np.zeros((2, len(masses)), bool)
        weighted = np.ones(masses.shape)
        for index, mass in enumerate(masses):
            if (fit := fit_logistic(design, mass * cohort.weights)) is None:
                failed[index] = True
            else:
                weighted[index] = mass * self.weights(fit.margins)
                diverged[index] = np.isinf(fit.margins).any()
        curves = []
        for table, start, stop in zip(
            cohort.tables, cohort.starts, cohort.starts[1:], strict=False
        ):
            rows = np.zeros((2, len(masses), len(table.origin.row)))
            rows[:, :, table.origin.members] = weighted[:, start:stop], subjects[:, start:stop]
            curves.append(WeightedCurves(table, rows[0], rows[1].astype(np.int64)))
        return Refit(curves, failed, diverged)


def propensity_model(data: Sequence[Observations], target: str) -> PropensityWeights:
    """The same model as `Adjusted` has for these samples."""
    return model_of(data, ("weights", target), lambda cohort: PropensityWeights(cohort, target))
