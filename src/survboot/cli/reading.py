"""From the command's options and file to its samples."""

import argparse
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from survboot._arguments import listed
from survboot._typing import Bools, Ints
from survboot.cli.columns import Columns, lifetimes
from survboot.cli.covariates import covariate_gaps, read_covariates, split_names
from survboot.cli.stacking import stacking_note
from survboot.files.columns import Column
from survboot.files.formats import MAX_FILE_BYTES, read_table
from survboot.files.table import FileTable
from survboot.report.subgroup_effects import check_level_count
from survboot.samples.base import Sample
from survboot.samples.columns import renumbered
from survboot.samples.groups import split_by_group
from survboot.samples.matching import match

MAX_GROUPS = 50
# The first of these that is given holds numbers or dates, as the readers expect of a first column.
_OF_TIMES = "time", "end", "start", "left", "right"
_SINGLE = (*_OF_TIMES, "event", "censored", "cause", "entry", "counts", "weights")
_OF_LABELS = "group", "by", "strata", "cluster"

Groups = dict[str, Sample]


class Reading(NamedTuple):
    parts: dict[str | None, Groups]  # for each value of --by, or under None, the samples by label
    notes: list[str]  # on how the file was read
    subgroups: dict[str | None, dict[str, dict[str, Groups]]]  # by part, column and level


def _names(options: argparse.Namespace) -> list[tuple[str, str]]:
    """Each column that the analysis uses, after its role."""
    named = [(role, getattr(options, role)) for role in _SINGLE]
    named = [(role, name) for role, name in named if name is not None]
    named += [(role, name) for role in _OF_LABELS for name in getattr(options, role)]
    named += [("covariates", name) for name in dict.fromkeys(options.covariates)]
    # Clusters may well be the strata, or the groups.
    apart = [(role, name) for role, name in named if role not in ("strata", "cluster")]
    for _, name in apart:
        if len(roles := [f"--{other}" for other, same in apart if same == name]) > 1:
            raise ValueError(
                f"{', '.join(roles)} must name different columns; {name!r} is repeated"
            )
    return named


def _chosen_rows(table: FileTable, options: argparse.Namespace, notes: list[str]) -> FileTable:
    """A row must have one of the values given for each column, and none of those ruled out."""
    kept, conditions = np.ones(len(table.rows), np.bool_), options.where
    for name, wanted in dict.fromkeys(condition[:2] for condition in conditions):
        values = [value for *same, value in conditions if same == [name, wanted]]
        kept &= Column(table, name, notes, options.exact_labels).has(values) == wanted
    if not kept.any():
        raise ValueError("no row meets all the conditions of --where")
    notes.append(f"--where kept {kept.sum():,} of {len(kept):,} rows")
    return table.take(kept)


def _lost_ends(left: Column, right: Column, may_drop: bool) -> dict[str, Bools]:
    """One empty end is a censoring. Two are a missing value, as is an error cell or a word."""
    both_empty, lost = left.blank() & right.blank(), {}
    for column in left, right:
        doubtful = column.doubtful_ends()
        if doubtful.any() and not may_drop:
            column.refuse(
                doubtful,
                "is not a time; empty the cell if it means a censoring, and otherwise correct it "
                "or pass --drop-missing to leave the row out",
            )
        lost[column.name] = both_empty | doubtful
    return lost


def _complete_rows(
    table: FileTable, named: list[tuple[str, str]], options: argparse.Namespace, notes: list[str]
) -> FileTable:
    known = {"event": options.event_value, "cause": options.censored_value}
    gaps = {}
    for role, name in named:
        column = Column(table, name, notes)
        if role == "covariates":
            gaps[name] = covariate_gaps(column, options)
        else:
            gaps[name] = column.missing(role in (*_OF_LABELS, "cause"), known.get(role, ()))
    if options.left is not None:
        left, right = Column(table, options.left, notes), Column(table, options.right, notes)
        gaps |= _lost_ends(left, right, options.drop_missing)
    lost = np.any(list(gaps.values()), axis=0)
    if not lost.any():
        return table
    share = f"{lost.sum():,} of {len(lost):,} rows"
    if not options.drop_missing or lost.all():
        first = next(name for name in gaps if gaps[name][lost.argmax()])
        mend = "fill them in"
        if not lost.all():
            mend += ", or pass --drop-missing to leave them out"
        first_row = np.arange(len(lost)) == lost.argmax()
        Column(table, first, notes).refuse(
            first_row, f"is a missing value, and {share} have one; {mend}"
        )
    where = " or ".join(repr(name) for name in gaps if gaps[name].any())
    rows = ", ".join(map(str, table.rows[lost][:10]))
    if lost.sum() > 10:
        rows += ", ..."
    noun = "rows" if lost.sum() > 1 else "row"
    notes.append(f"left out {share} with a missing value in {where}: {noun} {rows}")
    return table.take(~lost)


