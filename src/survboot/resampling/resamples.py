"""The resamples themselves."""

from collections.abc import Iterator, Sequence
from typing import Any

from survboot._arguments import whole_number
from survboot.resampling.base import Scheme
from survboot.resampling.engine import OCTET
from survboot.resampling.schemes import as_scheme
from survboot.resampling.seeds import Block, RngLike, Seed
from survboot.samples.base import Sample, as_samples
from survboot.statistics.base import Plan
from survboot.statistics.composite import Function


def _whole_samples(*samples: Sample) -> float:
    return 0.0


def resamples(
    data: Sample | Sequence[Sample],
    *,
    scheme: str | Scheme = "efron",
    B: int = 9999,
    rng: RngLike = None,
    batch: int = 1000,
) -> Iterator[list[Any]]:
    """Iterate over B resamples, in lists of up to `batch`.

    Each is a sample, or a tuple of them if `data` is. They are the ones that `bootstrap` passes
    to a function under the same seed.

    Examples
    --------
    >>> import survboot as sb
    >>> [len(part) for part in sb.resamples(sb.datasets.bartholomew(), B=25, batch=10)]
    [10, 10, 5]
    """
    samples = as_samples(data)
    chosen = as_scheme(scheme, samples)
    B, batch = whole_number("B", B, 1), whole_number("batch", batch, 1)
    plan = Plan(Function(_whole_samples), samples, "inf")
    resamplers = chosen._resamplers(plan)
    key, single = Seed(rng).key, not isinstance(data, Sequence)
    step = OCTET if sum(resampler.cost() for resampler in resamplers) > 1e4 else 64

    def batches() -> Iterator[list[Any]]:
        pending: list[Any] = []
        for start in range(0, B, step):
            stop = min(start + step, B)
            blocks = [r.curves(Block(key, i, start, stop)) for i, r in enumerate(resamplers)]
            for index in range(stop - start):
                drawn = tuple(block.sample(index) for block in blocks)
                pending.append(drawn[0] if single else drawn)
                if len(pending) == batch or start + index == B - 1:
                    yield pending
                    pending = []

    return batches()
