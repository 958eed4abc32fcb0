"""From the options ``--covariates`` and ``--categorical`` to a sample's covariates."""

import argparse
import re
from collections.abc import Callable, Sequence

from survboot._typing import Bools
from survboot.files.columns import Column
from survboot.files.table import FileTable, clean
from survboot.samples.covariates import Covariate, Covariates, covariate_column, is_missing_text

MANY_LEVELS = 10  # With more, the text may be measurements, such as "72 kg".


def _folded(name: str) -> str:
    return str(clean(name)).casefold()


def _names_in(text: str, header: set[str]) -> list[str]:
    """The names in one argument. A column's real name wins over splitting it."""
    if _folded(text) in header:
        return [text]
    parts = [part.strip() for part in text.split(",") if part.strip()]
    names: list[str] = []
    for part in parts:
        words = part.split()
        if _folded(part) not in header and all(_folded(word) in header for word in words):
            names += words
        else:
            names.append(part)
    return names


def split_names(options: argparse.Namespace, read_header: Callable[[], Sequence[str]]) -> None:
    """Rewrite each list of columns as single names. The header is read only if it must decide."""
    header: set[str] = set()
    if any(
        re.search(r"[,\s]", text)
        for text in options.covariates + options.categorical + options.subgroups
    ):
        header = set(map(_folded, read_header()))
    for option in "covariates", "categorical", "subgroups":
        given = getattr(options, option)
        setattr(options, option, [name for text in given for name in _names_in(text, header)])
    if options.adjust and not options.covariates:
        raise ValueError("--covariates names no column; give at least one")
    covariates = list(map(_folded, options.covariates))
    for name in options.covariates:
        if covariates.count(_folded(name)) > 1:
            raise ValueError(f"--covariates names {name!r} twice; give it once")
    for name in options.categorical:
        if _folded(name) not in covariates:
            raise ValueError(f"--categorical {name!r} is not among --covariates; add it to them")


def _is_declared_categorical(column: Column, options: argparse.Namespace) -> bool:
    return _folded(column.name) in map(_folded, options.categorical)


def _is_categorical(column: Column, options: argparse.Namespace) -> bool:
    return _is_declared_categorical(column, options) or not column.has_numbers()


def missing_covariate_rows(column: Column, options: argparse.Namespace) -> Bools:
    """Whether each row's value is missing.

    As in `from_frame`, NA is a level only in a column that is declared categorical.
    """
    by_place = is_missing_text(column.values, _is_declared_categorical(column, options))
    return column.missing(is_label=_is_categorical(column, options)) | column.for_rows(by_place)


def _covariate(column: Column, options: argparse.Namespace) -> Covariate:
    if not _is_categorical(column, options):
        numbers = column.signed_numbers(options.decimal)
        return covariate_column(column.name, numbers, len(numbers))
    levels, codes = column.labels()
    if len(levels) > MANY_LEVELS:
        column.note(f"each of the {len(levels):,} different values was taken as a level")
    return Covariate(column.name, codes, tuple(levels), has_own_order=True)


def read_covariates(table: FileTable, options: argparse.Namespace, notes: list[str]) -> Covariates:
    columns = [Column(table, name, notes, options.exact_labels) for name in options.covariates]
    return Covariates(tuple(_covariate(column, options) for column in columns))
