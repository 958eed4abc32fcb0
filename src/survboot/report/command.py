"""The command ``survboot``."""

import argparse
import io
import json
import math
import os
import sys
from collections.abc import Sequence
from typing import Any

from survboot import __version__, plot
from survboot._extras import optional
from survboot._warnings import silenced
from survboot.report.cells import Column
from survboot.report.files import MAX_FILE_BYTES, read_sheet
from survboot.report.summaries import report
from survboot.samples.base import Sample
from survboot.samples.conversions import split_by_group
from survboot.samples.other_censoring import CurrentStatus
from survboot.samples.right_censored import RightCensored

JSON_VERSION = 1
MAX_GROUPS = 50


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="survboot",
        description="Intervals for quartiles, survival and restricted mean, and for differences.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="CSV, TSV or spreadsheet; - for standard input")
    add("--time", metavar="COL", required=True, help="the column of times")
    add("--event", metavar="COL", help="the column of events; optional if censored times end in +")
    add("--group", metavar="COL", help="compare the first label, in sorted order, with each other")
    add("--event-value", metavar="V", help="the code that means an event, if not 1, TRUE or yes")
    add("--current-status", action="store_true", help="times are inspections")
    add("--at", metavar="T", type=float, nargs="+", help="times for the survival probabilities")
    add("--tau", metavar="T", type=float, help="the horizon of the restricted mean")
    add("--level", metavar="P", type=float, default=0.95, help="confidence level (default 0.95)")
    add("--extrapolate", action="store_true", help="close open limits with an assumed tail")
    add("--seed", metavar="N", type=int, help="repeat a run")
    add("--json", action="store_true", help="print JSON instead of a table")
    add("--plot", metavar="FILE", help="also save the curves, as PNG, PDF or SVG")
    add(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="the decimal mark, where it is in doubt",
    )
    add("--encoding", metavar="NAME", help="the file's text encoding, where it is in doubt")
    add("--sheet", metavar="NAME", help="the sheet of a spreadsheet, where several fit")
    add("--version", action="version", version=f"survboot {__version__}")
    return parser


def _in_order(label: str) -> tuple[float, str]:
    try:
        number = float(label)
    except ValueError:
        number = math.inf
    return number if math.isfinite(number) else math.inf, label.casefold()


def _read_groups(options: argparse.Namespace) -> tuple[dict[str, Sample], list[str]]:
    names = [name for name in (options.time, options.event, options.group) if name is not None]
    if len(set(names)) < len(names):
        raise ValueError("--time, --event and --group must name different columns")
    with open(
        0 if options.file == "-" else options.file, "rb", closefd=options.file != "-"
    ) as file:
        sheet = read_sheet(file.read(MAX_FILE_BYTES + 1), names, options.encoding, options.sheet)
    column = Column(sheet, options.time)
    times, marked = column.times(options.decimal)
    if options.event is None and (options.current_status or not any(marked)):
        raise ValueError("give the column of events with --event")
    if options.event is None:
        events, notes = [not mark for mark in marked], list[str]()
    else:
        events, notes = Column(sheet, options.event).events(options.event_value)
    for row, time, mark, event in zip(sheet.rows, times, marked, events, strict=True):
        if mark and event:
            column.refuse(
                row, f"{time:g}+", "is marked as censored, but the row is an event; correct one"
            )

    kind = CurrentStatus if options.current_status else RightCensored
    if options.group is None:
        return {"all": kind(times, events)}, notes
    labels, merged = Column(sheet, options.group).labels()
    if len(set(labels)) > MAX_GROUPS:
        raise ValueError(
            f"column {options.group!r} has {len(set(labels)):,} groups; the limit is {MAX_GROUPS}"
        )
    if sheet.guessed_encoding and not all(label.isascii() for label in labels):
        notes.append(
            f"the file was read as {sheet.guessed_encoding}; if labels look wrong, pass --encoding"
        )
    columns = {"time": times, "status" if options.current_status else "event": events}
    groups = split_by_group(kind, columns, labels)
    return {label: groups[label] for label in sorted(groups, key=_in_order)}, notes + merged


def _strict(value: Any) -> Any:
    """JSON has no infinity or NaN."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_strict, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _save_plot(groups: dict[str, Sample], options: argparse.Namespace) -> None:
    if (
        os.path.exists(options.plot)
        and options.file != "-"
        and os.path.samefile(options.plot, options.file)
    ):
        raise ValueError("--plot names the data file; choose another")
    figure = optional("matplotlib.figure", "plot").Figure(layout="constrained")
    draw: Any = plot.current_status if options.current_status else plot.survival_curve
    with silenced():
        ax = draw(
            groups if options.group else groups["all"],
            confidence_level=options.level,
            ax=figure.subplots(),
        )
    ax.set_xlabel(plot._literal(options.time))
    figure.savefig(options.plot, dpi=150)


def _run(options: argparse.Namespace) -> None:
    groups, notes = _read_groups(options)
    for note in notes:
        print(f"survboot: note: {note}", file=sys.stderr)
    found = report(
        groups,
        times=options.at,
        tau=options.tau,
        confidence_level=options.level,
        rng=options.seed,
        extrapolate=options.extrapolate,
    )
    if options.plot:
        _save_plot(groups, options)
    if options.json:
        about = {"format_version": JSON_VERSION, "survboot_version": __version__}
        print(
            json.dumps(
                _strict({**about, **found.to_dict(), "notes": notes}), indent=1, allow_nan=False
            )
        )
    else:
        print(f"{found}\nseed {found.seed}")
    sys.stdout.flush()


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _run(options)
    except BrokenPipeError:
        os.dup2(
            os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno()
        )  # or exit would complain again
        return 141
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(f"survboot: error: {str(error) or 'out of memory'}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
