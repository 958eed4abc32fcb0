"""The simulated bootstrap."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, Literal

from survboot._arguments import whole_number
from survboot.inference.context import Context
from survboot.inference.simulated import BootstrapResult, Run
from survboot.resampling.base import Scheme
from survboot.resampling.engine import Job
from survboot.resampling.nested import (
    DEFAULT_INNER_B,
    MAX_INNER_B,
    InnerBootstrap,
    check_nestable,
)
from survboot.resampling.schemes import as_scheme
from survboot.resampling.seeds import RngLike, Seed
from survboot.resampling.tasks import check_executor, usable_cores
from survboot.samples.base import Observations, Sample, all_data_of
from survboot.statistics.composite import StatisticLike, as_statistic
from survboot.statistics.cox_coefficients import CoxCoefficients
from survboot.statistics.plan import Plan
from survboot.statistics.policy import Policy

MAX_RESULT_VALUES = 10**9
MAX_WORKERS = 1024


def check_workers(workers: int | None) -> int | None:
    if workers is None:
        return None
    return usable_cores() if workers == -1 else whole_number("workers", workers, 1, MAX_WORKERS)


def check_size(values: int, B: int) -> None:
    if values * B > MAX_RESULT_VALUES:
        raise ValueError(
            f"{values:,} values for each of B = {B:,} resamples exceed the limit of "
            f"{MAX_RESULT_VALUES:,} in a result; lower B or ask for fewer points"
        )


def _inner_size(studentize: bool | str, inner_B: int | None) -> int | None:
    """The number of inner resamples; None if there are to be none."""
    if not isinstance(studentize, str):
        if inner_B is not None:
            raise ValueError("inner_B is the size of a nested bootstrap; add studentize='nested'")
        return None
    if studentize != "nested":
        raise ValueError(f"studentize must be False, True or 'nested'; got {studentize!r}")
    return DEFAULT_INNER_B if inner_B is None else whole_number("inner_B", inner_B, 2, MAX_INNER_B)


def simulate(
    data: Sequence[Observations],
    statistic: StatisticLike,
    *,
    scheme: str | Scheme = "efron",
    B: int = 9999,
    rng: RngLike = None,
    workers: int | None = None,
    undefined: str = "inf",
    studentize: bool | Literal["nested"] = False,
    inner_B: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    on_error: str = "raise",
) -> Run:
    """Check the options of `bootstrap`, and only then run it."""
    chosen, wanted = as_scheme(scheme, data), as_statistic(statistic)
    B, workers = whole_number("B", B, 1, MAX_RESULT_VALUES), check_workers(workers)
    check_executor(executor)
    if wanted._needs_subjects and not chosen._keeps_subjects:
        raise ValueError(
            f"{wanted!r} needs each subject's covariates, which scheme {chosen.name!r} does not "
            "keep; use Efron(pooled=True), 'efron' or 'bayesian'"
        )
    policy = Policy.of(undefined, on_error)
    inner_B = _inner_size(studentize, inner_B)
    if inner_B:
        check_nestable(chosen, wanted, data)
    check_size(wanted._size, B)
    plan = Plan(wanted, data, policy)
    check_size(len(plan.components), max(B, inner_B or 0))
    if undefined == "exponential" and any(table.is_fit for table in plan.tables):
        raise ValueError("undefined='exponential' is for right censoring; use 'last' or 'inf'")
    resampler, seed = chosen._prepare(plan), Seed(rng)
    context = Context(plan, chosen.name, resampler, inner_B)
    inner = InnerBootstrap(plan, resampler, inner_B) if inner_B else None
    job = Job(plan, resampler, seed.key, B, workers, inner)
    greenwood = bool(studentize) and inner is None
    if greenwood:
        context.check_method("studentized", context.refusal)
    return Run(context, job(greenwood, executor, progress), seed, partial(job, errors=True))


def bootstrap(
    data: Sample | Sequence[Sample] | Mapping[Any, Sample],
    statistic: StatisticLike,
    *,
    scheme: str | Scheme = "efron",
    B: int = 9999,
    rng: RngLike = None,
    workers: int | None = None,
    undefined: str = "inf",
    studentize: bool | Literal["nested"] = False,
    inner_B: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    on_error: str = "raise",
) -> BootstrapResult:
    """Simulate the bootstrap distribution of a statistic.

    Parameters
    ----------
    data : sample or tuple of samples
        Several samples are resampled independently, except for the clusters that they share, or
        under ``Efron(pooled=True)``. `CoxCoefficients` also takes a dict of arms.
    statistic : statistic, function or list of them
        A function gets one resample of each sample and returns a number or a 1-D array.
        A list shares one set of resamples.
    scheme : str or scheme
        ``"efron"``, ``"bayesian"``, ``"independent"``, ``"conditional"``, ``"weird"``, ``"reid"``,
        ``"smoothed"``, ``"smoothed-km"``, ``"calibrated"`` or ``"beta-product"``; for current
        status ``"bernoulli"`` or ``"smle"``; or an object, such as ``Parametric("weibull")``.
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
    studentize : bool or "nested"
        Where ``method="studentized"`` gets each replicate's standard error. True takes Greenwood's
        in the same scan; with False, the first such interval replays the resamples to get it.
        ``"nested"`` bootstraps each resample in turn, and so serves any statistic or function,
        under scheme ``"efron"`` and without clusters. The replicates are the same in all three.
    inner_B : int, optional
        With ``studentize="nested"``, the number of resamples of each resample: 128 by default,
        and from 2 to 100,000.
    executor : concurrent.futures.Executor, optional
        Runs the work in place of our threads, with the same result; for Dask, pass
        ``client.get_executor()``.
    progress : bool
        Show a bar.
    on_error : {"raise", "undefined"}
        What an exception from a function on a resample does: it ends the run and names the
        resample, or that replicate is NaN, and is counted and treated by `undefined`.

    Returns
    -------
    BootstrapResult
        The estimate and its replicates, from which intervals and p-values are read.

    See Also
    --------
    exact_bootstrap : The same with B infinite, where a formula exists.
    summarize, compare : Whole reports, with the method chosen for each row.

    References
    ----------
    Efron, B. (1981). Censored data and the bootstrap. Journal of the American Statistical
    Association 76, 312-319.

    Efron, B. and Tibshirani, R. (1993). An Introduction to the Bootstrap. Chapman & Hall.

    Davison, A. C. and Hinkley, D. V. (1997). Bootstrap Methods and Their Application. Cambridge
    University Press.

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
    if isinstance(data, Mapping) and isinstance(statistic, CoxCoefficients):
        data, statistic = statistic._by_label(data)
    run = simulate(
        all_data_of(data),
        statistic,
        scheme=scheme,
        B=B,
        rng=rng,
        workers=workers,
        undefined=undefined,
        studentize=studentize,
        inner_B=inner_B,
        executor=executor,
        progress=progress,
        on_error=on_error,
    )
    return BootstrapResult(run)
