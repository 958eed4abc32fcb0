"""Schemes that resample or reweight the subjects themselves."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar

from survboot._arguments import flag
from survboot._kernels.dispatch import scan
from survboot._notes import Code, Note
from survboot.estimators.curves import Curves, Kind, ProductLimitCurves, refuse_linear
from survboot.estimators.left_censored_curves import DetectCurves
from survboot.estimators.npmle_curves import FittedCurves
from survboot.exact.bayesian import BayesianModel
from survboot.exact.efron import EfronModel
from survboot.exact.models import Model
from survboot.resampling.base import JointResampler, Resampler, Scheme
from survboot.resampling.grouped import Grouped, SharedClusters
from survboot.resampling.input_rows import counts_on_inputs, masses_on_inputs
from survboot.resampling.pooled import PooledResampler
from survboot.resampling.seeds import Block
from survboot.samples.base import Sample
from survboot.samples.bracketed import Brackets, Refittable
from survboot.samples.competing_risks import CompetingRisks
from survboot.samples.interval_censored import IntervalCensored
from survboot.samples.left_censored import Detects, LeftCensored
from survboot.samples.right_censored import Followed, RightCensored
from survboot.samples.table import EventTable
from survboot.statistics.plan import Plan

# The scan pauses for Ctrl-C after a fixed number of rows. That is often enough only if the rows
# hold at most this many subjects on average.
MAX_STREAMED_COUNT = 8


class _Multinomial(Resampler):
    def __init__(self, table: EventTable) -> None:
        super().__init__(table)
        self._is_streamed = table.entry is None and table.weights is None
        self.streams = self._is_streamed and table.n <= MAX_STREAMED_COUNT * len(table.time)

    def curves(self, block: Block) -> ProductLimitCurves:
        table = self.table
        counts = scan.multinomial(table.ends, table.n, *block)
        split = partial(counts_on_inputs, table, counts, block)
        return ProductLimitCurves(table, counts, block.size, split)

    def cost(self) -> float:
        table, rows = self.table, len(self.table.time)
        return 20 + rows * (1 if self._is_streamed else 2) + min(table.n, 2000 * rows) / 3


class _Dirichlet(Resampler):
    def curves(self, block: Block) -> ProductLimitCurves:
        masses = scan.dirichlet(self.table.ends, *block)
        split = partial(masses_on_inputs, self.table, masses, block)
        return ProductLimitCurves(self.table, masses, block.size, split, are_counts=False)

    def cost(self) -> float:
        rows = len(self.table.time)
        return 20 + 5 * rows + min(self.table.n, 60 * rows)


class RefittedNPMLE(Resampler):
    """Efron's scheme for left- and interval-censored samples, with the NPMLE refitted each time."""

    always_has_event = True

    def __init__(self, data: Brackets) -> None:
        super().__init__(data.table)
        self._data, self._ends = data, data.counts.cumsum()

    def curves(self, block: Block) -> Curves:
        data, counts = self._data, scan.multinomial(self._ends, self._data.n, *block)
        split = partial(counts_on_inputs, data, counts, block)
        if isinstance(data, Detects):
            return DetectCurves(data, counts, block.size, split)
        return FittedCurves(data, counts.to_array(), split)

    def cost(self) -> float:
        return len(self._ends) * self._data.fit_nanoseconds

    def notes(self) -> list[Note]:
        reason = self._data.resampling_caveat
        return [Note(Code.SCHEME_UNSUITED, reason)] if reason else []


class SubjectScheme(Scheme):
    """A scheme whose resamples are the same subjects, with new counts or new weights."""

    _draws_counts: ClassVar[bool]  # multinomial counts if True, and Dirichlet weights if False
    _keeps_subjects: ClassVar[bool] = True

    def _resampler(self, plan: Plan, index: int) -> Resampler:
        data, table = plan.data[index], plan.tables[index]
        if isinstance(data, Brackets):
            return RefittedNPMLE(data)
        if table.is_grouped:
            return Grouped(table, plan.units, index, self._draws_counts)
        return _Multinomial(table) if self._draws_counts else _Dirichlet(table)

    def _prepare(self, plan: Plan) -> JointResampler:
        if len(plan.data) > 1 and plan.is_grouped and plan.units.shared:
            return SharedClusters(plan, [self._resampler(plan, i) for i in range(len(plan.data))])
        return super()._prepare(plan)


