"""The bootstrap without simulation."""

from collections.abc import Callable, Sequence
from typing import Any

from survboot._arguments import listed
from survboot.exact.efron import EfronModel
from survboot.exact.enumeration import MAX_RESAMPLES, count_resamples, enumerated_law
from survboot.exact.models import Model, refuse
from survboot.exact.reid import ReidModel
from survboot.exact.result import ExactResult
from survboot.exact.smoothed import DirectModel, SmoothedModel
from survboot.laws import combine
from survboot.laws.exact import ExactLaw
from survboot.resampling.base import Scheme
from survboot.resampling.schemes import as_scheme
from survboot.samples.base import Sample, as_samples
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import Plan, Statistic
from survboot.statistics.composite import StatisticLike, as_statistic
from survboot.statistics.contrasts import Contrast, Ratio

# From a scheme's resampler and the statistic's readings to its exact answers.
MODELS: dict[str, Callable[[Any, Any], Model]] = {
    "efron": lambda resampler, readings: EfronModel(resampler.sample, readings),
    "reid": lambda resampler, readings: ReidModel(resampler.sample, resampler.atoms),
    "smoothed": lambda resampler, readings: SmoothedModel(resampler),
    "smoothed-km": lambda resampler, readings: SmoothedModel(resampler),
    "calibrated": lambda resampler, readings: DirectModel(resampler),
    "beta-product": lambda resampler, readings: DirectModel(resampler),
}


def _law(statistic: Statistic, models: Sequence[Model]) -> ExactLaw:
    if isinstance(statistic, Ratio):
        return combine.ratio(*(model.law(statistic._inner) for model in models))
    if isinstance(statistic, Contrast):
        laws = [model.law(statistic._inner) for model in statistic._used(models)]
        return combine.contrast(laws, statistic._used(statistic._coefficients.tolist()))
    if len(models) == 1:
        return models[0].law(statistic)
    samples = [model.sample for model in models if isinstance(model, EfronModel)]
    if not samples or count_resamples(samples) > MAX_RESAMPLES:
        refuse(
            statistic,
            f"it needs 'efron' and at most {MAX_RESAMPLES:,} pairs of resamples; use bootstrap",
        )
    return enumerated_law(statistic, *samples)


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
    statistic : built-in statistic or list of them
    scheme : str or scheme
        ``"efron"`` gives the moments of `Survival` and `RestrictedMean`, and for up to 12
        subjects the whole law of any statistic. ``"reid"`` gives the moments of any statistic,
        and the whole law of survival probabilities and order statistics. ``"smoothed"``,
        ``"smoothed-km"`` and ``"calibrated"`` give the whole law of survival probabilities,
        quantiles and restricted means; the first two also that of the mean.

    Returns
    -------
    ExactResult

    Examples
    --------
    >>> import survboot as sb
    >>> result = sb.exact_bootstrap(sb.datasets.aml().control, sb.RestrictedMean(30))
    >>> round(result.standard_error**2, 10)
    9.3390143863
    """
    samples, wanted = as_samples(data), as_statistic(statistic)
    if not all(isinstance(sample, RightCensored) for sample in samples):
        raise ValueError("only right-censored samples have an exact bootstrap; use bootstrap")
    chosen = as_scheme(scheme, samples)
    if chosen.name not in MODELS:
        raise ValueError(
            f"scheme {chosen.name!r} has no exact form; use bootstrap, or one of {listed(MODELS)}"
        )
    if wanted._calls_python:
        raise ValueError("a Python function has no exact bootstrap; use bootstrap")
    plan = Plan(wanted, samples, "inf")
    if plan.is_grouped and chosen.name != "beta-product":
        raise ValueError("strata and clusters have no exact bootstrap; use bootstrap")
    resamplers = chosen._resamplers(plan)
    models = list(map(MODELS[chosen.name], resamplers, plan.readings))
    return ExactResult(plan, chosen.name, resamplers, [_law(part, models) for part in plan.parts])
