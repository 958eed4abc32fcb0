"""One-call reports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from string import ascii_lowercase
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from survboot._arguments import listed
from survboot._tables import name_of
from survboot.report.assembly import report
from survboot.report.options import MarginLike, checked_options
from survboot.report.table import Report
from survboot.resampling.seeds import RngLike
from survboot.samples.base import Observations, Sample, data_of
from survboot.statistics.composite import StatisticLike

Samples: TypeAlias = Sample | Mapping[Any, Sample] | Sequence[Sample]


def _groups(data: Any, names: Sequence[str] | None = None) -> dict[str, Observations]:
    if isinstance(data, Mapping):
        labels, samples = list(data), list(data.values())
    elif isinstance(data, list | tuple):
        letters = [ascii_lowercase[i % 26] * (i // 26 + 1) for i in range(len(data))]
        labels, samples = list(getattr(data, "_fields", letters)), list(data)
    else:
        return {"all": data_of("sample", data)}
    if not samples:
        raise ValueError("there are no samples; give at least one")
    if names is not None:
        is_one_each = not isinstance(names, str) and len(names) == len(samples)
        if not is_one_each or len(set(map(name_of, names))) < len(samples):
            count = "two" if len(samples) == 2 else len(samples)
            raise ValueError(f"names must be {count} different labels; got {names!r}")
        labels = list(names)
    groups = {
        name_of(label): data_of("each sample", sample)
        for label, sample in zip(labels, samples, strict=True)
    }
    if len(groups) < len(samples):
        raise ValueError(f"some of the labels {listed(labels[:20])} read the same; rename them")
    return groups


def pairs_of(names: Sequence[str], reference: str | None) -> list[tuple[str, str]]:
    """Each other arm against the reference; without one, the first against each other."""
    if reference is None:
        return [(names[0], other) for other in names[1:]]
    if reference not in names:
        raise ValueError(f"reference {reference!r} is not among the groups: {listed(names[:50])}")
    return [(name, reference) for name in names if name != reference]


def summarize(
    sample: Samples,
    *,
    times: ArrayLike | None = None,
    tau: ArrayLike | None = None,
    quantiles: ArrayLike | None = None,
    statistics: StatisticLike | Mapping[str, StatisticLike] | None = None,
    rows: str | Sequence[str] | None = None,
    digits: int | Mapping[str, int] | None = None,
    unit: str | None = None,
    confidence_level: float = 0.95,
    method: str = "recommended",
    rule: str = "lower",
    alternative: str = "two-sided",
    family: str | None = None,
    extrapolate: bool = False,
    B: int = 9999,
    rng: RngLike = None,
    workers: int | None = None,
    progress: bool = False,
) -> Report:
    """Counts, quantiles, survival probabilities and the restricted mean, with intervals.

    For competing risks the rows are each cause's cumulative incidence and time lost.

    Parameters
    ----------
    sample : sample, or dict or sequence of samples
        Of any one type. Several, as `from_frame` gives them, get a column each, in their order.
    times : array_like, optional
        For the survival probabilities; by default three round times within follow-up.
    tau : array_like, optional
        The restricted mean's horizon, or several; by default the end of the shortest follow-up.
        Better fixed in advance.
    quantiles : array_like, optional
        Levels between 0 and 1, such as 0.1 for the B10 life; by default the quartiles.
    statistics : list or dict of statistics or functions, optional
        More rows, each with the interval of `confidence_interval`. A dict's keys label them.
    rows : sequence of str, optional
        The rows to find and print, in this order. Each is a kind, such as ``"survival"``, or a
        label, such as ``"median"``. The counts stay at the top, unless some of ``"subjects"``,
        ``"events"``, ``"censored"`` and ``"at risk"`` are named; then only those are printed.
    digits : int or dict, optional
        The decimals of the printed estimates and limits. A dict sets them by kind or label.
    unit : str, optional
        The unit of time, for printed labels such as "survival at 12 months". It converts nothing.
    confidence_level : float
        Between 0 and 1.
    method : {"recommended", "classical", "efron"}
        The methods that keep their level best; the Brookmeyer-Crowley, log-log and Wald limits of
        R's survfit and survRM2; or the percentile bootstrap.
    rule : {"lower", "upper", "midpoint", "linear"}
        As in `Quantile`. R's is ``"midpoint"``. Only Efron's limits follow ``"linear"``.
    alternative : {"two-sided", "less", "greater"}
        As in SciPy, ``"less"`` gives only upper limits and ``"greater"`` only lower ones.
    family : str, optional
        Read the rows from this family of `fit_parametric`, with delta-method limits. A group that
        has no fit gets a footnote in place of its numbers, if another group has one.
    extrapolate : bool
        Close the limits that follow-up leaves open with an assumed tail, and mark what rests on
        it. It is for right-censored samples without delayed entry, weights or clusters.
    B : int
        The number of resamples, for the rows that need any.
    rng : int or numpy.random.Generator, optional
        Seeds them. The report's ``seed`` repeats a run.
    workers : int, optional
        Threads for them; the result is the same for any number.
    progress : bool
        Show a bar while they are drawn.

    Returns
    -------
    Report
        Print it, write it as Word, LaTeX, HTML, Markdown, CSV or JSON, or read its ``rows``.

    See Also
    --------
    compare : The same, with differences, ratios and tests.

    Examples
    --------
    >>> import survboot as sb
    >>> report = sb.summarize(sb.datasets.aml().control, quantiles=0.5, times=26, tau=40)
    >>> for row in report.rows[:2]:
    ...     print(row["statistic"], *(round(row[key], 2) for key in ("estimate", "low", "high")))
    median 23.0 8.0 43.0
    survival at 26 0.49 0.21 0.76
    """
    options = checked_options(
        times=times,
        tau=tau,
        quantiles=quantiles,
        statistics=statistics,
        rows=rows,
        digits=digits,
        unit=unit,
        confidence_level=confidence_level,
        method=method,
        rule=rule,
        alternative=alternative,
        family=family,
        extrapolate=extrapolate,
        B=B,
        rng=rng,
        workers=workers,
        progress=progress,
    )
    return report(_groups(sample), [], options)


def compare(
    a: Samples,
    b: Sample | None = None,
    *others: Sample,
    names: Sequence[str] | None = None,
    reference: Any = None,
    margin: Mapping[str, MarginLike] | None = None,
    adjust: str | None = None,
    target: str = "everyone",
    proportional: bool = True,
    ties: str = "efron",
    rho: float = 0,
    gamma: float = 0,
    times: ArrayLike | None = None,
    tau: ArrayLike | None = None,
    quantiles: ArrayLike | None = None,
    statistics: StatisticLike | Mapping[str, StatisticLike] | None = None,
    rows: str | Sequence[str] | None = None,
    digits: int | Mapping[str, int] | None = None,
    unit: str | None = None,
    confidence_level: float = 0.95,
    method: str = "recommended",
    rule: str = "lower",
    alternative: str = "two-sided",
    family: str | None = None,
    extrapolate: bool = False,
    B: int = 9999,
    rng: RngLike = None,
    workers: int | None = None,
    progress: bool = False,
) -> Report:
    """Each arm's summary, then differences and ratios with p-values, and tests.

    Right-censored arms get the hazard ratio and the log-rank test, and competing risks get each
    cause's hazard ratio and Gray's test. If the samples have strata, so do a second set of these.

    Parameters
    ----------
    a : dict or sequence of samples, or a sample
        The arms, as `from_frame` gives them; or the first arm.
    b, *others : sample, optional
        The other arms, if `a` is the first.
    names : sequence of str, optional
        Labels for the arms; by default a dict's keys, or "a", "b" and so on.
    reference : label, optional
        Each other arm is compared with this one, as arm minus reference or arm over reference.
        Without it, the first arm is compared with each other one, as first minus other.
    margin : dict, optional
        Margins under a row's label or kind, each on that row's scale and with the side that is to
        be shown: ``{"hazard ratio": "<1.3"}`` or ``{"survival at 12": ("above", -0.1)}``. A line
        then says whether the interval lies on that side, with a one-sided p-value. A bare number
        takes the side of a one-sided `alternative`, or else the side on which no effect lies, as
        non-inferiority does.
    adjust : {"cox", "weights"}, optional
        Adjust every estimate for the samples' covariates, as `Adjusted` does with this for `by`.
        The hazard ratio's p-value then takes the place of the log-rank test.
    target : {"everyone", "treated", "overlap"}
        Whom propensity weights stand for. The treated arm is the one that is not the reference.
    proportional : bool
        With ``adjust="cox"``, False gives each arm its own baseline hazard, and no hazard ratio.
    ties : {"efron", "breslow"}
        The rule for ties in Cox's model.
    rho, gamma : float
        Unless both are 0, add a log-rank test with Fleming and Harrington's weights, as in
        `logrank_test`.
    times : array_like, optional
        For the survival probabilities; by default three round times within follow-up.
    tau : array_like, optional
        The restricted mean's horizon, or several; by default the end of the shortest follow-up.
    quantiles : array_like, optional
        Levels between 0 and 1; by default the quartiles.
    statistics : list or dict of statistics or functions, optional
        More rows, as in `summarize`, with their differences. A statistic of two samples, such as
        ``Ratio(Survival(12))``, gets a row for each comparison.
    rows : sequence of str, optional
        The kinds or labels of the rows to find and print, in this order, as in `summarize`.
    digits : int or dict, optional
        The decimals of the printed estimates and limits. A dict sets them by kind or label.
    unit : str, optional
        The unit of time, for printed labels such as "survival at 12 months". It converts nothing.
    confidence_level : float
        Between 0 and 1.
    method : {"recommended", "classical", "efron"}
        How limits are found, as in `summarize`.
    rule : {"lower", "upper", "midpoint", "linear"}
        As in `Quantile`. R's is ``"midpoint"``. Only Efron's limits follow ``"linear"``.
    alternative : {"two-sided", "less", "greater"}
        ``"greater"`` is that the arm has longer times than its reference, and so a lower hazard.
        For competing risks it is a greater incidence and hazard.
    family : str, optional
        Fit this family to each arm, as in `summarize`. The hazard ratio is still Cox's.
    extrapolate : bool
        Close open limits with an assumed tail, as in `summarize`.
    B : int
        The number of resamples, for the rows that need any.
    rng : int or numpy.random.Generator, optional
        Seeds them. The report's ``seed`` repeats a run.
    workers : int, optional
        Threads for them; the result is the same for any number.
    progress : bool
        Show a bar while they are drawn.

    Returns
    -------
    Report
        Print it, write it as Word, LaTeX, HTML, Markdown, CSV or JSON, or read its ``rows``.

    See Also
    --------
    summarize : The arms alone.

    Examples
    --------
    >>> import survboot as sb
    >>> report = sb.compare(sb.datasets.aml(), reference="control", tau=40, rng=1)
    >>> test = report.rows[-1]
    >>> test["group"], test["statistic"], round(test["pvalue"], 4)
    ('maintained - control', 'log-rank z', 0.0653)
    """
    options = checked_options(
        times=times,
        tau=tau,
        quantiles=quantiles,
        statistics=statistics,
        rows=rows,
        digits=digits,
        unit=unit,
        confidence_level=confidence_level,
        method=method,
        rule=rule,
        alternative=alternative,
        margin=margin,
        adjust=adjust,
        target=target,
        proportional=proportional,
        ties=ties,
        rho=rho,
        gamma=gamma,
        family=family,
        extrapolate=extrapolate,
        B=B,
        rng=rng,
        workers=workers,
        progress=progress,
    )
    groups = _groups(a if b is None and not others else (a, b, *others), names)
    if len(groups) < 2:
        raise ValueError("compare needs at least two samples; for one, use summarize")
    if isinstance(a, Mapping) and names is None:  # 1 and 1.0 are one key, though they read apart
        reference = next((label for label in a if label == reference), reference)
    chosen = None if reference is None else name_of(reference)
    return report(groups, pairs_of(list(groups), chosen), options)
