"""The hazard ratio against R; Park-Park and a whole curve against simpler statistics."""

import warnings

import numpy as np
from harness import best_times, censored_data, race, report, start_table
from peers import in_r

import survboot as sb

OPTIONS = {"B": 50_000, "rng": 1, "workers": 1}


def park_park(n: int) -> None:
    arms = [sb.RightCensored(*censored_data(n, seed)) for seed in (0, 1)]
    area = sb.Difference(sb.RestrictedMean(min(arm.time[-1] for arm in arms)))
    times = best_times(
        lambda: sb.two_sample.park_park_bootstrap(*arms, **OPTIONS).confidence_interval(),
        lambda: sb.bootstrap(arms, area, **OPTIONS).confidence_interval(),
    )
    report(f"P-P(B) against a restricted-mean difference, n = {n}", *times, cost=True)


# The rows are drawn beforehand, and the fitter is called without coxph's formula or residuals.
COX_SET_UP = """half <- nrow(d) / 2; control <- coxph.control()
    x <- matrix(rep(c(1, 0), each = half)); y <- as.matrix(d)
    rows <- replicate(2000, sample.int(half, 2 * half, TRUE) + half * (x[, 1] == 0))"""
COX_LOOP = """for (b in 1:B) coxph.fit(
    x, y[rows[, b %% 2000 + 1], ], NULL, NULL, NULL, control, NULL, "efron", NULL, resid = FALSE)"""


def hazard_ratio(n: int) -> None:
    time, event = censored_data(n)
    time[: n // 2] *= 1.5
    arms = [sb.RightCensored(time[part], event[part]) for part in np.arange(n).reshape(2, -1)]
    race(
        f"`HazardRatio` against a loop on R `coxph.fit`, n = {n}",
        lambda B: sb.bootstrap(arms, sb.HazardRatio(), B=B, rng=1, workers=1),
        in_r((time, event), "survival", COX_LOOP, COX_SET_UP),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    start_table()
    hazard_ratio(228)
    park_park(25)
    park_park(228)
    sample = sb.RightCensored(*censored_data(1000))
    grid = np.linspace(0, sample.time[-10], 100)
    times = best_times(
        lambda: sb.bootstrap(sample, sb.Survival(grid), **OPTIONS),
        lambda: sb.bootstrap(sample, sb.Survival(grid[-1]), **OPTIONS),
    )
    report("A 100-point curve against one late time, n = 1,000", *times, cost=True)
