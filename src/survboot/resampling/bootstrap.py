"""The simulated bootstrap."""

from collections.abc import Sequence
from concurrent.futures import Executor

from survboot._arguments import choice, whole_number
from survboot.inference.simulated import BootstrapResult
from survboot.resampling.base import Resampler, Scheme
from survboot.resampling.engine import Job
from survboot.resampling.redraw import has_event
from survboot.resampling.schemes import as_scheme
from survboot.resampling.seeds import RngLike, Seed
from survboot.resampling.tasks import check_executor, usable_cores
from survboot.samples.base import Sample, as_samples
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import TAIL_RULES, Plan
from survboot.statistics.composite import StatisticLike, as_statistic

MAX_RESULT_VALUES = 10**9
MAX_WORKERS = 1024
UNDEFINED_POLICIES = ("inf", "drop", *TAIL_RULES)


def check_workers(workers: int | None) -> int | None:
    if workers is None:
        return None
    return usable_cores() if workers == -1 else whole_number("workers", workers, 1, MAX_WORKERS)


def _check_policy(plan: Plan, resamplers: Sequence[Resampler]) -> None:
    for data, resampler in zip(plan.data, resamplers, strict=True):
        if plan.tail == "exponential" and not isinstance(data, RightCensored):
            raise ValueError("undefined='exponential' is for right censoring; use 'last' or 'inf'")
        if not resampler.always_has_event and not has_event(resampler.sample):
            raise ValueError(
                f"undefined={plan.tail!r} draws a resample again until it has an event, but the "
                "sample has none; leave undefined='inf'"
            )


def bootstrap(
    data: Sample | Sequence[Sample],
    statistic: StatisticLike,
    *,
    scheme: str | Scheme = "efron",
    B: int = 9999,
    rng: RngLike = None,
    workers: int | None = None,
    undefined: str = "inf",
    studentize: bool = False,
    executor: Executor | None = None,
    progress: bool = False,
) -> BootstrapResult:
    """Simulate the bootstrap distribution of a statistic.

    Parameters
    ----------
    data : sample or tuple of samples
        Several samples are resampled independently.
    statistic : statistic, function or list of them
        A function gets one resample of each sample and returns a number or a 1-D array.
        A list shares one set of resamples.
    scheme : str or scheme
        ``"efron"``, ``"bayesian"``, ``"independent"``, ``"conditional"``, ``"weird"``, ``"reid"``,
        ``"smoothed"``, ``"smoothed-km"`` or ``"calibrated"``; for current status ``"bernoulli"``
        or ``"smle"``; or an object, such as ``Smoothed(upper=1.0)`` or ``Parametric("weibull")``.
    B : int
        The number of resamples. Raising it keeps the earlier replicates.
    rng : int or numpy.random.Generator, optional
        Passed to ``numpy.random.default_rng``.
    workers : int, optional
        Threads to use; the result is the same for any number. By default, or with -1, all
        usable cores, except that a function is by default called on this thread alone.
    undefined : {"inf", "drop", "last", "exponential"}
        What becomes of a quantile that a resample does not reach: it stays infinite, is dropped,
        is the resample's last event time, or comes from an exponential tail. Under the last
        three, a resample without events is drawn again.
    studentize : bool
        Take each replicate's Greenwood error in the same scan. Otherwise the first studentised
        interval replays the same resamples to get them.
    executor : concurrent.futures.Executor, optional
        Runs the work in place of our threads, with the same result; for Dask, pass
        ``client.get_executor()``.
    progress : bool
        Show a bar.

    Returns
    -------
    BootstrapResult

    Examples
    --------
    >>> import survboot as sb
    >>> maintained, control = sb.datasets.aml()
    >>> gain = sb.Difference(sb.RestrictedMean(40))
    >>> result = sb.bootstrap((maintained, control), gain, B=100_000, rng=1)
    >>> round(result.estimate, 2)
    6.97
    >>> [round(limit) for limit in result.confidence_interval()]
    [-3, 17]
    """
    samples = as_samples(data)
    chosen = as_scheme(scheme, samples)
    B = whole_number("B", B, 1, MAX_RESULT_VALUES)
    workers = check_workers(workers)
    check_executor(executor)
    choice("undefined", undefined, UNDEFINED_POLICIES)
    plan = Plan(as_statistic(statistic), samples, undefined)
    resamplers = chosen._resamplers(plan)
    if undefined != "inf":
        _check_policy(plan, resamplers)
    if len(plan.components) * B > MAX_RESULT_VALUES:
        raise ValueError(
            f"{len(plan.components):,} values for each of B = {B:,} resamples exceed the limit of "
            f"{MAX_RESULT_VALUES:,} in a result; lower B or ask for fewer points"
        )
    seed = Seed(rng)
    job = Job(plan, resamplers, seed.key, B, workers)
    result = BootstrapResult(plan, chosen.name, resamplers, seed, job)
    if studentize:
        result._check_method("studentized")
    result._take(job(studentize, executor, progress))
    return result
