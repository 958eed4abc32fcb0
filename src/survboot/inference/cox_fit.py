"""Cox's regression, with Wald's intervals and tests."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from survboot._arguments import check_level, choice, listed
from survboot._notes import Code, Note, doubt
from survboot._tables import Row, Table, as_rows, cell
from survboot._thresholds import FEW_EVENTS_PER_COEFFICIENT, HARMFUL_BIAS
from survboot._typing import Floats
from survboot._warnings import UndefinedWarning, warn
from survboot.estimators import cox
from survboot.estimators.cohort import Cohort
from survboot.estimators.cox_regression import CoxDesign, regression_tables
from survboot.laws.wald import normal_score, wald_limits, wald_tail
from survboot.samples.base import Sample, all_data_of
from survboot.statistics.cox_coefficients import CoxCoefficients, cox_design

FEW_EVENTS_FOR_THE_MODEL = doubt(
    f"with fewer than {FEW_EVENTS_PER_COEFFICIENT} events for each coefficient, the estimates tend "
    "to be too far from 0 and Wald's limits are unreliable"
)


def _divergence_notes(design: CoxDesign) -> list[Note]:
    names, limits = np.array(design.names), design.solution.limits
    reasons = []
    if infinite := names[np.isinf(limits)].tolist():
        reasons.append(
            f"the likelihood keeps rising with the size of {listed(infinite)}, as when a level has "
            "no events, so there is no finite estimate; merge levels, or leave the covariate out"
        )
    undetermined = names[np.isnan(limits)].tolist()
    if undetermined and not design.solution.is_settled:
        reasons.append(
            f"the fit did not converge, so there is no estimate for {listed(undetermined)}; look "
            "for a value far from the rest, such as a code for a missing one, or for covariates "
            "that give away the order of the events"
        )
    elif undetermined:
        reasons.append(
            f"the subjects at risk at the events do not determine {listed(undetermined)}, so there "
            "is no estimate"
        )
    return [Note(Code.ESTIMATE_UNDEFINED, reason) for reason in reasons]


def _reliability_notes(design: CoxDesign) -> list[Note]:
    notes = cox.sandwich_notes(design.cohort.tables)
    errors = np.sqrt(np.diag(design.covariance))
    if np.any(np.isnan(errors) & ~design.solution.diverged):
        notes.append(cox.NO_ROBUST_SPREAD)
    if design.deaths.sum() < FEW_EVENTS_PER_COEFFICIENT * len(design.names):
        notes.append(FEW_EVENTS_FOR_THE_MODEL)
    # As for two samples, the bias is judged as if the truth were at the further 95% limit.
    further = np.abs(design.solution.coefficients) + normal_score(0.025, True) * errors
    if np.any(design.tie_attenuation * further > HARMFUL_BIAS * errors):
        notes.append(cox.TIES_BIAS_THE_RATIO)
    return notes


def _ratio_cells(row: Row) -> list[str]:
    """The cells for a hazard ratio and its limits.

    For a covariate in small units all three would round to 1, so they then get enough decimals to
    show two digits of the standard error.
    """
    values, error = [row[name] for name in ("hazard_ratio", "low", "high")], row["standard_error"]
    if not 1e-14 < error < 1e-4:
        return list(map(cell, values))
    decimals = 1 - math.floor(math.log10(error))
    return [f"{value:.{decimals}f}" for value in values]


class CoxFit(Table):
    """Cox's model, as `fit_cox` returns it.

    A number is named after its covariate, as ``"age"``; a level as ``"grade[2]"``; and an arm as
    ``"arm[label]"``. The rows of `to_frame` have the fields ``term``, ``coefficient``,
    ``standard_error``, ``hazard_ratio``, ``low``, ``high`` and ``pvalue``.

    Attributes
    ----------
    coefficients : dict
        The log hazard ratio for one unit of each covariate, or against the reference level or arm.
    standard_errors : dict
        The standard error of each coefficient.
    hazard_ratios : dict
        The exponential of each coefficient.
    intervals : dict
        Wald's limits for each hazard ratio, as ``(low, high)``.
    pvalues : dict
        Wald's two-sided test that each coefficient is 0.
    covariance : ndarray
        The covariance of the coefficients, in their order.
    log_likelihood : float
        The log partial likelihood at the estimate.
    null_log_likelihood : float
        The same with every coefficient at 0.
    is_robust : bool
        Whether the covariance is the sandwich, as it is with weights or clusters. Twice the gain in
        log-likelihood is then not chi-squared.
    n, n_events : int
        The numbers of subjects and of events, without those of weight 0.
    ties : str
        The rule for tied events.
    confidence_level : float
        The level of `intervals`.
    notes : tuple of str
        Why an estimate is missing, or why the limits may not keep their level.
    statistic : CoxCoefficients
        The same coefficients, for ``bootstrap(data, fit.statistic)``.

    See Also
    --------
    fit_cox : Makes one, and has an example.
    """

    def __init__(
        self, design: CoxDesign, statistic: CoxCoefficients, confidence_level: float
    ) -> None:
        solution, cohort = design.solution, design.cohort

        def by_name(values: Floats) -> dict[str, float]:
            return dict(zip(design.names, values.tolist(), strict=True))

        self.covariance: Floats = design.covariance / np.outer(design.scale, design.scale)
        coefficients = solution.limits / design.scale
        errors = np.sqrt(np.diag(design.covariance)) / design.scale
        with np.errstate(over="ignore"):
            ratios = np.exp(coefficients)
            low, high = np.exp(wald_limits(coefficients, errors, confidence_level))
        self.coefficients, self.standard_errors = by_name(coefficients), by_name(errors)
        self.hazard_ratios = by_name(ratios)
        limits = zip(low.tolist(), high.tolist(), strict=True)
        self.intervals = dict(zip(design.names, limits, strict=True))
        self.pvalues = by_name(2 * wald_tail(np.abs(coefficients), errors, 0.0, upper=False))
        self.log_likelihood = solution.log_likelihood
        self.null_log_likelihood = solution.null_log_likelihood
        self.is_robust = cox.needs_sandwich(cohort.tables)
        self.n, self.n_events = int(design.spans.counts.sum()), int(design.deaths.sum())
        self.ties, self.confidence_level = design.ties, confidence_level
        self.notes: tuple[str, ...] = (*_divergence_notes(design), *_reliability_notes(design))
        self.statistic = statistic
        self._strata = len(np.unique(design.stratum))
        self._references = [f"{t.name}[{t.levels[0]}]" for t in cohort.terms if t.levels]
        if design.arms:
            self._references.insert(0, design.arm_names[design.reference or 0])

    def _about(self) -> Row:
        names = "n", "n_events", "ties", "is_robust", "confidence_level"
        return {
            **{name: getattr(self, name) for name in names},
            "log_likelihood": self.log_likelihood,
            "null_log_likelihood": self.null_log_likelihood,
            "references": list(self._references),
            "notes": list(map(str, self.notes)),
        }

    def _rows(self) -> list[Row]:
        low, high = zip(*self.intervals.values(), strict=True)
        return as_rows(
            {
                "term": list(self.coefficients),
                "coefficient": list(self.coefficients.values()),
                "standard_error": list(self.standard_errors.values()),
                "hazard_ratio": list(self.hazard_ratios.values()),
                "low": low,
                "high": high,
                "pvalue": list(self.pvalues.values()),
            }
        )

    def _heading(self) -> str:
        strata = f", {self._strata:,} strata" if self._strata > 1 else ""
        return (
            f"Cox's model, {self.ties.capitalize()}'s ties: n = {self.n:,}, "
            f"{self.n_events:,} events{strata}"
        )

    def _cells(self) -> list[list[str]]:
        error = "robust SE" if self.is_robust else "SE"
        level = f"{100 * self.confidence_level:g}% Wald"
        cells = [["term", "coefficient", error, "hazard ratio", level, "p"]]
        for row in self._rows():
            numbers = cell(row["coefficient"]), cell(row["standard_error"])
            ratio, low, high = _ratio_cells(row)
            pvalue = "<0.0001" if row["pvalue"] < 1e-4 else cell(round(row["pvalue"], 4))
            cells.append([row["term"], *numbers, ratio, f"[{low}, {high}]", pvalue])
        return cells

    def _footnotes(self) -> list[str]:
        lines = [f"Reference: {', '.join(self._references)}."] if self._references else []
        lines.append(
            f"Log-likelihood {self.log_likelihood:z.2f}, against {self.null_log_likelihood:z.2f} "
            "with no effects."
        )
        return lines + [f"Note: {note}." for note in self.notes]


def _arm_labels(data: Any) -> list[Any] | None:
    """The keys of a dict, or the fields of a named tuple."""
    labels = data if isinstance(data, Mapping) else getattr(data, "_fields", None)
    return None if labels is None else list(labels)


def fit_cox(
    data: Sample | Sequence[Sample] | Mapping[Any, Sample],
    *,
    reference: Any = None,
    ties: str = "efron",
    confidence_level: float = 0.95,
) -> CoxFit:
    """Fit Cox's proportional hazards model to the arms and covariates, as R's ``coxph`` does.

    Each stratum has its own baseline hazard. Delayed entry, counts and weights enter the
    likelihood. With weights or clusters the variance is the robust one, and a cluster label that is
    in several arms is one cluster.

    Parameters
    ----------
    data : RightCensored, or a dict or sequence of them
        One sample with covariates, or the arms of a study, which need not have any. Together the
        covariates may take up to 100 columns, where one with k levels takes k - 1.
    reference : label, optional
        The arm that the others are compared with: a key of a dict, or a place in a sequence, from
        0. By default it is the first. The reference of a covariate is its first level.
    ties : {"efron", "breslow"}
        The rule for tied events. Efron's (1977) is R's default, and Breslow's (1974) is SAS's.
    confidence_level : float
        Between 0 and 1.

    Returns
    -------
    CoxFit
        It prints as a table of hazard ratios. If the likelihood has no maximum it warns: the
        coefficients at fault are infinite or NaN, and the others have their limiting values.

    See Also
    --------
    CoxCoefficients : The coefficients as a statistic to resample.
    Adjusted : Survival, quantiles and restricted means under this model.
    two_sample.hazard_ratio_interval : The same for two arms without covariates.

    References
    ----------
    Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal Statistical Society B
    34, 187-220.

    Efron, B. (1977). The efficiency of Cox's likelihood function for censored data. Journal of the
    American Statistical Association 72, 557-565.

    Breslow, N. (1974). Covariance analysis of censored survival data. Biometrics 30, 89-99.
    doi:10.2307/2529620

    Lin, D. Y. and Wei, L. J. (1989). The robust inference for the Cox proportional hazards model.
    Journal of the American Statistical Association 84, 1074-1078.
    doi:10.1080/01621459.1989.10478874

    Examples
    --------
    >>> import survboot as sb
    >>> fit = sb.fit_cox(sb.datasets.aml(), reference="control")
    >>> fit.n, fit.n_events
    (23, 18)
    >>> round(fit.coefficients["arm[maintained]"], 4)
    -0.9155
    """
    ties, level = choice("ties", ties, cox.TIE_RULES), check_level(confidence_level)
    samples = tuple(data.values()) if isinstance(data, Mapping) else data
    tables, labels = regression_tables(all_data_of(samples), "fit_cox"), _arm_labels(data)
    if labels and isinstance(data, tuple) and reference in range(len(labels)):
        reference = labels[reference]
    design = cox_design(Cohort(tables), ties, reference, labels)
    fit = CoxFit(design, CoxCoefficients(ties=ties, reference=reference, names=labels), level)
    for note in _divergence_notes(design):
        warn(note, UndefinedWarning)
    return fit
