"""The one interface to bootstrap results, simulated or exact."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points, check_level, choice
from survboot._interval import Interval
from survboot._notes import Note
from survboot._tables import Row
from survboot._typing import Floats, ScalarOrArray
from survboot._warnings import SurvbootWarning, silenced, warn
from survboot.estimators.risk_sets import early_risk_note
from survboot.inference import rules
from survboot.inference.context import Caveat, Context
from survboot.inference.extrapolation import FINEST_MARK, rests_on_tail, warn_of_tail
from survboot.inference.result_table import ResultTable
from survboot.laws.base import Law, Limit

# For each limit that an alternative asks for, whether it is the upper one.
SIDES = {"two-sided": (False, True), "less": (True,), "greater": (False,)}
ALTERNATIVES = tuple(SIDES)

# One component's lower and upper limit, their Monte Carlo errors, whether each is extrapolated,
# and the bound on their error. These are the fields of `Interval`, in its order.
Limits: TypeAlias = tuple[float, float, float, float, bool, bool, float]


class Result(ABC):
    """An estimate with its bootstrap distribution.

    For an array or a list of statistics, each number is an array with one entry for each label.
    This is the base of `BootstrapResult` and `ExactResult`, for annotations and ``isinstance``; its
    hooks are private, and may change.
    """

    _default_method = "percentile"

    def __init__(self, context: Context, caveats: Sequence[Caveat]) -> None:
        self._context = context
        self._notes: list[Note] = []
        for caveat in (*context.caveats(), *caveats):
            self._add_note(*caveat)

    def _add_note(self, note: Note, category: type[SurvbootWarning] | None) -> None:
        self._notes.append(note)
        if category:
            warn(note, category)

    @abstractmethod
    def _law(self, component: int) -> Law: ...

    @abstractmethod
    def _side_law(self, method: str, component: int, upper: bool) -> Law:
        """The law that one limit is read from."""

    def _refusal(self, method: str, component: int) -> str | None:
        """Why a method does not suit a component, if it does not."""
        if method == "log-log" and self._context.plan.components[component].is_probability is None:
            law = self._law(component)
            ends = (
                self._context.estimates[component],
                law.quantile(0, False)[0],
                law.quantile(1, True)[0],
            )
            return None if all(0 <= end <= 1 for end in ends) else "it is not a probability"
        return self._context.refusal(method, component)

    def _pivot(self, component: int) -> tuple[Law, Limit]:
        """The law of (replicate - estimate) / its error, and the estimate's own error."""
        raise NotImplementedError

    def _rests_on_tail(self, method: str, component: int, alpha: float, upper: bool) -> bool:
        return rests_on_tail(self._context, method, component, alpha, upper)

    def _is_marked(self, method: str, component: int, alpha: float, upper: bool) -> bool:
        """Whether a limit is extrapolated; it warns unless the result already has."""
        marked = self._rests_on_tail(method, component, alpha, upper)
        if (
            marked
            and self._context.sampling.assumes_tail
            and not self._context.plan.components[component].extrapolated
        ):
            warn_of_tail(f"{'upper' if upper else 'lower'} limit", self.labels[component])
        return marked

    def _shaped(self, values: list[float] | list[int] | list[bool]) -> ScalarOrArray:
        return np.array(values) if self._context.plan.shape else values[0]

    @property
    def _laws(self) -> Iterable[Law]:
        return map(self._law, range(len(self._context.estimates)))

    @property
    def labels(self) -> list[str]:
        """A name for each number that the statistic returns."""
        return self._context.labels

    @property
    def scheme(self) -> str:
        """The name of the resampling scheme."""
        return self._context.scheme

    @property
    def notes(self) -> list[str]:
        """The caveats that apply, in words."""
        of_scheme = self._context.sampling.notes()
        of_entry = filter(None, map(early_risk_note, self._context.plan.tables))
        return list(dict.fromkeys([*self._notes, *self._notes_on_demand(), *of_scheme, *of_entry]))

    def _notes_on_demand(self) -> list[Note]:
        """The notes that take a pass over the replicates, and so are found only when asked for."""
        return []

    @property
    def estimate(self) -> ScalarOrArray:
        """The statistic on the data."""
        return self._shaped(self._context.estimates)

    @property
    def extrapolated(self) -> ScalarOrArray:
        """Whether the estimate rests on an assumption about times after follow-up."""
        filled = self._context.observed.unfilled is not None
        pairs = zip(self._context.plan.components, self._context.observed.n_undefined, strict=True)
        return self._shaped([part.extrapolated or (filled and count > 0) for part, count in pairs])

    @property
    def mean(self) -> ScalarOrArray:
        """The mean of the bootstrap distribution; not finite if a replicate is not."""
        return self._shaped([law.mean for law in self._laws])

    @property
    def bias(self) -> ScalarOrArray:
        """`mean` minus `estimate`; under a fitted model, minus the model's own value."""
        pairs = zip(self._laws, self._context.centres, strict=True)
        return self._shaped([law.mean - estimate for law, estimate in pairs])

    @property
    def standard_error(self) -> ScalarOrArray:
        """The bootstrap distribution's standard deviation; inf if a replicate is not finite."""
        return self._shaped([law.standard_error for law in self._laws])

    @property
    def standard_error_mc_error(self) -> ScalarOrArray:
        """The standard deviation of `standard_error` over runs with other seeds."""
        return self._shaped([law.standard_error_mc_error for law in self._laws])

    @property
    @abstractmethod
    def replicates(self) -> Floats | None:
        """The statistic on each resample; None for an exact result."""

    @property
    @abstractmethod
    def B(self) -> float:
        """The number of resamples; inf for an exact result."""

    @property
    @abstractmethod
    def n_undefined(self) -> ScalarOrArray:
        """How many resamples gave no finite value."""

    @property
    def seed(self) -> Any:
        """None, unless the result was simulated."""
        return None

    def _check_method(self, method: str | None) -> str:
        return self._context.check_method(
            self._default_method if method is None else method, self._refusal
        )

    def _rule_input(self, method: str, component: int, upper: bool) -> rules.RuleInput:
        estimate, centre = self._context.estimates[component], self._context.centres[component]
        if self._context.observed.span is not None and not self._context.is_recentred:
            # Bracketed data give a range of estimates, and each limit starts from its own end.
            estimate = centre = float(self._context.observed.side(upper)[component, 0])
        law = self._side_law(method, component, upper)
        return rules.RuleInput(estimate, centre, law, component, self._context, self._pivot)

    def _limits(self, method: str, component: int, low_alpha: float, high_alpha: float) -> Limits:
        below = self._rule_input(method, component, False)
        above = self._rule_input(method, component, True)
        low, low_error = rules.limit(method, below, low_alpha, False)
        high, high_error = rules.limit(method, above, high_alpha, True)
        low_mark = math.isfinite(low) and self._is_marked(method, component, low_alpha, False)
        high_mark = math.isfinite(high) and self._is_marked(method, component, high_alpha, True)
        bound = max(below.law.error_bound, above.law.error_bound)
        return low, high, low_error, high_error, low_mark, high_mark, bound

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        *,
        method: str | None = None,
        alternative: str = "two-sided",
    ) -> Interval:
        """Read an interval from the bootstrap distribution.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.
        method : str
            ``"percentile"`` (the default), ``"basic"``, ``"symmetric"``, ``"normal"``,
            ``"t"``, ``"studentized"``, ``"bca"`` or ``"log-log"`` (probabilities only).
        alternative : {"two-sided", "less", "greater"}
            As in SciPy, ``"less"`` gives only an upper limit and ``"greater"`` only a lower one.

        Returns
        -------
        Interval
            Unpacks as ``low, high``, and has each limit's Monte Carlo error.

        References
        ----------
        Efron, B. and Tibshirani, R. (1993). An Introduction to the Bootstrap. Chapman & Hall.

        Davison, A. C. and Hinkley, D. V. (1997). Bootstrap Methods and Their Application. Cambridge
        University Press.

        Efron, B. (1987). Better bootstrap confidence intervals. Journal of the American Statistical
        Association 82, 171-200.
        """
        level = check_level(confidence_level)
        choice("alternative", alternative, ALTERNATIVES)
        method = self._check_method(method)
        alpha = (1 - level) / (2 if alternative == "two-sided" else 1)
        low_alpha = 0.0 if alternative == "less" else alpha
        high_alpha = 0.0 if alternative == "greater" else alpha
        return self._interval(level, method, low_alpha, high_alpha)

    def _interval(self, level: float, method: str, *alphas: float) -> Interval:
        rows = [
            self._limits(method, index, *alphas) for index in range(len(self._context.estimates))
        ]
        columns = map(np.array, zip(*rows, strict=True)) if self._context.plan.shape else rows[0]
        low, high, *details = columns
        return Interval(low, high, level, method, *details)

    def _pvalue(
        self, method: str, component: int, null: float, sides: Sequence[bool]
    ) -> tuple[float, bool]:
        """The p-value, and whether it rests on an assumed tail."""
        alpha, upper = min(
            (rules.pvalue(method, self._rule_input(method, component, upper), null, upper), upper)
            for upper in sides
        )
        marked = self._rests_on_tail(method, component, min(max(alpha, FINEST_MARK), 0.5), upper)
        return min(len(sides) * alpha, 1.0), marked

    def pvalue(
        self, null_value: ArrayLike, *, method: str | None = None, alternative: str = "two-sided"
    ) -> ScalarOrArray:
        """The smallest 1 - confidence_level at which the interval leaves out `null_value`.

        A simulated p-value is at least 1/(B + 1) for each side; the interval knows no finer levels.
        One that rests on an assumed tail gives an `ExtrapolationWarning`.

        Parameters
        ----------
        null_value : float or array_like
            The value under the null hypothesis: one for all labels, or one for each.
        method, alternative : optional
            As in `confidence_interval`, so that the two agree.

        Returns
        -------
        float or ndarray
            One for each label.

        References
        ----------
        Davison, A. C. and Hinkley, D. V. (1997). Bootstrap Methods and Their Application. Cambridge
        University Press.
        """
        choice("alternative", alternative, ALTERNATIVES)
        method, nulls = self._check_method(method), Points.of("null_value", null_value)
        if nulls.shape not in ((), self._context.plan.shape):
            raise ValueError(
                f"null_value must be a number, or one for each of {len(self.labels)} labels"
            )
        sides, pvalues = SIDES[alternative], []
        each_null = np.broadcast_to(nulls.given, len(self._context.estimates)).tolist()
        for component, null in enumerate(each_null):
            pvalue, marked = self._pvalue(method, component, null, sides)
            pvalues.append(pvalue)
            if marked:
                warn_of_tail("p-value", self.labels[component])
        return self._shaped(pvalues)

    def confidence_band(
        self, confidence_level: float = 0.95, *, method: str = "percentile"
    ) -> Interval:
        """Limits that hold for all the statistic's numbers at once.

        Every number gets the same pointwise level, raised until a share `confidence_level` of the
        replicates lie wholly inside, so an exact result has no band. It warns, and says so in its
        `notes`, if the grid starts before ten events or ends after ten are at risk.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.
        method : {"percentile", "normal", "log-log"}
            The last two are the estimate and a common multiple of each standard error.

        Returns
        -------
        Interval
            With a pair of limits for each label.

        References
        ----------
        Davison, A. C. and Hinkley, D. V. (1997). Bootstrap Methods and Their Application. Cambridge
        University Press.
        """
        return self._band(confidence_level, method)

    def _band(self, confidence_level: float, method: str) -> Interval:
        raise ValueError("a band needs the joint law of the replicates; use bootstrap")

    def _printed_method(self) -> str:
        return self._default_method

    def _about(self) -> Row:
        sizes = [data.n for data in self._context.plan.data]
        return {
            "scheme": self.scheme,
            "n": sizes,
            "B": self.B,
            "notes": [f"{note}" for note in self.notes],
        }

    def _table(self, confidence_level: float = 0.95, method: str | None = None) -> ResultTable:
        with silenced():  # the table has its marks and notes
            interval = self.confidence_interval(
                confidence_level, method=method or self._printed_method()
            )
        return ResultTable(self, interval, self._about())

    def to_dict(
        self, confidence_level: float = 0.95, *, method: str | None = None
    ) -> dict[str, Any]:
        """The settings, and the table under ``"rows"``, as plain Python data.

        Parameters
        ----------
        confidence_level, method : optional
            Those of the interval in the table, as in `confidence_interval`.

        Returns
        -------
        dict
            A row for each label, with its estimate, bias, standard error and limits.
        """
        return self._table(confidence_level, method).to_dict()

    def to_frame(
        self, backend: str = "pandas", *, confidence_level: float = 0.95, method: str | None = None
    ) -> Any:
        """The rows of `to_dict` as a data frame.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}
            The library whose frame to make.
        confidence_level, method : optional
            Those of the interval in the table, as in `confidence_interval`.

        Returns
        -------
        data frame
            A row for each label.
        """
        return self._table(confidence_level, method).to_frame(backend)

    def to_html(self, confidence_level: float = 0.95, *, method: str | None = None) -> str:
        """The printed table as HTML.

        Parameters
        ----------
        confidence_level, method : optional
            Those of the interval in the table, as in `confidence_interval`.

        Returns
        -------
        str
            A fragment of a page.
        """
        return self._table(confidence_level, method).to_html()

    def _repr_html_(self) -> str:
        return self.to_html()

    def __repr__(self) -> str:
        return repr(self._table())
