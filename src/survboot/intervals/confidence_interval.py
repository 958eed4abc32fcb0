"""The public call for one statistic."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import real_array
from survboot._warnings import silenced
from survboot.intervals.analysis import Analysis
from survboot.intervals.confidence import Confidence
from survboot.intervals.result import ConfidenceInterval, stacked
from survboot.intervals.settings import checked_settings
from survboot.resampling.seeds import RngLike
from survboot.samples.base import Sample, all_data_of
from survboot.statistics.composite import StatisticLike, as_statistic
from survboot.statistics.plan import Plan


def _null_values(plan: Plan, null_value: ArrayLike | None) -> list[float]:
    of_no_effect = [number._no_effect for number in plan.parts]
    if null_value is None:
        return of_no_effect
    values = real_array("null_value", null_value)
    if values.shape not in ((), plan.shape):
        raise ValueError(f"null_value must be a number, or one for each of {len(plan.parts)}")
    nulls: list[float] = np.broadcast_to(values, len(plan.parts)).tolist()
    for null, no_effect in zip(nulls, of_no_effect, strict=True):
        if not math.isfinite(null):
            raise ValueError(f"null_value must be finite; got {null}")
        is_ratio = no_effect == 1
        if is_ratio and null <= 0:
            raise ValueError(f"null_value must be above 0 for a ratio; got {null:g}")
    return nulls


def _check_possible(null: float, confidence: Confidence) -> None:
    least, most = confidence.bounds
    if null < least or null > most:
        raise ValueError(
            f"null_value must be a value that the statistic can take, from {least:g} to {most:g}; "
            f"got {null:g}"
        )


def confidence_interval(
    data: Sample | Sequence[Sample],
    statistic: StatisticLike,
    confidence_level: float = 0.95,
    *,
    method: str = "recommended",
    alternative: str = "two-sided",
    null_value: ArrayLike | None = None,
    extrapolate: bool = False,
    B: int = 9999,
    rng: RngLike = None,
    workers: int | None = None,
    progress: bool = False,
) -> ConfidenceInterval:
    """The interval that a report would print for a statistic, with its estimate and p-value.

    Parameters
    ----------
    data : sample or tuple of samples
        Of any one type, with any design.
    statistic : statistic, function or list of them
        `Quantile`, `Survival`, `RestrictedMean`, `Incidence` and `TimeLost` have recommended
        methods, as have their `Difference`, `Ratio` (except of quantiles) and `Fitted` forms,
        `HazardRatio`, `ParkPark`, and `Adjusted` forms of these. Any other gets Efron's percentile
        interval, and a note.
    confidence_level : float
        Between 0 and 1.
    method : {"recommended", "classical", "efron"}
        The methods that keep their level best, which for unweighted data are the beta product and
        its melding across samples; the Brookmeyer-Crowley, log-log and Wald limits of R's survfit
        and survRM2; or the percentile bootstrap.
    alternative : {"two-sided", "less", "greater"}
        As in SciPy, ``"less"`` gives only an upper limit and ``"greater"`` only a lower one. It
        speaks of the statistic itself, also for a hazard ratio.
    null_value : float or array_like, optional
        The value that the p-value tests. By default it is 0 for a difference and 1 for a ratio,
        and other statistics are not tested.
    extrapolate : bool
        Close a limit that follow-up leaves open with an assumed tail, as in `summarize`.
    B : int
        The number of resamples, if the method needs any.
    rng : int or numpy.random.Generator, optional
        Seeds them. The interval's ``seed`` repeats a call.
    workers : int, optional
        Threads for them; the result is the same for any number.
    progress : bool
        Show a bar while they are drawn.

    Returns
    -------
    ConfidenceInterval
        It unpacks as ``low, high``, and has ``estimate``, ``pvalue``, ``method`` and ``notes``.
        Caveats are in the notes, and give no warnings.

    See Also
    --------
    summarize, compare : Tables of these intervals.
    bootstrap, exact_bootstrap : To choose the scheme and the rule yourself.

    References
    ----------
    Fay, M. P., Brittain, E. H. and Proschan, M. A. (2013). Pointwise confidence intervals for a
    survival distribution with small samples or heavy censoring. Biostatistics 14, 723-736.
    doi:10.1093/biostatistics/kxt016

    Fay, M. P. and Brittain, E. H. (2016). Finite sample pointwise confidence intervals for a
    survival distribution with right-censored data. Statistics in Medicine 35, 2726-2740.
    doi:10.1002/sim.6905

    Fay, M. P., Proschan, M. A. and Brittain, E. (2015). Combining one-sample confidence procedures
    for inference in the two-sample case. Biometrics 71, 146-156.

    Korn, E. L. and Graubard, B. I. (1998). Confidence intervals for proportions with small expected
    number of positive counts estimated from survey data. Survey Methodology 24, 193-201.

    Banerjee, M. and Wellner, J. A. (2001). Likelihood ratio tests for monotone functions. Annals of
    Statistics 29, 1699-1731. doi:10.1214/aos/1015345959

    Zou, G. Y. and Donner, A. (2008). Construction of confidence limits about effect measures: a
    general approach. Statistics in Medicine 27, 1693-1702. doi:10.1002/sim.3095

    Hesterberg, T. C. (2015). What teachers should know about the bootstrap: resampling in the
    undergraduate statistics curriculum. The American Statistician 69, 371-386.

    The beta product's extensions to restricted means, delayed entry and competing risks are
    survboot's own, as are the spanning limits. docs/references.md has the full list.

    Examples
    --------
    >>> import survboot as sb
    >>> maintained, control = sb.datasets.aml()
    >>> sb.confidence_interval(control, sb.Quantile(0.5))
    <95% beta product interval: 8 to 43>
    >>> gain = sb.confidence_interval((maintained, control), sb.Difference(sb.Survival(26)))
    >>> [round(number, 2) for number in (gain.estimate, gain.low, gain.high, gain.pvalue)]
    [0.13, -0.29, 0.51, 0.57]
    """
    settings = checked_settings(
        confidence_level=confidence_level,
        method=method,
        alternative=alternative,
        extrapolate=extrapolate,
        B=B,
        rng=rng,
        workers=workers,
        progress=progress,
    )
    analysis, wanted = Analysis(all_data_of(data), settings), as_statistic(statistic)
    with silenced():  # what would be a warning is in the notes
        plan = Plan(wanted, analysis.samples)
        nulls = _null_values(plan, null_value)
        found = analysis.confidences(wanted, range(len(analysis.samples)))
        intervals = []
        for confidence, null in zip(found, nulls, strict=True):
            _check_possible(null, confidence)
            intervals.append(confidence.interval(settings.level, alternative, null))
    return stacked(intervals) if plan.shape else intervals[0]
