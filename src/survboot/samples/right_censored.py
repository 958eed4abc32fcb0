"""Right-censored samples."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from survboot._arguments import Points, real_number
from survboot._typing import Bools, Floats, Ints
from survboot.samples.base import Bounds, Sample, check_tolerance, require
from survboot.samples.columns import (
    counts_column,
    event_column,
    label_column,
    nonnegative_column,
)
from survboot.samples.notation import parse_marked
from survboot.samples.rows import Rows, pool_equal, tabulate


class Layout(NamedTuple):
    """A sample as the scan kernel takes it."""

    time: Floats
    event: Bools
    weights: Floats | None  # rescaled so that the largest is 1
    joins_at: Ints | None  # the first row at which each row is at risk
    join_order: Ints | None
    subjects: int
    tie_tolerance: float


class RightCensored(Sample):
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

    _source: Sample | None = None  # the sample of another type whose NPMLE these rows stand for
    _earliest: Any = None  # and its curve with every lifetime as early as the data allow
    _cluster_labels: Sequence[Any] = ()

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
        tie_tolerance: float = 1e-9,
    ) -> None:
        tolerance = check_tolerance(tie_tolerance)
        times = nonnegative_column("time", time)
        length = len(times)
        labels, clusters = (
            ([], None) if cluster is None else label_column("cluster", cluster, length)
        )
        rows = tabulate(
            times,
            event_column("event", event, length),
            None if counts is None else counts_column(counts, length),
            tolerance,
            None if entry is None else nonnegative_column("entry", entry, length),
            None if weights is None else nonnegative_column("weights", weights, length),
            None if strata is None else label_column("strata", strata, length)[1],
            clusters,
        )
        self._adopt(rows, tolerance)
        self._cluster_labels = labels

    def _adopt(self, rows: Rows, tolerance: float, n: int = 0) -> None:
        weights = joins_at = join_order = None
        if rows.weights is not None:
            weights = rows.weights / (rows.weights.max() or 1)
        if rows.entry is not None:
            joins_at = rows.time.searchsorted(rows.entry, "right").astype(np.int64)
            join_order = joins_at.argsort(kind="stable").astype(np.int64)
        self._rows = rows
        self._ends: Ints = np.add.accumulate(rows.counts)
        self._n, self._tolerance = n or self._ends.item(-1), tolerance
        self._layout = Layout(
            rows.time, rows.event, weights, joins_at, join_order, self._n, tolerance
        )

    def _with_rows(self, rows: Rows) -> Self:
        """A sample of rows that are already checked and in order."""
        sample = object.__new__(type(self))
        sample._adopt(rows, self._tolerance)
        sample._cluster_labels = self._cluster_labels
        return sample

    def _simplified(self, strata: bool = True) -> Self:
        """The same subjects without the options that change nothing, or without any strata."""
        if self._is_plain:
            return self
        rows = self._rows
        if rows.weights is not None:
            rows = rows.take(rows.weights > 0)
        weights, entry, stratum = rows.weights, rows.entry, rows.stratum if strata else None
        rows = rows._replace(
            weights=None if weights is None or np.ptp(weights) == 0 else weights,
            entry=entry if entry is not None and entry.any() else None,
            stratum=None if stratum is None or np.ptp(stratum) == 0 else stratum,
        )
        return self._with_rows(pool_equal(rows))

    @classmethod
    def parse(cls, text: str, *, tie_tolerance: float = 1e-9) -> Self:
        """Read times as papers print them, with ``+`` after a censored one.

        Examples
        --------
        >>> import survboot as sb
        >>> sb.RightCensored.parse("9, 13, 13+, 18").n_events
        3
        """
        return cls(*parse_marked(text, "+"), tie_tolerance=tie_tolerance)

    def after(self, start: float) -> Self:
        """The sample given survival to `start`, as with ``start.time`` in R's ``survfit``.

        Subjects who left before `start` are removed, and the others enter no earlier than it.
        Times are still measured from 0, and an event at exactly `start` counts.

        Parameters
        ----------
        start : float
            A time from which the risk sets are large enough.

        Returns
        -------
        RightCensored
            The subjects still under observation at `start`, or entering later.

        Examples
        --------
        >>> import survboot as sb
        >>> sample = sb.RightCensored([2, 6, 7, 9], [1, 1, 0, 1], entry=[0, 3, 3, 4])
        >>> sb.kaplan_meier(sample).quantile(0.5), sb.kaplan_meier(sample.after(3)).quantile(0.5)
        (2.0, 9.0)
        """
        begin, rows = Points.times("start", real_number("start", start)).given.item(), self._rows
        kept = rows.time * (1 + self._tolerance) >= begin
        if not (kept & (True if rows.weights is None else rows.weights > 0)).any():
            raise ValueError(
                f"start ({begin:g}) is after the last subject's time, so nobody is left; lower it"
            )
        if begin == 0:
            return self
        rows = rows.take(kept)
        if rows.time[0] <= begin * (1 + self._tolerance):  # to be at risk then, enter just before
            begin = math.nextafter(rows.time[0] / (1 + 3 * self._tolerance), 0)
        entry = np.maximum(np.zeros(len(rows.time)) if rows.entry is None else rows.entry, begin)
        return self._with_rows(pool_equal(rows._replace(entry=entry)))

    @property
    def n_events(self) -> int:
        """The number of subjects who had the event."""
        return int(self._rows.counts[self._rows.event].sum())

    @property
    def time(self) -> Floats:
        """Each subject's time, ascending."""
        return self._listed(self._rows.time)

    @property
    def event(self) -> Bools:
        """Whether each subject had the event."""
        return self._listed(self._rows.event)

    @property
    def entry(self) -> Floats | None:
        """Each subject's entry time, or None without delayed entry."""
        return None if self._rows.entry is None else self._listed(self._rows.entry)

    @property
    def weights(self) -> Floats:
        """Each subject's weight; 1 in an unweighted sample."""
        weights = self._rows.weights
        return self._listed(np.ones(len(self._ends)) if weights is None else weights)

    def _listed(self, column: NDArray[Any]) -> NDArray[Any]:
        return self._per_subject(column, self._rows.counts)

    def _bounds(self) -> Bounds:
        rows = self._rows
        weights = rows.counts if rows.weights is None else rows.counts * rows.weights
        return Bounds(rows.time, np.where(rows.event, rows.time, np.inf), weights, rows.entry)

    @property
    def _follow_up(self) -> float:
        """The time up to which the curve is known: all of it, if the last subject had the event."""
        rows = self._rows
        last = -1 if rows.weights is None else -1 - int((rows.weights[::-1] > 0).argmax())
        return math.inf if rows.event[last] else float(rows.time[last])

    @property
    def _is_grouped(self) -> bool:
        return self._rows.stratum is not None or self._rows.cluster is not None

    @property
    def _is_plain(self) -> bool:
        return self._rows.entry is None and self._rows.weights is None and not self._is_grouped

    @property
    def _at_risk(self) -> Floats:
        """The subjects in each row and after it: the number at risk, without delayed entry."""
        return (self.n - self._ends + self._rows.counts).astype(np.float64)

    def _require_plain(self, what: str) -> None:
        if not self._is_plain:
            raise ValueError(
                f"{what} does not take delayed entry, weights, strata or clusters; "
                "bootstrap does, with scheme 'efron' or 'bayesian'"
            )

    def _is_past_follow_up(self, times: Any) -> Any:
        return times > self._follow_up * (1 + self._tolerance)

    def __repr__(self) -> str:
        rows, shown = self._rows, min(self.n, 12)
        first = self._ends.searchsorted(np.arange(shown), "right")
        times = " ".join(f"{rows.time[row]:g}{'' if rows.event[row] else '+'}" for row in first)
        traits = [f"{self.n:,} subjects", f"{self.n_events:,} events"]
        traits += ["delayed entry"] * (rows.entry is not None)
        traits += ["weighted"] * (rows.weights is not None)
        traits += ["stratified"] * (rows.stratum is not None)
        traits += ["clustered"] * (rows.cluster is not None)
        return f"<RightCensored: {', '.join(traits)}: {times}{' ...' * (self.n > shown)}>"


def require_right_censored(name: str, sample: object) -> RightCensored:
    return require(name, sample, RightCensored)
