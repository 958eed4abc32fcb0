"""Noticing a file that has a row for each subject and endpoint, which must not be pooled."""

import argparse
import re

import numpy as np

from survboot._arguments import listed
from survboot._typing import Ints
from survboot.files.columns import Column
from survboot.files.formats import read_table
from survboot.files.table import FileTable

MAX_ROWS_FOR_IDS = 100_000  # past these, a second reading of so many labels would be felt
_ENDPOINT = re.compile(r"param(cd)?|e_?type|end_?point|event[_ .]?type", re.IGNORECASE)
_SUBJECT = re.compile(r"(u?subj(ect)?|pat(ient)?|pt?|record)?[_ .]?id|subject|patient", re.I)


def stacking_note(
    content: bytes, table: FileTable, cell: Ints, options: argparse.Namespace
) -> list[str]:
    """`cell` numbers each row's group, within its part under --by."""
    if options.cluster:  # the user knows that subjects recur
        return []
    unused = [
        name for name in table.header if name.casefold() not in map(str.casefold, table.columns)
    ]
    endpoint = sorted(filter(_ENDPOINT.fullmatch, unused), key=len, reverse=True)[:1]
    may_recur = options.entry or options.counts or len(cell) > MAX_ROWS_FOR_IDS
    subject = [] if may_recur else [name for name in unused if _SUBJECT.fullmatch(name)][:1]
    if not endpoint + subject:
        return []
    first = next(iter(table.columns))
    try:
        more = read_table(content, [first, *endpoint, *subject], options.encoding, options.sheet)
    except ValueError:  # columns that were not asked for cannot stop the report
        return []
    more = more.take(np.isin(more.rows, table.rows))
    if len(more.rows) != len(cell):
        return []

    def combinations(name: str) -> int:
        return len(np.unique(more.columns[name].codes * (cell.max() + 1) + cell))

    if subject and combinations(subject[0]) == len(cell):
        return []
    if endpoint and combinations(endpoint[0]) > len(np.unique(cell)):
        name, values = endpoint[0], Column(more, endpoint[0], []).labels()[0]
        return [
            f"rows with different values of {name!r} ({listed(values[:5])}) were pooled; if those "
            f"are endpoints, pass --where {name}={values[-1]} or --by {name}"
        ]
    return [
        f"{name!r} repeats within a group, but each row was taken for a subject; if the file has "
        f"several endpoints pass --where or --by, and if not, --cluster {name}"
        for name in subject
    ]
