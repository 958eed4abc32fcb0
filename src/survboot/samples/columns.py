"""Turn a user's column into a float array, or say what is wrong with it.

The arrays returned may share memory with the input: copy before keeping one.
"""

import datetime
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from numbers import Real
from operator import length_hint
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from survboot._floats import MAX_EXACT_INTEGER, as_array
from survboot._kernels.tabulate import first_not_binary, first_out_of_range
from survboot._typing import Bools, Floats, Ints

MAX_ROWS = 5 * 10**7
MAX_SUBJECTS = 10**15  # counts are exact in doubles up to 2^53
_PLAIN_TYPES = "dl?"  # Doubles, integers and booleans need no conversion, and have no mask.
_MAY_BE_NAN = float, np.floating, Decimal, np.datetime64, np.timedelta64


_row_numbers: ContextVar[Ints | None] = ContextVar("survboot_rows", default=None)


@contextmanager
def renumbered(rows: Ints) -> Iterator[None]:
    """Say that the columns being read are these rows of a table, for errors and `Sample.index`."""
    token = _row_numbers.set(rows)
    try:
        yield
    finally:
        _row_numbers.reset(token)


def table_rows() -> Ints | None:
    """The row numbers that `renumbered` has set, or None outside it."""
    return _row_numbers.get()


def at_row(row: int | np.integer[Any]) -> str:
    numbers = _row_numbers.get()
    return f"at row {row if numbers is None else numbers[row]} (counting from 0)"


def at_rows(faulty: Bools) -> str:
    """The first of the rows at fault, and how many others there are."""
    more = f", and in {faulty.sum() - 1:,} more" if faulty.sum() > 1 else ""
    return at_row(faulty.argmax()) + more


def refuse_missing(name: str, missing: Bools) -> NoReturn:
    raise ValueError(
        f"{name} is missing (NaN, NA or masked) {at_rows(missing)}; fill it in, "
        "remove that row from every column, or use from_frame with drop_missing=True"
    )


def _refuse_value(name: str, row: int, value: object) -> NoReturn:
    if isinstance(value, datetime.timedelta | np.timedelta64):
        raise TypeError(
            f"{name} holds timedeltas, first {at_row(row)}; pick a unit, "
            f"for days: np.asarray({name}, 'timedelta64[s]') / np.timedelta64(1, 'D')"
        )
    if isinstance(value, datetime.date | np.datetime64):
        raise TypeError(
            f"{name} holds dates, first {at_row(row)}; subtract each subject's start and pick a "
            f"unit, for days: ({name} - start) / np.timedelta64(1, 'D')"
        )
    if isinstance(value, str | bytes):
        text = str(value) if isinstance(value, str) else bytes(value)
        if name in ("event", "status"):
            example = f"{name} == {text!r}"
            mend = f"compare it with the value that means an event: {example}, if that is it"
        else:
            mend = "convert it with .astype(float), or use RightCensored.parse for times like '16+'"
        if name == "event":
            mend += "; for several causes use CompetingRisks"
        raise TypeError(f"{name} holds the text {text!r} {at_row(row)}; {mend}")
    raise TypeError(f"{name} holds {value!r} {at_row(row)}; give real numbers")


def _is_missing(value: object) -> bool:
    names = "NoneType", "NAType", "NaTType", "MaskedConstant"
    return type(value).__name__ in names or (
        isinstance(value, _MAY_BE_NAN) and bool(value != value)
    )


def _from_objects(name: str, array: NDArray[Any]) -> Floats:
    for row, value in enumerate(array):
        if isinstance(value, np.timedelta64) or not isinstance(value, Real | Decimal | np.bool_):
            _refuse_value(name, row, value)
    return array.astype(np.float64)


def _marked_missing(values: Any) -> Bools | None:
    """The container's own mask of missing values, which conversion to NumPy may lose."""
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.getmaskarray(values)
    find = getattr(values, "is_null", None) or getattr(values, "isna", None)
    return None if find is None else np.asarray(find(), np.bool_)


