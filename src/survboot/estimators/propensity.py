"""Weights from the propensity score: a subject's chance of being in the first of two arms."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from survboot._arguments import listed
from survboot._kernels.dispatch import logistic
from survboot._typing import Floats
from survboot.estimators.adjustment import Adjustment, Refit
from survboot.estimators.cohort import Cohort, model_of, subjects_of
from survboot.estimators.curves import Weighing
from survboot.estimators.logistic import LogisticFit, fit_logistic, other_arm_chance
from survboot.estimators.weighted_curves import WeightedRows
from survboot.samples.base import Observations

# With odds u of the other arm, a subject's weight is (a + b u) / (1 + c u). These are (a, b, c) for
# the treated arm, where u = (1 - e) / e for a propensity e, and then for the other arm.
_FORMULAS = {
    "everyone": ((1.0, 1.0, 0.0), (1.0, 1.0, 0.0)),  # 1 / e and 1 / (1 - e)
    "treated": ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0)),  # 1 and e / (1 - e)
    "overlap": ((0.0, 1.0, 1.0), (0.0, 1.0, 1.0)),  # 1 - e and e
}
TARGETS = tuple(_FORMULAS)


def _signed_design(cohort: Cohort, columns: Sequence[int]) -> Floats:
    """An intercept and these columns, with the second arm's rows negated for `fit_logistic`."""
    design = np.column_stack([np.ones(len(cohort.arm)), cohort.standardised[:, columns]])
    design[cohort.starts[1] :] *= -1
    return design


def _refuse_separation(cohort: Cohort) -> NoReturn:
    """Refuse the fit, naming a minimal set of covariates that separates the arms."""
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


def _sample_fit(cohort: Cohort, mass: Floats) -> LogisticFit:
    if len(cohort.tables) != 2:
        raise ValueError(
            f"propensity weights need two arms, but data has {len(cohort.tables)}; adjust with "
            "by='cox' (adjust='cox' in compare), or compare the arms in pairs"
        )
    fit = fit_logistic(_signed_design(cohort, range(len(cohort.names))), mass)
    if fit is None:
        _refuse_separation(cohort)
    return fit


class PropensityWeights(Adjustment):
    """Weights that balance two arms for a target population. The first arm is the treated one."""

    def __init__(self, cohort: Cohort, target: str) -> None:
        self.cohort, self.target = cohort, target
        # The kernel's tolerance is in standard errors, so a subject's weight must average 1.
        self._total = float(cohort.counts.sum())
        self._sampling_weights = cohort.weights * (self._total / cohort.mass.sum())
        fit = _sample_fit(cohort, cohort.counts * self._sampling_weights)
        self.margins, self._tiled = fit.margins, logistic.tiled(*fit)
        self.cost = len(cohort.arm) * (20.0 + 2 * len(cohort.names))

    @property
    def propensities(self) -> Floats:
        """The fitted probability of the first arm, for each row of the cohort."""
        return other_arm_chance(np.where(self.cohort.arm == 0, -self.margins, self.margins))

    @property
    def weights(self) -> Floats:
        """The propensity weight of each row of the cohort, without its sampling weight."""
        a, b, c = np.array(_FORMULAS[self.target])[self.cohort.arm].T
        odds = np.exp(-self.margins.clip(-700))  # A row without mass may have any margin.
        weights: Floats = (a + b * odds) / (1 + c * odds)
        return weights

    def refit(self, weighings: Sequence[Weighing]) -> Refit:
        masses = [np.ascontiguousarray(weighing.masses, np.float64) for weighing in weighings]
        weighted, failed, diverged = logistic.weighted_masses(
            masses, _FORMULAS[self.target], self._tiled, self._sampling_weights, self._total
        )
        arms = zip(self.cohort.tables, weighted, map(subjects_of, weighings), strict=True)
        return Refit([WeightedRows(*arm) for arm in arms], failed, diverged)


def propensity_model(data: Sequence[Observations], target: str) -> PropensityWeights:
    """The same model as `Adjusted` has for these samples."""
    return model_of(data, ("weights", target), lambda cohort: PropensityWeights(cohort, target))
