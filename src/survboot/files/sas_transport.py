"""Checking a SAS transport file, whose layout pyreadstat takes on trust."""

import re
from itertools import pairwise

from survboot._arguments import listed

_RECORD = 80  # bytes; every part of the file is padded to a whole number of records
_CUT_SHORT = "the transport file is cut short or damaged ({}); copy or export it again"


def _headers(content: bytes, names: bytes) -> list[int]:
    """The offsets of the header records whose names match a pattern."""
    pattern = rb"HEADER RECORD\*{7}(?:%s) *HEADER RECORD!{7}" % names
    return [m.start() for m in re.finditer(pattern, content) if m.start() % _RECORD == 0]


def _name(member: bytes) -> str:
    start = 2 * _RECORD + 8
    length = 32 if member.startswith(b"HEADER RECORD*******MEMBV8") else 8
    return member[start : start + length].decode("latin-1").strip(" \0")


def _check_rows(member: bytes) -> None:
    """Refuse a data set that is cut short.

    Version 5 stores no count of rows, so a cut at the end of both a row and a record is not seen.
    """
    try:
        variables_start, rows_start = (
            _headers(member, b"NAMESTR|NAMSTV8")[0],
            _headers(member, b"OBS|OBSV8")[0],
        )
        entry_size, n_variables = (
            int(member[74:78]),
            int(member[variables_start + 53 : variables_start + 58]),
        )
    except (IndexError, ValueError) as error:
        raise ValueError(_CUT_SHORT.format("its headers are incomplete")) from error
    starts = [variables_start + _RECORD + entry_size * variable for variable in range(n_variables)]
    width = sum(int.from_bytes(member[start + 4 : start + 6], "big") for start in starts)
    n_rows, left_over = divmod(len(member) - rows_start - _RECORD, max(width, 1))
    if left_over >= _RECORD or member[len(member) - left_over :].strip(b" \0"):
        raise ValueError(_CUT_SHORT.format(f"it ends within row {n_rows + 1:,}"))
    stated = member[rows_start + 48 : rows_start + 63].strip()
    if stated.isdigit() and int(stated) > n_rows:
        raise ValueError(_CUT_SHORT.format(f"it has {n_rows:,} of its {int(stated):,} rows"))


def one_member(content: bytes, wanted: str | None) -> bytes:
    """A transport file that holds only the data set of this name, or the file's only one."""
    if len(content) % _RECORD:
        raise ValueError(_CUT_SHORT.format(f"it is not whole records of {_RECORD} bytes"))
    if not (starts := _headers(content, b"MEMBER|MEMBV8")):
        raise ValueError(_CUT_SHORT.format("it holds no data set"))
    bounds = sorted([*starts, *_headers(content, b"LIBRARY|LIBV8"), len(content)])
    stops = dict(pairwise(bounds))
    members = [content[start : stops[start]] for start in starts]
    names = list(map(_name, members))
    if wanted is not None:
        members = [member for member in members if _name(member).upper() == wanted.upper()]
    if not members:
        raise ValueError(f"there is no data set {wanted!r}; the file has {listed(names[:30])}")
    if len(members) > 1:
        mend = "choose one with --sheet" if wanted is None else "export the one you want alone"
        raise ValueError(f"the file holds {len(names)} data sets, {listed(names[:30])}; {mend}")
    _check_rows(members[0])
    return content[: starts[0]] + members[0]
