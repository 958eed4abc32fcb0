"""Hutson's tables 4.1 and 4.2."""

from itertools import product
from typing import Any

from scipy import stats

import survboot as sb
from reruns.replication import Replication
from survboot.study import Exact, Scenario


def brookmeyer_crowley(data: Any, statistic: Any, level: float, rng: int) -> sb.Interval:
    return sb.kaplan_meier(data).quantile_interval(0.5, level, transform="linear")


class WeibullMedian:
    def __init__(self, data: Any) -> None:
        self._fit = sb.fit_parametric(data, "weibull")

    def confidence_interval(self, level: float) -> sb.Interval:
        return self._fit.quantile_interval(0.5, level)


def weibull_median(data: Any, statistic: Any, level: float, rng: int) -> WeibullMedian:
    return WeibullMedian(data)


def rerun(N: int | None, executor: Any) -> Replication:
    study, median = Replication("hutson", 1000, N, executor), sb.Quantile(0.5, rule="upper")
    one = {"NM": Exact("reid"), "PM": weibull_median, "BC": brookmeyer_crowley}
    for T, (column, theta) in product((2, 5, 10), enumerate((1, 0.5, 5))):
        for n, statistic, methods in (
            (25, median, one),
            ((25, 25), sb.Difference(median), {"NM2": one["NM"]}),
        ):
            scenario = Scenario(stats.weibull_min(1 / theta), n, censoring=stats.uniform(0, T))
            rows = study.run(scenario, statistic, methods, confidence_level=[0.99, 0.95, 0.9]).rows
            for index, row in enumerate(rows):
                name, theirs = (
                    row["method"],
                    study.published[f"{row['method']} {T}"][3 * column + index % 3],
                )
                group = "Table 4.2, NM" if name == "NM2" else f"Table 4.1, {name}"
                study.coverage(
                    group, f"T={T} theta={theta} {row['level']}", row["coverage"], theirs
                )
    return study
