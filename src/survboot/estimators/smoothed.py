"""The smoothed distributions of Al Luhayb, Coolen and Coolen-Maturi: SB and SBa."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from survboot._arguments import Points, check_level, choice, real_number
from survboot._interval import Interval
from survboot._kernels.mixture import flatten
from survboot._notes import remark
from survboot._tables import as_frame, as_rows
from survboot._typing import Floats, ScalarOrArray
from survboot.estimators.beta_product import BetaProductLimits
from survboot.estimators.transforms import probability_limit
from survboot.laws.mixture import Mixture
from survboot.samples.right_censored import RightCensored, table_of
from survboot.samples.table import EventTable

MAX_TAILS = 10**5  # exponential tails in one distribution
ROWS_SHOWN_AT_EACH_END = 20  # of a long table
AT_AN_EDGE = remark(
    "where the smoothed curve is at or near 0 or 1 its draws have no spread, so the limits there "
    "are those of the beta product"
)


def check_range(lower: float, upper: float | None) -> tuple[float, float]:
    """The ends of the stated range as numbers; the upper one may be infinite."""
    origin = real_number("lower", lower)
    if not math.isfinite(origin):
        raise ValueError(f"lower must be finite, since the first interval is uniform; got {lower}")
    bound = math.inf if upper is None else real_number("upper", upper)
    if not bound > 0:
        raise ValueError(f"upper must be a positive time or None; got {upper}")
    if not origin < bound:
        raise ValueError(f"lower ({origin:g}) must be below upper ({bound:g})")
    return origin, bound


class _Pieces(NamedTuple):
    """The columns of a `SmoothedDistribution`, with `from_censoring` as 0 or 1."""

    left: Floats
    right: Floats
    mass: Floats
    from_censoring: Floats

    @classmethod
    def interleaved(cls, *parts: Sequence[Floats]) -> _Pieces:
        """The first piece of each part, then the second of each, and so on."""
        return cls._make(np.stack(parts, axis=-1).reshape(4, -1))

    def inserted(self, place: int, left: float, right: float, mass: float) -> _Pieces:
        """These pieces with one more at `place`, which does not start at a censoring."""
        return _Pieces._make(np.insert(self, place, [left, right, mass, 0], axis=1))


class SmoothedDistribution:
    """Intervals with their masses, and the distribution that spreads each over its interval.

    Attributes
    ----------
    left, right, mass : ndarray
        The table. Mass is uniform in a finite interval, and an atom where left equals right. From
        (x, inf) with mass M, a draw is x plus an exponential with rate -ln(M)/(x - lower).
    from_censoring : ndarray of bool
        Whether the interval starts at a censoring time.
    """

    def __init__(self, sample: RightCensored | EventTable, table: Floats | _Pieces) -> None:
        data = sample if isinstance(sample, EventTable) else table_of("sample", sample)
        pieces = _Pieces._make(np.asarray(table, np.float64))
        left, right, mass, from_censoring = (column[pieces.mass > 0] for column in pieces)
        for column in left, right, mass:
            column.flags.writeable = False
        self.left, self.right, self.mass = left, right, mass
        self.from_censoring = from_censoring > 0
        self._n, self._tolerance = data.n, data.tolerance
        self._table, self._last = data, data.last_time
        self._lower = float(pieces.left.min())
        self._support = self._lower, float(pieces.right.max())
        finite = np.isfinite(right)
        start, share = left[~finite], mass[~finite]
        if (start == self._lower).any():
            raise ValueError(
                f"the sample has no event after time {self._lower:g}, so its exponential tail "
                "has no rate; give a finite support, as in Smoothed(upper=...), or use scheme "
                "'calibrated'"
            )
        tails = np.array([start, (start - self._lower) / -np.log(share), share])
        self._mixture = Mixture(
            left[finite], *flatten(left[finite], right[finite], mass[finite]), tails
        )

    def sf(self, t: ArrayLike) -> ScalarOrArray:
        """The probability of surviving beyond `t`.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            In the shape of `t`.
        """
        points = Points.of("t", t)
        return points.restore(self._mixture.sf(points.ascending, self._tolerance))

    def cdf(self, t: ArrayLike) -> ScalarOrArray:
        """The probability of the event by `t`.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            In the shape of `t`.
        """
        return 1 - self.sf(t)

    def quantile(self, u: ArrayLike) -> ScalarOrArray:
        """The least time at which `cdf` reaches `u`.

        Parameters
        ----------
        u : float or array_like
            Probabilities, strictly between 0 and 1.

        Returns
        -------
        float or ndarray
            In the shape of `u`.
        """
        points = Points.probabilities("u", u)
        return points.restore(self._mixture.isf(1 - points.ascending))

    def sf_interval(
        self, t: ArrayLike, confidence_level: float = 0.95, *, method: str = "percentile"
    ) -> Interval:
        """Pointwise limits around `sf` from the exact law of n draws, over any grid of times.

        Where `sf` is 0 or 1, or so near that the limits would coincide, the draws say nothing of
        the true curve. The limits there are the standard ones of `BetaProduct`, with a note:
        without censoring, Clopper and Pearson's. Only outside the lifetimes' stated range is
        survival certain.

        Parameters
        ----------
        t : float or array_like
            Times.
        confidence_level : float
            Between 0 and 1.
        method : {"percentile", "linear", "log-log", "log"}
            The binomial's percentiles, or normal limits on that scale.

        Returns
        -------
        Interval
            With limits in the shape of `t`.

        References
        ----------
        Al Luhayb, Coolen and Coolen-Maturi (n.d.). [Their paper on the smoothed bootstrap for
        right-censored data].
        """
        points, level = Points.of("t", t), check_level(confidence_level)
        survival = self._mixture.sf(points.ascending, self._tolerance)
        tails = (1 - level) / 2, (1 + level) / 2
        if choice("method", method, ("percentile", "linear", "log-log", "log")) == "percentile":
            from scipy.stats import binom  # slow to import

            low, high = (np.asarray(binom.ppf(p, self._n, survival)) / self._n for p in tails)
        else:
            error = np.sqrt(survival * (1 - survival) / self._n)
            low, high = (probability_limit(survival, ndtri(p) * error, method) for p in tails)
        has_tails = self._mixture.tails.size > 0
        past = points.restore((points.ascending > self._last) & has_tails)
        start, end = self._support
        is_possible = (points.ascending >= start) & (points.ascending < end)
        at_edge = is_possible & (low == high)
        if at_edge.any():
            low[at_edge], high[at_edge] = self._edge_limits(points.ascending[at_edge], tails)
            low[at_edge] = np.minimum(low, survival)[at_edge]
            high[at_edge] = np.maximum(high, survival)[at_edge]
        return Interval(
            points.restore(low),
            points.restore(high),
            level,
            method,
            low_extrapolated=past,
            high_extrapolated=past,
            notes=(AT_AN_EDGE,) if at_edge.any() else (),
        )

    def _edge_limits(self, times: Floats, tails: tuple[float, float]) -> tuple[Floats, Floats]:
        lower, upper = BetaProductLimits(self._table, mid_p=False).shapes(times, just_after=False)
        return lower.quantile(tails[0]), upper.quantile(tails[1])

    def to_dict(self) -> dict[str, Any]:
        """The table of intervals, as plain Python data.

        Returns
        -------
        dict
            ``n``, and under ``"rows"``, for each interval: ``left``, ``right``, ``mass`` and
            ``from_censoring``.
        """
        columns = {
            "left": self.left,
            "right": self.right,
            "mass": self.mass,
            "from_censoring": self.from_censoring,
        }
        return {"n": self._n, "rows": as_rows(columns)}

    def to_frame(self, backend: str = "pandas") -> Any:
        """The rows of `to_dict` as a data frame.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}
            The library whose frame to make.

        Returns
        -------
        data frame
            A row for each interval.
        """
        return as_frame(self.to_dict()["rows"], backend)

    def __repr__(self) -> str:
        rows = zip(self.left, self.from_censoring, self.right, self.mass, strict=True)
        lines = []
        for left, from_censoring, right, mass in rows:
            mark = "+" if from_censoring else ""
            interval = f"({left:g}{mark}, {right:g})"
            lines.append(f"{interval:<24}{mass:.4f}")
        if len(lines) > 2 * ROWS_SHOWN_AT_EACH_END:
            lines[ROWS_SHOWN_AT_EACH_END:-ROWS_SHOWN_AT_EACH_END] = ["..."]
        return "\n".join([f"{'interval':<24}mass", *lines])


def _checked_support(table: EventTable, lower: float, upper: float | None) -> tuple[float, float]:
    """The ends of the stated range, which must hold all the times."""
    table.require_plain("the smoothed bootstrap")
    origin, bound = check_range(lower, upper)
    if origin > table.time[0]:
        raise ValueError(
            f"lower ({origin:g}) is above the first time ({table.time[0]:g}); reduce it"
        )
    if bound < table.last_time:
        raise ValueError(
            f"upper ({bound:g}) is below the last time ({table.last_time:g}); raise it"
        )
    return origin, bound


def _split_tail_ties(pieces: _Pieces, counts: Floats, at_risk: Floats) -> _Pieces:
    """Tied censorings in the tail get a piece each, since each one's rate depends on its mass."""
    tied = np.flatnonzero(np.isinf(pieces.right) & (pieces.from_censoring > 0) & (counts > 1))
    if counts[tied].sum() > MAX_TAILS:
        raise ValueError(
            f"more than {MAX_TAILS:,} subjects are censored after the last event, and each would "
            "need its own tail; give a finite support, as in Smoothed(upper=...)"
        )
    repeats = np.ones(len(counts), np.intp)
    repeats[tied] = counts[tied]
    pieces = _Pieces._make(np.repeat(pieces, repeats, axis=1))
    starts = repeats.cumsum() - repeats
    for row in tied:
        risk = at_risk[row] - np.arange(repeats[row])
        shares = 1 / (risk * (risk + 1))
        pieces.mass[starts[row] : starts[row] + repeats[row]] *= shares / shares.sum()
    return pieces


