"""Kim and Park's tables II to IV, as their text defines the methods and as Table II suggests."""

import math
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

import survboot as sb
from reruns.replication import Replication
from survboot.study import Scenario

COLUMNS = "C-D", "W-H", "P-P", "K(B)", "P-P(B)"
LIFETIMES = {"II": stats.expon(10), "III": stats.logistic(10), "IV": stats.laplace(10)}
SIZES = 20, 30, 40, 50
PERCENTS_CENSORED = 10, 30, 50


def control_quantile(data: Any, statistic: Any, level: float, rng: int) -> sb.Interval:
    return sb.two_sample.control_quantile_interval(*data, 0.5, level)


def wang_hettmansperger(data: Any, statistic: Any, level: float, rng: int) -> sb.Interval:
    return sb.two_sample.wang_hettmansperger(*data, 0.5, level)


def park_park(data: Any, statistic: Any, level: float, rng: int) -> Any:
    return sb.two_sample.park_park(*data)


def kim(data: Any, statistic: Any, level: float, rng: int) -> sb.Interval:
    return sb.two_sample.kim_interval(*data, 0.5, level, B=400, rng=rng)


def park_park_bootstrap(data: Any, statistic: Any, level: float, rng: int) -> Any:
    return sb.two_sample.park_park_bootstrap(*data, level, B=400, rng=rng)


def kim_percentile(data: Any, statistic: Any, level: float, rng: int) -> sb.Interval:
    return sb.two_sample.kim_interval(
        *data, 0.5, level, method="percentile", rule="linear", undefined="drop", B=400, rng=rng
    )


# The next two leave out the estimator's 1 / beta, by multiplying survboot's limits by beta. That
# keeps the level only when the true shift is 0, so survboot does not offer it.
def park_park_times_beta(data: Any, statistic: Any, level: float, rng: int) -> tuple[float, float]:
    fit = sb.two_sample.park_park(*data)
    low, high = fit.confidence_interval(level)
    return low * fit.beta, high * fit.beta


def percentile_times_beta(data: Any, statistic: Any, level: float, rng: int) -> tuple[float, float]:
    beta = sb.two_sample.park_park(*data).beta
    low, high = sb.two_sample.park_park_bootstrap(
        *data, level, method="percentile", undefined="drop", B=400, rng=rng
    )
    return low * beta, high * beta


def shifted_exponential(share: float) -> Any:
    """Unit exponential censoring from tau on censors exp(10 - tau) / 2 of lifetimes from 10 on."""
    return stats.expon(10 - math.log(2 * share))


def rerun_columns(methods: dict[str, Any], N: int | None, executor: Any) -> Replication:
    """Run each method beside the published column that has its name."""
    study = Replication("kim_park", 10_000, N, executor)
    for (table, lifetime), n, percent in product(LIFETIMES.items(), SIZES, PERCENTS_CENSORED):
        if table == "II":
            scenario = Scenario(lifetime, (n, n), censoring=shifted_exponential(percent / 100))
        else:
            scenario = Scenario(lifetime, (n, n), censored=percent / 100)
        result = study.run(scenario, sb.Difference(sb.Quantile(0.5)), methods)
        cells, where = study.published[f"{table} {n} {percent}"], f"n={n} {percent}%"
        for row in result.rows:
            column = row["method"]
            coverage, length = np.reshape(cells, (-1, 2))[COLUMNS.index(column)]
            low, high = result.limits(column)
            study.coverage(f"Table {table}, {column} coverage", where, row["coverage"], coverage)
            study.length(f"Table {table}, {column} finite length", where, high - low, length)
    return study


def rerun(N: int | None, executor: Any) -> Replication:
    print("C-D is our control-quantile stand-in, and W-H is our reconstruction.")
    methods = control_quantile, wang_hettmansperger, park_park, kim, park_park_bootstrap
    return rerun_columns(dict(zip(COLUMNS, methods, strict=True)), N, executor)


def rerun_as_inferred(N: int | None, executor: Any) -> Replication:
    print("P-P and P-P(B) are multiplied by beta here. They are not survboot's intervals.")
    methods = {"P-P": park_park_times_beta, "K(B)": kim_percentile, "P-P(B)": percentile_times_beta}
    return rerun_columns(methods, N, executor)
