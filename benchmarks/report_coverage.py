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
from coverage_grid import CENSORING, LIFETIMES, show
from hard_designs import DESIGNS
from scipy import stats

import survboot as sb

QUARTILES = 0.25, 0.5, 0.75
KINDS = {"quantile": "Quartiles", "survival": "S(t)", "restricted mean": "Restricted mean"}
SHARES = "covered", "flagged", "covered or flagged"
LOWEST = 0.93  # the coverage below which a row falls short


def judged(report: sb.Report, truths: dict[tuple[str, float], float]) -> list[dict[str, Any]]:
    """A row is right if it holds the truth and its p-value does not reject the true null.

    `truths` are those of each arm, by kind and time or level. The arms do not differ.
    """
    found = []
    for row in report.rows:
        if row["kind"] == "follow-up":
            continue
        is_compared = row["reference"] is not None
        truth = row["null_value"] if is_compared else truths[row["kind"], row["at"]]
        wrong = row["low"] > truth + 1e-9 or row["high"] < truth - 1e-9 or row["pvalue"] < 0.05
        kind = row["kind"].capitalize()
        if row["kind"] in KINDS:
            kind = KINDS[row["kind"]] + ", difference" * is_compared
        shares = not wrong, row["unreliable"], row["unreliable"] or not wrong
        found.append(
            {"group": row["group"], "statistic": row["statistic"], "kind": kind, "at": row["at"]}
            | dict(zip(SHARES, shares, strict=True))
            | {"length": row["high"] - row["low"]}
        )
    return found


def hard(N: int, index: int) -> pd.DataFrame:
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    design, rng, rows = DESIGNS[index], np.random.default_rng(index), []
    law = design.lifetime
    truths = {("quantile", u): float(law.ppf(u)) for u in QUARTILES}
    truths |= {("survival", t): law.sf(t) for t in design.times}
    if design.tau:
        truths["restricted mean", design.tau] = law.area(design.tau)
    for seed in range(N):
        options = {"times": design.times, "tau": design.tau, "B": 299, "rng": seed}
        rows += judged(sb.compare(*design.draw(rng), **options), truths)
    table = (
        pd.DataFrame(rows)
        .groupby(["kind", "group", "statistic"], sort=False)
        .agg(dict.fromkeys(SHARES, "mean") | {"length": "median"})
    )
    about = {"family": design.family, "design": design.name, "confirming": design.confirming}
    return table.reset_index().assign(N=N, **about)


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
    """Coverage on an ordinary design, and S(t)'s length and power against calibrated's."""
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    n, name, (share, kind) = cell
    law, rng = LIFETIMES[name], np.random.default_rng(list(str(cell).encode()))
    scenario = sb.study.Scenario(law, n, censored=share, censoring=kind)
    ratio = np.exp(3.5 / n**0.5)  # gives middling power at every size
    riskier = sb.study.Scenario(Riskier(law, ratio), n, censoring=scenario._limits[0])
    t = float(f"{law.ppf(0.45):.6g}")
    wanted: dict[tuple[str, float], Any] = {
        ("quantile", u): sb.Quantile(u)
        for u in QUARTILES
        if law.ppf(u) < 0.999 * scenario.follow_up
    }
    options = {"quantiles": [u for _, u in wanted], "times": t, "tau": t, "B": 2}
    wanted |= {("survival", t): sb.Survival(t), ("restricted mean", t): sb.RestrictedMean(t)}
    truths, rows = {key: scenario.truth(each) for key, each in wanted.items()}, []
    for a, b, c in zip(*(each.draw(N, rng) for each in (scenario, scenario, riskier)), strict=True):
        found = [
            row for row in judged(sb.compare(a, b, **options), truths) if row["kind"] != "Shift"
        ]
        # S(t) is where the report's method is not the calibrated scheme, so it is set against it.
        one, two, test = (
            sb.exact_bootstrap(data, statistic, scheme="calibrated")
            for data, statistic in (
                (a, sb.Survival(t)),
                ((a, b), sb.Difference(sb.Survival(t))),
                ((a, c), sb.Difference(sb.Survival(t))),
            )
        )
        own = sb.exact_bootstrap((a, c), sb.Difference(sb.Survival(t)), scheme="beta-product")
        for row in found:
            if row["kind"] == "S(t)" and row["group"] == "a":
                row["length ratio"] = row["length"] / np.ptp(tuple(one.confidence_interval()))
            elif row["kind"] == "S(t), difference":
                row["length ratio"] = row["length"] / np.ptp(tuple(two.confidence_interval()))
                row["power change"] = int(own.pvalue(0) < 0.05) - int(test.pvalue(0) < 0.05)
        rows += found
    summaries = dict.fromkeys([*SHARES, "power change"], "mean") | {"length ratio": "median"}
    table = pd.DataFrame(rows).groupby(["kind", "statistic"], sort=False).agg(summaries)
    return table.reset_index().assign(N=N, n=n, lifetime=name, censored=share, censoring=kind)


def show_hard(table: pd.DataFrame) -> None:
    part = (
        table["kind"]
        .str.contains("difference|mean ratio")
        .map({False: "Arms", True: "Differences"})
    )
    part = part.mask(table["kind"].isin(["Hazard ratio", "Log-rank"]), "Hazards")
    table = table.assign(part=part.mask(table["kind"] == "Shift", "Shift"))
    for value in "covered", "covered or flagged":
        lowest = table.pivot_table(value, "family", "part", "min", sort=False)
        show(f"Lowest share {value}", lowest.round(3))
    show("By set", table.groupby("confirming")[list(SHARES)].mean().round(3))
    # The chance of so low a count, for a row that covers as often as is asked.
    count = (table["covered or flagged"] * table["N"]).round()
    chance = stats.binom.cdf(count, table["N"], LOWEST)
    columns = ["design", "group", "statistic", *SHARES]
    lowest = table.assign(chance=chance).nsmallest(15, "covered or flagged")
    show(
        f"The lowest of {len(table)} rows",
        lowest[[*columns, "chance"]].set_index("design").round(3),
    )


def show_grid(table: pd.DataFrame) -> None:
    for value in "covered", "covered or flagged", "length ratio", "power change":
        show(f"Mean {value}", table.pivot_table(value, "kind", "n", "mean", sort=False).round(3))
    by_lifetime = table.groupby(["kind", "n", "lifetime"], sort=False)["covered"].mean()
    show("Lowest mean of a lifetime", by_lifetime.groupby(["kind", "n"]).min().unstack().round(3))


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