def as_column(name: str, values: Any) -> tuple[NDArray[Any], Bools | None]:
    """The values as a 1-D array, and a mask of the missing ones, or None if there are none.

    The mask need not include the NaNs of a float array; callers check for those.
    """
    if length_hint(values) > MAX_ROWS:
        raise ValueError(
            f"{name} has more than the limit of {MAX_ROWS:,} rows; pool equal ones with counts="
        )
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype.char in _PLAIN_TYPES:
        return values, None
    if hasattr(getattr(values, "type", None), "index_type"):  # an Arrow dictionary loses its nulls
        values = values.cast(values.type.value_type)
    try:
        array = as_array(values)
    except ValueError as error:
        raise ValueError(f"{name} must be one column of numbers, a value a row") from error
    if array.ndim != 1:
        found = f"shape {array.shape}" if array.ndim else f"a single {type(values).__name__}"
        raise ValueError(f"{name} must be one column, such as a list or a 1-D array; got {found}")
    missing = None if array is values else _marked_missing(values)
    if array is not values and array.dtype.kind in "US":  # a list is all text if one item is
        array = np.array(values, dtype=object)
    if array.dtype.kind in "OmM":
        if array.dtype.kind == "O":
            in_array = np.fromiter(map(_is_missing, array), bool)
        else:
            in_array = np.isnat(array)
        missing = in_array if missing is None else missing | in_array
    if missing is None or not missing.any():
        return array, None
    return array, missing


def _complete_column(name: str, values: ArrayLike, length: int | None) -> NDArray[Any]:
    """The values as a 1-D array of the right length, without masked or null values."""
    array, missing = as_column(name, values)
    if length is None and not len(array):
        raise ValueError(f"{name} is empty; a sample needs at least one row")
    if length is not None and len(array) != length:
        first_column = "left" if name == "right" else "time"
        raise ValueError(
            f"{name} has length {len(array)} but {first_column} has length {length}; "
            "give every column one value for each row"
        )
    if missing is not None:
        refuse_missing(name, missing)
    return array


def _as_floats(name: str, array: NDArray[Any]) -> Floats:
    if array.dtype.kind in "fiub":
        floats = np.ascontiguousarray(array, dtype=np.float64)
        return floats if floats.flags.aligned else floats.copy()
    return _from_objects(name, array)


def nonnegative_column(name: str, values: ArrayLike, length: int | None = None) -> Floats:
    array = _complete_column(name, values, length)
    if name == "time" and array.dtype.kind == "b":
        raise TypeError("time holds booleans; give the times first and the events second")
    column = _as_floats(name, array)
    row = first_out_of_range(column)
    if row < 0:
        return column
    if np.isnan(column[row]):
        refuse_missing(name, np.isnan(column))
    mend = "correct or remove that row"
    if column[row] < 0:
        fault, faulty = "negative", column < 0
        if name == "left":
            mend = "use 0 for an unknown left end, and shift a signed scale to start at 0"
    else:
        fault, faulty = "infinite", column == np.inf
        if name == "time":
            mend = "give the last time at which the subject was seen, as censored"
    raise ValueError(f"{name} is {fault} ({column[row]}) {at_rows(faulty)}; {mend}")


def finite_column(name: str, values: ArrayLike, length: int) -> Floats:
    """Finite numbers of either sign."""
    column = _as_floats(name, _complete_column(name, values, length))
    nonnegative_column(name, np.abs(column))
    return column


def upper_end_column(name: str, values: ArrayLike, length: int) -> Floats:
    """Numbers that are not negative, with inf allowed."""
    column = _as_floats(name, _complete_column(name, values, length))
    nonnegative_column(name, np.where(column == np.inf, 0, column))
    return column


def event_column(name: str, values: ArrayLike, length: int) -> Bools:
    array = _complete_column(name, values, length)
    if array.dtype.kind == "b":
        return np.ascontiguousarray(array)
    column = _as_floats(name, array)
    row = first_not_binary(column)
    if row < 0:
        return column.astype(np.bool_)
    if np.isnan(column[row]):
        refuse_missing(name, np.isnan(column))
    mend = f"pass {name} == code, with the code that means an event"
    if name == "event":
        mend = (
            "if the codes are causes that rule each other out, use CompetingRisks(time, cause), "
            "since censoring the other causes overstates the risk; otherwise " + mend
        )
    if name == "status":
        mend += ", or give tested= if it counts the positives"
    if np.isin(column[~np.isnan(column)], (1, 2)).all():
        mend = f"if 1 means censored and 2 an event, pass {name} == 2"
        if name == "event":
            mend += "; if they are two causes, use CompetingRisks"
    faulty = ~np.isin(column, (0, 1))
    raise ValueError(
        f"{name} must be 0/1 or boolean but is {column[row]:.15g} {at_rows(faulty)}; {mend}"
    )


