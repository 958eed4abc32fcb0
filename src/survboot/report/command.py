"""The command ``survboot``."""

import argparse
import json
import math
import os
import sys
from collections.abc import Sequence
from typing import Any

from survboot import __version__, plot
from survboot._extras import optional
from survboot._tables import printable
from survboot._terminal import run_to_terminal
from survboot._warnings import silenced
from survboot.report.reading import read_groups
from survboot.report.summaries import report
from survboot.samples.base import Sample

JSON_VERSION = 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="survboot",
        description="Intervals for quartiles, survival and restricted mean, and for differences.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        help="CSV, TSV, spreadsheet, SAS, SPSS, Stata or Parquet; - for standard input",
    )
    add("--time", metavar="COL", required=True, help="the column of times")
    flags = parser.add_mutually_exclusive_group().add_argument
    flags(
        "--event", metavar="COL", help="the column of events; optional with times like 16+ or <0.5"
    )
    flags("--censored", metavar="COL", help="or a column that is 0 for an event and 1 if censored")
    add("--group", metavar="COL", help="compare the first label, in sorted order, with each other")
    add(
        "--event-value",
        metavar="V",
        action="append",
        default=[],
        help="a code that means an event, if not 1, TRUE or yes; may be repeated",
    )
    add("--drop-missing", action="store_true", help="leave out rows with a gap, and list them")
    add("--left-censored", action="store_true", help="censored values are non-detects")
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
    groups, notes = read_groups(options)
    for note in notes:
        print(f"survboot: note: {printable(note)}", file=sys.stderr)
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


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        return run_to_terminal(lambda: _run(options))
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(f"survboot: error: {printable(str(error)) or 'out of memory'}", file=sys.stderr)
        return 2
