"""The coverage grid behind docs/coverage.md.

python benchmarks/coverage_grid.py run FOLDER [--N 1000] [--workers 2]    # resumes from FOLDER
python benchmarks/coverage_grid.py report FOLDER [--figure FILE]
"""

import argparse
import json
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from reruns.chen_ren import DECILES, SETTINGS
from scipy import stats

import survboot as sb
from survboot.study import Bootstrap, ChenRen, Exact, Scenario

SIZES = 6, 10, 25, 60, 200
QUARTILES = np.array([0.25, 0.5, 0.75])
# The calibrated scheme was tuned on exponential, Weibull(2) and log-normal lifetimes.
LIFETIMES = {
    "exponential": stats.expon(),
    "Weibull(0.7)": stats.weibull_min(0.7),
    "gamma(4)": stats.gamma(4),
    "log-logistic(2)": stats.fisk(2),
}
CENSORING = [(0, "uniform"), *product((0.15, 0.5), ("uniform", "exponential", "fixed"))]


class Classical:
    """Brookmeyer-Crowley, log-log or Wald limits from the Kaplan-Meier curve."""

    def __init__(self, u: np.ndarray, t: float) -> None:
        self.u, self.t = u, t

    def __call__(self, data: Any, statistic: Any, level: float, rng: int) -> Any:
        km = sb.kaplan_meier(data)
        reach = stats.norm.ppf((1 + level) / 2) * km.restricted_mean_variance(self.t) ** 0.5
        area = km.restricted_mean(self.t) + np.array([-reach, reach])
        return np.column_stack(
            [tuple(km.quantile_interval(self.u, level)), tuple(km.sf_interval(self.t, level)), area]
        )


def right_censored() -> Iterator[tuple[dict[str, Any], tuple[Any, ...]]]:
    designs = [(*design, False) for design in product(LIFETIMES, CENSORING)]
    designs += [(name, (0.15, "uniform"), True) for name in LIFETIMES]
    for n, (name, (share, kind), rounded) in product(SIZES, designs):
        lifetime = LIFETIMES[name]
        options = {
            "censored": share,
            "censoring": kind,
            "rounding": lifetime.median() / 10 if rounded else None,
        }
        one, two = Scenario(lifetime, n, **options), Scenario(lifetime, (n, n), **options)
        u = QUARTILES[lifetime.ppf(QUARTILES) < one.follow_up * 0.999]  # follow-up must reach it
        t = float(lifetime.ppf(0.45))
        smooth = [sb.Survival(t), sb.RestrictedMean(t)]
        every = [sb.Quantile(u), *smooth]
        about = {"n": n, "lifetime": name, "censored": share, "kind": kind, "rounded": rounded}
        methods = {"calibrated": Exact("calibrated"), "efron": Bootstrap()}
        others = {
            "smoothed": Bootstrap("smoothed"),
            "reid": Bootstrap("reid"),
            "bayesian": Bootstrap("bayesian"),
        }
        yield (
            {**about, "arms": 1},
            (one, every, {**methods, **others, "classical": Classical(u, t)}),
        )
        if not rounded:
            yield {**about, "arms": 2}, (two, sb.Difference(every), methods)
        if kind == "uniform" and not rounded:
            second_order = {
                f"efron {method}": Bootstrap("efron", method) for method in ("bca", "studentized")
            }
            yield {**about, "arms": 1}, (one, smooth, second_order)


class Inspected:
    def __init__(self, method: str, times: np.ndarray | None = None) -> None:
        self.method, self.times = method, times

    def __call__(self, data: Any, statistic: Any, level: float, rng: int) -> Any:
        options = {"method": self.method, "B": 199, "rng": rng}
        if self.times is None:
            return sb.current_status.quantile_interval(
                data, DECILES, level, density="kernel", **options
            )
        low, high = sb.current_status.cdf_interval(data, self.times, level, **options)
        return 1 - high, 1 - low


def twice_inspected(data: Any, statistic: Any, level: float, rng: int) -> Any:
    """Hide each lifetime between two uniform inspections."""
    first, second = np.random.default_rng(rng).uniform(0, 1.2, (2, data.n)).cumsum(axis=0)
    edges = np.array([0 * first, first, second, first + np.inf])
    place, subjects = (data.time > first) * 1 + (data.time > second), np.arange(data.n)
    sample = sb.IntervalCensored(edges[place, subjects], edges[place + 1, subjects])
    return sb.bootstrap(sample, statistic, B=199, rng=rng, workers=1)


def compared(data: Any, statistic: Any, level: float, rng: int) -> Any:
    rows = sb.compare(*data, times=[0.7], confidence_level=level).rows[-4:]
    return [row["low"] for row in rows], [row["high"] for row in rows]


