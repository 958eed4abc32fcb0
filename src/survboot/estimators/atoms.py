"""The Kaplan-Meier curve as a distribution, and its order statistics."""

import math
import sys
from typing import NamedTuple, cast

import numpy as np

from survboot._kernels.tabulate import jumps
from survboot._ties import count_up_to
from survboot._typing import Floats
from survboot.estimators.curves import Kind, Query, observed_curve, refuse_linear
from survboot.samples.table import EventTable


class Atoms(NamedTuple):
    """Atoms at the distinct event times, and any remaining mass at a censored last time."""

    time: Floats
    survival: Floats  # P(X > time), ending in 0
    leftover: float  # the part of the last atom that no event put there

    @property
    def probabilities(self) -> Floats:
        return -np.diff(self.survival, prepend=1.0)

    def sf(self, t: float, tolerance: float) -> float:
        passed = int(count_up_to(self.time, t, tolerance))
        return float(self.survival[passed - 1]) if passed else 1.0


def kaplan_meier_atoms(table: EventTable) -> Atoms:
    """The table's atoms. Their arrays are cached, so copy one before handing it to a user."""
    if (atoms := table.known.get("atoms")) is None:
        time = table.time
        ((curve, _),) = observed_curve(table).read([Query(Kind.SURVIVAL, time)])
        atoms = table.known["atoms"] = Atoms(*jumps(time, curve[:, 0], table.follow_up))
    return cast(Atoms, atoms)


def quantile_ranks(n: int, u: float, rule: str) -> tuple[int, int]:
    """The ranks of the two order statistics whose average is the quantile. Often they are equal."""
    if rule == "linear":
        refuse_linear("has no exact form under this scheme")
    whole = round(n * u)
    if 0 < whole < n and abs(n * u - whole) <= 4 * sys.float_info.epsilon * n:
        # F is flat at exactly u between these two order statistics.
        if rule == "lower":
            return whole, whole
        if rule == "upper":
            return whole + 1, whole + 1
        return whole, whole + 1
    rank = min(max(math.ceil(n * u), 1), n)
    return rank, rank


def weight_on_top(n: int, margin: float, heights: Floats) -> Floats:
    """The weight that a sum of order statistics puts on the top k of n values, for k = 0 to n.

    `heights` are those weights at even steps from k/n = `margin` to 1 - `margin`. Interpolating in
    k, and not in k/n, avoids rounding.
    """
    cut = round(margin * n)
    return np.interp(np.arange(n + 1), np.linspace(cut, n - cut, len(heights)), heights)
