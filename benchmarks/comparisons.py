"""The hazard ratio against R; Park-Park and a whole curve against simpler statistics."""

import warnings

import numpy as np
from harness import best_times, censored_data, report, start_table
from peers import _run_r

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
COX_LOOP = """library(survival)
    d <- read.table(file("stdin"), col.names = c("time", "event"))
    half <- nrow(d) / 2; B <- 2000; control <- coxph.control()
    x <- matrix(rep(c(1, 0), each = half)); y <- as.matrix(d)
    rows <- replicate(B, sample.int(half, 2 * half, TRUE) + half * (x[, 1] == 0))
    loop <- function() for (b in 1:B) coxph.fit(
        x, y[rows[, b], ], NULL, NULL, NULL, control, NULL, "efron", NULL, resid = FALSE)
    cat(min(replicate(5, system.time(loop())[["elapsed"]])) / B)"""


def hazard_ratio(n: int) -> None:
    time, event = censored_data(n)
    time[: n // 2] *= 1.5
    arms = [sb.RightCensored(time[part], event[part]) for part in np.arange(n).reshape(2, -1)]
    (ours,) = best_times(lambda: sb.bootstrap(arms, sb.HazardRatio(), **OPTIONS))
    for theirs in _run_r("survival", COX_LOOP, time, event):
        job = f"HazardRatio against a loop on coxph.fit, n = {n}"
        report(job, ours / OPTIONS["B"], theirs)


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