def other_censoring() -> Iterator[tuple[dict[str, Any], tuple[Any, ...]]]:
    for (index, (lifetime, inspection)), n in product(enumerate(SETTINGS, 1), (100, 400)):
        scenario, about = Scenario(lifetime, n, inspection=inspection), {"setting": index, "n": n}
        methods = {
            name: Inspected(name) for name in ("adjusted-lr", "likelihood-ratio", "smle", "wald")
        }
        yield about, (scenario, sb.Quantile(DECILES), {**methods, "chen-ren": ChenRen()})
        times = lifetime.ppf(DECILES[::2])
        methods = {
            name: Inspected(name, times)
            for name in ("adjusted-lr", "likelihood-ratio", "smle", "studentized")
        }
        yield about, (scenario, sb.Survival(times), methods)
    for n in 50, 200:
        wanted = [sb.Quantile(0.5), sb.Survival(0.7), sb.RestrictedMean(1.5)]
        yield (
            {"setting": 0, "n": n},
            (Scenario(stats.expon(), n), wanted, {"efron": twice_inspected}),
        )
    for index, (lifetime, inspection) in enumerate(SETTINGS, 1):
        scenario = Scenario(lifetime, (100, 100), inspection=inspection)
        wanted = sb.Difference([sb.Quantile(QUARTILES), sb.Survival(0.7)])
        yield {"setting": index, "n": 100}, (scenario, wanted, {"compare": compared})


def run(folder: Path, N: int, workers: int, skipped: list[int]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    cells = list(enumerate([*right_censored(), *other_censoring()]))
    with ProcessPoolExecutor(workers) as pool:
        for index, (about, arguments) in cells:
            if (file := folder / f"{index:03}.json").exists() or about["n"] in skipped:
                continue
            result = sb.study.run(*arguments, N=N, rng=index, executor=pool)
            rows = [{**about, **row} for row in result.rows]
            if "classical" in arguments[2]:
                ours, theirs = (
                    np.subtract(*np.nan_to_num(result.limits(name), posinf=np.nan)[::-1])[:, 0]
                    for name in ("calibrated", "classical")
                )
                for row, a, b in zip(rows, ours.T, theirs.T, strict=False):
                    if (finite := np.isfinite(b) & (b > 0)).sum() >= 30:
                        row["length_ratio"] = np.median(a[finite]) / np.median(b[finite])
            file.write_text(json.dumps(rows))
            print(f"{index + 1} of {len(cells)}", end="\r", flush=True)


def span(values: Any) -> str:
    return f"{values.min():.2f} to {values.max():.2f}" if values.notna().any() else ""


def show(title: str, table: Any) -> None:
    print(f"\n{title}\n")
    table = table.fillna("").reset_index()
    for cells in [table.columns, ["---"] * table.shape[1], *table.to_numpy()]:
        print("| " + " | ".join(map(str, cells)) + " |")


def report(folder: Path, figure: Path | None) -> None:
    import pandas as pd

    rows = pd.DataFrame(
        [row for file in sorted(folder.glob("*.json")) for row in json.loads(file.read_text())]
    )
    rows["what"] = rows["statistic"].str.replace(r"\([\d.]+\)", "", regex=True)
    right = rows[rows["arms"].notna()]
    plain = right[~right["rounded"].astype(bool)]

    def pivot(part: Any, index: list[str], value: str = "coverage", summary: Any = span) -> Any:
        return part.pivot_table(value, index, "n", aggfunc=summary)

    show("Coverage, lowest to highest", pivot(plain, ["what", "method"]))
    show("Rounded times", pivot(right.drop(plain.index), ["what", "method"]))
    quantiles = plain[plain["what"].str.contains("Quantile")]
    show(
        "Largest share of open intervals",
        pivot(quantiles, ["what", "method"], "open", "max").round(2),
    )
    ours = quantiles[quantiles["method"] == "calibrated"]
    show("Calibrated coverage by lifetime", pivot(ours, ["what", "lifetime"]))
    if "length_ratio" in ours:
        show(
            "Calibrated median length over Brookmeyer-Crowley's",
            pivot(ours[ours["arms"] == 1], ["statistic"], "length_ratio"),
        )
    if "setting" in rows:
        show("Current status", pivot(rows[rows["setting"] > 0], ["what", "method"]))
        show(
            "Interval censoring",
            pivot(rows[rows["setting"] == 0], ["what"], summary="mean").round(2),
        )
    if figure:
        draw(quantiles[quantiles["arms"] == 1], figure)


def draw(rows: Any, file: Path) -> None:
    from matplotlib.figure import Figure

    sizes = np.unique(rows["n"])
    figure, names = Figure(figsize=(10, 3.2), layout="constrained"), rows["method"].unique()
    for ax, name in zip(figure.subplots(1, len(names), sharey=True), names, strict=True):
        for offset, (share, part) in enumerate(rows[rows["method"] == name].groupby("censored")):
            places = np.searchsorted(sizes, part["n"]) + 0.22 * (offset - 1)
            ax.plot(
                places,
                part["coverage"],
                ".",
                markersize=4,
                alpha=0.6,
                label=f"{share:.0%} censored",
            )
        ax.axhline(0.95, color="black", linewidth=0.7)
        ax.set(title=name, xlabel="n", xticks=range(len(sizes)), xticklabels=sizes)
    figure.axes[0].set_ylabel("coverage of 95% quartile intervals")
    figure.axes[0].legend(loc="lower left", fontsize=8)
    figure.savefig(file, dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("action", choices=["run", "report"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--N", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--skip", type=int, nargs="+", default=[], help="sample sizes to leave out")
    parser.add_argument("--figure", type=Path)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    if arguments.action == "run":
        run(arguments.folder, arguments.N, arguments.workers, arguments.skip)
    else:
        report(arguments.folder, arguments.figure)