def spread_m_function(table: EventTable, lower: float, upper: float | None) -> SmoothedDistribution:
    """Coolen and Yan's M-function: each time gives mass to the interval up to the next event.

    Of d tied events, d - 1 are an atom at their time.
    """
    origin, bound = _checked_support(table, lower, upper)
    time, event, counts, at_risk = table.time, table.event, table.mass, table.at_risk
    # An event's mass starts at 1/(n + 1), and each censoring with R at risk multiplies it by
    # (R + 1)/R. Over c tied censorings that product is 1 + c/(R - c + 1).
    gain = np.where(event, 0, counts / (at_risk - counts + 1))
    event_mass = np.append(1, 1 + gain[:-1]).cumprod() / (table.n + 1)
    next_event = np.append(np.where(event, time, bound), bound)
    next_event = np.minimum.accumulate(next_event[::-1])[::-1]
    atoms: list[Any] = [time, time, event_mass * (counts - 1) * event, 0 * time]
    intervals: list[Any] = [
        time,
        next_event[1:],
        event_mass * np.where(event, 1, gain),
        1.0 - event,
    ]
    pieces = _split_tail_ties(
        _Pieces.interleaved(atoms, intervals), counts.repeat(2), at_risk.repeat(2)
    )
    return SmoothedDistribution(table, pieces.inserted(0, origin, next_event[0], event_mass[0]))


