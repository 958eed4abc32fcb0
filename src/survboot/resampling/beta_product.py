"""The beta-product scheme: replicates straight from the laws of `estimators.beta_product`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from survboot._arguments import flag
from survboot.estimators.area_laws import beta_product_area
from survboot.estimators.beta_product import BetaProductLimits
from survboot.estimators.curves import Kind, refuse_linear
from survboot.exact.models import Model
from survboot.laws.beta import ONE
from survboot.laws.exact import ExactLaw
from survboot.resampling.base import Scheme
from survboot.resampling.direct import DirectResampler
from survboot.statistics.base import Measure
from survboot.statistics.plan import Plan


@dataclass(frozen=True, kw_only=True)
class BetaProduct(Scheme):
    """``"beta-product"``: laws for S(t), quantiles and restricted means that assume no shape.

    They hold with no events yet, with rare ones and past follow-up, where a limit may be open.
    Use percentile intervals. Delayed entry is allowed for; weights and clusters are refused.

    Parameters
    ----------
    mid_p : bool
        Read both limits from the equal mixture of the lower and the upper law, which covers at
        about the stated level. With False each limit has its own law: without censoring that is
        Clopper and Pearson's interval. The replicates are those of the mixture either way.

    See Also
    --------
    Calibrated : Smooth laws, which take the hazard to be steady between events.

    References
    ----------
    Fay, M. P., Brittain, E. H. and Proschan, M. A. (2013). Pointwise confidence intervals for a
    survival distribution with small samples or heavy censoring. Biostatistics 14, 723-736.
    doi:10.1093/biostatistics/kxt016

    Fay, M. P. and Brittain, E. H. (2016). Finite sample pointwise confidence intervals for a
    survival distribution with right-censored data. Statistics in Medicine 35, 2726-2740.
    doi:10.1002/sim.6905

    Fay, M. P., Proschan, M. A. and Brittain, E. (2015). Combining one-sample confidence procedures
    for inference in the two-sample case. Biometrics 71, 146-156.

    The laws for a restricted mean, and the use with delayed entry, are survboot's own.

    Examples
    --------
    With no events among 30 subjects, survival is still not known to be 1.

    >>> import survboot as sb
    >>> sample, scheme = sb.RightCensored([12] * 30, [0] * 30), sb.BetaProduct(mid_p=False)
    >>> sb.exact_bootstrap(sample, sb.Survival(6), scheme=scheme).confidence_interval()
    <95% percentile interval: 0.884297 to 1>
    """

    name: ClassVar[str] = "beta-product"
    mid_p: bool = True

    def __post_init__(self) -> None:
        flag("mid_p", self.mid_p)

    def _resampler(self, plan: Plan, index: int) -> DirectResampler:
        table = plan.tables[index].simplified()
        if table.weights is not None or table.cluster is not None:
            raise ValueError(
                "scheme 'beta-product' does not take weights or clusters; summarize and compare "
                "do, as does scheme 'efron'"
            )
        if Kind.LINEAR in plan.kinds(index):
            refuse_linear("needs whole curves, which scheme 'beta-product' does not draw")
        limits = BetaProductLimits(table, self.mid_p)

        def survival(t: float) -> ExactLaw:
            return ONE if table.is_given(t) else limits.survival(t)

        formulas: dict[Measure, Callable[[float], ExactLaw]] = {
            Measure.SURVIVAL: survival,
            Measure.RESTRICTED_MEAN: partial(beta_product_area, table, mid_p=self.mid_p),
            Measure.QUANTILE: limits.quantile,
        }
        resampler = DirectResampler(plan, index, self.name, formulas)
        resampler.spans_tail = True
        return resampler

    def _exact(self, plan: Plan, index: int) -> tuple[DirectResampler, Model]:
        resampler = self._resampler(plan, index)
        return resampler, resampler
