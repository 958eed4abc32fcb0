"""The bootstrap without simulation."""

from __future__ import annotations

from collections.abc import Sequence

from survboot._arguments import listed
from survboot.inference.context import Context
from survboot.inference.exact import ExactResult
from survboot.resampling.base import Scheme, Separately
from survboot.resampling.schemes import SCHEMES, as_scheme
from survboot.samples.base import Sample, all_data_of
from survboot.samples.table import EventTable
from survboot.statistics.composite import StatisticLike, as_statistic
from survboot.statistics.plan import Plan

MAX_LAWS = 100_000


def exact_bootstrap(
    data: Sample | Sequence[Sample],
    statistic: StatisticLike,
    *,
    scheme: str | Scheme = "efron",
) -> ExactResult:
    """Find the bootstrap distribution, or its moments, with B = infinity.

    Parameters
    ----------
    data : sample or tuple of samples
        Right-censored; the samples of a tuple are independent.
    statistic : built-in statistic or list of them
        What to find the law of, with at most 100,000 values. A pair of statistic and scheme with no
        exact form is refused.
    scheme : str or scheme
        ``"efron"`` gives the whole law of `Survival` and `Quantile` for up to 100,000 subjects,
        within a guaranteed `error_bound`; the moments of `Survival` and `RestrictedMean`; and for
        up to 12 subjects the whole law of any statistic. ``"reid"`` gives the moments of any
        statistic, and the whole law of survival probabilities and order statistics; for up to 12
        subjects, that of means and L-estimators too.
        ``"bayesian"`` gives the whole law of survival probabilities and restricted means, without
        weights or delayed entry. ``"beta-product"`` and ``"calibrated"`` give those and quantiles.
        ``"smoothed"`` and ``"smoothed-km"`` add the mean.

    Returns
    -------
    ExactResult
        With the intervals and p-values of a simulated result, and no Monte Carlo error.

    See Also
    --------
    bootstrap : For any statistic and scheme, by simulation.

    References
    ----------
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Hutson, A. D. and Ernst, M. D. (2000). The exact bootstrap mean and variance of an L-estimator.
    Journal of the Royal Statistical Society B 62, 89-94.

    The exact law and moments of Efron's scheme under censoring are survboot's own, as are the exact
    laws of the Bayesian, smoothed and calibrated schemes.

    Examples
    --------
    >>> import survboot as sb
    >>> result = sb.exact_bootstrap(sb.datasets.aml().control, sb.RestrictedMean(30))
    >>> round(result.standard_error**2, 10)
    9.3390143863
    >>> sample = sb.RightCensored(range(1, 41), [1, 1, 1, 1, 0] * 8)
    >>> sb.exact_bootstrap(sample, sb.Quantile(0.25)).confidence_interval()
    <95% percentile interval: 7 to 19>
    """
    samples, wanted = all_data_of(data), as_statistic(statistic)
    if not all(isinstance(sample, EventTable) for sample in samples):
        raise ValueError("only right-censored samples have an exact bootstrap; use bootstrap")
    chosen = as_scheme(scheme, samples)
    if wanted._calls_python:
        raise ValueError("a Python function has no exact bootstrap; use bootstrap")
    if wanted._needs_subjects:
        raise ValueError(f"{wanted!r} refits a model, so it has no exact bootstrap; use bootstrap")
    if wanted._size > MAX_LAWS:
        raise ValueError(
            f"{wanted._size:,} values exceed the limit of {MAX_LAWS:,} in an exact result; ask for "
            "fewer points"
        )
    plan = Plan(wanted, samples)
    pairs = [pair for index in range(len(samples)) if (pair := chosen._exact(plan, index))]
    if not pairs:
        usable = [
            name for name, other in SCHEMES.items() if type(other)._exact is not Scheme._exact
        ]
        raise ValueError(
            f"scheme {chosen.name!r} ({type(chosen).__name__}) has no exact form; use bootstrap, "
            f"or one of {listed(usable)}"
        )
    resamplers, models = zip(*pairs, strict=True)
    laws = [
        part._exact_law([model.law for model in models]) or models[0].joint_law(part, models)
        for part in plan.parts
    ]
    for law in laws:
        if not law.is_whole:
            # This law has only its moments. Finding them now makes this call raise any refusal.
            _ = law.mean
    return ExactResult(Context(plan, chosen.name, Separately(resamplers, plan.policy)), laws)
