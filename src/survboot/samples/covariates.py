"""The covariates of a sample, with a value for each input row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from survboot._arguments import listed
from survboot._extras import optional
from survboot._floats import MAX_EXACT_INTEGER
from survboot._typing import Bools, Ints
from survboot.samples.codes import means_missing
from survboot.samples.columns import (
    as_column,
    at_row,
    at_rows,
    category_order,
    distinct,
    distinct_labels,
    finite_column,
    is_categorical,
    label_column,
)

MAX_MAGNITUDE = 1e100  # so that squares stay within the range of doubles
MAX_NUMBERS_AS_LEVELS = 10  # A text column with more distinct numbers was meant to be numeric.
_NA = "na", "n/a", "n.a."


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


CovariatesLike: TypeAlias = Mapping[str, ArrayLike] | ArrayLike | Covariates | None


def _reads_as_number(text: object) -> bool:
    try:
        float(str(text))
    except ValueError:
        return False
    return True


def is_missing_text(labels: Sequence[Any], is_declared: bool) -> Bools:
    """Which of a covariate's distinct values are text that stands for a missing value.

    A word such as "unknown" is a level, unless the other values are numbers. "NA" is a level only
    if the column `is_declared` categorical.
    """

    def is_gap(label: Any, could_be_label: bool) -> bool:
        return isinstance(label, str) and means_missing(label, could_be_label)

    others = [label for label in labels if not is_gap(label, could_be_label=False)]
    has_words = is_declared or not all(map(_reads_as_number, others))
    gaps = np.array([is_gap(label, has_words) for label in labels], np.bool_)
    if not is_declared:
        gaps |= np.array([str(label).strip().casefold() in _NA for label in labels], np.bool_)
    return gaps


def _check_text(argument: str, labels: Sequence[Any], codes: Ints, is_declared: bool) -> None:
    """Refuse text that marks a missing value, or that is really a column of numbers."""
    if (missing := is_missing_text(labels, is_declared)[codes]).any():
        raise ValueError(
            f"{argument} is missing ({labels[codes[missing.argmax()]]!r}) {at_rows(missing)}; fill "
            "it in, give that level another name, or use from_frame with drop_missing=True"
        )
    # One stray word turns a column of numbers into text, and so into a level for each value.
    is_number = np.array([_reads_as_number(label) for label in labels])
    if not is_declared and is_number.sum() > MAX_NUMBERS_AS_LEVELS:
        stray = ""
        if not is_number.all():
            row = (~is_number[codes]).argmax()
            stray = f", and {labels[codes[row]]!r} {at_row(row)}"
        raise TypeError(
            f"{argument} holds numbers written as text{stray}; convert it to numbers, or make "
            "it a Categorical if its values are levels"
        )


def _as_level(label: Any) -> Any:
    """A whole float as an integer, so that the level 2.0 is printed as 2.

    One missing value is enough to turn a table's column of integer codes into floats.
    """
    if isinstance(label, float) and label.is_integer() and abs(label) <= MAX_EXACT_INTEGER:
        return int(label)
    return label


def _categorical(name: str, array: NDArray[Any], source: Any, length: int) -> Covariate:
    argument = f"covariate {name!r}"
    _check_text(argument, *distinct_labels(argument, array, length), is_categorical(source))
    labels, codes = label_column(argument, array, length)
    if (order := category_order(source)) is None:
        return Covariate(name, codes, tuple(map(_as_level, labels)))
    places = {label: place for place, label in enumerate(order)}
    codes = np.array([places[label] for label in labels])[codes]
    return Covariate(name, codes, tuple(map(_as_level, order)), has_own_order=True)


def _is_numbers_stored_as_text(argument: str, source: Any) -> bool:
    """Whether a column holds numbers and markers such as "NA".

    Polars and Arrow read such a column as text.
    """
    labels, _ = distinct(as_column(argument, source)[0])
    texts = [label for label in labels if isinstance(label, str)]
    gaps = is_missing_text(texts, is_declared=False)
    if is_categorical(source) or not gaps.any():
        return False
    return all(map(_reads_as_number, compress(texts, ~gaps)))


def covariate_column(name: str, values: Any, length: int, source: Any = None) -> Covariate:
    """Check one covariate, and decide whether it is numeric or categorical.

    If `values` are the complete rows of a table's column, `source` is that whole column.
    """
    argument = f"covariate {name!r}"
    array, missing = as_column(argument, values)
    if source is None:
        source = values
    elif array.dtype == object and _is_numbers_stored_as_text(argument, source):
        values = array = array.astype(np.float64)
    has_text = array.dtype.kind in "US" or (
        array.dtype.kind == "O" and any(isinstance(value, str | bytes) for value in array)
    )
    if missing is None and (has_text or is_categorical(source)):
        return _categorical(name, array, source, length)
    numbers = finite_column(argument, values, length).copy()
    if (largest := abs(numbers).max()) > MAX_MAGNITUDE or 0 < largest < 1 / MAX_MAGNITUDE:
        raise ValueError(
            f"{argument} has values of size {largest:.3g}, outside {1 / MAX_MAGNITUDE:.0e} to "
            f"{MAX_MAGNITUDE:.0e}; change its unit"
        )
    return Covariate(name, numbers)


def _named_columns(given: Any, length: int) -> Mapping[Any, Any]:
    if isinstance(given, Mapping):
        return given
    if hasattr(given, "columns"):
        frame = optional("narwhals", "frames").from_native(given, eager_only=True)
        return {name: frame.get_column(name).to_native() for name in frame.columns}
    try:
        array = np.asanyarray(given)
    except ValueError as error:
        raise ValueError("covariates must have equally many values in each row") from error
    if array.dtype.names:
        return {name: array[name] for name in array.dtype.names}
    if array.ndim == 1:
        return {getattr(given, "name", None) or "x0": given}
    if array.ndim != 2:
        raise ValueError(
            "covariates must be a dict of columns, a table, or an array with a row for each "
            f"subject; got shape {array.shape}"
        )
    if len(array) != length:
        mend = "transpose it" if array.shape[1] == length else "give it a row for each"
        raise ValueError(
            f"covariates has shape {array.shape} but time has {length:,} values; {mend}, or pass "
            "a dict of columns"
        )
    if array is not given and array.dtype.kind in "US":  # A list is all text if one item is.
        array = np.array(given, dtype=object)
    return {f"x{index}": column for index, column in enumerate(array.T)}


def checked_covariates(given: CovariatesLike, length: int) -> Covariates | None:
    """Check covariates given as a dict, a table, one column, or a row for each subject."""
    if given is None or isinstance(given, Covariates):
        return given
    named = _named_columns(given, length)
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
        try:
            levels.sort()
        except TypeError as error:
            raise ValueError(
                f"covariate {name!r} has text levels in one sample and other levels in another; "
                "use one type"
            ) from error
    places = {level: place for place, level in enumerate(levels)}
    codes = [np.array([places[level] for level in p.levels or ()])[p.values] for p in parts]
    return Covariate(name, np.concatenate(codes), tuple(levels), has_own_order)


def joined(samples: Sequence[Covariates]) -> Covariates:
    """Concatenate the samples' covariates. Columns are matched by name, and share their levels."""
    names = samples[0].names
    for sample in samples:
        if set(sample.names) != set(names):
            raise ValueError(
                f"the samples must have the same covariates, but one has {listed(names)} and "
                f"another has {listed(sample.names)}"
            )
    by_name = [{column.name: column for column in sample.columns} for sample in samples]
    return Covariates(tuple(_joined_column([each[name] for each in by_name]) for name in names))
