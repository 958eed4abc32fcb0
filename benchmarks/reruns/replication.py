"""Our cells beside a paper's, and the count of those that agree."""

import json
import math
from collections import defaultdict
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

import survboot as sb

PUBLISHED = Path(__file__).parents[1] / "published"


def published(paper: str) -> dict[str, list[float]]:
    return json.loads((PUBLISHED / f"{paper}.json").read_text())


class Replication:
    def __init__(self, paper: str, paper_N: int, N: int | None, executor: Any) -> None:
        self.published = published(paper)
        self.paper_N, self.N = paper_N, N or paper_N
        self._executor, self._seeds = executor, count()
        self._gaps: dict[str, list[tuple[float, float, float]]] = defaultdict(list)

    def run(self, *arguments: Any, **options: Any) -> sb.study.StudyResult:
        return sb.study.run(
            *arguments, N=self.N, rng=next(self._seeds), executor=self._executor, **options
        )

    def cell(
        self, group: str, where: str, ours: float, theirs: float, spread: float = math.nan
    ) -> None:
        """`spread` is the standard deviation of one data set's contribution."""
        z = (ours - theirs) / (spread * math.hypot(self.N**-0.5, self.paper_N**-0.5) or math.nan)
        self._gaps[group].append((ours - theirs, z, theirs))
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
            "\n| Cells | Number | Within 3 errors | Within 5% | Median difference | Largest |\n"
            "|---|---|---|---|---|---|"
        )
        for group, gaps in self._gaps.items():
            difference, z, theirs = np.transpose(gaps)
            # A cell without a standard error agrees only if it is equal.
            within = "" if np.isnan(z).all() else np.sum((abs(z) <= 3) | (difference == 0))
            close = np.sum(abs(difference) <= 0.05 * abs(theirs))
            median, largest = np.median(difference), difference[abs(difference).argmax()]
            print(f"| {group} | {len(z)} | {within} | {close} | {median:+.3g} | {largest:+.3g} |")
