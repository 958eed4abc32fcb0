"""Seeded runs whose replicates every release must repeat.

python tests/seeded_runs.py    # pins the runs that are new; it never changes an existing pin
"""

import json
import warnings
from pathlib import Path

import numpy as np

import survboot as sb

PINS = Path(__file__).parent / "data/seeded_runs.json"
B = 140  # two whole groups of replicates, and part of a third
WANTED = [sb.Survival([0.4, 1]), sb.RestrictedMean(1.5), sb.Quantile([0.25, 0.5]), sb.Mean()]


def spread(n, step):
    """Evenly spread numbers in (0, 1), which no change to NumPy's generators can move."""
    return (np.arange(1, n + 1) * step) % 1


def lifetimes(n):
    return (0.05 - np.log(spread(n, 2**0.5))).round(2 if n < 100 else 4)


def right(n, **options):
    life, limit = lifetimes(n), (0.1 + 4 * spread(n, 3**0.5)).round(2)
    time, rows = np.minimum(life, limit), np.arange(n)
    columns = {
        "strata": rows % 4,
        "pairs": rows // 2,
        "cluster": rows // 3,
        "weights": 0.2 + 3 * spread(n, 5**0.5),
        "entry": (time * (2 * spread(n, 7**0.5) - 1.1)).clip(0),
        "counts": 1 + rows % 5 * 90,
        "nested": rows // 3 % 2,
    }
    return sb.RightCensored(
        time, life <= limit, **{name: columns[key] for name, key in options.items()}
    )


def left(n):
    life, limit = lifetimes(n), np.ceil(3 * spread(n, 3**0.5)) / 4
    return sb.LeftCensored(np.maximum(life, limit), life >= limit)


def inspected(n):
    time = (0.1 + 3 * spread(n, 3**0.5)).round(1)
    return sb.CurrentStatus(time, lifetimes(n) <= time)


def bracketed(n):
    first = (1.2 * spread(n, 3**0.5)).round(2) + 0.01
    second = first + (1.2 * spread(n, 5**0.5)).round(2) + 0.01
    edges, life = np.array([0 * first, first, second, first + np.inf]), lifetimes(n)
    place, rows = (life > first) * 1 + (life > second), np.arange(n)
    return sb.IntervalCensored(edges[place, rows], edges[place + 1, rows])


def _size(sample):
    return sample.n + sample.time.sum() if hasattr(sample, "time") else sample.left.sum()


def runs():
    """Each run's name, and the data, statistic and options of its call."""
    designs = {
        "strata": {"strata": "strata"},
        "pairs as strata": {"strata": "pairs"},
        "clusters": {"cluster": "cluster"},
        "clusters in strata": {"cluster": "cluster", "strata": "nested"},
        "weights": {"weights": "weights"},
        "entry": {"entry": "entry"},
        "counts in strata": {"counts": "counts", "strata": "strata"},
        "everything": {name: name for name in ("cluster", "weights", "entry", "counts")},
    }
    for n in 30, 700:
        for scheme in "efron", "bayesian":
            for name, options in designs.items():
                yield f"{scheme}, {name}, {n}", right(n, **options), WANTED, {"scheme": scheme}
            for name, arms in {
                "two stratified arms": (right(n, strata="strata"), right(n + 3, strata="strata")),
                "shared clusters": (right(n, cluster="pairs"), right(n + 9, cluster="cluster")),
                "a plain and a clustered arm": (right(n), right(n + 3, cluster="cluster")),
            }.items():
                yield f"{scheme}, {name}, {n}", arms, sb.Difference(WANTED), {"scheme": scheme}
        for name in "weights", "entry":
            yield f"reid, {name}, {n}", right(n, **designs[name]), WANTED, {"scheme": "reid"}
        for scheme in "bernoulli", "smle":
            yield f"{scheme}, {n}", inspected(n), WANTED, {"scheme": scheme}
        for name, sample in {"left": left(n), "interval": bracketed(n)}.items():
            yield f"{name}-censored, {n}", sample, WANTED, {}
            yield f"{name}-censored, a function, {n}", sample, _size, {}
        for name, sample in {
            "right": right(n),
            "entry": right(n, entry="entry"),
            "left": left(n),
            "current status": inspected(n),
        }.items():
            for family in "exponential", "weibull", "gamma", "lognormal":
                options = {"scheme": sb.Parametric(family)}
                yield f"parametric {family}, {name}, {n}", sample, WANTED, options
        yield f"parametric pareto, {n}", right(n), WANTED, {"scheme": sb.Parametric("pareto")}
        yield f"a function in strata, {n}", right(n, strata="strata"), _size, {}
        yield f"Park-Park, {n}", (right(n), right(n + 3)), sb.ParkPark(), {}
    rare = sb.RightCensored([1, 2, 3, 4, 5, 6], [0, 1, 0, 0, 0, 0], strata=[0, 0, 0, 1, 1, 1])
    for policy in "drop", "last", "exponential":
        yield f"redrawn in strata, {policy}", rare, sb.Quantile([0.2, 0.5]), {"undefined": policy}


def checksums(data, statistic, options):
    """One for each of the statistic's numbers; moving or changing any replicate changes it."""
    replicates = np.atleast_2d(sb.bootstrap(data, statistic, B=B, rng=1, **options).replicates)
    finite = np.nan_to_num(replicates, nan=17, posinf=19, neginf=23)
    return (finite @ (2 + np.cos(np.arange(B)))).tolist()


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    pins = json.loads(PINS.read_text()) if PINS.exists() else {}
    pins |= {name: checksums(*call) for name, *call in runs() if name not in pins}
    lines = (f"{json.dumps(name)}: {json.dumps(sums)}" for name, sums in pins.items())
    PINS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
