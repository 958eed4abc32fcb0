"""Size and power of `logrank_test` on interval-censored, current-status and left-censored arms.

Usage: python benchmarks/generalised_logrank.py [trials]
"""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import survboot as sb

Floats = NDArray[np.float64]
Observe = Callable[[Floats, np.random.Generator], Any]
MEDIAN, END = 12, 24  # months: the first arm's median lifetime, and the length of follow-up


def visits(gap: float, jitter: float = 0.0) -> Observe:
    def observe(times: Floats, rng: np.random.Generator) -> sb.IntervalCensored:
        planned = np.arange(gap, END + 1e-9, gap)
        seen = planned + gap * rng.uniform(-jitter, jitter, (len(times), len(planned)))
        is_before = seen < times[:, None]
        left, right = np.where(is_before, seen, 0), np.where(is_before, np.inf, seen)
        return sb.IntervalCensored(left.max(axis=1), right.min(axis=1))

    return observe


def inspection(first: float, last: float) -> Observe:
    def observe(times: Floats, rng: np.random.Generator) -> sb.CurrentStatus:
        inspected = rng.uniform(first, last, len(times))
        return sb.CurrentStatus(inspected, times <= inspected)

    return observe


def limits(*choices: float) -> Observe:
    def observe(values: Floats, rng: np.random.Generator) -> sb.LeftCensored:
        limit = rng.choice(choices, len(values))
        return sb.LeftCensored(np.maximum(values, limit), values >= limit)

    return observe


DESIGNS = {
    "visits every 3": (visits(3), visits(3)),
    "every 3 against 12": (visits(3), visits(12)),
    "every 3 against 4": (visits(3), visits(4)),
    "irregular 3": (visits(3, 0.5), visits(3, 0.5)),
    "irregular 2 against 12": (visits(2, 0.5), visits(12, 0.5)),
    "inspected alike": (inspection(0, 30), inspection(0, 30)),
    "inspected early against late": (inspection(0, 20), inspection(8, 40)),
    "same limits": (limits(4, 10), limits(4, 10)),
    "low limits against high": (limits(1, 4), limits(10, 25)),
}
CASES = (150, 150, 1.0), (30, 30, 1.0), (25, 200, 1.0), (200, 25, 1.0), (150, 150, 0.65)


def rates(design: str, case: tuple[int, int, float], trials: int) -> Floats:
    """The shares of trials that reject at 5%, that are flagged, and that reject with no flag."""
    rng, (first, second), found = np.random.default_rng(0), DESIGNS[design], []
    n_first, n_second, hazard_ratio = case
    for _ in range(trials):
        a = first(rng.exponential(MEDIAN / math.log(2), n_first), rng)
        b = second(rng.exponential(MEDIAN / math.log(2) / hazard_ratio, n_second), rng)
        test = sb.logrank_test([a, b])
        rejects, is_flagged = test.pvalue < 0.05, bool(test.notes)
        found.append((rejects, is_flagged, rejects and not is_flagged))
    return np.asarray(np.mean(found, axis=0))


def main(trials: int) -> None:
    print(f"Rejected (flagged, rejected with no flag) in {trials} trials; n, n, hazard ratio:")
    print(" " * 29, *(f"{case!s:19}" for case in CASES))
    for design in DESIGNS:
        cells = ("{:.3f} ({:.2f}, {:.3f})".format(*rates(design, c, trials)) for c in CASES)
        print(f"{design:29}", *cells, flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
