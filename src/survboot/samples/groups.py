"""Splitting the rows of a table by the labels in one column or several."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from survboot._typing import Ints
from survboot.samples.causes import cause_column
from survboot.samples.columns import category_order, label_column, renumbered
from survboot.samples.rows import pool_by


def _error_of_whole(
    kind: Any, columns: dict[str, Any], rows: Ints, options: dict[str, Any]
) -> ValueError | None:
    """The whole table's error names its first row at fault, and counts them in every group."""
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
    groups, members = {}, np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()[:-1])
    for label, own in zip(labels, members, strict=True):
        chosen = {name: array[own] for name, array in columns.items()}
        try:
            with renumbered(rows[own]):
                groups[label] = kind(**chosen, **options)
        except ValueError as error:
            raise _error_of_whole(kind, columns, rows, options) or error from None
    return groups


def crossed_labels(
    arrays: dict[str, NDArray[Any]], native: dict[str, Any], as_tuples: bool
) -> tuple[list[Any], Ints]:
    """The combinations of labels that occur, by the first column first, and each row's place."""
    every, places = [], []
    for argument, array in arrays.items():
        labels, codes = label_column(argument, array, len(array))
        if (categories := category_order(native[argument])) is not None:
            rank = {label: place for place, label in enumerate(categories)}
            order = np.argsort([rank.get(label, len(rank)) for label in labels], kind="stable")
            labels, codes = [labels[place] for place in order], order.argsort()[codes]
        every.append(labels)
        places.append(codes)
    if not as_tuples:
        return every[0], places[0]
    first, _, codes = pool_by(places[::-1], np.ones(len(places[0]), np.int64))
    columns = list(zip(every, places, strict=True))
    return [tuple(labels[own[row]] for labels, own in columns) for row in first], codes
