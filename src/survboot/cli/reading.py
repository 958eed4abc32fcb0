"""From the command's options and file to its samples."""

import argparse
from typing import Any, NamedTuple

import numpy as np

from survboot._arguments import listed
from survboot._typing import Ints
from survboot.cli.columns import Columns, lifetimes
from survboot.cli.stacking import stacking_note
from survboot.files.columns import Column
from survboot.files.formats import MAX_FILE_BYTES, read_sheet
from survboot.files.sheet import Sheet
from survboot.samples.base import Sample
from survboot.samples.conversions import split_by_group

MAX_GROUPS = 50
# The first of these that is given holds numbers or dates, as the readers expect of a first column.
_OF_TIMES = "time", "end", "start", "left", "right"
_SINGLE = (*_OF_TIMES, "event", "censored", "cause", "entry", "counts", "weights")
_OF_LABELS = "group", "by", "strata", "cluster"

Groups = dict[str, Sample]


class Reading(NamedTuple):
    parts: dict[str | None, Groups]  # for each value of --by, or under None, the samples by label
    notes: list[str]  # on how the file was read


def _names(options: argparse.Namespace) -> list[tuple[str, str]]:
    """Each column that the analysis uses, after its role."""
    named = [(role, getattr(options, role)) for role in _SINGLE]
    named = [(role, name) for role, name in named if name is not None]
    named += [(role, name) for role in _OF_LABELS for name in getattr(options, role)]
    # Clusters may well be the strata, or the groups.
    apart = [(role, name) for role, name in named if role not in ("strata", "cluster")]
    for _, name in apart:
        if len(roles := [f"--{other}" for other, same in apart if same == name]) > 1:
            raise ValueError(
                f"{', '.join(roles)} must name different columns; {name!r} is repeated"
            )
    return named


def _chosen_rows(sheet: Sheet, conditions: list[tuple[str, bool, str]], notes: list[str]) -> Sheet:
    """A row must have one of the values given for each column, and none of those ruled out."""
    kept = np.ones(len(sheet.rows), np.bool_)
    for name, wanted in dict.fromkeys(condition[:2] for condition in conditions):
        values = [value for *same, value in conditions if same == [name, wanted]]
        kept &= Column(sheet, name, notes).has(values, True) == wanted
    if not kept.any():
        raise ValueError("no row meets all the conditions of --where")
    notes.append(f"--where kept {kept.sum():,} of {len(kept):,} rows")
    return sheet.take(kept)


def _complete_rows(
    sheet: Sheet, named: list[tuple[str, str]], options: argparse.Namespace, notes: list[str]
) -> Sheet:
    known = {"event": options.event_value, "cause": options.censored_value}
    gaps = {
        name: Column(sheet, name, notes).missing(
            role in (*_OF_LABELS, "cause"), known.get(role, ())
        )
        for role, name in named
    }
    if options.left is not None:  # one empty end is a censoring
        gaps[options.left] = gaps[options.right] = gaps[options.left] & gaps[options.right]
    lost = np.any(list(gaps.values()), axis=0)
    if not lost.any():
        return sheet
    share = f"{lost.sum():,} of {len(lost):,} rows"
    if not options.drop_missing or lost.all():
        first = next(name for name in gaps if gaps[name][lost.argmax()])
        mend = "fill them in" + ", or pass --drop-missing to leave them out" * (not lost.all())
        Column(sheet, first, notes).refuse(
            lost, f"is a missing value, and {share} have one; {mend}"
        )
    where = " or ".join(repr(name) for name in gaps if gaps[name].any())
    rows = ", ".join(map(str, sheet.rows[lost][:10])) + ", ..." * int(lost.sum() > 10)
    notes.append(
        f"left out {share} with a missing value in {where}: row{'s' * int(lost.sum() > 1)} {rows}"
    )
    return sheet.take(~lost)


def _crossed(sheet: Sheet, names: list[str], notes: list[str]) -> tuple[list[list[str]], Ints]:
    """The combinations of labels that occur in these columns, in order, and each row's."""
    found: list[list[str]] = [[]]
    codes = np.zeros(len(sheet.rows), np.int64)
    for name in names:
        labels, own = Column(sheet, name, notes).labels()
        if len(found) == 1:
            found, codes = [[*found[0], label] for label in labels], own
        else:
            used, codes = np.unique(codes * len(labels) + own, return_inverse=True)
            found = [[*found[code // len(labels)], labels[code % len(labels)]] for code in used]
    return found, codes


def _few_labels(
    sheet: Sheet, names: list[str], notes: list[str], what: str
) -> tuple[list[list[str]], Ints]:
    labels, codes = _crossed(sheet, names, notes)
    if len(labels) > MAX_GROUPS:
        raise ValueError(
            f"column {listed(names)} has {len(labels):,} {what}; the limit is {MAX_GROUPS}"
        )
    if sheet.guessed_encoding and not all(part.isascii() for label in labels for part in label):
        notes.append(
            f"the file was read as {sheet.guessed_encoding}; if labels look wrong, pass --encoding"
        )
    return labels, codes


def _groups(
    kind: type[Sample],
    arrays: dict[str, Any],
    settings: dict[str, Any],
    labels: list[str],
    codes: Ints,
) -> Groups:
    """Those that have any subject."""
    if "counts" in arrays:
        codes = codes[counted := arrays["counts"] > 0]
        arrays = {name: array[counted] for name, array in arrays.items()}
    if not len(codes):
        raise ValueError("every count is 0, so there are no subjects")
    if len(labels) == 1:
        return {labels[0]: kind(**arrays, **settings)}
    present = np.bincount(codes, minlength=len(labels)) > 0
    labels, codes = [labels[i] for i in np.flatnonzero(present)], (present.cumsum() - 1)[codes]
    return split_by_group(kind, arrays, labels, codes, np.arange(len(codes)), **settings)


def read_groups(options: argparse.Namespace) -> Reading:
    named = _names(options)
    with open(
        0 if options.file == "-" else options.file, "rb", closefd=options.file != "-"
    ) as file:
        content = file.read(MAX_FILE_BYTES + 1)
    wanted = list(dict.fromkeys([name for _, name in named] + [c[0] for c in options.where]))
    sheet = read_sheet(content, wanted, options.encoding, options.sheet)
    notes = list(sheet.notes)
    if options.where:
        sheet = _chosen_rows(sheet, options.where, notes)
    sheet = _complete_rows(sheet, named, options, notes)

    columns: Columns = {role: Column(sheet, name, notes) for role, name in named if role in _SINGLE}
    kind, arrays, settings = lifetimes(columns, options)
    for role in "strata", "cluster":
        if names := getattr(options, role):
            arrays[role] = _crossed(sheet, names, notes)[1]
    groups, codes = _few_labels(sheet, options.group, notes, "groups")
    labels = [", ".join(parts) or "all" for parts in groups]
    if len(set(labels)) < len(labels):
        raise ValueError("two combinations of the --group columns read the same; rename a label")
    values, part_of_row = _few_labels(sheet, options.by, notes, "values")
    parts: dict[str | None, Groups] = {}
    for part, value in enumerate(values):
        title = ", ".join(map(" = ".join, zip(options.by, value, strict=True))) or None
        own = part_of_row == part if values[1:] else slice(None)
        chosen = {name: array[own] for name, array in arrays.items()}
        parts[title] = _groups(kind, chosen, settings, labels, codes[own])
    notes += stacking_note(content, sheet, part_of_row * len(labels) + codes, options)
    return Reading(parts, list(dict.fromkeys(notes)))
