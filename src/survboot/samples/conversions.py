"""Samples from tables, and from other libraries' containers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from survboot._arguments import choice, flag, listed
from survboot._extras import optional
from survboot._typing import Bools
from survboot._warnings import SurvbootWarning, warn
from survboot.samples.base import Sample
from survboot.samples.causes import cause_column
from survboot.samples.codes import canonical, censoring_codes, is_named_for_censoring
from survboot.samples.columns import category_order, distinct, renumbered, upper_end_column
from survboot.samples.competing_risks import CompetingRisks
from survboot.samples.covariates import Covariates, covariate_column
from survboot.samples.current_status import CurrentStatus
from survboot.samples.durations import TIME_UNITS, from_numbers, from_timedelta
from survboot.samples.groups import crossed_labels, split_by_group
from survboot.samples.interval_censored import IntervalCensored
from survboot.samples.left_censored import LeftCensored
from survboot.samples.matching import match, match_events, written
from survboot.samples.missing import complete_rows, kept_rows
from survboot.samples.right_censored import Followed, RightCensored

_TIME_ARGUMENTS = "time", "entry", "left", "right"


def _as_list(codes: Any) -> list[Any]:
    if codes is None:
        return []
    return list(codes) if isinstance(codes, list | tuple | set | np.ndarray) else [codes]


def _warn_of(name: str, notes: list[str]) -> None:
    for note in notes:
        warn(f"in column {name!r}, {note}", SurvbootWarning)


def _events_from_censoring_flag(name: str, array: NDArray[Any]) -> Bools:
    values, places = distinct(array)
    codes = list(map(canonical, values))
    if invalid := set(codes) - censoring_codes(set(codes)):
        raise ValueError(
            f"censored={name!r} must be 0 for an event and 1 for a censoring, but has "
            f"{listed(sorted(invalid)[:10])}; use event= with event_value="
        )
    return np.array([code == "0" for code in codes])[places]


def _events_from_codes(name: str, array: NDArray[Any], wanted: list[Any]) -> Bools:
    values, places = distinct(array)
    if (found := match_events(wanted, values)) is None:
        raise ValueError(
            f"event_value {listed(list(map(written, wanted)))} is not in column {name!r}, which "
            f"has {listed(values[:10])}"
        )
    _warn_of(name, found.notes)
    return found.chosen[places]


def _spelt_as_in_column(name: str, values: list[Any], given: Any, others: Any) -> list[Any]:
    """The `given` causes or censoring codes, spelt as the column spells them.

    A label that the column lacks stays as it was given. `others` are the censoring codes if `given`
    are the causes, and the reverse. A label never matches a value that another one names exactly.
    """
    named = [*_as_list(given), *_as_list(others)]
    spelt = []
    for label in _as_list(given):
        candidates = [value for value in values if value == label or value not in named]
        found = match([label], candidates)
        _warn_of(name, found.notes)
        spelt += [candidates[place] for place in np.flatnonzero(found.chosen)] or [label]
    return spelt


def _cause_options(
    name: str, array: NDArray[Any], native: Any, kept: Bools, censored: Any, causes: Any
) -> dict[str, Any]:
    """The keywords ``censored=`` and ``causes=`` for `CompetingRisks`."""
    categories = category_order(native)
    options = {"censored": 0 if censored is None else censored, "causes": causes}
    if censored is not None or causes is not None:
        values = distinct(array)[0] if categories is None else categories
        for option, given, others in ("censored", censored, causes), ("causes", causes, censored):
            if isinstance(given, str | int | float | list | tuple):
                options[option] = _spelt_as_in_column(name, values, given, others)
    if causes is None and categories is not None:
        found, _ = cause_column(kept_rows(native, kept), None, options["censored"], None)
        return {"causes": list(found), "censored": found.censored}
    return options


def _parts(argument: str, names: Any) -> dict[str, Any]:
    """The columns of an argument that may have several, each under the name that errors use."""
    if argument in ("group", "strata", "cluster") and isinstance(names, list | tuple) and names:
        return {f"{argument}[{index}]": name for index, name in enumerate(names)}
    return {argument: names}


def _covariate_parts(
    kind: type[Sample], covariates: Any, columns: dict[str, Any]
) -> dict[str, Any]:
    """The column of each covariate, under the name that errors use."""
    names: Any = [covariates] if isinstance(covariates, str | int) else covariates
    if isinstance(names, Mapping):
        raise TypeError("covariates must name columns of the table; put these values in it first")
    if names is None or not (names := list(names)):
        return {}
    if not issubclass(kind, Followed):
        raise ValueError(
            f"covariates= is for right-censored samples and competing risks; got {kind.__name__}"
        )
    parts = {f"covariate {name!r}": name for name in names}
    if len(parts) < len(names):
        raise ValueError(f"covariates names a column twice: {listed(names)}")
    for argument in "time", "event", "cause", "censored":
        if argument in columns and f"covariate {columns[argument]!r}" in parts:
            raise ValueError(
                f"{argument}={columns[argument]!r} is the outcome, so it cannot be one of the "
                "covariates; leave it out of them"
            )
    return parts


def _crossed_column(arrays: dict[str, NDArray[Any]], native: dict[str, Any]) -> NDArray[Any]:
    """One column from several: a tuple of labels for each row.

    Unlike a numeric code, the tuple names the same cluster in every table.
    """
    if len(arrays) == 1:
        return next(iter(arrays.values()))
    labels, codes = crossed_labels(arrays, native, as_tuples=True)
    return np.fromiter(labels, object, len(labels))[codes]


def _check_units(unit: str | None, time_unit: str | None) -> None:
    if unit is not None:
        choice("unit", unit, TIME_UNITS)
    if time_unit is not None:
        choice("time_unit", time_unit, TIME_UNITS)
        if unit is None:
            raise ValueError("time_unit= needs the unit to convert to; give unit=")


def _in_unit(
    argument: str, array: NDArray[Any], unit: str | None, time_unit: str | None
) -> NDArray[Any]:
    """A column of times in the unit of the analysis."""
    is_object = array.dtype.kind == "O" and len(array) > 0
    if array.dtype.kind == "m" or (is_object and all(isinstance(v, timedelta) for v in array)):
        if unit is None:
            raise TypeError(f"{argument} holds timedeltas; pick a unit, such as unit='days'")
        return from_timedelta(array, unit)
    if unit is None or array.dtype.kind == "b":  # The sample refuses booleans itself.
        return array
    numbers = upper_end_column(argument, array, len(array))
    if time_unit is None:
        raise ValueError(
            f"{argument} holds plain numbers, so unit={unit!r} needs their unit; give time_unit="
        )
    return from_numbers(numbers, time_unit, unit)


def _check_event_options(
    event_argument: str, columns: dict[str, Any], censored: Any, event_value: Any
) -> None:
    if censored is not None and (event_argument in columns or event_value is not None):
        raise ValueError(
            f"give censored=, or {event_argument}= with any event_value=, but not both"
        )
    if event_value is not None and event_argument not in columns:
        raise ValueError(f"event_value= needs the column of events; give {event_argument}=")
    if event_value is None and is_named_for_censoring(columns.get(event_argument, "")):
        warn(
            f"{event_argument}={columns[event_argument]!r} is named like a censoring flag; if its "
            "1 means censored, pass it as censored=, and if not, say so with event_value=1",
            SurvbootWarning,
        )


def frame_of(table: Any) -> Any:
    """The argument `table` as a Narwhals data frame."""
    try:
        return optional("narwhals", "frames").from_native(table, eager_only=True)
    except TypeError as error:
        raise TypeError(
            "table must be a pandas, Polars or Arrow table (collect a lazy one); "
            f"got {type(table).__name__}"
        ) from error


def from_frame(
    table: Any,
    *,
    kind: type[Sample] = RightCensored,
    group: str | Sequence[str] | None = None,
    censored: Any = None,
    event_value: Any = None,
    causes: Any = None,
    covariates: str | Sequence[str] | None = None,
    unit: str | None = None,
    time_unit: str | None = None,
    drop_missing: bool = False,
    tie_tolerance: float = 1e-9,
    **columns: Any,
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
        The code, or codes, that mean an event. Any other is a censoring. If no value is exactly
        the one given, another spelling of it is taken, with a warning.
    causes : list, optional
        As in `CompetingRisks`. Every group gets the causes of the whole table.
    covariates : str or list of str, optional
        Columns to adjust for, in right-censored or competing-risks samples. Text and categorical
        columns become indicators, with the same levels in every group. A word such as "unknown"
        is a level, unless the other values are numbers. "NA" is missing, except as a category.
    unit : {"seconds", "minutes", "hours", "days", "weeks", "months", "years"}, optional
        The unit of the sample's times, which a column of durations needs. A year is 365.25 days,
        and a month is a twelfth of that.
    time_unit : str, optional
        The unit of the columns of times that hold plain numbers, which are converted to `unit`.
    drop_missing : bool
        Leave out the rows that lack a value in one of these columns, with a warning that lists
        them. Text such as ``"[Not Available]"`` is missing, except as a label.
    tie_tolerance : float
        As in `RightCensored`.
    **columns : str
        For each argument of `kind`, the name of its column. `strata` and `cluster` also take a
        list of columns, which are crossed.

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
    frame = frame_of(table)
    _check_units(unit, time_unit)
    event_argument = "status" if kind is CurrentStatus else "event"
    options: dict[str, Any] = {"tie_tolerance": tie_tolerance}
    if "cause" in columns:
        if (
            kind not in (RightCensored, CompetingRisks)
            or event_argument in columns
            or event_value is not None
        ):
            raise ValueError(
                "cause= makes a CompetingRisks sample, and takes the place of event= and "
                "event_value=; say which of its values means censored with censored="
            )
        kind, named = CompetingRisks, _as_list(censored) + _as_list(causes)
    elif kind is CompetingRisks or causes is not None:
        raise ValueError("competing risks need the column of causes; give cause=")
    else:
        _check_event_options(event_argument, columns, censored, event_value)
        named = _as_list(event_value)
        if censored is not None:
            columns["censored"] = censored

    grouping = {} if group is None else _parts("group", group)
    parts = {argument: _parts(argument, name) for argument, name in columns.items()}
    names = {part: name for each in parts.values() for part, name in each.items()} | grouping
    covariate_parts = _covariate_parts(kind, covariates, columns)
    names |= covariate_parts
    for argument, name in names.items():
        if not isinstance(name, str | int) or name not in frame.columns:
            subject = argument if argument in covariate_parts else f"{argument}={name!r}"
            raise ValueError(f"{subject} is not a column; the table has {listed(frame.columns)}")
    native = {argument: frame.get_column(name).to_native() for argument, name in names.items()}
    named_codes = set(map(canonical, named))
    arrays, kept = complete_rows(native, flag("drop_missing", drop_missing), named_codes)
    for argument, its_parts in parts.items():
        arrays[argument] = _crossed_column({part: arrays.pop(part) for part in its_parts}, native)
    if "censored" in columns:
        arrays[event_argument] = _events_from_censoring_flag(censored, arrays.pop("censored"))
    elif event_value is not None:
        arrays[event_argument] = _events_from_codes(
            columns[event_argument], arrays[event_argument], named
        )
    elif "cause" in columns:
        options |= _cause_options(
            columns["cause"], arrays["cause"], native["cause"], kept, censored, causes
        )
    rows = np.flatnonzero(kept)
    with renumbered(rows):
        for argument in _TIME_ARGUMENTS:
            if argument in arrays:
                arrays[argument] = _in_unit(argument, arrays[argument], unit, time_unit)
        checked = tuple(
            covariate_column(str(name), arrays.pop(part), len(rows), native[part])
            for part, name in covariate_parts.items()
        )
    arguments: dict[str, Any] = arrays
    if checked:
        arguments["covariates"] = Covariates(checked)
    if group is None:
        make: Callable[..., Sample] = kind
        with renumbered(rows):
            return make(**arguments, **options)
    labels = {argument: arguments.pop(argument) for argument in grouping}
    groups = crossed_labels(labels, native, as_tuples=isinstance(group, list | tuple))
    return split_by_group(kind, arguments, *groups, rows, **options)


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
    try:  # CensoredData has no public way to read its values.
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
    is_exact = np.arange(len(times)) < len(exact)
    return LeftCensored(times, is_exact) if len(left) else RightCensored(times, is_exact)
