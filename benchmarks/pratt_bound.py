"""Pratt's lower bound on an interval's expected length, for Kim and Park's tables III and IV.

    python benchmarks/pratt_bound.py

An interval's expected length is the integral, over every false shift, of the chance that it covers
that shift. A 95% interval is a 5% test of each shift, so that chance is at least the chance that
Neyman and Pearson's most powerful test accepts. This is known as Pratt's bound. It holds for every
interval that keeps its level at all locations of the two arms, even one that knows both laws.

The log likelihood ratio is a sum over subjects, so its law is a convolution. Nothing is simulated.
"""

from itertools import product
from typing import Any

import numpy as np
from reruns.kim_park import COLUMNS, LIFETIMES, PERCENTS_CENSORED, SIZES
from reruns.replication import published
from scipy import fft, integrate, optimize, stats

TIME_CELLS = 4000
RATIO_STEPS = 100  # lattice points from 0 to the largest log likelihood ratio of one subject
SHIFTS = np.linspace(0, 6, 61)  # beyond 6, no test in these designs accepts as often as 1e-6


def uniform_censoring(lifetime: Any, share: float) -> Any:
    """The uniform law from 0 that censors this share of the lifetimes."""

    def excess(end: float) -> float:
        return integrate.quad(lifetime.sf, 0, end, points=[lifetime.median()])[0] / end - share

    return stats.uniform(0, optimize.brentq(excess, lifetime.median() + 1e-6, 200))


def outcome_chances(lifetime: Any, censoring: Any, move: float) -> np.ndarray:
    """The chance of an event in each cell of time, and then of a censoring in each."""
    edges = np.linspace(lifetime.ppf(1e-9), lifetime.isf(1e-9), TIME_CELLS + 1)
    middles = (edges[:-1] + edges[1:]) / 2
    events = -np.diff(lifetime.sf(edges - move)) * censoring.sf(middles)
    censorings = np.diff(censoring.cdf(edges)) * lifetime.sf(middles - move)
    chances = np.append(events, censorings)
    return chances / chances.sum()


def acceptance(truth: np.ndarray, arms: list[np.ndarray], n: int, level: float) -> float:
    """The chance under `truth` that the most powerful test accepts `arms`, with n in each arm."""
    possible = truth > 0
    ratios = [np.log(arm[possible] / truth[possible]) for arm in arms]
    step = np.abs(ratios).max() / RATIO_STEPS
    size = fft.next_fast_len(2 * n * 2 * RATIO_STEPS + 1, real=True)

    def law_of_sum(chances: list[np.ndarray]) -> np.ndarray:
        transform = 1
        for ratio, chance in zip(ratios, chances, strict=True):
            points = np.rint(ratio / step).astype(int) + RATIO_STEPS
            transform = transform * fft.rfft(np.bincount(points, chance[possible]), size) ** n
        return fft.irfft(transform, size).clip(0).cumsum()

    # The test rejects the lowest ratios. Interpolation randomises it at the critical value.
    power = np.interp(1 - level, law_of_sum(arms), law_of_sum([truth, truth]))
    return max(1 - power, 0.0)


def pratt_bound(lifetime: Any, censoring: Any, n: int, level: float = 0.95) -> float:
    """The least expected length when both arms have this law.

    Any pair of locations that differ by the shift gives a bound. We move each arm half the way.
    The lattice suits laws whose log density has a bounded slope, as the logistic and Laplace do.
    """
    truth = outcome_chances(lifetime, censoring, 0)
    accepted = [level]
    for shift in SHIFTS[1:]:
        arms = [outcome_chances(lifetime, censoring, move) for move in (shift / 2, -shift / 2)]
        accepted.append(acceptance(truth, arms, n, level))
    return 2 * integrate.simpson(accepted, x=SHIFTS)  # negative shifts mirror the positive ones


def main() -> None:
    printed = published("kim_park")
    print("| Table | n | Censored | Bound | Printed lengths below it |\n|---|---|---|---|---|")
    for table, n, percent in product(("III", "IV"), SIZES, PERCENTS_CENSORED):
        lifetime = LIFETIMES[table]
        bound = pratt_bound(lifetime, uniform_censoring(lifetime, percent / 100), n)
        lengths = zip(COLUMNS, printed[f"{table} {n} {percent}"][1::2], strict=True)
        below = [
            f"{column} {length:.3f} ({length / bound - 1:+.1%})"
            for column, length in lengths
            if length < bound
        ]
        print(f"| {table} | {n} | {percent}% | {bound:.3f} | {', '.join(below)} |")


if __name__ == "__main__":
    main()
