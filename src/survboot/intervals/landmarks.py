"""Numbers that a landmark fixes by definition, and the note for a sample that needs a landmark."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survboot._ties import latest_tie
from survboot._typing import Floats
from survboot.intervals import notes
from survboot.intervals.confidence import Confidence
from survboot.intervals.estimands import PROBABILITIES, Estimand, Form, estimand_of
from survboot.samples.base import Observations
from survboot.samples.table import EventTable
from survboot.statistics.adjusted import Adjusted
from survboot.statistics.base import Measure, Statistic


@dataclass(frozen=True, kw_only=True)
class Given(Confidence):
    """A number that is known without error, so that there is nothing to test."""

    method: str = "by definition"
    has_test: bool = False

    def limit(self, alpha: float, upper: bool) -> float:
        return self.estimate


def _is_given(estimand: Estimand, table: EventTable) -> bool:
    if estimand.is_quantile or not table.about.landmark:
        return False
    # An event on the landmark itself lowers the sample's own curve there, but no area or fit.
    if estimand.measure in PROBABILITIES and estimand.family is None:
        return bool(table.is_given(estimand.at))
    return estimand.at <= latest_tie(table.about.landmark, table.tolerance)


def _counts_unseen_time(estimand: Estimand, table: EventTable) -> bool:
    """Whether a restricted mean takes as lived a time after the landmark when nobody was seen."""
    if estimand.measure is not Measure.RESTRICTED_MEAN or estimand.family or table.entry is None:
        return False
    first_entry = table.entry[table.mass > 0].min()
    return bool(first_entry > latest_tie(table.about.landmark, table.tolerance))


def with_landmarks(
    found: Confidence, number: Statistic, samples: Sequence[Observations]
) -> Confidence:
    """Replace a result if the landmark fixes the number, or note that it counts unseen time."""
    estimand = estimand_of(number._inner if type(number) is Adjusted else number)
    if estimand is None or np.isnan(found.estimate):
        return found
    tables = [sample.table for sample in samples]
    if all(_is_given(estimand, table) for table in tables):
        return Given(estimate=found.estimate, bounds=found.bounds, notes=(notes.GIVEN,))
    if estimand.form is not Form.DIFFERENCE and any(
        _counts_unseen_time(estimand, table) for table in tables
    ):
        return found.noting(notes.UNSEEN_TIME)
    return found


def curve_with_landmark(curve: Floats, times: Floats, sample: Observations) -> Floats:
    """A curve's estimates and limits, with the limits at the estimate up to the landmark."""
    return np.where(sample.table.is_given(times), curve[0], curve)
