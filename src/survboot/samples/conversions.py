"""Samples from tables, and from other libraries' containers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from survboot._arguments import flag, listed
from survboot._extras import optional
from survboot._typing import Bools, Ints
from survboot._warnings import SurvbootWarning, warn
from survboot.samples.base import Sample
from survboot.samples.causes import cause_column
from survboot.samples.codes import canonical, censoring_codes, is_named_for_censoring, means_missing
from survboot.samples.columns import (
    as_column,
    at_row,
    category_order,
    distinct,
    label_column,
    renumbered,
)
from survboot.samples.competing_risks import CompetingRisks
from survboot.samples.current_status import CurrentStatus
from survboot.samples.interval_censored import IntervalCensored
from survboot.samples.left_censored import LeftCensored
from survboot.samples.right_censored import RightCensored
from survboot.samples.rows import pool_by

_LABELS = "group", "strata", "cluster"  # their text is never read as a gap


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
        with renumbered(rows[own]):
            groups[label] = kind(**{name: array[own] for name, array in columns.items()}, **options)
    return groups


def _gaps(argument: str, values: Any, spared: set[str]) -> tuple[NDArray[Any], Bools]:
    array, missing = as_column(argument, values)
    if array.dtype.kind == "f":
        return array, np.isnan(array) if missing is None else missing | np.isnan(array)
    gaps = np.zeros(len(array), np.bool_) if missing is None else missing.copy()
    if array.dtype.kind == "O" and not argument.startswith(_LABELS):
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
    whole = {name: as_column(name, _without(values, kept))[0] for name, values in columns.items()}
    return whole, kept


def _without(values: Any, kept: Bools) -> Any:
    return values[kept] if hasattr(values, "iloc") else values.filter(kept)


def _events(name: str, array: NDArray[Any], wanted: set[str] | None) -> Bools:
    """From the codes that mean an event or, without any, from a censoring flag."""
    values, places = distinct(array)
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


def _groups(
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


def _check_event_options(
    flags: str, columns: dict[str, str], censored: Any, event_value: Any
) -> None:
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


def _spellings(codes: Any) -> set[str]:
    several = codes if isinstance(codes, list | tuple | set | np.ndarray) else [codes]
    return set() if codes is None else set(map(canonical, several))


def from_frame(
    table: Any,
    *,
    kind: type[Sample] = RightCensored,
    group: str | Sequence[str] | None = None,
    censored: Any = None,
    event_value: Any = None,
    causes: Any = None,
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
        The sample type. Naming a `cause` column makes it `CompetingRisks`.
    group : str or list of str, optional
        A column to split by, or several.
    censored : str, or the code of a censoring, optional
        In place of the events, a column that is 0 for an event and 1 for a censoring, as CDISC's
        CNSR is. Higher whole numbers are censorings too. Beside `cause` it is instead the value, or
        list of values, in that column that means a censoring: 0 by default, and ``[]`` for none.
    event_value : scalar or list, optional
        The code, or codes, that mean an event. Any other is a censoring.
    causes : list, optional
        As in `CompetingRisks`. Every group gets the causes of the whole table.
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
        With `group`, a sample for each label that occurs: in the order of the categories for a
        pandas Categorical, a Polars Enum or an ordered Arrow dictionary, and otherwise sorted.
        With a list of columns the keys are tuples of labels.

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
    options: dict[str, Any] = {"tie_tolerance": tie_tolerance}
    if "cause" in columns:
        if (
            kind not in (RightCensored, CompetingRisks)
            or flags in columns
            or event_value is not None
        ):
            raise ValueError(
                "cause= makes a CompetingRisks sample, and takes the place of event= and "
                "event_value=; say which of its values means censored with censored="
            )
        kind, spared = CompetingRisks, _spellings(censored) | _spellings(causes)
        options |= {"censored": 0 if censored is None else censored, "causes": causes}
    elif kind is CompetingRisks or causes is not None:
        raise ValueError("competing risks need the column of causes; give cause=")
    else:
        _check_event_options(flags, columns, censored, event_value)
        spared = _spellings(event_value)
        columns |= {} if censored is None else {"censored": censored}

    grouping: dict[str, Any] = {} if group is None else {"group": group}
    if as_tuples := isinstance(group, list | tuple) and len(group) > 0:
        grouping = {f"group[{index}]": name for index, name in enumerate(grouping["group"])}
    names = columns | grouping
    for argument, name in names.items():
        if not isinstance(name, str | int) or name not in frame.columns:
            raise ValueError(
                f"{argument}={name!r} is not a column; the table has {listed(frame.columns)}"
            )
    native = {argument: frame.get_column(name).to_native() for argument, name in names.items()}
    arrays, kept = _complete_rows(native, flag("drop_missing", drop_missing), spared)
    if "censored" in columns:
        arrays[flags] = _events(censored, arrays.pop("censored"), None)
    elif event_value is not None:
        arrays[flags] = _events(columns[flags], arrays[flags], spared)
    elif "cause" in columns and causes is None and category_order(native["cause"]) is not None:
        whole = _without(native["cause"], kept)
        found, _ = cause_column(whole, None, options["censored"], None)
        options |= {"causes": list(found), "censored": found.censored}
    rows = np.flatnonzero(kept)
    if group is None:
        make: Callable[..., Sample] = kind
        with renumbered(rows):
            return make(**arrays, **options)
    groups = _groups({argument: arrays.pop(argument) for argument in grouping}, native, as_tuples)
    return split_by_group(kind, arrays, *groups, rows, **options)


def from_structured(y: Any) -> RightCensored:
    """Build a sample from scikit-survival's structured array: a boolean event, then a time.

    Parameters
    ----------
    y : structured ndarray
        Two fields, with any names.

    Returns
    -------
    RightCensored
        A subject for each record.

    Examples
    --------
    >>> import numpy as np, survboot as sb
    >>> y = np.array([(True, 3.0), (False, 5.0)], dtype=[("died", bool), ("days", float)])
    >>> sb.from_structured(y)
    <RightCensored: 2 subjects, 1 events: 3 5+>
    """
    names: Any = getattr(getattr(y, "dtype", None), "names", None) or ()
    if len(names) != 2 or y.dtype[0].kind != "b":
        raise TypeError(
            "y must be a structured array with two fields: a boolean event, then the time"
        )
    return RightCensored(y[names[1]], y[names[0]])


def from_censored_data(data: Any) -> RightCensored | LeftCensored | IntervalCensored:
    """Build the simplest sample that holds a ``scipy.stats.CensoredData``.

    Parameters
    ----------
    data : scipy.stats.CensoredData
        Values that are not negative.

    Returns
    -------
    RightCensored, LeftCensored or IntervalCensored
        The last if the data have intervals, or are censored on both sides.

    Examples
    --------
    >>> import survboot as sb
    >>> from scipy.stats import CensoredData
    >>> sb.from_censored_data(CensoredData(uncensored=[3, 4], right=[5]))
    <RightCensored: 3 subjects, 2 events: 3 4 5+>
    """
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