def _crossed(
    table: FileTable, names: list[str], notes: list[str], exact: bool
) -> tuple[list[list[str]], Ints]:
    """The combinations of labels that occur in these columns, in order, and each row's."""
    found: list[list[str]] = [[]]
    codes = np.zeros(len(table.rows), np.int64)
    for name in names:
        labels, own = Column(table, name, notes, exact).labels()
        if len(found) == 1:
            found, codes = [[*found[0], label] for label in labels], own
        else:
            used, codes = np.unique(codes * len(labels) + own, return_inverse=True)
            found = [[*found[code // len(labels)], labels[code % len(labels)]] for code in used]
    return found, codes


def _few_labels(
    table: FileTable, names: list[str], notes: list[str], exact: bool, what: str
) -> tuple[list[list[str]], Ints]:
    labels, codes = _crossed(table, names, notes, exact)
    if len(labels) > MAX_GROUPS:
        raise ValueError(
            f"column {listed(names)} has {len(labels):,} {what}; the limit is {MAX_GROUPS}"
        )
    if table.guessed_encoding and not all(part.isascii() for label in labels for part in label):
        notes.append(
            f"the file was read as {table.guessed_encoding}; if labels look wrong, pass --encoding"
        )
    return labels, codes


def _check_subgroups(named: list[tuple[str, str]], subgroups: list[str]) -> None:
    """A column of subgroups may also be a stratum, a cluster or a covariate."""
    for name in subgroups:
        if subgroups.count(name) > 1:
            raise ValueError(f"--subgroups names {name!r} twice; give it once")
        for role, other in named:
            if other == name and role not in ("strata", "cluster", "covariates"):
                raise ValueError(f"{name!r} is given as --{role}, so it cannot define subgroups")


def _levels(
    table: FileTable, name: str, options: argparse.Namespace, notes: list[str]
) -> tuple[list[str], Ints]:
    """The levels of a column of subgroups, and each row's place among them, or -1 for a gap."""
    column = Column(table, name, notes, options.exact_labels)
    gaps = column.missing(is_label=True)
    if gaps.all():
        raise ValueError(f"column {name!r} has no values; leave it out of --subgroups")
    if gaps.any() and not options.drop_missing:
        column.refuse(
            gaps,
            "is a missing value; fill it in, or pass --drop-missing to leave such rows out of "
            "this column's subgroups",
        )
    places = np.full(len(gaps), -1)
    labels, places[~gaps] = column.among(~gaps).labels()
    check_level_count(name, len(labels))
    return labels, places


def _groups(
    kind: type[Sample],
    arrays: dict[str, Any],
    settings: dict[str, Any],
    labels: list[str],
    codes: Ints,
    rows: Ints,
) -> Groups:
    """Those that have any subject."""
    if "counts" in arrays:
        counted = arrays["counts"] > 0
        codes, rows = codes[counted], rows[counted]
        arrays = {name: array[counted] for name, array in arrays.items()}
    if not len(codes):
        raise ValueError("every count is 0, so there are no subjects")
    if len(labels) == 1:
        with renumbered(rows):
            return {labels[0]: kind(**arrays, **settings)}
    present = np.bincount(codes, minlength=len(labels)) > 0
    labels, codes = [labels[i] for i in np.flatnonzero(present)], (present.cumsum() - 1)[codes]
    return split_by_group(kind, arrays, labels, codes, rows, **settings)


@contextmanager
def _rows_as_in_the_file() -> Iterator[None]:
    """The samples are given the file's own row numbers, which do not start at 0."""
    try:
        yield
    except ValueError as error:
        raise ValueError(str(error).replace(" (counting from 0)", "")) from error


def named_group(parts: Mapping[str | None, Groups], given: str) -> tuple[str, list[str]]:
    """The group that --reference names, and notes on how it was found."""
    names = list(dict.fromkeys(name for groups in parts.values() for name in groups))
    if given in names:
        return given, []
    # The labels of crossed columns may be given with or without a space after each comma.
    found = match([given.replace(", ", ",")], [name.replace(", ", ",") for name in names])
    chosen = [names[place] for place in np.flatnonzero(found.chosen)]
    if not chosen:
        raise ValueError(f"--reference {given!r} is not among the groups: {listed(names)}")
    if len(chosen) > 1:
        raise ValueError(
            f"--reference {given!r} could be any of {listed(chosen)}; give one exactly"
        )
    return chosen[0], [f"for --reference, {note}" for note in found.notes]


def read_groups(options: argparse.Namespace) -> Reading:
    first_column = _names(options)[0][1]
    with open(
        0 if options.file == "-" else options.file, "rb", closefd=options.file != "-"
    ) as file:
        content = file.read(MAX_FILE_BYTES + 1)
    split_names(
        options, lambda: read_table(content, [first_column], options.encoding, options.sheet).header
    )
    named = _names(options)
    _check_subgroups(named, options.subgroups)
    others = [*options.subgroups, *(condition[0] for condition in options.where)]
    wanted = list(dict.fromkeys([name for _, name in named] + others))
    table = read_table(content, wanted, options.encoding, options.sheet)
    notes = list(table.notes)
    if options.where:
        table = _chosen_rows(table, options, notes)
    table = _complete_rows(table, named, options, notes)

    exact = options.exact_labels
    columns: Columns = {
        role: Column(table, name, notes, exact) for role, name in named if role in _SINGLE
    }
    kind, arrays, settings = lifetimes(columns, options)
    for role in "strata", "cluster":
        if names := getattr(options, role):
            arrays[role] = _crossed(table, names, notes, exact)[1]
    if options.covariates:
        arrays["covariates"] = read_covariates(table, options, notes)
    groups, codes = _few_labels(table, options.group, notes, exact, "groups")
    labels = [", ".join(parts) or "all" for parts in groups]
    if len(set(labels)) < len(labels):
        raise ValueError("two combinations of the --group columns read the same; rename a label")
    values, part_of_row = _few_labels(table, options.by, notes, exact, "values")
    levels = {name: _levels(table, name, options, notes) for name in options.subgroups}

    def groups_among(rows: Any) -> Groups:
        chosen = {name: array[rows] for name, array in arrays.items()}
        return _groups(kind, chosen, settings, labels, codes[rows], table.rows[rows])

    def by_level(names: list[str], places: Ints, part: int) -> dict[str, Groups]:
        is_counted = (part_of_row == part) & (arrays.get("counts", 1) > 0)
        present = np.unique(places[is_counted & (places >= 0)])
        return {names[place]: groups_among(is_counted & (places == place)) for place in present}

    parts: dict[str | None, Groups] = {}
    subgroups = {}
    for part, value in enumerate(values):
        title = ", ".join(map(" = ".join, zip(options.by, value, strict=True))) or None
        own = part_of_row == part if values[1:] else slice(None)
        with _rows_as_in_the_file():
            try:
                parts[title] = groups_among(own)
            except ValueError:
                if values[1:]:  # The rows at fault are to be counted in all the parts.
                    _groups(kind, arrays, settings, labels, codes, table.rows)
                raise
            subgroups[title] = {name: by_level(*found, part) for name, found in levels.items()}
    if options.reference is not None:
        notes += named_group(parts, options.reference)[1]
    notes += stacking_note(content, table, part_of_row * len(labels) + codes, options)
    return Reading(parts, list(dict.fromkeys(notes)), subgroups)
