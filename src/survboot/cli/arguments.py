"""The options of the command ``survboot``."""

import argparse
import re
from collections.abc import Sequence
from typing import Any

from survboot import __version__
from survboot.cli.subgroups import EFFECTS
from survboot.estimators.curves import QUANTILE_RULES
from survboot.estimators.families import FAMILIES
from survboot.estimators.propensity import TARGETS
from survboot.files.dates import ORDERS
from survboot.inference.result import ALTERNATIVES
from survboot.intervals.settings import METHODS
from survboot.samples.durations import TIME_UNITS
from survboot.statistics.adjusted import ADJUSTMENTS

FORMATS = {
    "txt": "text",
    "html": "html",
    "md": "markdown",
    "csv": "csv",
    "json": "json",
    "tex": "latex",
    "docx": "docx",
}

_WAYS_TO_GIVE_TIMES = "--time, or --start with --end, or --left with --right"
# For each option, the others that must be given with it, and those that must not.
_NEEDS = {
    "start": ["end", "unit"],
    "end": ["start"],
    "time_unit": ["unit"],
    "date_order": ["start"],
    "left": ["right"],
    "right": ["left"],
    "event_value": ["event"],
    "censored_value": ["cause"],
    "reference": ["group"],
    "margin": ["group"],
    "rho": ["group"],
    "gamma": ["group"],
    "adjust": ["covariates", "group"],
    "categorical": ["covariates"],
    "subgroups": ["group"],
    "effect": ["subgroups"],
    "effect_cause": ["subgroups", "cause"],
    "shared_baseline": ["subgroups"],
}
_RULES_OUT = {
    "adjust": ["family", "extrapolate"],
    "start": ["time_unit"],
    "left": ["event", "censored", "cause", "left_censored", "current_status"],
    "cause": ["left_censored", "current_status"],
    "current_status": ["left_censored"],
    "subgroups": ["margin", "rows", "rho", "gamma"],
}


def _condition(text: str) -> tuple[str, bool, str]:
    """The column, whether the value is wanted or ruled out, and the value."""
    if not (match := re.fullmatch(r"(.+?)(!=|==?)(.*)", text, re.DOTALL)):
        raise argparse.ArgumentTypeError(f"write COL=VALUE or COL!=VALUE; got {text!r}")
    return match[1].strip(), match[2] != "!=", match[3]


def _margin(text: str) -> tuple[str, float | str]:
    """The row's name, and its margin: a number, or text that has a side, such as ">-0.1"."""
    name, _, value = text.rpartition("=")
    try:
        if name:
            has_side = value.lstrip().startswith(("<", ">"))
            return name.strip(), value if has_side else float(value)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"write it like 'hazard ratio=1.3'; got {text!r}")


def _effect(text: str) -> str:
    """Accept a report's spelling, such as "hazard ratio", for the effect hazard-ratio."""
    return text.strip().replace(" ", "-")


def _digits(text: str) -> tuple[str, int]:
    """The row, which is empty for all of them, and its decimals."""
    name, _, value = text.rpartition("=")
    if not value.strip().isdecimal():
        raise argparse.ArgumentTypeError(f"write it like 2 or 'hazard ratio=3'; got {text!r}")
    return name.strip(), int(value)


def _column_list() -> dict[str, Any]:
    """The settings of an option that takes one or more columns, and may be repeated."""
    return {"metavar": "COL", "nargs": "+", "action": "extend", "default": []}


