"""What `subgroups` returns."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from typing import BinaryIO

from survboot._notes import Note
from survboot._tables import Row, Tidy
from survboot.intervals.adjusted import Adjusting
from survboot.intervals.confidence import is_open
from survboot.intervals.estimands import Form
from survboot.intervals.interaction import unadjusted
from survboot.intervals.notes import ASSUMED_TAIL, NO_DIFFERENCE, NOT_REACHED, OPEN
from survboot.report import kinds, numerals, writers
from survboot.report.contents import has_delayed_entry
from survboot.report.json_writer import as_json
from survboot.report.latex_writer import as_latex
from survboot.report.layout import Cell, Key, Line, ReportLayout
from survboot.report.methods import Facts, Number, methods_text
from survboot.report.rows import NOTE_SEPARATOR, Entry, count_clusters, row_of, tally
from survboot.report.subgroup_effects import Effect, Effects, Section, Split
from survboot.report.topics import QUARTILES, Topic, label_of
from survboot.report.word_writer import save_docx
from survboot.samples.table import EventTable
from survboot.statistics.adjusted import Adjusted
from survboot.statistics.base import Measure
from survboot.statistics.hazard_ratio import HazardRatio

OVERALL, INDENT = "overall", "  "
_IN_LEGEND = NOT_REACHED, OPEN, NO_DIFFERENCE, ASSUMED_TAIL  # the cells and the legend say these
_KINDS = {
    Measure.QUANTILE: kinds.QUANTILE,
    Measure.SURVIVAL: kinds.SURVIVAL,
    Measure.RESTRICTED_MEAN: kinds.RESTRICTED_MEAN,
    Measure.JOINED_MEAN: kinds.JOINED_MEAN,
    Measure.INCIDENCE: kinds.INCIDENCE,
    Measure.TIME_LOST: kinds.TIME_LOST,
}
_ADJUSTMENTS = {"cox": "Cox's model", "weights": "logistic propensity weights"}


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
        name = f"fitted {estimand.family} {name}"
    if estimand.form is Form.RATIO:
        return Topic(kinds.OWN_RATIO, f"{cause}{colon}ratio of {name}", at, cause=estimand.cause)
    return Topic(kind, f"{cause}{colon}difference in {name}", at, cause=estimand.cause)


def _higher_is_better(effects: Effects) -> bool | None:
    """If the event is to be avoided. It is not known for a statistic of the user's own."""
    if type(unadjusted(effects.statistic)) is HazardRatio:
        return False
    if effects.estimand is None or effects.arms[0].about.kind.__name__ == "LeftCensored":
        return None
    return effects.estimand.measure not in (Measure.INCIDENCE, Measure.TIME_LOST)


def _arm_name(group: str, label: str) -> str:
    """A code such as 1 says nothing without the name of its column."""
    is_code = label.lstrip("-").replace(".", "").isdigit() or label.lower() in ("true", "false")
    return f"{group} = {label}" if is_code else label


def is_doubted(notes: Sequence[str]) -> bool:
    return any(isinstance(note, Note) and note.is_doubt for note in notes)


