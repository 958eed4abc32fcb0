"""The command ``survboot``."""

import argparse
import math
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from survboot._arguments import Points
from survboot._extras import optional
from survboot._tables import printable
from survboot._terminal import run_to_terminal
from survboot._ties import latest_tie
from survboot._warnings import silenced
from survboot.cli.arguments import FORMATS, check_combinations, parse_arguments
from survboot.cli.reading import Groups, Reading, named_group, read_groups
from survboot.cli.subgroups import check_effect, subgroups_of
from survboot.report import writers
from survboot.report.assembly import report
from survboot.report.json_writer import as_json
from survboot.report.layout import ReportLayout
from survboot.report.options import Options, checked_options
from survboot.report.subgroup_table import Subgroups
from survboot.report.summaries import pairs_of
from survboot.report.table import Report
from survboot.samples.right_censored import Followed

PANEL_WIDTH, PANEL_HEIGHT = 6.4, 4.8  # inches
TITLE_HEIGHT = 0.3  # inches
FIGURE_DPI = 150

Reports = Mapping[str | None, Report | Subgroups]  # for each value of --by, or under None


def _adjustment(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords for adjusting, which the report and the figure share."""
    return {
        "adjust": options.adjust,
        "target": options.target,
        "proportional": not options.non_proportional,
        "ties": options.ties,
    }


def _report_options(options: argparse.Namespace) -> Options:
    # Options that the library knows by another name are checked here, so that errors name the flag.
    if not 0 < options.level < 1:
        raise ValueError(f"--level must lie between 0 and 1, like 0.95; got {options.level:g}")
    if options.seed is not None and options.seed < 0:
        raise ValueError(f"--seed must not be below 0; got {options.seed}")
    for name in "at", "after":
        if (times := getattr(options, name)) is not None:
            Points.times(f"--{name}", times)
    same_name = "tau", "quantiles", "method", "rule", "alternative", "family", "extrapolate", "B"
    digits = dict(options.digits)
    if "" in digits and len(digits) > 1:
        raise ValueError(
            "--digits takes one number for all the rows, or one for each that it names"
        )
    return checked_options(
        times=options.at,
        confidence_level=options.level,
        margin=dict(options.margin),
        rho=options.rho,
        gamma=options.gamma,
        rows=options.rows,
        digits=digits.get("", digits or None),
        unit=options.unit,
        rng=options.seed,
        workers=options.workers,
        **_adjustment(options),
        **{name: getattr(options, name) for name in same_name},
    )


def _output_format(options: argparse.Namespace) -> str:
    if options.format == "docx" and options.output is None:
        raise ValueError("a Word document cannot be printed; name its file with --output")
    if options.format or options.output is None:
        return str(options.format or "text")
    ending = Path(options.output).suffix.lower().removeprefix(".")
    if (found := (FORMATS | {"htm": "html"}).get(ending)) is None:
        raise ValueError(f"--output must end in .{', .'.join(FORMATS)}, or else give --format")
    return found


def _check_output_paths(options: argparse.Namespace) -> None:
    paths = {f"--{name}": vars(options)[name] for name in ("plot", "output")}
    paths = {name: path for name, path in paths.items() if path is not None}
    for name, path in paths.items():
        if os.path.exists(path) and options.file != "-" and os.path.samefile(path, options.file):
            raise ValueError(f"{name} names the data file; choose another")
        if not Path(path).parent.is_dir():
            raise ValueError(
                f"{name} is in the folder {str(Path(path).parent)!r}, which is missing"
            )
    if len(set(map(os.path.realpath, paths.values()))) < len(paths):
        raise ValueError("--plot and --output name the same file; choose two")


def _after(groups: Groups, start: float) -> Groups:
    later: Groups = {}
    for name, sample in groups.items():
        if not isinstance(sample, Followed):
            raise ValueError("--after is for right-censored times and competing risks only")
        if start > latest_tie(sample._data.last_time, sample._data.tolerance):
            raise ValueError(f"--after {start:g} leaves nobody in group {name!r}; lower it")
        later[name] = sample.after(start)
    return later


def _reference(parts: Mapping[str | None, Groups], given: str | None) -> str | None:
    return None if given is None else named_group(parts, given)[0]


@contextmanager
def _errors_titled(title: str | None) -> Iterator[None]:
    """Say which value of --by an error belongs to."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{title}: {error}" if title else str(error)) from error


def _reports(
    parts: Mapping[str | None, Groups], given: str | None, options: Options, notes: list[str]
) -> Reports:
    reference = _reference(parts, given)
    reports = {}
    for title, groups in parts.items():
        pairs = []
        if reference is None or reference in groups:
            pairs = pairs_of(list(groups), reference)
        else:
            notes.append(f"{title} has no group {reference!r}, so it has no comparisons")
        # A value of --by that has no comparison cannot be tested against a margin.
        part_options = options if pairs or title is None else replace(options, margins={})
        with _errors_titled(title):
            reports[title] = report(
                {name: s._data for name, s in groups.items()}, pairs, part_options
            )
    return reports


def _subgroups(
    reading: Reading, options: argparse.Namespace, checked: Options
) -> dict[str | None, Subgroups]:
    reference = _reference(reading.parts, options.reference)
    found = {}
    for title, groups in reading.parts.items():
        with _errors_titled(title):
            found[title] = subgroups_of(
                groups, reading.subgroups[title], reference, options, checked
            )
    return found


