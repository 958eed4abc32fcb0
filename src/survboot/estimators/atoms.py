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
    """The distinct event times, then a censored last time, which gets what is left of the curve."""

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
    """The arrays are shared between calls: copy one before handing it to a user."""
    if (atoms := table.known.get("atoms")) is None:
        time = table.time
        ((curve, _),) = observed_curve(table).read([Query(Kind.SURVIVAL, time)])
        atoms = table.known["atoms"] = Atoms(*jumps(time, curve[:, 0], table.follow_up))
    return cast(Atoms, atoms)


def quantile_ranks(n: int, u: float, rule: str) -> tuple[int, int]:
    """The two order statistics of n values whose average is the quantile; often one twice."""
    if rule == "linear":
        refuse_linear("has no exact form under this scheme")
    whole = round(n * u)
    if 0 < whole < n and abs(n * u - whole) <= 4 * sys.float_info.epsilon * n:
        return whole + (rule == "upper"), whole + (rule != "lower")
    rank = min(max(math.ceil(n * u), 1), n)
    return rank, rank


def weight_on_top(n: int, margin: float, heights: Floats) -> Floats:
    """An order sum's weight on the top k of n values, for k = 0 to n, free of rounding in k/n."""
    cut = round(margin * n)
    return np.interp(np.arange(n + 1), np.linspace(cut, n - cut, len(heights)), heights)
