"""A report's rows, and how they are printed."""

import math
from collections.abc import Mapping

from survboot._tables import Row, Table, cell, limits_cell
from survboot.samples.base import Sample


class Report(Table):
    """What `summarize` and `compare` return: print it, or use `to_dict`, `to_frame` or `to_html`.

    Attributes
    ----------
    rows : list of dict
        ``group``, ``statistic``, ``estimate``, ``low``, ``high``, ``low_extrapolated``,
        ``high_extrapolated``, ``pvalue``, ``pvalue_extrapolated``, ``method`` and ``caveat``.
        A missing number is NaN.
    seed : int
        Pass it as `rng` to repeat the report.
    """

    _left_columns = 2

    def __init__(
        self, groups: Mapping[str, Sample], rows: list[Row], level: float, seed: int
    ) -> None:
        self._groups = {name: sample._data.tally() for name, sample in groups.items()}
        self._level = level
        self.rows = rows
        self.seed = seed

    def _rows(self) -> list[Row]:
        return [dict(row) for row in self.rows]

    def _about(self) -> Row:
        groups = [{"group": name, **counts} for name, counts in self._groups.items()]
        return {"confidence_level": self._level, "seed": self.seed, "groups": groups}

    def _heading(self) -> str:
        return "; ".join(
            f"{name}: {c['n']:,} subjects, "
            + (
                f"{c['detects']:,} detects, {c['non_detects']:,} non-detects"
                if "detects" in c
                else f"{c['events']:,} events"
            )
            for name, c in self._groups.items()
        )

    def _caveats(self) -> list[str]:
        return list(
            dict.fromkeys(part for row in self.rows for part in row["caveat"].split("; ") if part)
        )

    def _cells(self) -> list[list[str]]:
        caveats = self._caveats()
        cells = [
            [
                "group",
                "statistic",
                "estimate",
                f"{100 * self._level:g}% interval",
                "p",
                "method",
                "notes",
            ]
        ]
        for row in self.rows:
            marks = ",".join(
                str(caveats.index(part) + 1) for part in row["caveat"].split("; ") if part
            )
            limits = "" if math.isnan(row["low"]) else limits_cell(row)
            p = (
                ""
                if math.isnan(row["pvalue"])
                else f"{row['pvalue']:.2g}"
                if row["pvalue"] >= 1e-4
                else "<0.0001"
            )
            cells.append(
                [
                    row["group"],
                    row["statistic"],
                    cell(row["estimate"]),
                    limits,
                    p + "*" * row["pvalue_extrapolated"],
                    row["method"],
                    marks,
                ]
            )
        return [
            list(row)
            for row in zip(*(c for c in zip(*cells, strict=True) if any(c[1:])), strict=True)
        ]

    def _shown(self) -> list[list[str]]:
        return self._cells()

    def _footnotes(self) -> list[str]:
        return [f"{index}. {text}" for index, text in enumerate(self._caveats(), 1)]
