"""How alike propensity weights make two arms, and what that costs in effective size."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from survboot._arguments import choice, listed
from survboot._lazy import lazy
from survboot._notes import Note, doubt, remark
from survboot._tables import Row, Table
from survboot._thresholds import (
    EXTREME_PROPENSITY,
    FEW_EFFECTIVE_SUBJECTS,
    IMBALANCE,
    MANY_EXTREME_PROPENSITIES,
    VERY_UNEVEN_WEIGHTS,
)
from survboot._typing import Floats
from survboot.estimators.cohort import Cohort
from survboot.estimators.propensity import TARGETS, PropensityWeights, propensity_model
from survboot.samples.base import Observations, Sample, all_data_of
from survboot.samples.table import EventTable

_POPULATIONS = {"everyone": "everyone", "treated": "the treated", "overlap": "the overlap"}


def _columns(cohort: Cohort) -> Iterator[tuple[str, Floats]]:
    """The design's columns, with the first level of each covariate that has more than two."""
    for term in cohort.terms:
        if term.levels is not None and len(term.levels) > 2:
            yield f"{term.name}[{term.levels[0]}]", 1 - cohort.design[:, term.columns].sum(axis=1)
        for column in term.columns:
            yield cohort.names[column], cohort.design[:, column]


def _effective_size(weights: Floats, counts: Floats) -> float:
    """Kish's effective sample size, sum(w)^2 / sum(w^2)."""
    weights = weights / weights.max()
    return float((counts @ weights) ** 2 / (counts @ weights**2))


class Balance(Table):
    """The covariates of two arms before and after propensity weighting; `balance` makes it.

    Attributes
    ----------
    target : str
        Whom the weighted arms stand for.
    effective_sizes : tuple of float
        Kish's effective sample size of each weighted arm, sampling weights included.
    before, after : dict
        Each column's standardised difference: the first arm's mean less the second's, over the
        root of the mean of their variances before weighting.
    notes : tuple of str
        Warnings of poor overlap, and of differences that remain.
    """

    def __init__(self, model: PropensityWeights, labels: Sequence[str]) -> None:
        cohort = model.cohort
        self._model, self._labels, self.target = model, labels, model.target
        self._arms = [slice(*cohort.starts[arm : arm + 2]) for arm in range(2)]
        self._weights = model.weights
        counts, combined = cohort.counts.astype(np.float64), self._weights * cohort.weights
        self._sizes = [int(cohort.counts[arm].sum()) for arm in self._arms]
        self.effective_sizes = tuple(_effective_size(combined[a], counts[a]) for a in self._arms)
        self.before: dict[str, float] = {}
        self.after: dict[str, float] = {}
        for name, values in _columns(cohort):
            spread = self._pooled_deviation(values)
            self.before[name] = self._difference(values, cohort.mass) / spread
            self.after[name] = self._difference(values, combined * counts) / spread
        self.notes: tuple[Note, ...] = (*self._overlap_notes(), *self._imbalance_notes())

    def _difference(self, values: Floats, mass: Floats) -> float:
        first, second = (np.average(values[arm], weights=mass[arm]) for arm in self._arms)
        return float(first - second)

    def _pooled_deviation(self, values: Floats) -> float:
        """The root of the mean of the arms' variances before weighting, as in Austin (2009).

        An indicator's variance is p(1 - p). Any other column's is the unbiased estimate.
        """
        cohort, variances = self._model.cohort, []
        is_binary = np.isin(values, (values.min(), values.max())).all()
        for arm in self._arms:
            mean = np.average(values[arm], weights=cohort.mass[arm])
            variance = np.average((values[arm] - mean) ** 2, weights=cohort.mass[arm])
            size = _effective_size(cohort.weights[arm], cohort.counts[arm].astype(np.float64))
            variances.append(variance if is_binary or size <= 1 else variance * size / (size - 1))
        return float(np.sqrt(np.mean(variances)))

    def _per_subject(self, values: Floats) -> tuple[Floats, ...]:
        tables = self._model.cohort.tables
        return tuple(t.per_subject(values[a]) for t, a in zip(tables, self._arms, strict=True))

    def _weighted_tables(self) -> list[EventTable]:
        cohort = self._model.cohort
        combined = self._weights * cohort.weights
        arms = zip(cohort.tables, self._arms, strict=True)
        return [t.with_rows(t.rows._replace(weights=combined[arm])) for t, arm in arms]

    @lazy
    def weights(self) -> tuple[Floats, ...]:
        """Each arm's weights, in the order of its ``index``; sampling weights are not in them."""
        return self._per_subject(self._weights)

    @lazy
    def propensities(self) -> tuple[Floats, ...]:
        """Each subject's fitted chance of being in the first arm, in the same order."""
        return self._per_subject(self._model.propensities)

    def _unmatched_share(self) -> float:
        """The share of the target population that one of the arms can hardly stand for."""
        cohort, chance = self._model.cohort, self._model.propensities
        if self.target == "overlap":
            return 0.0
        if self.target == "treated":
            treated = self._arms[0]
            extreme = 1 - chance[treated] < EXTREME_PROPENSITY
            return float(np.average(extreme, weights=cohort.mass[treated]))
        extreme = np.minimum(chance, 1 - chance) < EXTREME_PROPENSITY
        return float(np.average(extreme, weights=cohort.mass))

    def _overlap_notes(self) -> Iterator[Note]:
        cohort = self._model.cohort
        advice = "" if self.target == "overlap" else "; overlap weights avoid this"
        in_one_arm_only = np.isinf(self._model.margins)
        if certain := int(cohort.counts[in_one_arm_only].sum()):
            found = f"the covariates of {certain:,} of the subjects occur in one arm only"
            if self._weights[in_one_arm_only].any():
                yield doubt(f"poor overlap: {found}, so the other cannot stand for them{advice}")
            else:
                yield remark(f"{found}, so those subjects have no weight")
        if (share := self._unmatched_share()) > MANY_EXTREME_PROPENSITIES:
            whom = "treated" if self.target == "treated" else "subjects"
            limits = f"above {1 - EXTREME_PROPENSITY:g}"
            if self.target == "everyone":
                limits = f"below {EXTREME_PROPENSITY:g} or {limits}"
            yield doubt(
                f"poor overlap: {share:.1%} of the {whom} have a propensity {limits}, so the "
                f"limits may be too narrow{advice}"
            )
        # Weights may thin a large pool of controls without harm, so both effective sizes are
        # compared with the size of the smaller arm.
        enough = max(FEW_EFFECTIVE_SUBJECTS, VERY_UNEVEN_WEIGHTS * min(self._sizes))
        for label, size, effective in zip(
            self._labels, self._sizes, self.effective_sizes, strict=True
        ):
            if effective < enough:
                yield doubt(
                    f"the {size:,} weighted subjects of {label} have an effective size of "
                    f"{effective:,.1f}, so the limits may be too narrow"
                )

    def _imbalance_notes(self) -> Iterator[Note]:
        if left := [name for name, value in self.after.items() if abs(value) > IMBALANCE]:
            yield remark(
                f"after weighting, the arms still differ by more than {IMBALANCE:g} standard "
                f"deviations in {listed(left)}"
            )

    def _about(self) -> Row:
        return {
            "target": self.target,
            "effective_sizes": list(self.effective_sizes),
            "notes": list(map(str, self.notes)),
        }

    def _rows(self) -> list[Row]:
        return [
            {"covariate": name, "before": before, "after": self.after[name]}
            for name, before in self.before.items()
        ]

    def _heading(self) -> str:
        first, second = self._labels
        return (
            f"Standardised differences, {first} minus {second}, with weights for "
            f"{_POPULATIONS[self.target]}"
        )

    def _cells(self) -> list[list[str]]:
        rows = [[r["covariate"], f"{r['before']:z.3f}", f"{r['after']:z.3f}"] for r in self._rows()]
        return [["covariate", "before", "after"], *rows]

    def _footnotes(self) -> list[str]:
        arms = zip(self._labels, self._sizes, self.effective_sizes, strict=True)
        sizes = ", ".join(f"{kish:,.1f} of {size:,} in {label}" for label, size, kish in arms)
        return [f"Effective sizes: {sizes}.", *(f"Note: {note}." for note in self.notes)]


