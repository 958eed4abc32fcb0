"""How soon Ctrl-C stops a long call: the CPU time, over all threads, from the signal to the end."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable

import numpy as np
from harness import duration
from scipy import stats

import survboot as sb

SECONDS_BEFORE_SIGNAL = 0.7


def long_calls() -> dict[str, Callable[[], object]]:
    x = np.random.default_rng(0).exponential(size=(2, 200_000))
    sample, small = sb.RightCensored(x.min(axis=0), x[0] < x[1]), sb.datasets.bartholomew()
    intervals = sb.IntervalCensored(x[0, :20_000], x[:, :20_000].sum(axis=0))
    stratified = sb.RightCensored(x[0], x[1] > 0.3, strata=np.arange(200_000) // 2)
    design, mean, weibull = sb.study.Scenario(stats.expon(), 9), sb.Mean(), sb.Parametric("weibull")

    def simulated(data, statistic=mean, scheme="efron", B=10**7):
        return lambda: sb.bootstrap(data, statistic, scheme=scheme, B=B, workers=2)

    return {
        "Efron": simulated(sample),
        "Bayesian": simulated(sample, scheme="bayesian"),
        "smoothed trimmed mean": simulated(sample, sb.TrimmedMean(0.1), "smoothed"),
        "a slow Python function": simulated(small, lambda _: time.sleep(0.05) or 1, B=9999),
        "parametric, small sample": simulated(small, scheme=weibull),
        "parametric": simulated(sample, scheme=weibull),
        "interval-censored": simulated(intervals, B=10**6),
        "left-censored": simulated(sb.LeftCensored(x[0], x[1] > 0.3)),
        "stratified": simulated(stratified),
        "stratified Bayesian": simulated(stratified, scheme="bayesian"),
        "fitted gamma": simulated(sample, sb.Fitted("gamma", mean)),
        "hazard ratio": simulated((sample, sample), sb.HazardRatio()),
        "exact restricted mean": lambda: sb.exact_bootstrap(sample, sb.RestrictedMean(9)),
        "Hutson's covariance": lambda: sb.hutson.quantile_covariance(sample, 0.2, 0.8),
        "study": lambda: sb.study.run(design, mean, {"m": sb.study.Bootstrap()}, N=10**6),
    }


def seconds_to_stop(call: Callable[[], object]) -> float | None:
    """None if the call ends before the signal is sent."""
    sent = []

    def interrupt() -> None:
        sent.append(time.process_time())
        os.kill(os.getpid(), signal.SIGINT)

    timer = threading.Timer(SECONDS_BEFORE_SIGNAL, interrupt)
    timer.start()
    try:
        call()
        timer.cancel()
        timer.join()
    except KeyboardInterrupt:
        return time.process_time() - sent[0]
    return None


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    print("| Call | CPU time after Ctrl-C |\n|---|---|")
    for name, call in long_calls().items():
        spent = seconds_to_stop(call)
        print(f"| {name} | {'ended first' if spent is None else duration(spent)} |", flush=True)
