"""Ctrl-C stops long calls. The work itself sends the signal, so no test here reads a clock.

benchmarks/interrupts.py measures how soon they stop.
"""

import _thread
import operator
import signal
import threading
from concurrent.futures import CancelledError
from functools import partial
from importlib import import_module

import numpy as np
import pytest
from naive import quiet, random_sample
from scipy import stats

import survboot as sb
from survboot._interrupts import stop_signal
from survboot.resampling import tasks

pytestmark = quiet
X = np.random.default_rng(0).exponential(size=(2, 2000))
SAMPLE = sb.RightCensored(X.min(axis=0), X[0] < X[1])
STRATIFIED = sb.RightCensored(X[0], X[1] > 0.3, strata=np.arange(2000) // 2)


@pytest.fixture(autouse=True)
def usual_handler():
    """A process started in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def interrupt_on_two_threads(monkeypatch, call):
    """Send Ctrl-C once each thread has taken a piece of work; say how the helper's pieces ended."""
    on_threads, both_busy, endings = tasks._on_threads, threading.Barrier(2), []

    def piece(compute, item):
        if not endings:
            both_busy.wait()
        if threading.current_thread() is threading.main_thread():
            signal.raise_signal(signal.SIGINT)
        stop_signal.get().wait()
        try:
            outcome = compute(item)
        except CancelledError:
            endings.append("cut short")
            raise
        endings.append("finished")
        return outcome

    def watched(compute, items, keep, workers):
        assert len(items) > 10, "the call must have work left to give up"
        on_threads(partial(piece, compute), items, keep, workers)

    monkeypatch.setattr(tasks, "_on_threads", watched)
    threads = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        call()
    assert set(threading.enumerate()) <= threads
    return endings


# The data, the statistic, the scheme, and whether a piece is slow enough to need stopping part-way.
SIMULATIONS = {
    "efron": (SAMPLE, sb.Mean(), "efron", False),
    "bayesian": (SAMPLE, sb.Mean(), "bayesian", False),
    "smoothed": (SAMPLE, sb.TrimmedMean(0.1), "smoothed", False),
    "parametric": (SAMPLE, sb.Mean(), sb.Parametric("weibull"), False),
    "stratified": (STRATIFIED, sb.Mean(), "efron", False),
    "stratified bayesian": (STRATIFIED, sb.Mean(), "bayesian", False),
    "left-censored": (sb.LeftCensored(X[0], X[1] > 0.3), sb.Mean(), "efron", False),
    "interval-censored": (sb.IntervalCensored(X[0], X.sum(axis=0)), sb.Mean(), "efron", False),
    "function": (SAMPLE, lambda sample: sample.n, "efron", True),
    "fitted": (SAMPLE, sb.Fitted("gamma", sb.Mean()), "efron", True),
    "hazard ratio": ((SAMPLE, SAMPLE), sb.HazardRatio(), "efron", False),
    "parametric hazard ratio": ((SAMPLE, SAMPLE), sb.HazardRatio(), sb.Parametric("weibull"), True),
}


@pytest.mark.parametrize("name", SIMULATIONS)
def test_ctrl_c_stops_long_calls_and_their_threads(monkeypatch, name):
    data, statistic, scheme, slow = SIMULATIONS[name]
    endings = interrupt_on_two_threads(
        monkeypatch, lambda: sb.bootstrap(data, statistic, scheme=scheme, B=10**6, workers=2)
    )
    assert len(endings) == 1, "no new piece may begin"
    if slow:
        assert endings == ["cut short"]


def test_ctrl_c_in_a_method_stops_a_study_and_is_not_counted_as_a_failure():
    seen = []

    def method(data, *_):
        seen.append(data)
        if len(seen) == 3:
            signal.raise_signal(signal.SIGINT)
        return 0, 1

    with pytest.raises(KeyboardInterrupt):
        sb.study.run(sb.study.Scenario(stats.expon(), 9), sb.Mean(), {"m": method}, N=1000)
    assert len(seen) == 3


@pytest.mark.parametrize(
    ("module", "kernel", "call"),
    [
        (
            "exact.efron",
            "efron_moments",
            lambda: sb.exact_bootstrap(random_sample(200), sb.RestrictedMean(1)).standard_error,
        ),
        (
            "exact.reid",
            "l_moments",
            lambda: sb.hutson.quantile_covariance(random_sample(200), 0.2, 0.8),
        ),
    ],
)
def test_a_long_kernel_notices_ctrl_c_before_it_ends(monkeypatch, module, kernel, call):
    module = import_module(f"survboot.{module}")
    compiled, returned = getattr(module, kernel), []

    def with_signal_pending(*arguments):
        # No bytecode runs between the two steps, so only the kernel can notice the signal.
        steps = _thread.interrupt_main, partial(compiled, *arguments)
        returned.extend(map(operator.call, steps))

    monkeypatch.setattr(module, kernel, with_signal_pending)
    with pytest.raises(KeyboardInterrupt):
        call()
    assert returned == [None]
