"""What each option costs over a plain restricted-mean replicate of the same n, and fits against R."""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1")

import sys
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import peers
from harness import best_times, censored_data, report, start_table

import survboot as sb

AREA = sb.RestrictedMean(20)  # past the last time, so that no scan stops early
SECONDS = 0.03  # for each timed call, which is long beside its set-up

Job = Callable[[int], object]


def job(sample: sb.Sample, statistic: object = AREA, **options: object) -> Job:
    return lambda B: sb.bootstrap(sample, statistic, B=B, rng=1, workers=1, **options)


def per_replicate(*jobs: Job) -> list[float]:
    sizes = []
    for each in jobs:
        each(8)
        short, long = best_times(lambda each=each: each(64), lambda each=each: each(320), rounds=2)
        sizes.append(
            64 * int(max(SECONDS, 20 * short - 5 * long) / max(long - short, 1e-5) * 4 + 1)
        )
    calls = [lambda each=each, B=B: each(B) for each, B in zip(jobs, sizes, strict=True)]
    return [time / B for time, B in zip(best_times(*calls), sizes, strict=True)]


def options(n: int) -> Iterator[tuple[str, Job]]:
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
    for scheme in "bayesian", "independent", "conditional", "weird", "reid":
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
    for family in "weibull", "exponential", "lognormal", "loglogistic", "gamma", "pareto":
        theirs = peers.survreg(data, "weibull" if family in ("gamma", "pareto") else family)
        (ours,) = best_times(
            lambda f=family: sb.fit_parametric(sb.RightCensored(*data), f), rounds=50
        )
        report(f"`fit_parametric`, {family}, against R `survreg`", ours, theirs)
    (ours,) = per_replicate(job(sample, sb.Fitted("weibull", sb.Quantile(0.1))))
    report('`Fitted("weibull")` against a loop on R `survreg.fit`', ours, peers.survreg_loop(data))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    start_table()
    costs(chosen := "".join(sys.argv[1:]))
    if chosen in "fits":
        fits()
