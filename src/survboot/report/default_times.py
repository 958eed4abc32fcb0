"""The times that a report uses when the user names none."""

import math
from collections.abc import Sequence

from survboot.samples.base import Observations


def common_end(samples: Sequence[Observations]) -> float:
    """The end of the shortest follow-up, which is the default horizon."""
    return min(sample.table.last_time for sample in samples)


def default_times(samples: Sequence[Observations]) -> list[float]:
    """Up to three round times, spread over the follow-up that all the samples share."""
    start = max(map(_first_entry, samples))
    return _round_times(start, common_end(samples))


def _first_entry(sample: Observations) -> float:
    entry = sample.bounds().entry
    return max(sample.about.landmark, 0.0 if entry is None else float(entry.min()))


def _round_step(span: float) -> float:
    """The largest round number that goes at least four times into `span`."""
    power = 10.0 ** math.floor(math.log10(span / 4))
    return max(k for k in (1, 2, 2.5, 5) if k * power <= span / 4 * (1 + 1e-12)) * power


def _round_times(start: float, end: float) -> list[float]:
    if end - start < 1e-300:
        return []
    is_late = start > end / 8  # subjects enter late, as when time is age
    step = _round_step(end - start if is_late else end)
    multiples = (float(f"{step * (start // step + k):.10g}") for k in (1, 2, 3, 4))
    return [t for t in multiples if t > start][:3]  # 0.3 // 0.1 is 2, so the first may be `start`
