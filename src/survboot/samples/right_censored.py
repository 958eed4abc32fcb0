"""Right-censored samples."""

from __future__ import annotations

import math
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from survboot._arguments import Points, real_number
from survboot._kernels.tabulate import pool_rows
from survboot._ties import earliest_tie, latest_tie
from survboot._typing import Bools, Floats, Ints
from survboot.samples.base import About, Sample, check_tolerance, require
from survboot.samples.columns import (
    counts_column,
    event_column,
    label_column,
    nonnegative_column,
    table_rows,
)
from survboot.samples.covariates import CovariatesLike, checked_covariates
from survboot.samples.notation import parse_marked
from survboot.samples.origin import Origin
from survboot.samples.rows import Rows, tabulate
from survboot.samples.table import EventTable

_MAX_TIMES_IN_REPR = 12


class Followed(Sample):
    """The base of `RightCensored` and `CompetingRisks`.

    Each subject is followed to an event or a censoring.
    """

    _data: EventTable

    def _tabulate(
        self,
        about: About,
        time: Floats,
        event: Bools,
        cause: Ints | None,
        entry: ArrayLike | None,
        counts: ArrayLike | None,
        weights: ArrayLike | None,
        strata: ArrayLike | None,
        cluster: ArrayLike | None,
        covariates: CovariatesLike,
    ) -> EventTable:
        """Check the optional columns, then sort the rows and pool the equal ones."""
        length = len(time)
        if covariates is not None:
            about = about._replace(covariates=checked_covariates(covariates, length))
        sizes = None if counts is None else counts_column(counts, length)
        if cause is entry is weights is strata is cluster is None:  # The common case has a kernel.
            times, events, totals, places = pool_rows(
                time, event, sizes, time.argsort(), about.tolerance
            )
            return EventTable(
                Rows(times, events, totals), about, Origin(places, sizes, table_rows())
            )
        stratum_labels, stratum_codes = (
            ([], None) if strata is None else label_column("strata", strata, length)
        )
        cluster_labels, cluster_codes = (
            ([], None) if cluster is None else label_column("cluster", cluster, length)
        )
        given = Rows(
            time,
            event,
            np.ones(length, np.int64) if sizes is None else sizes,
            None if entry is None else nonnegative_column("entry", entry, length),
            None if weights is None else nonnegative_column("weights", weights, length),
            stratum_codes,
            cluster_codes,
            cause,
        )
        rows, places = tabulate(given, about.tolerance)
        about = about._replace(strata=stratum_labels, clusters=cluster_labels)
        return EventTable(rows, about, Origin(places, sizes, table_rows()))

    def after(self, start: float) -> Self:
        """The sample given survival to `start`, as with ``start.time`` in R's ``survfit``.

        Subjects who left before `start` are removed, and the others enter no earlier than it.
        Times are still measured from 0, and an event at exactly `start` counts.
        The new sample's `landmark` is `start`. Survival up to it is 1 by definition, `Fitted`
        curves are conditional on it, and a `Ratio` of restricted means is measured from it.

        Parameters
        ----------
        start : float
            A time from which the risk sets are large enough.

        Returns
        -------
        sample
            The subjects still under observation at `start`, or entering later.

        References
        ----------
        Anderson, J. R., Cain, K. C. and Gelber, R. D. (1983). Analysis of survival by tumor
        response. Journal of Clinical Oncology 1, 710-719. doi:10.1200/JCO.1983.1.11.710

        Examples
        --------
        >>> import survboot as sb
        >>> sample = sb.RightCensored([2, 6, 7, 9], [1, 1, 0, 1], entry=[0, 3, 3, 4])
        >>> sb.kaplan_meier(sample).quantile(0.5), sb.kaplan_meier(sample.after(3)).quantile(0.5)
        (2.0, 9.0)
        """
        landmark = Points.times("start", real_number("start", start)).given.item()
        table = self._data
        kept = latest_tie(table.time, table.tolerance) >= landmark
        if not table.mass[kept].any():
            raise ValueError(
                f"start ({landmark:g}) is after the last subject's time, so nobody is left; "
                "lower it"
            )
        if landmark <= self.landmark:
            return self
        # Subjects are at risk on (entry, time]. To face an event on the landmark, in this sample or
        # in one that it is compared with, they enter just before it, by a margin that the tie rule
        # cannot close.
        first_time = min(landmark, table.time[kept][0])
        earliest_entry = math.nextafter(earliest_tie(first_time, 3 * table.tolerance), 0)
        entry = np.zeros(len(kept)) if table.entry is None else table.entry
        entry = np.maximum(entry, earliest_entry)
        later = table.regrouped(table.rows._replace(counts=table.counts * kept, entry=entry))
        later.about = table.about._replace(landmark=landmark)
        return cast(Self, later.as_sample())

    @property
    def landmark(self) -> float:
        """The time to which survival is given, as set by `after`; 0 without one."""
        return self._data.about.landmark

    @property
    def n_events(self) -> int:
        """The number of subjects who had an event."""
        return self._data.n_events

    @property
    def time(self) -> Floats:
        """Each subject's time, ascending."""
        return self._data.per_subject(self._data.time)

    @property
    def event(self) -> Bools:
        """Whether each subject had an event."""
        return self._data.per_subject(self._data.event)

    @property
    def entry(self) -> Floats | None:
        """Each subject's entry time, or None without delayed entry."""
        table = self._data
        if table.entry is None:
            return None
        if table.time[0] > latest_tie(self.landmark, table.tolerance):
            # No time of its own needs the margin by which `after` moved the entries back.
            return table.per_subject(np.maximum(table.entry, self.landmark))
        return table.per_subject(table.entry)

    @property
    def weights(self) -> Floats:
        """Each subject's weight; 1 in an unweighted sample."""
        table = self._data
        if table.weights is None:
            return table.per_subject(np.ones(len(table.time)))
        weights = table.per_subject(table.weights)
        if table.has_origin and table.origin.factors is not None:
            weights *= table.origin.per_subject(table.origin.factors)
        return weights

    @property
    def covariates(self) -> dict[str, NDArray[Any]]:
        """Each subject's value of each covariate, by name; empty for a sample without any."""
        table = self._data
        if table.about.covariates is None:
            return {}
        table.check_listed()
        columns = table.about.covariates.columns
        return {column.name: table.origin.per_subject(column.labelled()) for column in columns}

    def _row_text(self, row: int) -> str:
        return f"{self._data.time[row]:g}{'' if self._data.event[row] else '+'}"

    def __repr__(self) -> str:
        table, shown = self._data, min(self.n, _MAX_TIMES_IN_REPR)
        times = " ".join(map(self._row_text, table.ends.searchsorted(np.arange(shown), "right")))
        traits = [f"{self.n:,} subjects", f"{self.n_events:,} events"]
        options = {
            "delayed entry": table.entry,
            "weighted": table.weights,
            "stratified": table.stratum,
            "clustered": table.cluster,
            "with covariates": table.about.covariates,
        }
        traits += [trait for trait, column in options.items() if column is not None]
        if self.landmark:
            traits.append(f"landmark at {self.landmark:g}")
        if self.n > shown:
            times += " ..."
        return f"<{type(self).__name__}: {', '.join(traits)}: {times}>"