def balance_of(
    tables: Sequence[Observations], target: str, labels: Sequence[str] | None = None
) -> Balance:
    """`labels` name the arms in the heading and the notes."""
    if not all(isinstance(t, EventTable) and t.about.covariates is not None for t in tables):
        raise ValueError(
            "propensity weights need samples with covariates; give covariates= to from_frame, "
            "RightCensored or CompetingRisks"
        )
    return Balance(propensity_model(tables, target), labels or ("the treated arm", "the other arm"))


def balance(data: Mapping[Any, Sample] | Sequence[Sample], *, target: str = "everyone") -> Balance:
    """Weight two arms by their propensity scores, and show how alike that makes their covariates.

    These are the weights of ``Adjusted(statistic, by="weights")``. The propensity e is a subject's
    chance of being in the first arm, by a logistic model that is linear in the covariates.

    Parameters
    ----------
    data : dict or sequence of two samples
        The arms, with covariates. The first is the treated one.
    target : {"everyone", "treated", "overlap"}
        Whom the weighted arms stand for. The two arms' weights are 1/e and 1/(1 - e) for everyone,
        1 and e/(1 - e) for the treated, and 1 - e and e for the overlap (Li et al., 2018).

    Returns
    -------
    Balance
        Standardised differences (Austin, 2009), effective sizes, weights and notes on overlap.

    See Also
    --------
    Adjusted : A weighted statistic, with the weights refitted in each resample.

    References
    ----------
    Austin, P. C. (2009). Balance diagnostics for comparing the distribution of baseline covariates
    between treatment groups in propensity-score matched samples. Statistics in Medicine 28,
    3083-3107. doi:10.1002/sim.3697

    Li, F., Morgan, K. L. and Zaslavsky, A. M. (2018). Balancing covariates via propensity score
    weighting. Journal of the American Statistical Association 113, 390-400.

    Examples
    --------
    >>> import survboot as sb
    >>> treated = sb.RightCensored([5, 8, 9], [1, 0, 1], covariates={"old": [1, 1, 0]})
    >>> control = sb.RightCensored([2, 4, 7], [1, 1, 0], covariates={"old": [1, 0, 0]})
    >>> found = sb.balance((treated, control))
    >>> round(found.before["old"], 3), round(abs(found.after["old"]), 3)
    (0.707, 0.0)
    >>> found.weights[0].round(3).tolist()
    [1.5, 1.5, 3.0]
    """
    labels = None
    if isinstance(data, Mapping):
        labels, data = [f"arm {label}" for label in data], list(data.values())
    return balance_of(all_data_of(data), choice("target", target, TARGETS), labels)
