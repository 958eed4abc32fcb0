"""The log-rank test and Gray's test, with a note in place of an error where there is none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from survboot._notes import Note
from survboot.inference.chi_squared import ChiSquaredTest, score_test
from survboot.inference.fleming_harrington import FlemingHarrington
from survboot.inference.gray import gray_test, gray_test_applies
from survboot.inference.logrank import Scores, bracketed_scores, logrank_scores
from survboot.intervals import notes
from survboot.intervals.confidence import Confidence
from survboot.intervals.hazard_ratio import expected_event_notes, has_one_cluster
from survboot.laws.wald import wald_tail
from survboot.samples.base import Observations
from survboot.samples.table import EventTable, simplified_together


@dataclass(frozen=True, kw_only=True)
class SignedScore(Confidence):
    """A z value, which has no limits. It is positive if the first arm has the higher hazard."""

    def tail(self, null: float, upper: bool) -> float:
        return float(wald_tail(self.estimate, 1.0, 0.0, upper))


@dataclass(frozen=True, kw_only=True)
class ChiSquaredScore(Confidence):
    """A chi-squared statistic, which has neither limits nor sides."""

    test: ChiSquaredTest

    def pvalue(self, null: float, alternative: str) -> tuple[float, bool]:
        return self.test.pvalue, False


def _notes_of(test: ChiSquaredTest) -> tuple[Note, ...]:
    return tuple(note for note in test.notes if isinstance(note, Note))


def _of_scores(scores: Scores) -> Confidence:
    """A z value for two arms, and chi-squared for more."""
    try:
        test = score_test(*scores)
    except ValueError:  # the scores have no variance
        return Confidence(notes=(notes.NO_TEST,))
    found = _notes_of(test)
    if len(scores.score) > 2:
        return ChiSquaredScore(estimate=test.statistic, method=test.method, notes=found, test=test)
    z = math.copysign(math.sqrt(test.statistic), scores.score[0])
    return SignedScore(estimate=z, method=test.method, notes=found)


def logrank(
    given: Sequence[EventTable], rho: float = 0, gamma: float = 0, correction: bool = False
) -> Confidence:
    tables = simplified_together(given)
    if has_one_cluster(tables):
        return Confidence(notes=(notes.NO_ROBUST_VARIANCE,))
    scores = logrank_scores(tables, True, FlemingHarrington.checked(rho, gamma), correction)
    return _of_scores(scores._replace(notes=(*expected_event_notes(tables), *scores.notes)))


def generalised_logrank(
    samples: Sequence[Observations], rho: float = 0, gamma: float = 0
) -> Confidence:
    return _of_scores(bracketed_scores(samples, FlemingHarrington.checked(rho, gamma)))


def gray(tables: Sequence[EventTable], cause: Any) -> Confidence:
    if not gray_test_applies(tables):
        return Confidence(notes=(notes.NO_GRAY,))
    try:
        test = gray_test([table.as_sample() for table in tables], cause)
    except ValueError:  # the scores have no variance
        return Confidence(notes=(notes.NO_TEST,))
    return ChiSquaredScore(
        estimate=test.statistic, method=test.method, notes=_notes_of(test), test=test
    )
