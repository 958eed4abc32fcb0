"""Which input row each subject came from."""

import numpy as np

from survboot._lazy import lazy
from survboot._typing import Floats, Ints


class Origin:
    """How a sample's input rows map to its pooled rows.

    Each array has an entry for each input row, in the caller's order. `row` is the pooled row that
    it joined, or -1 for none; `counts` is how many subjects it stands for, 1 by default; `names` is
    its row number in a larger table; and `factors` multiply its weight.
    """

    def __init__(
        self,
        row: Ints,
        counts: Ints | None = None,
        names: Ints | None = None,
        factors: Floats | None = None,
    ) -> None:
        self.row, self._counts, self.names, self.factors = row, counts, names, factors

    @lazy
    def counts(self) -> Ints:
        return (self.row >= 0) * (1 if self._counts is None else self._counts)

    @lazy
    def members(self) -> Ints:
        """The input rows that have subjects, in the order of their pooled rows."""
        present = np.flatnonzero(self.counts)
        return present[self.row[present].argsort(kind="stable")]

    @lazy
    def without_subjects(self) -> Ints:
        """The input rows that were given a count of 0."""
        if self._counts is None:
            return np.zeros(0, np.int64)
        return np.flatnonzero(self._counts == 0)

    def per_subject(self, values: Ints | Floats) -> np.ndarray:
        """From a value for each input row to one for each subject, in the sample's order."""
        return values[self.members].repeat(self.counts[self.members])

    @property
    def index(self) -> Ints:
        return self.per_subject(np.arange(len(self.row)) if self.names is None else self.names)

    def moved(self, new_row: Ints) -> "Origin":
        """The origin after pooled row i has become row ``new_row[i]``, or been dropped as -1."""
        return Origin(np.append(new_row, -1)[self.row], self._counts, self.names, self.factors)
