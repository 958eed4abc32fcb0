"""The result of an exact bootstrap."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points
from survboot._notes import Code, Note
from survboot._typing import ScalarOrArray
from survboot._warnings import UndefinedWarning
from survboot.inference import rules
from survboot.inference.context import Caveat, Context
from survboot.inference.result import Limits, Result
from survboot.laws.base import Law
from survboot.laws.enclosed import RESOLUTION, Enclosed
from survboot.laws.exact import Discrete, ExactLaw

MOMENT_METHODS = ("normal", "t", "log-log")  # the methods that need only a standard error
# A smaller chance of an undefined replicate, which the default B would miss, is noted without a
# warning.
WARNED_FROM = 1e-4


def _probability_error(law: ExactLaw) -> float:
    """A guaranteed bound on the error of the law's probabilities, or NaN if there is none."""
    if not law.is_whole or law.whole.error_bound:
        return math.nan
    if isinstance(law, Enclosed):
        return law.settled.error
    return 0.0 if law.is_discrete else math.nan


class ExactResult(Result):
    """What `exact_bootstrap` returns: the interface of `BootstrapResult`, and the law itself.

    It has no replicates, and adds `support`, `probabilities`, `cdf`, `undefined_probability` and
    `error_bound`. Costly parts of the law are worked out when they are first used.

    Attributes
    ----------
    estimate : float or ndarray
        The statistic on the data.

    See Also
    --------
    exact_bootstrap, BootstrapResult

    Examples
    --------
    >>> import survboot as sb
    >>> result = sb.exact_bootstrap(sb.RightCensored([2, 5, 7], [1, 1, 1]), sb.Quantile(0.5))
    >>> result.support, (27 * result.probabilities).round()
    (array([2., 5., 7.]), array([ 7., 13.,  7.]))
    """

    def __init__(self, context: Context, laws: Sequence[ExactLaw]) -> None:
        self._exact_laws = laws
        shares = [
            law.undefined_at_most if isinstance(law, Enclosed) else law.undefined_probability
            for law in laws
        ]
        caveats: list[Caveat] = []
        if any(shares):
            is_bound = len(laws) > 1 or isinstance(laws[0], Enclosed)
            chance = f"up to {max(shares):.3g}" if is_bound else f"{max(shares):.3g}"
            reason = (
                f"not reached or not defined with probability {chance}, so an interval may be open"
            )
            note = Note(Code.REPLICATES_UNDEFINED, reason, context.labels_where(shares))
            caveats.append((note, UndefinedWarning if max(shares) >= WARNED_FROM else None))
        super().__init__(context, caveats)

    @property
    def _laws(self) -> Iterable[ExactLaw]:
        return self._exact_laws

    def _law(self, component: int) -> ExactLaw:
        return self._exact_laws[component].whole

    def _side_law(self, method: str, component: int, upper: bool) -> ExactLaw:
        law = self._exact_laws[component].side(upper)
        return law if method in MOMENT_METHODS else law.whole

    def _limits(self, method: str, component: int, low_alpha: float, high_alpha: float) -> Limits:
        law, context = self._exact_laws[component], self._context
        if method in MOMENT_METHODS or not isinstance(law, Enclosed):
            return super()._limits(method, component, low_alpha, high_alpha)

        def find(alpha: float, upper: bool, extreme: Law) -> float:
            estimate = context.estimates[component]
            inputs = rules.RuleInput(estimate, estimate, extreme, component, context, self._pivot)
            return rules.limit(method, inputs, alpha, upper).value

        low, low_bound = law.decide(partial(find, low_alpha, False), False)
        high, high_bound = law.decide(partial(find, high_alpha, True), True)
        low_mark = math.isfinite(low) and self._is_marked(method, component, low_alpha, False)
        high_mark = math.isfinite(high) and self._is_marked(method, component, high_alpha, True)
        return low, high, 0.0, 0.0, low_mark, high_mark, max(low_bound, high_bound)

    def _pvalue(
        self, method: str, component: int, null: float, sides: Sequence[bool]
    ) -> tuple[float, bool]:
        pvalue, marked = super()._pvalue(method, component, null, sides)
        if method not in MOMENT_METHODS and isinstance(self._exact_laws[component], Enclosed):
            pvalue = max(pvalue, len(sides) * RESOLUTION)
        return pvalue, marked

    def _refusal(self, method: str, component: int) -> str | None:
        if method == "studentized":
            return "it needs replicates, which bootstrap gives"
        if method not in MOMENT_METHODS and not self._exact_laws[component].is_whole:
            return "only its moments are known exactly (bootstrap gives the whole law)"
        return super()._refusal(method, component)

    def _printed_method(self) -> str:
        return "percentile" if all(law.is_whole for law in self._exact_laws) else "normal"

    @property
    def replicates(self) -> None:
        """An exact result has none."""
        return None

    @property
    def B(self) -> float:
        """Infinity."""
        return math.inf

    @property
    def undefined_probability(self) -> ScalarOrArray:
        """The probability that a resample gives no finite value."""
        return self._shaped([law.undefined_probability for law in self._exact_laws])

    @property
    def n_undefined(self) -> ScalarOrArray:
        """Of infinitely many resamples, 0 or inf; see `undefined_probability`."""
        return self._shaped([math.inf if law.undefined_probability else 0 for law in self._laws])

    @property
    def error_bound(self) -> ScalarOrArray:
        """A guaranteed bound on the error of `cdf`, `probabilities` and a percentile p-value.

        It is 0 for a law that is exact to rounding, and NaN where there is no such bound: for
        moments alone, and for a law from quadrature or a grid. An interval has an `error_bound`
        of its own, in the units of its limits.
        """
        return self._shaped(list(map(_probability_error, self._exact_laws)))

    def _discrete_laws(self) -> list[Discrete]:
        return [law.points() for law in self._exact_laws]

    @property
    def support(self) -> ScalarOrArray:
        """The values of a discrete law, ascending; for several numbers, a list of such arrays.

        NaN, at the end, stands for ``inf - inf``.
        """
        arrays = [
            np.append(law.support, [np.nan] if law.unordered > 0 else [])
            for law in self._discrete_laws()
        ]
        return arrays if self._context.plan.shape else arrays[0]

    @property
    def probabilities(self) -> ScalarOrArray:
        """The probability of each value in `support`."""
        arrays = [
            np.append(law.probabilities, [law.unordered] if law.unordered > 0 else [])
            for law in self._discrete_laws()
        ]
        return arrays if self._context.plan.shape else arrays[0]

    def cdf(self, x: ArrayLike) -> ScalarOrArray:
        """Find the probability that a replicate is at most `x`.

        Parameters
        ----------
        x : float or 1-D array_like
            Values of the statistic. One that differs from a replicate by rounding counts as equal.

        Returns
        -------
        float or ndarray
            Shaped as `x`, with a first axis for the labels if there are several.
        """
        points = Points.of("x", x)
        answers = []
        for law in (law.whole for law in self._exact_laws):
            tolerant = np.array([value + law.slack(value) for value in points.ascending.tolist()])
            answers.append(points.restore(law.cdf(tolerant).clip(0, 1)))
        return self._shaped(answers)
