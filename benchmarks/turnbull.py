"""What a replicate and a report of interval-censored data cost, on one thread.

``python benchmarks/turnbull.py`` runs every design, and ``python benchmarks/turnbull.py monthly``
those whose names hold that word.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1")

import sys
import warnings
from collections.abc import Callable

import numpy as np
from harness import best_times, censored_data, per_replicate, report, start_table
from visits import VISITS, seen_at

import survboot as sb

SIZES = 200, 2000, 20_000
AREA = sb.RestrictedMean(100)  # past the last time, so that no scan stops early
DESIGNS = {  # each subject's visits, and the share of times that are exact
    "Own visits, half-yearly": (VISITS["own visits"], 0),
    "Own visits, monthly": (lambda rng, n: rng.uniform(0.5, 1.5, (n, 36)).cumsum(axis=1), 0),
    "Poisson visits, quarterly": (lambda rng, n: rng.exponential(3, (n, 14)).cumsum(axis=1), 0),
    "Half-yearly, a tenth exact": (VISITS["own visits"], 0.1),
    "Half-yearly, half exact": (VISITS["own visits"], 0.5),
}


def draw(design: str, n: int, seed: int = 1) -> sb.IntervalCensored:
    """Weibull lifetimes with a median of about a year."""
    (visits, exact), rng = DESIGNS[design], np.random.default_rng(seed)
    lifetimes = 15 * rng.weibull(1.3, n)
    known = lifetimes[: int(exact * n)]
    seen = seen_at(lifetimes[len(known) :], visits(rng, n - len(known)))
    return sb.IntervalCensored(np.append(known, seen.left), np.append(known, seen.right))


def replicates(sample: sb.Sample) -> Callable[[int], object]:
    return lambda B: sb.bootstrap(sample, AREA, B=B, rng=1, workers=1)


def replicate_costs(design: str) -> None:
    """Against a plain right-censored replicate at the same n."""
    samples = [draw(design, n) for n in SIZES]
    plain = [sb.RightCensored(*censored_data(n)) for n in SIZES]
    times = per_replicate(*map(replicates, samples + plain), seconds=0.02)
    ours, theirs = np.split(np.array(times), 2)
    for n, each, yardstick in zip(SIZES, ours, theirs, strict=True):
        report(f"{design}: a replicate, n = {n:,}", each, yardstick, cost=True)
    powers = np.diff(np.log(ours)) / np.diff(np.log(SIZES))
    print(f"| {design}: growth between these sizes | n^{powers[0]:.2f}, n^{powers[1]:.2f} | | |")


def report_costs(design: str, n: int = 2000) -> None:
    """Against the same call on right-censored data."""
    arms = {name: draw(design, n, seed) for seed, name in enumerate("ab", 1)}
    plain = {name: sb.RightCensored(*censored_data(n, seed)) for seed, name in enumerate("ab", 1)}
    for call, *data in (sb.summarize, arms["a"], plain["a"]), (sb.compare, arms, plain):
        jobs = [lambda call=call, each=each: call(each, rng=1, workers=1) for each in data]
        times = best_times(*jobs, rounds=2)
        report(f"{design}: `{call.__name__}`, n = {n:,} an arm", *times, cost=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    start_table()
    for design in DESIGNS:
        if " ".join(sys.argv[1:]) in design:
            replicate_costs(design)
            report_costs(design)
