"""The speed of the statistics of a cause, on one thread: python benchmarks/competing_risks.py"""

from functools import partial

import numpy as np
from harness import best_times, censored_data, report, start_table
from peers import _run_r

import survboot as sb

B, HORIZON = 400_000, 1.5

CUMINC = f"""d <- read.table(file("stdin"), col.names = c("time", "cause")); B <- 200
    loop <- function() for (b in 1:B) {{
        i <- sample.int(nrow(d), replace = TRUE)
        cmprsk::timepoints(cmprsk::cuminc(d$time[i], d$cause[i]), {HORIZON})
    }}
    cat(min(replicate(3, system.time(loop())[["user.self"]])) / B)"""

if __name__ == "__main__":
    time, event = censored_data(228)
    cause = event * np.random.default_rng(1).integers(1, 3, len(time))
    causes, plain = sb.CompetingRisks(time, cause), sb.RightCensored(time, event)
    statistics = sb.Incidence(HORIZON, 1), sb.TimeLost(HORIZON, 1)
    start_table()
    for name, options in {
        "Efron": {},
        "Bayesian": {"scheme": "bayesian"},
        "Efron, studentised": {"studentize": True},
    }.items():
        run = partial(sb.bootstrap, B=B, rng=1, workers=1, **options)
        mean, *seconds = best_times(
            partial(run, plain, sb.RestrictedMean(HORIZON)),
            *(partial(run, causes, statistic) for statistic in statistics),
        )
        for statistic, ours in zip(statistics, seconds, strict=True):
            job = f"{statistic!r}, {name}, n = 228, beside the restricted mean"
            report(job, ours / B, mean / B, cost=True)
        if not options:
            theirs = next(iter(_run_r("cmprsk", CUMINC, time, cause)), None)
            report(f"{statistics[0]!r} beside a loop on cmprsk::cuminc", seconds[0] / B, theirs)
