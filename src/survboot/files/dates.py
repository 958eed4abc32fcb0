"""From a file's cells to dates. A day and month that could be either are refused."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import NamedTuple

import numpy as np

from survboot._typing import Floats
from survboot.files.columns import Column

DAYS_IN = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
ORDERS = "dmy", "mdy"

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name: number
    for number, month in enumerate(_MONTHS.split(), 1)
    for name in (month, month[:3], month[:4])
}
_CLOCK = r"(?:[ T:](?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)(?P<zone>Z|[-+]\d\d:?\d\d)?)?"
_PATTERNS = [
    re.compile(pattern + _CLOCK)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>1[89]\d\d|2[01]\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.](?P<year>\d{4})",
        r"(?P<day>\d\d?)[- ]?(?P<month>[A-Za-z]{3,9})[- ]?(?P<year>\d{4})",
        r"(?P<month>[A-Za-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]


class _Written(NamedTuple):
    """A date as text, under each order that its form allows; None where it is then no date."""

    dmy: datetime | None
    mdy: datetime | None


def _moment(parts: dict[str, str], day: str, month: str) -> datetime | None:
    number = int(month) if month.isdigit() else _MONTH_NUMBERS.get(month.casefold(), 0)
    hour, colon, rest = (parts["clock"] or "00:00").partition(":")
    clock = f"{hour:0>2}{colon}{rest}{parts['zone'] or ''}"
    try:
        return datetime.fromisoformat(f"{parts['year']}-{number:02}-{day:0>2}T{clock}")
    except ValueError:
        return None


def _written(value: object) -> _Written:
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime(*value.timetuple()[:3])
        return _Written(moment, moment)
    text = str(value).removesuffix(".0")
    if not (match := next(filter(None, (p.fullmatch(text) for p in _PATTERNS)), None)):
        return _Written(None, None)
    parts = match.groupdict()
    if "first" in parts:
        first, second = parts["first"], parts["second"]
        return _Written(_moment(parts, first, second), _moment(parts, second, first))
    return _Written(*[_moment(parts, parts["day"], parts["month"])] * 2)


def _order(columns: Sequence[Column], dates: Sequence[list[_Written]]) -> str:
    """The order that some date proves, in any of the columns."""
    proven: dict[str, tuple[Column, int]] = {}
    doubtful = []
    for column, own in zip(columns, dates, strict=True):
        for place, (dmy, mdy) in enumerate(own):
            if not (dmy and mdy):
                proven.setdefault("dmy" if dmy else "mdy", (column, place))
            elif dmy != mdy:
                doubtful.append((column, place))
    if len(proven) > 1:
        column, place = list(proven.values())[-1]
        column.refuse(place, "has day and month in another order than other dates; use one")
    if doubtful and not proven:
        column, place = doubtful[0]
        column.refuse(place, "could be day/month or month/day; pass --date-order dmy or mdy")
    return next(iter(proven), "dmy")


def _days(moment: datetime) -> float:
    if moment.tzinfo is not None:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    # From a recent day, so that a difference keeps its seconds to within the tolerance for ties.
    return (moment - datetime(2000, 1, 1)).total_seconds() / 86400


def days_of(columns: Sequence[Column], order: str | None) -> list[Floats]:
    """Each column's dates, as days from one origin."""
    dates = [list(map(_written, column.values)) for column in columns]
    for column, own in zip(columns, dates, strict=True):
        for place, readings in enumerate(own):
            if not any(readings):
                column.refuse(
                    place, "is not a date; write it with a year of four digits, like 2024-01-31"
                )
    chosen, found = order or _order(columns, dates), []
    for column, own in zip(columns, dates, strict=True):
        moments = [getattr(readings, chosen) for readings in own]
        if None in moments:
            column.refuse(moments.index(None), f"is not a date under --date-order {chosen}")
        found.append(column.for_rows(np.array(list(map(_days, moments)))))
    return found
