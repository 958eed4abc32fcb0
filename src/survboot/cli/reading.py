"""From the command's options and file to its samples."""

import argparse
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from survboot._arguments import listed
from survboot._typing import Bools, Ints
from survboot.cli.columns import Columns, sample_arguments
from survboot.cli.covariates import missing_covariate_rows, read_covariates, split_names
from survboot.cli.stacked_rows import stacked_rows_notes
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
_TIME_ROLES = "time", "end", "start", "left", "right"
_SINGLE_COLUMN_ROLES = (*_TIME_ROLES, "event", "censored", "cause", "entry", "counts", "weights")
_LABEL_ROLES = "group", "by", "strata", "cluster"

Groups = dict[str, Sample]


class Reading(NamedTuple):
    parts: dict[str | None, Groups]  # for each value of --by, or under None, the samples by label
    notes: list[str]  # on how the file was read
    subgroups: dict[str | None, dict[str, dict[str, Groups]]]  # by part, column and level


def _columns_by_role(options: argparse.Namespace) -> list[tuple[str, str]]:
    """The pairs (role, name) of the columns that the analysis uses; a role is an option's name."""
    named = [(role, getattr(options, role)) for role in _SINGLE_COLUMN_ROLES]
    named = [(role, name) for role, name in named if name is not None]
    named += [(role, name) for role in _LABEL_ROLES for name in getattr(options, role)]
    named += [("covariates", name) for name in dict.fromkeys(options.covariates)]
    # Clusters may well be the strata, or the groups.
    exclusive = [(role, name) for role, name in named if role not in ("strata", "cluster")]
    for _, name in exclusive:
        if len(roles := [f"--{other}" for other, same in exclusive if same == name]) > 1:
            raise ValueError(
                f"{', '.join(roles)} must name different columns; {name!r} is repeated"
            )
    return named


def _apply_where(table: FileTable, options: argparse.Namespace, notes: list[str]) -> FileTable:
    """Keep the rows with a wanted value in each column, and with none that is ruled out."""
    values_by_test: dict[tuple[str, bool], list[str]] = {}
    for name, is_wanted, value in options.where:
        values_by_test.setdefault((name, is_wanted), []).append(value)
    kept = np.ones(len(table.rows), np.bool_)
    for (name, is_wanted), values in values_by_test.items():
        kept &= Column(table, name, notes, options.exact_labels).has(values) == is_wanted
    if not kept.any():
        raise ValueError("no row meets all the conditions of --where")
    notes.append(f"--where kept {kept.sum():,} of {len(kept):,} rows")
    return table.take(kept)


def _missing_ends(left: Column, right: Column, may_drop: bool) -> dict[str, Bools]:
    """For each end of the intervals, whether each row's value is missing.

    One empty end is a censoring. Two are a missing value, as is an error cell or a word.
    """
    both_empty = left.blank() & right.blank()
    lost = {}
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
    missing = {}
    for role, name in named:
        column = Column(table, name, notes)
        if role == "covariates":
            missing[name] = missing_covariate_rows(column, options)
        else:
            is_label = role in (*_LABEL_ROLES, "cause")
            missing[name] = column.missing(is_label, known.get(role, ()))
    if options.left is not None:
        left, right = Column(table, options.left, notes), Column(table, options.right, notes)
        missing |= _missing_ends(left, right, options.drop_missing)
    lost = np.any(list(missing.values()), axis=0)
    if not lost.any():
        return table
    share = f"{lost.sum():,} of {len(lost):,} rows"
    if not options.drop_missing or lost.all():
        first = next(name for name in missing if missing[name][lost.argmax()])
        mend = "fill them in"
        if not lost.all():
            mend += ", or pass --drop-missing to leave them out"
        first_row = np.arange(len(lost)) == lost.argmax()
        Column(table, first, notes).refuse(
            first_row, f"is a missing value, and {share} have one; {mend}"
        )
    where = " or ".join(repr(name) for name in missing if missing[name].any())
    rows = ", ".join(map(str, table.rows[lost][:10]))
    if lost.sum() > 10:
        rows += ", ..."
    noun = "rows" if lost.sum() > 1 else "row"
    notes.append(f"left out {share} with a missing value in {where}: {noun} {rows}")
    return table.take(~lost)


