"""The statistics that a report finds for each arm."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from survboot._typing import Floats
from survboot.report import kinds
from survboot.samples.base import Observations
from survboot.samples.competing_risks import CompetingRisks
from survboot.statistics.base import Statistic
from survboot.statistics.curve import Quantile, RestrictedMean, Survival
from survboot.statistics.incidence import Incidence, TimeLost

QUARTILES = {0.25: "lower quartile", 0.5: "median", 0.75: "upper quartile"}


class Question(NamedTuple):
    """What a row is about. Those about one arm have a statistic."""

    kind: str
    label: str
    at: float = math.nan
    cause: Any = None
    statistic: Any = None

    @property
    def most(self) -> float:
        """The largest value that the statistic can take."""
        if self.kind in kinds.AREAS:
            return self.at
        return 1.0 if self.kind in kinds.PROBABILITIES else math.inf


def cause_name(cause: Any) -> str:
    return f"cause {cause}" if str(cause).lstrip("-").isdigit() else str(cause)


def label_of(kind: str, at: str, cause: Any = None) -> str:
    """For a statistic at a time, which is given as text."""
    return {
        kinds.SURVIVAL: f"survival at {at}",
        kinds.RESTRICTED_MEAN: f"restricted mean to {at}",
        kinds.MEAN_RATIO: f"restricted mean ratio to {at}",
        kinds.INCIDENCE: f"{cause_name(cause)}: incidence at {at}",
        kinds.TIME_LOST: f"{cause_name(cause)}: time lost to {at}",
    }[kind]


def at_time(kind: str, t: float, statistic: Statistic | None, cause: Any = None) -> Question:
    return Question(kind, label_of(kind, f"{t:.10g}", cause), t, cause, statistic)


def of_curve(
    levels: Sequence[float], rule: str, times: Sequence[float], tau: float | None
) -> list[Question]:
    found = [
        Question(
            kinds.QUANTILE,
            QUARTILES.get(u, f"{100 * u:.10g}% quantile"),
            u,
            statistic=Quantile(u, rule=rule),
        )
        for u in levels
    ]
    found += [at_time(kinds.SURVIVAL, t, Survival(t)) for t in times]
    if tau is not None:
        found.append(at_time(kinds.RESTRICTED_MEAN, tau, RestrictedMean(tau)))
    return found


def of_cause(cause: Any, times: Sequence[float], tau: float) -> list[Question]:
    found = [at_time(kinds.INCIDENCE, t, Incidence(t, cause), cause) for t in times]
    return [*found, at_time(kinds.TIME_LOST, tau, TimeLost(tau, cause), cause)]


def has_causes(sample: Observations) -> bool:
    return issubclass(sample.about.kind, CompetingRisks)


def common_end(samples: Sequence[Observations]) -> float:
    return min(sample.table.last_time for sample in samples)


def landmarks(samples: Sequence[Observations]) -> list[float]:
    """Up to three round times, spread over the follow-up that all the samples share."""
    entries = [sample.bounds().entry for sample in samples]
    start = max(0.0 if entry is None else float(entry.min()) for entry in entries)
    return _round_times(start, common_end(samples))


def _round_times(start: float, end: float) -> list[float]:
    if end - start < 1e-300:
        return []
    if start > end / 8:  # subjects enter late, as when time is age
        step = _round_times(0, end - start)[0]
        return [float(f"{step * (start // step + k):.10g}") for k in (1, 2, 3)]
    power = 10.0 ** math.floor(math.log10(end / 4))
    step = max(k for k in (1, 2, 2.5, 5) if k * power <= end / 4 * (1 + 1e-12)) * power
    return [float(f"{step * k:.6g}") for k in (1, 2, 3)]


def curve_statistic(times: Floats, cause: Any) -> Statistic:
    return Survival(times) if cause is None else Incidence(times, cause)
