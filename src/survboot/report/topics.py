"""Which rows a report has, and the statistic behind each."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from survboot._arguments import listed
from survboot.report import kinds
from survboot.report.default_times import common_end, default_times
from survboot.report.options import Options
from survboot.samples.base import Observations
from survboot.samples.competing_risks import has_causes
from survboot.samples.current_status import Inspections
from survboot.samples.table import EventTable, are_stratified
from survboot.statistics.base import Statistic
from survboot.statistics.composite import Stack
from survboot.statistics.contrasts import Difference, Ratio
from survboot.statistics.curve import Quantile, RestrictedMean, Survival
from survboot.statistics.fitted import Fitted
from survboot.statistics.hazard_ratio import HazardRatio
from survboot.statistics.incidence import Incidence, TimeLost
from survboot.statistics.joined_mean import JoinedRestrictedMean, share_a_schedule
from survboot.statistics.park_park import ParkPark
from survboot.statistics.plan import Plan

QUARTILES = {0.25: "lower quartile", 0.5: "median", 0.75: "upper quartile"}


class Topic(NamedTuple):
    """What a row is about. Unless it is a test or describes a sample, it has a statistic."""

    kind: str
    label: str
    at: float = math.nan
    cause: Any = None
    statistic: Any = None
    component: int = 0  # which of the statistic's numbers it is

    @property
    def largest_value(self) -> float:
        """The largest value that one arm's number can take."""
        if self.kind in kinds.AREAS:
            return self.at
        return 1.0 if self.kind in kinds.PROBABILITIES else math.inf

    def names(self, unit: str | None) -> list[str]:
        """What an option may call this row, from the most particular name to the least."""
        with_unit = [] if unit is None else [f"{self.label} {unit}"]
        return [*with_unit, self.label, self.kind]

    def place_in(self, rows: Sequence[str], unit: str | None) -> int | None:
        """The position in `rows` that asks for this row, or None if none does."""
        return next((rows.index(name) for name in self.names(unit) if name in rows), None)


def check_names(
    option: str, names: Iterable[str], topics: Sequence[Topic], unit: str | None, *others: str
) -> None:
    """Refuse a name that is neither one of the topics' nor among `others`."""
    known = {*others, *(name for topic in topics for name in topic.names(unit))}
    if strays := [name for name in names if name not in known]:
        possible = dict.fromkeys([*others, *(topic.kind for topic in topics)])
        labels = dict.fromkeys(topic.label for topic in topics if topic.label not in possible)
        or_labels = f", or a label such as {listed(list(labels)[:20])}" if labels else ""
        raise ValueError(
            f"{option} names {listed(strays)}, which this report lacks; it can name "
            f"{listed(possible)}{or_labels}"
        )


def cause_name(cause: Any) -> str:
    return f"cause {cause}" if str(cause).lstrip("-").isdigit() else str(cause)


def label_of(kind: str, at: str, cause: Any = None) -> str:
    """The label of a statistic at a time, which is given as text."""
    return {
        kinds.SURVIVAL: f"survival at {at}",
        kinds.RESTRICTED_MEAN: f"restricted mean to {at}",
        kinds.JOINED_MEAN: f"restricted mean to {at}, visits joined by straight lines",
        kinds.MEAN_RATIO: f"restricted mean ratio to {at}",
        kinds.INCIDENCE: f"{cause_name(cause)}: incidence at {at}",
        kinds.TIME_LOST: f"{cause_name(cause)}: time lost to {at}",
    }[kind]


def _at_time(kind: str, t: float, statistic: Statistic, cause: Any = None) -> Topic:
    return Topic(kind, label_of(kind, f"{t:.10g}", cause), t, cause, statistic)


def _of_survival(
    levels: Sequence[float], rule: str, times: Sequence[float], horizons: Sequence[float]
) -> Iterator[Topic]:
    for u in levels:
        label = QUARTILES.get(u, f"{100 * u:.10g}% quantile")
        yield Topic(kinds.QUANTILE, label, u, statistic=Quantile(u, rule=rule))
    for t in times:
        yield _at_time(kinds.SURVIVAL, t, Survival(t))
    for tau in horizons:
        yield _at_time(kinds.RESTRICTED_MEAN, tau, RestrictedMean(tau))


def _of_causes(
    causes: Sequence[Any], times: Sequence[float], horizons: Sequence[float]
) -> Iterator[Topic]:
    for cause in causes:
        for t in times:
            yield _at_time(kinds.INCIDENCE, t, Incidence(t, cause), cause)
        for tau in horizons:
            yield _at_time(kinds.TIME_LOST, tau, TimeLost(tau, cause), cause)


