"""Finding the rows of a table that have a missing value, and leaving them out."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from survboot._typing import Bools
from survboot._warnings import SurvbootWarning, warn
from survboot.samples.codes import canonical, means_missing
from survboot.samples.columns import as_column, at_row, distinct, is_categorical
from survboot.samples.covariates import is_missing_text

# In these columns any text is a label, even "NA".
_LABEL_ARGUMENTS = "group", "strata", "cluster"
_MAX_LISTED_ROWS = 10


def _missing_rows(argument: str, values: Any, named_codes: set[str]) -> tuple[NDArray[Any], Bools]:
    """A column as an array, and whether each of its values is missing."""
    array, masked = as_column(argument, values)
    missing = np.zeros(len(array), np.bool_) if masked is None else masked.copy()
    if array.dtype.kind == "f":
        missing |= np.isnan(array)
    elif array.dtype.kind == "O" and argument.startswith("covariate"):
        labels, codes = distinct(array[~missing])
        missing[~missing] = is_missing_text(labels, is_categorical(values))[codes]
    elif array.dtype.kind == "O" and not argument.startswith(_LABEL_ARGUMENTS):
        labels, codes = distinct(array[~missing])
        if "+" in labels:  # Beside "+", a "-" is a negative result.
            named_codes = named_codes | {"-"}
        is_marker = [
            isinstance(label, str)
            and means_missing(label, could_be_label=argument == "cause")
            and canonical(label) not in named_codes
            for label in labels
        ]
        missing[~missing] = np.array(is_marker, np.bool_)[codes]
    return array, missing


def complete_rows(
    columns: dict[str, Any], drop_missing: bool, named_codes: set[str]
) -> tuple[dict[str, NDArray[Any]], Bools]:
    """The complete rows of each column as an array, and which of the table's rows those are.

    `named_codes` are the codes that the user gave a meaning, which never count as missing.
    """
    arrays, missing = {}, {}
    for name, values in columns.items():
        arrays[name], missing[name] = _missing_rows(name, values, named_codes)
    kept: Bools = ~np.any(list(missing.values()), axis=0)
    if kept.all():
        return arrays, kept
    lost = np.flatnonzero(~kept)
    share = f"{len(lost):,} of {len(kept):,} rows"
    if not drop_missing or not kept.any():
        first = next(name for name in missing if missing[name][lost[0]])
        mend = "fill them in"
        if kept.any():
            mend += ", or pass drop_missing=True to leave them out"
        raise ValueError(
            f"{first} is missing (NaN, NA or masked) {at_row(lost[0])}, and {share} have a missing "
            f"value; {mend}"
        )
    rows = ", ".join(map(str, lost[:_MAX_LISTED_ROWS]))
    if len(lost) > _MAX_LISTED_ROWS:
        rows += ", ..."
    faulty = [name for name in missing if missing[name].any()]
    warn(
        f"left out {share} with no {' or '.join(faulty)}: {rows} (counting from 0)", SurvbootWarning
    )
    # Convert again: without its missing values, a column of integers need not become floats.
    arrays = {name: as_column(name, kept_rows(values, kept))[0] for name, values in columns.items()}
    return arrays, kept


def kept_rows(values: Any, kept: Bools) -> Any:
    """The chosen rows of a pandas, Polars or Arrow column, in the same container."""
    return values[kept] if hasattr(values, "iloc") else values.filter(kept)
