"""How often the test of proportional hazards and the weighted log-rank tests reject a true null.

Also the time of the test of proportional hazards, beside that of the hazard ratio's own interval.

    python benchmarks/proportional_hazards.py [REPEATS]
"""

import sys
from functools import partial

import numpy as np
from harness import best_times, repeated

import survboot as sb

VISITS = np.arange(0, 3.1, 0.5)


def clustered_exponentials(rng, n, size):
    """Each is exponential, and those of a cluster are joined by Clayton's copula."""
    frailty = rng.gamma(0.5, size=n // size).repeat(size)
    return np.log1p(rng.exponential(size=n) / frailty) / 2


def arm(rng, n, hazard, design):
    options, lifetime = {}, rng.exponential(size=n)
    if design == "clusters of 5":
        lifetime = clustered_exponentials(rng, n, 5)
        options["cluster"] = np.arange(n) // 5 + rng.integers(2**40)
    lifetime = lifetime / hazard
    if design == "log-normal weights":
        options["weights"] = rng.lognormal(size=n)
    if design == "delayed entry":
        options["entry"] = rng.uniform(0, 1, n) * (rng.random(n) < 0.7)
    if design == "visits":
        visits = np.append(VISITS * rng.uniform(0.7, 1.3), np.inf)
        after = visits.searchsorted(lifetime)
        return sb.IntervalCensored(visits[after - 1], visits[after])
    if design == "non-detects":
        limit = rng.choice([0.2, 0.6], n)
        return sb.LeftCensored(np.maximum(lifetime, limit), lifetime >= limit)
    censoring = rng.uniform(0, 3, n)
    exits = options.get("entry", 0) + np.minimum(lifetime, censoring)
    return sb.RightCensored(exits, lifetime <= censoring, **options)


def rejection_rate(test, design, n, ratio, repeats):
    rng = np.random.default_rng(1)
    draws = ([arm(rng, n, hazard, design) for hazard in (ratio, 1)] for _ in range(repeats))
    return np.mean([test(arms).pvalue < 0.05 for arms in draws])


def milliseconds(call):
    return best_times(repeated(call, 20))[0] / 20 * 1e3


def main(repeats):
    followed = "plain", "delayed entry", "log-normal weights", "clusters of 5"
    print("Proportional hazards: 30 an arm at ratios 1 and 2, then 200 an arm")
    for design in followed:
        rates = [
            rejection_rate(sb.proportional_hazards_test, design, n, ratio, repeats)
            for n in (30, 200)
            for ratio in (1, 2)
        ]
        print(f"{design:20}", *(f"{rate:.3f}" for rate in rates), flush=True)
    print("Weighted log-rank, 100 an arm: rho=1, then gamma=1")
    tests = partial(sb.logrank_test, rho=1), partial(sb.logrank_test, gamma=1)
    for design in (*followed, "visits", "non-detects"):
        rates = [rejection_rate(test, design, 100, 1, repeats) for test in tests]
        print(f"{design:20}", *(f"{rate:.3f}" for rate in rates), flush=True)
    for n in (228, 22800):
        arms = [arm(np.random.default_rng(seed), n, 1, "plain") for seed in (1, 2)]
        test = milliseconds(partial(sb.proportional_hazards_test, arms))
        interval = milliseconds(partial(sb.two_sample.hazard_ratio_interval, *arms))
        print(f"{n} an arm: the test {test:.2f} ms, the ratio's interval {interval:.2f} ms")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
