"""From a file's columns to the type of sample that they describe, and its arguments."""

import argparse
import difflib
from typing import Any

import numpy as np

from survboot._arguments import listed
from survboot._typing import Bools, Floats
from survboot.files.columns import Column
from survboot.files.dates import duration_places, durations_in, times_since
from survboot.files.numbers import Numbers
from survboot.samples.base import Sample
from survboot.samples.codes import is_named_for_censoring
from survboot.samples.competing_risks import CompetingRisks
from survboot.samples.current_status import CurrentStatus
from survboot.samples.durations import TIME_UNITS, from_numbers
from survboot.samples.interval_censored import IntervalCensored
from survboot.samples.left_censored import LeftCensored
from survboot.samples.right_censored import RightCensored

MAX_CAUSES = 20
_NEAR_SPELLING = 0.75  # the share of letters that a mistyped label keeps

Columns = dict[str, Column]
# The sample's type, its arguments that have a value for each row, and its other arguments.
SampleArguments = tuple[type[Sample], dict[str, Any], dict[str, Any]]


def _require_unmarked(column: Column, numbers: Numbers, what: str) -> Floats:
    if (marked := numbers.above | numbers.below).any():
        column.refuse(marked, f"is not a possible {what}; write a plain number")
    return numbers.value


def _plain_numbers(column: Column, options: argparse.Namespace, what: str) -> Floats:
    return _require_unmarked(column, column.numbers(options.decimal, what), what)


def _in_unit(column: Column, options: argparse.Namespace) -> Numbers:
    """A column of numbers or durations, in the unit of the report."""
    if options.unit not in TIME_UNITS:
        try:
            return column.numbers(options.decimal)
        except ValueError:  # Durations are sought only now, so that plain numbers stay quick.
            if places := duration_places(column):
                column.refuse_places(
                    places, "is a duration; choose the report's unit with --unit, such as days"
                )
            raise
    found = Numbers.unmarked(durations_in(column, options.unit))
    if (is_number := np.isnan(found.value)).any():
        numbers = column.among(is_number).numbers(options.decimal)
        if options.time_unit is None and is_number.all():  # --unit then only labels the times.
            return numbers
        if options.time_unit is None:
            column.refuse(
                is_number,
                f"has no unit to convert to {options.unit}; give its unit with --time-unit",
            )
        found.value[is_number] = from_numbers(numbers.value, options.time_unit, options.unit)
        found.above[is_number], found.below[is_number] = numbers.above, numbers.below
    return found


def _plain_times(column: Column, options: argparse.Namespace) -> Floats:
    return _require_unmarked(column, _in_unit(column, options), "time")


def _times(columns: Columns, options: argparse.Namespace) -> tuple[Numbers, Floats | None]:
    """The times, and any times of entry."""
    if "time" in columns:
        entry = _plain_times(columns["entry"], options) if "entry" in columns else None
        return _in_unit(columns["time"], options), entry
    later = [columns[role] for role in ("end", "entry") if role in columns]
    time, *entries = times_since(columns["start"], later, options.date_order, options.unit)
    return Numbers.unmarked(time), entries[0] if entries else None


def _events(columns: Columns, times: Numbers, options: argparse.Namespace) -> Bools:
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
    _refuse_marked_events(columns, marked & events)
    return events


def _refuse_marked_events(columns: Columns, faulty: Bools) -> None:
    if faulty.any():
        columns["time"].refuse(
            faulty, "is marked as censored, but the row is an event; correct one"
        )


def _censored_rows(column: Column, labels: list[str], values: list[str]) -> Bools:
    """Whether each row of a column of causes is censored. There need not be any such row."""
    censored, absent = column.censored_causes(values)
    if not (values or censored.any() or all(label.isdigit() for label in labels)):
        raise ValueError(
            f"column {column.name!r} has {listed(labels[:10])} and no 0; say which means censored "
            "with --censored-value, or pass --censored-value 0 if nobody is censored"
        )
    if not absent or censored.all():
        return censored
    causes = column.among(~censored).labels()[0]
    # A typing error must not turn the censorings into one more cause.
    typed = [value.casefold() for value in absent]
    for cause in causes:
        is_near = difflib.get_close_matches(cause.casefold(), typed, cutoff=_NEAR_SPELLING)
        if is_near or is_named_for_censoring(cause):
            raise ValueError(
                f"no row has {listed(absent)} in column {column.name!r}, which has "
                f"{listed(labels[:10])}; if {cause!r} means censored, pass it as --censored-value"
            )
    outcome = "" if censored.any() else "nobody is censored and "
    column.note(f"no row has {listed(absent)}, so {outcome}the causes are {listed(causes[:10])}")
    return censored