def _titled_layout(
    found: Report | Subgroups, title: str | None, options: argparse.Namespace
) -> ReportLayout:
    """A table's layout, with a title that says which rows it covers and in what unit."""
    layout = found._layout()
    conditions = [
        f"{name} {'=' if wanted else '!='} {value}" for name, wanted, value in options.where
    ]
    if title:
        conditions.append(title)
    if options.after is not None:
        conditions.append(f"given survival to {options.after:.10g}")
    unit = f"; times in {options.unit}" if options.unit else ""
    groups = f"; grouped by {', '.join(options.group)}" if options.group else ""
    scope = f"{', '.join(conditions)}: " if conditions else ""
    return layout._replace(title=scope + layout.title + groups + unit)


def _print_note(note: str) -> None:
    print(f"survboot: note: {note}", file=sys.stderr)


def _save_figure(figure: Any, path: str) -> None:
    from survboot.plot.fonts import apply_fonts

    if note := apply_fonts(figure):
        _print_note(note)
    figure.savefig(path, dpi=FIGURE_DPI)


def _save_plot(parts: Mapping[str | None, Groups], options: argparse.Namespace, seed: int) -> None:
    """Save the curves, with the report's limits, in a panel for each value of --by."""
    from survboot import plot
    from survboot.plot.canvas import fit_figure, literal

    draw: Any = plot.cumulative_incidence if options.cause else plot.survival_curve
    settings = {"method": options.method, "B": options.B, "rng": seed}
    if options.adjust:
        settings |= _adjustment(options)
        settings |= {"reference": _reference(parts, options.reference), "workers": options.workers}
    if options.family:
        draw, settings = plot.probability_plot, {"family": options.family}
    elif options.current_status:
        draw = plot.current_status
    columns = math.ceil(math.sqrt(len(parts)))
    rows = math.ceil(len(parts) / columns)
    figure = optional("matplotlib.figure", "plot").Figure(
        (PANEL_WIDTH * columns, PANEL_HEIGHT * rows), layout="constrained"
    )
    for place, (title, groups) in enumerate(parts.items(), 1):
        ax = figure.add_subplot(rows, columns, place)
        with silenced():
            data = groups if options.group else groups["all"]
            draw(data, confidence_level=options.level, ax=ax, **settings)
        ax.set_xlabel(literal(options.unit or options.time or "time"))
        ax.set_title(literal(title or ""))
        if (place - 1) % columns == 0:
            fit_figure(ax)
    _save_figure(figure, options.plot)


def _save_forests(found: Mapping[str | None, Subgroups], path: str) -> None:
    """Save a forest plot for each value of --by, one under another."""
    from survboot.plot.canvas import literal
    from survboot.plot.subgroup_forest import draw_subgroups

    figure = optional("matplotlib.figure", "plot").Figure(layout="constrained")
    grid, sizes = figure.add_gridspec(len(found)), []
    for place, (title, each) in enumerate(found.items()):
        ax = figure.add_subplot(grid[place])
        width, height = draw_subgroups(each, ax)
        if title:
            ax.set_title(literal(title))
            height += TITLE_HEIGHT
        sizes.append((width, height))
    widths, heights = zip(*sizes, strict=True)
    grid.set_height_ratios(heights)
    figure.set_size_inches(max(widths), sum(heights))
    _save_figure(figure, path)


def _write(
    reports: Reports, notes: list[str], output_format: str, options: argparse.Namespace
) -> None:
    if output_format == "json":
        text = as_json(reports, notes)
    else:
        layouts = [_titled_layout(each, title, options) for title, each in reports.items()]
        seeds = [each._printed_seed for each in reports.values()]
        seed = next((seed for seed in seeds if seed is not None), None)
        if output_format == "docx":
            writers.save_word_document(options.output, layouts, seed)
            return
        text = writers.document(output_format, layouts, seed)
    if options.output is None:
        print(text, end="")
    else:
        # Without a byte order mark, spreadsheets read a CSV file in their own code page.
        encoding = "utf-8-sig" if output_format == "csv" and not text.isascii() else "utf-8"
        Path(options.output).write_text(text, encoding, "backslashreplace")


def _print_methods(reports: Reports) -> None:
    """Print the methods paragraphs. Values of --by with the same paragraph share it."""
    titles: dict[str, list[str]] = {}
    for title, each in reports.items():
        titles.setdefault(each.methods(), []).append(title or "")
    for text, shared in titles.items():
        scope = f" for {printable('; '.join(shared))}" if len(titles) > 1 else ""
        print(f"\nMethods{scope}\n", *map(printable, text.splitlines()), sep="\n")


def _run(options: argparse.Namespace) -> None:
    check_combinations(options)
    checked, output_format = _report_options(options), _output_format(options)
    if options.methods and output_format != "text" and options.output is None:
        raise ValueError(
            f"--methods would be mixed with the {output_format}; send that to --output FILE"
        )
    _check_output_paths(options)
    if options.subgroups:
        check_effect(options)
    reading = read_groups(options)
    parts, notes = reading.parts, reading.notes
    has_several_comparisons = max(map(len, parts.values())) > 2 and not options.subgroups
    if output_format != "json" and options.reference is None and has_several_comparisons:
        notes.append("the first group is set against the others; name a control with --reference")
    try:
        if options.after is not None:
            parts = {title: _after(groups, options.after) for title, groups in parts.items()}
        if options.subgroups:
            found = _subgroups(reading._replace(parts=parts), options, checked)
            reports: Reports = found
        else:
            reports = _reports(parts, options.reference, checked, notes)
    finally:  # The notes may explain an error.
        for note in notes:
            _print_note(printable(note))
    if options.plot and options.subgroups:
        _save_forests(found, options.plot)
    elif options.plot:
        _save_plot(parts, options, checked.seed)
    _write(reports, notes, output_format, options)
    if options.methods:
        _print_methods(reports)


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse_arguments(arguments)
    try:
        return run_to_terminal(lambda: _run(options))
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(f"survboot: error: {printable(str(error)) or 'out of memory'}", file=sys.stderr)
        return 2
