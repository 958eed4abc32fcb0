"""A report as a table with its arms as columns, before it is written in any format."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from survboot._notes import Note
from survboot._tables import Row
from survboot.intervals.confidence import is_open
from survboot.intervals.notes import ASSUMED_TAIL, NO_DIFFERENCE, NOT_REACHED, OPEN
from survboot.report import kinds, numerals
from survboot.report.adjustment import AdjustmentFacts
from survboot.report.options import Options
from survboot.report.rows import Entry
from survboot.report.topics import Topic, cause_name, label_of

Key = tuple[str | None, str | None]  # of a column: its arm, and the reference if it compares

_IN_LEGEND = NOT_REACHED, OPEN, NO_DIFFERENCE, ASSUMED_TAIL  # the cells and the legend say these
_COUNTS = {
    "LeftCensored": ("detects", "non-detects"),
    "CurrentStatus": ("positive", "negative"),
}
_FAMILIES = {
    "weibull": "Weibull",
    "pareto": "Pareto",
    "lognormal": "log-normal",
    "loglogistic": "log-logistic",
}
_OF_CONCENTRATIONS = {
    kinds.SURVIVAL: "share above {}",
    kinds.RESTRICTED_MEAN: "mean, capped at {}",
    kinds.MEAN_RATIO: "ratio of means capped at {}",
}
_NOUNS = {
    kinds.QUANTILE: "quantiles",
    kinds.RESTRICTED_MEAN: "restricted means",
    kinds.JOINED_MEAN: "joined restricted means",
    kinds.SHIFT: "the shift",
    kinds.MEAN_RATIO: "restricted mean ratios",
    **dict.fromkeys(kinds.HAZARD_RATIOS, "hazard ratios"),
}
_NOUNS_OF_CONCENTRATIONS = {
    kinds.SURVIVAL: "shares",
    kinds.RESTRICTED_MEAN: "means",
    kinds.MEAN_RATIO: "ratios of means",
}


@dataclass
class Cell:
    text: str = ""
    notes: list[str] = field(default_factory=list)
    pvalue: str = ""  # it stands in a column of its own


@dataclass
class Line:
    label: Cell
    cells: dict[Key, Cell]
    is_heading: bool = False
    topic: Topic | None = None  # a heading has none
    is_margin: bool = False


class ReportLayout(NamedTuple):
    title: str
    heading: Line
    lines: list[Line]
    tests: list[Cell]  # of all the groups, each as a sentence
    legend: list[str]


def _cell(entry: Entry, write: numerals.Format, are_times: bool) -> Cell:
    notes = [note for note in entry.interval.notes if note not in _IN_LEGEND]
    pvalue = numerals.pvalue_text(entry.interval.pvalue) + "*" * entry.interval.pvalue_extrapolated
    return Cell(numerals.estimate_text(entry, write, are_times), notes, pvalue)


def _column_name(entry: Entry) -> str:
    """Brackets keep a comparison readable if a name has several parts."""
    if entry.arm is None or entry.reference is None:
        return entry.group
    arm, reference = (
        f"({name})" if re.search(", | [-/] ", name) else name
        for name in (entry.arm, entry.reference)
    )
    return entry._replace(arm=arm, reference=reference).group


def _lift_notes(onto: Cell, cells: Sequence[Cell]) -> None:
    """A note on all of several cells is marked once, on their line or column."""
    if len(cells) > 1:
        shared = [note for note in cells[0].notes if all(note in cell.notes for cell in cells)]
        onto.notes += shared
        for cell in cells:
            cell.notes = [note for note in cell.notes if note not in shared]


def _format_key(topic: Topic) -> tuple[str, object]:
    """Rows of one kind and cause share a number format, but each of the user's own has its own."""
    return topic.kind, topic.label if topic.kind == kinds.OWN_STATISTIC else topic.cause