def counts_column(values: ArrayLike, length: int | None, name: str = "counts") -> Ints:
    column = nonnegative_column(name, values, length)
    fractional = column != np.floor(column)
    if fractional.any():
        row = fractional.argmax()
        raise ValueError(
            f"{name} must be whole numbers but is {column[row]} {at_rows(fractional)}; "
            "for sampling weights use weights="
        )
    if column.max() > MAX_SUBJECTS or column.sum() > MAX_SUBJECTS:
        raise ValueError(f"{name} add up to more than the limit of {MAX_SUBJECTS:.0e} subjects")
    if not column.any():
        raise ValueError(f"{name} are all 0; a sample needs at least one subject")
    return column.astype(np.int64)


def distinct(array: NDArray[Any]) -> tuple[list[Any], Ints]:
    """The distinct values, which need not be sortable, and each row's index among them."""
    if array.dtype.kind != "O":
        values, codes = np.unique(array, return_inverse=True)
        return values.tolist(), codes
    places: dict[Any, int] = {}
    codes = np.array([places.setdefault(value, len(places)) for value in array], np.int64)
    return list(places), codes


def distinct_labels(name: str, values: ArrayLike, length: int | None) -> tuple[list[Any], Ints]:
    array = _complete_column(name, values, length)
    if array.dtype.kind in "mM":
        raise TypeError(f"{name} holds dates or timedeltas; give whole numbers or labels")
    if array.dtype.kind == "f" and np.isnan(array).any():
        refuse_missing(name, np.isnan(array))
    return distinct(array)


def _category_list(categories: Any) -> list[Any]:
    if (array := as_array(categories)).dtype.kind == "f":
        return list(array.tolist())
    is_arrow = hasattr(categories, "to_pylist")
    return list(categories.to_pylist() if is_arrow else categories.to_list())


def category_order(values: Any) -> list[Any] | None:
    """The categories of a pandas Categorical, a Polars Enum or an ordered Arrow dictionary."""
    dtype: Any = getattr(values, "dtype", None)
    if getattr(getattr(dtype, "pyarrow_dtype", None), "ordered", False):  # Arrow within pandas
        values = values.array.__arrow_array__()
    if getattr(getattr(values, "type", None), "ordered", False):
        chunks = getattr(values, "chunks", [values])
        return list(dict.fromkeys(label for c in chunks for label in _category_list(c.dictionary)))
    if type(dtype).__name__ in ("CategoricalDtype", "Enum"):
        return _category_list(dtype.categories)
    return None


def is_categorical(values: Any) -> bool:
    """Whether a pandas, Polars or Arrow column says that its values are levels, ordered or not."""
    dtype = getattr(values, "dtype", None)
    arrow_type = getattr(dtype, "pyarrow_dtype", getattr(values, "type", None))
    names = "CategoricalDtype", "Categorical", "Enum"
    return type(dtype).__name__ in names or hasattr(arrow_type, "index_type")


def label_column(name: str, values: ArrayLike, length: int) -> tuple[list[Any], Ints]:
    """The distinct labels in order, and each row's place among them."""
    array = _complete_column(name, values, length)
    if array.dtype.kind == "f":
        if np.isnan(array).any():
            refuse_missing(name, np.isnan(array))
        if isinstance(values, list | tuple) and abs(array).max() >= MAX_EXACT_INTEGER:
            array = np.array(values, dtype=object)  # as floats, long whole numbers would merge
    try:
        labels, codes = np.unique(array, return_inverse=True)
    except TypeError as error:
        raise TypeError(
            f"{name} mixes kinds of label; make them all text or all numbers"
        ) from error
    if labels.dtype.kind in "mM" and isinstance(labels[:1].item(), int):
        # Units below a microsecond become plain integers in Python.
        in_microseconds = labels.astype(f"{labels.dtype.kind}8[us]")
        is_lossless = (in_microseconds == labels).all()
        return in_microseconds.tolist() if is_lossless else list(labels), codes.astype(np.int64)
    return labels.tolist(), codes.astype(np.int64)