def _crossed_labels(
    table: FileTable, names: list[str], notes: list[str], exact: bool
) -> tuple[list[list[str]], Ints]:
    """The combinations of labels in these columns, in order, and each row's index among them."""
    found: list[list[str]] = [[]]
    codes = np.zeros(len(table.rows), np.int64)
    for name in names:
        labels, column_codes = Column(table, name, notes, exact).labels()
        if len(found) == 1:
            found, codes = [[*found[0], label] for label in labels], column_codes
        else:
            used, codes = np.unique(codes * len(labels) + column_codes, return_inverse=True)
            found = [[*found[code // len(labels)], labels[code % len(labels)]] for code in used]
    return found, codes


def _limited_labels(
    table: FileTable, names: list[str], notes: list[str], exact: bool, what: str
) -> tuple[list[list[str]], Ints]:
    """`_crossed_labels`, refused if there are too many. The error calls them `what`."""
    labels, codes = _crossed_labels(table, names, notes, exact)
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
    """Refuse a column of subgroups that has another role, but for strata, cluster or covariate."""
    for name in subgroups:
        if subgroups.count(name) > 1:
            raise ValueError(f"--subgroups names {name!r} twice; give it once")
        for role, other in named:
            if other == name and role not in ("strata", "cluster", "covariates"):
                raise ValueError(f"{name!r} is given as --{role}, so it cannot define subgroups")


def _levels(
    table: FileTable, name: str, options: argparse.Namespace, notes: list[str]
) -> tuple[list[str], Ints]:
    """The levels of a column of subgroups, and each row's index among them; -1 if missing."""
    column = Column(table, name, notes, options.exact_labels)
    missing = column.missing(is_label=True)
    if missing.all():
        raise ValueError(f"column {name!r} has no values; leave it out of --subgroups")
    if missing.any() and not options.drop_missing:
        column.refuse(
            missing,
            "is a missing value; fill it in, or pass --drop-missing to leave such rows out of "
            "this column's subgroups",
        )
    places = np.full(len(missing), -1)
    labels, places[~missing] = column.among(~missing).labels()
    check_level_count(name, len(labels))
    return labels, places


def _build_groups(
    kind: type[Sample],
    arrays: dict[str, Any],
    settings: dict[str, Any],
    labels: list[str],
    codes: Ints,
    rows: Ints,
) -> Groups:
    """A sample for each label that has any subject."""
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
    """Take "counting from 0" out of errors, since the samples have the file's own row numbers."""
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


def _file_content(path: str) -> bytes:
    """The bytes of a file, or of standard input for "-", up to one more than the limit."""
    is_stdin = path == "-"
    with open(0 if is_stdin else path, "rb", closefd=not is_stdin) as file:
        return file.read(MAX_FILE_BYTES + 1)


def read_groups(options: argparse.Namespace) -> Reading:
    first_column = _columns_by_role(options)[0][1]
    content = _file_content(options.file)
    split_names(
        options, lambda: read_table(content, [first_column], options.encoding, options.sheet).header
    )
    named = _columns_by_role(options)
    _check_subgroups(named, options.subgroups)
    others = [*options.subgroups, *(condition[0] for condition in options.where)]
    wanted = list(dict.fromkeys([name for _, name in named] + others))
    table = read_table(content, wanted, options.encoding, options.sheet)
    notes = list(table.notes)
    if options.where:
        table = _apply_where(table, options, notes)
    table = _complete_rows(table, named, options, notes)

    exact = options.exact_labels
    columns: Columns = {
        role: Column(table, name, notes, exact)
        for role, name in named
        if role in _SINGLE_COLUMN_ROLES
    }
    kind, arrays, settings = sample_arguments(columns, options)
    for role in "strata", "cluster":
        if names := getattr(options, role):
            arrays[role] = _crossed_labels(table, names, notes, exact)[1]
    if options.covariates:
        arrays["covariates"] = read_covariates(table, options, notes)
    groups, codes = _limited_labels(table, options.group, notes, exact, "groups")
    labels = [", ".join(parts) or "all" for parts in groups]
    if len(set(labels)) < len(labels):
        raise ValueError("two combinations of the --group columns read the same; rename a label")
    values, part_of_row = _limited_labels(table, options.by, notes, exact, "values")
    levels = {name: _levels(table, name, options, notes) for name in options.subgroups}

    def groups_among(rows: Any) -> Groups:
        chosen = {name: array[rows] for name, array in arrays.items()}
        return _build_groups(kind, chosen, settings, labels, codes[rows], table.rows[rows])

    def by_level(names: list[str], places: Ints, part: int) -> dict[str, Groups]:
        is_counted = (part_of_row == part) & (arrays.get("counts", 1) > 0)
        present = np.unique(places[is_counted & (places >= 0)])
        return {names[place]: groups_among(is_counted & (places == place)) for place in present}

    parts: dict[str | None, Groups] = {}
    subgroups = {}
    for part, value in enumerate(values):
        pairs = zip(options.by, value, strict=True)
        title = ", ".join(f"{name} = {label}" for name, label in pairs) or None
        in_part = part_of_row == part if len(values) > 1 else slice(None)
        with _rows_as_in_the_file():
            try:
                parts[title] = groups_among(in_part)
            except ValueError:
                if len(values) > 1:  # Raise the error again, counting its rows in all the parts.
                    _build_groups(kind, arrays, settings, labels, codes, table.rows)
                raise
            subgroups[title] = {name: by_level(*found, part) for name, found in levels.items()}
    if options.reference is not None:
        notes += named_group(parts, options.reference)[1]
    notes += stacked_rows_notes(content, table, part_of_row * len(labels) + codes, options)
    return Reading(parts, list(dict.fromkeys(notes)), subgroups)
