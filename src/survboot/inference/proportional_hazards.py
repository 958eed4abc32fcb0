"""The score test of proportional hazards.

Cox's model gains, for each column x that is tested, a column g(t) x, where g is a transform of
time. The test is that of its coefficients being 0, at the fit of the model without them.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from survboot._arguments import choice, flag, listed
from survboot._ties import count_before, count_up_to
from survboot._typing import Floats, Ints
from survboot.estimators.cohort import Cohort
from survboot.estimators.cox import (
    TIE_RULES,
    TwoSampleCox,
    needs_sandwich,
    sandwich,
    sandwich_notes,
)
from survboot.estimators.cox_regression import CoxDesign, regression_tables
from survboot.estimators.pooled import Pooled
from survboot.inference.chi_squared import ChiSquaredTest, compared_samples, score_test
from survboot.samples.base import Sample, data_of
from survboot.samples.table import EventTable, simplified_together

TRANSFORMS = "km", "identity", "rank", "log"
METHOD = "proportional-hazards"
# Information about a change with time is rounding, if it is below this share of the information
# about the constant effect.
NEGLIGIBLE_INFORMATION = 1e-10


class NoTestError(ValueError):
    """The data cannot show whether an effect changes with time."""


def _transformed_times(
    tables: Sequence[EventTable], transform: str, pooled: Pooled | None
) -> Floats:
    """The transform at each event row of all the tables. As in R it ignores strata and weights."""
    if transform == "km":
        if pooled is None or pooled.is_stratified or pooled.has_weights:
            unweighted = [table.with_rows(table.rows._replace(weights=None)) for table in tables]
            pooled = Pooled(unweighted, stratified=False)
        return 1 - pooled.survival_before()[pooled.slots_of_events]
    times = np.concatenate([table.time[table.event] for table in tables])
    if transform == "rank":  # twice the mid-rank among all the times, less 1
        ranks = np.zeros(len(times))
        for table in tables:
            for count in (count_before, count_up_to):
                ranks += np.append(0, table.ends)[count(table.time, times, table.tolerance)]
        return ranks
    if transform == "log" and not times.all():
        raise ValueError("an event at time 0 has no logarithm; use another transform")
    return np.log(times) if transform == "log" else times


def _by_slot(of_events: Floats, slots: Ints, size: int) -> Floats:
    """The values of g at the events, centred, scaled and placed in their slots.

    A slot is an event time of a stratum. Centring and scaling save digits, and change no test.
    """
    of_events = of_events / (abs(of_events).max() or 1)
    centred = of_events - of_events.mean()
    by_slot = np.zeros(size)
    by_slot[slots] = centred / (abs(centred).max() or 1)
    return by_slot


def _no_finite_fit() -> NoTestError:
    return NoTestError(
        "Cox's model has no finite fit, as when an arm has no event, so there is no test"
    )


def _test(
    score: Floats, covariance: Floats, information: Floats, method: str, notes: Sequence[str] = ()
) -> ChiSquaredTest:
    """The score test for the columns that have any information about a change with time.

    `information` gives it for each column, relative to the information about its constant effect.
    """
    is_known = information > NEGLIGIBLE_INFORMATION
    if not (covariance.diagonal()[is_known] > 0).any():
        raise NoTestError(
            "the events come at too few times to show a change with time, so there is no test"
        )
    return score_test(score[is_known], covariance[np.ix_(is_known, is_known)], method, notes)


def _two_arm_test(tables: Sequence[EventTable], transform: str, ties: str) -> ChiSquaredTest:
    """The test without covariates or a robust variance, which needs only each slot's totals."""
    model = TwoSampleCox(tables, ties=ties)
    if not 0 < model.observed[0] < math.inf:
        raise _no_finite_fit()
    pooled, (score, information) = model.pooled, model.by_slot()
    g = _by_slot(_transformed_times(tables, transform, pooled), pooled.slots_of_events, pooled.size)
    g -= g @ information / information.sum()  # This profiles out the constant effect.
    variance = np.array([[g**2 @ information]])
    return _test(np.array([g @ score]), variance, variance[0] / information.sum(), METHOD)


def _columns_of(design: CoxDesign, term: str | None) -> list[int]:
    arms, terms = len(design.arms), {each.name: each for each in design.cohort.terms}
    if term is None:
        return list(range(arms))
    if not isinstance(term, str) or term not in terms:
        known = f"one of {listed(list(terms))}" if terms else "None, as the model has no covariates"
        raise ValueError(f"term must be {known}; got {term!r}")
    return [arms + column for column in terms[term].columns]


