"""The speed of the statistics of a cause, on one thread: python benchmarks/competing_risks.py"""

from functools import partial

import numpy as np
from harness import best_times, censored_data, race, report, start_table
from peers import in_r

import survboot as sb

B, HORIZON = 400_000, 1.5

CUMINC = f"""for (b in 1:B) {{
    i <- sample.int(nrow(d), replace = TRUE)
    timepoints(cuminc(d$time[i], d$event[i]), {HORIZON})
}}"""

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
    race(
        f"{statistics[0]!r} beside a loop on R `cmprsk::cuminc`",
        lambda B: sb.bootstrap(causes, statistics[0], B=B, rng=1, workers=1),
        in_r((time, cause), "cmprsk", CUMINC),
    )
