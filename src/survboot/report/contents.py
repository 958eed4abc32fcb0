"""All that a report's table is made from, as plain data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from survboot._tables import Row
from survboot.report import kinds
from survboot.report.adjustment import AdjustmentFacts
from survboot.report.options import Options
from survboot.report.rows import Entry, count_clusters, numbers_at_risk, tally
from survboot.samples.base import Observations
from survboot.samples.table import EventTable, are_stratified, simplified_together


class Contents(NamedTuple):
    sample_type: str  # the name of the samples' class
    groups: Mapping[str, Row]  # each group's counts
    at_risk: Mapping[str, Mapping[float, int]]
    clusters: int | None  # in all the groups together; None if no group has any
    is_weighted: bool
    entries: Sequence[Entry]
    options: Options
    adjustment: AdjustmentFacts | None
    has_strata: bool = False
    has_entry: bool = False  # later than 0 and than any landmark

    @property
    def are_concentrations(self) -> bool:
        return self.sample_type == "LeftCensored"

    @property
    def landmarks(self) -> dict[str, float]:
        """The time to which each group's survival is given; 0 without one."""
        return {name: counts.get("landmark", 0.0) for name, counts in self.groups.items()}

    @property
    def landmark(self) -> float | None:
        """The landmark that all the groups share, if they do."""
        first, *others = self.landmarks.values()
        return first if first and all(other == first for other in others) else None

    @property
    def is_simulated(self) -> bool:
        return any(entry.interval.seed is not None for entry in self.entries)

    def total(self, count: str) -> int:
        return int(sum(counts[count] for counts in self.groups.values()))

    def printed(self) -> "Contents":
        """Without the shift, unless `rows` asks for it or it is reliable in every comparison."""
        shifts = [entry.interval for entry in self.entries if entry.topic.kind == kinds.SHIFT]
        is_reliable = not any(shift.unreliable or math.isnan(shift.estimate) for shift in shifts)
        if is_reliable or self.options.rows is not None:
            return self
        return self._replace(entries=[e for e in self.entries if e.topic.kind != kinds.SHIFT])


def has_delayed_entry(sample: Observations) -> bool:
    """A landmark is kept as a time of entry, and is not counted here."""
    entry = sample.bounds().entry
    return entry is not None and bool(entry.max() > sample.about.landmark)


def contents_of(
    groups: Mapping[str, Observations],
    entries: Sequence[Entry],
    options: Options,
    adjustment: AdjustmentFacts | None = None,
) -> Contents:
    samples = list(groups.values())
    tables = [sample for sample in samples if isinstance(sample, EventTable)]
    times = list(dict.fromkeys(e.topic.at for e in entries if e.topic.kind in kinds.PROBABILITIES))
    return Contents(
        sample_type=samples[0].about.kind.__name__,
        groups={name: tally(sample) for name, sample in groups.items()},
        at_risk={name: numbers_at_risk(sample, times) for name, sample in groups.items()},
        clusters=count_clusters(samples),
        is_weighted=any(table.weights is not None for table in simplified_together(tables)),
        entries=entries,
        options=replace(options, statistics=[]),  # the user's statistics need not be plain data
        adjustment=adjustment,
        has_strata=are_stratified(tables),
        has_entry=any(map(has_delayed_entry, samples)),
    )
