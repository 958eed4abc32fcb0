"""Noticing a file that has a row for each subject and endpoint, which must not be pooled."""

import argparse
import re

import numpy as np

from survboot._arguments import listed
from survboot._typing import Ints
from survboot.files.columns import Column
from survboot.files.formats import read_table
from survboot.files.table import FileTable

MAX_ROWS_FOR_IDS = 100_000  # With more rows, reading the subjects' IDs would be slow.
_ENDPOINT = re.compile(r"param(cd)?|e_?type|end_?point|event[_ .]?type", re.IGNORECASE)
_SUBJECT = re.compile(r"(u?subj(ect)?|pat(ient)?|pt?|record)?[_ .]?id|subject|patient", re.I)


def stacked_rows_notes(
    content: bytes, table: FileTable, group_of_row: Ints, options: argparse.Namespace
) -> list[str]:
    """A note if a column that was not asked for shows several endpoints, or a subject twice.

    `group_of_row` has a number for each combination of --by and --group.
    """
    if options.cluster:  # the user knows that subjects recur
        return []
    unused = [
        name for name in table.header if name.casefold() not in map(str.casefold, table.columns)
    ]
    endpoint = max(filter(_ENDPOINT.fullmatch, unused), key=len, default=None)
    subject = None
    # With delayed entry or counts, a subject may rightly have several rows.
    if not (options.entry or options.counts) and len(group_of_row) <= MAX_ROWS_FOR_IDS:
        subject = next(filter(_SUBJECT.fullmatch, unused), None)
    clues = [name for name in (endpoint, subject) if name]
    if not clues:
        return []
    first = next(iter(table.columns))
    try:
        extra = read_table(content, [first, *clues], options.encoding, options.sheet)
    except ValueError:  # columns that were not asked for cannot stop the report
        return []
    extra = extra.take(np.isin(extra.rows, table.rows))
    if len(extra.rows) != len(group_of_row):
        return []

    def n_combinations(name: str) -> int:
        """How many different pairs of this column's value and the group occur."""
        return len(np.unique(extra.columns[name].codes * (group_of_row.max() + 1) + group_of_row))

    if subject and n_combinations(subject) == len(group_of_row):
        return []
    if endpoint and n_combinations(endpoint) > len(np.unique(group_of_row)):
        values, _ = Column(extra, endpoint, []).labels()
        return [
            f"rows with different values of {endpoint!r} ({listed(values[:5])}) were pooled; if "
            f"those are endpoints, pass --where {endpoint}={values[-1]} or --by {endpoint}"
        ]
    if subject is None:
        return []
    return [
        f"{subject!r} repeats within a group, but each row was taken for a subject; if the file "
        f"has several endpoints pass --where or --by, and if not, --cluster {subject}"
    ]