def _add_columns(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("times", f"Give {_WAYS_TO_GIVE_TIMES}.").add_argument
    add("--time", metavar="COL", help="the column of times")
    add("--start", metavar="COL", help="the date from which time is measured")
    add("--end", metavar="COL", help="the date of the event or censoring")
    units = ", ".join(TIME_UNITS)
    unit_help = f"the unit in the labels; dates and durations are converted to {units}"
    add("--unit", metavar="U", help=unit_help)
    time_unit_help = "the unit of plain numbers, to convert them to --unit"
    add("--time-unit", choices=TIME_UNITS, metavar="U", help=time_unit_help)
    add("--date-order", choices=ORDERS, help="the order of day and month, where it is in doubt")
    add("--left", metavar="COL", help="the last time without the event; empty for 0")
    add("--right", metavar="COL", help="the first time with it; empty if it was not seen")

    group = parser.add_argument_group("events", "Not needed with times like 16+ or <0.5.")
    add = group.add_argument
    add_exclusive = group.add_mutually_exclusive_group().add_argument
    add_exclusive("--event", metavar="COL", help="the column of events")
    add_exclusive(
        "--censored", metavar="COL", help="or a column that is 0 for an event and 1 if censored"
    )
    add_exclusive("--cause", metavar="COL", help="or a column of competing causes, 0 if censored")
    repeatable: dict[str, Any] = {"action": "append", "default": []}
    add(
        "--event-value",
        metavar="V",
        help="a code for an event, if not 1, TRUE or yes",
        **repeatable,
    )
    add("--censored-value", metavar="V", help="a cause that means censored, if not 0", **repeatable)
    add("--left-censored", action="store_true", help="censored values are non-detects")
    add("--current-status", action="store_true", help="times are inspections")

    add = parser.add_argument_group("rows and design").add_argument
    add(
        "--where",
        metavar="COL=V",
        type=_condition,
        help="keep these rows; != drops them",
        **repeatable,
    )
    add("--by", metavar="COL", help="a report for each value, such as each endpoint", **repeatable)
    add("--group", metavar="COL", help="the arms to compare", **repeatable)
    add("--reference", metavar="LABEL", help="the arm that each other one is compared with")
    add("--entry", metavar="COL", help="times, or dates, of delayed entry")
    add("--counts", metavar="COL", help="how many subjects each row stands for")
    add("--weights", metavar="COL", help="sampling weights")
    add("--strata", metavar="COL", help="adds the stratified test and hazard ratio", **repeatable)
    add("--cluster", metavar="COL", help="subjects who are alike, such as a pair", **repeatable)
    add("--after", metavar="T", type=float, help="condition on survival to this time")
    add("--drop-missing", action="store_true", help="leave out rows with a gap, and list them")


def _add_analysis(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("analysis").add_argument
    add("--at", "--times", metavar="T", type=float, nargs="+", help="times for the probabilities")
    add("--tau", metavar="T", nargs="+", help="the horizons of the restricted mean")
    add("--quantiles", metavar="P", type=float, nargs="+", help="levels, like 0.1 for B10")
    add("--level", metavar="P", type=float, default=0.95, help="confidence level (default 0.95)")
    add("--method", choices=METHODS, default="recommended", help="how limits are found")
    rule_help = "for quantiles; R's is midpoint, and linear interpolates between event times"
    add("--rule", choices=QUANTILE_RULES, default="lower", help=rule_help)
    add("--alternative", choices=ALTERNATIVES, default="two-sided", help="greater: longer times")
    add(
        "--margin",
        metavar="ROW=V",
        type=_margin,
        action="append",
        default=[],
        help="a non-inferiority margin, like 'hazard ratio=1.3', or with its side 'survival=>-0.1'",
    )
    exponent: dict[str, Any] = {"type": float, "default": 0.0}
    add("--rho", metavar="R", help="add a log-rank test that stresses early times", **exponent)
    add(
        "--gamma",
        metavar="G",
        help="or late times, by Fleming and Harrington's weights",
        **exponent,
    )
    add("--family", metavar="NAME", help=f"fit one of: {', '.join(FAMILIES)}")
    add("--extrapolate", action="store_true", help="close open limits with an assumed tail")
    add("--seed", metavar="N", type=int, help="repeat a run")
    add("--B", metavar="N", type=int, default=9999, help="resamples, where any are needed")
    add("--workers", metavar="N", type=int, help="threads for them")


def _add_adjustment(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("adjusting for covariates").add_argument
    add(
        "--covariates",
        help="the columns to adjust for, separated by spaces or commas",
        **_column_list(),
    )
    add("--adjust", choices=ADJUSTMENTS, help="by Cox's model, or by propensity weights")
    add("--categorical", help="covariates whose numbers are codes for levels", **_column_list())
    add("--target", choices=TARGETS, default="everyone", help="whom the weights stand for")
    add("--non-proportional", action="store_true", help="give each arm its own baseline hazard")
    add("--ties", choices=["efron", "breslow"], default="efron", help="for any Cox's model")


def _add_subgroups(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("subgroups").add_argument
    add(
        "--subgroups",
        help="give the effect in each level of these columns instead",
        **_column_list(),
    )
    effect_help = f"{', '.join(EFFECTS)}; the first is the default"
    add("--effect", metavar="NAME", choices=EFFECTS, type=_effect, help=effect_help)
    add("--effect-cause", metavar="V", help="the cause that the effect is about, with --cause")
    add("--shared-baseline", action="store_true", help="one for all levels, in Cox's test")


def _add_files(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    add = group.add_argument
    add_exclusive = group.add_mutually_exclusive_group().add_argument
    add_exclusive(
        "--format", choices=FORMATS.values(), help="by default text, or as --output is named"
    )
    add_exclusive(
        "--json", action="store_const", const="json", dest="format", help="short for --format json"
    )
    add("--output", metavar="FILE", help=f"write to a file ending in .{', .'.join(FORMATS)}")
    add("--methods", action="store_true", help="also print a methods paragraph, with references")
    add("--plot", metavar="FILE", help="also save the curves or the forest plot: PNG, PDF or SVG")
    rows_help = "the kinds or labels of the rows to print, in order, like median 'hazard ratio'"
    add("--rows", metavar="ROW", nargs="+", action="extend", help=rows_help)
    digits_help = "the decimals to print; or a row's, like 'hazard ratio=3'"
    add("--digits", metavar="N", type=_digits, action="append", default=[], help=digits_help)
    add = parser.add_argument_group("where the file leaves a doubt").add_argument
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark")
    add("--exact-labels", action="store_true", help="never join labels, such as AA and aa")
    add("--encoding", metavar="NAME", help="the text encoding")
    add("--sheet", metavar="NAME", help="the sheet, or a transport file's data set")


def _separate_file_from_horizons(
    parser: argparse.ArgumentParser, options: argparse.Namespace
) -> None:
    """In ``--tau 5 trial.csv`` the parser takes the file for one more horizon."""
    if options.file is None and len(options.tau or ()) > 1:
        options.file = options.tau.pop()
    if options.file is None:
        parser.error("the following arguments are required: FILE")
    try:
        options.tau = options.tau and list(map(float, options.tau))
    except ValueError:
        parser.error(f"argument --tau: each must be a number; got {' '.join(options.tau)!r}")


def parse_arguments(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="survboot",
        usage="survboot FILE --time COL [--event COL] [--group COL] [options]",
        description="Intervals for quantiles, survival and restricted means, and comparisons.",
        epilog="Options that name a label column, a value or a margin may be repeated.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        help="CSV, TSV, spreadsheet, SAS, SPSS, Stata or Parquet; - for standard input",
    )
    parser.add_argument("--version", action="version", version=f"survboot {__version__}")
    for add_options in _add_columns, _add_analysis, _add_adjustment, _add_subgroups, _add_files:
        add_options(parser)
    options = parser.parse_args(arguments)
    _separate_file_from_horizons(parser, options)
    if sum(name is not None for name in (options.time, options.start, options.left)) != 1:
        parser.error(f"give {_WAYS_TO_GIVE_TIMES}")
    return options


def _check_adjustment(options: argparse.Namespace) -> None:
    if options.covariates and options.adjust is None:
        raise ValueError("--covariates needs a method; give --adjust cox or --adjust weights")
    if options.target != "everyone" and options.adjust != "weights":
        raise ValueError("--target says whom the weights stand for, so it needs --adjust weights")
    if options.non_proportional and options.adjust != "cox":
        raise ValueError("--non-proportional describes Cox's model, so it needs --adjust cox")


def check_combinations(options: argparse.Namespace) -> None:
    _check_adjustment(options)
    if (options.start or options.time_unit) and options.unit not in (None, *TIME_UNITS):
        raise ValueError(
            f"--unit must be one of {', '.join(TIME_UNITS)} to convert to; got {options.unit!r}"
        )
    given = {name for name, value in vars(options).items() if value not in (None, False, [])}

    def as_flag(name: str) -> str:
        return "--" + name.replace("_", "-")

    for name in sorted(given):
        for other in _NEEDS.get(name, ()):
            if other not in given:
                raise ValueError(f"{as_flag(name)} needs {as_flag(other)}; give that too")
        for other in _RULES_OUT.get(name, ()):
            if other in given:
                raise ValueError(f"{as_flag(name)} does not go with {as_flag(other)}; give one")
