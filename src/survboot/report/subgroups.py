"""Subgroup analyses of a table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from survboot._arguments import choice, flag, listed, whole_number
from survboot._tables import name_of
from survboot._typing import Bools
from survboot._warnings import silenced
from survboot.intervals.interaction import BASELINES
from survboot.intervals.settings import checked_settings
from survboot.report.options import MAX_DIGITS
from survboot.report.subgroup_effects import Effects, Split, check_level_count, compared_pair
from survboot.report.subgroup_table import Subgroups
from survboot.resampling.seeds import RngLike
from survboot.samples.base import Observations
from survboot.samples.columns import as_column, at_row, distinct, is_categorical
from survboot.samples.conversions import frame_of, from_frame
from survboot.samples.covariates import is_missing_text
from survboot.statistics.composite import StatisticLike, as_statistic
from survboot.statistics.hazard_ratio import HazardRatio


def _listed_names(names: Any) -> list[Any]:
    return [names] if isinstance(names, str | int) else list(names)


def _checked_columns(by: Any, frame: Any, roles: dict[str, Any]) -> list[Any]:
    names = _listed_names(by)
    if not names:
        raise ValueError("by is empty; name at least one column of subgroups")
    if len(set(names)) < len(names):
        raise ValueError(f"by names a column twice: {listed(names)}")
    for name in names:
        if name not in frame.columns:
            raise ValueError(f"by={name!r} is not a column; the table has {listed(frame.columns)}")
        for role in "group", "time", "event", "cause":
            if name in _listed_names(roles.get(role, ())):
                raise ValueError(f"{name!r} is given as {role}=, so it cannot define subgroups")
    return names


def _rows_with_a_level(name: Any, column: Any, drop_missing: bool) -> Bools:
    """Text is missing by the same rule as in a covariate."""
    array, masked = as_column(f"column {name!r}", column)
    gaps = np.zeros(len(array), np.bool_) if masked is None else masked.copy()
    if array.dtype.kind == "f":
        gaps |= np.isnan(array)
    if not gaps.all():
        labels, codes = distinct(array[~gaps])
        is_gap = is_missing_text(labels, is_categorical(column))
        check_level_count(name, int((~is_gap).sum()))
        gaps[~gaps] = is_gap[codes]
    if gaps.all():
        raise ValueError(f"column {name!r} has no values; leave it out of by")
    if gaps.any() and not drop_missing:
        raise ValueError(
            f"column {name!r} is missing {at_row(int(gaps.argmax()))}, and in {gaps.sum():,} of "
            f"{len(gaps):,} rows in all; fill them in, or pass drop_missing=True to leave them out "
            "of this column's subgroups"
        )
    return ~gaps


def _split(frame: Any, name: Any, kept: Bools, group: Any, options: dict[str, Any]) -> Split:
    if options.get("counts") is not None:  # A row that stands for nobody must not make a sample.
        kept = kept & (frame.get_column(options["counts"]).to_numpy() != 0)
    table = (frame if kept.all() else frame[np.flatnonzero(kept)]).to_native()
    with silenced():  # The whole table has given its warnings.
        cells = from_frame(table, group=[name, *_listed_names(group)], **options)
    levels: dict[str, dict[str, Observations]] = {}
    for (level, *arm), sample in cells.items():
        # Gaps turn a column of whole numbers into floats, which should not show in its labels.
        label = int(level) if isinstance(level, float) and level.is_integer() else level
        levels.setdefault(str(label), {})[name_of(tuple(arm))] = sample._data
    return Split(str(name), levels)


def _converts_times(frame: Any, options: dict[str, Any]) -> bool:
    """Whether a unit is one to convert to. For plain numbers of no stated unit it is a label."""
    times = [options[role] for role in ("time", "left", "right") if options.get(role) is not None]
    are_numbers = all(frame.schema[name].is_numeric() for name in times if name in frame.columns)
    return options.get("time_unit") is not None or not are_numbers


def subgroups(
    table: Any,
    *,
    group: str | Sequence[str],
    by: str | Sequence[str],
    reference: Any = None,
    statistic: StatisticLike | None = None,
    baselines: str = "separate",
    drop_missing: bool = False,
    unit: str | None = None,
    digits: int | None = None,
    confidence_level: float = 0.95,
    method: str = "recommended",
    alternative: str = "two-sided",
    null_value: float | None = None,
    extrapolate: bool = False,
    B: int = 9999,
    rng: RngLike = None,
    workers: int | None = None,
    progress: bool = False,
    **columns: Any,
) -> Subgroups:
    """The effect of an arm in each level of some columns, with a test of interaction for each.

    Parameters
    ----------
    table : data frame
        A pandas, Polars or Arrow table, as in `from_frame`.
    group : str or list of str
        The column of the two arms, or several columns that give two combinations.
    by : str or list of str
        The columns whose levels are the subgroups. Each is analysed by itself, and may have up to
        20 levels. They come in the order of their categories, or else sorted.
    reference : label, optional
        The control arm. Without it, the first arm is set against the second, as in `compare`.
    statistic : statistic or function, optional
        One number that compares two samples, such as ``Difference(RestrictedMean(5))``, a `Ratio`
        or an `Adjusted` one. By default it is ``HazardRatio()``.
    baselines : {"separate", "shared"}
        Whether each level has its own baseline hazard in the test of an unadjusted hazard ratio.
        ``"shared"`` is R's ``arm * factor(level)``, and assumes that the levels' hazards are
        proportional to each other.
    drop_missing : bool
        As in `from_frame`. A row with no value in a column of `by` is left out of that column
        alone, and is counted in the result's ``missing``.
    unit : str, optional
        The unit of time in the labels. Durations, and numbers with a ``time_unit``, are converted
        to it as in `from_frame`.
    digits : int, optional
        The decimals of the printed estimates and limits.
    confidence_level : float
        Between 0 and 1.
    method : {"recommended", "classical", "efron"}
        As in `confidence_interval`. The tests of interaction do not depend on it.
    alternative : {"two-sided", "less", "greater"}
        The side of each interval, as in `confidence_interval`.
    null_value : float, optional
        The value that each row's own p-value tests, as in `confidence_interval`.
    extrapolate : bool
        Close a limit that follow-up leaves open with an assumed tail.
    B : int
        The number of resamples, if any are needed. A test draws at most 1,999.
    rng : int or numpy.random.Generator, optional
        Seeds them. The result's ``seed`` repeats a call.
    workers : int, optional
        Threads for them; the result is the same for any number.
    progress : bool
        Show a bar while they are drawn.
    **columns : str
        The other arguments of `from_frame`, such as ``time``, ``event``, ``strata``, ``cluster``,
        ``weights`` and ``covariates``.

    Returns
    -------
    Subgroups
        Each row's numbers are those of `confidence_interval` on that level's subjects.

    See Also
    --------
    plot.forest : Draws the result.

    Notes
    -----
    For a hazard ratio the test is Wald's, of the product terms in R's
    ``coxph(Surv(time, event) ~ arm * strata(level))``. For any other effect it is Wald's test that
    the levels' estimates are equal, on the log scale for a ratio. Its errors come from the
    infinitesimal jackknife where that has a formula, and otherwise from the bootstrap. Both allow
    for clusters that span levels. A level without a finite estimate is left out, with a note.

    Nothing is adjusted for multiplicity.

    References
    ----------
    Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal Statistical Society B
    34, 187-220.

    Cochran, W. G. (1954). The combination of estimates from different experiments. Biometrics 10,
    101-129.

    Examples
    --------
    A treatment that halves the hazard in one stage, and does nothing in the other:

    >>> import numpy as np, pandas as pd, survboot as sb
    >>> rng = np.random.default_rng(1)
    >>> table = pd.DataFrame({"arm": [0, 1] * 300, "stage": ["I"] * 300 + ["II"] * 300, "e": 1})
    >>> table["t"] = rng.exponential(1 + table.arm * (table.stage == "II"))
    >>> found = sb.subgroups(table, time="t", event="e", group="arm", reference=0, by=["stage"])
    >>> round(found.interaction["stage"], 3)
    0.015
    """
    settings = checked_settings(
        confidence_level=confidence_level,
        method=method,
        alternative=alternative,
        extrapolate=extrapolate,
        B=B,
        rng=rng,
        workers=workers,
        progress=progress,
    )
    choice("baselines", baselines, BASELINES)
    if digits is not None:
        digits = whole_number("digits", digits, 0, MAX_DIGITS)
    if unit is not None and not isinstance(unit, str):
        raise TypeError(f"unit must be text such as 'months'; got {unit!r}")
    if group is None:
        raise ValueError("group must name the column of the two arms")
    wanted = HazardRatio() if statistic is None else as_statistic(statistic)
    frame = frame_of(table)
    options: dict[str, Any] = columns | {"drop_missing": flag("drop_missing", drop_missing)}
    if _converts_times(frame, options):
        options["unit"] = unit
    kept = {
        name: _rows_with_a_level(name, frame.get_column(name).to_native(), drop_missing)
        for name in _checked_columns(by, frame, columns | {"group": group})
    }
    samples = from_frame(table, group=group, **options)
    arms = {name_of(label): sample._data for label, sample in samples.items()}
    # A reference of 0 also finds the label 0.0, or False.
    given = next((label for label in samples if label == reference), reference)
    pair = compared_pair(list(arms), None if given is None else name_of(given))
    effects = Effects(arms, pair, wanted, settings, null_value)
    splits = [_split(frame, name, rows, group, options) for name, rows in kept.items()]
    return Subgroups._of(
        effects, splits, name_of(tuple(_listed_names(group))), baselines, unit, digits
    )