class Subgroups(Tidy):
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
        statistic, first = effects.statistic, effects.arms[0]
        self._pair, self._settings, self._unit, self._digits = (
            effects.pair,
            effects.settings,
            unit,
            digits,
        )
        self._topic, self._higher_is_better = _topic(effects, unit), _higher_is_better(effects)
        estimand = effects.estimand
        self._rule = estimand.rule if estimand is not None and estimand.is_quantile else None
        self._family = None if estimand is None else estimand.family
        self._groups = dict(zip(effects.pair, map(tally, effects.arms), strict=True))
        self._is_weighted = isinstance(first, EventTable) and first.weights is not None
        self._is_stratified = isinstance(first, EventTable) and first.stratum is not None
        self._covariates = [] if first.about.covariates is None else first.about.covariates.names
        self._uses_covariates = statistic._needs_subjects
        self._adjustment: Row | None = None
        if isinstance(statistic, Adjusted):
            self._adjustment = {
                "by": statistic._by,
                "target": statistic._target,
                "proportional": statistic._proportional,
                "covariates": self._covariates,
            }
        self.confidence_level = effects.settings.level
        self._facts = self._facts_of(effects)
        self._quantity = self._topic.kind if estimand is None else _KINDS[estimand.measure]
        if self._is_stratified and self._quantity == kinds.HAZARD_RATIO:
            self._quantity = kinds.STRATIFIED_HAZARD_RATIO

    def _facts_of(self, effects: Effects) -> Facts:
        """For the methods paragraph, which adds the rows and the tests to them."""
        statistic, adjusting = effects.statistic, None
        if isinstance(statistic, Adjusted):
            adjusting = Adjusting(
                statistic._by, statistic._target, statistic._ties, statistic._proportional
            )
        return Facts(
            numbers=[],
            settings=self._settings,
            sample_type=effects.arms[0].about.kind.__name__,
            is_weighted=self._is_weighted,
            clusters=count_clusters(effects.arms),
            has_strata=self._is_stratified,
            has_entry=any(map(has_delayed_entry, effects.arms)),
            landmarks={name: arm.get("landmark", 0.0) for name, arm in self._groups.items()},
            unit=self._unit,
            family=self._family,
            rule=self._rule,
            adjusting=adjusting,
            covariates=self._covariates,
            treated=effects.pair[0],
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
        return {
            "confidence_level": self.confidence_level,
            "seed": self.seed,
            "method": self._settings.method,
            "rule": self._rule,
            "family": self._family,
            "alternative": self._settings.alternative,
            "unit": self._unit,
            "weighted": self._is_weighted,
            "adjustment": self._adjustment,
            "B": self._settings.simulation["B"],
            "groups": [{"group": name, **counts} for name, counts in self._groups.items()],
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
        return f"adjusted {self._topic.label}" if self._adjustment else self._topic.label

    def _limits_name(self) -> str:
        is_two_sided = self._settings.alternative == "two-sided"
        return f"{100 * self.confidence_level:g}% {'interval' if is_two_sided else 'limit'}"

    def _title(self) -> str:
        subjects, events = sum(self._overall.subjects), sum(self._overall.events)
        return (
            f"{subjects:,} subjects, {events:,} events; {self._effect_name()} by subgroup, "
            f"{' against '.join(self._arm_names)}, with {self._limits_name()}s"
        )

    def _legend(self) -> Iterator[str]:
        intervals, names = (
            [effect.interval for effect in self._effects],
            ", ".join(self._covariates),
        )
        yield "The arms' columns give events / subjects."
        if self._adjustment:
            how = _ADJUSTMENTS[self._adjustment["by"]]
            yield f"Adjusted for {names} by {how}, fitted within each level."
        elif self._covariates and not self._uses_covariates:
            yield f"Nothing is adjusted for {names}; to do so, wrap the statistic in Adjusted."
        if self._is_stratified and self._topic.kind == kinds.HAZARD_RATIO:
            yield "The hazard ratios and their tests are stratified."
        if self._is_weighted:
            yield "The estimates use the subjects' sampling weights, and the counts do not."
        if any(each.extrapolated for each in intervals):
            yield "* Past follow-up, so it rests on an assumed tail."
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
        keys: list[Key] = [(arm, None), (reference, None), (arm, reference), (None, reference)]

        def line(label: Cell, cells: Sequence[Cell], is_heading: bool = False) -> Line:
            return Line(label, dict(zip(keys, cells, strict=True)), is_heading)

        # A note on every effect is marked once, on the heading.
        notes = [note for note in self._overall.interval.notes if note not in _IN_LEGEND]
        shared = [note for note in notes if all(note in e.interval.notes for e in self._effects)]

        def of_effect(label: str, effect: Effect) -> Line:
            cells = [*map(Cell, self._texts(effect, write)), Cell()]
            cells[2].notes = [
                note for note in effect.interval.notes if note not in (*_IN_LEGEND, *shared)
            ]
            return line(Cell(label), cells)

        lines = [of_effect(OVERALL, self._overall)]
        for section in self._sections:
            label, test = Cell(section.name), section.test
            if section.missing:
                label.notes = [f"this column leaves out {section.missing:,} with no value in it"]
            pvalue = Cell(numerals.pvalue_text(test.pvalue) or "no test", list(test.notes))
            lines.append(line(label, [Cell(), Cell(), Cell(), pvalue], is_heading=True))
            lines += [of_effect(f"{INDENT}{each.level}", each) for each in section.effects]
        names = [
            *map(Cell, self._arm_names),
            Cell(self._effect_name(), shared),
            Cell("interaction p"),
        ]
        heading = line(Cell("subgroup"), names, is_heading=True)
        return ReportLayout(self._title(), heading, lines, [], list(self._legend()))

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return writers.as_html(self._layout())

    def methods(self) -> str:
        """A paragraph for a paper, on how the effects and the tests were found.

        Returns
        -------
        str
            As `Report.methods` writes one.
        """
        is_ratio = self._topic.kind in kinds.RATIOS
        facts = self._facts._replace(
            numbers=[Number(self._entry(each), self._quantity, is_ratio) for each in self._effects],
            interactions={name: test.method for name, test in self.tests.items()},
            missing=self.missing,
            is_interaction_simulated=any(section.seed is not None for section in self._sections),
        )
        return methods_text(facts)

    def to_text(self) -> str:
        """The table as it is printed, as `Report.to_text` writes one.

        Returns
        -------
        str
            With its footnotes.
        """
        return writers.as_text(self._layout())

    def to_html(self) -> str:
        """The table for a page, as `Report.to_html` writes one.

        Returns
        -------
        str
            A fragment of a page. Labels are escaped.
        """
        return writers.as_html(self._layout())

    def to_markdown(self) -> str:
        """The table in Markdown, as `Report.to_markdown` writes one.

        Returns
        -------
        str
            A pipe table and its footnotes. Labels are escaped.
        """
        return writers.as_markdown(self._layout())

    def to_csv(self) -> str:
        """The table for a spreadsheet, as `Report.to_csv` writes one.

        Returns
        -------
        str
            With the title and footnotes in its last rows.
        """
        return writers.as_csv(self._layout())

    def to_json(self) -> str:
        """A document of the settings and the unrounded rows, as `Report.to_json` writes one.

        Returns
        -------
        str
            Strict JSON. A number that is infinite or does not apply is ``null``.
        """
        return as_json({None: self})

    def to_latex(self) -> str:
        """The table for a LaTeX document, with the packages that `Report.to_latex` names.

        Returns
        -------
        str
            A fragment with a caption and footnotes. Labels are escaped.
        """
        return as_latex(self._layout())

    def to_docx(self, path: str | os.PathLike[str] | BinaryIO) -> None:
        """Save the table as a Word document. It needs the extra ``word``.

        Parameters
        ----------
        path : str, path or binary file
            Where to write. A file that exists is replaced.
        """
        save_docx([self._layout()], path)