def _joined(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def printed_entries(entries: Sequence[Entry], options: Options) -> list[Entry]:
    """The shift is left out unless `rows` asks for it, or it is reliable in every comparison."""
    shifts = [entry.interval for entry in entries if entry.topic.kind == kinds.SHIFT]
    is_reliable = not any(shift.unreliable or math.isnan(shift.estimate) for shift in shifts)
    if is_reliable or options.rows is not None:
        return list(entries)
    return [entry for entry in entries if entry.topic.kind != kinds.SHIFT]


class LayoutBuilder:
    def __init__(
        self,
        kind: str,
        groups: Mapping[str, Row],
        at_risk: Mapping[str, Mapping[float, int]],
        entries: Sequence[Entry],
        options: Options,
        is_weighted: bool,
        adjustment: AdjustmentFacts | None,
    ) -> None:
        self._is_weighted, self._adjustment = is_weighted, adjustment
        self._groups, self._at_risk, self._options = groups, at_risk, options
        self._entries = entries = printed_entries(entries, options)
        self._are_concentrations = kind == "LeftCensored"
        self._count_names = _COUNTS.get(kind, ("events", "censored"))
        alike: dict[tuple[str, object], list[Entry]] = {}
        for entry in entries:
            alike.setdefault(_format_key(entry.topic), []).append(entry)
        self._formats = {key: numerals.format_for(own) for key, own in alike.items()}

    def _label(self, topic: Topic) -> str:
        adjusting = self._options.adjusting
        if topic.kind in kinds.HAZARD_RATIOS and adjusting and adjusting.by == "cox":
            return f"{topic.label}, conditional"
        unit = self._options.unit
        if unit and topic.kind in (kinds.QUANTILE, kinds.FOLLOW_UP, kinds.SHIFT, kinds.SCALE):
            return f"{topic.label}, {unit}"
        if math.isnan(topic.at) or topic.kind == kinds.QUANTILE:
            return topic.label
        at = numerals.time_text(topic.at, unit)
        if self._are_concentrations:
            return _OF_CONCENTRATIONS[topic.kind].format(at)
        return label_of(topic.kind, at, topic.cause)

    def _format(self, topic: Topic) -> numerals.Format:
        found, digits = self._formats[_format_key(topic)], self._options.digits
        if isinstance(digits, dict):
            names = topic.names(self._options.unit)
            digits = next((digits[name] for name in names if name in digits), None)
        return found if digits is None else found._replace(decimals=digits)

    def _of_arms(self, kind: str, label: str, texts: Iterable[str]) -> Line:
        cells = zip(self._groups, texts, strict=True)
        return Line(
            Cell(label), {(name, None): Cell(text) for name, text in cells}, topic=Topic(kind, kind)
        )

    def _counts(self) -> Iterator[Line]:
        groups, share = self._groups.values(), numerals.share_text
        events, censored = self._count_names
        total = "samples" if self._are_concentrations else "subjects"
        yield self._of_arms(kinds.SUBJECTS, total, (f"{g['n']:,}" for g in groups))
        if self._adjustment and (sizes := self._adjustment.effective_sizes):
            texts = (f"{sizes[name]:,.1f}" for name in self._groups)
            yield self._of_arms(kinds.SUBJECTS, "effective size after weighting", texts)
        yield self._of_arms(kinds.EVENTS, events, (share(g["events"], g["n"]) for g in groups))
        for cause in dict.fromkeys(c for g in groups for c in g.get("events_by_cause", ())):
            texts = (share(g["events_by_cause"].get(cause, 0), g["n"]) for g in groups)
            yield self._of_arms(kinds.EVENTS, f"{cause_name(cause)}: events", texts)
        yield self._of_arms(
            kinds.CENSORED, censored, (share(g["censored"], g["n"]) for g in groups)
        )
        for t in next(iter(self._at_risk.values())):
            texts = (f"{own[t]:,}" for own in self._at_risk.values())
            yield self._of_arms(
                kinds.AT_RISK, f"at risk at {numerals.time_text(t, self._options.unit)}", texts
            )

    def _margin_line(self, entries: Sequence[Entry], label: str, write: numerals.Format) -> Line:
        first, cells = entries[0], {}
        for entry in entries:
            pvalue = numerals.pvalue_text(entry.margin_pvalue)
            verdict = "shown" if entry.excludes_margin else "not shown"
            doubts: list[str] = [
                n for n in entry.interval.notes if isinstance(n, Note) and n.is_doubt
            ]
            cells[entry.arm, entry.reference] = Cell(
                verdict + "*" * entry.is_extrapolated, doubts, pvalue
            )
        margin = f"{100 * first.margin:.10g}%" if write.is_percent else f"{first.margin:.10g}"
        if first.topic.kind not in kinds.RATIOS:
            label += ", difference"
        side = "below" if first.margin_is_above else "above"
        return Line(
            Cell(f"{label} {side} margin {margin}"), cells, topic=first.topic, is_margin=True
        )

    def _statistics(self, is_ratio: bool) -> Iterator[Line]:
        by_label: dict[str, list[Entry]] = {}
        # Follow-up describes the sample, so it stands with the counts.
        for entry in sorted(self._entries, key=lambda e: e.topic.kind != kinds.FOLLOW_UP):
            if entry.arm is not None and (entry.topic.kind in kinds.RATIOS) == is_ratio:
                by_label.setdefault(entry.topic.label, []).append(entry)
        causes = list(dict.fromkeys(entries[0].topic.cause for entries in by_label.values()))
        for entries in sorted(by_label.values(), key=lambda e: causes.index(e[0].topic.cause)):
            topic = entries[0].topic
            write, label = self._format(topic), self._label(topic)
            are_times = not self._are_concentrations
            cells = {(e.arm, e.reference): _cell(e, write, are_times) for e in entries}
            yield Line(Cell(label), cells, topic=topic)
            if tested := [entry for entry in entries if not math.isnan(entry.margin)]:
                yield self._margin_line(tested, label, write)

    def _balance(self) -> Iterator[Line]:
        """Each covariate's standardised difference, under the two arms' columns."""
        if self._adjustment is None or not self._adjustment.before:
            return
        facts = self._adjustment
        left, right = ((name, None) for name in self._groups)
        heading = Cell(f"standardised difference, {' - '.join(facts.arms)}", list(facts.notes))
        yield Line(heading, {left: Cell("before weighting"), right: Cell("after")}, is_heading=True)
        for name, before in facts.before.items():
            texts = (f"{value:z.2f}" for value in (before, facts.after[name]))
            yield Line(Cell(name), dict(zip((left, right), map(Cell, texts), strict=True)))

    def _tests(self) -> Iterator[Cell]:
        for entry in self._entries:
            if entry.arm is None:
                found, text = entry.interval, numerals.NOT_ESTIMABLE
                if not math.isnan(found.estimate):
                    pvalue = numerals.pvalue_text(found.pvalue)
                    text = f"chi-squared = {found.estimate:,.2f}, df = {entry.df:g}, p "
                    text += f"= {pvalue}" if found.pvalue >= 1e-4 else "< 0.0001"
                yield Cell(f"{entry.topic.label}: {text}", list(entry.interval.notes))

    def _title(self) -> str:
        options, (events, censored) = self._options, self._count_names
        n, seen = (sum(g[count] for g in self._groups.values()) for count in ("n", "events"))
        if self._are_concentrations:
            counts = f"{n:,} samples, {seen:,} {events}, {n - seen:,} {censored}"
        else:
            counts = f"{n:,} subjects, {seen:,} {events}"
        model = f"{_FAMILIES.get(options.family, options.family)} " if options.family else ""
        if self._is_weighted or (options.adjusting and options.adjusting.by == "weights"):
            model = f"weighted {model}"
        if options.adjusting:
            model = f"adjusted, {model}" if model else "adjusted "
        limits = (
            "confidence intervals" if options.alternative == "two-sided" else "one-sided limits"
        )
        return f"{counts}; {model}estimates with {100 * options.level:g}% {limits}"

    def _methods(self) -> Iterator[str]:
        uses: dict[str, dict[bool, dict[str, None]]] = {}
        for entry in self._entries:
            kind = entry.topic.kind
            if entry.interval.method == "none" or kind in kinds.TESTS:
                continue
            nouns = _NOUNS | (_NOUNS_OF_CONCENTRATIONS if self._are_concentrations else {})
            is_difference = entry.reference is not None and kind in kinds.OF_CURVES
            own = uses.setdefault(entry.interval.method, {False: {}, True: {}})
            is_own = kind in (kinds.OWN_STATISTIC, kinds.OWN_RATIO)
            own[is_difference][entry.topic.label if is_own else nouns.get(kind, kind)] = None
        for method, own in uses.items():
            parts = [_joined(own[False])] if own[False] else []
            if own[True]:
                same = own[True].keys() == own[False].keys()
                parts.append(
                    "their differences" if same else f"differences of {_joined(own[True])}"
                )
            yield f"{method} for {', and '.join(parts)}"

    def _legend(self) -> Iterator[str]:
        entries, alternative = self._entries, self._options.alternative
        if self._adjustment is not None:
            yield self._adjustment.sentence()
        if self._is_weighted:
            yield "The estimates use the subjects' sampling weights, and the counts do not."
        if any(e.is_extrapolated for e in entries):
            yield "* Past follow-up, so it rests on an assumed tail."
        if any(is_open(e.interval) or NO_DIFFERENCE in e.interval.notes for e in entries):
            short = "follow-up is too short or " * (not self._are_concentrations)
            yield f"Where an interval is open, {short}the data are too few to close it."
        if alternative != "two-sided" and any(e.reference is not None for e in entries):
            size = "higher" if alternative == "greater" else "lower"
            if any(e.topic.cause is not None for e in entries):
                yield f"Except in Gray's test, p is one-sided, for a {size} risk in the first arm."
            elif self._are_concentrations:
                yield f"Each p is one-sided, for {size} values in the first group."
            else:
                length = "longer" if alternative == "greater" else "shorter"
                yield f"For two arms p is one-sided, for {length} times in the first."
        if len({(e.arm, e.reference) for e in entries if e.reference is not None}) > 1:
            yield "No interval or p is adjusted for the number of comparisons."
        if self._options.margins:
            yield "A margin is shown to hold if the interval leaves it out; its p is one-sided."
        if methods := "; ".join(self._methods()):
            yield f"Methods: {methods}."

    def _ordered(self, counts: list[Line], statistics: list[Line]) -> list[Line]:
        """The lines in the order of `rows`. The counts come first, unless it names some of them."""
        rows, unit = self._options.rows, self._options.unit
        if rows is None:
            return [*counts, *statistics]
        if set(rows) & set(kinds.COUNTS):
            counts, statistics = [], [*counts, *statistics]
        placed = [(line.topic.place_in(rows, unit), line) for line in statistics if line.topic]
        asked = [(place, line) for place, line in placed if place is not None]
        return [*counts, *(line for _, line in sorted(asked, key=lambda pair: pair[0]))]

    def _with_headings(self, lines: Sequence[Line]) -> list[Line]:
        """A heading comes first, and again wherever differences give way to ratios or the reverse."""
        names: dict[str, dict[Key, str]] = {}
        for entry in self._entries:
            if entry.reference is not None:
                own = names.setdefault(entry.topic.label, {})
                own[entry.arm, entry.reference] = _column_name(entry)
        arms = [*self._groups, *(entry.arm for entry in self._entries if entry.arm is not None)]
        top = Line(Cell(), {(arm, None): Cell(arm) for arm in arms}, is_heading=True)
        found, current = [top], dict[Key, str]()
        for line in lines:
            wanted = names.get(line.topic.label, current) if line.topic else current
            is_test = line.topic is not None and line.topic.kind in kinds.TESTS
            cells = {key: Cell(name) for key, name in wanted.items()}
            if not current:
                top.cells |= cells
                current = wanted
            elif wanted != current and not is_test:  # a test reads as well under either heading
                found.append(Line(Cell(), cells, is_heading=True))
                current = wanted
            found.append(line)
        return found

    def layout(self) -> ReportLayout:
        statistics = [*self._statistics(False), *self._statistics(True)]
        heading, *lines = self._with_headings(self._ordered([*self._counts()], statistics))
        of_curves = [
            line
            for line in lines
            if line.topic and not line.is_margin and line.topic.kind in kinds.OF_CURVES
        ]
        for key, name in heading.cells.items():
            _lift_notes(name, [line.cells[key] for line in of_curves if key in line.cells])
            for cell in (line.cells[key] for line in lines if key in line.cells):
                cell.notes = [note for note in cell.notes if note not in name.notes]
        for line in lines:
            _lift_notes(line.label, list(line.cells.values()))
        lines += self._balance()
        return ReportLayout(self._title(), heading, lines, [*self._tests()], [*self._legend()])
