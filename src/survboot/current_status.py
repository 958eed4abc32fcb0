"""Intervals from current-status data, after Chen and Ren and the methods they compare with."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points, check_level, choice
from survboot._interval import Interval
from survboot._typing import Floats, ScalarOrArray
from survboot._warnings import silenced
from survboot.estimators.likelihood_ratio import LikelihoodRatio
from survboot.estimators.npmle import npmle
from survboot.estimators.parametric import fit_parametric
from survboot.estimators.smle import SMLE, smle, triweight
from survboot.laws.replicates import Replicates
from survboot.resampling.base import Resampler, Scheme
from survboot.resampling.bootstrap import bootstrap
from survboot.resampling.current_status import SmoothedMLE, inspected
from survboot.resampling.efron import RefittedNPMLE
from survboot.resampling.seeds import RngLike
from survboot.samples.base import Sample
from survboot.samples.current_status import CurrentStatus, Inspections, inspections_of
from survboot.samples.right_censored import RightCensored
from survboot.statistics.curve import Quantile, Survival
from survboot.statistics.plan import Plan

if TYPE_CHECKING:
    from survboot.estimators.chernoff import chernoff

__all__ = ["SMLE", "CurrentStatusInterval", "cdf_interval", "chernoff", "quantile_interval", "smle"]

_RATIO_METHODS = "adjusted-lr", "likelihood-ratio"
_ALIASES = {"sen-xu": "smle", "groeneboom-hendrickx": "studentized"}
_UNDERSMOOTHING = -0.05  # This power of n turns a bandwidth of order n^(-1/5) into n^(-1/4).


def __getattr__(name: str) -> Any:
    if name == "chernoff":  # loaded on use, since scipy.stats is slow to import
        from survboot.estimators.chernoff import chernoff

        return chernoff
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


@dataclass(eq=False, repr=False, kw_only=True)
class CurrentStatusInterval(Interval):
    """An `Interval` with its method's by-products; None for those that the method lacks.

    Attributes
    ----------
    estimate : float or ndarray
    standard_error, gamma : float or ndarray
        For "chen-ren" and "wald": the estimate less the truth is about n^(-1/3) gamma times a
        Chernoff variable. For F(t), gamma is the kappa of Chen and Ren's equation 1.
    n_undefined : int or ndarray
        The resamples that never reached u.
    seed
        Repeats the run.
    """

    estimate: ScalarOrArray
    standard_error: ScalarOrArray = None
    gamma: ScalarOrArray = None
    n_undefined: ScalarOrArray = None
    seed: Any = None


def _from_pairs(
    points: Points,
    pairs: ArrayLike,
    level: float,
    method: str,
    estimate: Floats,
    seed: Any = None,
    **details: Any,
) -> CurrentStatusInterval:
    """Put (low, high) pairs and details, found at ascending points, in the user's order."""
    low, high = np.transpose(pairs)
    shaped = {name: points.restore(np.asarray(value)) for name, value in details.items()}
    return CurrentStatusInterval(
        points.restore(low),
        points.restore(high),
        level,
        method,
        estimate=points.restore(estimate),
        seed=seed,
        **shaped,
    )


def _chernoff_interval(
    points: Points,
    level: float,
    method: str,
    n: int,
    estimate: Floats,
    error: Floats,
    highest: float = np.inf,
    **details: Any,
) -> CurrentStatusInterval:
    """Limits from standard errors, by the quantiles of Chernoff's distribution."""
    from survboot.estimators.chernoff import STANDARD_DEVIATION, chernoff_limits

    pairs = chernoff_limits(estimate, error, level).T.clip(max=highest)
    gamma = error * n ** (1 / 3) / STANDARD_DEVIATION
    return _from_pairs(
        points, pairs, level, method, estimate, standard_error=error, gamma=gamma, **details
    )


def _densities(
    data: Inspections, t: Floats, density: str, bandwidth: float | None
) -> tuple[Floats, Floats]:
    """Estimates at `t` of f, the density of the lifetimes, and g, that of the inspection times."""
    if density == "weibull":
        inspections = RightCensored(data.times, np.ones(len(data.times)), counts=data.totals)
        f = fit_parametric(data.as_sample(), "weibull").distribution.pdf(t)
        g = fit_parametric(inspections, "weibull").distribution.pdf(t)
        return f, g
    smooth = SMLE(data, bandwidth)
    x, h = data.times[:, None], smooth.bandwidth
    # Each inspection is also reflected in 0 and in the last time, so no mass is lost at the ends.
    distances = np.array([t - x, t + x, 2 * data.times[-1] - t - x])
    kernels = triweight(distances / h).sum(axis=0)
    return smooth.pdf(t), data.totals @ kernels / data.n / h