class RightCensored(Followed):
    """Lifetimes, some of which are known only to exceed a time.

    Parameters
    ----------
    time : array_like
        When each subject had the event or was last seen. Finite and not negative.
    event : array_like
        1 or True for an event, 0 or False for a censoring.
    entry : array_like, optional
        Delayed entry: a subject is at risk on (entry, time].
    counts : array_like, optional
        How many subjects each row stands for; the same as repeating it.
    weights : array_like, optional
        Sampling weights. Subjects are resampled evenly and carry their weight.
    strata : array_like, optional
        Labels. `bootstrap` resamples within each stratum.
    cluster : array_like, optional
        Labels. `bootstrap` resamples whole clusters, jointly in all samples that share a label.
        If clusters cross strata, as clinics do the sexes, it draws them without regard to strata.
    covariates : dict of array_like, table or array_like, optional
        Columns to adjust for, with `Adjusted` or `fit_cox`. Text and categorical columns become
        indicators. An array has a row for each subject, and its columns are named x0, x1 and so on.
    tie_tolerance : float
        Times within this relative distance are one time. 0 compares them exactly.

    Notes
    -----
    Columns are read by position and copied. The attributes `time`, `event`, `entry` and
    `weights` have one value for each subject, sorted by time with events first.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.RightCensored([5, 2, 9], [1, 1, 0], counts=[2, 1, 1])
    <RightCensored: 4 subjects, 3 events: 2 5 5 9+>
    """

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike,
        *,
        entry: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        cluster: ArrayLike | None = None,
        covariates: CovariatesLike = None,
        tie_tolerance: float = 1e-9,
    ) -> None:
        about = About(type(self), check_tolerance(tie_tolerance))
        times = nonnegative_column("time", time)
        events = event_column("event", event, len(times))
        self._data = self._tabulate(
            about, times, events, None, entry, counts, weights, strata, cluster, covariates
        )

    @classmethod
    def parse(cls, text: str, *, tie_tolerance: float = 1e-9) -> Self:
        """Read times as papers print them, with ``+`` after a censored one.

        Parameters
        ----------
        text : str
            Times set apart by spaces, commas or semicolons.
        tie_tolerance : float
            As in `RightCensored`.

        Returns
        -------
        RightCensored
            A subject for each time.

        Examples
        --------
        >>> import survboot as sb
        >>> sb.RightCensored.parse("9, 13, 13+, 18").n_events
        3
        """
        return cls(*parse_marked(text, "+"), tie_tolerance=tie_tolerance)


def table_of(name: str, sample: object) -> EventTable:
    """The table of the argument `name`, which must be a right-censored sample."""
    if isinstance(sample, Followed) and sample._data.cause is not None:
        raise TypeError(
            f"{name} must be a RightCensored sample; got CompetingRisks, whose "
            ".as_right_censored() gives the time to an event of any cause"
        )
    return require(name, sample, RightCensored)._data
