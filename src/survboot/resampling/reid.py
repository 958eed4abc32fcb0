"""Reid's scheme: uncensored draws from the Kaplan-Meier curve."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from survboot._kernels.dispatch import scan
from survboot._lazy import lazy
from survboot._typing import Floats
from survboot.estimators.atoms import kaplan_meier_atoms
from survboot.estimators.curves import Curves, ProductLimitCurves
from survboot.exact.models import Model
from survboot.exact.reid import ReidModel, table_of_atoms
from survboot.resampling.base import Scheme
from survboot.resampling.seeds import Block
from survboot.resampling.uncensored import UncensoredResampler
from survboot.samples.table import EventTable
from survboot.statistics.plan import Plan

# The multinomial kernel takes whole counts, so each atom's probability is rounded to a multiple of
# 1 / SLOTS. That is the precision of a double.
SLOTS = 2**53


class AtomDraws:
    """n draws from a discrete distribution, with its atoms as the rows of a scan."""

    def __init__(self, table: EventTable, time: Floats, survival: Floats) -> None:
        ends = SLOTS - np.rint(survival * SLOTS).astype(np.int64)
        has_mass = np.diff(ends, prepend=0) > 0
        self._ends, self._n = ends[has_mass], table.n
        self._atoms = table_of_atoms(table, time[has_mass])

    def curves(self, block: Block) -> Curves:
        masses = scan.multinomial(self._ends, self._n, *block)
        return ProductLimitCurves(self._atoms, masses, block.size)

    def cost(self) -> float:
        return 20 + 4 * len(self._ends) + min(self._n, 2000 * len(self._ends))


class ReidResampler(UncensoredResampler):
    def __init__(self, table: EventTable) -> None:
        super().__init__(table)
        if table.is_grouped:
            raise ValueError("scheme 'reid' does not take strata or clusters; use 'efron'")
        self.atoms = kaplan_meier_atoms(table)

    @lazy
    def _atom_draws(self) -> AtomDraws:
        return AtomDraws(self.table, self.atoms.time, self.atoms.survival)

    def curves(self, block: Block) -> Curves:
        return self._atom_draws.curves(block)

    def cost(self) -> float:
        return self._atom_draws.cost()

    def assumed_mass(self) -> float:
        return self.atoms.leftover


@dataclass(frozen=True)
class Reid(Scheme):
    """``"reid"``: n uncensored draws from the Kaplan-Meier curve, its leftover on the last time.

    It ignores the variance that censoring adds, so intervals are too short under heavy censoring.

    See Also
    --------
    hutson : The formulas for its exact form.

    References
    ----------
    Reid, N. (1981). Estimating the median survival time. Biometrika 68, 601-608.

    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> median = sb.Quantile(0.5, rule="upper")
    >>> result = sb.exact_bootstrap(sb.datasets.aml().control, median, scheme=sb.Reid())
    >>> result.confidence_interval()
    <95% percentile interval: 8 to 33>
    """

    name: ClassVar[str] = "reid"

    def _resampler(self, plan: Plan, index: int) -> ReidResampler:
        return ReidResampler(plan.tables[index])

    def _exact(self, plan: Plan, index: int) -> tuple[ReidResampler, Model]:
        resampler = self._resampler(plan, index)
        return resampler, ReidModel(resampler.table, resampler.atoms)