def spread_kaplan_meier(
    table: EventTable, lower: float, upper: float | None
) -> SmoothedDistribution:
    """Each jump spread back to the event before it. Of d tied events, d - 1 stay an atom."""
    origin, bound = _checked_support(table, lower, upper)
    event = table.event
    time, deaths, at_risk = table.time[event], table.mass[event], table.at_risk[event]
    survival_before = np.append(1, 1 - deaths / at_risk).cumprod()
    event_mass = survival_before[:-1] / at_risk
    previous = np.append(origin, time)
    intervals = [previous[:-1], time, event_mass, 0 * time]
    atoms = [time, time, event_mass * (deaths - 1), 0 * time]
    pieces = _Pieces.interleaved(intervals, atoms)
    return SmoothedDistribution(
        table, pieces.inserted(2 * len(time), previous[-1], bound, survival_before[-1])
    )


def m_function(
    sample: RightCensored, *, lower: float = 0.0, upper: float | None = None
) -> SmoothedDistribution:
    """The M-function table, from which scheme ``"smoothed"`` (SB) draws.

    Parameters
    ----------
    sample : RightCensored
        Without delayed entry or weights.
    lower : float, default 0
        A known lower end, not above the first time. If it is negative, so are some draws.
    upper : float, optional
        A known upper end of the lifetimes. Without it the last intervals have exponential tails.

    Returns
    -------
    SmoothedDistribution
        The intervals with their masses, and the distribution that they make.

    References
    ----------
    Coolen, F. P. A. and Yan, K. J. (2004). Nonparametric predictive inference with right-censored
    data. Journal of Statistical Planning and Inference 126, 25-54.

    Al Luhayb, Coolen and Coolen-Maturi (n.d.). [Their paper on the smoothed bootstrap for
    right-censored data].

    Examples
    --------
    >>> import survboot as sb
    >>> round(sb.m_function(sb.datasets.bartholomew()).sf(22), 4)
    0.6502
    >>> sb.m_function(sb.RightCensored.parse("1 2 4"), lower=-5, upper=5).cdf(-2)
    0.125
    """
    return spread_m_function(table_of("sample", sample), lower, upper)


def smoothed_kaplan_meier(
    sample: RightCensored, *, lower: float = 0.0, upper: float | None = None
) -> SmoothedDistribution:
    """The distribution of scheme ``"smoothed-km"`` (SBa).

    Each Kaplan-Meier jump is spread back to the event before it, and what is left is the tail.

    Parameters
    ----------
    sample : RightCensored
        Without delayed entry or weights.
    lower : float, default 0
        A known lower end, not above the first time. If it is negative, so are some draws.
    upper : float, optional
        A known upper end of the lifetimes. Without it the tail is exponential.

    Returns
    -------
    SmoothedDistribution
        The intervals with their masses, and the distribution that they make.

    References
    ----------
    Al Luhayb, Coolen and Coolen-Maturi (n.d.). [Their paper on the smoothed bootstrap for
    right-censored data].

    Examples
    --------
    >>> import survboot as sb
    >>> sb.smoothed_kaplan_meier(sb.RightCensored([2, 4], [1, 1])).sf(1)
    0.75
    """
    return spread_kaplan_meier(table_of("sample", sample), lower, upper)
