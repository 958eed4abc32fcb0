"""The methods paragraph of a report: what was done for the rows that it prints, with sources."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from survboot._bibliography import SOURCES
from survboot.intervals import bracketed, interaction
from survboot.intervals.adjusted import Adjusting
from survboot.intervals.settings import Settings
from survboot.report import kinds, method_wording, numerals
from survboot.report.adjustment import POPULATIONS
from survboot.report.contents import Contents
from survboot.report.legend import FAMILIES, joined
from survboot.report.method_wording import BRESLOW, MELDED, SPANNING, Wording, parts_of
from survboot.report.rows import Entry

_NOUNS = {
    kinds.QUANTILE: "quantiles",
    kinds.SURVIVAL: "survival probabilities",
    kinds.RESTRICTED_MEAN: "restricted means",
    kinds.JOINED_MEAN: "joined restricted means",
    kinds.INCIDENCE: "cumulative incidences",
    kinds.TIME_LOST: "mean times lost",
    kinds.SHAPE: "parameters",
    kinds.SCALE: "parameters",
    kinds.SHIFT: "the shift",
    **dict.fromkeys(kinds.HAZARD_RATIOS, "hazard ratios"),
}
_NOUNS_OF_CONCENTRATIONS = _NOUNS | {kinds.SURVIVAL: "shares above a value"}
_QUANTILE_RULES = {
    "upper": "Where the curve was flat at a quantile's level, the end of that stretch was taken.",
    "midpoint": "Where the curve was flat at a quantile's level, the midpoint was taken.",
    "linear": "Quantiles were interpolated linearly between the steps of the curve.",
}


class Number(NamedTuple):
    """A row, with the kind of quantity that it is about apart from how that is compared."""

    entry: Entry
    kind: str
    is_ratio: bool

    @property
    def method(self) -> str:
        return self.entry.interval.method

    @property
    def is_compared(self) -> bool:
        return self.entry.reference is not None


class Facts(NamedTuple):
    """All that the paragraph is made from, for a report or a subgroup analysis."""

    numbers: Sequence[Number]
    settings: Settings
    sample_type: str
    is_weighted: bool
    clusters: int | None
    has_strata: bool
    has_entry: bool
    landmarks: Mapping[str, float]
    unit: str | None
    family: str | None
    rule: str | None
    adjusting: Adjusting | None
    covariates: Sequence[str]
    treated: str  # the group for which propensity weights may stand
    is_horizon_from_data: bool = False
    interactions: Mapping[str, str] = {}  # each column of subgroups, with its test's method
    missing: Mapping[str, int] = {}  # the subjects who have no value in each of those columns
    is_interaction_simulated: bool = False


def facts_of(contents: Contents) -> Facts:
    options, adjustment = contents.options, contents.adjustment
    numbers = []
    for entry in contents.entries:
        kind = kinds.RESTRICTED_MEAN if entry.topic.kind == kinds.MEAN_RATIO else entry.topic.kind
        numbers.append(Number(entry, kind, entry.topic.kind in kinds.RATIOS))
    return Facts(
        numbers=numbers,
        settings=options,
        sample_type=contents.sample_type,
        is_weighted=contents.is_weighted,
        clusters=contents.clusters,
        has_strata=contents.has_strata,
        has_entry=contents.has_entry,
        landmarks=contents.landmarks,
        unit=options.unit,
        family=options.family,
        rule=options.rule,
        adjusting=options.adjusting,
        covariates=[] if adjustment is None else adjustment.covariates,
        treated="" if adjustment is None else adjustment.arms[0],
        is_horizon_from_data=options.horizons is None,
    )


def _distinct(words: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(words))


class _Paragraph:
    """The sentences, and the keys of the sources that have been cited in them so far."""

    def __init__(self, facts: Facts) -> None:
        self._facts, self.cited = facts, set[str]()
        self._are_concentrations = facts.sample_type == "LeftCensored"
        self._tests = [n for n in facts.numbers if n.kind in kinds.TESTS and parts_of(n.method)]
        self._estimates = [n for n in facts.numbers if n.kind not in kinds.TESTS]
        self._with_limits = [n for n in self._estimates if parts_of(n.method)]

    def _cite(self, *keys: str) -> str:
        self.cited.update(keys)
        return f" ({'; '.join(SOURCES[key].citation for key in keys)})" if keys else ""

    def _said(self, wording: Wording) -> str:
        return wording.phrase + self._cite(*wording.sources) + wording.detail

    def _of_kind(self, *wanted: str) -> list[Number]:
        """The rows of these kinds that have an estimate, or a method for their limits."""
        return [
            number
            for number in self._estimates
            if number.kind in wanted
            and (parts_of(number.method) or not math.isnan(number.entry.interval.estimate))
        ]

    def _time(self, t: float) -> str:
        text = numerals.time_text(t, self._facts.unit)
        return text if self._facts.unit or self._are_concentrations else f"time {text}"

    def _nouns(self, numbers: Iterable[Number]) -> list[str]:
        nouns = _NOUNS_OF_CONCENTRATIONS if self._are_concentrations else _NOUNS
        return _distinct(nouns.get(n.kind, f'"{n.entry.topic.label}"') for n in numbers)

    def _subjects(self, numbers: Sequence[Number]) -> str:
        """Such as "quantiles, for their differences, and for ratios of restricted means,"."""
        compared = [n for n in numbers if n.is_compared and n.kind in kinds.OF_CURVES]
        plain = self._nouns(n for n in numbers if n not in compared)
        parts = [joined(plain)] if plain else []
        last_named = plain
        for form, is_ratio in ("differences", False), ("ratios", True):
            nouns = self._nouns(n for n in compared if n.is_ratio == is_ratio)
            if nouns and nouns == last_named:
                parts.append(f"their {form}")
            elif nouns:
                parts.append(f"{form} of {joined(nouns)}")
                last_named = nouns
        *others, last = parts
        return f"{', for '.join(others)}, and for {last}," if others else last

    def _estimator(self) -> Iterator[str]:
        facts = self._facts
        if not self._of_kind(*kinds.OF_CURVES, *kinds.OF_A_FIT, kinds.SHIFT):
            return
        if facts.family:
            name = FAMILIES.get(facts.family, facts.family)
            yield f"The {name} distribution was fitted to each group by maximum likelihood."
        elif facts.adjusting is None or facts.adjusting.by == "weights":
            yield f"{self._said(method_wording.ESTIMATORS[facts.sample_type])}."
        if not facts.family and facts.rule in _QUANTILE_RULES and self._of_kind(kinds.QUANTILE):
            yield _QUANTILE_RULES[facts.rule]

    def _areas(self) -> Iterator[str]:
        if not (areas := self._of_kind(*kinds.AREAS)):
            return
        horizons = joined(_distinct(self._time(n.entry.topic.at) for n in areas))
        if self._facts.is_horizon_from_data:
            end = "highest value" if self._are_concentrations else "last time"
            horizons += f", the {end} that every group reached, which was not fixed in advance"
        if self._of_kind(kinds.TIME_LOST):
            source = self._cite("andersen2013")
            yield f"The mean time lost to a cause{source} was taken up to {horizons}."
        elif self._are_concentrations:
            yield f"Restricted means are means of the values capped at {horizons}."
        else:
            yield f"Restricted means were taken up to {horizons}."
        if self._of_kind(kinds.JOINED_MEAN):
            yield "Joined restricted means use a curve that is straight between the visits."

    def _other_estimates(self) -> Iterator[str]:
        if self._of_kind(kinds.FOLLOW_UP):
            source = self._cite("schemper-smith1996")
            yield f"Median follow-up was estimated by the reverse Kaplan-Meier method{source}."
        if self._of_kind(kinds.SHIFT):
            source = self._cite("park-park1995")
            yield f"The shift was the mean difference of the groups' quantile functions{source}."

    def _design(self) -> Iterator[str]:
        facts = self._facts
        times = set(facts.landmarks.values())
        if any(times):
            each = (f"{self._time(t)} in {name}" for name, t in facts.landmarks.items())
            when = self._time(*times) if len(times) == 1 else joined(each)
            yield (
                f"This was a landmark analysis{self._cite('anderson1983')}, conditional on being "
                f"followed and free of the event at {when}; times count from the original start."
            )
        if facts.has_entry:
            yield "Subjects were at risk only from their times of entry (left truncation)."
        if facts.is_weighted:
            yield "Subjects' weights were used as fixed sampling weights."
        if facts.clusters is not None:
            clusters = f"{facts.clusters:,} {'cluster' if facts.clusters == 1 else 'clusters'}"
            yield f"The observations formed {clusters}, within which dependence was allowed for."

    def _ties(self, is_breslow: bool) -> str:
        if is_breslow:
            return f"Breslow's approximation for ties{self._cite('breslow1974')}"
        return f"Efron's approximation for ties{self._cite('efron1977')}"

    def _adjustment(self) -> Iterator[str]:
        facts = self._facts
        if (adjusting := facts.adjusting) is None:
            return
        start = f"Estimates were adjusted for {joined(facts.covariates)} by"
        if adjusting.by == "weights":
            sources = ["cole-hernan2004"] if adjusting.target == "everyone" else ["li2018"]
            population = POPULATIONS[adjusting.target].format(f"group {facts.treated}")
            yield (
                f"{start} weights from a logistic propensity model{self._cite(*sources)}, so that "
                f"each group stood for {population}."
            )
            return
        own = [] if adjusting.proportional else ["group"]
        if facts.has_strata:
            own.append("stratum")
        baselines = f" and a baseline hazard for each {joined(own)}" if own else ""
        ties = self._ties(adjusting.ties == "breslow")
        yield f"{start} a Cox model{self._cite('cox1972')}, with {ties}{baselines}."
        if self._of_kind(*kinds.OF_CURVES):
            source = self._cite("makuch1982")
            yield f"Each group's curve was the model's, averaged over all the subjects{source}."

    def _hazard_ratios(self) -> Iterator[str]:
        facts = self._facts
        if not (ratios := self._of_kind(*kinds.HAZARD_RATIOS)):
            return
        is_of_causes = facts.sample_type == "CompetingRisks"
        name = "Cause-specific hazard ratios" if is_of_causes else "Hazard ratios"
        if facts.adjusting is not None and facts.adjusting.by == "cox":
            yield f"{name} came from that Cox model, and are conditional on the covariates."
            return
        model = "a Cox model" if facts.adjusting is None else "a weighted Cox model"
        details = [self._ties(any(n.method.endswith(BRESLOW) for n in ratios))]
        if len({(n.entry.arm, n.entry.reference) for n in ratios}) > 1:
            details.append("fitted to each pair of groups alone")
        if self._of_kind(kinds.STRATIFIED_HAZARD_RATIO):
            has_both = bool(self._of_kind(kinds.HAZARD_RATIO))
            details.append("both unstratified and stratified" if has_both else "stratified")
        yield f"{name} came from {model}{self._cite('cox1972')}, with {', '.join(details)}."

    def _level(self) -> Iterator[str]:
        if not self._with_limits:
            return
        level = f"{100 * self._facts.settings.level:g}%"
        if self._facts.settings.alternative == "two-sided":
            yield f"Confidence intervals were two-sided, at the {level} level."
            return
        sides = []
        for alternative, side in ("greater", "lower"), ("less", "upper"):
            numbers = [n for n in self._with_limits if n.entry.interval.alternative == alternative]
            if numbers:
                sides.append(f"{side} limits for {joined(self._nouns(numbers))}")
        yield f"Confidence intervals were one-sided, at the {level} level: {', and '.join(sides)}."

    def _intervals(self) -> Iterator[str]:
        uses: dict[Wording, list[Number]] = {}
        for number in self._with_limits:
            for method in parts_of(number.method):
                uses.setdefault(method_wording.of_interval(method), []).append(number)
        for wording, numbers in uses.items():
            is_melded = wording in MELDED.values()
            subjects = joined(self._nouns(numbers)) if is_melded else self._subjects(numbers)
            how = self._said(wording)
            if wording == method_wording.INTERVALS["Wald"] and any(n.is_ratio for n in numbers):
                how += ", on the log scale for ratios"
            yield f"Intervals for {subjects} were found by {how}."
            if is_melded and wording == [each for each in uses if each in MELDED.values()][-1]:
                yield from self._melding()

    def _variances(self) -> Iterator[str]:
        """Those of the classical intervals, which are for followed subjects only."""
        facts = self._facts
        if not any(n.method in ("Brookmeyer-Crowley", "log-log", "Wald") for n in self._estimates):
            return
        if facts.sample_type == "CompetingRisks" or facts.is_weighted or facts.clusters:
            yield "The curves' variances came from the infinitesimal jackknife."
        else:
            source = self._cite("greenwood1926")
            yield f"The curves' variances came from Greenwood's formula{source}."

    def _melding(self) -> Iterator[str]:
        melded = [n for n in self._with_limits if set(parts_of(n.method)) & set(MELDED)]
        if any(n.is_compared for n in melded):
            source = self._cite("fay2015")
            yield f"Groups were compared by melding their confidence distributions{source}."
        is_spanning = any(SPANNING in n.method for n in melded)
        if is_spanning and self._are_concentrations:
            yield "The limits for means allow a non-detect any value below its detection limit."
        elif is_spanning and self._facts.sample_type == "IntervalCensored":
            yield "The limits use a bootstrap variance, and span what the visits leave unknown."
        elif is_spanning and not self._facts.settings.extrapolate:
            yield "Limits for differences of quantiles assume nothing about times past follow-up."
        if extensions := self._extensions(melded):
            yield f"Applying these limits to {joined(extensions)} is survboot's own extension."

    def _extensions(self, melded: Sequence[Number]) -> list[str]:
        """What the published beta product and Korn-Graubard limits do not cover."""
        facts = self._facts
        if any("Korn-Graubard" in n.method for n in melded):
            return ["censored data"]
        if facts.sample_type == "CompetingRisks":
            return ["competing risks"]
        if self._are_concentrations:
            return ["left-censored values"]
        found = self._nouns(n for n in melded if n.kind in kinds.AREAS)
        if any("entry-adjusted" in n.method for n in melded):
            found.append("delayed entry")
        if any(n.kind in kinds.OWN for n in melded):
            found.append("anything but survival probabilities and quantiles")
        return found

    def _pvalues(self) -> Iterator[str]:
        sided = "two-sided" if self._facts.settings.alternative == "two-sided" else "one-sided"
        if any(not math.isnan(n.entry.interval.pvalue) for n in self._with_limits):
            yield f"P-values beside estimates were {sided}, and came from inverting the intervals."
        if not self._tests:
            return
        methods = _distinct(n.method for n in self._tests)
        tests = joined(self._said(method_wording.of_rank_test(method)) for method in methods)
        is_of_causes = self._facts.sample_type == "CompetingRisks"
        what = "Cumulative incidences" if is_of_causes else "The groups' distributions"
        pairs = [n for n in self._tests if n.is_compared]
        scope = ", in pairs and all together" if 0 < len(pairs) < len(self._tests) else ""
        yield f"{what} were compared by {tests}{scope}."
        if sided == "one-sided" and pairs and not is_of_causes:
            words = (
                ("higher values", "lower values")
                if self._are_concentrations
                else ("longer times", "shorter times")
            )
            direction = words[self._facts.settings.alternative == "less"]
            yield f"Tests of two groups were one-sided, for {direction} than in the reference."
        elif sided == "one-sided":
            yield "Those chi-squared tests have no direction."

    def _margins(self) -> Iterator[str]:
        entries = [n.entry for n in self._facts.numbers if n.entry.margin_side]
        for label, side, margin in dict.fromkeys(
            (e.topic.label, e.margin_side, e.margin) for e in entries
        ):
            limit = "upper" if side == "below" else "lower"
            yield (
                f'The comparison "{label}" was taken to be {side} the margin of {margin:g} if its '
                f"{limit} limit was; the test against that margin was one-sided."
            )

    def _subgroups(self) -> Iterator[str]:
        facts = self._facts
        if not facts.interactions:
            return
        effect, columns = facts.numbers[0].entry.topic.label, joined(facts.interactions)
        refitted = "" if facts.adjusting is None else ", with the adjustment fitted within each"
        yield f"The effect ({effect}) was found overall and in each level of {columns}{refitted}."
        if left_out := [f"{count:,} for {name}" for name, count in facts.missing.items() if count]:
            yield f"Subjects with no value were left out of that column alone: {joined(left_out)}."
        for method in _distinct(facts.interactions.values()):
            columns = joined(name for name, each in facts.interactions.items() if each == method)
            if method == "none":
                yield f"Interaction with {columns} could not be tested."
            else:
                how = self._said(method_wording.of_interaction(method))
                yield f"Interaction with {columns} was assessed by {how}."

    def _caveats(self) -> Iterator[str]:
        facts = self._facts
        comparisons = {(n.entry.group, n.entry.topic.label) for n in facts.numbers if n.is_compared}
        if len(comparisons) > 1 or facts.interactions:
            yield "No adjustment was made for multiplicity."
        if any(n.entry.interval.unreliable for n in facts.numbers):
            yield "The table's notes mark the results whose level may not hold for these data."

    def _simulation(self) -> Iterator[str]:
        facts = self._facts
        B, counts = facts.settings.simulation["B"], dict[int, list[str]]()
        simulated = [n for n in facts.numbers if n.entry.interval.seed is not None]
        if any(SPANNING not in n.method for n in simulated):
            counts[B] = ["intervals"]
        if any(SPANNING in n.method for n in simulated):
            counts.setdefault(min(B, bracketed.MAX_REPLICATES), []).append("variances")
        if facts.is_interaction_simulated:
            counts.setdefault(min(B, interaction.MAX_REPLICATES), []).append("tests of interaction")
        if not counts:
            return
        sizes = [f"{size:,} resamples for {joined(uses)}" for size, uses in counts.items()]
        if len(counts) == 1:
            sizes = [f"{size:,} resamples" for size in counts]
        units = "subjects" if facts.clusters is None else "whole clusters"
        where = "from the pooled groups" if facts.adjusting else "within each group"
        if facts.has_strata:
            where += " and within strata"
        # Clusters may span groups or strata, which then do not bound the draws.
        drawn = f"{units} {where}" if facts.clusters is None else units
        yield f"The bootstrap drew {drawn}, in {joined(sizes)}, with seed {facts.settings.seed}."

    def sentences(self) -> Iterator[str]:
        yield from self._estimator()
        yield from self._adjustment()
        yield from self._design()
        yield from self._areas()
        yield from self._hazard_ratios()
        yield from self._other_estimates()
        yield from self._level()
        yield from self._intervals()
        yield from self._variances()
        yield from self._pvalues()
        yield from self._margins()
        yield from self._subgroups()
        yield from self._caveats()
        yield from self._simulation()


def methods_text(facts: Facts) -> str:
    """The paragraph is one line, as is each reference, so that a word processor wraps them."""
    from importlib.metadata import version  # which is slow to import

    paragraph = _Paragraph(facts)
    sentences = [*paragraph.sentences(), f"The analysis used survboot {version('survboot')}."]
    references = [source.reference for key, source in SOURCES.items() if key in paragraph.cited]
    parts = [" ".join(sentences)]
    if references:
        parts += ["References", "\n".join(references)]
    return "\n\n".join(parts) + "\n"
