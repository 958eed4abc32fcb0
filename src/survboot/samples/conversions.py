"""Samples from tables, and from other libraries' containers."""

from typing import Any

import numpy as np

from survboot._arguments import listed
from survboot._extras import optional
from survboot.samples.base import Sample
from survboot.samples.columns import label_column
from survboot.samples.other_censoring import IntervalCensored, LeftCensored
from survboot.samples.right_censored import RightCensored


def split_by_group(
    kind: Any, columns: dict[str, Any], group: Any, **options: Any
) -> dict[Any, Any]:
    """One sample for each label. All rows are checked first, so errors name the right one."""
    kind(**columns, **options)
    labels, codes = label_column("group", group, len(next(iter(columns.values()))))
    members = np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()[:-1])
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    return {
        label: kind(**{name: array[rows] for name, array in arrays.items()}, **options)
        for label, rows in zip(labels, members, strict=True)
    }


def from_frame(
    table: Any,
    *,
    kind: type[Sample] = RightCensored,
    group: str | None = None,
    tie_tolerance: float = 1e-9,
    **columns: str,
) -> Any:
    """Build a sample from the columns of a pandas, Polars or Arrow table.

    Parameters
    ----------
    table : data frame
    kind : type
        The sample type.
    group : str, optional
        A column to split by. The result is then a dict of samples, sorted by label.
    **columns : str
        For each argument of `kind`, the name of its column.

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

    def column(argument: str, name: str) -> Any:
        if not isinstance(name, str | int) or name not in frame.columns:
            raise ValueError(
                f"{argument}={name!r} is not a column; the table has {listed(frame.columns)}"
            )
        return frame.get_column(name).to_native()

    values = {argument: column(argument, name) for argument, name in columns.items()}
    options: dict[str, Any] = {"tie_tolerance": tie_tolerance}
    if group is None:
        return kind(**values, **options)
    return split_by_group(kind, values, column("group", group), **options)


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
