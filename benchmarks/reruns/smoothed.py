"""The smoothed-bootstrap paper's tables 2 to 10 and 12 to 14."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

import survboot as sb
from reruns.replication import Replication
from survboot.study import Bootstrap, Scenario

SIZES = 6, 10, 20, 40, 100
DESIGNS = [
    (stats.beta(1.2, 3.2), stats.uniform(0, 1.82), sb.Smoothed(upper=1.0)),
    (stats.weibull_min(1.5), stats.expon(0, 1 / 0.187), "smoothed"),
    (stats.lognorm(1), stats.weibull_min(3, 0, 3.7), "smoothed"),
]


def quartile_tables(study: Replication) -> None:
    policies = {"E(1)": "drop", "E(2)": "last", "E(3)": "exponential"}
    for (index, (lifetime, censoring, scheme)), n in product(enumerate(DESIGNS), SIZES):
        methods = {"SB": Bootstrap(scheme, B=1000)}
        methods |= {name: Bootstrap(B=1000, undefined=policy) for name, policy in policies.items()}
        scenario = Scenario(lifetime, n, censoring=censoring)
        quartiles = sb.Quantile([0.25, 0.5, 0.75], rule="midpoint")  # the paper worked in R
        result = study.run(scenario, quartiles, methods, regions=True)
        for offset, regions in (0, 10), (4, 20):
            for place, row in enumerate(result.regions(regions)):
                table, free = 2 + 3 * index + place % 3, regions - 1
                if (cells := study.published.get(f"{table} {n}")) is None:
                    continue  # illegible in our copy
                # The excess over the degrees of freedom grows with N, and so does its variance.
                ours = free + (row["chi_squared"] - free) * study.paper_N / study.N
                theirs = cells[offset + place // 3]
                variance = 2 * free + 4 * max((ours + theirs) / 2 - free, 0)
                where = f"Table {table} n={n} {regions} regions"
                study.cell(
                    f"Tables 2-10, {row['method']} chi-squared",
                    where,
                    ours,
                    theirs,
                    (variance * study.paper_N) ** 0.5,
                )


def smoothed_limits(
    fit: Any, method: str, times: np.ndarray, data: Any, statistic: Any, level: float, rng: int
) -> sb.Interval:
    return fit(data).sf_interval(times, level, method=method)


def survival_tables(study: Replication) -> None:
    """Tables 13 and 14 use `sf_interval`, which is exact where the paper draws 1,000 resamples."""
    lifetime, censoring, _ = DESIGNS[1]
    truths = np.arange(19, 0, -1) / 20
    times = lifetime.isf(truths)
    methods: dict[str, Any] = {
        "12 SB": Bootstrap("smoothed", B=1000),
        "12 SBa": Bootstrap("smoothed-km", B=1000),
    }
    for table, method in (13, "linear"), (14, "log-log"):
        methods[f"{table} SB"] = partial(smoothed_limits, sb.m_function, method, times)
        methods[f"{table} SBa"] = partial(smoothed_limits, sb.smoothed_kaplan_meier, method, times)
    for column, n in enumerate(SIZES):
        scenario = Scenario(lifetime, n, censoring=censoring)
        result = study.run(
            scenario, sb.Survival(times), methods, confidence_level=0.9, truth=truths
        )
        for row in result.rows:
            table, name = row["method"].split()
            theirs = study.published[f"{table} {row['truth']}"][2 * column + (name == "SBa")]
            where = f"n={n} S={row['truth']}"
            study.coverage(f"Table {table}, {name}", where, row["coverage"], theirs)
            if table == "12":
                study.coverage(
                    f"Table 12, {name}, a limit as a miss",
                    where,
                    row["coverage"] - row["on_limit"],
                    theirs,
                )


def rerun(N: int | None, executor: Any) -> Replication:
    study = Replication("smoothed", 1000, N, executor)
    quartile_tables(study)
    survival_tables(study)
    return study
