"""From the command's options and file to its samples."""

import argparse

import numpy as np

from survboot._typing import Bools
from survboot.files.columns import Column, Numbers
from survboot.files.formats import MAX_FILE_BYTES, read_sheet
from survboot.files.sheet import Sheet
from survboot.samples.base import Sample
from survboot.samples.codes import is_named_for_censoring
from survboot.samples.conversions import split_by_group
from survboot.samples.current_status import CurrentStatus
from survboot.samples.interval_censored import IntervalCensored
from survboot.samples.left_censored import LeftCensored
from survboot.samples.right_censored import RightCensored

MAX_GROUPS = 50
LABELS = ("group",)


def _complete_rows(
    sheet: Sheet, roles: dict[str, str], options: argparse.Namespace, notes: list[str]
) -> Sheet:
    columns = {role: Column(sheet, name, notes) for role, name in roles.items()}
    gaps = {
        role: column.missing(role in LABELS, options.event_value if role == "event" else ())
        for role, column in columns.items()
    }
    lost = np.any(list(gaps.values()), axis=0)
    if not lost.any():
        return sheet
    share = f"{lost.sum():,} of {len(lost):,} rows"
    if not options.drop_missing or lost.all():
        first = next(role for role in gaps if gaps[role][lost.argmax()])
        mend = "fill them in" + ", or pass --drop-missing to leave them out" * (not lost.all())
        columns[first].refuse(lost, f"is a missing value, and {share} have one; {mend}")
    where = " or ".join(repr(roles[role]) for role in gaps if gaps[role].any())
    rows = ", ".join(map(str, sheet.rows[lost][:10])) + ", ..." * int(lost.sum() > 10)
    notes.append(
        f"left out {share} with a missing value in {where}: row{'s' * int(lost.sum() > 1)} {rows}"
    )
    return sheet.take(~lost)


def _events(columns: dict[str, Column], times: Numbers, options: argparse.Namespace) -> Bools:
    marked = times.above | times.below
    if "censored" in columns:
        events = ~columns["censored"].censorings()
    elif "event" in columns:
        events = columns["event"].events(options.event_value)
        if is_named_for_censoring(options.event) and not options.event_value:
            columns["event"].note(
                "1 was taken for an event, but the name is that of a censoring flag; if 1 means "
                "censored, pass it as --censored"
            )
    elif options.current_status or not marked.any():
        raise ValueError("give the column of events with --event, or of censorings with --censored")
    else:
        return ~marked
    if (marked & events).any():
        columns["time"].refuse(
            marked & events, "is marked as censored, but the row is an event; correct one"
        )
    return events


def _lifetimes(
    columns: dict[str, Column], options: argparse.Namespace
) -> tuple[type[Sample], dict[str, np.ndarray]]:
    """The type of sample that the columns and their marks describe, and its arguments."""
    times = columns["time"].numbers(options.decimal)
    events = _events(columns, times, options)
    if options.current_status:
        if times.below.any():
            columns["time"].refuse(times.below, "is no time of inspection; correct it")
        return CurrentStatus, {"time": times.value, "status": events}
    if not (times.below.any() or options.left_censored):
        return RightCensored, {"time": times.value, "event": events}
    below = times.below | (~events & ~times.above & options.left_censored)
    if (below | events).all():
        return LeftCensored, {"time": times.value, "event": events}
    if not (times.above | below | events).all():
        columns["time"].refuse(
            ~(times.above | below | events),
            "is censored, beside non-detects; write it with < or +, or pass --left-censored",
        )
    ends = {
        "left": np.where(below, 0, times.value),
        "right": np.where(times.above, np.inf, times.value),
    }
    return IntervalCensored, ends


def read_groups(options: argparse.Namespace) -> tuple[dict[str, Sample], list[str]]:
    """The samples by label, and notes on how the file was read."""
    roles = {role: getattr(options, role) for role in ("time", "event", "censored", "group")}
    roles = {role: name for role, name in roles.items() if name is not None}
    if len(set(roles.values())) < len(roles):
        raise ValueError(f"{', '.join('--' + role for role in roles)} must name different columns")
    if options.event_value and options.event is None:
        raise ValueError("--event-value needs the column of events; give --event")
    with open(
        0 if options.file == "-" else options.file, "rb", closefd=options.file != "-"
    ) as file:
        content = file.read(MAX_FILE_BYTES + 1)
    sheet = read_sheet(content, list(roles.values()), options.encoding, options.sheet)
    notes = list(sheet.notes)
    sheet = _complete_rows(sheet, roles, options, notes)
    columns = {role: Column(sheet, name, notes) for role, name in roles.items()}
    kind, arguments = _lifetimes(columns, options)
    if options.group is None:
        return {"all": kind(**arguments)}, notes
    labels, codes = columns["group"].labels()
    if len(labels) > MAX_GROUPS:
        raise ValueError(
            f"column {options.group!r} has {len(labels):,} groups; the limit is {MAX_GROUPS}"
        )
    if sheet.guessed_encoding and not all(label.isascii() for label in labels):
        notes.append(
            f"the file was read as {sheet.guessed_encoding}; if labels look wrong, pass --encoding"
        )
    return split_by_group(kind, arguments, labels, codes, np.arange(len(codes))), notes
