"""The coefficients of Cox's model, as a statistic."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, Self

from survboot._arguments import choice, listed
from survboot._tables import name_of
from survboot.estimators.cohort import Cohort, model_of, subject_weighings
from survboot.estimators.cox import TIE_RULES
from survboot.estimators.cox_refits import CoxRefits
from survboot.estimators.cox_regression import CoxDesign, regression_tables
from survboot.estimators.curves import Query
from survboot.samples.base import Observations, Sample
from survboot.statistics.base import Answers, Component, Statistic, Values, refuse_filling
from survboot.statistics.policy import Policy

_MAX_ARMS_IN_MESSAGE = 50


def cox_design(
    cohort: Cohort, ties: str, reference: Any, labels: Sequence[Any] | None
) -> CoxDesign:
    """Cox's design with `reference` as the baseline arm. Labels default to 0, 1, and so on."""
    labels = range(len(cohort.tables)) if labels is None else labels
    names = list(map(name_of, labels))
    if len(labels) != len(cohort.tables):
        raise ValueError(
            f"the arms are named {listed(names)}, but data has {len(cohort.tables)} sample(s); "
            "pass one for each name"
        )
    if reference is None:
        place = 0
    elif len(labels) == 1:
        raise ValueError("reference= chooses among several arms, but data is one sample")
    elif reference in labels:
        place = labels.index(reference)
    elif name_of(reference) in names:
        place = names.index(name_of(reference))
    else:
        raise ValueError(
            f"reference {reference!r} is not among the arms: {listed(names[:_MAX_ARMS_IN_MESSAGE])}"
        )
    if not any(table.mass[table.event].any() for table in cohort.tables):
        raise ValueError("there are no events, so Cox's model cannot be fitted")
    return CoxDesign(cohort, ties, place, names)


class CoxCoefficients(Statistic):
    """The coefficients of Cox's model for the arms and covariates, refitted in each resample.

    They are log hazard ratios, in the order and with the names that `fit_cox` gives them. The data
    may be one sample with covariates, or a tuple of arms; `bootstrap` also takes a dict of arms.

    Parameters
    ----------
    ties : {"efron", "breslow"}
        The rule for tied events.
    reference : label, optional
        The arm that the others are compared with; by default the first.
    names : sequence, optional
        A label for each arm. By default they are the keys of a dict, or else the places from 0.

    See Also
    --------
    fit_cox : The fit to the data, with Wald's intervals. Its ``statistic`` is one of these.
    HazardRatio : For two samples without covariates.

    Notes
    -----
    The coefficient of a level that a resample lacks is NaN, and the others keep their values. If it
    lacks the reference level, that holds for each level of that covariate. A coefficient along
    which the likelihood rises for ever is infinite. Both are counted in ``n_undefined``.

    References
    ----------
    Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal Statistical Society B
    34, 187-220.

    Efron, B. (1977). The efficiency of Cox's likelihood function for censored data. Journal of the
    American Statistical Association 72, 557-565.

    Breslow, N. (1974). Covariance analysis of censored survival data. Biometrics 30, 89-99.
    doi:10.2307/2529620

    Examples
    --------
    >>> import survboot as sb
    >>> result = sb.bootstrap(sb.datasets.aml(), sb.CoxCoefficients(reference=1), B=99, rng=1)
    >>> result.labels, result.estimate.round(4)
    (['arm[0]'], array([-0.9155]))
    """

    _n_samples = None
    _no_effect = 0.0
    _needs_resamples = _needs_subjects = True
    # The kernels take a few resamples at a time, so a block need not fit the cache.
    _rows_per_number = 4

    def __init__(
        self, *, ties: str = "efron", reference: Any = None, names: Sequence[Any] | None = None
    ) -> None:
        if isinstance(names, str):
            raise TypeError(f"names must hold a label for each arm; got {names!r}")
        self._ties, self._reference = choice("ties", ties, TIE_RULES), reference
        self._names = None if names is None else tuple(names)
        self._columns = slice(None)  # `_split` narrows this to one coefficient.

    def __repr__(self) -> str:
        options = [] if self._ties == "efron" else [f"ties={self._ties!r}"]
        if self._reference is not None:
            options.append(f"reference={self._reference!r}")
        if self._names is not None:
            options.append(f"names={self._names!r}")
        return f"CoxCoefficients({', '.join(options)})"

    def _by_label(self, arms: Mapping[Any, Sample]) -> tuple[list[Sample], Self]:
        """A dict's samples in the order of `names`, and this statistic with `names` filled in."""
        named = copy(self)
        named._names = names = tuple(arms) if self._names is None else self._names
        if set(names) != set(arms):
            raise ValueError(f"data has the arms {list(arms)}, but the statistic has {list(names)}")
        return [arms[name] for name in names], named

    @property
    def _model_key(self) -> tuple[Any, ...]:
        return "coefficients", self._ties, repr(self._reference), repr(self._names)

    def _model(self, data: Sequence[Observations]) -> CoxRefits:
        def build(cohort: Cohort) -> CoxRefits:
            return CoxRefits(cox_design(cohort, self._ties, self._reference, self._names))

        return model_of(data, self._model_key, build)

    def _components(self, data: Sequence[Observations]) -> list[Component]:
        regression_tables(data, "CoxCoefficients")  # It refuses samples of the wrong kind.
        names = self._model(data).design.names[self._columns]
        is_whole = self._columns == slice(None)
        return [Component(name, has_error=False, in_array=is_whole) for name in names]

    def _split(self, data: Sequence[Observations]) -> list[Self]:
        parts = []
        for column in range(len(self._model(data).design.names))[self._columns]:
            part = copy(self)
            part._columns = slice(column, column + 1)
            parts.append(part)
        return parts

    def _queries(self, data: Observations) -> list[Query]:
        return []

    def _with_policy(self, policy: Policy) -> Self:
        refuse_filling(self, policy)
        return self

    def _cost(self, data: Sequence[Observations]) -> float:
        return float(self._model(data).cost)

    def _span(self, answers: Sequence[Answers]) -> None:
        return None

    def _values(self, answers: Sequence[Answers]) -> Values:
        refits = answers[0].refits
        if self._model_key not in refits:
            weighings = subject_weighings([answer.curves for answer in answers])
            model = self._model([weighing.data for weighing in weighings])
            refits[self._model_key] = model.coefficients(weighings)
        return Values(refits[self._model_key][self._columns].copy())
