"""The coverage of `compare` itself, behind docs/choosing-a-method.md.

python benchmarks/report_coverage.py hard [--N 1000] [--rows FILE] [--only TEXT]
python benchmarks/report_coverage.py grid [--N 600]
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from coverage_grid import CENSORING, LIFETIMES, show, span
from hard_designs import DESIGNS

import survboot as sb

QUARTILES = {"lower quartile": 0.25, "median": 0.5, "upper quartile": 0.75}


def kind_of(row: dict[str, Any]) -> str:
    name = row["statistic"]
    kind = (
        "Quartiles" if name in QUARTILES else "S(t)" if "survival" in name else name.split(" to")[0]
    )
    return kind + " difference" * (row["group"] == "a - b" and kind[:3] not in ("Par", "log"))


def judged(report: sb.Report, truths: dict[str, float]) -> list[dict[str, Any]]:
    """A row is right if it holds the truth and its p-value does not reject the true null."""
    found = []
    for row in report.rows:
        truth = 0 if row["group"] == "a - b" else truths[row["statistic"]]
        wrong = row["low"] > truth + 1e-9 or row["high"] < truth - 1e-9 or row["pvalue"] < 0.05
        flagged = "unreliable" in row["caveat"]
        found.append(
            {"group": row["group"], "statistic": row["statistic"], "kind": kind_of(row)}
            | {"covered": not wrong, "flagged": flagged, "covered or flagged": flagged or not wrong}
            | {"length": row["high"] - row["low"]}
        )
    return found


def hard(N: int, index: int) -> pd.DataFrame:
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    design, rng, rows = DESIGNS[index], np.random.default_rng(index), []
    law = design.lifetime
    truths = {name: float(law.ppf(u)) for name, u in QUARTILES.items()}
    truths |= {f"survival at {t:g}": law.sf(t) for t in design.times}
    if design.tau:
        truths[f"restricted mean to {design.tau:g}"] = law.area(design.tau)
    for seed in range(N):
        options = {"times": design.times, "tau": design.tau, "B": 299, "rng": seed}
        rows += judged(sb.compare(*design.draw(rng), **options), truths)
    shares = dict.fromkeys(["covered", "flagged", "covered or flagged"], "mean")
    table = (
        pd.DataFrame(rows)
        .groupby(["kind", "group", "statistic"])
        .agg(shares | {"length": "median"})
    )
    about = {"family": design.family, "design": design.name, "confirming": design.confirming}
    return table.reset_index().assign(**about)


class Riskier:
    """A lifetime whose hazard is a multiple of another's."""

    def __init__(self, law: Any, ratio: float) -> None:
        self.law, self.ratio = law, ratio

    def sf(self, t: Any) -> Any:
        return self.law.sf(t) ** self.ratio

    def ppf(self, u: Any) -> Any:
        return self.law.isf((1 - u) ** (1 / self.ratio))

    def rvs(self, size: Any, random_state: np.random.Generator) -> Any:
        return self.ppf(random_state.random(size))


def grid(N: int, cell: tuple[int, str, tuple[float, str]]) -> pd.DataFrame:
    """Coverage on an ordinary design, with length and power beside the calibrated scheme's."""
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    n, name, (share, kind) = cell
    law, rng = LIFETIMES[name], np.random.default_rng(list(str(cell).encode()))
    scenario = sb.study.Scenario(law, n, censored=share, censoring=kind)
    ratio = np.exp(3.5 / n**0.5)  # gives middling power at every size
    riskier = sb.study.Scenario(Riskier(law, ratio), n, censoring=scenario._limits[0])
    t = float(f"{law.ppf(0.45):.6g}")
    wanted = {label: sb.Quantile(u) for label, u in QUARTILES.items()}
    wanted |= {
        f"survival at {t:g}": sb.Survival(t),
        f"restricted mean to {t:g}": sb.RestrictedMean(t),
    }
    truths, every = (
        {label: scenario.truth(each) for label, each in wanted.items()},
        [*wanted.values()],
    )
    rows = []
    for a, b, c in zip(*(each.draw(N, rng) for each in (scenario, scenario, riskier)), strict=True):
        found = judged(sb.compare(a, b, times=t, tau=t, B=2), truths)
        unequal = sb.compare(a, c, times=t, tau=t, B=2).rows[10:15]
        one, two, tests = (
            sb.exact_bootstrap(
                data, sb.Difference(every) if data[1:] else every, scheme="calibrated"
            )
            for data in ([a], [a, b], [a, c])
        )
        lengths = [np.diff(tuple(r.confidence_interval()), axis=0)[0] for r in (one, two)]
        for i, (label, p) in enumerate(zip(wanted, tests.pvalue(0), strict=True)):
            if label not in QUARTILES or truths[label] < 0.999 * scenario.follow_up:
                power = {"power": unequal[i]["pvalue"] < 0.05, "calibrated power": p < 0.05}
                rows.append(found[i] | {"calibrated length": lengths[0][i]})
                rows.append(found[10 + i] | {"calibrated length": lengths[1][i]} | power)
    summaries = dict.fromkeys(
        ["covered", "power", "calibrated power"], lambda x: x.astype(float).mean()
    )
    summaries |= dict.fromkeys(["length", "calibrated length"], "median")
    table = pd.DataFrame(rows).groupby(["kind", "statistic"]).agg(summaries).reset_index()
    return table.assign(n=n, lifetime=name, censored=share, censoring=kind)


def show_hard(table: pd.DataFrame) -> None:
    table["part"] = np.where(table["group"] == "a - b", "differences", "each arm")
    table.loc[table["kind"].str.match("Park|log"), "part"] = table["kind"]
    for value in "covered", "covered or flagged":
        show(
            f"Lowest share {value}",
            table.pivot_table(value, "family", "part", "min", sort=False).round(2),
        )
    show("By set", table.groupby("confirming")[["covered", "covered or flagged"]].min().round(3))


def show_grid(table: pd.DataFrame) -> None:
    table["length ratio"] = table["length"] / table["calibrated length"]
    table["power change"] = table["power"] - table["calibrated power"]
    for value in "covered", "length ratio", "power change":
        show(value, table.pivot_table(value, "kind", "n", span))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("designs", choices=["hard", "grid"])
    parser.add_argument("--N", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument(
        "--only", default="", help="run the designs whose description has this text"
    )
    parser.add_argument("--rows", metavar="FILE", help="also save every row's figures, as CSV")
    arguments = parser.parse_args()
    if arguments.designs == "hard":
        about = [
            f"{d.family}: {d.name}, {'confirming' if d.confirming else 'developing'}"
            for d in DESIGNS
        ]
        job, cells = hard, [i for i, text in enumerate(about) if arguments.only in text]
    else:
        every = product((6, 10, 25, 200), LIFETIMES, CENSORING)
        job, cells = grid, [cell for cell in every if arguments.only in str(cell)]
    with ProcessPoolExecutor(arguments.workers) as pool:
        results = pd.concat(pool.map(partial(job, arguments.N), cells), ignore_index=True)
    if arguments.rows:
        results.to_csv(arguments.rows, index=False)
    (show_hard if arguments.designs == "hard" else show_grid)(results)
