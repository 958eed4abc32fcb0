"""The smoothed distributions of Al Luhayb, Coolen and Coolen-Maturi: SB and SBa."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from survboot._arguments import Points, check_level, choice, real_number
from survboot._interval import Interval
from survboot._kernels.mixture import flatten
from survboot._typing import Floats, ScalarOrArray
from survboot.estimators.transforms import probability_limit
from survboot.laws.mixture import Mixture
from survboot.samples.right_censored import RightCensored, require_right_censored

MAX_TAILS = 10**5


def check_upper(upper: float | None) -> float:
    bound = math.inf if upper is None else real_number("upper", upper)
    if not bound > 0:
        raise ValueError(f"upper must be a positive time or None; got {upper}")
    return bound


class SmoothedDistribution:
    """Intervals with their masses, and the distribution that spreads each over its interval.

    Attributes
    ----------
    left, right, mass : ndarray
        The table. Mass is uniform in a finite interval, and an atom where left equals right. From
        (x, inf) with mass M, a draw is x plus an exponential with rate -ln(M)/x.
    from_censoring : ndarray of bool
        Whether the interval starts at a censoring time.
    """

    def __init__(self, sample: RightCensored, table: Floats) -> None:
        left, right, mass, from_censoring = table = table[:, table[2] > 0].copy("C")
        table.flags.writeable = False
        self.left, self.right, self.mass = table[:3]
        self.from_censoring = from_censoring > 0
        self._n, self._tolerance = sample.n, sample._tolerance
        self._last = float(sample._rows.time[-1])
        finite = np.isfinite(right)
        start, share = left[~finite], mass[~finite]
        if (start == 0).any():
            raise ValueError(
                "the sample has no event after time 0, so its exponential tail has no rate; "
                "give a finite support, as in Smoothed(upper=...), or use scheme 'calibrated'"
            )
        tails = np.array([start, start / -np.log(share), share])
        self._mixture = Mixture(left[finite], *flatten(*table[:3, finite].copy("C")), tails)

    def sf(self, t: ArrayLike) -> ScalarOrArray:
        """P(X > t): the smoothed survival curve."""
        points = Points.of("t", t)
        return points.restore(self._mixture.sf(points.ascending, self._tolerance))

    def cdf(self, t: ArrayLike) -> ScalarOrArray:
        """P(X <= t)."""
        return 1 - self.sf(t)

    def quantile(self, u: ArrayLike) -> ScalarOrArray:
        """inf{t: cdf(t) >= u}."""
        points = Points.probabilities("u", u)
        return points.restore(self._mixture.isf(1 - points.ascending))

    def sf_interval(
        self, t: ArrayLike, confidence_level: float = 0.95, *, method: str = "percentile"
    ) -> Interval:
        """Pointwise limits around `sf` from the exact law of n draws, over any grid of times.

        `method` is ``"percentile"``, ``"linear"`` or ``"log-log"``.
        """
        points, level = Points.of("t", t), check_level(confidence_level)
        survival = self._mixture.sf(points.ascending, self._tolerance)
        tails = (1 - level) / 2, (1 + level) / 2
        if choice("method", method, ("percentile", "linear", "log-log")) == "percentile":
            from scipy.stats import binom  # slow to import

            low, high = (np.asarray(binom.ppf(p, self._n, survival)) / self._n for p in tails)
        else:
            error = np.sqrt(survival * (1 - survival) / self._n)
            low, high = (probability_limit(survival, ndtri(p) * error, method) for p in tails)
        past = points.restore((points.ascending > self._last) & bool(self._mixture.tails.size))
        low, high = points.restore(low), points.restore(high)
        return Interval(low, high, level, method, low_extrapolated=past, high_extrapolated=past)

    def __repr__(self) -> str:
        rows = zip(self.left, self.from_censoring, self.right, self.mass, strict=True)
        lines = [f"({a:g}{'+' * int(c)}, {b:g})".ljust(24) + f"{m:.4f}" for a, c, b, m in rows]
        if len(lines) > 40:
            lines[20:-20] = ["..."]
        return "\n".join([f"{'interval':<24}mass", *lines])


def _prepare(sample: RightCensored, upper: float | None) -> tuple[float, Floats, Floats]:
    """The upper bound, the counts, and the numbers at risk."""
    require_right_censored("sample", sample)._require_plain("the smoothed bootstrap")
    bound, rows = check_upper(upper), sample._rows
    if bound < rows.time[-1]:
        raise ValueError(f"upper ({bound:g}) is below the last time ({rows.time[-1]:g}); raise it")
    return bound, rows.counts.astype(np.float64), sample._at_risk


def _split_tail_ties(table: Floats, counts: Floats, at_risk: Floats) -> Floats:
    """Tied censorings in the tail get a row each, since each one's rate depends on its own mass."""
    tied = np.flatnonzero(np.isinf(table[1]) & (table[3] > 0) & (counts > 1))
    if counts[tied].sum() > MAX_TAILS:
        raise ValueError(
            f"more than {MAX_TAILS:,} subjects are censored after the last event, and each would "
            "need its own tail; give a finite support, as in Smoothed(upper=...)"
        )
    repeats = np.ones(table.shape[1], np.intp)
    repeats[tied] = counts[tied]
    table, starts = table.repeat(repeats, axis=1), repeats.cumsum() - repeats
    for row in tied:
        risk = at_risk[row] - np.arange(repeats[row])
        shares = 1 / (risk * (risk + 1))
        table[2, starts[row] : starts[row] + repeats[row]] *= shares / shares.sum()
    return table


