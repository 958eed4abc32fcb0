"""The dates and durations that SAS, SPSS and Stata store as numbers with a display format."""

import re
from bisect import bisect_right
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import partial
from math import floor

Converter = Callable[[float], date | timedelta]

_ORIGIN = datetime(1960, 1, 1)  # of SAS and Stata
_SPSS_ORIGIN = datetime(1582, 10, 14)
_SECONDS_IN_DAY = 86400
# Shown as a bare clock, a Stata value within a year of the origin is a duration and not a date.
_MAX_CLOCK_MILLISECONDS = 366 * _SECONDS_IN_DAY * 1000

_JULY_LEAPS = 1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015
_JANUARY_LEAPS = *range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017
_DAYS_AFTER_LEAPS = sorted(
    [datetime(year, 7, 1) for year in _JULY_LEAPS]
    + [datetime(year, 1, 1) for year in _JANUARY_LEAPS]
)
_LEAP_SECOND_ENDS = [
    (day - _ORIGIN).total_seconds() + leaps for leaps, day in enumerate(_DAYS_AFTER_LEAPS, 1)
]

# The names of formats, without their widths.
_SAS_DATETIMES = (
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(E|B|IS)8601(D[NTXZ]|LX)"
    r"|NLDATM\w*|[A-Z]{3}DFDT"
)
_SAS_DATES = (
    r"DATE|DAY|DOWNAME|JULDAY|JULIAN|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON|MINGUO|NENGO|H(EB)?DATE"
    r"|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|WEEK(DAT[EX]|DAY|[UVW])|YYWEEK[UVW]"
    r"|WORDDAT[EX]|(E|B|IS)8601DA|NLDATE\w*|PDJUL[GI]|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)"
)
_SAS_TIMES = r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|(E|B|IS)8601(T[MXZ]|LZ)|NLTIM(E|AP)"


def _duration(seconds: float) -> timedelta:
    return timedelta(seconds=seconds)


def _day(days: float) -> date:
    return _ORIGIN.date() + timedelta(days=floor(days))


def _datetime(seconds: float) -> datetime:
    return _ORIGIN + timedelta(seconds=seconds)


def _datetime_with_leaps(milliseconds: float) -> datetime:
    seconds = milliseconds / 1000
    return _datetime(seconds - bisect_right(_LEAP_SECOND_ENDS, seconds))


def _first_day(periods_in_year: int, periods: float) -> date:
    """The first day of a week, month, quarter or half-year that is counted from 1960."""
    years, period = divmod(floor(periods), periods_in_year)
    if periods_in_year == 52:  # Stata's last week of the year takes the spare days
        return date(_ORIGIN.year + years, 1, 1) + timedelta(weeks=period)
    return date(_ORIGIN.year + years, 1 + period * 12 // periods_in_year, 1)


def _stata_converter(display: str, largest: float) -> Converter | None:
    """There is none for a year (%ty), which is its own number, or a business date (%tb).

    The latter would need a calendar file.
    """
    if not (match := re.fullmatch(r"%-?(?:t([cCdwmqh])|d)(.*)", display)):
        return None
    unit, details = match[1] or "d", match[2]
    if unit == "d":
        return _day
    if unit not in "cC":
        return partial(_first_day, {"w": 52, "m": 12, "q": 4, "h": 2}[unit])
    is_clock = re.fullmatch(r"(HH|Hh|hH|hh|MM|mm|SS|s+|[aA]\.?[mM]|[-:._ +]|!.)+", details)
    if is_clock and largest < _MAX_CLOCK_MILLISECONDS:
        return lambda milliseconds: _duration(milliseconds / 1000)
    if unit == "C":
        return _datetime_with_leaps
    return lambda milliseconds: _datetime(milliseconds / 1000)


def _spss_converter(name: str) -> Converter | None:
    if re.fullmatch(r"[AEJS]?DATE|QYR|MOYR|WKYR", name):
        return lambda seconds: (_SPSS_ORIGIN + _duration(seconds)).date()
    if name in ("DATETIME", "YMDHMS"):
        return lambda seconds: _SPSS_ORIGIN + _duration(seconds)
    return _duration if name in ("TIME", "DTIME", "MTIME") else None


def _sas_converter(name: str) -> Converter | None:
    for names, convert in (_SAS_DATETIMES, _datetime), (_SAS_DATES, _day), (_SAS_TIMES, _duration):
        if re.fullmatch(names, name):
            return convert
    return None


def date_converter(kind: str, display: str, largest: float) -> Converter | None:
    """The function that turns a column's numbers into dates or durations, if its format has one.

    `kind` is "dta", "sav", "xport" or "sas7bdat", and `largest` the column's largest magnitude.
    """
    if kind == "dta":
        return _stata_converter(display, largest)
    name = display.upper().rstrip("0123456789. ")
    return _spss_converter(name) if kind == "sav" else _sas_converter(name)
