"""The Kaplan-Meier estimator with its classical variances and intervals."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points, check_level, choice
from survboot._interval import Interval
from survboot._tables import as_frame, as_rows
from survboot._typing import Floats, ScalarOrArray
from survboot.estimators.curves import (
    QUANTILE_RULES,
    Kind,
    observed_curve,
    quantile_queries,
    quantiles_from,
)
from survboot.estimators.influence import FEW_TIMES
from survboot.estimators.life_table import LifeTable
from survboot.estimators.transforms import LOG_LOG, chosen_transform, probability_limit
from survboot.laws.wald import normal_score
from survboot.samples.competing_risks import CompetingRisks
from survboot.samples.right_censored import RightCensored, table_of
from survboot.samples.table import EventTable


def _table_of_any_cause(sample: RightCensored | CompetingRisks) -> EventTable:
    return sample._data if isinstance(sample, CompetingRisks) else table_of("sample", sample)


class KaplanMeier(LifeTable):
    """A Kaplan-Meier curve, as `kaplan_meier` returns it.

    Variances are Greenwood's. With sampling weights or clusters they are the infinitesimal
    jackknife's, as with ``robust=TRUE`` in R. Past a censored last time the curve is carried flat,
    with an `ExtrapolationWarning`.

    Parameters
    ----------
    sample : RightCensored or CompetingRisks
        With competing risks the curve is that of an event of any cause.

    Attributes
    ----------
    time, at_risk, events, censored, survival, hazard : ndarray
        The life table.
    notes : list of str
        The caveats that apply.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.KaplanMeier(sb.datasets.aml().control).quantile(0.5)
    23.0
    """

    def __init__(self, sample: RightCensored | CompetingRisks | EventTable) -> None:
        super().__init__(sample if isinstance(sample, EventTable) else _table_of_any_cause(sample))

    @property
    def hazard(self) -> Floats:
        """The hazard increment at each of `time`: events over the number at risk."""
        events = self.events
        return np.divide(events, self.at_risk, out=np.zeros(len(events)), where=events > 0)

    def cumulative_hazard(self, t: ArrayLike) -> ScalarOrArray:
        """The Nelson-Aalen estimate: the sum of the hazard increments up to `t`.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            In the shape of `t`.

        References
        ----------
        Aalen, O. O. (1978). Nonparametric inference for a family of counting processes. Annals of
        Statistics 6, 701-726.
        """
        points = Points.of("t", t)
        self._check_follow_up("t", points)
        increments = np.zeros(len(self._table.time) + 1)
        increments[self._influence.rows_up_to(self.time)] = self.hazard
        return points.restore(increments.cumsum()[self._influence.rows_up_to(points.ascending)])

    def _sf_error(self, times: Floats) -> Floats:
        """The standard error of S: Greenwood's, or with weights or clusters the robust one."""
        if self._table.weights is None and self._table.cluster is None:
            return self._read(Kind.SURVIVAL, times, error=True)
        influence, cluster = self._influence, self._table.cluster
        if cluster is not None and len(times) <= FEW_TIMES:
            return np.sqrt([influence.variance(influence.of_survival(t)) for t in times])
        if cluster is not None:
            variances = influence.clustered_log_survival_variances(cluster)
        else:
            variances = influence.log_survival_variances()
        relative_error: Floats = np.sqrt(np.append(0.0, variances)[influence.rows_up_to(times)])
        return self._read(Kind.SURVIVAL, times) * relative_error

    def variance(self, t: ArrayLike) -> ScalarOrArray:
        """The variance of `sf` at `t`; 0 where the curve has reached 0.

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
        self._check_follow_up("t", points)
        return points.restore(self._sf_error(points.ascending) ** 2)

    def quantile(self, u: ArrayLike, *, rule: str = "lower") -> ScalarOrArray:
        """The time by which a share `u` has had the event; ``inf`` if that is not reached.

        Parameters
        ----------
        u : float or array_like
            Shares strictly between 0 and 1.
        rule : {"lower", "upper", "midpoint", "linear"}
            Where the curve is flat at exactly `u`: inf{t: F >= u}, inf{t: F > u}, or R's average.
            ``"linear"`` interpolates between the times at which the curve falls, from the first on.

        Returns
        -------
        float or ndarray
            In the shape of `u`.
        """
        points = Points.probabilities("u", u)
        queries = quantile_queries(points.ascending, choice("rule", rule, QUANTILE_RULES))
        return points.restore(quantiles_from(observed_curve(self._table).read(queries))[:, 0])

    def restricted_mean(self, tau: ArrayLike) -> ScalarOrArray:
        """The mean time lived up to `tau`: the area under the curve.

        Parameters
        ----------
        tau : float or array_like
            Finite horizons, not below 0.

        Returns
        -------
        float or ndarray
            In the shape of `tau`.
        """
        points = Points.times("tau", tau)
        self._check_follow_up("tau", points)
        return points.restore(self._read(Kind.AREA, points.ascending))

    def restricted_mean_variance(self, tau: ArrayLike) -> ScalarOrArray:
        """The variance of the estimate `restricted_mean`.

        Parameters
        ----------
        tau : float or array_like
            Finite horizons, not below 0.

        Returns
        -------
        float or ndarray
            In the shape of `tau`.
        """
        self._check_follow_up("tau", Points.times("tau", tau))
        error = self._restricted_mean_error(tau)
        return error * error

    def restricted_mean_interval(
        self, tau: ArrayLike, confidence_level: float = 0.95, *, method: str = "linear"
    ) -> Interval:
        """Wald limits for `restricted_mean`, kept between 0 and `tau`.

        With few events they are too short, and with none they have no width; `summarize` has
        limits that hold there.

        Parameters
        ----------
        tau : float or array_like
            Finite horizons, not below 0.
        confidence_level : float
            Between 0 and 1.
        method : {"linear", "log"}
            The scale on which the estimate is taken to be normal.

        Returns
        -------
        Interval
            Its limits have the shape of `tau`.

        References
        ----------
        Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations.
        Journal of the American Statistical Association 53, 457-481.
        doi:10.1080/01621459.1958.10501452

        Andersen, P. K., Borgan, O., Gill, R. D. and Keiding, N. (1993). Statistical Models Based on
        Counting Processes. Springer.

        Examples
        --------
        >>> import survboot as sb
        >>> sb.kaplan_meier(sb.datasets.aml().control).restricted_mean_interval(30)
        <95% Wald interval: 13.7083 to 25.6806>
        """
        points, level = Points.times("tau", tau), check_level(confidence_level)
        error = self._restricted_mean_error(points.ascending)
        area = self._read(Kind.AREA, points.ascending)
        return self._area_interval(points, level, method, area, error)

    def _restricted_mean_error(self, tau: ArrayLike) -> ScalarOrArray:
        points = Points.times("tau", tau)
        if self._table.weights is None and self._table.cluster is None:
            return points.restore(self._read(Kind.AREA, points.ascending, error=True))
        influence, errors = self._influence, []
        for end in points.ascending.tolist():
            by_row = influence.of_integral(influence.time, end)
            unit = abs(by_row).max() or 1  # in which the squares neither overflow nor vanish
            errors.append(influence.variance(by_row / unit) ** 0.5 * unit)
        return points.restore(np.array(errors))

    def _sf_limits(self, times: Floats, level: float, transform: str) -> tuple[Floats, Floats]:
        survival = self._read(Kind.SURVIVAL, times)
        shift = normal_score((1 - level) / 2, upper=True) * self._sf_error(times)
        return (
            probability_limit(survival, -shift, transform),
            probability_limit(survival, shift, transform),
        )

    def sf_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        *,
        method: str = LOG_LOG,
        transform: str = LOG_LOG,
    ) -> Interval:
        """Pointwise limits for `sf`.

        Where the curve is 1 or 0 its variance is 0, and both limits equal it, as in R. The
        interval then has a note; `summarize` has limits that hold there. Up to a landmark the
        curve is 1 by definition, which needs no note.

        Parameters
        ----------
        t : float or array_like
            Times.
        confidence_level : float
            Between 0 and 1.
        method : {"log-log", "linear", "log"}
            The scale on which the estimate is taken to be normal.
        transform : {"log-log", "linear", "log"}
            Another name for `method`. If both are given they must agree.

        Returns
        -------
        Interval
            Its limits have the shape of `t`.

        References
        ----------
        Greenwood, M. (1926). The natural duration of cancer. Reports on Public Health and Medical
        Subjects 33, 1-26.

        Kalbfleisch, J. D. and Prentice, R. L. (2002). The Statistical Analysis of Failure Time
        Data. Wiley.
        """
        points, level = Points.of("t", t), check_level(confidence_level)
        transform = chosen_transform(method, transform)
        limits = self._sf_limits(points.ascending, level, transform)
        return self._interval("t", points, limits, level, transform)

    def quantile_interval(
        self,
        u: ArrayLike,
        confidence_level: float = 0.95,
        *,
        method: str = LOG_LOG,
        transform: str = LOG_LOG,
    ) -> Interval:
        """Brookmeyer and Crowley's limits: where those of `sf_interval` first reach 1 - u.

        Parameters
        ----------
        u : float or array_like
            Shares strictly between 0 and 1.
        confidence_level : float
            Between 0 and 1.
        method : {"log-log", "linear", "log"}
            The scale on which the estimate is taken to be normal.
        transform : {"log-log", "linear", "log"}
            Another name for `method`. If both are given they must agree.

        Returns
        -------
        Interval
            Its limits have the shape of `u`. One that is never reached is ``inf``.

        References
        ----------
        Brookmeyer, R. and Crowley, J. (1982). A confidence interval for the median survival time.
        Biometrics 38, 29-41.
        """
        points, level = Points.probabilities("u", u), check_level(confidence_level)
        transform = chosen_transform(method, transform)
        times = self.time
        low, high = self._sf_limits(times, level, transform)
        high[self.survival == 0] = 1  # The variance is unknown where S is 0, so it gives no limit.
        ends = np.append(times, np.inf)
        limits = [
            ends[np.maximum.accumulate(1 - curve).searchsorted(points.ascending)]
            for curve in (low, high)
        ]
        return Interval(
            points.restore(limits[0]), points.restore(limits[1]), level, "Brookmeyer-Crowley"
        )

    def to_dict(
        self, confidence_level: float = 0.95, *, method: str = LOG_LOG, transform: str = LOG_LOG
    ) -> dict[str, Any]:
        """The life table with pointwise limits, as plain Python data.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.
        method : {"log-log", "linear", "log"}
            As in `sf_interval`.
        transform : {"log-log", "linear", "log"}
            Another name for `method`. If both are given they must agree.

        Returns
        -------
        dict
            The settings and notes, and under ``"rows"``, for each of `time`: ``time``, ``at_risk``,
            ``events``, ``censored``, ``survival``, ``standard_error``, ``low`` and ``high``.
        """
        times, level = self.time, check_level(confidence_level)
        transform = chosen_transform(method, transform)
        low, high = self._sf_limits(times, level, transform)
        estimates = {"survival": self.survival, "standard_error": self._sf_error(times)}
        columns = self._columns(self.events) | estimates | {"low": low, "high": high}
        return self._settings(level, transform) | {"rows": as_rows(columns)}

    def to_frame(
        self,
        backend: str = "pandas",
        *,
        confidence_level: float = 0.95,
        method: str = LOG_LOG,
        transform: str = LOG_LOG,
    ) -> Any:
        """The rows of `to_dict` as a data frame.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}
            The library whose frame to make.
        confidence_level : float
            Between 0 and 1.
        method : {"log-log", "linear", "log"}
            As in `sf_interval`.
        transform : {"log-log", "linear", "log"}
            Another name for `method`. If both are given they must agree.

        Returns
        -------
        data frame
            A row for each of `time`.
        """
        return as_frame(
            self.to_dict(confidence_level, method=method, transform=transform)["rows"], backend
        )

    def __repr__(self) -> str:
        table = self._table
        given = f", given survival to {table.about.landmark:g}" if table.about.landmark else ""
        text = (
            f"<KaplanMeier: {table.n:,} subjects, {table.n_events:,} events, "
            f"median {self.quantile(0.5):g}{given}>"
        )
        return "\n".join([text, *(f"Note: {note}" for note in self.notes)])


def kaplan_meier(sample: RightCensored | CompetingRisks, *, reverse: bool = False) -> KaplanMeier:
    """Estimate the survival curve.

    Parameters
    ----------
    sample : RightCensored or CompetingRisks
        With competing risks the curve is that of an event of any cause.
    reverse : bool
        Estimate the curve of the censoring times instead. Events still come first at a tie,
        so a subject who has the event at t is not at risk of being censored at t.

    Returns
    -------
    KaplanMeier
        The curve, with its variances and classical intervals.

    See Also
    --------
    aalen_johansen : The risk of one among several causes.
    npmle : The curve for other kinds of censoring.

    References
    ----------
    Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations.
    Journal of the American Statistical Association 53, 457-481. doi:10.1080/01621459.1958.10501452

    Greenwood, M. (1926). The natural duration of cancer. Reports on Public Health and Medical
    Subjects 33, 1-26.

    Schemper, M. and Smith, T. L. (1996). A note on quantifying follow-up in studies of failure
    time. Controlled Clinical Trials 17, 343-346.

    Examples
    --------
    >>> import survboot as sb
    >>> km = sb.kaplan_meier(sb.datasets.aml().control)
    >>> km.quantile(0.5)
    23.0
    >>> km.sf_interval(20)
    <95% log-log interval: 0.270139 to 0.80094>
    """
    table = _table_of_any_cause(sample)
    if reverse:
        table = table.with_rows(table.rows._replace(event=~table.event, cause=None))
    return KaplanMeier(table)
