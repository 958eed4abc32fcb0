"""Efron's bootstrap of many samples in one call, with no Python step for each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from survboot._arguments import check_level, whole_number
from survboot._kernels.dispatch import scan
from survboot._typing import Bools, Floats, Ints
from survboot._warnings import ExtrapolationWarning, UndefinedWarning, warn
from survboot.estimators.curves import Answer, Curves, Reading
from survboot.laws.base import LEVEL_SLACK
from survboot.resampling.bootstrap import MAX_RESULT_VALUES, check_workers
from survboot.resampling.engine import BLOCK_NANOSECONDS, BLOCK_VALUES, OCTET
from survboot.resampling.seeds import RngLike, Seed
from survboot.resampling.tasks import run_each, usable_cores
from survboot.samples.batch import Batch
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import Plan, Statistic, Values
from survboot.statistics.composite import StatisticLike, as_statistic
from survboot.statistics.curve import Moment, RestrictedMean, Survival
from survboot.statistics.order import OrderSum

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


class _BatchCurves(Curves):
    """`each` curves for every sample from start to stop; without a key, the observed ones."""

    def __init__(
        self,
        batch: Batch,
        start: int,
        stop: int,
        each: int,
        key: tuple[int, ...] | None,
        substreams: tuple[int, int],
    ) -> None:
        self.size = (stop - start) * each
        self._batch = batch
        self._arguments = batch._offsets[start : stop + 1], each, key, *substreams

    def read(self, readings: Sequence[Reading], errors: bool = False) -> list[Answer]:
        batch = self._batch
        return scan.read_batch(
            batch._time, batch._event, batch._ends, batch._tolerance, readings, *self._arguments
        )

    def sample(self, index: int) -> NoReturn:
        raise TypeError("a batch has no samples to pass to a function")


def _summaries(values: Floats, alpha: float) -> list[Floats]:
    """Mean, standard error and limits along the last axis, by the rules of `Replicates`."""
    B, ordered = values.shape[-1], np.sort(values)
    unordered = np.isnan(ordered).sum(axis=-1, keepdims=True)
    first, last = (max(math.ceil(B * p * (1 - LEVEL_SLACK)), 1) - 1 for p in (alpha, 1 - alpha))
    low = np.take_along_axis(ordered, (first - unordered).clip(0), -1)
    low, high = (
        np.where(unordered > first, -np.inf, low)[..., 0],
        np.fmin(ordered[..., last], np.inf),
    )
    with np.errstate(all="ignore"):
        unit = np.fmax(np.maximum(abs(ordered[..., :1]), abs(ordered[..., -1:])), 1e-308)
        finite, scaled = np.isfinite(unit[..., 0]) & (unordered[..., 0] == 0), values / unit
        mean = np.where(
            finite, scaled.mean(axis=-1) * unit[..., 0], ordered[..., 0] + ordered[..., -1]
        )
        return [
            mean,
            np.where(finite, scaled.std(axis=-1, ddof=1) * unit[..., 0], np.inf),
            low,
            high,
        ]


def _extrapolated(part: Statistic, batches: Sequence[Batch]) -> Bools:
    past = np.zeros(len(batches[0]), np.bool_)
    for (term, sign), batch in zip(part._terms(), batches, strict=False):
        if isinstance(term, OrderSum):
            raise ValueError(f"{term!r} depends on each sample's size; use bootstrap")
        if sign and isinstance(term, Survival | RestrictedMean):
            past |= term._point > batch._follow_up * (1 + batch._tolerance)
        elif sign and isinstance(term, Moment):
            past |= np.isfinite(batch._follow_up)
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
    """Efron's bootstrap, with percentile limits, for every sample of a batch.

    Parameters
    ----------
    data : Batch or tuple of Batch
        With several, their i-th samples are compared.
    statistic : built-in statistic or list of them
        Any but the L-estimators.
    B, rng, workers
        As in `bootstrap`. The samples are resampled independently.
    confidence_level : float
    keep_replicates : bool
        Otherwise memory does not grow with B times the number of samples.

    Examples
    --------
    >>> import survboot as sb
    >>> batch = sb.Batch([[2, 4, 6], [1, 3, 9]], [[1, 1, 1], [1, 1, 1]])
    >>> sb.bootstrap_batch(batch, sb.Quantile(0.5), rng=1).high
    array([6., 9.])
    """
    batches = list(data) if isinstance(data, Sequence) else [data]
    if not all(isinstance(b, Batch) for b in batches) or len({len(b) for b in batches}) != 1:
        raise TypeError("data must be a Batch, or a tuple of Batches with equally many samples")
    B, alpha = whole_number("B", B, 2), (1 - check_level(confidence_level)) / 2
    wanted, workers = as_statistic(statistic), check_workers(workers)
    if wanted._calls_python:
        raise ValueError("a batch takes built-in statistics only; for a function use bootstrap")
    plan = Plan(
        wanted, [RightCensored([b._time.max()], [1], counts=b._sizes[:1]) for b in batches], "inf"
    )
    extrapolated = np.array([_extrapolated(part, batches) for part in plan.parts])
    k, count = extrapolated.shape
    subjects = int(np.sum([batch._sizes for batch in batches], axis=0).max())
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
                _BatchCurves(b, start, stop, each, key, (start * arms + arm, arms))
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
        return np.array([estimates, *_summaries(replicates, alpha), undefined.sum(axis=-1)])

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