def _wald_quantile_errors(
    data: Inspections, u: Floats, estimate: Floats, density: str, bandwidth: float | None
) -> Floats:
    """The standard error of the NPMLE's u-quantile, from its limit law.

    That law is Chernoff's, scaled by (4 u (1 - u) / (n f^2 g))^(1/3).
    """
    from survboot.estimators.chernoff import STANDARD_DEVIATION

    f, g = _densities(data, np.minimum(estimate, data.times[-1]), density, bandwidth)
    with np.errstate(divide="ignore"):
        scale: Floats = np.cbrt(4 * u * (1 - u) / data.n) / np.cbrt(f) ** 2 / np.cbrt(g)
    return scale * STANDARD_DEVIATION


def quantile_interval(
    sample: CurrentStatus,
    u: ArrayLike,
    confidence_level: float = 0.95,
    *,
    method: str = "adjusted-lr",
    B: int = 9999,
    rng: RngLike = None,
    workers: int | None = None,
    centre: str = "mean",
    undefined: str = "last",
    density: str = "weibull",
    bandwidth: float | None = None,
) -> CurrentStatusInterval:
    """An interval for the u-quantile of the lifetimes.

    Parameters
    ----------
    sample : CurrentStatus
        The inspections.
    u : float or array_like
        Shares strictly between 0 and 1.
    confidence_level : float
        Between 0 and 1.
    method : {"adjusted-lr", "likelihood-ratio", "chen-ren", "smle", "wald"}
        The default covers best: it is Banerjee and Wellner's "likelihood-ratio" with a larger
        critical value in small samples. "chen-ren" is the Bernoulli bootstrap's standard error
        with Chernoff's quantile, and under-covers in the tails. "smle" is Sen and Xu's bootstrap.
        "wald" is the limit law with estimated densities.
    B : int
        The number of resamples, for the methods that draw any.
    rng : int or numpy.random.Generator, optional
        As in `bootstrap`.
    workers : int, optional
        As in `bootstrap`.
    centre : {"mean", "estimate"}
        For "chen-ren": the centre of the replicates' spread. The second is their Remark 2.
    undefined : {"last", "inf", "drop"}
        For both bootstraps: by default an unreached quantile is the last inspection time.
    density : {"weibull", "kernel"}
        For "wald".
    bandwidth : float, optional
        For "smle" and kernel densities.

    Returns
    -------
    CurrentStatusInterval
        The limits and the estimate, in the shape of `u`.

    References
    ----------
    Banerjee, M. and Wellner, J. A. (2001). Likelihood ratio tests for monotone functions. Annals of
    Statistics 29, 1699-1731. doi:10.1214/aos/1015345959

    Banerjee, M. and Wellner, J. A. (2005). Confidence intervals for current status data.
    Scandinavian Journal of Statistics 32, 405-424. doi:10.1111/j.1467-9469.2005.00454.x

    Chen, W. and Ren, F. (2021). Bootstrap based confidence interval estimation of quantiles for
    current status data. International Journal of Statistics and Probability 10.
    doi:10.5539/ijsp.v10n5p38

    Sen, B. and Xu, G. (2015). Model based bootstrap methods for interval censored data.
    Computational Statistics & Data Analysis 81, 121-129. doi:10.1016/j.csda.2014.07.007

    The critical value of "adjusted-lr" is survboot's own, and rests on simulation.

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.CurrentStatus([2, 4, 6, 8, 10], [1, 4, 11, 16, 19], tested=[20] * 5)
    >>> sb.current_status.quantile_interval(sample, 0.5)
    <95% adjusted-lr interval: 4 to 8>
    """
    data = inspections_of("sample", sample)
    points, level = Points.probabilities("u", u), check_level(confidence_level)
    choice("method", method, (*_RATIO_METHODS, "chen-ren", "smle", "wald"))
    choice("centre", centre, ("mean", "estimate"))
    choice("density", density, ("weibull", "kernel"))
    levels = points.ascending
    if method in _RATIO_METHODS:
        ratio = LikelihoodRatio(data, level, adjusted=method == "adjusted-lr")
        pairs = np.array([ratio.quantile_limits(share) for share in levels])
        return _from_pairs(points, pairs, level, method, npmle(sample).quantile(levels))
    if len(data.times) < 2 or data.positives.sum() in (0, sample.n):
        raise ValueError(
            f"method {method!r} needs two inspection times and both statuses; use 'adjusted-lr'"
        )
    if method == "wald":
        estimate = npmle(sample).quantile(levels)
        error = _wald_quantile_errors(data, levels, estimate, density, bandwidth)
        return _chernoff_interval(points, level, method, sample.n, estimate, error)

    scheme = "bernoulli" if method == "chen-ren" else SmoothedMLE(bandwidth=bandwidth)
    result = bootstrap(
        sample, Quantile(levels), scheme=scheme, B=B, rng=rng, workers=workers, undefined=undefined
    )
    details = {
        "n_undefined": result.n_undefined,
        "seed": result.seed,
        "low_extrapolated": result.extrapolated,
        "high_extrapolated": result.extrapolated,
    }
    if method == "smle":
        low, high = result.confidence_interval(level, method="basic")
        pairs = np.column_stack([low, high]).clip(0)
        return _from_pairs(points, pairs, level, method, result.estimate, **details)
    error = result.standard_error
    if centre == "estimate":
        # The mean square about the estimate is the variance, with divisor B, plus the bias squared.
        kept = result.B - result.n_undefined if undefined == "drop" else result.B
        error = np.hypot(error * np.sqrt(1 - 1 / np.maximum(kept, 2)), result.bias)
    return _chernoff_interval(points, level, method, sample.n, result.estimate, error, **details)


