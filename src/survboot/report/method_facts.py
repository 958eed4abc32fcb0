"""What a methods paragraph is written from, for a report or for a subgroup analysis."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from survboot.intervals.adjusted import Adjusting
from survboot.intervals.settings import Settings
from survboot.report import kinds
from survboot.report.contents import Contents
from survboot.report.rows import Entry
from survboot.report.study_design import StudyDesign
from survboot.report.subgroup_effects import Section


class PrintedRow(NamedTuple):
    """A row's entry, with its kind split into the quantity and the way of comparing it."""

    entry: Entry
    kind: str  # "restricted mean" also for a ratio of restricted means
    is_ratio: bool

    @property
    def method(self) -> str:
        return self.entry.interval.method

    @property
    def is_compared(self) -> bool:
        return self.entry.reference is not None


class MethodFacts(NamedTuple):
    rows: Sequence[PrintedRow]
    design: StudyDesign
    settings: Settings
    unit: str | None
    family: str | None
    rule: str | None  # of the quantiles
    adjusting: Adjusting | None
    covariates: Sequence[str]
    treated: str  # the group for which propensity weights may stand
    is_horizon_from_data: bool = False
    subgroups: Mapping[str, Section] = {}  # by column; a report has none


def facts_of(contents: Contents) -> MethodFacts:
    options, adjustment = contents.options, contents.adjustment
    rows = []
    for entry in contents.entries:
        kind = kinds.RESTRICTED_MEAN if entry.topic.kind == kinds.MEAN_RATIO else entry.topic.kind
        rows.append(PrintedRow(entry, kind, entry.topic.kind in kinds.RATIOS))
    return MethodFacts(
        rows=rows,
        design=contents.design,
        settings=options,
        unit=options.unit,
        family=options.family,
        rule=options.rule,
        adjusting=options.adjusting,
        covariates=[] if adjustment is None else adjustment.covariates,
        treated="" if adjustment is None else adjustment.arms[0],
        is_horizon_from_data=options.horizons is None,
    )
