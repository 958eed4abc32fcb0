"""The caller's choice of limits for the curves of a figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from survboot._arguments import choice
from survboot._warnings import SurvbootWarning, silenced, warn
from survboot.intervals.settings import checked_settings
from survboot.plot.adjusted import AdjustedCurve, pointwise_together
from survboot.plot.estimates import Curve, Shading
from survboot.samples.left_censored import LeftCensored
from survboot.samples.right_censored import Followed

KINDS = "pointwise", "band", "none"
MOST_SHADED = 3  # groups by default; the limits of more cannot be told apart
SIMULATION = "B", "rng", "workers"
BAND_OPTIONS = "scheme", "undefined", "studentize", "inner_B", "executor", "progress", "on_error"


def kind_of_limits(limits: str | bool | None, n_groups: int, has_band: bool = True) -> str:
    """One of `KINDS`. True is "pointwise" and False "none"; None shades only a few groups."""
    if limits is None:
        limits = n_groups <= MOST_SHADED
    if isinstance(limits, bool | np.bool_):
        return "pointwise" if limits else "none"
    return choice("limits", limits, KINDS if has_band else ("pointwise", "none"))


def _taken(options: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    return {name: options.pop(name) for name in names if name in options}


class Limits:
    """The kind, level and method of a figure's limits.

    It removes its own keywords from `options`, which leaves the properties of the lines.
    """

    def __init__(self, kind: str, level: float, method: str, options: dict[str, Any]) -> None:
        self._kind = kind
        simulation, of_band = _taken(options, SIMULATION), _taken(options, BAND_OPTIONS)
        self.settings = checked_settings(confidence_level=level, method=method, **simulation)
        self._band_options = simulation | of_band
        if kind == "band":
            unused = [] if method == "recommended" else ["method"]
        else:
            unused = list(of_band)
        if unused:
            warn(f"{', '.join(unused)} has no effect with limits={kind!r}", SurvbootWarning)

    def _band(self, curve: Curve) -> Shading | None:
        if not isinstance(curve.sample, Followed | LeftCensored):
            kind = type(curve.sample).__name__
            warn(f"{kind} samples have no valid band; use limits='pointwise'", SurvbootWarning)
            return None
        with silenced():  # The figure says if the band is unreliable.
            return curve.band(self.settings.level, self._band_options)

    def find(self, curves: Sequence[Curve]) -> Sequence[Shading | None]:
        if self._kind == "none":
            return [None for _ in curves]
        if self._kind == "band":
            return [self._band(curve) for curve in curves]
        with silenced():  # An open limit is drawn as such.
            if adjusted := [curve for curve in curves if isinstance(curve, AdjustedCurve)]:
                return pointwise_together(adjusted, self.settings)
            return [curve.pointwise(self.settings) for curve in curves]
