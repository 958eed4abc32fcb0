"""The confidence interval that every method returns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from survboot._tables import as_frame, as_rows
from survboot._typing import ScalarOrArray


@dataclass(slots=True, eq=False)
class Interval:
    """Confidence limits; unpacks as ``low, high``.

    Attributes
    ----------
    low, high : float or ndarray
        The limits. An open side is infinite.
    confidence_level : float
        The level that was asked for.
    method : str
        How the limits were found.
    low_mc_error, high_mc_error : float or ndarray
        The standard deviation of each limit over runs with other seeds; 0 without simulation.
    low_extrapolated, high_extrapolated : bool or ndarray
        Whether the limit rests on an assumption about times after follow-up.
    error_bound : float or ndarray
        For an exact law, how far a limit can be from the true one, in its own units: the law was
        rounded to a grid, or the limit could not be decided and is the outer candidate.
    notes : tuple of str
        Caveats about these limits in particular.
    """

    low: ScalarOrArray
    high: ScalarOrArray
    confidence_level: float
    method: str
    low_mc_error: ScalarOrArray = 0.0
    high_mc_error: ScalarOrArray = 0.0
    low_extrapolated: ScalarOrArray = False
    high_extrapolated: ScalarOrArray = False
    error_bound: ScalarOrArray = 0.0
    notes: tuple[str, ...] = ()

    @property
    def extrapolated(self) -> ScalarOrArray:
        """Whether either limit is extrapolated."""
        return self.low_extrapolated | self.high_extrapolated

    def to_dict(self) -> dict[str, Any]:
        """The interval as plain Python data.

        Returns
        -------
        dict
            Each attribute under its name, with lists in place of arrays.
        """
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        plain = {name: np.asarray(value).tolist() for name, value in values.items()}
        return {**plain, "notes": [f"{note}" for note in self.notes]}

    def to_frame(self, backend: str = "pandas") -> Any:
        """The interval as a data frame.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}
            The library whose frame to make.

        Returns
        -------
        data frame
            A row for each pair of limits, and a column for each attribute.
        """
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return as_frame(as_rows({**columns, "notes": "; ".join(self.notes)}), backend)

    def __iter__(self) -> Iterator[ScalarOrArray]:
        return iter((self.low, self.high))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int) -> ScalarOrArray:
        return (self.low, self.high)[index]

    def __eq__(self, other: object) -> bool:
        """Equal to an interval or a pair with the same limits."""
        if not isinstance(other, Interval | tuple):
            return NotImplemented
        return len(other) == 2 and all(map(np.array_equal, self, other))

    def __repr__(self) -> str:
        low, high = (
            np.array2string(np.asarray(limit), formatter={"float_kind": "{:.6g}".format})
            for limit in self
        )
        mark = ", extrapolated" if np.any(self.extrapolated) else ""
        text = f"<{100 * self.confidence_level:g}% {self.method} interval: {low} to {high}{mark}>"
        return "\n".join([text, *(f"Note: {note}" for note in self.notes)])
