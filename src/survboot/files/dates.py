"""From a file's cells to dates and durations. What could be read two ways is refused.

The forms are listed here because general parsers guess: they fill in a missing day or century, and
choose the order of day and month afresh for each cell.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from typing import NamedTuple, NoReturn

import numpy as np

from survboot._typing import Bools, Floats, Ints
from survboot.files.columns import Column
from survboot.samples.durations import from_timedelta

ORDERS = "dmy", "mdy"

# Databases write "not yet" as 2999-12-31, 4712-12-31 or 9999-12-31. Earlier years can be meant,
# since anonymised records are often shifted into the coming centuries.
_FIRST_PLACEHOLDER_YEAR = 2900
# The first or last day of a spreadsheet or database. These are seldom meant, but they can be.
_PLACEHOLDERS = frozenset(
    [date(year, 1, 1) for year in (1601, 1753, 1800, 1900)]
    + [date(1582, 10, 14), date(1899, 12, 30), date(1899, 12, 31)]
    + [date(2079, 6, 6), date(2099, 12, 31), date(2262, 4, 11)]
)
# Day 0 in old spreadsheets, in SAS and Stata, and in Unix. These are ordinary dates of birth too,
# so they are doubted only when no other date in the column is near.
_EPOCHS = frozenset([date(1904, 1, 1), date(1960, 1, 1), date(1970, 1, 1)])
_NEAR = timedelta(days=5 * 365)

_MICROSECOND = timedelta(microseconds=1)
_MICROSECONDS_IN_DAY = timedelta(days=1) // _MICROSECOND
_LONGEST_DURATION = timedelta(days=10**8)  # Its microseconds still fit in 64 bits.
# As pandas and Python write a duration. 12:30 is left out, since it could be hours or minutes.
_DURATION = re.compile(
    r"(?=\d)(?:(\d{1,8}) days?(?:,? |$))?(?:(\d{1,8}):([0-5]\d):([0-5]\d(?:\.\d+)?))?"
)

# Days since some program's day 0. Programs differ in that day, so the date is not known.
_DAY_NUMBER = re.compile(r"\d{5}(?:[.,]\d+)?")

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name: number
    for number, month in enumerate(_MONTHS.split(), 1)
    for name in (month, month[:3], month[:4])
}
_CLOCK = (
    r"(?:(?:[T:]|,? )(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?)?"
    r"(?: ?(?P<half>[AP])\.? ?M\.?)?"
    r" ?(?P<utc>Z|UTC|GMT)?"
    r"(?:(?P<sign>[-+])(?P<zone_hours>\d\d?)(?::?(?P<zone_minutes>[0-5]\d))?)?(?: UTC)?)?"
)
_PATTERNS = [
    re.compile(pattern + _CLOCK, re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>1[89]\d\d|2[01]\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.](?P<year>\d{4})",
        r"(?P<day>\d\d?)[- ]?(?P<month>[A-Za-z]{3,9})[- ]?(?P<year>\d{4})",
        r"(?P<month>[A-Za-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]


class _ParsedDate(NamedTuple):
    """A date read day first and read month first; None where that gives no valid date."""

    dmy: datetime | None
    mdy: datetime | None
    has_order: bool = False  # whether it is in a form like 31/01/2024 or 01/31/2024


class _Instants(NamedTuple):
    """A column's dates in microseconds, row by row."""

    clock: Ints  # as written, whatever the time zone
    offset: Ints  # from UTC, or 0 if none is given
    has_zone: Bools


