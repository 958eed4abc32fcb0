"""The rows of a table that lack a value."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from survboot._typing import Bools
from survboot._warnings import SurvbootWarning, warn
from survboot.samples.codes import canonical, means_missing
from survboot.samples.columns import as_column, at_row, distinct, is_categorical
from survboot.samples.covariates import text_gaps

_LABELS = "group", "strata", "cluster"  # their text is never read as a gap


def _gaps(argument: str, values: Any, spared: set[str]) -> tuple[NDArray[Any], Bools]:
    array, missing = as_column(argument, values)
    if array.dtype.kind == "f":
        return array, np.isnan(array) if missing is None else missing | np.isnan(array)
    gaps = np.zeros(len(array), np.bool_) if missing is None else missing.copy()
    if array.dtype.kind == "O" and argument.startswith("covariate"):
        labels, codes = distinct(array[~gaps])
        gaps[~gaps] = text_gaps(labels, is_categorical(values))[codes]
    elif array.dtype.kind == "O" and not argument.startswith(_LABELS):
        texts, codes = distinct(array[~gaps])
        spared = spared | ({"-"} if "+" in texts else set())
        known = [
            isinstance(t, str)
            and means_missing(t, argument == "cause")
            and canonical(t) not in spared
            for t in texts
        ]
        gaps[~gaps] = np.array(known, np.bool_)[codes]
    return array, gaps


def complete_rows(
    columns: dict[str, Any], drop_missing: bool, spared: set[str]
) -> tuple[dict[str, NDArray[Any]], Bools]:
    found = {argument: _gaps(argument, values, spared) for argument, values in columns.items()}
    kept: Bools = ~np.any([gaps for _, gaps in found.values()], axis=0)
    if kept.all():
        return {argument: array for argument, (array, _) in found.items()}, kept
    lost, faulty = np.flatnonzero(~kept), [name for name, (_, gaps) in found.items() if gaps.any()]
    share = f"{len(lost):,} of {len(kept):,} rows"
    if not drop_missing or not kept.any():
        first = next(name for name, (_, gaps) in found.items() if gaps[lost[0]])
        mend = "fill them in"
        if kept.any():
            mend += ", or pass drop_missing=True to leave them out"
        raise ValueError(
            f"{first} is missing (NaN, NA or masked) {at_row(lost[0])}, and {share} have a missing "
            f"value; {mend}"
        )
    rows = ", ".join(map(str, lost[:10]))
    if len(lost) > 10:
        rows += ", ..."
    warn(
        f"left out {share} with no {' or '.join(faulty)}: {rows} (counting from 0)", SurvbootWarning
    )
    # With its gaps gone, a column of whole numbers need not pass through floats.
    whole = {name: as_column(name, kept_rows(values, kept))[0] for name, values in columns.items()}
    return whole, kept


def kept_rows(values: Any, kept: Bools) -> Any:
    return values[kept] if hasattr(values, "iloc") else values.filter(kept)
