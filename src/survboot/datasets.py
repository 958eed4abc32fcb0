"""Two small published data sets."""

from typing import NamedTuple

from survboot.samples.right_censored import RightCensored

__all__ = ["aml", "bartholomew"]


class _Arms(NamedTuple):
    maintained: RightCensored
    control: RightCensored


def aml() -> _Arms:
    """Weeks in remission from acute myelogenous leukaemia, as ``(maintained, control)``.

    The arms are with and without maintenance chemotherapy (Embury and others, 1977).
    """
    return _Arms(
        RightCensored.parse("9 13 13+ 18 23 28+ 31 34 45+ 48 161+"),
        RightCensored.parse("5 5 8 8 12 16+ 23 27 30 33 43 45"),
    )


def bartholomew() -> RightCensored:
    """Lifetimes of ten pieces of equipment (Bartholomew, 1957)."""
    return RightCensored.parse("2 4 14 21+ 24 27 33 51 60+ 72+")
