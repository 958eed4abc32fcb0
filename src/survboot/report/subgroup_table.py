"""What `subgroups` returns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from survboot._tables import Row
from survboot.intervals.adjusted import Adjusting
from survboot.intervals.confidence import is_open
from survboot.intervals.estimands import Form
from survboot.intervals.interaction import unadjusted
from survboot.intervals.notes import NO_DIFFERENCE
from survboot.report import kinds, legend, numerals
from survboot.report.adjustment import ASSUMPTIONS, model_text
from survboot.report.labels import count_names
from survboot.report.layout import Cell, Key, Line, ReportLayout
from survboot.report.lines import footnotes_of
from survboot.report.method_facts import MethodFacts, PrintedRow
from survboot.report.methods import methods_text
from survboot.report.printed_table import PrintedTable
from survboot.report.rows import NOTE_SEPARATOR, Entry, is_doubted, row_of
from survboot.report.study_design import design_of
from survboot.report.subgroup_effects import Effect, Effects, Section, Split
from survboot.report.topics import QUARTILES, Topic, label_of
from survboot.statistics.adjusted import Adjusted
from survboot.statistics.base import Measure
from survboot.statistics.hazard_ratio import HazardRatio

OVERALL, NO_TEST = "overall", "no test"
_KINDS = {
    Measure.QUANTILE: kinds.QUANTILE,
    Measure.SURVIVAL: kinds.SURVIVAL,
    Measure.RESTRICTED_MEAN: kinds.RESTRICTED_MEAN,
    Measure.JOINED_MEAN: kinds.JOINED_MEAN,
    Measure.INCIDENCE: kinds.INCIDENCE,
    Measure.TIME_LOST: kinds.TIME_LOST,
}


def _topic(effects: Effects, unit: str | None) -> Topic:
    """The effect's name in words, and the kind of a report's row that is written like it."""
    inner, estimand = unadjusted(effects.statistic), effects.estimand
    if type(inner) is HazardRatio:
        return Topic(kinds.HAZARD_RATIO, kinds.HAZARD_RATIO)
    if estimand is None:
        return Topic(kinds.OWN_RATIO if effects.is_ratio else kinds.OWN_STATISTIC, repr(inner))
    kind, at = _KINDS[estimand.measure], estimand.at
    if estimand.is_quantile:
        label = QUARTILES.get(at, f"{100 * at:.10g}% quantile")
        label = f"{label}, {unit}" if unit and not effects.is_ratio else label
    else:
        label = label_of(kind, numerals.time_text(at, unit), estimand.cause)
    cause, colon, name = label.rpartition(": ") if estimand.cause is not None else ("", "", label)
    if estimand.family:
        name = f"fitted {legend.FAMILIES.get(estimand.family, estimand.family)} {name}"
    if estimand.form is Form.RATIO:
        return Topic(kinds.OWN_RATIO, f"{cause}{colon}ratio of {name}", at, cause=estimand.cause)
    return Topic(kind, f"{cause}{colon}difference in {name}", at, cause=estimand.cause)


def _higher_is_better(effects: Effects) -> bool | None:
    """Whether a higher effect favours the arm, if the event is one to avoid.

    It is None for concentrations and for a statistic of the user's own, where that is not known.
    """
    if type(unadjusted(effects.statistic)) is HazardRatio:
        return False
    if effects.estimand is None or effects.arms[0].about.kind.__name__ == "LeftCensored":
        return None
    return effects.estimand.measure not in (Measure.INCIDENCE, Measure.TIME_LOST)


def _arm_name(group: str, label: str) -> str:
    """A code such as 1 says nothing without the name of its column."""
    is_code = label.lstrip("-").replace(".", "").isdigit() or label.lower() in ("true", "false")
    return f"{group} = {label}" if is_code else label


class Subgroups(PrintedTable):
    """What `subgroups` returns.

    It prints as a table, and is written in the same formats as a `Report`. `to_dict` and
    `to_frame` give its `rows`, unrounded, and `plot.forest` draws it.

    Attributes
    ----------
    rows : list of dict
        The overall effect, and then one for each level. ``column`` and ``level`` say which it is,
        and are None for the first. docs/subgroups.md lists the other fields.
    interaction : dict of float
        For each column, the p-value of the test that the effect is the same in all its levels. It
        is NaN if there is no test.
    tests : dict of ChiSquaredTest
        The same tests, with their statistics, degrees of freedom and notes.
    missing : dict of int
        For each column, how many subjects were left out of it for want of a value.
    confidence_level : float
        That of every interval.
    seed : int or None
        Pass it as `rng` to repeat the analysis. It is None if nothing was simulated.

    Examples
    --------
    >>> import pandas as pd, survboot as sb
    >>> table = pd.DataFrame({"t": range(1, 81), "e": 1, "arm": list("ab") * 40})
    >>> table["sex"] = list("ffmm") * 20
    >>> found = sb.subgroups(table, time="t", event="e", group="arm", by="sex")
    >>> [(row["level"], row["events"], row["subjects"]) for row in found.rows]
    [(None, 40, 40), ('f', 20, 20), ('m', 20, 20)]
    """

    _arm_names: list[str]  # as they are printed

    def __init__(self) -> None:
        raise TypeError("Subgroups is what survboot.subgroups returns; call that")

    @classmethod
    def _of(
        cls,
        effects: Effects,
        splits: Sequence[Split],
        group: str,
        baselines: str = "separate",
        unit: str | None = None,
        digits: int | None = None,
    ) -> Subgroups:
        found = cls.__new__(cls)
        found._describe(effects, unit, digits)
        found._arm_names = [_arm_name(group, label) for label in effects.pair]
        found._fill(effects.overall(), [effects.section(split, baselines) for split in splits])
        return found

    def _describe(self, effects: Effects, unit: str | None, digits: int | None) -> None:
        """The statistic and the samples are not kept, so that the result is plain data."""
        statistic, estimand = effects.statistic, effects.estimand
        self._pair, self._settings = effects.pair, effects.settings
        self._unit, self._digits = unit, digits
        self.confidence_level = effects.settings.level
        self._design = design_of(dict(zip(effects.pair, effects.arms, strict=True)))
        self._topic, self._higher_is_better = _topic(effects, unit), _higher_is_better(effects)
        self._rule = estimand.rule if estimand is not None and estimand.is_quantile else None
        self._family = None if estimand is None else estimand.family
        # The kind of quantity that is compared, such as the restricted mean in a ratio of them.
        self._quantity = self._topic.kind if estimand is None else _KINDS[estimand.measure]
        if self._design.has_strata and self._quantity == kinds.HAZARD_RATIO:
            self._quantity = kinds.STRATIFIED_HAZARD_RATIO
        covariates = effects.arms[0].about.covariates
        self._covariates = [] if covariates is None else covariates.names
        self._uses_covariates = statistic._needs_subjects
        self._adjusting: Adjusting | None = None
        if isinstance(statistic, Adjusted):
            self._adjusting = Adjusting(
                statistic._by, statistic._target, statistic._ties, statistic._proportional
            )

    def _fill(self, overall: Effect, sections: Sequence[Section]) -> None:
        self._overall, self._sections = overall, sections
        self._effects = [overall, *(effect for section in sections for effect in section.effects)]
        self.tests = {section.name: section.test for section in sections}
        self.interaction = {name: test.pvalue for name, test in self.tests.items()}
        self.missing = {section.name: section.missing for section in sections}
        seeds = [effect.interval.seed for effect in self._effects] + [s.seed for s in sections]
        self.seed = next((seed for seed in seeds if seed is not None), None)
        self.rows = [self._row(overall, None)]
        self.rows += [self._row(each, section) for section in sections for each in section.effects]

    @property
    def _printed_seed(self) -> int | None:
        return self.seed

    @property
    def _is_ratio(self) -> bool:
        return self._topic.kind in kinds.RATIOS

    def _entry(self, effect: Effect) -> Entry:
        return Entry(self._topic, *self._pair, effect.interval)

    def _row(self, effect: Effect, section: Section | None) -> Row:
        test = None if section is None else section.test
        return {
            "column": None if section is None else section.name,
            "level": effect.level,
            "events": effect.events[0],
            "subjects": effect.subjects[0],
            "reference_events": effect.events[1],
            "reference_subjects": effect.subjects[1],
            **row_of(self._entry(effect), math.nan),
            "missing": 0 if section is None else section.missing,
            "interaction_pvalue": math.nan if test is None else test.pvalue,
            "interaction_statistic": math.nan if test is None else test.statistic,
            "interaction_df": 0 if test is None else test.df,
            "interaction_method": "none" if test is None else test.method,
            "interaction_caveat": "" if test is None else NOTE_SEPARATOR.join(test.notes),
            "interaction_unreliable": test is not None and is_doubted(test.notes),
        }

    def _rows(self) -> list[Row]:
        return [dict(row) for row in self.rows]

    def _about(self) -> Row:
        adjustment = None
        if self._adjusting is not None:
            adjustment = {
                "by": self._adjusting.by,
                "target": self._adjusting.target,
                "proportional": self._adjusting.proportional,
                "covariates": self._covariates,
            }
        return {
            "confidence_level": self.confidence_level,
            "seed": self.seed,
            "method": self._settings.method,
            "rule": self._rule,
            "family": self._family,
            "alternative": self._settings.alternative,
            "unit": self._unit,
            "weighted": self._design.is_weighted,
            "adjustment": adjustment,
            "B": self._settings.simulation["B"],
            "groups": [{"group": name, **counts} for name, counts in self._design.groups.items()],
        }

    def _format(self) -> numerals.Format:
        if self._topic.kind in kinds.PROBABILITIES:
            found = numerals.Format(1, is_percent=True)
        else:
            found = numerals.format_for(list(map(self._entry, self._effects)))
        return found if self._digits is None else found._replace(decimals=self._digits)

    def _texts(self, effect: Effect, write: numerals.Format) -> list[str]:
        """The events and subjects of each arm, and the estimate with its interval."""
        counts = zip(effect.events, effect.subjects, strict=True)
        estimate = numerals.estimate_text(self._entry(effect), write, True)
        return [*(f"{events:,} / {subjects:,}" for events, subjects in counts), estimate]

    def _effect_name(self) -> str:
        return f"adjusted {self._topic.label}" if self._adjusting else self._topic.label

    def _limits_name(self) -> str:
        is_two_sided = self._settings.alternative == "two-sided"
        return (
            f"{100 * self.confidence_level:g}% {'interval' if is_two_sided else 'one-sided limit'}"
        )

    def _counts_name(self) -> str:
        names = count_names(self._design)
        return f"{names.events} / {names.total}"

    def _title(self) -> str:
        events = f"{sum(self._overall.events):,} {count_names(self._design).events}"
        return (
            f"{legend.size_text(self._design)}, {events}; {self._effect_name()} by subgroup, "
            f"{' against '.join(self._arm_names)}, with {self._limits_name()}s"
        )

    def _about_the_samples(self) -> Iterator[str]:
        yield f"The arms' columns give {self._counts_name()}."
        is_mean_ratio = self._quantity == kinds.RESTRICTED_MEAN and self._is_ratio
        yield from legend.about_landmarks(self._design, self._unit, is_mean_ratio)
        covariates = ", ".join(self._covariates)
        if self._adjusting:
            how = model_text(self._adjusting, self._arm_names[0])
            yield f"Adjusted for {covariates}, within each level, by {how}. {ASSUMPTIONS}"
        elif covariates and not self._uses_covariates:
            yield f"Nothing is adjusted for {covariates}; to do so, wrap the statistic in Adjusted."
        if self._quantity == kinds.STRATIFIED_HAZARD_RATIO:
            yield "The hazard ratios and their tests are stratified."
        if self._design.is_weighted:
            yield legend.WEIGHTED

    def _legend(self) -> Iterator[str]:
        yield from self._about_the_samples()
        intervals = [effect.interval for effect in self._effects]
        if any(each.extrapolated for each in intervals):
            yield legend.EXTRAPOLATED
        if any(is_open(each) or NO_DIFFERENCE in each.notes for each in intervals):
            yield "Where an interval is open, follow-up is too short or the data are too few."
        yield (
            "No interval or p is adjusted for multiplicity. Judge a difference between levels by "
            "the interaction p, and not by which intervals leave out no effect."
        )
        for name, results in ("Intervals", intervals), ("Tests", self.tests.values()):
            if methods := dict.fromkeys(each.method for each in results if each.method != "none"):
                yield f"{name}: {'; '.join(methods)}."

    def _layout(self) -> ReportLayout:
        (arm, reference), write = self._pair, self._format()
        # The columns are the two arms' counts, the effect and the p-value of interaction.
        keys: list[Key] = [(arm, None), (reference, None), (arm, reference), (None, reference)]

        def line(label: Cell, cells: Sequence[Cell], is_heading: bool = False) -> Line:
            return Line(label, dict(zip(keys, cells, strict=True)), is_heading)

        # A note on every effect is marked once, on the heading.
        notes = footnotes_of(self._overall.interval)
        shared = [note for note in notes if all(note in e.interval.notes for e in self._effects)]

        def effect_line(label: Cell, effect: Effect) -> Line:
            *counts, estimate = self._texts(effect, write)
            own = [note for note in footnotes_of(effect.interval) if note not in shared]
            return line(label, [*map(Cell, counts), Cell(estimate, own), Cell()])

        lines = [effect_line(Cell(OVERALL), self._overall)]
        for section in self._sections:
            label, test = Cell(section.name), section.test
            if section.missing:
                label.notes = [f"this column leaves out {section.missing:,} with no value in it"]
            pvalue = numerals.pvalue_text(test.pvalue) or NO_TEST
            cells = [Cell(), Cell(), Cell(), Cell(pvalue, list(test.notes), is_result=True)]
            lines.append(line(label, cells, is_heading=True))
            for effect in section.effects:
                lines.append(effect_line(Cell(str(effect.level), is_indented=True), effect))
        names = [
            *map(Cell, self._arm_names),
            Cell(self._effect_name(), shared),
            Cell("interaction p"),
        ]
        heading = line(Cell("subgroup"), names, is_heading=True)
        return ReportLayout(self._title(), heading, lines, [], list(self._legend()))

    def methods(self) -> str:
        """A paragraph for a paper, on how the effects and the tests were found.

        Returns
        -------
        str
            As `Report.methods` writes one.
        """
        facts = MethodFacts(
            rows=[
                PrintedRow(self._entry(e), self._quantity, self._is_ratio) for e in self._effects
            ],
            design=self._design,
            settings=self._settings,
            unit=self._unit,
            family=self._family,
            rule=self._rule,
            adjusting=self._adjusting,
            covariates=self._covariates,
            treated=self._pair[0],
            subgroups={section.name: section for section in self._sections},
        )
        return methods_text(facts)
