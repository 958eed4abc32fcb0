"""What the pattern of the visits means for the limits of an interval-censored sample.

With irregular visits the bootstrap is not consistent for Turnbull's estimate. The limits keep their
level nonetheless where visits are spread evenly. What fails is the curve in a gap between windows
of visits, since it is read from the few visits at their edges, and so an area across such gaps.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import bdtr

from survboot._notes import Note
from survboot._typing import Bools, Floats, Ints
from survboot.intervals import notes
from survboot.intervals.estimands import AREAS, Estimand
from survboot.samples.interval_censored import Intervals
from survboot.statistics.base import Measure
from survboot.statistics.joined_mean import share_a_schedule
from survboot.statistics.plan import Plan

# Visits are counted in a window on each side of a time, whose width is NEAR times the usual time
# between visits. The window is a gap if it has less than SPARSE times the visits that an even
# spread would give it, and an even spread would leave so few with probability below CHANCE.
NEAR = 1 / 8
SPARSE = 1 / 2
CHANCE = 0.01
MOST_IN_GAPS = 1 / 4  # an area is marked if a larger share of the time to its horizon is in gaps
AREA_GRID = 32  # the number of times at which that share is measured


def _has_regular_visits(sample: Intervals) -> bool:
    """Whether many subjects share each visit, or else most times are exact."""
    is_inexact = sample.left < sample.right
    visits = np.unique(np.append(sample.left[is_inexact], sample.right[is_inexact]))
    n_visits = np.count_nonzero((visits > 0) & (visits < np.inf))
    return bool(n_visits**2 <= sample.n or 2 * sample.counts[is_inexact].sum() <= sample.n)


def _are_in_gaps(sample: Intervals, times: Floats, spacing: float) -> Bools:
    """Whether visits are scarce just before or just after each of these times."""
    ends, counts = np.append(sample.left, sample.right), np.tile(sample.counts, 2)
    ends, counts = ends[ends > 0], counts[ends > 0]

    def between(start: float, stop: float) -> Ints:
        distance = (ends - times[:, None]) / spacing
        found: Ints = ((start <= distance) & (distance <= stop)) @ counts
        return found

    around, fewest = between(-1 / 2, 1 / 2), np.minimum(between(-NEAR, 0), between(0, NEAR))
    is_scarce = (fewest < SPARSE * NEAR * around) & (bdtr(fewest, around, NEAR) < CHANCE)
    return np.asarray(is_scarce | (around == 0))


def _rests_on_a_gap(sample: Intervals, estimand: Estimand) -> bool:
    rows = sample.is_between_visits
    if not rows.any() or _has_regular_visits(sample):
        return False
    spacing = float(np.average((sample.right - sample.left)[rows], weights=sample.counts[rows]))
    if estimand.measure in AREAS:
        times = np.linspace(0, min(estimand.at, sample.table.last_time), AREA_GRID + 1)[1:]
        return bool(_are_in_gaps(sample, times, spacing).mean() > MOST_IN_GAPS)
    times = np.array([estimand.at])
    if estimand.is_quantile:
        # The estimate always falls on a visit, although the true quantile may be in a gap nearby.
        estimate = Plan(estimand.statistic, [sample]).observed().value.item()
        times = min(estimate, sample.table.last_time) + spacing * np.linspace(-1 / 2, 1 / 2, 5)
    return bool(_are_in_gaps(sample, times, spacing).any())


def visit_notes(samples: Sequence[Intervals], estimand: Estimand) -> list[Note]:
    """The notes for a number that is read from these samples' own curves, under any method."""
    found = []
    if estimand.measure is Measure.JOINED_MEAN:
        found.append(notes.JOINED_VISITS)
        if len(samples) > 1 and not share_a_schedule(samples):
            found.append(notes.DIFFERENT_SCHEDULES)
    if any(_rests_on_a_gap(sample, estimand) for sample in samples):
        found.append(notes.GAP_IN_VISITS)
    return found
