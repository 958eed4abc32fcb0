"""The covariates of a sample, with a value for each input row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from survboot._arguments import listed
from survboot._extras import optional
from survboot._typing import Ints
from survboot.samples.columns import (
    as_column,
    at_row,
    category_order,
    finite_column,
    label_column,
)

CovariatesLike: TypeAlias = "Mapping[str, ArrayLike] | ArrayLike | Covariates | None"


class Covariate(NamedTuple):
    """A column of numbers, or of places among `levels` if it is categorical."""

    name: str
    values: NDArray[Any]
    levels: tuple[Any, ...] | None = None
    has_own_order: bool = False  # whether the user ordered the levels, which are otherwise sorted

    def labelled(self) -> NDArray[Any]:
        """The values as the user gave them."""
        if self.levels is None:
            return self.values
        labels: NDArray[Any] = np.fromiter(self.levels, object, len(self.levels))[self.values]
        return labels


@dataclass(frozen=True, eq=False)
class Covariates:
    """Checked columns of equal length. Indexing takes the same rows of each."""

    columns: tuple[Covariate, ...]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def __getitem__(self, rows: Ints) -> "Covariates":
        return Covariates(tuple(c._replace(values=c.values[rows]) for c in self.columns))


def _reads_as_number(text: object) -> bool:
    try:
        float(str(text))
    except ValueError:
        return False
    return True


def _categorical(name: str, array: NDArray[Any], order: list[Any] | None, length: int) -> Covariate:
    argument = f"covariate {name!r}"
    labels, codes = label_column(argument, array, length)
    if order is None:
        # One stray word turns a column of numbers into text, and so into a level for each value.
        is_number = np.array([_reads_as_number(label) for label in labels])
        if is_number.sum() > 10:
            stray = ""
            if not is_number.all():
                row = (~is_number[codes]).argmax()
                stray = f", and {labels[codes[row]]!r} {at_row(row)}"
            raise TypeError(
                f"{argument} holds numbers written as text{stray}; convert it to numbers, or make "
                "it a Categorical if its values are levels"
            )
        return Covariate(name, codes, tuple(labels))
    places = {label: place for place, label in enumerate(order)}
    return Covariate(name, np.array([places[label] for label in labels])[codes], tuple(order), True)


def covariate_column(
    name: str, values: Any, length: int, order: list[Any] | None = None
) -> Covariate:
    """`order` lists the categories, if `values` has lost those of the column that it came from."""
    argument = f"covariate {name!r}"
    array, missing = as_column(argument, values)
    if order is None:
        order = category_order(values)
    has_text = array.dtype.kind in "US" or (
        array.dtype.kind == "O" and any(isinstance(value, str | bytes) for value in array)
    )
    if missing is None and (order is not None or has_text):
        return _categorical(name, array, order, length)
    return Covariate(name, finite_column(argument, values, length).copy())


def _named_columns(given: Any) -> Mapping[Any, Any]:
    if isinstance(given, Mapping):
        return given
    if hasattr(given, "columns"):
        frame = optional("narwhals", "frames").from_native(given, eager_only=True)
        return {name: frame.get_column(name).to_native() for name in frame.columns}
    try:
        array = np.asanyarray(given)
    except ValueError as error:
        raise ValueError("covariates must have equally many values in each row") from error
    if array.ndim == 1:
        return {getattr(given, "name", None) or "x0": given}
    if array.ndim != 2:
        raise ValueError(
            "covariates must be a dict of columns, a table, or an array with a row for each "
            f"subject; got shape {array.shape}"
        )
    if array is not given and array.dtype.kind in "US":  # A list is all text if one item is.
        array = np.array(given, dtype=object)
    return {f"x{index}": column for index, column in enumerate(array.T)}


def checked_covariates(given: CovariatesLike, length: int) -> Covariates | None:
    """From a dict of columns, a table, a single column, or an array with a row for each subject."""
    if given is None or isinstance(given, Covariates):
        return given
    named = _named_columns(given)
    if len({str(name) for name in named}) < len(named):
        raise ValueError(f"some of the covariates {listed(list(named))} have the same name")
    columns = tuple(covariate_column(str(name), values, length) for name, values in named.items())
    return Covariates(columns) if columns else None


def _joined_column(parts: Sequence[Covariate]) -> Covariate:
    name = parts[0].name
    if all(part.levels is None for part in parts):
        return Covariate(name, np.concatenate([part.values for part in parts]))
    if any(part.levels is None for part in parts):
        raise ValueError(
            f"covariate {name!r} holds numbers in one sample and levels in another; use one type"
        )
    levels = list(dict.fromkeys(level for part in parts for level in part.levels or ()))
    has_own_order = any(part.has_own_order for part in parts)
    if not has_own_order:
        levels.sort()
    places = {level: place for place, level in enumerate(levels)}
    codes = [np.array([places[level] for level in p.levels or ()])[p.values] for p in parts]
    return Covariate(name, np.concatenate(codes), tuple(levels), has_own_order)


def joined(samples: Sequence[Covariates]) -> Covariates:
    """The rows of several samples in turn. Columns are matched by name, and share their levels."""
    names = samples[0].names
    for sample in samples:
        if set(sample.names) != set(names):
            raise ValueError(
                f"the samples must have the same covariates, but one has {listed(names)} and "
                f"another has {listed(sample.names)}"
            )
    by_name = [{column.name: column for column in sample.columns} for sample in samples]
    return Covariates(tuple(_joined_column([own[name] for own in by_name]) for name in names))
