"""The resamples themselves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from survboot._arguments import whole_number
from survboot.resampling.base import Scheme
from survboot.resampling.efron import SubjectScheme
from survboot.resampling.engine import GROUP, OCTET
from survboot.resampling.schemes import as_scheme
from survboot.resampling.seeds import Block, RngLike, Seed
from survboot.samples.base import Sample, all_data_of
from survboot.statistics.composite import Function
from survboot.statistics.plan import Plan

MAX_BATCH_VALUES = 2**27  # 1 GiB of counts
SLOW_NANOSECONDS = 1e4  # resamples that cost more are drawn eight at a time


def _whole_samples(*samples: Sample) -> float:
    """A placeholder statistic. Being a function, it makes a scheme draw whole samples."""
    return 0.0


def resamples(
    data: Sample | Sequence[Sample],
    *,
    scheme: str | Scheme = "efron",
    B: int = 9999,
    rng: RngLike = None,
    batch: int = 1000,
) -> Iterator[list[Any]]:
    """Iterate over the resamples that `bootstrap` passes to a function under the same seed.

    Parameters
    ----------
    data : sample or tuple of samples
        What to resample.
    scheme, B, rng : optional
        As in `bootstrap`. The scheme must be one that draws whole samples.
    batch : int
        How many resamples each list holds; the last may hold fewer.

    Returns
    -------
    iterator of list
        Each item of a list is a sample, or a tuple of them if `data` is. Under
        ``Efron(pooled=True)``, None stands for a sample of which nobody was drawn.

    See Also
    --------
    resample_counts : The same resamples as arrays, many times faster.

    Examples
    --------
    >>> import survboot as sb
    >>> [len(part) for part in sb.resamples(sb.datasets.bartholomew(), B=25, batch=10)]
    [10, 10, 5]
    """
    samples = all_data_of(data)
    chosen = as_scheme(scheme, samples)
    B, batch = whole_number("B", B, 1), whole_number("batch", batch, 1)
    resampler = chosen._prepare(Plan(Function(_whole_samples), samples))
    key, single = Seed(rng).key, not isinstance(data, Sequence)
    step = OCTET if resampler.cost() > SLOW_NANOSECONDS else GROUP

    def one_at_a_time() -> Iterator[Any]:
        for start in range(0, B, step):
            curves, _, empty = resampler.draw(Block(key, 0, start, min(start + step, B)))
            for place, drawn in enumerate(zip(*(c.resamples() for c in curves), strict=True)):
                found = tuple(
                    None if empty is not None and empty[index, place] else one.as_sample()
                    for index, one in enumerate(drawn)
                )
                yield found[0] if single else found

    def batches() -> Iterator[list[Any]]:
        pending = one_at_a_time()
        while found := list(islice(pending, batch)):
            yield found

    return batches()


def resample_counts(
    data: Sample | Sequence[Sample],
    *,
    scheme: str | Scheme = "efron",
    B: int = 9999,
    rng: RngLike = None,
    batch: int = 1000,
) -> Iterator[Any]:
    """Iterate over the resamples that `bootstrap` uses under the same seed, as arrays of counts.

    Parameters
    ----------
    data : sample or tuple of samples
        Their strata and clusters are respected.
    scheme : {"efron", "bayesian"} or scheme
        Efron's gives whole counts. The Bayesian scheme gives masses that add up to n.
    B, rng : optional
        As in `bootstrap`. Neither `B` nor `batch` changes a resample.
    batch : int
        How many resamples each array holds. The last may hold fewer, and so do all if they would
        take more than 1 GiB.

    Returns
    -------
    iterator of ndarray
        Each has a row for each resample and a column for each input row, in the order in which
        those were given; the sample's own `weights` are not multiplied in. If `data` is a tuple,
        each item is a tuple of arrays.

    See Also
    --------
    evaluate : Statistics under such arrays.

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.RightCensored([5, 2, 9, 2], [1, 1, 0, 1])
    >>> (counts,) = sb.resample_counts(sample, B=3, rng=1)
    >>> counts.shape, counts.sum(axis=1).tolist()
    ((3, 4), [4, 4, 4])
    """
    samples = all_data_of(data)
    chosen = as_scheme(scheme, samples)
    if not isinstance(chosen, SubjectScheme):
        raise ValueError(
            f"scheme {chosen.name!r} does not give counts of the sample's own subjects; use "
            "'efron' or 'bayesian', or resamples for whole samples"
        )
    B, columns = whole_number("B", B, 1), sum(len(each.origin.row) for each in samples)
    batch = min(whole_number("batch", batch, 1), max(1, MAX_BATCH_VALUES // columns))
    resampler = chosen._prepare(Plan(Function(_whole_samples), samples))
    key, single = Seed(rng).key, not isinstance(data, Sequence)
    # The kernel draws a whole group at a time, so small batches share one draw.
    span = batch * max(1, min(GROUP, MAX_BATCH_VALUES // columns) // batch)

    def batches() -> Iterator[Any]:
        for first in range(0, B, span):
            # A block must start on a multiple of 8, so it may begin with resamples to skip.
            block = Block(key, 0, first - first % OCTET, min(first + span, B))
            arrays = [curves.on_inputs() for curves in resampler.draw(block).curves]
            for start in range(first % OCTET, block.size, batch):
                parts = tuple(array[start : start + batch] for array in arrays)
                yield parts[0] if single else parts

    return batches()
