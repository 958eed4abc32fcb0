"""The result of a simulated bootstrap."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from survboot._arguments import check_level, choice
from survboot._interval import Interval
from survboot._lazy import lazy
from survboot._notes import Code, Note
from survboot._tables import Row
from survboot._typing import Floats, ScalarOrArray
from survboot._warnings import SurvbootWarning, UndefinedWarning
from survboot.inference import bands, rules
from survboot.inference.context import Caveat, Context
from survboot.inference.pivots import (
    inner_notes,
    nested_pivots,
    pivots,
    tie_notes,
    without_rounding,
)
from survboot.inference.result import Result
from survboot.laws.base import Law, Limit
from survboot.laws.replicates import Replicates


class Draws(NamedTuple):
    """What a run, or one block of it, produced. Arrays have shape (components, replicates)."""

    value: Floats  # NaN where undefined="drop" dropped one
    error: Floats | None  # each replicate's standard error, if that was asked for
    unfilled: Floats | None  # the values before undefined="last" or "exponential" filled any in
    low: Floats | None  # the least and the largest value that fit each resample, if they differ
    high: Floats | None
    inner_undefined: Floats | None  # in a nested bootstrap, the inner replicates without a value
    n_undefined: list[int]  # for each component
    n_redrawn: int
    failures: dict[int, str]  # what a function raised, on each resample where it did


class RecordedSeed(Protocol):
    def as_rng(self) -> Any: ...


class Run(NamedTuple):
    """A finished simulation."""

    context: Context
    draws: Draws
    seed: RecordedSeed
    with_errors: Callable[[], Draws]  # runs it again, with Greenwood's errors


def _caveats(context: Context, draws: Draws) -> Iterator[Caveat]:
    counts, policy, B = draws.n_undefined, context.plan.policy, draws.value.shape[1]
    if draws.n_redrawn:
        reason = f"{draws.n_redrawn:,} resamples had no event and were drawn again"
        yield Note(Code.REPLICATES_REDRAWN, reason), None
    if draws.failures:
        first = min(draws.failures)
        reason = (
            f"the function raised on {len(draws.failures):,} of {B:,} resamples, first on "
            f"resample {first} with {draws.failures[first]}"
        )
        yield Note(Code.FUNCTION_RAISED, reason), UndefinedWarning
    if not any(counts):
        return
    if policy.keeps:
        fate, warns = "they are kept, so an interval may be open", True
    elif policy.drops:
        fate, warns = "they were dropped", False
    elif np.isfinite(draws.value).all():
        fate, warns = f"they were filled in ({policy.name!r})", False
    else:
        fate, warns = f"{policy.name!r} could not fill them all in", True
    most = f"up to {max(counts):,}" if np.count_nonzero(counts) > 1 else f"{max(counts):,}"
    reason = f"not reached or not defined in {most} of {B:,} resamples; {fate}"
    note = Note(Code.REPLICATES_UNDEFINED, reason, context.labels_where(counts))
    yield note, UndefinedWarning if warns else None


class BootstrapResult(Result):
    """What `bootstrap` returns.

    For an array or a list of statistics, each number is an array with one entry for each label.

    Attributes
    ----------
    estimate, replicates : float or ndarray
        The statistic on the data, and on each resample.
    """

    def __init__(self, run: Run) -> None:
        context, self._draws, self._seed, self._with_errors = run
        self._draws.value.flags.writeable = False
        self._cached_laws: dict[tuple[int, bool | None], Replicates] = {}
        super().__init__(context, list(_caveats(context, self._draws)))

    def _about(self) -> Row:
        seed = self.seed
        known = int(seed) if isinstance(seed, int | np.integer) else None
        about = {**super()._about(), "seed": known, "n_redrawn": self.n_redrawn}
        if self._context.inner_B:
            about["inner_B"] = self._context.inner_B
        if self._context.sampling.is_pooled:
            about["pooled"] = True
        return about

    def _notes_on_demand(self) -> list[Note]:
        value, low, high = self._draws.value, self._draws.low, self._draws.high
        notes = []
        if low is None or high is None:
            low = high = value
        elif self._context.sampling.draws_samples:
            spanned = [
                not np.allclose(*pair, atol=0, equal_nan=True)
                for pair in zip(low, high, strict=True)
            ]
            reason = (
                "the data do not say where between visits, or below a limit, the values lie; "
                "the estimate takes the latest place, and the limits span them all"
            )
            if any(spanned):
                notes.append(Note(Code.UNIDENTIFIED, reason, self._context.labels_where(spanned)))
        if self.B > 1 and np.isfinite(value[:, 0]).all() and (low.min(1) == high.max(1)).all():
            reason = "every resample gives the same value, so the interval has no width to trust"
            notes.append(Note(Code.REPLICATES_EQUAL, reason))
        return [*notes, *self._inner_notes]

    @lazy
    def _inner_notes(self) -> tuple[Note, ...]:
        if (n_undefined := self._draws.inner_undefined) is None:
            return ()
        of_errors = inner_notes(self._context, self._errors, n_undefined)
        return (*of_errors, *tie_notes(self._context, self._draws.value))

    def _interval(self, level: float, method: str, *alphas: float) -> Interval:
        interval = super()._interval(level, method, *alphas)
        if method == "studentized":
            interval.notes = self._inner_notes
        return interval

    def _kept(self, component: int, values: Floats) -> Floats:
        """The values, without those of the replicates that ``undefined="drop"`` dropped."""
        if self._context.plan.policy.drops and self._draws.n_undefined[component]:
            values = values[~np.isnan(self._draws.value[component])]
        return values

    def _law(self, component: int, upper: bool | None = None) -> Replicates:
        """The replicates' law; with `upper`, that of their largest or least possible values."""
        side = self._draws.high if upper else self._draws.low
        if side is None or upper is None:
            side, upper = self._draws.value, None
        if (component, upper) not in self._cached_laws:
            self._cached_laws[component, upper] = Replicates(self._kept(component, side[component]))
        return self._cached_laws[component, upper]

    def _side_law(self, method: str, component: int, upper: bool) -> Replicates:
        return self._law(component, upper)

    @lazy
    def _errors(self) -> Floats:
        """The replicates' standard errors. The scan skips Greenwood's unless it is asked."""
        errors = self._with_errors().error if self._draws.error is None else self._draws.error
        assert errors is not None
        if self._context.inner_B:
            errors = without_rounding(errors, self._draws.value, self._context.centres)
            if self._context.plan.policy.drops:
                errors[np.isnan(self._draws.value)] = np.nan
            errors.flags.writeable = False
        return errors

    def _pivot(self, component: int) -> tuple[Law, Limit]:
        errors = self._kept(component, self._errors[component])
        if self._context.inner_B:
            return self._nested_pivot(errors, component)
        found = pivots(self._law(component).values, self._context.centres[component], errors)
        return Replicates(found), Limit(float(self._context.errors[component]))

    def _nested_pivot(self, errors: Floats, component: int) -> tuple[Law, Limit]:
        """As `_pivot`. The estimate's error is a bootstrap standard error, like the replicates'."""
        law = self._law(component)
        found = nested_pivots(law.values, self._context.centres[component], errors)
        return Replicates(found), Limit(law.standard_error, law.standard_error_mc_error)

    def _nested_rests_on_filling(self, component: int, alpha: float, upper: bool) -> bool:
        """Whether a studentised limit would be open if no replicate had been filled in."""
        if self._draws.n_undefined[component]:
            return True  # the estimate's own error would be infinite
        assert self._draws.inner_undefined is not None
        filled = self._draws.inner_undefined[component] > 0
        pivot = partial(self._nested_pivot, np.where(filled, np.inf, self._errors[component]))
        inputs = self._rule_input("studentized", component, upper)._replace(pivot=pivot)
        return bool(filled.any()) and math.isinf(rules.studentized(inputs, alpha, upper).value)

    def _rests_on_tail(self, method: str, component: int, alpha: float, upper: bool) -> bool:
        if super()._rests_on_tail(method, component, alpha, upper):
            return True
        if method == "studentized" and self._context.inner_B and self._draws.unfilled is not None:
            return self._nested_rests_on_filling(component, alpha, upper)
        if self._draws.unfilled is None or not self._draws.n_undefined[component]:
            return False
        # A limit rests on the tail if it would not exist without the values that were filled in.
        estimate = float(self._context.observed.raw[component, 0])
        law = Replicates(self._draws.unfilled[component])
        inputs = self._rule_input(method, component, upper)
        plain = rules.limit(method, inputs._replace(estimate=estimate, law=law), alpha, upper)
        if plain.value == 0:  # where a ratio lands when its denominator is not reached
            return rules.limit(method, inputs, alpha, upper).value != 0
        return not math.isfinite(plain.value)

    def _band(self, confidence_level: float, method: str) -> Interval:
        level = check_level(confidence_level)
        self._check_method(choice("method", method, ("percentile", "normal", "log-log")))
        if not self._context.sampling.draws_samples:
            raise ValueError(
                f"scheme {self.scheme!r} has no joint law for a band; use 'efron' or 'bayesian'"
            )
        sides = (False,) if self._draws.low is None else (False, True)
        alpha = min(self._band_alpha(method, level, upper) for upper in sides)
        band = self._interval(level, method, alpha, alpha)
        band.method = f"simultaneous {method}"
        if (note := bands.sparse_note(self._context.plan)) is not None:
            band.notes = (note,)
            self._add_note(note, SurvbootWarning)
        return band

    def _band_alpha(self, method: str, level: float, upper: bool) -> float:
        values = self._draws.high if upper else self._draws.low
        if values is None:
            values = self._draws.value
        elif self._context.plan.policy.drops:
            values = np.where(np.isnan(self._draws.value), np.nan, values)
        if method == "percentile":
            return bands.percentile_alpha(values, self._context.plan.policy.drops, level)
        components = range(len(self._context.estimates))
        centres = [self._rule_input(method, index, upper).centre for index in components]
        return bands.normal_alpha(values, centres, [self._law(i, upper) for i in components], level)

    @property
    def B(self) -> int:
        """The number of resamples."""
        return int(self._draws.value.shape[1])

    @property
    def replicates(self) -> Floats:
        """The statistic on each resample: shape (B,), or (k, B) for k numbers. Read-only.

        With ``undefined="drop"`` a 1-D array is shorter, and a 2-D one has NaN in those places.
        """
        return self._draws.value if self._context.plan.shape else self._law(0).values

    @property
    def n_undefined(self) -> ScalarOrArray:
        """How many resamples gave no finite value, before `undefined=` was applied."""
        return self._shaped(self._draws.n_undefined)

    @property
    def n_redrawn(self) -> int:
        """How many resamples had no event and were drawn again; 0 by default."""
        return self._draws.n_redrawn

    @property
    def inner_errors(self) -> Floats | None:
        """With ``studentize="nested"``, the standard error of each of `replicates`; else None."""
        if not self._context.inner_B:
            return None
        return self._errors if self._context.plan.shape else self._kept(0, self._errors[0])

    def _count_inner_errors(self, value: float) -> ScalarOrArray:
        if not self._context.inner_B:
            return self._shaped([0 for _ in self.labels])
        return self._shaped((self._errors == value).sum(axis=1).tolist())

    @property
    def n_inner_zero(self) -> ScalarOrArray:
        """How many of `inner_errors` are 0; each may count against one studentised limit."""
        return self._count_inner_errors(0)

    @property
    def n_inner_infinite(self) -> ScalarOrArray:
        """How many of `inner_errors` are infinite; each may count against both limits."""
        return self._count_inner_errors(math.inf)

    @property
    def seed(self) -> Any:
        """Pass this as `rng` to repeat the run: an int, unless `rng` was something else."""
        return self._seed.as_rng()
