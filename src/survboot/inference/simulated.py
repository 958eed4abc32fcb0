"""The result of a simulated bootstrap."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from survboot._arguments import check_level, choice
from survboot._interval import Interval
from survboot._notes import Code, Note
from survboot._tables import Row
from survboot._typing import Floats, ScalarOrArray
from survboot._warnings import SurvbootWarning, UndefinedWarning, warn
from survboot.inference import bands, rules
from survboot.inference.result import Result, Source
from survboot.laws.base import Law, Replicates, tie_margin
from survboot.statistics.base import Plan


class Draws(NamedTuple):
    """What a run, or one block of it, produced. Arrays have shape (components, replicates)."""

    value: Floats  # NaN where undefined="drop" dropped one
    error: Floats | None
    unfilled: Floats | None
    low: Floats | None  # the least and the most that fit each resample, if they differ
    high: Floats | None
    n_undefined: list[int]  # for each component
    n_redrawn: int


class Seed(Protocol):
    def as_rng(self) -> Any: ...


class BootstrapResult(Result):
    """What `bootstrap` returns."""

    def __init__(
        self,
        plan: Plan,
        scheme: str,
        sources: Sequence[Source],
        seed: Seed,
        run: Callable[[bool], Draws],
    ) -> None:
        super().__init__(plan, scheme, sources)
        self._seed = seed
        self._run = run
        self._cached_laws: dict[tuple[int, bool | None], Replicates] = {}

    def _take(self, draws: Draws) -> None:
        """The second half of making a result, once the options have been checked against it."""
        self._draws = draws
        draws.value.flags.writeable = False
        self._note_replicates()

    def _about(self) -> Row:
        seed = self.seed
        known = int(seed) if isinstance(seed, int | np.integer) else None
        return {**super()._about(), "seed": known, "n_redrawn": self.n_redrawn}

    def _note_replicates(self) -> None:
        counts, tail = self._draws.n_undefined, self._plan.tail
        if self.n_redrawn:
            reason = f"{self.n_redrawn:,} resamples had no event and were drawn again"
            self._notes.append(Note(Code.REPLICATES_REDRAWN, reason))
        if not any(counts):
            return
        most = f"{'up to ' * (len(counts) - counts.count(0) > 1)}{max(counts):,}"
        if tail == "inf":
            fate, warns = "they are kept, so an interval may be open", True
        elif tail == "drop":
            fate, warns = "they were dropped", False
        elif np.isfinite(self._draws.value).all():
            fate, warns = f"they were filled in ({tail!r})", False
        else:
            fate, warns = f"{tail!r} could not fill them all in", True
        reason = f"not reached or not defined in {most} of {self.B:,} resamples; {fate}"
        self._notes.append(Note(Code.REPLICATES_UNDEFINED, reason, self._labels_where(counts)))
        if warns:
            warn(self._notes[-1], UndefinedWarning)

    def _notes_on_demand(self) -> list[Note]:
        value, low, high = self._draws.value, self._draws.low, self._draws.high
        notes = []
        if low is None or high is None:
            low = high = value
        elif self._sources[0].draws_samples:
            spanned = ~np.isclose(low, high, atol=0, equal_nan=True).all(axis=1)
            reason = (
                "the data do not say where between visits, or below a limit, the values lie; "
                "the estimate takes the latest place, and the limits span them all"
            )
            notes += [Note(Code.UNIDENTIFIED, reason, self._labels_where(spanned))] * any(spanned)
        if self.B > 1 and np.isfinite(value[:, 0]).all() and (low.min(1) == high.max(1)).all():
            reason = "every resample gives the same value, so the interval has no width to trust"
            notes.append(Note(Code.REPLICATES_EQUAL, reason))
        return notes

    def _kept(self, component: int, values: Floats) -> Floats:
        if self._plan.tail == "drop" and self._draws.n_undefined[component]:
            values = values[~np.isnan(self._draws.value[component])]
        return values

    def _law(self, component: int, upper: bool | None = None) -> Replicates:
        side = self._draws.high if upper else self._draws.low
        if side is None or upper is None:
            side, upper = self._draws.value, None
        if (component, upper) not in self._cached_laws:
            self._cached_laws[component, upper] = Replicates(self._kept(component, side[component]))
        return self._cached_laws[component, upper]

    def _side_law(self, method: str, component: int, upper: bool) -> Replicates:
        return self._law(component, upper)

    @cached_property
    def _errors(self) -> tuple[Floats, Floats]:
        """Greenwood errors of the replicates and the estimate; the scan skips them unless asked."""
        replicates = self._run(True).error if self._draws.error is None else self._draws.error
        estimate = self._plan.observed(errors=True).error
        assert replicates is not None
        assert estimate is not None
        return replicates, estimate[:, 0]

    def _pivot(self, component: int) -> tuple[Law, float]:
        errors, own_errors = self._errors
        estimate, values = self._centres[component], self._law(component).values
        with np.errstate(all="ignore"):
            pivots = (values - estimate) / self._kept(component, errors[component])
        pivots[abs(values - estimate) <= tie_margin(estimate, values)] = 0
        return Replicates(pivots), float(own_errors[component])

    def _rests_on_tail(self, method: str, component: int, alpha: float, upper: bool) -> bool:
        if super()._rests_on_tail(method, component, alpha, upper):
            return True
        if self._draws.unfilled is None or not self._draws.n_undefined[component]:
            return False
        # It does if there would be no such limit without the filling in.
        estimate = float(self._observed.raw[component, 0])
        law = Replicates(self._draws.unfilled[component])
        plain = rules.limit(
            method,
            rules.Evidence(estimate, self._centres[component], law, component, self),
            alpha,
            upper,
        )
        if plain.value == 0:  # where a ratio lands when its denominator is not reached
            return (
                rules.limit(method, self._evidence(method, component, upper), alpha, upper).value
                != 0
            )
        return not math.isfinite(plain.value)

    def confidence_band(
        self, confidence_level: float = 0.95, *, method: str = "percentile"
    ) -> Interval:
        """Limits that hold for all the statistic's numbers at once.

        Every number gets the same pointwise level, raised until a share `confidence_level` of
        the replicates lie wholly inside. `method` is ``"percentile"``, or ``"normal"`` or
        ``"log-log"`` for the estimate and a common multiple of each standard error. It warns, and
        says so in its `notes`, if the grid starts before ten events or ends after ten are at risk.
        """
        level = check_level(confidence_level)
        self._check_method(choice("method", method, ("percentile", "normal", "log-log")))
        if not self._sources[0].draws_samples:
            raise ValueError(
                f"scheme {self._scheme!r} has no joint law for a band; use 'efron' or 'bayesian'"
            )
        sides = (False,) if self._draws.low is None else (False, True)
        alpha = min(self._band_alpha(method, level, upper) for upper in sides)
        band = self._interval(level, method, alpha, alpha)
        band.method = f"simultaneous {method}"
        if (note := bands.sparse_note(self._plan)) is not None:
            band.notes = (note,)
            self._note(note, SurvbootWarning)
        return band

    def _band_alpha(self, method: str, level: float, upper: bool) -> float:
        values = self._draws.high if upper else self._draws.low
        if values is None:
            values = self._draws.value
        elif self._plan.tail == "drop":
            values = np.where(np.isnan(self._draws.value), np.nan, values)
        if method == "percentile":
            return bands.percentile_alpha(values, self._plan.tail == "drop", level)
        components = range(len(self._estimates))
        centres = [self._evidence(method, index, upper).centre for index in components]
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
        return self._draws.value if self._plan.shape else self._law(0).values

    @property
    def n_undefined(self) -> ScalarOrArray:
        """How many resamples gave no finite value, before `undefined=` was applied."""
        return self._shaped(self._draws.n_undefined)

    @property
    def n_redrawn(self) -> int:
        """How many resamples had no event and were drawn again; 0 by default."""
        return self._draws.n_redrawn

    @property
    def seed(self) -> Any:
        """Pass this as `rng` to repeat the run: an int, unless `rng` was something else."""
        return self._seed.as_rng()
