"""A result as a table."""

import math
from typing import TYPE_CHECKING

import numpy as np

from survboot._interval import Interval
from survboot._tables import Row, Table, as_rows, cell, limits_cell

if TYPE_CHECKING:
    from survboot.inference.result import Result


class ResultTable(Table):
    def __init__(self, result: "Result", interval: Interval, about: Row) -> None:
        self._result, self._interval, self._facts = result, interval, about

    def _heading(self) -> str:
        sizes, B = " and ".join(f"{n:,}" for n in self._facts["n"]), self._result.B
        count = "exact" if math.isinf(B) else f"B = {B:,}"
        if inner_B := self._facts.get("inner_B"):
            count += f" with {inner_B:,} inner resamples each"
        pooled = ", pooled" if self._facts.get("pooled") else ""
        return f"Bootstrap ({self._result.scheme}{pooled}), n = {sizes}, {count}"

    def _about(self) -> Row:
        return self._facts

    def _rows(self) -> list[Row]:
        of_result = "estimate", "bias", "standard_error"
        of_interval = "low", "high", "confidence_level", "method"
        marks = "low_extrapolated", "high_extrapolated"
        return as_rows(
            {
                "statistic": self._result.labels,
                **{name: getattr(self._result, name) for name in of_result},
                **{name: getattr(self._interval, name) for name in of_interval + marks},
                "n_undefined": self._result.n_undefined,
            }
        )

    def _cells(self) -> list[list[str]]:
        limits = f"{100 * self._interval.confidence_level:g}% {self._interval.method}"
        numbers = "statistic", "estimate", "bias", "standard_error"
        return [
            ["", "estimate", "bias", "std. error", limits],
            *([*(cell(row[name]) for name in numbers), limits_cell(row)] for row in self._rows()),
        ]

    def _footnotes(self) -> list[str]:
        notes = [f"Note: {note}" for note in self._facts["notes"]]
        return ["* extrapolated", *notes] if np.any(self._interval.extrapolated) else notes