@dataclass(frozen=True, repr=False)
class Efron(SubjectScheme):
    """``"efron"``: draw n subjects with replacement, each with its time, status and weight.

    Strata keep their sizes, and clusters are drawn whole. If clusters cross strata, the clusters
    are drawn without regard to them, and the result has a note.

    Parameters
    ----------
    pooled : bool
        Draw from all the samples together, so that only their total size is kept, in each stratum.
        This suits the arms of a cohort, and `Adjusted` statistics. A resample in which a sample is
        empty is NaN, and is counted in ``n_undefined``. It takes right-censored samples and
        competing risks, with ``undefined="inf"``, and has no exact or nested form.
        An L-estimator keeps the weights that it has for the sample's own size.

    References
    ----------
    Efron, B. (1979). Bootstrap methods: another look at the jackknife. Annals of Statistics 7,
    1-26. doi:10.1214/aos/1176344552

    Efron, B. (1981). Censored data and the bootstrap. Journal of the American Statistical
    Association 76, 312-319.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.bootstrap(sb.datasets.aml().control, sb.Survival(20), scheme=sb.Efron()).scheme
    'efron'
    >>> (counts,) = sb.resample_counts(sb.datasets.aml(), scheme=sb.Efron(pooled=True), B=3, rng=1)
    >>> (counts[0].sum(axis=1) + counts[1].sum(axis=1)).tolist()
    [23, 23, 23]
    """

    name: ClassVar[str] = "efron"
    takes: ClassVar[tuple[type[Sample], ...]] = (
        RightCensored,
        CompetingRisks,
        LeftCensored,
        IntervalCensored,
    )
    _draws_counts: ClassVar[bool] = True
    # Study checkpoints identify a scheme by its repr, so the repr shows `pooled` only if True.
    pooled: bool = field(default=False, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "pooled", flag("pooled", self.pooled))

    def __repr__(self) -> str:
        return f"{type(self).__qualname__}({'pooled=True' if self.pooled else ''})"

    def _prepare(self, plan: Plan) -> JointResampler:
        return (
            PooledResampler(plan) if self.pooled and len(plan.data) > 1 else super()._prepare(plan)
        )

    def _suits(self, kind: type[Sample]) -> bool:
        return issubclass(kind, Followed | Refittable)

    def _exact(self, plan: Plan, index: int) -> tuple[Resampler, Model]:
        if plan.is_grouped:
            raise ValueError("strata and clusters have no exact bootstrap; use bootstrap")
        if self.pooled and len(plan.data) > 1:
            raise ValueError("Efron(pooled=True) has no exact form; use bootstrap, or 'efron'")
        return self._resampler(plan, index), EfronModel(plan.tables[index], plan.queries[index])


@dataclass(frozen=True)
class Bayesian(SubjectScheme):
    """``"bayesian"``: keep every subject, with Dirichlet(1, ..., 1) weights.

    References
    ----------
    Rubin, D. B. (1981). The Bayesian bootstrap. Annals of Statistics 9, 130-134.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.bootstrap(sb.datasets.aml().control, sb.Survival(20), scheme=sb.Bayesian()).scheme
    'bayesian'
    """

    name: ClassVar[str] = "bayesian"
    takes: ClassVar[tuple[type[Sample], ...]] = (RightCensored, CompetingRisks)
    _draws_counts: ClassVar[bool] = False

    def _suits(self, kind: type[Sample]) -> bool:
        return issubclass(kind, Followed)

    def _exact(self, plan: Plan, index: int) -> tuple[Resampler, Model]:
        if plan.is_grouped:
            raise ValueError("strata and clusters have no exact bootstrap; use bootstrap")
        if Kind.LINEAR in plan.kinds(index):
            refuse_linear("has no exact law under scheme 'bayesian'")
        return self._resampler(plan, index), BayesianModel(plan.tables[index])
