"""The lines of a report's table: its counts, its statistics and their margins, and its tests."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from survboot._notes import Note
from survboot.intervals.notes import ASSUMED_TAIL, NO_DIFFERENCE, NOT_REACHED, OPEN
from survboot.intervals.result import ConfidenceInterval
from survboot.report import kinds, labels, numerals
from survboot.report.contents import Contents
from survboot.report.rows import Entry
from survboot.report.topics import Topic, cause_name

Key = tuple[str | None, str | None]  # of a column: its arm, and the reference if it compares

# These notes need no footnote, since the cells and the legend already say them.
_IN_LEGEND = NOT_REACHED, OPEN, NO_DIFFERENCE, ASSUMED_TAIL


@dataclass
class Cell:
    text: str = ""
    notes: list[str] = field(default_factory=list)
    pvalue: str = ""  # it stands in a column of its own
    is_indented: bool = False  # as the name of a subgroup's level is
    is_result: bool = False  # In a heading it is not bold, which would suggest significance.


@dataclass
class Line:
    label: Cell
    cells: dict[Key, Cell]
    is_heading: bool = False
    topic: Topic | None = None  # a heading has none
    is_of_curve: bool = False  # whether its numbers are read from the arms' curves


def count_lines(contents: Contents) -> Iterator[Line]:
    def line(kind: str, label: str, texts: Iterable[str]) -> Line:
        named = zip(contents.design.groups, texts, strict=True)
        cells: dict[Key, Cell] = {(name, None): Cell(text) for name, text in named}
        return Line(Cell(label), cells, topic=Topic(kind, kind))

    groups, names = contents.design.groups.values(), labels.count_names(contents.design)
    share = numerals.share_text
    if contents.design.counts_rows:
        yield line(kinds.SUBJECTS, "clusters", (f"{g.get('clusters', g['n']):,}" for g in groups))
    yield line(kinds.SUBJECTS, names.total, (f"{g['n']:,}" for g in groups))
    if contents.adjustment and (sizes := contents.adjustment.effective_sizes):
        texts = (f"{sizes[name]:,.1f}" for name in contents.design.groups)
        yield line(kinds.SUBJECTS, "effective size after weighting", texts)
    yield line(kinds.EVENTS, names.events, (share(g["events"], g["n"]) for g in groups))
    for cause in dict.fromkeys(c for g in groups for c in g.get("events_by_cause", ())):
        texts = (share(g["events_by_cause"].get(cause, 0), g["n"]) for g in groups)
        yield line(kinds.EVENTS, f"{cause_name(cause)}: events", texts)
    yield line(kinds.CENSORED, names.censored, (share(g["censored"], g["n"]) for g in groups))
    for t in next(iter(contents.at_risk.values())):
        label = f"at risk at {numerals.time_text(t, contents.options.unit)}"
        yield line(kinds.AT_RISK, label, (f"{own[t]:,}" for own in contents.at_risk.values()))


def footnotes_of(interval: ConfidenceInterval) -> list[str]:
    return [note for note in interval.notes if note not in _IN_LEGEND]


def _pvalue_text(entry: Entry, pvalue: float) -> str:
    return numerals.pvalue_text(pvalue) if entry.shows_pvalue(pvalue) else ""


def _cell(entry: Entry, write: numerals.Format, are_times: bool) -> Cell:
    pvalue = _pvalue_text(entry, entry.interval.pvalue)
    if pvalue and entry.interval.pvalue_extrapolated:
        pvalue += "*"
    return Cell(
        numerals.estimate_text(entry, write, are_times), footnotes_of(entry.interval), pvalue
    )


def _margin_cell(entry: Entry) -> Cell:
    verdict = "shown" if entry.excludes_margin else "not shown"
    if entry.is_extrapolated:
        verdict += "*"
    notes: list[str] = [n for n in entry.interval.notes if isinstance(n, Note) and n.is_doubt]
    other_side = "above" if entry.margin_side == "below" else "below"
    if entry.lies(other_side):
        notes.append(
            f"the interval lies wholly {other_side} the margin, and this line asks whether the "
            f"value is {entry.margin_side} it"
        )
    return Cell(verdict, notes, _pvalue_text(entry, entry.margin_pvalue))


def _formats(entries: Sequence[Entry], contents: Contents) -> dict[str, numerals.Format]:
    """The number format under each label: the user's `digits`, or else one that suits the data."""
    formats = numerals.formats_by_label(entries)
    options = contents.options
    for topic in {entry.topic.label: entry.topic for entry in entries}.values():
        digits = options.digits
        if isinstance(digits, dict):
            digits = next((digits[n] for n in topic.names(options.unit) if n in digits), None)
        if digits is not None:
            formats[topic.label] = formats[topic.label]._replace(decimals=digits)
    return formats


def _in_default_order(entries: Sequence[Entry]) -> list[list[Entry]]:
    """The entries of each line. Ratios come last, and before that each cause's lines together."""
    by_label: dict[str, list[Entry]] = {}
    # Follow-up describes the sample, so it stands next to the counts.
    for entry in sorted(entries, key=lambda entry: entry.topic.kind != kinds.FOLLOW_UP):
        by_label.setdefault(entry.topic.label, []).append(entry)
    lines = list(by_label.values())
    ordered = []
    for are_ratios in False, True:
        part = [line for line in lines if (line[0].topic.kind in kinds.RATIOS) == are_ratios]
        for cause in dict.fromkeys(line[0].topic.cause for line in part):
            ordered += [line for line in part if line[0].topic.cause == cause]
    return ordered


def statistic_lines(contents: Contents) -> Iterator[Line]:
    """A line for each label, with that of its margin after it."""
    in_table = [entry for entry in contents.entries if entry.arm is not None]
    formats, are_times = _formats(in_table, contents), not contents.design.are_concentrations
    for entries in _in_default_order(in_table):
        topic = entries[0].topic
        cells = {(e.arm, e.reference): _cell(e, formats[topic.label], are_times) for e in entries}
        label = Cell(labels.line_label(topic, contents))
        yield Line(label, cells, topic=topic, is_of_curve=topic.kind in kinds.OF_CURVES)
        if tested := [entry for entry in entries if entry.margin_side]:
            cells = {(entry.arm, entry.reference): _margin_cell(entry) for entry in tested}
            yield Line(Cell(labels.margin_label(tested[0], contents)), cells, topic=topic)


def balance_lines(contents: Contents) -> Iterator[Line]:
    """Each covariate's standardised difference, under the two arms' columns."""
    facts = contents.adjustment
    if facts is None or not facts.before:
        return
    left, right = ((name, None) for name in contents.design.groups)
    heading = Cell(f"standardised difference, {' - '.join(facts.arms)}", list(facts.notes))
    yield Line(heading, {left: Cell("before weighting"), right: Cell("after")}, is_heading=True)
    for name, before in facts.before.items():
        cells: dict[Key, Cell] = {
            left: Cell(f"{before:z.2f}"),
            right: Cell(f"{facts.after[name]:z.2f}"),
        }
        yield Line(Cell(name), cells)


def overall_tests(contents: Contents) -> Iterator[Cell]:
    """The tests of all the groups, each as a sentence."""
    for entry in contents.entries:
        if entry.arm is None:
            found, text = entry.interval, numerals.NOT_ESTIMABLE
            if not math.isnan(found.estimate):
                pvalue = numerals.pvalue_clause(found.pvalue)
                text = f"chi-squared = {found.estimate:,.2f}, df = {entry.df:g}, {pvalue}"
            yield Cell(f"{entry.topic.label}: {text}", list(found.notes))