def _regression_test(design: CoxDesign, transform: str, term: str | None) -> ChiSquaredTest:
    tested, solution, tables = _columns_of(design, term), design.solution, design.cohort.tables
    if solution.diverged[tested].any():
        raise _no_finite_fit()
    slots = design.spans.last[design.spans.event]
    g = _by_slot(_transformed_times(tables, transform, None), slots, design.size)
    score, cross, own = design.time_varying(g)
    # The part of the new columns' scores that the fit of the constant effects takes up.
    absorbed = cross[tested] @ solution.inverse
    covariance = own[np.ix_(tested, tested)] - absorbed @ cross[:, tested]
    information = covariance.diagonal() / solution.information.diagonal()[tested]
    if not needs_sandwich(tables):
        return _test(score[tested], covariance, information, METHOD)
    notes = sandwich_notes(tables)
    constant, varying = (design.score_residuals(solution.coefficients, f).T for f in (None, g))
    residuals = np.split(varying[tested] - absorbed @ constant, design.cohort.starts[1:-1], axis=1)
    return _test(*sandwich(tables, residuals), information, f"robust {METHOD}", notes)


def proportionality_of(
    given: Sequence[EventTable],
    ties: str,
    covariates: bool,
    transform: str = "km",
    term: str | None = None,
) -> ChiSquaredTest:
    tables = simplified_together(given)
    if not covariates:
        tables = [EventTable(t.rows, t.about._replace(covariates=None)) for t in tables]
    has_covariates = any(table.about.covariates is not None for table in tables)
    if len(tables) == 2 and term is None and not (has_covariates or needs_sandwich(tables)):
        return _two_arm_test(tables, transform, ties)
    return _regression_test(CoxDesign(Cohort(tables), ties), transform, term)


def proportional_hazards_test(
    samples: Sample | Sequence[Sample] | Mapping[Any, Sample],
    *,
    transform: str = "km",
    ties: str = "efron",
    covariates: bool = True,
    term: str | None = None,
) -> ChiSquaredTest:
    """Test whether the hazard ratios of two or more samples stay the same over time.

    It is the score test of R's ``cox.zph``, for a log ratio that moves in step with a transform of
    time. A small p-value says that one hazard ratio does not describe the data; compare restricted
    means instead. A large one is no proof, since the test has little power with few events.

    With weights or clusters the variance is the robust one. R's test takes weights for counts and
    ignores clusters, so it differs there.

    Parameters
    ----------
    samples : sequence or dict of RightCensored
        They may have delayed entry, counts, weights, clusters and covariates. Each stratum has its
        own baseline hazard. With `term`, one sample will do.
    transform : {"km", "identity", "rank", "log"}
        The scale of time. ``"km"`` is one minus the Kaplan-Meier curve of all the subjects, just
        before each event.
    ties : {"efron", "breslow"}
        The rule for tied events, as in `fit_cox`.
    covariates : bool
        Whether the model holds the samples' covariates, if they have any.
    term : str, optional
        A covariate whose effect to test, in place of the samples'.

    Returns
    -------
    ChiSquaredTest
        With ``statistic``, ``df`` and ``pvalue``.

    See Also
    --------
    logrank_test : Its weights look for an early or a late difference.
    RestrictedMean : A summary that does not need proportional hazards.

    References
    ----------
    Grambsch, P. M. and Therneau, T. M. (1994). Proportional hazards tests and diagnostics based on
    weighted residuals. Biometrika 81, 515-526.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.proportional_hazards_test(sb.datasets.aml())
    <proportional-hazards test: chi-squared = 0.00787508, df = 1, p = 0.929>
    """
    choice("transform", transform, TRANSFORMS)
    choice("ties", ties, TIE_RULES)
    if isinstance(samples, Sample) and term is None:
        raise TypeError(
            "one sample has no arms to compare; pass several, or name a covariate as term"
        )
    compared = [samples] if isinstance(samples, Sample) else compared_samples(samples)
    data = [data_of("each item of samples", sample) for sample in compared]
    tables = regression_tables(data, "proportional_hazards_test")
    return proportionality_of(tables, ties, flag("covariates", covariates), transform, term)
