"""The recommended laws for a left-censored arm."""

from typing import Any

from survboot.estimators.beta_product import LeftCensoredLimits
from survboot.intervals import notes
from survboot.intervals.bracketed import BracketedArm
from survboot.samples.left_censored import Detects


class LeftCensoredArm(BracketedArm):
    _method, _unidentified = "beta product", notes.BELOW_LIMIT
    _limits_are_simulated = False

    def __init__(self, data: Detects, options: dict[str, Any]) -> None:
        super().__init__(data, options)
        self._limits = LeftCensoredLimits(data)