def _of_curves(samples: Sequence[Observations], options: Options) -> list[Topic]:
    times = default_times(samples) if options.times is None else options.times
    levels = list(QUARTILES) if options.quantiles is None else options.quantiles
    if isinstance(samples[0], Inspections):
        if options.horizons:
            raise ValueError("a current-status report has no restricted mean; leave tau out")
        if not (levels or times or options.statistics):
            raise ValueError("with no quantiles and no times there is nothing to report; give one")
        return list(_of_survival(levels, options.rule, times, []))
    horizons = [common_end(samples)] if options.horizons is None else options.horizons
    if not has_causes(samples[0]):
        return list(_of_survival(levels, options.rule, times, horizons))
    if options.quantiles:
        raise ValueError(
            "a report of competing risks has no quantiles; for the time to an event of any cause, "
            "report it as right-censored"
        )
    return list(_of_causes(samples[0].about.causes, times, horizons))


def _of_joined_visits(samples: Sequence[Observations], curves: Sequence[Topic]) -> list[Topic]:
    """The restricted means that join the visits, if all the arms share a schedule of visits.

    On different schedules the straight lines would set apart arms that do not differ.
    """
    if not share_a_schedule(samples):
        return []
    horizons = [topic.at for topic in curves if topic.kind == kinds.RESTRICTED_MEAN]
    return [_at_time(kinds.JOINED_MEAN, tau, JoinedRestrictedMean(tau)) for tau in horizons]


def _mapped(topics: Sequence[Topic], change: Callable[[Statistic], Statistic]) -> list[Topic]:
    """The topics with `change` applied to each statistic. Those that shared one still do."""
    changed = {id(topic.statistic): change(topic.statistic) for topic in topics}
    return [topic._replace(statistic=changed[id(topic.statistic)]) for topic in topics]


def _stacked(topics: Sequence[Topic]) -> list[Topic]:
    """The topics as components of one statistic, so that they share any resamples."""
    stack = Stack([topic.statistic for topic in topics])
    return [topic._replace(statistic=stack, component=i) for i, topic in enumerate(topics)]


