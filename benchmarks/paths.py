"""What each option costs over a plain restricted-mean replicate, and fits against R's."""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1")

import sys
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import peers
from harness import Replicates, censored_data, per_replicate, race, report, start_table

import survboot as sb

AREA = sb.RestrictedMean(20)  # past the last time, so that no scan stops early


def job(sample: sb.Sample, statistic: object = AREA, **options: object) -> Replicates:
    return lambda B: sb.bootstrap(sample, statistic, B=B, rng=1, workers=1, **options)


def options(n: int) -> Iterator[tuple[str, Replicates]]:
    (time, event), rng = censored_data(n), np.random.default_rng(1)
    plain, number = sb.RightCensored(time, event), np.arange(n)
    yield "Four strata", job(sb.RightCensored(time, event, strata=number % 4))
    yield "Clusters of two", job(sb.RightCensored(time, event, cluster=number // 2))
    yield "Weights", job(sb.RightCensored(time, event, weights=rng.uniform(0.5, 2, n)))
    yield "Delayed entry", job(sb.RightCensored(time, event, entry=time * rng.uniform(0, 0.5, n)))
    yield "Studentised", job(plain, studentize=True)
    yield "Left-censored", job(sb.LeftCensored(time, event))
    first, gap = rng.uniform(0, 1.5, (2, n))
    visits = np.column_stack([np.zeros(n), first, first + gap, np.full(n, np.inf)])
    before = (visits < rng.exponential(1, n)[:, None]).sum(axis=1)
    seen_twice = sb.IntervalCensored(visits[number, before - 1], visits[number, before])
    yield "Interval-censored, two inspections", job(seen_twice)
    yield '`Parametric("weibull")`', job(plain, scheme=sb.Parametric("weibull"))
    yield "A Python function that does nothing", job(plain, lambda sample: 0.0)
    for scheme in "bayesian", "independent", "conditional", "weird", "reid", "calibrated":
        yield f'`"{scheme}"`', job(plain, scheme=scheme)


def costs(chosen: str) -> None:
    for n in 228, 5000:
        plain = job(sb.RightCensored(*censored_data(n)))
        for name, option in options(n):
            if chosen in name:
                report(f"{name}, n = {n:,}", *per_replicate(option, plain), cost=True)
    data = censored_data(600)
    jobs = job(sb.RightCensored(*data, strata=np.arange(600) // 2)), job(sb.RightCensored(*data))
    if chosen in (name := "Matched pairs as strata, n = 600"):
        report(name, *per_replicate(*jobs), cost=True)


def fits() -> None:
    data = censored_data(228)
    sample = sb.RightCensored(*data)

    def fit_anew(family: str, times: int) -> None:
        for _ in range(times):
            sb.fit_parametric(sb.RightCensored(*data), family)

    for family in "weibull", "exponential", "lognormal", "loglogistic", "gamma", "pareto":
        theirs = peers.survreg(data, "weibull" if family in ("gamma", "pareto") else family)
        race(f"`fit_parametric`, {family}, against R `survreg`", partial(fit_anew, family), theirs)
    ours = job(sample, sb.Fitted("weibull", sb.Quantile(0.1)))
    race('`Fitted("weibull")` against a loop on R `survreg.fit`', ours, peers.survreg_loop(data))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    start_table()
    costs(chosen := "".join(sys.argv[1:]))
    if chosen in "fits":
        fits()
