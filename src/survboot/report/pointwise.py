"""A report's limits for a whole curve, for the figures."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points
from survboot._typing import Floats
from survboot._warnings import silenced
from survboot.report.assembly import analysis_of
from survboot.report.options import checked_options
from survboot.resampling.seeds import RngLike
from survboot.samples.base import Sample, data_of


def pointwise_limits(
    sample: Sample,
    times: ArrayLike,
    confidence_level: float = 0.95,
    *,
    method: str = "recommended",
    cause: Any = None,
    B: int = 9999,
    rng: RngLike = None,
) -> tuple[Floats, Floats, Floats]:
    """The estimates and limits that `summarize` gives for S, or a cause's incidence, at `times`."""
    options = checked_options(confidence_level=confidence_level, method=method, B=B, rng=rng)
    points = Points.times("times", times)
    with silenced():
        found = analysis_of([data_of("sample", sample)], [], options).curve(points.ascending, cause)
    estimate, low, high = (np.reshape(points.reorder(part), points.shape) for part in found)
    return estimate, low, high
