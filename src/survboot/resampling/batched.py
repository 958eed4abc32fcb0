"""Efron's bootstrap of many samples in one call, with no Python step for each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from survboot._arguments import check_level, whole_number
from survboot._ties import latest_tie
from survboot._typing import Bools, Floats, Ints
from survboot._warnings import ExtrapolationWarning, UndefinedWarning, warn
from survboot.laws.replicates import summaries
from survboot.resampling.batch_curves import BatchCurves, Stacked
from survboot.resampling.bootstrap import MAX_RESULT_VALUES, check_workers
from survboot.resampling.engine import BLOCK_NANOSECONDS, BLOCK_VALUES, OCTET
from survboot.resampling.seeds import RngLike, Seed
from survboot.resampling.tasks import run_each, usable_cores
from survboot.samples.base import all_data_of
from survboot.samples.batch import Batch, Tables, all_tables_of
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import Values
from survboot.statistics.composite import StatisticLike, as_statistic
from survboot.statistics.plan import Plan

MAX_WORK_PER_SAMPLE = 2 * 10**8  # subjects times B: one sample is never interrupted


@dataclass(frozen=True, eq=False)
class BatchResult:
    """Arrays with an entry for each sample, and a second axis for a statistic of several numbers.

    Attributes
    ----------
    estimate, mean, standard_error, n_undefined, extrapolated : ndarray
        As in `BootstrapResult`.
    low, high : ndarray
        Percentile limits.
    replicates : ndarray or None
        With a last axis of length B, if they were kept.
    labels : list of str
    seed
        Pass it as `rng` to repeat the run.
    """

    estimate: Floats
    mean: Floats
    standard_error: Floats
    low: Floats
    high: Floats
    n_undefined: Ints
    extrapolated: Bools
    replicates: Floats | None
    labels: list[str]
    seed: Any


def _stacked(batch: Tables, start: int, stop: int) -> Stacked:
    offsets = batch.offsets[start : stop + 1]
    return Stacked(batch.time, batch.event, batch.ends, batch.tolerance, offsets)


def _extrapolated(plan: Plan, component: int, batches: Sequence[Tables]) -> Bools:
    past = np.zeros(len(batches[0].sizes), np.bool_)
    for (term, sign), batch in zip(plan.terms(component), batches, strict=False):
        if (horizon := term._horizon()) is None:
            raise ValueError(
                f"{term!r} depends on more of each sample than its curve; use bootstrap"
            )
        if sign:
            past |= horizon > latest_tie(batch.follow_up, batch.tolerance)
    return past


def bootstrap_batch(
    data: Batch | Sequence[Batch],
    statistic: StatisticLike,
    *,
    B: int = 999,
    confidence_level: float = 0.95,
    rng: RngLike = None,
    workers: int | None = None,
    keep_replicates: bool = False,
) -> BatchResult:
    """Run Efron's bootstrap, with percentile limits, on every sample of a batch.

    Parameters
    ----------
    data : Batch or tuple of Batch
        With several, their i-th samples are compared.
    statistic : built-in statistic or list of them
        Any but the L-estimators.
    B : int
        The number of resamples of each sample. The samples are resampled independently.
    confidence_level : float
        That of the limits.
    rng, workers : optional
        As in `bootstrap`.
    keep_replicates : bool
        Otherwise memory does not grow with B times the number of samples.

    Returns
    -------
    BatchResult
        Arrays with an entry for each sample.

    References
    ----------
    Efron, B. (1981). Censored data and the bootstrap. Journal of the American Statistical
    Association 76, 312-319.

    Examples
    --------
    >>> import survboot as sb
    >>> batch = sb.Batch([[2, 4, 6], [1, 3, 9]], [[1, 1, 1], [1, 1, 1]])
    >>> sb.bootstrap_batch(batch, sb.Quantile(0.5), rng=1).high
    array([6., 9.])
    """
    batches = all_tables_of(data)
    B, alpha = whole_number("B", B, 2), (1 - check_level(confidence_level)) / 2
    wanted, workers = as_statistic(statistic), check_workers(workers)
    if wanted._calls_python or wanted._needs_resamples:
        raise ValueError(
            "a batch takes built-in statistics of curves; for a function or a fit use bootstrap"
        )
    stand_ins = [RightCensored([b.time.max()], [1], counts=b.sizes[:1]) for b in batches]
    plan = Plan(wanted, all_data_of(stand_ins))
    extrapolated = np.array([_extrapolated(plan, i, batches) for i in range(len(plan.components))])
    k, count = extrapolated.shape
    subjects = int(np.sum([batch.sizes for batch in batches], axis=0).max())
    if B * (subjects + 10 * k) > MAX_WORK_PER_SAMPLE:
        raise ValueError(
            f"B times a sample's size is limited to about {MAX_WORK_PER_SAMPLE:,}; use bootstrap"
        )
    if k * count * (B if keep_replicates else 6) > MAX_RESULT_VALUES:
        raise ValueError(
            f"the result would hold more than {MAX_RESULT_VALUES:,} values; split the batch"
        )

    seed, padded = Seed(rng), -(-B // OCTET) * OCTET
    step = max(1, int(min(BLOCK_NANOSECONDS / (subjects + 40), BLOCK_VALUES / k) / padded))
    numbers, kept = np.empty((6, k, count)), np.empty((k, count, B)) if keep_replicates else None

    def evaluate(start: int, each: int, key: tuple[int, ...] | None) -> Values:
        stop, arms = min(start + step, count), len(batches)
        return plan.evaluate(
            [
                BatchCurves(_stacked(b, start, stop), each, key, (start * arms + arm, arms))
                for arm, b in enumerate(batches)
            ]
        )

    def compute(start: int) -> Floats:
        values = evaluate(start, padded, seed.key)
        replicates = values.value.reshape(k, -1, padded)[..., :B]
        undefined = values.undefined.reshape(k, -1, padded)[..., :B]
        if kept is not None:
            kept[:, start : start + step] = replicates
        estimates = evaluate(start, OCTET, None).value[:, ::OCTET]
        return np.array(
            [
                estimates,
                *summaries(replicates.reshape(-1, B), alpha).reshape(4, k, -1),
                undefined.sum(axis=-1),
            ]
        )

    def keep(start: int, found: Floats) -> None:
        numbers[..., start : start + step] = found

    run_each(compute, range(0, count, step), keep, workers or usable_cores(), None)
    if numbers[5].any():
        affected = numbers[5].any(axis=0).sum()
        warn(
            f"in {affected:,} samples some replicates are not finite; see n_undefined",
            UndefinedWarning,
        )
    if extrapolated.any():
        affected = extrapolated.any(axis=0).sum()
        warn(
            f"in {affected:,} samples follow-up ends too early; see extrapolated",
            ExtrapolationWarning,
        )

    def by_sample(array: Any) -> Any:
        return np.swapaxes(array, 0, 1) if plan.shape else array[0]

    estimate, mean, error, low, high, n_undefined = map(by_sample, numbers)
    return BatchResult(
        estimate,
        mean,
        error,
        low,
        high,
        n_undefined.astype(np.int64),
        by_sample(extrapolated),
        None if kept is None else by_sample(kept),
        [c.label for c in plan.components],
        seed.as_rng(),
    )