class _PairsBootstrap(Scheme):
    """The pairs bootstrap, which resamples subjects with their inspection times and statuses.

    It is consistent for the smoothed estimate but not for the NPMLE, so `bootstrap` lacks it.
    """

    name: ClassVar[str] = "pairs"
    takes: ClassVar[tuple[type[Sample], ...]] = (CurrentStatus,)

    def _resampler(self, plan: Plan, index: int) -> Resampler:
        return RefittedNPMLE(inspected(plan, index))


def _studentized(
    sample: CurrentStatus, times: Floats, level: float, bandwidth: float | None, **options: Any
) -> tuple[Floats, Floats, Any]:
    """Groeneboom and Hendrickx's bootstrap-t limits for F, with the estimates and the seed."""
    observed = inspections_of("sample", sample)
    end = float(observed.times[-1])
    h = SMLE(observed, bandwidth).bandwidth
    if bandwidth is None:  # Undersmoothing makes the bias negligible beside the standard error.
        h *= sample.n**_UNDERSMOOTHING

    def with_errors(resample: CurrentStatus) -> Floats:
        """The smoothed F at each time, followed by a multiple of its standard error at each."""
        data = inspections_of("sample", resample)
        smooth = SMLE(data, h, end)
        fit, negatives = data.chances, data.totals - data.positives
        squared_residuals = data.positives * (1 - fit) ** 2 + negatives * fit**2
        kernel = triweight((times[:, None] - data.times) / h)
        return np.append(smooth.cdf(times), np.sqrt(kernel**2 @ squared_residuals))

    result = bootstrap(sample, with_errors, scheme=_PairsBootstrap(), **options)
    estimate, error = np.split(result.estimate, 2)
    values, errors = np.split(result.replicates, 2)
    with np.errstate(all="ignore"):
        pivots = np.where(values == estimate[:, None], 0, (values - estimate[:, None]) / errors)
        # The pivot's upper quantile gives the lower limit, and its lower quantile the upper one.
        pivot_quantiles = [
            [
                law.quantile((1 + level) / 2, upper=True).value,
                law.quantile((1 - level) / 2, upper=False).value,
            ]
            for law in map(Replicates, pivots)
        ]
        pairs = estimate[:, None] - error[:, None] * np.array(pivot_quantiles)
    unknown = np.isnan(pairs) | (error == 0)[:, None]
    return np.where(unknown, [0, 1], pairs), estimate, result.seed


def _wald_cdf_errors(
    data: Inspections, times: Floats, estimate: Floats, density: str, bandwidth: float | None
) -> Floats:
    """The standard error of the NPMLE of F(t) under Chen and Ren's equation 1.

    That law needs 0 < F < 1 and both densities positive. Where their estimates are not, or past
    the last inspection, it says nothing, and the error is infinite.
    """
    from survboot.estimators.chernoff import STANDARD_DEVIATION

    with np.errstate(all="ignore"):
        f, g = _densities(data, times, density, bandwidth)
        scale = np.cbrt(4 * f * estimate * (1 - estimate) / g / data.n)
    applies = (scale > 0) & (times <= data.times[-1])
    return np.where(applies, scale * STANDARD_DEVIATION, np.inf)


