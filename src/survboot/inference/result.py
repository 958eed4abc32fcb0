"""The one interface to bootstrap results, simulated or exact."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points, check_level, choice, listed
from survboot._interval import Interval
from survboot._notes import Code, Note
from survboot._tables import Row, Table, cell, limits_cell
from survboot._typing import Floats, ScalarOrArray
from survboot._warnings import (
    ExtrapolationWarning,
    SurvbootWarning,
    UndefinedWarning,
    silenced,
    warn,
)
from survboot.estimators.curves import Curves
from survboot.estimators.risk_sets import early_risk_note
from survboot.inference import rules
from survboot.inference.acceleration import Acceleration
from survboot.laws.base import Law
from survboot.statistics.base import Plan, Statistic

ALTERNATIVES = ("two-sided", "less", "greater")
FINEST_MARK = 5e-5  # a smaller share of assumed tail changes no p-value that is printed


class Source(Protocol):
    """What a result needs to know about the scheme on one sample."""

    @property
    def assumes_tail(self) -> bool: ...

    @property
    def spans_tail(self) -> bool: ...

    @property
    def draws_samples(self) -> bool: ...

    def assumed_share(self, statistic: Statistic) -> float: ...

    def centre(self) -> Curves | None: ...

    def notes(self) -> list[Note]: ...


class Result(Table):
    """An estimate with its bootstrap distribution.

    For an array or a list of statistics, each number is an array with one entry for each label.
    """

    _default_method = "percentile"

    def __init__(self, plan: Plan, scheme: str, sources: Sequence[Source]) -> None:
        self._sources = sources
        self._plan = plan
        self._scheme = scheme
        self._observed = plan.observed()
        self._estimates: list[float] = self._observed.value[:, 0].tolist()
        self._centres = self._estimates
        centres = [curve for source in sources if (curve := source.centre()) is not None]
        if centres:
            self._centres = plan.evaluate(centres).value[:, 0].tolist()
        self._notes: list[Note] = []
        self._note_data()

    @abstractmethod
    def _law(self, component: int) -> Law: ...

    @abstractmethod
    def _side_law(self, method: str, component: int, upper: bool) -> Law:
        """The law that one limit is read from."""

    def _heading(self) -> str:
        sizes = " and ".join(f"{sample.n:,}" for sample in self._plan.samples)
        count = "exact" if math.isinf(self.B) else f"B = {self.B:,}"
        return f"Bootstrap ({self._scheme}), n = {sizes}, {count}"

    def _refusal(self, method: str, component: int) -> str | None:
        """Why a method does not suit a component, if it does not."""
        described = self._plan.components[component]
        if method in ("studentized", "bca") and any(s._source for s in self._plan.samples):
            return "that is for right-censored samples"
        if method == "bca" and self._centres is not self._estimates:
            return "its corrections are for resampling the subjects"
        if method == "studentized" and not described.has_error:
            return "it has no Greenwood error"
        if method == "studentized" and not self._sources[0].draws_samples:
            return f"scheme {self._scheme!r} gives no Greenwood errors"
        if method == "t" and self._degrees_of_freedom() < 1:
            return "one subject leaves no degrees of freedom"
        if method == "log-log" and not self._is_probability(component):
            return "it is not a probability"
        return None

    def _is_probability(self, component: int) -> bool:
        known = self._plan.components[component].is_probability
        if known is not None:
            return known
        law = self._law(component)
        ends = self._estimates[component], law.quantile(0, False)[0], law.quantile(1, True)[0]
        return all(0 <= end <= 1 for end in ends)

    def _degrees_of_freedom(self) -> int:
        if self._plan.is_grouped:
            return self._plan.units.degrees_of_freedom
        return sum(sample.n - 1 for sample in self._plan.samples)

    @cached_property
    def _acceleration(self) -> Acceleration:
        return Acceleration(self._plan)

    def _pivot(self, component: int) -> tuple[Law, float]:
        raise NotImplementedError

    def _rests_on_tail(self, method: str, component: int, alpha: float, upper: bool) -> bool:
        if self._plan.components[component].extrapolated:
            return not self._sources[0].spans_tail
        if not self._sources[0].assumes_tail:
            return False
        # It does if the limit would be open were the assumed tail moved to infinity.
        clear, inside = 1.0, True
        terms = self._plan.parts[component]._terms()
        for (term, sign), source in zip(terms, self._sources, strict=False):
            share = source.assumed_share(term) if sign else 0.0
            inside &= share < 1 - alpha
            if method not in ("percentile", "bca") or upper == (sign > 0):
                clear *= 1 - share
        return not (inside and 1 - clear <= alpha)

    def _is_marked(self, method: str, component: int, alpha: float, upper: bool) -> bool:
        """Whether a limit is extrapolated; it warns unless the result already has."""
        marked = self._rests_on_tail(method, component, alpha, upper)
        if (
            marked
            and self._sources[0].assumes_tail
            and not self._plan.components[component].extrapolated
        ):
            self._warn_of_tail(f"{'upper' if upper else 'lower'} limit", component)
        return marked

    def _warn_of_tail(self, what: str, component: int) -> None:
        warn(
            f"the {what} of {self.labels[component]} is extrapolated: it rests on an assumed tail "
            "past follow-up",
            ExtrapolationWarning,
        )

    def _note(self, note: Note, category: type[SurvbootWarning]) -> None:
        self._notes.append(note)
        warn(note, category)

    def _labels_where(self, chosen: Iterable[object]) -> str:
        labels = [label for label, keep in zip(self.labels, chosen, strict=True) if keep]
        return ", ".join(labels[:3]) + (f" and {len(labels) - 3} more" if len(labels) > 3 else "")

    def _note_data(self) -> None:
        past = [component.extrapolated for component in self._plan.components]
        if any(past):
            part = "estimate" if self._sources[0].spans_tail else "result"
            reason = f"follow-up ends earlier, with a censoring, so the {part} is extrapolated"
            note = Note(Code.PAST_FOLLOW_UP, reason, self._labels_where(past))
            self._note(note, ExtrapolationWarning)
        undefined = self._observed.n_undefined
        if any(undefined):
            filled = self._observed.unfilled is not None
            reason = "not reached or not defined in the data itself"
            reason += f", so the estimate is extrapolated ({self._plan.tail!r})" if filled else ""
            note = Note(Code.ESTIMATE_UNDEFINED, reason, self._labels_where(undefined))
            self._note(note, ExtrapolationWarning if filled else UndefinedWarning)

    def _shaped(self, values: list[float] | list[int] | list[bool]) -> ScalarOrArray:
        return np.array(values) if self._plan.shape else values[0]

    @property
    def _laws(self) -> Iterable[Law]:
        return map(self._law, range(len(self._estimates)))

    @property
    def labels(self) -> list[str]:
        """A name for each number that the statistic returns."""
        return [component.label for component in self._plan.components]

    @property
    def scheme(self) -> str:
        """The name of the resampling scheme."""
        return self._scheme

    @property
    def notes(self) -> list[str]:
        """The caveats that apply, in words."""
        schemes = [note for source in self._sources for note in source.notes()]
        early = filter(None, map(early_risk_note, self._plan.samples))
        return list(dict.fromkeys([*self._notes, *self._notes_on_demand(), *schemes, *early]))

    def _notes_on_demand(self) -> list[Note]:
        """Those that take a pass over the replicates."""
        return []

    @property
    def estimate(self) -> ScalarOrArray:
        """The statistic on the data."""
        return self._shaped(self._estimates)

    @property
    def extrapolated(self) -> ScalarOrArray:
        """Whether the estimate rests on an assumption about times after follow-up."""
        filled = self._observed.unfilled is not None
        pairs = zip(self._plan.components, self._observed.n_undefined, strict=True)
        return self._shaped([part.extrapolated or (filled and count > 0) for part, count in pairs])

    @property
    def mean(self) -> ScalarOrArray:
        """The mean of the bootstrap distribution; not finite if a replicate is not."""
        return self._shaped([law.mean for law in self._laws])

    @property
    def bias(self) -> ScalarOrArray:
        """`mean` minus `estimate`; under a fitted model, minus the model's own value."""
        pairs = zip(self._laws, self._centres, strict=True)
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
        method = choice("method", self._default_method if method is None else method, rules.RULES)
        components = range(len(self._estimates))
        for component in components:
            if reason := self._refusal(method, component):
                usable = [
                    other
                    for other in rules.RULES
                    if not any(self._refusal(other, index) for index in components)
                ]
                raise ValueError(
                    f"method {method!r} does not suit {self.labels[component]}: {reason}; "
                    f"use one of {listed(usable)}"
                )
        return method

    def _evidence(self, method: str, component: int, upper: bool) -> rules.Evidence:
        estimate, centre = self._estimates[component], self._centres[component]
        if self._observed.span is not None and self._centres is self._estimates:
            estimate = centre = float(self._observed.side(upper)[component, 0])
        law = self._side_law(method, component, upper)
        return rules.Evidence(estimate, centre, law, component, self)

    def _limits(
        self, method: str, component: int, low_alpha: float, high_alpha: float
    ) -> tuple[float, float, float, float, bool, bool, float]:
        below, above = (self._evidence(method, component, upper) for upper in (False, True))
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
        method : str
            ``"percentile"`` (the default), ``"basic"``, ``"symmetric"``, ``"normal"``,
            ``"t"``, ``"studentized"``, ``"bca"`` or ``"log-log"`` (probabilities only).
        alternative : {"two-sided", "less", "greater"}
            As in SciPy, ``"less"`` gives only an upper limit and ``"greater"`` only a lower one.

        Returns
        -------
        Interval
            Unpacks as ``low, high``, and has each limit's Monte Carlo error.
        """
        level = check_level(confidence_level)
        choice("alternative", alternative, ALTERNATIVES)
        method = self._check_method(method)
        alpha = (1 - level) / (2 if alternative == "two-sided" else 1)
        alphas = alpha * (alternative != "less"), alpha * (alternative != "greater")
        return self._interval(level, method, *alphas)

    def _interval(self, level: float, method: str, *alphas: float) -> Interval:
        rows = [self._limits(method, index, *alphas) for index in range(len(self._estimates))]
        columns = map(np.array, zip(*rows, strict=True)) if self._plan.shape else rows[0]
        low, high, *details = columns
        return Interval(low, high, level, method, *details)

    def _pvalue(
        self, method: str, component: int, null: float, sides: Sequence[bool]
    ) -> tuple[float, bool]:
        """The p-value, and whether it rests on an assumed tail."""
        tail, upper = min(
            (rules.pvalue(method, self._evidence(method, component, upper), null, upper), upper)
            for upper in sides
        )
        marked = self._rests_on_tail(method, component, min(max(tail, FINEST_MARK), 0.5), upper)
        return min(len(sides) * tail, 1.0), marked

    def pvalue(
        self, null_value: ArrayLike, *, method: str | None = None, alternative: str = "two-sided"
    ) -> ScalarOrArray:
        """The smallest 1 - confidence_level at which the interval leaves out `null_value`.

        `method` and `alternative` are those of `confidence_interval`, so the two agree. A
        simulated p-value is at least 1/(B + 1) for each side; the interval knows no finer levels.
        One that rests on an assumed tail gives an `ExtrapolationWarning`.
        """
        choice("alternative", alternative, ALTERNATIVES)
        method, nulls = self._check_method(method), Points.of("null_value", null_value)
        if nulls.shape not in ((), self._plan.shape):
            raise ValueError(
                f"null_value must be a number, or one for each of {len(self.labels)} labels"
            )
        sides = {"two-sided": (False, True), "less": (True,), "greater": (False,)}[alternative]
        pvalues = []
        for component, null in enumerate(
            np.broadcast_to(nulls.given, len(self._estimates)).tolist()
        ):
            pvalue, marked = self._pvalue(method, component, null, sides)
            pvalues.append(pvalue)
            if marked:
                self._warn_of_tail("p-value", component)
        return self._shaped(pvalues)

    def confidence_band(
        self, confidence_level: float = 0.95, *, method: str = "percentile"
    ) -> Interval:
        """Limits that hold for all the statistic's numbers at once; it needs replicates."""
        raise ValueError("a band needs the joint law of the replicates; use bootstrap")

    def _printed_method(self) -> str:
        return self._default_method

    @cached_property
    def _printed_interval(self) -> Interval:
        with silenced():
            return self.confidence_interval(method=self._printed_method())

    def _rows(self) -> list[Row]:
        interval = self._printed_interval
        columns = {
            "statistic": self.labels,
            **{name: getattr(self, name) for name in ("estimate", "bias", "standard_error")},
            **{
                name: getattr(interval, name)
                for name in ("low", "high", "confidence_level", "method")
            },
            "low_extrapolated": interval.low_extrapolated,
            "high_extrapolated": interval.high_extrapolated,
            "n_undefined": self.n_undefined,
        }
        lists = [
            np.broadcast_to(values, len(self._estimates)).tolist() for values in columns.values()
        ]
        return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]

    def _about(self) -> Row:
        sizes = [sample.n for sample in self._plan.samples]
        return {"scheme": self._scheme, "n": sizes, "B": self.B, "notes": self.notes}

    def _cells(self) -> list[list[str]]:
        heading = ["", "estimate", "bias", "std. error", f"95% {self._printed_method()}"]
        numbers = "statistic", "estimate", "bias", "standard_error"
        return [
            heading,
            *([*(cell(row[name]) for name in numbers), limits_cell(row)] for row in self._rows()),
        ]

    def _footnotes(self) -> list[str]:
        marked = bool(np.any(self._printed_interval.extrapolated))
        return ["* extrapolated"] * marked + [f"Note: {note}" for note in self.notes]
