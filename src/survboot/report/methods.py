"""The methods paragraph of a report: what was done for the rows that it prints, with sources."""

import math
from collections.abc import Iterable, Iterator, Sequence

from survboot._bibliography import SOURCES
from survboot.intervals import bracketed, interaction, interval_censored
from survboot.intervals.hazard_ratio import NOT_PROPORTIONAL
from survboot.report import kinds, method_wording, numerals
from survboot.report.legend import FAMILIES, joined
from survboot.report.method_facts import MethodFacts, PrintedRow
from survboot.report.method_wording import BRESLOW, MELDED, SPANNING, Wording, parts_of
from survboot.report.rows import is_doubted
from survboot.report.topics import cause_name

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
_CLASSICAL = "Brookmeyer-Crowley", "log-log", "Wald"


def _distinct(words: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(words))


class _Paragraph:
    """The sentences, and the keys of the sources that have been cited in them so far.

    Each method that yields sentences covers one topic, and yields none if no row needs it.
    """

    def __init__(self, facts: MethodFacts) -> None:
        self.cited = set[str]()
        self._facts, self._design = facts, facts.design
        self._has_groups = len(facts.design.groups) > 1
        self._tests = [r for r in facts.rows if r.kind in kinds.TESTS and parts_of(r.method)]
        self._estimates = [row for row in facts.rows if row.kind not in kinds.TESTS]
        self._with_limits = [row for row in self._estimates if parts_of(row.method)]

    def sentences(self) -> Iterator[str]:
        yield from self._subgroups()
        yield from self._estimator()
        yield from self._adjustment()
        yield from self._landmark()
        yield from self._sampling()
        yield from self._areas()
        yield from self._hazard_ratios()
        yield from self._proportionality()
        yield from self._follow_up_and_shift()
        yield from self._confidence_level()
        yield from self._melded_intervals()
        yield from self._other_intervals()
        yield from self._classical_variances()
        yield from self._pvalues()
        yield from self._rank_tests()
        yield from self._margins()
        yield from self._interactions()
        yield from self._caveats()
        yield from self._simulation()

    def _cite(self, *keys: str) -> str:
        """The citations in brackets, after a space. A source is cited where it is first used."""
        new = [key for key in keys if key not in self.cited]
        self.cited.update(new)
        return f" ({'; '.join(SOURCES[key].citation for key in new)})" if new else ""

    def _with_citation(self, wording: Wording) -> str:
        return wording.phrase + self._cite(*wording.sources) + wording.detail

    def _of_kind(self, *wanted: str) -> list[PrintedRow]:
        """The rows of these kinds that have an estimate, or a method for their limits."""
        return [
            row
            for row in self._estimates
            if row.kind in wanted
            and (parts_of(row.method) or not math.isnan(row.entry.interval.estimate))
        ]

    def _time(self, t: float) -> str:
        text = numerals.time_text(t, self._facts.unit)
        return text if self._facts.unit or self._design.are_concentrations else f"time {text}"

    def _nouns(self, rows: Iterable[PrintedRow]) -> list[str]:
        nouns = _NOUNS_OF_CONCENTRATIONS if self._design.are_concentrations else _NOUNS
        return _distinct(nouns.get(row.kind, f'"{row.entry.topic.label}"') for row in rows)

    def _nouns_of_groups(self, rows: Sequence[PrintedRow]) -> list[str]:
        """What the rows take from each group. A user's own comparison has no name for that."""
        of_groups = {row.entry.topic.label for row in rows if not row.is_compared}
        unnamed = [r for r in rows if r.kind in kinds.OWN and r.entry.topic.label not in of_groups]
        named = self._nouns(row for row in rows if row not in unnamed)
        return named + [f"the terms of {noun}" for noun in self._nouns(unnamed)]

    def _quantities(self, rows: Sequence[PrintedRow]) -> list[str]:
        """What the rows estimate, such as ["quantiles", "their differences"]."""
        compared = [row for row in rows if row.is_compared and row.kind in kinds.OF_CURVES]
        last_named = self._nouns(row for row in rows if row not in compared)
        parts = [joined(last_named)] if last_named else []
        for form, is_ratio in ("differences", False), ("ratios", True):
            nouns = self._nouns(row for row in compared if row.is_ratio == is_ratio)
            if nouns and nouns == last_named:
                parts.append(f"their {form}")
            elif nouns:
                parts.append(f"{form} of {joined(nouns)}")
                last_named = nouns
        return parts

    def _subgroups(self) -> Iterator[str]:
        facts = self._facts
        if not facts.subgroups:
            return
        topic, columns = facts.rows[0].entry.topic, joined(facts.subgroups)
        effect = topic.label
        if topic.cause is not None:  # The label starts with the cause, which a sentence puts last.
            cause = cause_name(topic.cause)
            effect = f"{effect.removeprefix(f'{cause}: ')} ({cause})"
        refitted = "" if facts.adjusting is None else ", with the adjustment fitted within each"
        yield (
            f"The groups were compared by the {effect}, overall and in each level of "
            f"{columns}{refitted}."
        )
        counts = {name: section.missing for name, section in facts.subgroups.items()}
        if left_out := [f"{count:,} for {name}" for name, count in counts.items() if count]:
            yield (
                "Subjects with a missing value were left out of that variable's subgroups only "
                f"({joined(left_out)})."
            )

    def _parametric_fit(self, family: str) -> Iterator[str]:
        fitted = {row.entry.arm for row in self._of_kind(*kinds.OF_A_FIT)}
        name, to_whom = FAMILIES.get(family, family), " to each group" if self._has_groups else ""
        yield f"The {name} distribution was fitted{to_whom} by maximum likelihood."
        own = [row for row in self._estimates if row.kind in kinds.OF_A_FIT and not row.is_compared]
        if unfitted := _distinct(str(row.entry.arm) for row in own if row.entry.arm not in fitted):
            groups = "group" if len(unfitted) == 1 else "groups"
            yield f"The likelihood had no maximum in {groups} {joined(unfitted)}."

    def _estimator(self) -> Iterator[str]:
        facts = self._facts
        if not self._of_kind(*kinds.OF_CURVES, *kinds.OF_A_FIT, kinds.SHIFT):
            return
        if facts.family:
            yield from self._parametric_fit(facts.family)
            return
        if facts.adjusting is None or facts.adjusting.by == "weights":
            yield f"{self._with_citation(method_wording.ESTIMATORS[self._design.sample_type])}."
        if facts.rule in method_wording.QUANTILE_RULES and self._of_kind(kinds.QUANTILE):
            yield method_wording.QUANTILE_RULES[facts.rule]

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
            weights = self._with_citation(method_wording.PROPENSITY_WEIGHTS[adjusting.target])
            yield f"{start} {weights.format(treated=facts.treated)}."
            return
        separate = [] if adjusting.proportional else ["group"]
        if self._design.has_strata:
            separate.append("stratum")
        baselines = f" and a baseline hazard for each {joined(separate)}" if separate else ""
        model = f"a Cox model{self._cite('cox1972')}"
        yield f"{start} {model}, with {self._ties(adjusting.ties == 'breslow')}{baselines}."
        if self._of_kind(*kinds.OF_CURVES):
            yield (
                "Each group's survival curve was standardised by averaging the model's predictions "
                f"over the covariates of all the subjects{self._cite('makuch1982')}."
            )

    def _landmark(self) -> Iterator[str]:
        landmarks = self._design.landmarks
        if not any(landmarks.values()):
            return
        if self._design.landmark is None:
            when = joined(f"{self._time(t)} in group {name}" for name, t in landmarks.items())
        else:
            when = self._time(self._design.landmark)
        yield (
            f"This was a landmark analysis{self._cite('anderson1983')}, conditional on being "
            f"followed without an event until {when}."
        )
        if any(row.is_ratio for row in self._of_kind(kinds.RESTRICTED_MEAN)):
            yield (
                "Times were counted from the original start, except that ratios of restricted "
                "means compared the time after the landmark."
            )
        else:
            yield "Times were counted from the original start."

    def _sampling(self) -> Iterator[str]:
        design = self._design
        if design.has_delayed_entry:
            yield "Subjects were at risk only from their times of entry (left truncation)."
        if design.is_weighted:
            yield "Subjects' weights were used as fixed sampling weights."
        if design.clusters is not None:
            clusters = numerals.counted(design.clusters, "cluster")
            yield f"The observations formed {clusters}, within which dependence was allowed for."

    def _areas(self) -> Iterator[str]:
        if not (areas := self._of_kind(*kinds.AREAS)):
            return
        horizons = joined(_distinct(self._time(row.entry.topic.at) for row in areas))
        if self._facts.is_horizon_from_data:
            end = "highest value" if self._design.are_concentrations else "last time"
            whose = "that every group reached" if self._has_groups else "observed"
            horizons += f", the {end} {whose}, which was chosen from the data"
        if self._of_kind(kinds.TIME_LOST):
            source = self._cite("andersen2013")
            yield f"The mean time lost to a cause{source} was restricted to {horizons}."
        elif self._design.are_concentrations:
            yield f"Restricted means are means of the values capped at {horizons}."
        else:
            yield f"Mean survival was restricted to {horizons}."
        if self._of_kind(kinds.JOINED_MEAN):
            yield (
                "Joined restricted means, which are survboot's own, use a curve that is straight "
                "between the visits."
            )

    def _hazard_ratios(self) -> Iterator[str]:
        if not (ratios := self._of_kind(*kinds.HAZARD_RATIOS)):
            return
        adjusting = self._facts.adjusting
        name = "Cause-specific hazard ratios" if self._design.has_causes else "Hazard ratios"
        if adjusting is not None and adjusting.by == "cox":
            yield f"{name} came from that Cox model, and are conditional on the covariates."
        else:
            yield f"{name} came from {self._two_arm_cox_model(ratios)}."

    def _proportionality(self) -> Iterator[str]:
        notes = [note for row in self._facts.rows for note in row.entry.interval.notes]
        if any(note.startswith(NOT_PROPORTIONAL) for note in notes):
            yield (
                "The p-values for proportional hazards in the table's notes came from the "
                f"Grambsch-Therneau score test{self._cite('grambsch-therneau1994')}."
            )

    def _two_arm_cox_model(self, ratios: Sequence[PrintedRow]) -> str:
        is_weighted = self._facts.adjusting is not None or self._design.is_weighted
        model = "weighted Cox model" if is_weighted else "Cox model"
        if not self._of_kind(kinds.STRATIFIED_HAZARD_RATIO):
            model = f"a {model}"
        elif self._of_kind(kinds.HAZARD_RATIO):
            model = f"unstratified and stratified {model}s"
        else:
            model = f"a stratified {model}"
        model += self._cite("cox1972")
        if len({(row.entry.arm, row.entry.reference) for row in ratios}) > 1:
            model += " fitted to each pair of groups alone"
        return f"{model}, with {self._ties(any(row.method.endswith(BRESLOW) for row in ratios))}"

    def _follow_up_and_shift(self) -> Iterator[str]:
        if self._of_kind(kinds.FOLLOW_UP):
            source = self._cite("schemper-smith1996")
            yield f"Median follow-up was estimated by the reverse Kaplan-Meier method{source}."
        if self._of_kind(kinds.SHIFT):
            source = self._cite("park-park1995")
            yield f"The shift was the mean difference of the groups' quantile functions{source}."

    def _confidence_level(self) -> Iterator[str]:
        if not self._with_limits:
            return
        level = f"{100 * self._facts.settings.level:g}%"
        if self._facts.settings.alternative == "two-sided":
            yield f"Confidence intervals were two-sided, at the {level} level."
            return
        sides = {
            side: [row for row in self._with_limits if row.entry.interval.alternative == wanted]
            for wanted, side in (("greater", "lower"), ("less", "upper"))
        }
        if all(sides.values()):
            limits = (
                f"upper limits for {joined(self._nouns(sides['upper']))}, and lower limits"
                if self._facts.settings.alternative == "greater"
                else f"lower limits for {joined(self._nouns(sides['lower']))}, and upper limits"
            )
            limits += " for the rest"
        else:
            limits = "lower limits" if sides["lower"] else "upper limits"
        yield f"Confidence intervals were one-sided, at the {level} level, with {limits}."

    def _rows_by_method(self) -> dict[Wording, list[PrintedRow]]:
        found: dict[Wording, list[PrintedRow]] = {}
        for row in self._with_limits:
            for method in parts_of(row.method):
                if not self._design.has_delayed_entry:
                    # A landmark is stored as one time of entry for all, which needs no adjustment.
                    method = method.removeprefix(method_wording.ENTRY_ADJUSTED)
                found.setdefault(method_wording.of_interval(method), []).append(row)
        return found

    def _melded_intervals(self) -> Iterator[str]:
        """The recommended limits of each group, and the comparisons that are made from them."""
        melded: list[PrintedRow] = []
        for wording, rows in self._rows_by_method().items():
            if wording in MELDED.values():
                melded += rows
                whose = "Each group's intervals" if self._has_groups else "Intervals"
                how = self._with_citation(wording)
                yield f"{whose} for {joined(self._nouns_of_groups(rows))} were found by {how}."
                yield from self._extensions(wording, rows)
        if compared := [row for row in melded if row.is_compared]:
            forms = _distinct("ratios" if row.is_ratio else "differences" for row in compared)
            paired = ""
            if self._design.clusters_span_groups:
                paired = ", and scaled by survboot's own rule for clusters that span the groups"
            yield (
                f"Intervals for {joined(forms)} between groups were found by melding their "
                f"confidence distributions{self._cite('fay2015')}{paired}."
            )
        if any(SPANNING in row.method for row in melded):
            yield from self._spanning()

    def _extensions(self, wording: Wording, rows: Sequence[PrintedRow]) -> Iterator[str]:
        """What the published beta product and Korn-Graubard limits do not cover."""
        if wording.phrase == MELDED["Korn-Graubard"].phrase:
            uses = ["censored data"]
        elif self._design.has_causes:
            uses = ["competing risks"]
        elif self._design.are_concentrations:
            uses = ["left-censored values"]
        else:
            uses = self._nouns(row for row in rows if row.kind in kinds.AREAS)
            if self._design.has_delayed_entry:
                uses.append("delayed entry")
            if any(row.kind in kinds.OWN for row in rows):
                uses.append("any statistic but survival probabilities and quantiles")
        if uses:
            yield f"Its use for {joined(uses)} is survboot's own extension."

    def _spanning(self) -> Iterator[str]:
        if self._design.are_concentrations:
            yield "The limits allow a non-detect any value below its detection limit."
        elif self._design.sample_type == "IntervalCensored":
            yield "The limits use a bootstrap variance, and span what the visits leave unknown."
        elif not self._facts.settings.extrapolate:
            yield "Limits for differences of quantiles assume nothing about times past follow-up."

    def _other_intervals(self) -> Iterator[str]:
        for wording, rows in self._rows_by_method().items():
            if wording in MELDED.values():
                continue
            *others, last = self._quantities(rows)
            quantities = f"{', for '.join(others)}, and for {last}," if others else last
            how = self._with_citation(wording)
            if wording == method_wording.INTERVALS["Wald"] and any(row.is_ratio for row in rows):
                how += ", on the log scale for ratios"
            yield f"Intervals for {quantities} were found by {how}."

    def _classical_variances(self) -> Iterator[str]:
        design = self._design
        if not any(row.method in _CLASSICAL for row in self._estimates):
            return
        if design.has_causes or design.is_weighted or design.clusters:
            yield "The curves' variances came from the infinitesimal jackknife."
        else:
            source = self._cite("greenwood1926")
            yield f"The curves' variances came from Greenwood's formula{source}."

    def _pvalues(self) -> Iterator[str]:
        if self._facts.subgroups:  # Its table prints only the p-values of interaction.
            return
        if any(row.entry.shows_pvalue(row.entry.interval.pvalue) for row in self._with_limits):
            sided = "two-sided" if self._facts.settings.alternative == "two-sided" else "one-sided"
            yield f"P-values beside estimates were {sided}, and came from inverting the intervals."

    def _rank_tests(self) -> Iterator[str]:
        if not self._tests:
            return
        design, alternative = self._design, self._facts.settings.alternative
        methods = _distinct(row.method for row in self._tests)
        tests = joined(self._with_citation(method_wording.of_rank_test(each)) for each in methods)
        what = "Cumulative incidences" if design.has_causes else "The groups' distributions"
        of_pairs = [row for row in self._tests if row.is_compared]
        scope = ", in pairs and all together" if 0 < len(of_pairs) < len(self._tests) else ""
        yield f"{what} were compared by {tests}{scope}."
        if alternative == "two-sided":
            return
        if design.has_causes or not of_pairs:
            yield "Those chi-squared tests have no direction."
            return
        if design.are_concentrations:
            direction = "higher values" if alternative == "greater" else "lower values"
        else:
            direction = "longer times" if alternative == "greater" else "shorter times"
        yield f"Tests of two groups were one-sided, for {direction} than in the reference."

    def _margins(self) -> Iterator[str]:
        settings, claims = self._facts.settings, []
        sides = 2 if settings.alternative == "two-sided" else 1
        for entry in (row.entry for row in self._facts.rows if row.entry.margin_side):
            name = entry.topic.label
            if entry.topic.kind not in kinds.RATIOS:
                name += ", as a difference"
            limit = "upper" if entry.margin_side == "below" else "lower"
            claims.append(
                f'The comparison "{name}" was judged to be {entry.margin_side} the margin of '
                f"{entry.margin:g} if its {limit} confidence limit lay {entry.margin_side} it, "
                f"which is a one-sided test at the {100 * (1 - settings.level) / sides:g}% level."
            )
        yield from _distinct(claims)

    def _interactions(self) -> Iterator[str]:
        sections = self._facts.subgroups.values()
        for method in _distinct(section.test.method for section in sections):
            columns = joined(section.name for section in sections if section.test.method == method)
            if method == "none":
                yield f"Interaction with {columns} could not be tested."
            else:
                how = self._with_citation(method_wording.of_interaction(method))
                yield f"Interaction with {columns} was assessed by {how}."
        left_out = [f"{each.name} = {level}" for each in sections for level in each.untested_levels]
        if left_out:
            yield (
                "Levels with too few events or too short a follow-up were left out of the tests "
                f"({joined(left_out)})."
            )

    def _caveats(self) -> Iterator[str]:
        facts = self._facts
        comparisons = {(r.entry.group, r.entry.topic.label) for r in facts.rows if r.is_compared}
        if len(comparisons) > 1 or facts.subgroups:
            yield "No adjustment was made for multiplicity."
        has_doubted_test = any(is_doubted(each.test.notes) for each in facts.subgroups.values())
        if has_doubted_test or any(row.entry.interval.unreliable for row in facts.rows):
            yield "The table's notes mark the intervals and tests that may be unreliable."

    def _resample_counts(self) -> dict[int, list[str]]:
        """Each number of resamples that was drawn, with what it was drawn for."""
        facts = self._facts
        B, counts = facts.settings.simulation["B"], dict[int, list[str]]()
        simulated = [row for row in facts.rows if row.entry.interval.seed is not None]
        if any(SPANNING not in row.method for row in simulated):
            counts[B] = ["intervals"]
        if any(SPANNING in row.method for row in simulated):
            counts.setdefault(min(B, bracketed.MAX_REPLICATES), []).append("variances")
        if any(section.seed is not None for section in facts.subgroups.values()):
            counts.setdefault(min(B, interaction.MAX_REPLICATES), []).append("tests of interaction")
        return counts

    def _resampling_units(self) -> str:
        # Clusters may span groups or strata, which then do not bound the draws.
        if self._design.clusters is not None:
            return "whole clusters"
        within = []
        if self._has_groups and not self._facts.adjusting:
            within.append("group")
        if self._design.has_strata:
            within.append("stratum")
        pooled = " from the pooled groups" if self._facts.adjusting else ""
        return f"subjects{pooled} within each {joined(within)}" if within else f"subjects{pooled}"

    def _simulation(self) -> Iterator[str]:
        if not (counts := self._resample_counts()):
            return
        if len(counts) == 1:
            sizes = f"{min(counts):,} resamples"
        else:
            sizes = joined(f"{B:,} resamples for {joined(uses)}" for B, uses in counts.items())
        seed = self._facts.settings.seed
        yield f"The bootstrap drew {self._resampling_units()}, in {sizes}, with seed {seed}."
        many, fewer = interval_censored.MANY_INTERVALS, interval_censored.FEWER_REPLICATES
        is_large = any(group["n"] > many for group in self._design.groups.values())
        is_capped = any(fewer < B and "variances" in uses for B, uses in counts.items())
        if self._design.sample_type == "IntervalCensored" and is_large and is_capped:
            yield (
                f"The variances of any group with more than {many:,} distinct intervals came from "
                f"{fewer:,} resamples."
            )


def methods_text(facts: MethodFacts) -> str:
    """The paragraph is one line, as is each reference, so that a word processor wraps them."""
    from importlib.metadata import version  # which is slow to import

    paragraph = _Paragraph(facts)
    sentences = [*paragraph.sentences(), f"The analysis used survboot {version('survboot')}."]
    references = [source.reference for key, source in SOURCES.items() if key in paragraph.cited]
    parts = [" ".join(sentences)]
    if references:
        parts += ["References", "\n".join(references)]
    return "\n\n".join(parts) + "\n"
