"""Rerun a paper's simulation tables, and print our cells beside the published ones.

    python benchmarks/replicate.py {hutson,kim-park,smoothed,chen-ren} [--N 50] [--workers 2]

z is our value less the published one, in standard errors of that difference.
"""

import argparse
import json
import math
import time
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from itertools import count, product
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import survboot as sb
from survboot.study import Bootstrap, ChenRen, Exact, Scenario


class Replication:
    def __init__(self, paper: str, paper_N: int, N: int | None, executor: Any) -> None:
        self.published = json.loads((Path(__file__).parent / f"published/{paper}.json").read_text())
        self.paper_N, self.N = paper_N, N or paper_N
        self._executor, self._seeds = executor, count()
        self._gaps: dict[str, list[tuple[float, float]]] = defaultdict(list)

    def run(self, *arguments: Any, **options: Any) -> sb.study.StudyResult:
        return sb.study.run(
            *arguments, N=self.N, rng=next(self._seeds), executor=self._executor, **options
        )

    def cell(
        self, group: str, where: str, ours: float, theirs: float, spread: float = math.nan
    ) -> None:
        """`spread` is the standard deviation of one data set's contribution."""
        z = (ours - theirs) / (spread * math.hypot(self.N**-0.5, self.paper_N**-0.5) or math.nan)
        self._gaps[group].append((ours - theirs, z))
        print(f"{group:56} {where:30} ours {ours:9.3f}  published {theirs:9.3f}  z {z:+6.1f}")

    def coverage(self, group: str, where: str, ours: float, theirs: float) -> None:
        pooled = (ours + theirs) / 2
        self.cell(group, where, ours, theirs, math.sqrt(pooled * (1 - pooled)))

    def length(self, group: str, where: str, lengths: np.ndarray, theirs: float) -> None:
        finite = lengths[np.isfinite(lengths)]
        if len(finite):
            self.cell(group, where, finite.mean(), theirs, finite.std())

    def summary(self) -> None:
        print(
            "\n| Cells | Number | Within 3 errors | Median difference | Largest |\n"
            "|---|---|---|---|---|"
        )
        for group, gaps in self._gaps.items():
            difference, z = np.transpose(gaps)
            within = "" if np.isnan(z).all() else np.sum(~(abs(z) > 3))
            largest = difference[abs(difference).argmax()]
            print(
                f"| {group} | {len(z)} | {within} | {np.median(difference):+.3g} | {largest:+.3g} |"
            )


def brookmeyer_crowley(data: Any, statistic: Any, level: float, rng: int) -> sb.Interval:
    return sb.kaplan_meier(data).quantile_interval(0.5, level, transform="linear")


class WeibullMedian:
    def __init__(self, data: Any) -> None:
        self._fit = sb.fit_parametric(data, "weibull")

    def confidence_interval(self, level: float) -> sb.Interval:
        return self._fit.quantile_interval(0.5, level)


def weibull_median(data: Any, statistic: Any, level: float, rng: int) -> WeibullMedian:
    return WeibullMedian(data)


def hutson(N: int | None, executor: Any) -> Replication:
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


def shifted_exponential(share: float) -> Any:
    """Unit exponential censoring from tau on censors exp(10 - tau) / 2 of lifetimes from 10 on."""
    return stats.expon(10 - math.log(2 * share))


def kim_park(N: int | None, executor: Any) -> Replication:
    study = Replication("kim_park", 10_000, N, executor)
    methods = {
        "control quantile beside C-D": control_quantile,  # our stand-in, not their interval
        "W-H": wang_hettmansperger,
        "P-P": park_park,
        "K(B)": kim,
        "P-P(B)": park_park_bootstrap,
    }
    lifetimes = {"II": stats.expon(10), "III": stats.logistic(10), "IV": stats.laplace(10)}
    for (table, lifetime), n, percent in product(lifetimes.items(), (20, 30, 40, 50), (10, 30, 50)):
        share = percent / 100
        options = (
            {"censoring": shifted_exponential(share)} if table == "II" else {"censored": share}
        )
        result = study.run(
            Scenario(lifetime, (n, n), **options), sb.Difference(sb.Quantile(0.5)), methods
        )
        cells, where = study.published[f"{table} {n} {percent}"], f"Table {table} n={n} {percent}%"
        for row, coverage, length in zip(result.rows, cells[::2], cells[1::2], strict=True):
            low, high = result.limits(row["method"])
            study.coverage(
                f"Tables II-IV, {row['method']} coverage", where, row["coverage"], coverage
            )
            study.length(f"Tables II-IV, {row['method']} finite length", where, high - low, length)
    return study


class SmoothedLimits:
    """Equations 10 and 11: about the replicates' mean. An undefined log-log interval covers."""

    def __init__(self, scheme: str, transform: str) -> None:
        self._scheme, self._transform = scheme, transform

    def __call__(self, data: Any, statistic: Any, level: float, rng: int) -> Any:
        values = sb.bootstrap(data, statistic, scheme=self._scheme, B=1000, rng=rng).replicates
        s, reach = values.mean(axis=1), stats.norm.ppf((1 + level) / 2) * values.std(axis=1, ddof=1)
        if self._transform == "linear":
            return s - reach, s + reach
        with np.errstate(all="ignore"):
            low, high = s ** np.exp(np.array([-reach, reach]) / (s * np.log(s)))
        return np.where(s % 1 == 0, 0, low), np.where(s % 1 == 0, 1, high)


