"""The exact law of a restricted mean, against our own Bayesian bootstrap with B = 1,000,000."""

import warnings
from functools import partial

from harness import best_times, censored_data, repeated, report, start_table

import survboot as sb

CALLS = 30


def exact(sample: sb.RightCensored, tau: float, scheme: str) -> object:
    return sb.exact_bootstrap(sample, sb.RestrictedMean(tau), scheme=scheme).confidence_interval()


def simulated(sample: sb.RightCensored, tau: float) -> object:
    statistic = sb.RestrictedMean(tau)
    result = sb.bootstrap(sample, statistic, scheme="bayesian", B=10**6, rng=1, workers=1)
    return result.confidence_interval()


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    start_table()
    for n, tau in (40, 2), (228, 1), (228, 2), (228, 20):
        sample = sb.RightCensored(*censored_data(n))
        schemes = "beta-product", "bayesian"
        jobs = [repeated(partial(exact, sample, tau, scheme), CALLS) for scheme in schemes]
        *ours, theirs = best_times(*jobs, partial(simulated, sample, tau), rounds=3)
        for scheme, seconds in zip(schemes, ours, strict=True):
            report(f'`"{scheme}"`, n = {n}, τ = {tau}', seconds / CALLS, theirs)