def _clock(parts: dict[str, str]) -> str:
    """The time of day and any offset, as ISO 8601 writes them."""
    if not parts["hour"]:
        return "00:00"
    hour = int(parts["hour"])
    if parts["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("the hour does not go with AM or PM")
        hour = hour % 12 + (12 if parts["half"].upper() == "P" else 0)
    elif not parts["rest"]:
        raise ValueError("a number alone is not a time of day")
    zone = "+00:00" if parts["utc"] else ""
    if parts["sign"]:
        zone = f"{parts['sign']}{parts['zone_hours']:0>2}:{parts['zone_minutes'] or '00'}"
    return f"{hour:02}{parts['rest'] or ':00'}{zone}"


def _datetime(parts: dict[str, str], day: str, month: str) -> datetime | None:
    number = int(month) if month.isdigit() else _MONTH_NUMBERS.get(month.casefold(), 0)
    try:
        return datetime.fromisoformat(f"{parts['year']}-{number:02}-{day:0>2}T{_clock(parts)}")
    except ValueError:
        return None


def _parse_date(value: object) -> _ParsedDate:
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime(*value.timetuple()[:3])
        return _ParsedDate(moment, moment)
    text = str(value).removesuffix(".0")
    for pattern in _PATTERNS:
        if match := pattern.fullmatch(text):
            break
    else:
        return _ParsedDate(None, None)
    parts = match.groupdict()
    if "first" in parts:
        first, second = parts["first"], parts["second"]
        return _ParsedDate(
            _datetime(parts, first, second), _datetime(parts, second, first), has_order=True
        )
    parsed = _datetime(parts, parts["day"], parts["month"])
    return _ParsedDate(parsed, parsed)


def _proven_order(columns: Sequence[Column], dates: Sequence[list[_ParsedDate]]) -> str:
    """The order of day and month, from any date in the columns that is valid in only one."""
    proven: dict[str, tuple[Column, int]] = {}
    doubtful = []
    for column, column_dates in zip(columns, dates, strict=True):
        for place, (dmy, mdy, _) in enumerate(column_dates):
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


def _true_places(chosen: Iterable[object]) -> list[int]:
    return [place for place, is_chosen in enumerate(chosen) if is_chosen]


def _check_swapped_days(column: Column, dates: list[_ParsedDate]) -> None:
    """Look for the work of a spreadsheet that expected the other order of day and month.

    It swaps the two wherever the day is 12 or less, and leaves the other dates as text.
    """
    texts = [parsed for parsed in dates if parsed.has_order]
    others = [None if parsed.has_order else parsed.dmy for parsed in dates]
    if not texts or any(moment and moment.day > 12 for moment in others):
        return
    swappable = _true_places(moment and moment.day != moment.month for moment in others)
    if not swappable:
        return
    doubt = "may have had its day and month swapped by a spreadsheet"
    has_date_cells = any(isinstance(value, date) for value in column.values)
    if has_date_cells and not any(parsed.dmy and parsed.mdy for parsed in texts):
        column.refuse_places(
            swappable,
            f"{doubt}, since only the dates with a day above 12 stayed text; import the column "
            "again as text",
        )
    column.note_rows(
        column.rows_at(swappable), f"{doubt}, since other dates are in another form; check it"
    )


def _check_placeholders(column: Column, moments: list[datetime]) -> None:
    days = [moment.date() for moment in moments]
    if impossible := _true_places(d.year >= _FIRST_PLACEHOLDER_YEAR or d == date.min for d in days):
        column.refuse_places(
            impossible,
            "is a placeholder or out of range; write the real date, which for a censored subject "
            "is the last day of follow-up",
        )
    distinct = set(days)
    doubted = distinct & _PLACEHOLDERS
    for epoch in distinct & _EPOCHS:
        distances = [abs(day - epoch) for day in distinct - {epoch}]
        if distances and min(distances) > _NEAR:
            doubted.add(epoch)
    for placeholder in sorted(doubted):
        column.note_rows(
            column.rows_at(_true_places(day == placeholder for day in days)),
            f"has {placeholder}, which often stands for an unknown date but was taken as real",
        )


def _since_midnight(moment: datetime | time) -> int:
    """The microseconds since midnight."""
    return ((moment.hour * 60 + moment.minute) * 60 + moment.second) * 10**6 + moment.microsecond


def _instants(column: Column, moments: list[datetime]) -> _Instants:
    clock = [m.toordinal() * _MICROSECONDS_IN_DAY + _since_midnight(m) for m in moments]
    offsets = [moment.utcoffset() for moment in moments]
    shifts = [offset // _MICROSECOND if offset else 0 for offset in offsets]
    return _Instants(
        column.for_rows(np.array(clock, np.int64)),
        column.for_rows(np.array(shifts, np.int64)),
        column.for_rows(np.array([offset is not None for offset in offsets])),
    )


def _refuse_unread(column: Column, places: list[int]) -> NoReturn:
    if all(_DAY_NUMBER.fullmatch(str(column.values[place])) for place in places):
        mend = "if it is a spreadsheet's number for one, format the column as dates and save again"
    else:
        mend = (
            "write it with a year of four digits, like 2024-01-31, and any time of day like "
            "13:30, 1:30 PM or 13:30+01:00"
        )
    column.refuse_places(places, f"is not a date; {mend}")


def _read_dates(columns: Sequence[Column], order: str | None) -> list[_Instants]:
    dates = [list(map(_parse_date, column.values)) for column in columns]
    for column, column_dates in zip(columns, dates, strict=True):
        if unread := _true_places(not (parsed.dmy or parsed.mdy) for parsed in column_dates):
            _refuse_unread(column, unread)
        _check_swapped_days(column, column_dates)
    chosen = order or _proven_order(columns, dates)
    found = []
    for column, column_dates in zip(columns, dates, strict=True):
        moments = [getattr(parsed, chosen) for parsed in column_dates]
        if unread := _true_places(moment is None for moment in moments):
            column.refuse_places(unread, f"is not a date under --date-order {chosen}")
        _check_placeholders(column, moments)
        found.append(_instants(column, moments))
    return found


def times_since(
    start: Column, later: Sequence[Column], order: str | None, unit: str
) -> list[Floats]:
    """The time from each row's start to its date in each of the later columns."""
    origin, *ends = _read_dates([start, *later], order)
    found = []
    for column, end in zip(later, ends, strict=True):
        shift = np.where(origin.has_zone & end.has_zone, end.offset - origin.offset, 0)
        elapsed = end.clock - origin.clock - shift
        if (elapsed < 0).any():
            column.refuse(elapsed < 0, f"is before the date in {start.name!r}; correct one")
        if (mixed := origin.has_zone != end.has_zone).any():
            column.note_rows(
                mixed,
                f"has a time zone either here or in {start.name!r}, but not in both; the two "
                "dates were taken to be in that zone",
            )
        found.append(from_timedelta(elapsed.astype("timedelta64[us]"), unit))
    return found


def _duration(value: object) -> timedelta | None:
    if isinstance(value, timedelta):
        return value
    if isinstance(value, time):  # A spreadsheet stores a duration below a day as a time of day.
        return timedelta(microseconds=_since_midnight(value))
    if isinstance(value, str) and (match := _DURATION.fullmatch(value)):
        days, hours, minutes, seconds = map(float, match.groups("0"))
        return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    return None


def duration_places(column: Column) -> list[int]:
    """The places of the values that are durations, which have a unit of their own."""
    return _true_places(_duration(value) is not None for value in column.values)


def durations_in(column: Column, unit: str) -> Floats:
    """Each row's duration as a number in `unit`, or NaN if the row holds something else."""
    durations = list(map(_duration, column.values))
    if impossible := _true_places(
        d and not timedelta(0) <= d <= _LONGEST_DURATION for d in durations
    ):
        column.refuse_places(impossible, "is not a possible time; correct or delete the row")
    return column.for_rows(from_timedelta(np.array(durations, "timedelta64[us]"), unit))