def smoothed(N: int | None, executor: Any) -> Replication:
    study, sizes = Replication("smoothed", 1000, N, executor), (6, 10, 20, 40, 100)
    designs = [
        (stats.beta(1.2, 3.2), stats.uniform(0, 1.82), sb.Smoothed(upper=1.0)),
        (stats.weibull_min(1.5), stats.expon(0, 1 / 0.187), "smoothed"),
        (stats.lognorm(1), stats.weibull_min(3, 0, 3.7), "smoothed"),
    ]
    policies = {"E(1)": "drop", "E(2)": "last", "E(3)": "exponential"}
    for (index, (lifetime, censoring, scheme)), n in product(enumerate(designs), sizes):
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

    lifetime, censoring, _ = designs[1]
    levels, schemes = np.arange(19, 0, -1) / 20, {"SB": "smoothed", "SBa": "smoothed-km"}
    for column, n in enumerate(sizes):
        methods = {f"12 {name}": Bootstrap(scheme, B=1000) for name, scheme in schemes.items()}
        for (table, transform), (name, scheme) in product(
            [(13, "linear"), (14, "log-log")], schemes.items()
        ):
            methods[f"{table} {name}"] = SmoothedLimits(scheme, transform)
        scenario, curve = (
            Scenario(lifetime, n, censoring=censoring),
            sb.Survival(lifetime.isf(levels)),
        )
        for row in study.run(scenario, curve, methods, confidence_level=0.9, truth=levels).rows:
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
    return study


CHEN_REN_SETTINGS = [
    (stats.expon(), stats.expon()),
    (stats.truncexpon(2), stats.uniform(0, 2)),
    (stats.halfnorm(), stats.uniform(0, 2)),
]
CHEN_REN_SIZES = 50, 75, 100, 200, 400, 800
DECILES = np.arange(1, 10) / 10


def rubella(study: Replication) -> None:
    file = Path(__file__).parents[1] / "tests/data/real/rubella.csv"
    if not file.exists():
        print("Table 4 needs R's curstatCI, and then: Rscript tests/data/export_real.R")
        return
    data = np.genfromtxt(file, delimiter=",", names=True)
    sample, u = sb.CurrentStatus(data["age"], data["status"]), [0.4, 0.5, 0.7, 0.9]
    for name, options, printed in [
        (
            "Weibull Wald",
            {"method": "wald"},
            [0, 3.9648, 0.8887, 10.3935, 4.2224, 20.6872, 6.1027, 40.3411],
        ),
        (
            "kernel Wald",
            {"method": "wald", "density": "kernel"},
            [0, 3.2914, 3.5516, 7.7306, 10.4833, 14.4263, 21.7355, 24.7083],
        ),
        (
            "likelihood ratio",
            {"method": "likelihood-ratio"},
            [0.5288, 9.3425, 0.5342, 12.4877, 7.2630, 15.8082, 12.4274, 34.7890],
        ),
        (
            "bootstrap",
            {"method": "chen-ren", "B": 5000, "rng": 0},
            [0, 5.5632, 0, 12.8494, 7.6097, 17.2998, 5.1344, 41.3093],
        ),
    ]:
        low, high = sb.current_status.quantile_interval(sample, u, **options)
        if name == "likelihood ratio":  # the table has the last inspection accepted
            high = sample.time[sample.time.searchsorted(high) - 1]
        for place, ours, theirs in zip(
            product(u, ("low", "high")), np.c_[low, high].ravel(), printed, strict=True
        ):
            study.cell(f"Table 4, {name} limits", str(place), ours, theirs)


def chen_ren(N: int | None, executor: Any) -> Replication:
    study, levels = Replication("chen_ren", 10_000, N, executor), [0.8, 0.9, 0.95, 0.99]
    chernoff = sb.current_status.chernoff
    widths = 2 * chernoff.ppf((1 + np.array(levels)) / 2) / chernoff.std()
    for (table, (lifetime, inspection)), n in product(
        enumerate(CHEN_REN_SETTINGS, 1), CHEN_REN_SIZES
    ):
        scenario = Scenario(lifetime, n, inspection=inspection)
        result = study.run(scenario, sb.Quantile(DECILES), {"": ChenRen()}, confidence_level=levels)
        for index, row in enumerate(result.rows):
            u, level = DECILES[index // 4], index % 4
            cells, where = study.published[f"{table} {n} {u}"], f"n={n} u={u} {row['level']}"
            study.coverage(f"Table {table}, coverage", where, row["coverage"], cells[2 + level])
            if level == 0:
                study.cell(f"Table {table}, SD", where, row["sd"], cells[0], row["sd"])
                study.cell(
                    f"Table {table}, mean error",
                    where,
                    row["mean_se"],
                    cells[1],
                    row["mean_se"] / 2,
                )
            # The paper's lengths are not clipped at 0.
            width = widths[level]
            study.cell(
                f"Table {table}, length",
                where,
                width * row["mean_se"],
                cells[6 + level],
                width * row["mean_se"] / 2,
            )
    rubella(study)
    return study


PAPERS = {"hutson": hutson, "kim-park": kim_park, "smoothed": smoothed, "chen-ren": chen_ren}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("paper", choices=PAPERS)
    parser.add_argument("--N", type=int, help="data sets a cell; by default the paper's own")
    parser.add_argument("--workers", type=int, default=1, help="processes")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    start = time.perf_counter()
    with ProcessPoolExecutor(arguments.workers) if arguments.workers > 1 else nullcontext() as pool:
        PAPERS[arguments.paper](arguments.N, pool).summary()
    print(f"\n{time.perf_counter() - start:.0f} s")
