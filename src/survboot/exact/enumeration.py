"""Efron's bootstrap by listing every resample."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import gammaln

from survboot._kernels.compositions import next_compositions
from survboot._typing import Floats
from survboot.estimators.curves import ProductLimitCurves
from survboot.exact.laws import ROUNDING, Discrete
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import Plan, Statistic

MAX_RESAMPLES = 1_500_000  # distinct ones: 12 subjects without ties have 1,352,078
BLOCK = 2**14


def count_resamples(samples: Sequence[RightCensored]) -> float:
    """The number of distinct resamples; inf if far too many to list."""
    shapes = [(sample.n, len(sample._ends)) for sample in samples]
    if any(rows > 20 for _, rows in shapes):
        return math.inf
    return math.prod(math.comb(n + rows - 1, rows - 1) for n, rows in shapes)


def _resamples(sample: RightCensored) -> Iterator[tuple[Floats, Floats]]:
    """Blocks of count vectors, with their multinomial probabilities."""
    shares, total = sample._rows.counts / sample.n, int(count_resamples([sample]))
    state = np.zeros(len(shares), np.int64)
    state[0] = sample.n
    for start in range(0, total, BLOCK):
        counts = next_compositions(state, min(BLOCK, total - start))
        log_orders = gammaln(sample.n + 1) - gammaln(counts + 1).sum(axis=1)
        yield counts, np.exp(log_orders + counts @ np.log(shares))


def enumerated_law(statistic: Statistic, sample: RightCensored) -> Discrete:
    plan = Plan(statistic, [sample], "inf")
    blocks = [
        (plan.evaluate([ProductLimitCurves.from_counts(sample, counts)]).value[0], probabilities)
        for counts, probabilities in _resamples(sample)
    ]
    values, probabilities = map(np.concatenate, zip(*blocks, strict=True))
    finite = np.isfinite(values)
    margin = ROUNDING * float(abs(values[finite]) @ probabilities[finite])
    return Discrete.of(values, probabilities / probabilities.sum(), margin)
