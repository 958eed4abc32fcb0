"""The tie rule: times within a relative tolerance of each other are one time."""

from typing import Any, TypeVar

from survboot._typing import Floats

Times = TypeVar("Times", float, Floats)


def latest_tie(t: Times, tolerance: float) -> Times:
    """The latest time that still counts as `t`."""
    return t * (1 + tolerance)


def earliest_tie(t: Times, tolerance: float) -> Times:
    """The earliest time that still counts as `t`."""
    return t / (1 + tolerance)


def count_up_to(times: Floats, t: Floats | float, tolerance: float) -> Any:
    """How many of the ascending `times` come before `t` or are tied with it."""
    return times.searchsorted(t * (1 + tolerance), "right")


def count_before(times: Floats, t: Floats | float, tolerance: float) -> Any:
    """How many of the ascending `times` come before `t` and are not tied with it."""
    return times.searchsorted(t / (1 + tolerance))
