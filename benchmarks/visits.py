"""Coverage, length, power and flag rate of the intervals for interval-censored samples.

``python benchmarks/visits.py joined`` studies the restricted mean with joined visits,
``python benchmarks/visits.py flags --n 400`` the note on irregular visits, and
``python benchmarks/visits.py resamples --n 1200 --B 9999`` how far the seed moves the limits.
"""

import argparse

import numpy as np
from scipy import stats

import survboot as sb

VISITS = {  # each gives n subjects' visits, about every six months
    "grid": lambda rng, n: np.tile(np.arange(6.0, 31, 6), (n, 1)),
    "narrow windows": lambda rng, n: np.arange(6, 31, 6) + rng.uniform(-0.5, 0.5, (n, 5)),
    "normal windows": lambda rng, n: np.arange(6, 31, 6) + rng.normal(0, 1, (n, 5)),
    "own visits": lambda rng, n: rng.uniform(0, 12, (n, 5)).cumsum(axis=1),
}


def seen_at(lifetimes, visits):
    """The sample that these visits give; a missed one is NaN."""
    before, after = visits < lifetimes[:, None], visits >= lifetimes[:, None]
    left = np.where(before, visits, 0).max(axis=1)
    return sb.IntervalCensored(left, np.where(after, visits, np.inf).min(axis=1))


def joined(runs, n, B, rng):
    """Visits every three months for two years; the control arm's median is a year."""
    schedule, control = np.arange(3.0, 25, 3), stats.expon(scale=12 / np.log(2))

    def arm(law, missed):
        visits = np.where(rng.random((n, len(schedule))) < missed, np.nan, schedule)
        if missed:
            visits[schedule > rng.exponential(60, (n, 1))] = np.nan  # drop-outs
        return seen_at(law.rvs(n, random_state=rng), visits)

    statistics = {
        "joined difference": sb.Difference(sb.JoinedRestrictedMean(24)),
        "plain difference": sb.Difference(sb.RestrictedMean(24)),
    }
    print("hazard ratio, missed, statistic: coverage, length, rejections, flagged")
    for ratio, missed in (0.65, 0), (1, 0), (0.65, 0.2), (1, 0.2):
        laws = stats.expon(scale=control.mean() / ratio), control
        means = [law.mean() * law.cdf(24) for law in laws]
        studies = [[arm(law, missed) for law in laws] for _ in range(runs)]
        for name, statistic in statistics.items():
            rows = []
            for arms in studies:
                found = sb.confidence_interval(arms, statistic, B=B, rng=rng, workers=1)
                covers = found.low <= means[0] - means[1] <= found.high
                rows.append([covers, found.high - found.low, found.pvalue < 0.05, found.unreliable])
            print(ratio, missed, name, np.mean(rows, axis=0).round(3), flush=True)


def flags(runs, n, B, rng):
    law = stats.weibull_min(1.3, scale=15)
    times = [9, 12, 13]  # between windows, in the middle of one, and at its edge
    groups = [
        (sb.Survival(times), [f"S({t})" for t in times], law.sf(times)),
        (sb.Quantile(law.cdf(times)), [f"quantile at {t}" for t in times], times),
        (sb.RestrictedMean([18]), ["restricted mean"], [law.expect(lambda t: min(t, 18))]),
    ]
    statistics = [statistic for statistic, _, _ in groups]
    print(f"n = {n}: flagged, coverage, coverage of the unflagged")
    for kind, visits in VISITS.items():
        samples = [seen_at(law.rvs(n, random_state=rng), visits(rng, n)) for _ in range(runs)]
        names, truth = (np.concatenate([group[i] for group in groups]) for i in (1, 2))
        for method in "recommended", "efron":
            flagged, covers = np.zeros((2, runs, len(names)), bool)
            for run, sample in enumerate(samples):
                found = sb.confidence_interval(
                    sample, statistics, method=method, B=B, rng=rng, workers=1
                )
                flagged[run] = found.unreliable
                covers[run] = (found.low <= truth) & (truth <= found.high)
            for name, flag, cover in zip(names, flagged.T, covers.T, strict=True):
                rest = "-" if flag.all() else f"{cover[~flag].mean():.2f}"
                row = f"{kind:15}{method:12}{name:16}{flag.mean():.2f} {cover.mean():.2f} {rest}"
                print(row, flush=True)


def resamples(runs, n, B, rng):
    """Each subject has visits of its own."""
    law = stats.weibull_min(1.3, scale=15)
    statistics = {
        "S(12)": (sb.Survival(12), law.sf(12)),
        "median": (sb.Quantile(0.5), law.median()),
        "restricted mean": (sb.RestrictedMean(18), law.expect(lambda t: min(t, 18))),
    }
    wanted, truth = zip(*statistics.values(), strict=True)

    def limits(sample):
        found = sb.confidence_interval(sample, list(wanted), B=B, rng=rng, workers=1)
        return found.low, found.high

    lifetimes = law.rvs((runs, n), random_state=rng)
    samples = [seen_at(each, VISITS["own visits"](rng, n)) for each in lifetimes]
    low, high = np.stack([limits(sample) for sample in samples], axis=1)
    repeats = np.array([[limits(sample) for _ in range(5)] for sample in samples[:10]])
    wobble = np.sqrt(repeats.var(axis=1, ddof=1).mean(axis=(0, 1)))
    coverage, length = ((low <= truth) & (truth <= high)).mean(axis=0), (high - low).mean(axis=0)
    print(f"n = {n}: coverage, length, a limit's standard deviation over seeds as a share of it")
    for row in zip(statistics, coverage, length, wobble / length, strict=True):
        print("{:16}{:.3f} {:.3f} {:.3f}".format(*row))


if __name__ == "__main__":
    studies = {study.__name__: study for study in (joined, flags, resamples)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=list(studies))
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--n", type=int, default=150)
    parser.add_argument("--B", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    study = studies[options.study]
    study(options.runs, options.n, options.B, np.random.default_rng(options.seed))
