"""A report's rows and groups as plain data."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from survboot._notes import Note
from survboot._tables import Row
from survboot.estimators.risk_sets import RiskSets
from survboot.intervals.result import ConfidenceInterval
from survboot.report import kinds
from survboot.report.topics import Topic
from survboot.samples.base import Observations
from survboot.samples.competing_risks import has_causes
from survboot.samples.table import EventTable

ALL_GROUPS = "all groups"
NOTE_SEPARATOR = "; "


class Entry(NamedTuple):
    """One row's topic, groups and result. A test of all the groups has no arm."""

    topic: Topic
    arm: str | None
    reference: str | None
    interval: ConfidenceInterval
    margin: float = math.nan
    margin_pvalue: float = math.nan
    df: float = math.nan
    margin_side: str | None = None  # where the value is to be shown to lie

    @property
    def group(self) -> str:
        if self.reference is None:
            return ALL_GROUPS if self.arm is None else self.arm
        return f"{self.arm} {'/' if self.topic.kind in kinds.RATIOS else '-'} {self.reference}"

    @property
    def is_extrapolated(self) -> bool:
        return bool(self.interval.extrapolated or self.interval.pvalue_extrapolated)

    def shows_pvalue(self, pvalue: float) -> bool:
        """A p-value is printed only beside an estimate. The rows keep it either way."""
        has_estimate = self.interval.relation is not None and math.isfinite(self.interval.estimate)
        return has_estimate and not math.isnan(pvalue)

    def lies(self, side: str) -> bool:
        """Whether the whole interval is "below" the margin, or "above" it."""
        low, high = self.interval
        return bool(high < self.margin if side == "below" else low > self.margin)

    @property
    def excludes_margin(self) -> bool | None:
        return None if self.margin_side is None else self.lies(self.margin_side)


def is_doubted(notes: Sequence[str]) -> bool:
    """Whether a note says that a result may not keep its level."""
    return any(isinstance(note, Note) and note.is_doubt for note in notes)


def row_of(entry: Entry, at_risk: float) -> Row:
    topic, interval = entry.topic, entry.interval
    return {
        "group": entry.group,
        "statistic": topic.label,
        "estimate": interval.estimate,
        "low": interval.low,
        "high": interval.high,
        "low_extrapolated": interval.low_extrapolated,
        "high_extrapolated": interval.high_extrapolated,
        "pvalue": interval.pvalue,
        "method": interval.method,
        "caveat": NOTE_SEPARATOR.join(n.replace(NOTE_SEPARATOR, ", and ") for n in interval.notes),
        "pvalue_extrapolated": interval.pvalue_extrapolated,
        "kind": topic.kind,
        "at": float(topic.at),
        "arm": entry.arm,
        "reference": entry.reference,
        "cause": None if topic.cause is None else str(topic.cause),
        "at_risk": at_risk,
        "relation": interval.relation,
        "low_open": math.isinf(interval.low),
        "high_open": math.isinf(interval.high),
        "unreliable": interval.unreliable,
        "alternative": interval.alternative,
        "null_value": interval.null_value,
        "df": float(entry.df),
        "margin": entry.margin,
        "margin_pvalue": float(entry.margin_pvalue),
        "margin_excluded": entry.excludes_margin,
        "margin_side": entry.margin_side,
    }


def entry_of(row: Row, level: float) -> Entry:
    """A row that the user supplies is printed as a line of its group's own column."""
    estimate = row["estimate"]
    interval = ConfidenceInterval(
        row["low"],
        row["high"],
        level,
        row["method"],
        low_extrapolated=row["low_extrapolated"],
        high_extrapolated=row["high_extrapolated"],
        notes=tuple(filter(None, row["caveat"].split(NOTE_SEPARATOR))),
        estimate=estimate,
        pvalue=row["pvalue"],
        unreliable=row.get("unreliable", False),
        relation=None if math.isnan(estimate) else "=",
    )
    return Entry(Topic(kinds.OWN_STATISTIC, row["statistic"]), row["group"], None, interval)


def numbers_at_risk(sample: Observations, times: list[float]) -> dict[float, int]:
    """The unweighted number at risk at each time. Only samples that are followed up have one."""
    if not isinstance(sample, EventTable):
        return {}
    counts = RiskSets(sample).at_risk(np.array(times))
    return dict(zip(times, map(int, counts), strict=True))


def count_clusters(samples: Sequence[Observations]) -> int | None:
    """The number of clusters in all the samples, or None if no sample has any.

    A label in two samples is one cluster. In a sample without labels, each subject is a cluster.
    """
    labels, unlabelled = set(), 0
    for sample in samples:
        if isinstance(sample, EventTable) and sample.cluster is not None:
            codes = np.unique(sample.cluster[sample.counts > 0])
            labels.update([sample.about.clusters[code] for code in codes])
        else:
            unlabelled += sample.n
    return len(labels) + unlabelled if labels else None


def tally(sample: Observations) -> Row:
    counts: Row = dict(sample.tally())
    counts["censored"] = counts["n"] - counts["events"]
    if (clusters := count_clusters([sample])) is not None:
        counts["clusters"] = clusters
    if sample.about.landmark:
        counts["landmark"] = sample.about.landmark
    if has_causes(sample):
        by_cause = sample.as_sample().n_events_by_cause
        counts["events_by_cause"] = {str(cause): count for cause, count in by_cause.items()}
    return counts
