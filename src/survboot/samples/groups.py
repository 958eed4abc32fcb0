"""Splitting the rows of a table by the labels in one column or several."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from survboot._typing import Ints
from survboot.samples.causes import cause_column
from survboot.samples.columns import category_order, label_column, renumbered
from survboot.samples.rows import pool_by


def _error_of_whole_table(
    kind: Any, columns: dict[str, Any], rows: Ints, options: dict[str, Any]
) -> ValueError | None:
    """The error from building one sample of all the rows.

    Unlike one group's error, it names the table's first faulty row and counts them all.
    """
    try:
        with renumbered(rows):
            kind(**columns, **options)
    except ValueError as error:
        return error
    return None


def split_by_group(
    kind: Any, columns: dict[str, Any], labels: list[Any], codes: Ints, rows: Ints, **options: Any
) -> dict[Any, Any]:
    """One sample for each label, from arrays that are these rows of a table."""
    if "cause" in columns:  # a group has all the table's causes, whether or not they occur in it
        with renumbered(rows):
            given = options.get("censored", 0), options.get("causes")
            causes, _ = cause_column(columns["cause"], None, *given)
        if causes.is_complete:
            options |= {"causes": list(causes), "censored": causes.censored}
    groups = {}
    members = np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()[:-1])
    for label, in_group in zip(labels, members, strict=True):
        chosen = {name: array[in_group] for name, array in columns.items()}
        try:
            with renumbered(rows[in_group]):
                groups[label] = kind(**chosen, **options)
        except ValueError as error:
            raise _error_of_whole_table(kind, columns, rows, options) or error from None
    return groups


def crossed_labels(
    arrays: dict[str, NDArray[Any]], native: dict[str, Any], as_tuples: bool
) -> tuple[list[Any], Ints]:
    """The combinations of labels that occur, and each row's index among them.

    They are sorted by the first column, then by the second, and so on.
    """
    column_labels, column_codes = [], []
    for argument, array in arrays.items():
        labels, codes = label_column(argument, array, len(array))
        if (categories := category_order(native[argument])) is not None:
            rank = {label: place for place, label in enumerate(categories)}
            order = np.argsort([rank.get(label, len(rank)) for label in labels], kind="stable")
            labels, codes = [labels[place] for place in order], order.argsort()[codes]
        column_labels.append(labels)
        column_codes.append(codes)
    if not as_tuples:
        return column_labels[0], column_codes[0]
    first, _, combined = pool_by(column_codes[::-1], np.ones(len(column_codes[0]), np.int64))
    columns = list(zip(column_labels, column_codes, strict=True))
    return [tuple(labels[codes[row]] for labels, codes in columns) for row in first], combined
