"""What a table, its methods paragraph and its figures must say about the samples."""

from collections.abc import Mapping
from typing import NamedTuple

from survboot._tables import Row
from survboot.report.rows import count_clusters, tally
from survboot.samples.base import Observations
from survboot.samples.table import EventTable, are_stratified, simplified_together


class StudyDesign(NamedTuple):
    sample_type: str  # the name of the samples' class
    groups: Mapping[str, Row]  # each group's counts
    clusters: int | None  # in all the groups together; None if no group has any
    is_weighted: bool
    has_strata: bool
    has_delayed_entry: bool  # later than 0 and than any landmark

    def total(self, count: str) -> int:
        """The sum over the groups of a count such as "n" or "events"."""
        return int(sum(counts[count] for counts in self.groups.values()))

    @property
    def are_concentrations(self) -> bool:
        """Left-censored values are measurements with non-detects, and not times."""
        return self.sample_type == "LeftCensored"

    @property
    def has_causes(self) -> bool:
        return self.sample_type == "CompetingRisks"

    @property
    def counts_rows(self) -> bool:
        """A cluster may be one subject with several rows, so its rows are not called subjects."""
        return self.clusters not in (None, self.total("n"))

    @property
    def clusters_span_groups(self) -> bool:
        in_each = [each["clusters" if "clusters" in each else "n"] for each in self.groups.values()]
        return self.clusters is not None and self.clusters < int(sum(in_each))

    @property
    def landmarks(self) -> dict[str, float]:
        """The time that each group is conditional on reaching; 0 if it has no landmark."""
        return {name: counts.get("landmark", 0.0) for name, counts in self.groups.items()}

    @property
    def landmark(self) -> float | None:
        """The landmark that all the groups share, if they do."""
        first, *others = self.landmarks.values()
        return first if first and all(other == first for other in others) else None


def _has_delayed_entry(sample: Observations) -> bool:
    """A landmark is stored as a time of entry, and is not counted here."""
    entry = sample.bounds().entry
    return entry is not None and bool(entry.max() > sample.about.landmark)


def has_weights(samples: list[Observations]) -> bool:
    """Weights that are all equal change nothing, and are not counted."""
    tables = [sample for sample in samples if isinstance(sample, EventTable)]
    return any(table.weights is not None for table in simplified_together(tables))


def design_of(groups: Mapping[str, Observations]) -> StudyDesign:
    samples = list(groups.values())
    return StudyDesign(
        sample_type=samples[0].about.kind.__name__,
        groups={name: tally(sample) for name, sample in groups.items()},
        clusters=count_clusters(samples),
        is_weighted=has_weights(samples),
        has_strata=are_stratified([each for each in samples if isinstance(each, EventTable)]),
        has_delayed_entry=any(map(_has_delayed_entry, samples)),
    )
