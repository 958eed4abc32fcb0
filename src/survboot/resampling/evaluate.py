"""Statistics under the caller's own weights."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from survboot._typing import Floats
from survboot._warnings import ExtrapolationWarning, UndefinedWarning, warn
from survboot.estimators.weighted_curves import weighted_curves
from survboot.resampling.bootstrap import check_size, check_workers
from survboot.resampling.engine import block_size
from survboot.resampling.tasks import run_each, usable_cores
from survboot.samples.base import Observations, Sample, all_data_of
from survboot.samples.bracketed import Brackets
from survboot.samples.weight_arrays import checked_weights, weight_arrays
from survboot.statistics.base import Evaluation
from survboot.statistics.composite import StatisticLike, as_statistic
from survboot.statistics.plan import Plan

# The cost of a row is overstated, so that a block's weights stay in cache from check to scan.
ROW_NANOSECONDS = 6


def _cost(sample: Observations) -> float:
    """Rough nanoseconds to find a sample's curve under one row of weights."""
    cost: float = len(sample.origin.row) * ROW_NANOSECONDS
    if isinstance(sample, Brackets):
        cost += len(sample.counts) * sample.fit_nanoseconds
    return cost


def evaluate(
    data: Sample | Sequence[Sample],
    statistic: StatisticLike,
    weights: ArrayLike | Sequence[ArrayLike],
    *,
    workers: int | None = None,
) -> Floats:
    """Compute a statistic under each row of weights.

    Survey replicate weights, the jackknife and the m-out-of-n bootstrap are each one call.

    Parameters
    ----------
    data : sample or tuple of samples
        Their strata and clusters play no part, except in a stratified `HazardRatio`.
    statistic : statistic or list of them
        As in `bootstrap`.
    weights : array_like or tuple of them
        For each sample, a row for each replicate and a column for each input row, in the order in
        which those were given. They take the place of the sample's `counts`, and multiply its own
        `weights`. 0 leaves a subject out, and a row of whole numbers is read as counts.
    workers : int, optional
        Threads to use, as in `bootstrap`.

    Returns
    -------
    ndarray
        Shape (b,) for b rows of weights, or (k, b) for a statistic of k numbers; a 1-D array of
        weights drops the last axis. A quantile that is not reached is ``inf``, with a warning.

    See Also
    --------
    resample_counts : The weights that `bootstrap` uses.

    Examples
    --------
    The jackknife:

    >>> import numpy as np
    >>> import survboot as sb
    >>> sample = sb.RightCensored([2, 4, 5, 7], [1, 0, 1, 1])
    >>> sb.evaluate(sample, sb.Survival(3), 1 - np.eye(4)).round(3)
    array([1.   , 0.667, 0.667, 0.667])
    """
    samples, wanted, workers = all_data_of(data), as_statistic(statistic), check_workers(workers)
    given = weight_arrays("weights", weights, samples)
    arrays = [np.atleast_2d(array) for array in given]
    count = len(arrays[0])
    check_size(wanted._size, count)
    plan = Plan(wanted, samples)
    size = block_size(plan.cost + sum(map(_cost, samples)), plan.width, plan.calls_python)
    found = np.empty((len(plan.components), count))

    def compute(start: int) -> Floats:
        curves = []
        for index, (array, sample) in enumerate(zip(arrays, samples, strict=True)):
            name = f"weights of sample {index}" if len(samples) > 1 else "weights"
            block = checked_weights(name, array[start : start + size], sample, "in row {}", start)
            curves.append(weighted_curves(sample, block))
        return plan.evaluate(curves, Evaluation(first=start)).value

    def keep(start: int, values: Floats) -> None:
        found[:, start : start + size] = values

    workers = workers or (1 if plan.calls_python else usable_cores())
    run_each(compute, range(0, count, size), keep, workers, None)
    if past := [component.label for component in plan.components if component.extrapolated]:
        reason = "follow-up ends earlier, with a censoring, so the values are extrapolated"
        warn(f"{past[0]}: {reason}", ExtrapolationWarning)
    if undefined := int((~np.isfinite(found)).any(axis=0).sum()):
        warn(f"not reached or not defined under {undefined:,} of {count:,} rows", UndefinedWarning)
    shaped = found.reshape(plan.shape + given[0].shape[:-1])
    return shaped[()]  # A 0-d array becomes a scalar.
