"""A report's rows and groups as plain data."""

import math
from typing import NamedTuple

import numpy as np

from survboot._tables import Row
from survboot.estimators.risk_sets import RiskSets
from survboot.report import caveats, kinds
from survboot.report.findings import Ask, Finding
from survboot.report.questions import Question, has_causes
from survboot.samples.base import Observations
from survboot.samples.table import EventTable

ALL_GROUPS = "all groups"


class Entry(NamedTuple):
    """A row with all that is known of it. A test of all the groups has no arm."""

    question: Question
    arm: str | None
    reference: str | None
    ask: Ask
    found: Finding

    @property
    def group(self) -> str:
        if self.reference is None:
            return ALL_GROUPS if self.arm is None else self.arm
        return f"{self.arm} {'/' if self.question.kind in kinds.RATIOS else '-'} {self.reference}"

    @property
    def is_extrapolated(self) -> bool:
        found = self.found
        return found.low_extrapolated or found.high_extrapolated or found.pvalue_extrapolated

    @property
    def caveats(self) -> list[str]:
        found = self.found
        notes = [*found.caveats, *[caveats.NOT_REACHED] * math.isinf(found.estimate)]
        notes += [caveats.ASSUMED_TAIL] * self.is_extrapolated
        notes += [caveats.OPEN] * (found.is_open(self.ask) and caveats.NO_DIFFERENCE not in notes)
        return list(dict.fromkeys(notes))

    @property
    def relation(self) -> str | None:
        estimate = self.found.estimate
        if math.isfinite(estimate):
            return self.found.relation
        return None if math.isnan(estimate) else ">" if estimate > 0 else "<"

    @property
    def excludes_margin(self) -> bool | None:
        found, margin = self.found, self.ask.margin
        if math.isnan(margin):
            return None
        return bool(found.high < margin if margin > self.ask.null else found.low > margin)


def row_of(entry: Entry, at_risk: float) -> Row:
    question, found, notes = entry.question, entry.found, entry.caveats
    return {
        "group": entry.group,
        "statistic": question.label,
        "estimate": float(found.estimate),
        "low": float(found.low),
        "high": float(found.high),
        "low_extrapolated": bool(found.low_extrapolated),
        "high_extrapolated": bool(found.high_extrapolated),
        "pvalue": float(found.pvalue),
        "method": found.method,
        "caveat": "; ".join(notes),
        "pvalue_extrapolated": bool(found.pvalue_extrapolated),
        "kind": question.kind,
        "at": float(question.at),
        "arm": entry.arm,
        "reference": entry.reference,
        "cause": None if question.cause is None else str(question.cause),
        "at_risk": at_risk,
        "relation": entry.relation,
        "low_open": math.isinf(found.low),
        "high_open": math.isinf(found.high),
        "unreliable": any(isinstance(note, caveats.Unreliable) for note in notes),
        "alternative": entry.ask.alternative,
        "null_value": entry.ask.null,
        "df": float(found.df),
        "margin": entry.ask.margin,
        "margin_pvalue": float(found.margin_pvalue),
        "margin_excluded": entry.excludes_margin,
    }


def numbers_at_risk(sample: Observations, times: list[float]) -> dict[float, int]:
    """Of subjects, whatever their weights; only those who are followed have any."""
    if not isinstance(sample, EventTable):
        return {}
    counts = RiskSets(sample).at_risk(np.array(times))
    return dict(zip(times, map(int, counts), strict=True))


def tally(sample: Observations) -> Row:
    counts: Row = dict(sample.tally())
    counts["censored"] = counts["n"] - counts["events"]
    if has_causes(sample):
        by_cause = sample.as_sample().n_events_by_cause
        counts["events_by_cause"] = {str(cause): count for cause, count in by_cause.items()}
    return counts
