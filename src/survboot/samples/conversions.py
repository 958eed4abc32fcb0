"""Samples from tables, and from other libraries' containers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from survboot._arguments import flag, listed
from survboot._extras import optional
from survboot._typing import Bools, Ints
from survboot._warnings import SurvbootWarning, warn
from survboot.samples.base import Sample
from survboot.samples.codes import canonical, censoring_codes, is_named_for_censoring, means_missing
from survboot.samples.columns import as_column, at_row, label_column, renumbered
from survboot.samples.current_status import CurrentStatus
from survboot.samples.interval_censored import IntervalCensored
from survboot.samples.left_censored import LeftCensored
from survboot.samples.right_censored import RightCensored

_LABELS = "group", "strata", "cluster"


def split_by_group(
    kind: Any, columns: dict[str, Any], labels: list[Any], codes: Ints, rows: Ints, **options: Any
) -> dict[Any, Any]:
    """One sample for each label, from arrays that are these rows of a table."""
    groups, members = {}, np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()[:-1])
    for label, own in zip(labels, members, strict=True):
        with renumbered(rows[own]):
            groups[label] = kind(**{name: array[own] for name, array in columns.items()}, **options)
    return groups


def _distinct(array: NDArray[Any]) -> tuple[list[Any], Ints]:
    if array.dtype.kind != "O":
        values, codes = np.unique(array, return_inverse=True)
        return values.tolist(), codes
    places: dict[Any, int] = {}
    codes = np.array([places.setdefault(value, len(places)) for value in array], np.int64)
    return list(places), codes


def _gaps(argument: str, values: Any, spared: set[str]) -> tuple[NDArray[Any], Bools]:
    array, missing = as_column(argument, values)
    if array.dtype.kind == "f":
        return array, np.isnan(array) if missing is None else missing | np.isnan(array)
    gaps = np.zeros(len(array), np.bool_) if missing is None else missing.copy()
    if array.dtype.kind == "O" and argument not in _LABELS:
        texts, codes = _distinct(array[~gaps])
        spared = spared | ({"-"} if "+" in texts else set())
        known = [
            isinstance(t, str) and means_missing(t) and canonical(t) not in spared for t in texts
        ]
        gaps[~gaps] = np.array(known, np.bool_)[codes]
    return array, gaps


def _complete_rows(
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
        mend = "fill them in" + ", or pass drop_missing=True to leave them out" * bool(kept.any())
        raise ValueError(
            f"{first} is missing (NaN, NA or masked) {at_row(lost[0])}, and {share} have a missing "
            f"value; {mend}"
        )
    rows = ", ".join(map(str, lost[:10])) + ", ..." * (len(lost) > 10)
    warn(
        f"left out {share} with no {' or '.join(faulty)}: {rows} (counting from 0)", SurvbootWarning
    )
    # With its gaps gone, a column of whole numbers need not pass through floats.
    whole = {name: _without_gaps(values, kept) for name, values in columns.items()}
    return whole, kept


def _without_gaps(values: Any, kept: Bools) -> NDArray[Any]:
    return as_column("", values.filter(kept) if not hasattr(values, "iloc") else values[kept])[0]


def _events(name: str, array: NDArray[Any], wanted: set[str] | None) -> Bools:
    """From the codes that mean an event or, without any, from a censoring flag."""
    values, places = _distinct(array)
    codes = list(map(canonical, values))
    if wanted is None:
        if strays := set(codes) - censoring_codes(set(codes)):
            raise ValueError(
                f"censored={name!r} must be 0 for an event and 1 for a censoring, but has "
                f"{listed(sorted(strays)[:10])}; use event= with event_value="
            )
        wanted = {"0"}
    elif not wanted & set(codes) and len(codes) > 1:
        raise ValueError(
            f"event_value {listed(sorted(wanted))} is not in column {name!r}, which has "
            f"{listed(values[:10])}"
        )
    return np.array([code in wanted for code in codes])[places]


def from_frame(
    table: Any,
    *,
    kind: type[Sample] = RightCensored,
    group: str | None = None,
    censored: str | None = None,
    event_value: Any = None,
    drop_missing: bool = False,
    tie_tolerance: float = 1e-9,
    **columns: str,
) -> Any:
    """Build a sample from the columns of a pandas, Polars or Arrow table.

    Parameters
    ----------
    table : data frame
        The subjects, one in each row.
    kind : type
        The sample type.
    group : str, optional
        A column to split by.
    censored : str, optional
        In place of the events, a column that is 0 for an event and 1 for a censoring, as CDISC's
        CNSR is. Higher whole numbers are censorings too.
    event_value : scalar or list, optional
        The code, or codes, that mean an event. Any other is a censoring.
    drop_missing : bool
        Leave out the rows that lack a value in one of these columns, with a warning that lists
        them. Text such as ``"[Not Available]"`` is missing, except as a label.
    tie_tolerance : float
        As in `RightCensored`.
    **columns : str
        For each argument of `kind`, the name of its column.

    Returns
    -------
    sample or dict
        With `group`, a sample for each label, in sorted order.

    Examples
    --------
    >>> import pandas as pd, survboot as sb
    >>> table = pd.DataFrame({"weeks": [3, 5, 4], "died": [1, 0, 1], "arm": ["b", "a", "a"]})
    >>> sb.from_frame(table, time="weeks", event="died", group="arm")["a"]
    <RightCensored: 2 subjects, 1 events: 4 5+>
    """
    try:
        frame = optional("narwhals", "frames").from_native(table, eager_only=True)
    except TypeError as error:
        raise TypeError(
            f"table must be a pandas, Polars or Arrow table (collect a lazy one); "
            f"got {type(table).__name__}"
        ) from error
    flags = "status" if kind is CurrentStatus else "event"
    if censored is not None and (flags in columns or event_value is not None):
        raise ValueError(f"give censored=, or {flags}= with any event_value=, but not both")
    if event_value is not None and flags not in columns:
        raise ValueError(f"event_value= needs the column of events; give {flags}=")
    if event_value is None and is_named_for_censoring(columns.get(flags, "")):
        warn(
            f"{flags}={columns[flags]!r} is named like a censoring flag; if its 1 means censored, "
            "pass it as censored=, and if not, say so with event_value=1",
            SurvbootWarning,
        )

    names = {
        **columns,
        **{
            key: name
            for key, name in [("censored", censored), ("group", group)]
            if name is not None
        },
    }
    for argument, name in names.items():
        if not isinstance(name, str | int) or name not in frame.columns:
            raise ValueError(
                f"{argument}={name!r} is not a column; the table has {listed(frame.columns)}"
            )
    given = (
        event_value if isinstance(event_value, list | tuple | set | np.ndarray) else [event_value]
    )
    wanted = set() if event_value is None else set(map(canonical, given))
    native = {argument: frame.get_column(name).to_native() for argument, name in names.items()}
    arrays, kept = _complete_rows(native, flag("drop_missing", drop_missing), wanted)
    if censored is not None:
        arrays[flags] = _events(censored, arrays.pop("censored"), None)
    elif event_value is not None:
        arrays[flags] = _events(columns[flags], arrays[flags], wanted)
    labels, rows = arrays.pop("group", None), np.flatnonzero(kept)
    if labels is None:
        make: Callable[..., Sample] = kind
        with renumbered(rows):
            return make(**arrays, tie_tolerance=tie_tolerance)
    groups = label_column("group", labels, len(labels))
    return split_by_group(kind, arrays, *groups, rows, tie_tolerance=tie_tolerance)


def from_structured(y: Any) -> RightCensored:
    """Build a sample from scikit-survival's structured array: a boolean event, then a time."""
    names: Any = getattr(getattr(y, "dtype", None), "names", None) or ()
    if len(names) != 2 or y.dtype[0].kind != "b":
        raise TypeError(
            "y must be a structured array with two fields: a boolean event, then the time"
        )
    return RightCensored(y[names[1]], y[names[0]])


def from_censored_data(data: Any) -> RightCensored | LeftCensored | IntervalCensored:
    """Build the simplest sample that holds a ``scipy.stats.CensoredData``."""
    try:  # it has no public way to read its values
        exact, left, right, interval = data._uncensored, data._left, data._right, data._interval
    except AttributeError as error:
        raise TypeError(
            f"data must be a scipy.stats.CensoredData; got {type(data).__name__}"
        ) from error
    if len(interval) or (len(left) and len(right)):
        return IntervalCensored(
            np.concatenate([exact, 0 * left, right, interval[:, 0]]),
            np.concatenate([exact, left, right + np.inf, interval[:, 1]]),
        )
    times = np.concatenate([exact, left, right])
    return (LeftCensored if len(left) else RightCensored)(times, np.arange(len(times)) < len(exact))