class Topics:
    """The rows of one arm, of a pair of arms, and of all the arms together."""

    def __init__(self, samples: Sequence[Observations], options: Options) -> None:
        self._first, self._options = samples[0], options
        curves = _of_curves(samples, options)
        if family := options.family:
            curves = _mapped(curves, lambda statistic: Fitted(family, statistic))
        self._curves, self._labels = curves, {topic.label for topic in curves}
        self._stacked_curves = _stacked(self._chosen(curves))
        self._joined = [] if family else _of_joined_visits(samples, curves)
        self._own_of_arm, self._own_of_pair = list[Topic](), list[Topic]()
        for label, statistic in options.statistics:
            self._add_own_statistic(label, statistic, samples)
        self._are_followed = isinstance(samples[0], EventTable)
        tables = [sample for sample in samples if isinstance(sample, EventTable)]
        self.is_stratified = are_stratified(tables) and all(t.stratum is not None for t in tables)
        self.ignores_strata = are_stratified(tables) and not self.is_stratified

    def _add_own_statistic(
        self, name: str | None, statistic: Statistic, samples: Sequence[Observations]
    ) -> None:
        size = statistic._n_samples or 1
        if size > min(2, len(samples)):
            raise ValueError(
                f"{statistic!r} takes {size} samples, and a row is of one arm, or in compare of "
                "two; use confidence_interval for it"
            )
        plan = Plan(statistic, samples[:size])
        for place, (component, number) in enumerate(zip(plan.components, plan.parts, strict=True)):
            label = name or component.label
            if name and plan.shape:
                label = f"{name}[{place}]"
            kind = kinds.OWN_RATIO if number._no_effect == 1 else kinds.OWN_STATISTIC
            topic = Topic(kind, self._unique_label(label), statistic=statistic, component=place)
            (self._own_of_arm if size == 1 else self._own_of_pair).append(topic)

    def _unique_label(self, label: str) -> str:
        """The label, with a number after it if another row has it already."""
        found, number = label, 1
        while found in self._labels:
            number += 1
            found = f"{label} ({number})"
        self._labels.add(found)
        return found

    def _chosen(self, topics: Sequence[Topic]) -> list[Topic]:
        """The topics that `rows` asks for, in its order."""
        rows, unit = self._options.rows, self._options.unit
        if rows is None:
            return list(topics)
        asked = [topic for topic in topics if topic.place_in(rows, unit) is not None]
        return sorted(asked, key=lambda topic: topic.place_in(rows, unit) or 0)

    def check_options(self, samples: Sequence[Observations], is_compared: bool) -> None:
        """Refuse any row that `rows` or `digits` names and that these samples cannot have."""
        options = self._options
        possible = [*self._curves, *(t for sample in samples for t in self._others_of_arm(sample))]
        if is_compared:
            possible += [*self._mean_ratios(), *self._others_of_pair()]
            if len(samples) > 2:
                possible += self._overall_tests()
        counts = [count for count in kinds.COUNTS if count != kinds.AT_RISK or self._are_followed]
        check_names("rows", options.rows or [], possible, options.unit, *counts)
        if isinstance(options.digits, dict):
            check_names("digits", options.digits, possible, options.unit)

    def of_arm(self, sample: Observations) -> list[Topic]:
        return self._chosen([*self._stacked_curves, *self._others_of_arm(sample)])

    def of_pair(self) -> list[Topic]:
        of_curves = self._chosen([*_mapped(self._curves, Difference), *self._mean_ratios()])
        return self._chosen([*_stacked(of_curves), *self._others_of_pair()])

    def of_all(self) -> list[Topic]:
        return self._chosen(self._overall_tests())

    def _others_of_arm(self, sample: Observations) -> list[Topic]:
        found = [*self._own_of_arm, *self._joined]
        family = self._options.family
        if family and self._options.method != "efron":
            names = [kinds.SCALE] if family == "exponential" else [kinds.SHAPE, kinds.SCALE]
            found += [*(Topic(name, name) for name in names), Topic(kinds.AIC, "AIC")]
        # After delayed entry, a time of censoring is no length of follow-up.
        if isinstance(sample, EventTable) and sample.entry is None:
            found.append(Topic(kinds.FOLLOW_UP, "median follow-up"))
        return found

    def _mean_ratios(self) -> list[Topic]:
        return [
            _at_time(kinds.MEAN_RATIO, topic.at, Ratio(topic.statistic))
            for topic in self._curves
            if topic.kind == kinds.RESTRICTED_MEAN
        ]

    def _others_of_pair(self) -> list[Topic]:
        found = _mapped(self._own_of_arm, Difference) + self._own_of_pair
        found += _mapped(self._joined, Difference)
        if self._options.adjusting is not None:
            return [*found, *self._of_adjusted_hazards()]
        is_nonparametric = self._options.method != "classical" and not self._options.family
        if self._are_followed and is_nonparametric and not has_causes(self._first):
            found.append(Topic(kinds.SHIFT, "Park-Park shift", statistic=ParkPark()))
        return [*found, *self._of_hazards(is_pair=True)]

    def _overall_tests(self) -> list[Topic]:
        """The rank tests are not adjusted, so an adjusted report has none."""
        return [] if self._options.adjusting else list(self._of_hazards(is_pair=False))

    @property
    def _causes(self) -> Sequence[Any]:
        return self._first.about.causes if has_causes(self._first) else [None]

    def _of_adjusted_hazards(self) -> list[Topic]:
        """An adjusted ratio always respects the strata, so it has no unstratified twin."""
        adjusting = self._options.adjusting
        if adjusting is None or not adjusting.proportional:
            return []
        prefix = kinds.STRATIFIED if self.is_stratified else ""
        return [_hazard_ratio(prefix, cause, self._options.ties) for cause in self._causes]

    def _of_hazards(self, is_pair: bool) -> Iterator[Topic]:
        """Hazard ratios, for a pair, and tests. With strata each has a stratified twin."""
        if not self._are_followed:
            yield _test("", None, is_pair)
            yield from self._weighted_tests([""], is_pair)
            return
        prefixes = ["", kinds.STRATIFIED] if self.is_stratified else [""]
        for cause in self._causes:
            if is_pair:
                yield from (_hazard_ratio(prefix, cause, self._options.ties) for prefix in prefixes)
            yield from (_test(prefix, cause, is_pair) for prefix in prefixes)
        yield from self._weighted_tests(prefixes, is_pair)

    def _weighted_tests(self, prefixes: Sequence[str], is_pair: bool) -> Iterator[Topic]:
        weighting = self._options.weighting
        if weighting.is_constant:
            return
        if has_causes(self._first):
            raise ValueError("competing risks have no log-rank test; leave out rho and gamma")
        for prefix in prefixes:
            name = prefix + weighting.naming(kinds.LOG_RANK)
            label = f"{name} z" if is_pair else f"overall {name}"
            yield Topic(prefix + kinds.WEIGHTED_LOG_RANK, label)


def _hazard_ratio(prefix: str, cause: Any, ties: str) -> Topic:
    kind = label = prefix + kinds.HAZARD_RATIO
    if cause is not None:
        label = f"{cause_name(cause)}: {prefix}cause-specific hazard ratio"
    return Topic(kind, label, cause=cause, statistic=HazardRatio(ties=ties))


def _test(prefix: str, cause: Any, is_pair: bool) -> Topic:
    if cause is None:
        kind = prefix + kinds.LOG_RANK
        return Topic(kind, f"{kind} z" if is_pair else f"overall {kind}")
    label = f"{prefix}Gray's chi-squared" if is_pair else f"overall {prefix}Gray's test"
    return Topic(prefix + kinds.GRAY, f"{cause_name(cause)}: {label}", cause=cause)
