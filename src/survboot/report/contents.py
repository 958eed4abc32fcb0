"""All that a report's table is made from, as plain data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from survboot.report import kinds
from survboot.report.adjustment import AdjustmentFacts
from survboot.report.options import Options
from survboot.report.rows import Entry, numbers_at_risk
from survboot.report.study_design import StudyDesign, design_of
from survboot.samples.base import Observations


class Contents(NamedTuple):
    design: StudyDesign
    at_risk: Mapping[str, Mapping[float, int]]  # by group, and then by time
    entries: Sequence[Entry]
    options: Options
    adjustment: AdjustmentFacts | None

    @property
    def is_simulated(self) -> bool:
        return any(entry.interval.seed is not None for entry in self.entries)

    def printed(self) -> "Contents":
        """The contents that the table shows.

        The shift is left out, unless `rows` asks for it or it is reliable in every comparison.
        """
        shifts = [entry.interval for entry in self.entries if entry.topic.kind == kinds.SHIFT]
        is_reliable = not any(shift.unreliable or math.isnan(shift.estimate) for shift in shifts)
        if is_reliable or self.options.rows is not None:
            return self
        return self._replace(entries=[e for e in self.entries if e.topic.kind != kinds.SHIFT])


def contents_of(
    groups: Mapping[str, Observations],
    entries: Sequence[Entry],
    options: Options,
    adjustment: AdjustmentFacts | None = None,
) -> Contents:
    times = list(dict.fromkeys(e.topic.at for e in entries if e.topic.kind in kinds.PROBABILITIES))
    return Contents(
        design=design_of(groups),
        at_risk={name: numbers_at_risk(sample, times) for name, sample in groups.items()},
        entries=entries,
        options=replace(options, statistics=[]),  # the user's statistics need not be plain data
        adjustment=adjustment,
    )