def m_function(sample: RightCensored, *, upper: float | None = None) -> SmoothedDistribution:
    """The M-function table, from which scheme ``"smoothed"`` (SB) draws.

    Parameters
    ----------
    sample : RightCensored
        Without delayed entry or weights.
    upper : float, optional
        A known upper end of the lifetimes. Without it the last intervals have exponential tails.

    Examples
    --------
    >>> import survboot as sb
    >>> round(sb.m_function(sb.datasets.bartholomew()).sf(22), 4)
    0.6502
    """
    bound, counts, at_risk = _prepare(sample, upper)
    time, event = sample._rows.time, sample._rows.event
    # P(x) gains (R + 1)/R at each censoring, which telescopes over tied ones.
    gain = np.where(event, 0, counts / (at_risk - counts + 1))
    unit = np.append(1, 1 + gain[:-1]).cumprod() / (sample.n + 1)
    upcoming = np.append(np.where(event, time, bound), bound)
    upcoming = np.minimum.accumulate(upcoming[::-1])[::-1]
    atoms = [time, time, unit * (counts - 1) * event, 0 * time]
    onward = [time, upcoming[1:], unit * np.where(event, 1, gain), ~event]
    table = np.stack([atoms, onward], axis=-1).reshape(4, -1)
    table = _split_tail_ties(table, counts.repeat(2), at_risk.repeat(2))
    return SmoothedDistribution(sample, np.column_stack([[0, upcoming[0], unit[0], 0], table]))


def smoothed_kaplan_meier(
    sample: RightCensored, *, upper: float | None = None
) -> SmoothedDistribution:
    """The distribution of scheme ``"smoothed-km"`` (SBa); arguments are as in `m_function`.

    Each Kaplan-Meier jump is spread back to the event before it, and what is left is the tail.
    """
    bound, counts, at_risk = _prepare(sample, upper)
    event = sample._rows.event
    time, deaths, at_risk = sample._rows.time[event], counts[event], at_risk[event]
    before = np.append(1, 1 - deaths / at_risk).cumprod()
    each, previous = before[:-1] / at_risk, np.append(0, time)
    spread = [previous[:-1], time, each, 0 * time]
    atoms = [time, time, each * (deaths - 1), 0 * time]
    table = np.stack([spread, atoms], axis=-1).reshape(4, -1)
    return SmoothedDistribution(
        sample, np.column_stack([table, [previous[-1], bound, before[-1], 0]])
    )
