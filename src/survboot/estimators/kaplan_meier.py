"""The Kaplan-Meier estimator with its classical variances and intervals."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from survboot._arguments import Points, check_level, choice
from survboot._interval import Interval
from survboot._lazy import lazy
from survboot._typing import Bools, Floats, ScalarOrArray
from survboot._warnings import ExtrapolationWarning, warn
from survboot.estimators.curves import (
    QUANTILE_RULES,
    Kind,
    Query,
    observed_curve,
    quantile_queries,
    quantiles_from,
)
from survboot.estimators.influence import Influence
from survboot.estimators.risk_sets import early_risk_note
from survboot.estimators.transforms import TRANSFORMS, probability_limit
from survboot.samples.right_censored import RightCensored, table_of
from survboot.samples.table import EventTable


class KaplanMeier:
    """A Kaplan-Meier curve, made by `kaplan_meier`.

    Variances are Greenwood's. With sampling weights or clusters they are the infinitesimal
    jackknife's, as with ``robust=TRUE`` in R.
    """

    def __init__(self, table: EventTable) -> None:
        self._table = table

    @lazy
    def _steps(self) -> Influence:
        return Influence(self._table)

    @property
    def time(self) -> Floats:
        """The distinct times of events and censorings, ascending."""
        return np.unique(self._table.time)

    @property
    def survival(self) -> Floats:
        """The curve at each of `time`."""
        return self._read(Kind.SURVIVAL, self.time)

    @property
    def at_risk(self) -> Floats:
        """The number, or total weight, at risk at each of `time`."""
        unit = 1.0 if self._table.weights is None else self._table.weights.max()
        return self._steps.at_risk[self._table.time.searchsorted(self.time)] * unit

    @property
    def events(self) -> Floats:
        """The number, or total weight, of events at each of `time`."""
        return self._total_by_time(self._table.event)

    @property
    def censored(self) -> Floats:
        """The number, or total weight, of censorings at each of `time`."""
        return self._total_by_time(~self._table.event)

    @property
    def hazard(self) -> Floats:
        """The hazard increment at each of `time`: events over the number at risk."""
        events = self.events
        return np.divide(events, self.at_risk, out=np.zeros(len(events)), where=events > 0)

    def cumulative_hazard(self, t: ArrayLike) -> ScalarOrArray:
        """The Nelson-Aalen estimate: the sum of the hazard increments up to `t`."""
        points = Points.of("t", t)
        self._check_follow_up("t", points)
        increments = np.zeros(len(self._table.time) + 1)
        increments[self._steps.rows_up_to(self.time)] = self.hazard
        return points.restore(increments.cumsum()[self._steps.rows_up_to(points.ascending)])

    def _total_by_time(self, chosen: Bools) -> Floats:
        mass = (
            self._table.counts
            * chosen
            * (1.0 if self._table.weights is None else self._table.weights)
        )
        totals: Floats = np.add.reduceat(mass, self._table.time.searchsorted(self.time))
        return totals

    def _read(self, kind: Kind, arguments: Floats, *, error: bool = False) -> Floats:
        ((values, errors),) = observed_curve(self._table).read([Query(kind, arguments)], error)
        return (values if errors is None else errors)[:, 0].copy()

    def _sf_error(self, times: Floats) -> Floats:
        if self._table.cluster is not None:
            return np.sqrt([self._steps.variance(self._steps.of_survival(t)) for t in times])
        if self._table.weights is None:
            return self._read(Kind.SURVIVAL, times, error=True)
        variances = np.append(0.0, self._steps.log_survival_variances())
        relative: Floats = np.sqrt(variances[self._steps.rows_up_to(times)])
        return self._read(Kind.SURVIVAL, times) * relative

    def _check_follow_up(self, name: str, points: Points) -> Bools:
        past: Bools = self._table.is_past_follow_up(points.ascending)
        if past[-1]:
            warn(
                f"{name} = {points.ascending[-1]:g} is past the end of follow-up at "
                f"{self._table.follow_up:g}; the curve is carried flat from there",
                ExtrapolationWarning,
            )
        return past

    def sf(self, t: ArrayLike) -> ScalarOrArray:
        """The probability of surviving beyond `t`."""
        points = Points.of("t", t)
        self._check_follow_up("t", points)
        return points.restore(self._read(Kind.SURVIVAL, points.ascending))

    def cdf(self, t: ArrayLike) -> ScalarOrArray:
        """The probability of the event by `t`."""
        return 1 - self.sf(t)

    def variance(self, t: ArrayLike) -> ScalarOrArray:
        """The variance of `sf` at `t`; 0 where the curve has reached 0."""
        points = Points.of("t", t)
        self._check_follow_up("t", points)
        return points.restore(self._sf_error(points.ascending) ** 2)

    def quantile(self, u: ArrayLike, *, rule: str = "lower") -> ScalarOrArray:
        """The time by which a share `u` has had the event; ``inf`` if that is not reached.

        `rule` matters where the curve is flat at exactly `u`: ``"lower"`` is
        inf{t: F >= u}, ``"upper"`` is inf{t: F > u} and ``"midpoint"`` is R's average.
        """
        points = Points.probabilities("u", u)
        queries = quantile_queries(points.ascending, choice("rule", rule, QUANTILE_RULES))
        return points.restore(quantiles_from(observed_curve(self._table).read(queries))[:, 0])

    def restricted_mean(self, tau: ArrayLike) -> ScalarOrArray:
        """The mean time lived up to `tau`: the area under the curve."""
        points = Points.times("tau", tau)
        self._check_follow_up("tau", points)
        return points.restore(self._read(Kind.AREA, points.ascending))

    def restricted_mean_variance(self, tau: ArrayLike) -> ScalarOrArray:
        """The variance of the estimate `restricted_mean`."""
        self._check_follow_up("tau", Points.times("tau", tau))
        error = self._restricted_mean_error(tau)
        return error * error

    def _restricted_mean_error(self, tau: ArrayLike) -> ScalarOrArray:
        points = Points.times("tau", tau)
        if self._table.weights is None and self._table.cluster is None:
            return points.restore(self._read(Kind.AREA, points.ascending, error=True))
        steps, errors = self._steps, []
        for end in points.ascending.tolist():
            influence = steps.of_integral(steps.time, end)
            unit = abs(influence).max() or 1
            errors.append(steps.variance(influence / unit) ** 0.5 * unit)
        return points.restore(np.array(errors))

    def _sf_limits(self, times: Floats, level: float, transform: str) -> tuple[Floats, Floats]:
        choice("transform", transform, TRANSFORMS)
        survival = self._read(Kind.SURVIVAL, times)
        shift = -ndtri((1 - level) / 2) * self._sf_error(times)
        return (
            probability_limit(survival, -shift, transform),
            probability_limit(survival, shift, transform),
        )

    def sf_interval(
        self, t: ArrayLike, confidence_level: float = 0.95, *, transform: str = "log-log"
    ) -> Interval:
        """Pointwise limits for `sf`, normal on the scale "log-log", "linear" or "log".

        Where the curve is 1 or 0 its variance is 0, and both limits equal it.
        """
        points, level = Points.of("t", t), check_level(confidence_level)
        low, high = self._sf_limits(points.ascending, level, transform)
        past = points.restore(self._check_follow_up("t", points))
        return Interval(
            points.restore(low),
            points.restore(high),
            level,
            transform,
            low_extrapolated=past,
            high_extrapolated=past,
        )

    def quantile_interval(
        self, u: ArrayLike, confidence_level: float = 0.95, *, transform: str = "log-log"
    ) -> Interval:
        """Brookmeyer and Crowley's limits: where those of `sf_interval` first reach 1 - u.

        A limit that is never reached is ``inf``.
        """
        points, level = Points.probabilities("u", u), check_level(confidence_level)
        times = self.time
        low, high = self._sf_limits(times, level, transform)
        high[self.survival == 0] = 1  # no variance is known there, so it bounds nothing
        ends = np.append(times, np.inf)
        limits = [
            ends[np.maximum.accumulate(1 - curve).searchsorted(points.ascending)]
            for curve in (low, high)
        ]
        return Interval(
            points.restore(limits[0]), points.restore(limits[1]), level, "Brookmeyer-Crowley"
        )

    @property
    def notes(self) -> list[str]:
        """The caveats that apply, in words."""
        return [note] if (note := early_risk_note(self._table)) else []

    def __repr__(self) -> str:
        table = self._table
        text = (
            f"<KaplanMeier: {table.n:,} subjects, {table.n_events:,} events, "
            f"median {self.quantile(0.5):g}>"
        )
        return "\n".join([text, *(f"Note: {note}" for note in self.notes)])


def kaplan_meier(sample: RightCensored, *, reverse: bool = False) -> KaplanMeier:
    """Estimate the survival curve.

    Parameters
    ----------
    sample : RightCensored
    reverse : bool
        Estimate the curve of the censoring times instead. Events still come first at a tie,
        so a subject who has the event at t is not at risk of being censored at t.

    Examples
    --------
    >>> import survboot as sb
    >>> km = sb.kaplan_meier(sb.datasets.aml().control)
    >>> km.quantile(0.5)
    23.0
    >>> km.sf_interval(20)
    <95% log-log interval: 0.270139 to 0.80094>
    """
    table = table_of("sample", sample)
    return KaplanMeier(
        table.with_rows(table.rows._replace(event=~table.event)) if reverse else table
    )
