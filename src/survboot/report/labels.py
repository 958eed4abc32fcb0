"""The printed names of a report's lines and columns. A row's own label never changes."""

import math
import re
from typing import NamedTuple

from survboot.report import kinds, numerals
from survboot.report.contents import Contents
from survboot.report.rows import Entry
from survboot.report.study_design import StudyDesign
from survboot.report.topics import Topic, label_of

_OF_CONCENTRATIONS = {
    kinds.SURVIVAL: "share above {}",
    kinds.RESTRICTED_MEAN: "mean, capped at {}",
    kinds.MEAN_RATIO: "ratio of means capped at {}",
}
# These are times, and their labels have no time of their own that would show the unit.
_IN_UNITS = kinds.QUANTILE, kinds.FOLLOW_UP, kinds.SHIFT, kinds.SCALE


class CountNames(NamedTuple):
    total: str
    events: str
    censored: str


def count_names(design: StudyDesign) -> CountNames:
    if design.are_concentrations:
        return CountNames("samples", "detects", "non-detects")
    if design.sample_type == "CurrentStatus":
        return CountNames("subjects", "positive", "negative")
    return CountNames("rows" if design.counts_rows else "subjects", "events", "censored")


def _origin(topic: Topic, contents: Contents) -> str:
    """After a landmark a restricted mean still counts from 0, and a ratio of them does not."""
    if contents.design.landmark is None:
        return ""
    if topic.kind == kinds.MEAN_RATIO:
        return f", from {numerals.time_text(contents.design.landmark)}"
    return ", from 0" if topic.kind == kinds.RESTRICTED_MEAN else ""


def line_label(topic: Topic, contents: Contents) -> str:
    adjusting, unit = contents.options.adjusting, contents.options.unit
    if topic.kind in kinds.HAZARD_RATIOS and adjusting and adjusting.by == "cox":
        return f"{topic.label}, conditional"
    if topic.kind in _IN_UNITS:
        return f"{topic.label}, {unit}" if unit else topic.label
    if math.isnan(topic.at):
        return topic.label
    at = numerals.time_text(topic.at, unit)
    if contents.design.are_concentrations:
        return _OF_CONCENTRATIONS[topic.kind].format(at)
    return label_of(topic.kind, at, topic.cause) + _origin(topic, contents)


def margin_label(entry: Entry, contents: Contents) -> str:
    """The claim that a margin's line finds shown or not shown."""
    label = line_label(entry.topic, contents)
    if entry.topic.kind not in kinds.RATIOS:
        label += ", difference"
    if entry.topic.kind in kinds.PROBABILITIES:
        margin = f"{numerals.short_text(100 * entry.margin)}%"
    else:
        margin = numerals.short_text(entry.margin)
    return f"{label} {entry.margin_side} margin {margin}"


def column_name(entry: Entry) -> str:
    """Brackets keep a comparison readable if a name has several parts."""
    if entry.arm is None or entry.reference is None:
        return entry.group
    arm, reference = (
        f"({name})" if re.search(", | [-/] ", name) else name
        for name in (entry.arm, entry.reference)
    )
    return entry._replace(arm=arm, reference=reference).group
