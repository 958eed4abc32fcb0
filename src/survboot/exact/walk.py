"""Efron's resample as a walk of R, the number of its n draws that are still to be placed.

Multinomial counts are independent Poisson counts given their total. So a step over m subjects
lowers R by a Poisson(m) count, and with N subjects left a path to R has the further weight
Poisson(R; N) / Poisson(n; n). Paths that leave a band, or take a very rare step, are left out.
Their probability is found by subtraction, so no bound rests on the band's width.
"""

import math
import sys
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from survboot._typing import Floats, Ints
from survboot.samples.table import EventTable


def log_poisson(k: Ints | int, mean: Ints | int) -> Floats:
    return np.asarray(xlogy(k, mean) - mean - gammaln(k + 1))


def rounding(n: int) -> float:
    """A bound on the rounding in a sum over paths; that in log n! is the largest part."""
    return 16 * sys.float_info.epsilon * n * math.log(n + 1)


def zero_probabilities(table: EventTable) -> Floats:
    """P(S* = 0) after each row: the chance that the last subject drawn is an event by then."""
    with np.errstate(divide="ignore"):
        none_later = np.exp(table.n * np.log1p((table.ends - table.n) / table.n))
    is_last: Floats = np.ediff1d(none_later, to_begin=none_later[0]) * table.event
    return is_last.cumsum()


def _poisson_taps(sizes: Ints, n: int, rare: float) -> tuple[Ints, Ints, Ints, Floats]:
    """The Poisson(size) probabilities of at least `rare`, as the taps of each step's convolution.

    For each size it gives the least count that is kept, how many are kept, and where their
    probabilities start in the last array. Equal sizes share their probabilities.
    """
    means, which = np.unique(sizes, return_inverse=True)
    reach = 8 * np.sqrt(means) + 12  # Counts further from the mean are negligible.
    least = (means - reach).clip(0).astype(np.int64)
    lengths = (means + reach).clip(0, n).astype(np.int64) - least + 1
    # The candidate counts of all the means lie end to end, and `owner` says whose each one is.
    owner = np.repeat(np.arange(len(means)), lengths)
    draws = np.arange(len(owner)) - (lengths.cumsum() - lengths - least)[owner]
    taps = np.exp(log_poisson(draws, means[owner]))
    kept = taps >= rare
    counts = np.bincount(owner[kept])
    starts = counts.cumsum() - counts
    return draws[kept][starts][which], counts[which], starts[which], taps[kept]


class Walk(NamedTuple):
    """The steps of the walk, in the form that the kernels take.

    A read is a step after which the law of S* is wanted.
    """

    n: int
    steps: Ints  # a row for each, with the fields of Step in _kernels/spectrum.pyx
    taps: Floats  # the Poisson probabilities of the numbers of draws that the steps place
    weights: Floats  # after each step, the further weight of the lowest R in the band

    @property
    def n_reads(self) -> int:
        return int(self.steps[:, -1].sum())

    @classmethod
    def to(cls, table: EventTable, rows: Ints, loss: float) -> "Walk":
        """The walk with a read after each of these event rows. Its paths miss about `loss`.

        Between reads, a run of events or of censorings is one step.
        """
        n, event = table.n, table.event[: rows[-1] + 1]
        is_read = np.zeros(len(event), np.bool_)
        is_read[rows] = True
        last = np.flatnonzero(is_read | np.append(event[1:] != event[:-1], True))
        placed = table.ends[last]
        left = n - placed
        # R is Binomial(n, left / n). Its band is z standard deviations either way, widened on the
        # side of its skew by the Cornish-Fisher term.
        z = math.sqrt(-2 * math.log(loss))
        reach = z * np.sqrt(left * (placed / n)) + 1
        skew = z * z / 6 * (placed - left) / n
        low = (left - reach + np.minimum(skew, 0)).clip(0).astype(np.int64)
        most = np.where(left > 0, n, 0)  # After the last subject, every draw has been placed.
        high = (left + reach + np.maximum(skew, 0)).clip(0, most).astype(np.int64)
        sizes = np.ediff1d(placed, to_begin=placed[0])
        least, count, first, taps = _poisson_taps(sizes, n, loss / len(last))
        steps = np.column_stack([low, high, least, count, first, left, event[last], is_read[last]])
        return cls(n, steps, taps, np.exp(log_poisson(low, left) - log_poisson(n, n)))
