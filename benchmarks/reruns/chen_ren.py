"""Chen and Ren's tables 1 to 4."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import survboot as sb
from reruns.replication import Replication
from survboot.study import ChenRen, Scenario

SETTINGS = [
    (stats.expon(), stats.expon()),
    (stats.truncexpon(2), stats.uniform(0, 2)),
    (stats.halfnorm(), stats.uniform(0, 2)),
]
SIZES = 50, 75, 100, 200, 400, 800
DECILES = np.arange(1, 10) / 10


def rubella(study: Replication) -> None:
    file = Path(__file__).parents[2] / "tests/data/real/rubella.csv"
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
        for place, ours, theirs in zip(
            product(u, ("low", "high")), np.c_[low, high].ravel(), printed, strict=True
        ):
            study.cell(f"Table 4, {name} limits", str(place), ours, theirs)
        if name == "likelihood ratio":
            # Our upper limit is the first inspection rejected; the table has the last accepted.
            accepted = sample.time[sample.time.searchsorted(high) - 1]
            for level, ours, theirs in zip(u, accepted, printed[1::2], strict=True):
                study.cell(
                    "Table 4, the inspection before our upper limit", str(level), ours, theirs
                )


def rerun(N: int | None, executor: Any) -> Replication:
    study, levels = Replication("chen_ren", 10_000, N, executor), [0.8, 0.9, 0.95, 0.99]
    for (table, (lifetime, inspection)), n in product(enumerate(SETTINGS, 1), SIZES):
        scenario = Scenario(lifetime, n, inspection=inspection)
        result = study.run(scenario, sb.Quantile(DECILES), {"": ChenRen()}, confidence_level=levels)
        low, high = result.limits("")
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
            # Our lower limit is clipped at 0 and the paper's is not, so ours may be shorter.
            lengths = (high - low)[:, level, index // 4]
            study.length(f"Table {table}, length", where, lengths, cells[6 + level])
    rubella(study)
    return study
