"""The resamples themselves."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from survboot._arguments import whole_number
from survboot.resampling.base import Scheme
from survboot.resampling.engine import GROUP, OCTET
from survboot.resampling.schemes import as_scheme
from survboot.resampling.seeds import Block, RngLike, Seed
from survboot.samples.base import Sample, all_data_of
from survboot.statistics.composite import Function
from survboot.statistics.plan import Plan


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
    samples = all_data_of(data)
    chosen = as_scheme(scheme, samples)
    B, batch = whole_number("B", B, 1), whole_number("batch", batch, 1)
    resampler = chosen._prepare(Plan(Function(_whole_samples), samples))
    key, single = Seed(rng).key, not isinstance(data, Sequence)
    step = OCTET if resampler.cost() > 1e4 else GROUP

    def each() -> Iterator[Any]:
        for start in range(0, B, step):
            blocks = resampler.draw(Block(key, 0, start, min(start + step, B))).curves
            for drawn in zip(*(block.resamples() for block in blocks), strict=True):
                yield drawn[0].as_sample() if single else tuple(one.as_sample() for one in drawn)

    pending = each()
    return iter(lambda: list(islice(pending, batch)), [])
