"""Samples in which each subject's first event has one of several causes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from survboot._tables import printable
from survboot._typing import Bools
from survboot.samples.base import About, Observations, check_tolerance, require
from survboot.samples.causes import CENSORED, Causes, cause_column
from survboot.samples.columns import nonnegative_column
from survboot.samples.covariates import CovariatesLike
from survboot.samples.right_censored import Followed, RightCensored
from survboot.samples.table import EventTable


class CompetingRisks(Followed):
    """Times to a first event, which has one of several causes and rules out the others.

    `Incidence` and `TimeLost` are the statistics of one cause. `Survival`, `Quantile` and the
    other statistics of a curve describe the time to an event of any cause.

    Parameters
    ----------
    time : array_like
        When each subject had an event or was last seen. Finite and not negative.
    cause : array_like
        The cause of each event, as a whole number or a label; `censored` for a censoring.
    censored : scalar, list or None
        The value, or values, of `cause` that mean a censoring; None if no subject is censored.
    causes : list, optional
        All the causes, in the order to report them, with any that has had no event yet. By
        default they are the categories of a Categorical or Enum, or else those that occur, sorted.
    entry : array_like, optional
        Delayed entry: a subject is at risk on (entry, time].
    counts : array_like, optional
        How many subjects each row stands for; the same as repeating it.
    weights : array_like, optional
        Sampling weights. Subjects are resampled evenly and carry their weight.
    strata : array_like, optional
        Labels. `bootstrap` resamples within each stratum, and `gray_test` is stratified by them.
    cluster : array_like, optional
        Labels. `bootstrap` resamples whole clusters, jointly in all samples that share a label.
    covariates : dict of array_like, table or array_like, optional
        Columns to adjust for, with `Adjusted` or `fit_cox`. Text and categorical columns become
        indicators. An array has a row for each subject, and its columns are named x0, x1 and so on.
    tie_tolerance : float
        Times within this relative distance are one time. 0 compares them exactly.

    See Also
    --------
    aalen_johansen : The cumulative incidence of each cause.
    gray_test : Whether it differs between groups.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.CompetingRisks([5, 2, 9, 7], [1, 2, 0, 1])
    <CompetingRisks: 4 subjects, 3 events: 2:2 5:1 7:1 9+>
    >>> sb.CompetingRisks([5, 2, 9], ["relapse", "death", "well"], censored="well").causes
    ('death', 'relapse')
    """

    def __init__(
        self,
        time: ArrayLike,
        cause: ArrayLike,
        *,
        censored: Any = 0,
        causes: Any = None,
        entry: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        cluster: ArrayLike | None = None,
        covariates: CovariatesLike = None,
        tie_tolerance: float = 1e-9,
    ) -> None:
        tolerance, times = check_tolerance(tie_tolerance), nonnegative_column("time", time)
        labels, codes = cause_column(cause, len(times), censored, causes)
        about = About(type(self), tolerance, causes=labels)
        self._data = self._tabulate(
            about,
            times,
            codes != CENSORED,
            codes,
            entry,
            counts,
            weights,
            strata,
            cluster,
            covariates,
        )

    @property
    def causes(self) -> tuple[Any, ...]:
        """The causes, in order."""
        return tuple(self._data.about.causes)

    @property
    def cause(self) -> NDArray[Any]:
        """Each subject's cause; for a censoring, the first label in `censored`."""
        causes = causes_of(self._data)
        labels = [*causes, *causes.censored[:1]]
        kind = None if len(set(map(type, labels))) == 1 else object
        return self._data.per_subject(np.array(labels, kind)[self._data.cause])

    @property
    def n_events_by_cause(self) -> dict[Any, int]:
        """The number of subjects who had an event of each cause."""
        counts, codes = self._data.counts, self._data.cause
        return {label: int(counts[codes == code].sum()) for code, label in enumerate(self.causes)}

    def as_right_censored(self, cause: Any = None) -> RightCensored:
        """The same subjects, with an event of any cause, or of one, as the event.

        With one cause, the others become censorings. That suits the cause-specific hazard, as in
        `HazardRatio` and `logrank_test`. One minus its Kaplan-Meier curve overstates the risk.

        Parameters
        ----------
        cause : int or label, optional
            By default every cause is an event.

        Returns
        -------
        RightCensored
            With the same entry times, weights, strata, clusters and `index`.

        Examples
        --------
        >>> import survboot as sb
        >>> sb.CompetingRisks([5, 2, 9, 7], [1, 2, 0, 1]).as_right_censored(1)
        <RightCensored: 4 subjects, 2 events: 2+ 5 7 9+>
        """
        table, event = self._data, self._data.event
        if cause is not None:
            event = has_cause(table, causes_of(table).checked_code(cause))
        plain = table.regrouped(table.rows._replace(event=event, cause=None))
        plain.about = table.about._replace(kind=RightCensored, causes=())
        return cast(RightCensored, plain.as_sample())

    def _row_text(self, row: int) -> str:
        table = self._data
        if table.cause is None or not table.event[row]:
            return super()._row_text(row)
        return printable(f"{table.time[row]:g}:{table.about.causes[table.cause[row]]}")


def causes_of(data: Observations) -> Causes:
    """The causes of a competing-risks sample."""
    return cast(Causes, data.about.causes)


def has_cause(table: EventTable, code: float) -> Bools:
    """Which rows are events of the cause with this code."""
    return cast(Bools, table.cause == code)


def cause_table_of(name: str, sample: object) -> EventTable:
    """The table of the argument `name`, which must be a competing-risks sample."""
    return require(name, sample, CompetingRisks)._data


def has_causes(sample: Observations) -> bool:
    return issubclass(sample.about.kind, CompetingRisks)


def _recoded(table: EventTable, causes: Causes) -> EventTable:
    """The table with its causes numbered as in `causes`, which must include them all."""
    codes = np.array([*map(causes.index, causes_of(table)), CENSORED])
    recoded = table.regrouped(table.rows._replace(cause=codes[table.cause]))
    recoded.about = table.about._replace(causes=causes)
    return recoded


def with_common_causes(tables: Sequence[EventTable]) -> list[EventTable]:
    """The tables with one shared list of causes. An arm that lacks a cause had no such event."""
    causes = Causes(dict.fromkeys(cause for table in tables for cause in causes_of(table)))
    causes.censored, causes.is_complete = causes_of(tables[0]).censored, True
    if not causes:
        raise ValueError(
            "there are no events, so no cause to report; list them in causes= when you build the "
            "samples"
        )
    return [table if causes_of(table) == causes else _recoded(table, causes) for table in tables]
