"""The coverage of `compare` itself, behind docs/coverage.md.

python benchmarks/report_coverage.py hard [--N 200] [--cache FOLDER] [--only TEXT] [--seed 0]
python benchmarks/report_coverage.py grid [--N 50]

Each design is run on N data sets with no effect, and N with one.
"""

import argparse
import re
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from hard_designs import DESIGNS, Design, censor
from report_study import study
from scipy import stats

import survboot as sb

QUARTILES = np.array([0.25, 0.5, 0.75])
LIFETIMES = {
    "exponential": stats.expon(),
    "Weibull(0.7)": stats.weibull_min(0.7),
    "gamma(4)": stats.gamma(4),
    "log-logistic(2)": stats.fisk(2),
}
CENSORING = [(0, "uniform"), *product((0.15, 0.5), ("uniform", "exponential", "fixed"))]
ROUND = 25  # data sets in each cached study
LOWEST = 0.93  # the coverage below which an unflagged row falls short
SHARES = {
    "flagged": ("flagged", "N"),
    "unflagged coverage": ("unflagged covered", "unflagged"),
    "coverage": ("covered", "judged"),
    "classical coverage": ("classical covered", "classical given"),
    "power": ("rejected", "tested"),
    "classical power": ("classical rejected", "classical tested"),
}
COUNTS = [
    *dict.fromkeys(name for pair in SHARES.values() for name in pair),
    "compared",
    "log length ratio",
]


def ordinary(n: int, name: str, share: float, kind: str) -> Design:
    law = LIFETIMES[name]
    scenario = sb.study.Scenario(law, n, censored=share, censoring=kind)
    (censoring,) = scenario._limits

    def arm(rng: np.random.Generator, lifetime: Any) -> Any:
        limit = censoring.rvs(n, rng) if hasattr(censoring, "rvs") else scenario.follow_up
        return censor(lifetime.ppf(rng.random(n)), limit)

    t = float(f"{law.ppf(0.45):.6g}")
    reached = QUARTILES[law.ppf(QUARTILES) < 0.999 * scenario.follow_up]
    ratio = float(np.exp(3.5 / n**0.5))  # gives middling power at every size
    return Design(
        f"n = {n}", f"{name}, {share} {kind}", law, [arm] * 2, [t], t, ratio, tuple(reached)
    )


@cache
def designs(which: str) -> dict[str, Design]:
    chosen = DESIGNS
    if which == "grid":
        cells = product((6, 10, 25, 200), LIFETIMES, CENSORING)
        chosen = [ordinary(n, name, *censoring) for n, name, censoring in cells]
    return {f"{design.family}: {design.name}": design for design in chosen}


def one_round(which: str, seed: int, folder: Path | None, job: tuple[int, str]) -> pd.DataFrame:
    number, title = job
    path = (
        folder / f"{re.sub(r'[^a-zA-Z0-9.]+', '_', title)}-{seed}-{number}.csv" if folder else None
    )
    if path and path.exists():
        return pd.read_csv(path)
    design, rng = designs(which)[title], np.random.default_rng([seed, number, *title.encode()])
    rows = study(design, 1, ROUND, rng) + study(design, design.ratio, ROUND, rng, classical=True)
    table = pd.DataFrame(rows).assign(family=design.family, design=title, fresh=design.fresh)
    if path:
        table.to_csv(path, index=False)
    return table


def figures(table: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Pooled over the rows in each group. The length is a geometric mean, beside the classical."""
    totals = table.reindex(columns=[*by, *COUNTS]).groupby(by, sort=False).sum()
    shares = {name: totals[part] / totals[whole] for name, (part, whole) in SHARES.items()}
    for name, chosen in ("no effect", table["ratio"] == 1), ("an effect", table["ratio"] != 1):
        own = table[chosen].groupby(by)[["unflagged covered", "unflagged"]].sum()
        shares[f"unflagged, {name}"] = own["unflagged covered"] / own["unflagged"]
    length = np.exp(totals["log length ratio"] / totals["compared"])
    columns = shares | {"length": length, "unflagged": totals["unflagged"]}
    return pd.DataFrame(columns).reindex(totals.index)


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n\n{table.to_string(na_rep='')}")


def show_lowest(table: pd.DataFrame) -> None:
    """The rows whose count would be least likely if they covered as often as is asked."""
    # The second arm is the same with and without an effect, so its data sets are pooled.
    table = table.assign(ratio=table["ratio"].where(table["group"] != "b", 1).round(2))
    rows = figures(table, ["design", "row", "group", "at", "ratio"]).query("unflagged > 0")
    covered = (rows["unflagged coverage"] * rows["unflagged"]).round()
    rows["chance"] = stats.binom.cdf(covered, rows["unflagged"], LOWEST)
    columns = ["flagged", "unflagged", "unflagged coverage", "chance"]
    show(f"The lowest of {len(rows)} rows", rows.nsmallest(20, "chance")[columns].round(3))


def show_hard(table: pd.DataFrame) -> None:
    part = table["group"].isin(["a", "b"]).map({True: "One arm", False: "Differences"})
    part = part.mask(table["row"] == "Quartiles, difference", "Differences of quartiles")
    part = part.mask(table["row"].isin(["Hazard ratio", "Log-rank"]), "Hazards")
    table = table.assign(part=part.mask(table["row"] == "Shift", "Shift"))
    show(
        "By family",
        figures(table, ["part", "family"]).sort_index(level=0, sort_remaining=False).round(3),
    )
    show("By set", figures(table, ["fresh", "part"]).round(3))


def show_grid(table: pd.DataFrame) -> None:
    found = figures(table, ["row", "family"])
    order = {"index": table["row"].unique(), "columns": table["family"].unique()}
    for name in found.columns:
        show(name.capitalize(), found[name].unstack().reindex(**order).dropna(how="all").round(3))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("designs", choices=["hard", "grid"])
    parser.add_argument("--N", type=int, default=200, help=f"a multiple of {ROUND}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--only", default="", help="run the designs that match this pattern")
    parser.add_argument("--cache", type=Path, help="resume from here; empty it if a method changes")
    parser.add_argument("--rows", metavar="FILE", help="also save every row's counts, as CSV")
    arguments = parser.parse_args()
    titles = [title for title in designs(arguments.designs) if re.search(arguments.only, title)]
    if arguments.N < ROUND or arguments.N % ROUND or not titles:
        parser.error(f"--N must be a multiple of {ROUND}, and --only must match a design")
    if arguments.cache:
        arguments.cache.mkdir(parents=True, exist_ok=True)
    work = partial(one_round, arguments.designs, arguments.seed, arguments.cache)
    with ProcessPoolExecutor(arguments.workers) as pool:
        jobs = product(range(arguments.N // ROUND), titles)
        results = pd.concat(pool.map(work, jobs), ignore_index=True)
    if arguments.rows:
        results.to_csv(arguments.rows, index=False)
    (show_hard if arguments.designs == "hard" else show_grid)(results)
    show_lowest(results)
