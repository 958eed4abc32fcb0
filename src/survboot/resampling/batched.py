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
from survboot.resampling.engine import BLOCK_NANOSECONDS, BLOCK_VALUES, OCTET, whole_octets
from survboot.resampling.seeds import RngLike, Seed
from survboot.resampling.tasks import run_each, usable_cores
from survboot.samples.base import all_data_of
from survboot.samples.batch import Batch, Tables, all_tables_of
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import Values
from survboot.statistics.composite import StatisticLike, as_statistic
from survboot.statistics.plan import Plan

# The limit on subjects times B, since Ctrl-C cannot interrupt the resamples of one sample.
MAX_WORK_PER_SAMPLE = 2 * 10**8
N_SUMMARIES = 6  # the estimate, mean, standard error, two limits and n_undefined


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
    """For each sample, whether a component needs its curve past follow-up."""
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
    # One plan serves all the samples, so it is made from a one-row stand-in for each batch.
    stand_ins = [RightCensored([b.time.max()], [1], counts=b.sizes[:1]) for b in batches]
    plan = Plan(wanted, all_data_of(stand_ins))
    extrapolated = np.array([_extrapolated(plan, i, batches) for i in range(len(plan.components))])
    n_components, n_samples = extrapolated.shape
    subjects = int(np.sum([batch.sizes for batch in batches], axis=0).max())
    if B * (subjects + 10 * n_components) > MAX_WORK_PER_SAMPLE:
        raise ValueError(
            f"B times a sample's size is limited to about {MAX_WORK_PER_SAMPLE:,}; use bootstrap"
        )
    if n_components * n_samples * (B if keep_replicates else N_SUMMARIES) > MAX_RESULT_VALUES:
        raise ValueError(
            f"the result would hold more than {MAX_RESULT_VALUES:,} values; split the batch"
        )

    seed, padded = Seed(rng), whole_octets(B)
    replicates_per_block = min(BLOCK_NANOSECONDS / (subjects + 40), BLOCK_VALUES / n_components)
    step = max(1, int(replicates_per_block / padded))  # the samples in a block
    numbers = np.empty((N_SUMMARIES, n_components, n_samples))
    kept = np.empty((n_components, n_samples, B)) if keep_replicates else None

    def evaluate(start: int, per_sample: int, key: tuple[int, ...] | None) -> Values:
        stop, n_arms = min(start + step, n_samples), len(batches)
        curves = []
        for arm, batch in enumerate(batches):
            substreams = start * n_arms + arm, n_arms
            curves.append(BatchCurves(_stacked(batch, start, stop), per_sample, key, substreams))
        return plan.evaluate(curves)

    def compute(start: int) -> Floats:
        values = evaluate(start, padded, seed.key)
        replicates = values.value.reshape(n_components, -1, padded)[..., :B]
        undefined = values.undefined.reshape(n_components, -1, padded)[..., :B]
        if kept is not None:
            kept[:, start : start + step] = replicates
        estimates = evaluate(start, OCTET, None).value[:, ::OCTET]
        return np.array(
            [
                estimates,
                *summaries(replicates.reshape(-1, B), alpha).reshape(4, n_components, -1),
                undefined.sum(axis=-1),
            ]
        )

    def keep(start: int, found: Floats) -> None:
        numbers[..., start : start + step] = found

    run_each(compute, range(0, n_samples, step), keep, workers or usable_cores(), None)
    undefined_counts = numbers[-1]
    if undefined_counts.any():
        affected = undefined_counts.any(axis=0).sum()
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
