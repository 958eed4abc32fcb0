"""Two small published data sets."""

from __future__ import annotations

from typing import NamedTuple

from survboot.samples.right_censored import RightCensored

__all__ = ["aml", "bartholomew"]


class _Arms(NamedTuple):
    maintained: RightCensored
    control: RightCensored


def aml() -> _Arms:
    """The weeks in remission of 23 patients with acute myelogenous leukaemia.

    The arms are with and without maintenance chemotherapy (Embury and others, 1977).

    Returns
    -------
    maintained, control : RightCensored
        The two arms, as a named tuple.

    References
    ----------
    Embury, S. H., Elias, L., Heller, P. H., Hood, C. E., Greenberg, P. L. and Schrier, S. L.
    (1977). Remission maintenance therapy in acute myelogenous leukemia. Western Journal of Medicine
    126, 267-272.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.datasets.aml().control
    <RightCensored: 12 subjects, 11 events: 5 5 8 8 12 16+ 23 27 30 33 43 45>
    """
    return _Arms(
        RightCensored.parse("9 13 13+ 18 23 28+ 31 34 45+ 48 161+"),
        RightCensored.parse("5 5 8 8 12 16+ 23 27 30 33 43 45"),
    )


def bartholomew() -> RightCensored:
    """The lifetimes of ten pieces of equipment (Bartholomew, 1957).

    Returns
    -------
    RightCensored
        Three of them were still working.

    References
    ----------
    Bartholomew (1957). A problem in life testing.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.datasets.bartholomew()
    <RightCensored: 10 subjects, 7 events: 2 4 14 21+ 24 27 33 51 60+ 72+>
    """
    return RightCensored.parse("2 4 14 21+ 24 27 33 51 60+ 72+")