def _from_causes(columns: Columns, times: Numbers, options: argparse.Namespace) -> SampleArguments:
    column = columns["cause"]
    labels, codes = column.labels()
    censored = _censored_rows(column, labels, options.censored_value)
    causes = [labels[code] for code in np.unique(codes[~censored])]
    if not 0 < len(causes) <= MAX_CAUSES:
        raise ValueError(
            f"column {column.name!r} has {len(causes):,} causes; it must have 1 to {MAX_CAUSES}"
        )
    if times.below.any():
        columns["time"].refuse(times.below, "is left-censored, which --cause does not take")
    _refuse_marked_events(columns, times.above & ~censored)
    # Every censoring gets the empty label, which is the last.
    cause = np.array([*labels, ""], object)[np.where(censored, -1, codes)]
    return CompetingRisks, {"time": times.value, "cause": cause}, {"censored": "", "causes": causes}


def _from_events(columns: Columns, times: Numbers, options: argparse.Namespace) -> SampleArguments:
    """The simplest type of sample that fits the events and any marks such as 16+ or <0.5."""
    events = _events(columns, times, options)
    if options.current_status:
        if times.below.any():
            columns["time"].refuse(times.below, "is no time of inspection; correct it")
        return CurrentStatus, {"time": times.value, "status": events}, {}
    if not (times.below.any() or options.left_censored):
        return RightCensored, {"time": times.value, "event": events}, {}
    below = times.below | (~events & ~times.above & options.left_censored)
    if (below | events).all():
        return LeftCensored, {"time": times.value, "event": events}, {}
    if not (times.above | below | events).all():
        columns["time"].refuse(
            ~(times.above | below | events),
            "is censored, beside non-detects; write it with < or +, or pass --left-censored",
        )
    ends = {
        "left": np.where(below, 0, times.value),
        "right": np.where(times.above, np.inf, times.value),
    }
    return IntervalCensored, ends, {}


def _from_interval_ends(columns: Columns, options: argparse.Namespace) -> SampleArguments:
    """An interval-censored sample. An empty left end is 0, and an empty right end is infinite."""
    ends = {}
    for role, default in ("left", 0.0), ("right", np.inf):
        column = columns[role]
        is_open = column.blank()
        if role == "right":
            is_open |= column.infinite()
        ends[role] = np.full(len(is_open), default)
        if not is_open.all():
            ends[role][~is_open] = _plain_times(column.among(~is_open), options)
    if (faulty := ends["right"] < ends["left"]).any():
        columns["right"].refuse(
            faulty,
            f"is below {options.left!r}; correct it, or leave it empty if there was no event",
        )
    return IntervalCensored, ends, {}


def _check_units_agree(columns: Columns, options: argparse.Namespace) -> None:
    """Refuse plain numbers of unknown unit beside a column of durations."""
    times = [columns[role] for role in ("time", "entry", "left", "right") if role in columns]
    if options.unit is None or options.time_unit is not None or len(times) < 2:
        return
    plain = [column for column in times if not duration_places(column)]
    if len(plain) == len(times):
        return
    for column in plain:
        if (filled := ~column.blank() & ~column.infinite()).any():
            column.refuse(
                filled, f"has no unit to convert to {options.unit}; give its unit with --time-unit"
            )


def sample_arguments(columns: Columns, options: argparse.Namespace) -> SampleArguments:
    _check_units_agree(columns, options)
    entry = None
    if "left" in columns:
        kind, arrays, settings = _from_interval_ends(columns, options)
    else:
        times, entry = _times(columns, options)
        read = _from_causes if "cause" in columns else _from_events
        kind, arrays, settings = read(columns, times, options)
    roles = "entry", "weights", "strata", "cluster", "covariates"
    design = [f"--{role}" for role in roles if vars(options)[role]]
    if design and kind not in (RightCensored, CompetingRisks):
        raise ValueError(f"{design[0]} is for right-censored times and competing risks only")
    if entry is not None:
        if (late := entry >= arrays["time"]).any():
            columns["entry"].refuse(late, "is not before the row's time; correct or delete the row")
        arrays["entry"] = entry
    if "weights" in columns:
        arrays["weights"] = _plain_numbers(columns["weights"], options, "weight")
    if "counts" in columns:
        arrays["counts"] = counts = _plain_numbers(columns["counts"], options, "count")
        if (counts % 1).any():
            columns["counts"].refuse(
                counts % 1 > 0, "is not a whole number; for weights use --weights"
            )
    return kind, arrays, settings
