"""The times that a report uses when the user names none."""

import math
from collections.abc import Sequence

from survboot.samples.base import Observations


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
