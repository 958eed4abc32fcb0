"""Pratt's bound, and the reading of Kim and Park's tables that the reruns infer."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import survboot as sb


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module


@pytest.mark.parametrize("lifetime", [stats.logistic(10), stats.laplace(10)])
def test_the_most_powerful_test_accepts_as_often_as_in_a_simulation(benchmark_module, lifetime):
    pratt, censoring = benchmark_module("pratt_bound"), stats.uniform(0, 20)
    n, move, N, rng = 20, 0.5, 20_000, np.random.default_rng(0)
    moves = np.repeat([move, -move], n)

    def log_ratios(locations):
        lifetimes = lifetime.rvs((N, 2 * n), random_state=rng) + locations
        limits = censoring.rvs((N, 2 * n), random_state=rng)
        events = lifetime.logpdf(lifetimes - moves) - lifetime.logpdf(lifetimes)
        censorings = np.log(lifetime.sf(limits - moves) / lifetime.sf(limits))
        return np.where(lifetimes <= limits, events, censorings).sum(axis=1)

    critical = np.quantile(log_ratios(moves), 0.05)
    simulated = np.mean(log_ratios(0) >= critical)
    truth, *arms = (pratt.outcome_chances(lifetime, censoring, each) for each in (0, move, -move))
    # An error in the test's size moves its power by the likelihood ratio at the critical value.
    error = np.sqrt((simulated * (1 - simulated) + 0.05 * 0.95 * np.exp(-2 * critical)) / N)
    assert pratt.acceptance(truth, arms, n, 0.95) == pytest.approx(simulated, abs=4 * error)


def test_the_bound_approaches_that_of_a_normal_estimate(benchmark_module):
    # An uncensored logistic lifetime has information 1/3 about its location.
    n, z = 50, stats.norm.ppf(0.95)
    normal = 2 * np.sqrt(2 * 3 / n) * (0.95 * z + stats.norm.pdf(z))
    bound = benchmark_module("pratt_bound").pratt_bound(stats.logistic(10), stats.uniform(99), n)
    assert bound == pytest.approx(normal, rel=1 / n)


def test_leaving_out_beta_gives_the_papers_undivided_integral(benchmark_module):
    kim_park = benchmark_module("reruns.kim_park")
    limits = kim_park.park_park_times_beta(sb.datasets.aml(), None, 0.95, 0)
    assert np.mean(limits) == pytest.approx(8.4088, abs=1e-4)  # as printed in their section 3
