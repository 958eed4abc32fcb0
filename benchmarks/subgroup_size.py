"""The size and power of the tests of interaction, as `subgroups` gives them.

Run ``python benchmarks/subgroup_size.py [TRIALS]``. It prints the table of docs/subgroups.md.
"""

import sys

import numpy as np
import pandas as pd

import survboot as sb

MEAN, SURVIVAL = sb.Difference(sb.RestrictedMean(1)), sb.Ratio(sb.Survival(1))
QUARTILE = sb.Difference(sb.Quantile(0.25))


def trial(rng, sizes, ratios=0.7, shapes=1.0, cluster_size=1, weighted=False):
    """Weibull times with a hazard ratio in each level, and about a third of them censored."""
    level = np.repeat(np.arange(len(sizes)), sizes)
    arm, n = np.arange(len(level)) % 2, len(level)
    hazard = np.broadcast_to(ratios, len(sizes))[level] ** arm
    # A cluster is in one arm and spans the levels, so its members' likeness links their effects.
    cluster = 2 * rng.integers(n // cluster_size // 2, size=n) + arm
    if cluster_size > 1:
        hazard = hazard * rng.gamma(2, 1 / 2, n)[cluster]
    time = rng.exponential(1 / hazard) ** (1 / np.broadcast_to(shapes, len(sizes))[level])
    end = rng.uniform(0.5, 3, n)
    weights = rng.lognormal(0, 0.5, n) if weighted else 1
    columns = {"t": np.minimum(time, end), "e": time <= end, "arm": arm, "level": level}
    return pd.DataFrame(columns | {"cluster": cluster, "w": weights})


LARGE, SMALL, TINY = [200, 200, 200], [200, 60, 60], [200, 20, 20]
CLUSTERS, WEIGHTS = {"cluster": "cluster"}, {"weights": "w"}
DESIGNS = [
    ("hazard ratio", "", {"sizes": LARGE}, {}),
    ("hazard ratio", "", {"sizes": TINY}, {}),
    ("hazard ratio", "weights", {"sizes": SMALL, "weighted": True}, WEIGHTS),
    ("hazard ratio", "clusters of 6", {"sizes": LARGE, "cluster_size": 6}, CLUSTERS),
    (
        "hazard ratio",
        "shapes 0.7 and 2, shared baseline",
        {"sizes": [600, 600], "shapes": [0.7, 2]},
        {"baselines": "shared"},
    ),
    ("hazard ratio", "shapes 0.7 and 2", {"sizes": [600, 600], "shapes": [0.7, 2]}, {}),
    ("restricted mean", "", {"sizes": LARGE}, {"statistic": MEAN}),
    ("restricted mean", "", {"sizes": SMALL}, {"statistic": MEAN}),
    ("restricted mean", "", {"sizes": TINY}, {"statistic": MEAN}),
    (
        "restricted mean",
        "clusters of 6",
        {"sizes": LARGE, "cluster_size": 6},
        {"statistic": MEAN} | CLUSTERS,
    ),
    ("ratio of survival", "", {"sizes": SMALL}, {"statistic": SURVIVAL}),
    ("lower quartile", "", {"sizes": SMALL}, {"statistic": QUARTILE, "B": 199}),
    ("hazard ratio", "power: ratios 0.5, 0.7, 1", {"sizes": LARGE, "ratios": [0.5, 0.7, 1]}, {}),
    (
        "restricted mean",
        "power: the same",
        {"sizes": LARGE, "ratios": [0.5, 0.7, 1]},
        {"statistic": MEAN},
    ),
]


def main(trials):
    print("| Effect | Level sizes | Design | Rejected | Flagged | Rejected with no flag |")
    print("|---|---|---|---|---|---|")
    roles = {"time": "t", "event": "e", "group": "arm", "reference": 0, "by": "level"}
    for number, (effect, name, design, options) in enumerate(DESIGNS):
        rng, rows = np.random.default_rng(number), []
        for _ in range(trials):
            # The tests do not depend on the method of the intervals, and this is the quickest.
            found = sb.subgroups(
                trial(rng, **design), **roles, **options, method="classical", rng=rng
            )
            rows.append(found.rows[-1])
        rejected = np.array([row["interaction_pvalue"] < 0.05 for row in rows])
        flagged = np.array([row["interaction_unreliable"] for row in rows])
        shares = (f"{each.mean():.1%}" for each in (rejected, flagged, rejected & ~flagged))
        sizes = ", ".join(map(str, design["sizes"]))
        print(f"| {' | '.join([effect, sizes, name, *shares])} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