def cdf_interval(
    sample: CurrentStatus,
    t: ArrayLike,
    confidence_level: float = 0.95,
    *,
    method: str = "adjusted-lr",
    B: int = 9999,
    rng: RngLike = None,
    workers: int | None = None,
    density: str = "weibull",
    bandwidth: float | None = None,
) -> CurrentStatusInterval:
    """An interval for the probability of the event by `t`.

    Parameters
    ----------
    sample : CurrentStatus
        The inspections.
    t : float or array_like
        Finite times, not below 0.
    confidence_level : float
        Between 0 and 1.
    method : {"adjusted-lr", "likelihood-ratio", "smle", "studentized", "wald"}
        The default covers best. "smle" (or "sen-xu") is Sen and Xu's bootstrap of the NPMLE, and
        "studentized" (or "groeneboom-hendrickx") is the pairs bootstrap of the smoothed estimate.
        "wald" is Chen and Ren's equation 1, the limit law with estimated densities; it is
        [0, 1] where the estimate is 0 or 1, a density is 0, or no one was inspected so late.
    B : int
        The number of resamples, for the methods that draw any.
    rng : int or numpy.random.Generator, optional
        As in `bootstrap`.
    workers : int, optional
        As in `bootstrap`.
    density : {"weibull", "kernel"}
        For "wald": how the densities of the lifetimes and the inspection times are estimated.
    bandwidth : float, optional
        For both bootstraps and kernel densities; see `smle`.

    Returns
    -------
    CurrentStatusInterval
        The limits and the estimate, in the shape of `t`.

    References
    ----------
    Banerjee, M. and Wellner, J. A. (2001). Likelihood ratio tests for monotone functions. Annals of
    Statistics 29, 1699-1731. doi:10.1214/aos/1015345959

    Banerjee, M. and Wellner, J. A. (2005). Confidence intervals for current status data.
    Scandinavian Journal of Statistics 32, 405-424. doi:10.1111/j.1467-9469.2005.00454.x

    Chen, W. and Ren, F. (2021). Bootstrap based confidence interval estimation of quantiles for
    current status data. International Journal of Statistics and Probability 10.
    doi:10.5539/ijsp.v10n5p38

    Sen, B. and Xu, G. (2015). Model based bootstrap methods for interval censored data.
    Computational Statistics & Data Analysis 81, 121-129. doi:10.1016/j.csda.2014.07.007

    Groeneboom, P. and Hendrickx, K. (2017). The nonparametric bootstrap for the current status
    model. Electronic Journal of Statistics 11, 3446-3484. doi:10.1214/17-EJS1345

    Groeneboom, P. and Wellner, J. A. (1992). Information Bounds and Nonparametric Maximum
    Likelihood Estimation. Birkhäuser.

    The critical value of "adjusted-lr" is survboot's own, and rests on simulation.

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.CurrentStatus([2, 4, 6, 8, 10], [1, 4, 11, 16, 19], tested=[20] * 5)
    >>> [round(limit, 2) for limit in sb.current_status.cdf_interval(sample, 6)]
    [0.34, 0.75]
    """
    data = inspections_of("sample", sample)
    points, level = Points.times("t", t), check_level(confidence_level)
    choice("method", method, (*_RATIO_METHODS, "smle", "studentized", "wald", *_ALIASES))
    choice("density", density, ("weibull", "kernel"))
    method, times = _ALIASES.get(method, method), points.ascending
    estimate = npmle(sample).cdf(times)
    if method in _RATIO_METHODS:
        ratio = LikelihoodRatio(data, level, adjusted=method == "adjusted-lr")
        pairs = np.array([ratio.cdf_limits(time) for time in times])
        return _from_pairs(points, pairs, level, method, estimate)
    if data.positives.sum() in (0, sample.n):
        raise ValueError(f"method {method!r} needs both statuses; use 'adjusted-lr'")
    if method == "wald":
        if len(data.times) < 2:
            raise ValueError("method 'wald' needs two inspection times; use 'adjusted-lr'")
        error = _wald_cdf_errors(data, times, estimate, density, bandwidth)
        return _chernoff_interval(points, level, method, sample.n, estimate, error, highest=1)
    options: dict[str, Any] = {"B": B, "rng": rng, "workers": workers}
    if method == "studentized":
        pairs, estimate, seed = _studentized(sample, times, level, bandwidth, **options)
    else:
        with silenced():  # the estimate has warned already
            result = bootstrap(
                sample, Survival(times), scheme=SmoothedMLE(bandwidth=bandwidth), **options
            )
        low, high = result.confidence_interval(level, method="basic")
        pairs, seed = np.column_stack([1 - high, 1 - low]), result.seed
    is_past = times > data.times[-1]
    marks = {"low_extrapolated": is_past, "high_extrapolated": is_past}
    return _from_pairs(points, pairs.clip(0, 1), level, method, estimate, seed=seed, **marks)
