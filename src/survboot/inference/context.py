"""All that is known of an analysis before any resample is drawn."""

from collections.abc import Callable, Iterable, Sequence

from survboot._arguments import choice, listed
from survboot._lazy import lazy
from survboot._notes import Code, Note, doubt
from survboot._typing import Floats
from survboot._warnings import ExtrapolationWarning, SurvbootWarning, UndefinedWarning
from survboot.estimators.curves import Curves
from survboot.estimators.npmle_curves import curve_of
from survboot.inference.acceleration import MAX_REFITTED_ROWS, Acceleration, Reweigh
from survboot.inference.rules import RULES
from survboot.samples.units import pooled_units
from survboot.statistics.base import Evaluation, Statistic, Values
from survboot.statistics.plan import Plan

Caveat = tuple[Note, type[SurvbootWarning] | None]  # a note, and the warning that it gives

MAX_NAMED_LABELS = 3  # in one note
NESTED_INSTEAD = "bootstrap with studentize='nested' and scheme 'efron' needs none"

WITHIN_ARMS = doubt(
    "each arm was resampled by itself, which leaves out part of the variance of an arm's adjusted "
    "values, since they refer to the covariates of all the subjects; use scheme=Efron(pooled=True)"
)


class Sampling:
    """What a result needs to know about a scheme, once that is ready for its samples."""

    assumes_tail = False  # whether it draws lifetimes past follow-up
    spans_tail = False  # whether its limits allow for any curve there
    draws_samples = True  # whether it draws whole samples, with Greenwood errors and a joint law
    is_pooled = False  # whether it draws from all the samples together
    reweigh: Reweigh | None = None  # set if the scheme fits weights, which the estimate uses too

    def assumed_share(self, index: int, statistic: Statistic) -> float:
        """The share of sample `index`'s replicates of a number that rest on the assumed tail."""
        return 0.0

    def centres(self) -> Sequence[Curves]:
        """The curves that the replicates scatter about, if they are not the estimate's."""
        return ()

    def notes(self) -> list[Note]:
        return []


class Context:
    """A plan under one scheme: its estimates, its caveats, and the interval rules that suit it."""

    def __init__(
        self, plan: Plan, scheme: str, sampling: Sampling, inner_B: int | None = None
    ) -> None:
        self.inner_B = inner_B  # the resamples of each resample, in a nested bootstrap
        self.plan, self.scheme, self.sampling = plan, scheme, sampling
        self.observed = self._observe(errors=False)
        self.estimates: list[float] = self.observed.value[:, 0].tolist()
        self.centres = self.estimates
        if centres := sampling.centres():
            self.centres = plan.evaluate(centres).value[:, 0].tolist()

    def _observe(self, errors: bool) -> Values:
        plan, reweigh = self.plan, self.sampling.reweigh
        if reweigh is None:
            return plan.evaluate(list(map(curve_of, plan.data)), Evaluation(errors))
        counts = [data.origin.counts[None] for data in plan.data]
        return plan.evaluate(reweigh(counts), Evaluation(errors))

    @lazy
    def errors(self) -> Floats:
        """Greenwood's standard error of each estimate."""
        errors = self._observe(errors=True).error
        assert errors is not None
        return errors[:, 0]

    @property
    def is_recentred(self) -> bool:
        return self.centres is not self.estimates

    @property
    def labels(self) -> list[str]:
        return [component.label for component in self.plan.components]

    def labels_where(self, chosen: Iterable[object]) -> str:
        """The labels of the components for which `chosen` is true, for a note."""
        labels = [label for label, keep in zip(self.labels, chosen, strict=True) if keep]
        named, n_more = ", ".join(labels[:MAX_NAMED_LABELS]), len(labels) - MAX_NAMED_LABELS
        return f"{named} and {n_more} more" if n_more > 0 else named

    def is_complement(self, component: int) -> bool:
        return self.plan.components[component].is_complement

    @property
    def degrees_of_freedom(self) -> int:
        if self.sampling.is_pooled:
            return pooled_units(self.plan.tables).degrees_of_freedom
        if self.plan.is_grouped:
            return self.plan.units.degrees_of_freedom
        return sum(data.n - 1 for data in self.plan.data)

    @property
    def _n_input_rows(self) -> int:
        return sum(len(data.origin.members) for data in self.plan.data)

    @lazy
    def acceleration(self) -> Acceleration:
        return Acceleration(self.plan, self.sampling.reweigh, self.sampling.is_pooled)

    def caveats(self) -> list[Caveat]:
        """The caveats that follow from the estimate alone."""
        found: list[Caveat] = []
        if any(past := [component.extrapolated for component in self.plan.components]):
            part = "estimate" if self.sampling.spans_tail else "result"
            reason = f"follow-up ends earlier, with a censoring, so the {part} is extrapolated"
            found.append(
                (Note(Code.PAST_FOLLOW_UP, reason, self.labels_where(past)), ExtrapolationWarning)
            )
        if any(undefined := self.observed.n_undefined):
            filled = self.observed.unfilled is not None
            reason = "not reached or not defined in the data itself"
            if filled:
                reason += f", so the estimate is extrapolated ({self.plan.policy.name!r})"
            note = Note(Code.ESTIMATE_UNDEFINED, reason, self.labels_where(undefined))
            found.append((note, ExtrapolationWarning if filled else UndefinedWarning))
        is_within_arms = len(self.plan.data) > 1 and not self.sampling.is_pooled
        if self.plan.statistic._refers_to_all_arms and is_within_arms:
            found.append((WITHIN_ARMS, None))
        return found

    def refusal(self, method: str, component: int) -> str | None:
        """Why a method does not suit a component, if that can be told without its law."""
        if method == "percentile":
            return None
        described = self.plan.components[component]
        if method in ("studentized", "bca") and any(table.is_fit for table in self.plan.tables):
            return "that is for right-censored samples"
        if method == "bca" and self.is_recentred:
            return "its corrections are for resampling the subjects"
        refits = self.plan.statistic._needs_subjects
        if method == "bca" and refits and self._n_input_rows > MAX_REFITTED_ROWS:
            return f"it refits the model without each row, up to {MAX_REFITTED_ROWS:,} rows"
        if method == "studentized" and not (described.has_error or self.inner_B):
            if refits or any(table.cluster is not None for table in self.plan.tables):
                return "it has no Greenwood error"
            return f"it has no Greenwood error ({NESTED_INSTEAD})"
        if method == "studentized" and not self.sampling.draws_samples:
            return f"scheme {self.scheme!r} gives no Greenwood errors ({NESTED_INSTEAD})"
        if method == "t" and self.degrees_of_freedom < 1:
            return "one subject leaves no degrees of freedom"
        if method == "log-log" and described.is_probability is False:
            return "it is not a probability"
        return None

    def check_method(self, method: str, refusal: Callable[[str, int], str | None]) -> str:
        choice("method", method, RULES)
        components = range(len(self.estimates))
        for component in components:
            if reason := refusal(method, component):
                usable = [m for m in RULES if not any(refusal(m, index) for index in components)]
                raise ValueError(
                    f"method {method!r} does not suit {self.labels[component]}: {reason}; "
                    f"use one of {listed(usable)}"
                )
        return method
