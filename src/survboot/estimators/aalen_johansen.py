"""The Aalen-Johansen estimator of cumulative incidence, with its classical intervals."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points, check_level, flag
from survboot._interval import Interval
from survboot._tables import as_frame, as_rows, printable
from survboot._typing import Floats, ScalarOrArray
from survboot.estimators.curves import Kind
from survboot.estimators.influence import FEW_TIMES
from survboot.estimators.life_table import LifeTable
from survboot.estimators.transforms import LOG_LOG, chosen_transform, probability_limit
from survboot.laws.wald import normal_score
from survboot.samples.competing_risks import CompetingRisks, cause_table_of, causes_of, has_cause
from survboot.samples.table import EventTable


def _interval_name(transform: str, complement: bool) -> str:
    """The name of an incidence's limits. On a log scale it matters whether F or 1 - F is used."""
    if complement and transform != "linear":
        return f"{transform} of the complement"
    return transform


class AalenJohansen(LifeTable):
    """The cumulative incidence of each cause, as `aalen_johansen` returns it.

    Variances are the infinitesimal jackknife's, as in R's multi-state ``survfit``; with one cause
    they are those of `KaplanMeier`. Past a censored last time the curves are carried flat, with an
    `ExtrapolationWarning`.

    Parameters
    ----------
    table : CompetingRisks
        The sample. Strata do not change the estimate.

    Attributes
    ----------
    causes : tuple
        Those of the sample.
    time, at_risk, events, censored, survival : ndarray
        The life table of all causes together.
    notes : list of str
        The caveats that apply.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.AalenJohansen(sb.CompetingRisks([1, 2, 3, 4], [1, 2, 0, 1])).cif(2, 1)
    0.25
    """

    def __init__(self, table: CompetingRisks | EventTable) -> None:
        super().__init__(table if isinstance(table, EventTable) else cause_table_of("table", table))

    @property
    def causes(self) -> tuple[Any, ...]:
        """The causes, in order."""
        return tuple(self._table.about.causes)

    def _code(self, cause: Any) -> int:
        return causes_of(self._table).checked_code(cause)

    @property
    def _has_greenwood_errors(self) -> bool:
        """Whether the scan's Greenwood-type errors equal the infinitesimal jackknife's.

        They differ with weights or clusters, and with delayed entry if there are several causes.
        """
        table = self._table
        agrees = table.entry is None or len(table.about.causes) < 2
        return agrees and table.weights is None and table.cluster is None

    def _cif_error(self, times: Floats, code: int) -> Floats:
        if self._has_greenwood_errors:
            errors = self._read(Kind.INCIDENCE, times, code, error=True)
        elif len(times) <= FEW_TIMES:
            errors = np.array(
                [self._jackknife_error(self._influence.incidence_payoff(t, code)) for t in times]
            )
        else:
            variances = np.append(0.0, self._influence.incidence_variances(code))
            errors = np.sqrt(variances[self._influence.rows_up_to(times)])
        # Where everyone has had this cause the variance is 0, but the sums leave rounding error.
        has_all = self._read(Kind.INCIDENCE, times, code) > 1 - 1e-12
        return np.where(has_all & (self._read(Kind.SURVIVAL, times) == 0), 0.0, errors)

    def _jackknife_error(self, payoff: Floats) -> float:
        """The standard error of the mean of a payoff; see `Influence.of_payoff`."""
        return float(np.sqrt(self._influence.variance(self._influence.of_payoff(payoff))))

    def _time_lost_error(self, ends: Floats, code: int) -> Floats:
        if self._has_greenwood_errors:
            return self._read(Kind.TIME_LOST, ends, code, error=True)
        payoff = self._influence.time_lost_payoff
        return np.array([self._jackknife_error(payoff(end, code)) * end for end in ends.tolist()])

    def cif(self, t: ArrayLike, cause: Any) -> ScalarOrArray:
        """The cumulative incidence: the probability of an event of `cause` by `t`.

        Parameters
        ----------
        t : float or array_like
            Times.
        cause : int or label
            One of `causes`.

        Returns
        -------
        float or ndarray
            In the shape of `t`.
        """
        points, code = Points.of("t", t), self._code(cause)
        self._check_follow_up("t", points)
        return points.restore(self._read(Kind.INCIDENCE, points.ascending, code))

    def variance(self, t: ArrayLike, cause: Any) -> ScalarOrArray:
        """The variance of the estimate `cif`.

        Parameters
        ----------
        t : float or array_like
            Times.
        cause : int or label
            One of `causes`.

        Returns
        -------
        float or ndarray
            In the shape of `t`.
        """
        points, code = Points.of("t", t), self._code(cause)
        self._check_follow_up("t", points)
        return points.restore(self._cif_error(points.ascending, code) ** 2)

    def _cif_limits(
        self, times: Floats, code: int, level: float, transform: str, complement: bool
    ) -> list[Floats]:
        incidence = self._read(Kind.INCIDENCE, times, code)
        shift = normal_score((1 - level) / 2, upper=True) * self._cif_error(times, code)
        if not flag("complement", complement):
            return [probability_limit(incidence, side * shift, transform) for side in (-1, 1)]
        limits = (1 - probability_limit(1 - incidence, side * shift, transform) for side in (1, -1))
        return [np.where(shift == 0, incidence, limit) for limit in limits]

    def cif_interval(
        self,
        t: ArrayLike,
        cause: Any,
        confidence_level: float = 0.95,
        *,
        method: str = LOG_LOG,
        transform: str = LOG_LOG,
        complement: bool = True,
    ) -> Interval:
        """Pointwise limits for `cif`.

        Before the cause's first event the variance is 0, and so are both limits; `summarize` has
        limits that hold there.

        Parameters
        ----------
        t : float or array_like
            Times.
        cause : int or label
            One of `causes`.
        confidence_level : float
            Between 0 and 1.
        method : {"log-log", "linear", "log"}
            The scale on which the estimate is taken to be normal.
        transform : {"log-log", "linear", "log"}
            Another name for `method`. If both are given they must agree.
        complement : bool
            Transform one minus the incidence, so that with one cause the limits are one minus
            those of `KaplanMeier`. False transforms the incidence itself, as R's ``survfit`` does.

        Returns
        -------
        Interval
            Its limits have the shape of `t`.

        References
        ----------
        Aalen, O. O. and Johansen, S. (1978). An empirical transition matrix for non-homogeneous
        Markov chains based on censored observations. Scandinavian Journal of Statistics 5, 141-150.

        Andersen, P. K., Borgan, O., Gill, R. D. and Keiding, N. (1993). Statistical Models Based on
        Counting Processes. Springer.
        """
        points, code, level = Points.of("t", t), self._code(cause), check_level(confidence_level)
        transform = chosen_transform(method, transform)
        limits = self._cif_limits(points.ascending, code, level, transform, complement)
        return self._interval("t", points, limits, level, _interval_name(transform, complement))

    def time_lost(self, tau: ArrayLike, cause: Any) -> ScalarOrArray:
        """The mean time lost to `cause` before `tau`: the area under its incidence.

        Parameters
        ----------
        tau : float or array_like
            Finite horizons, not below 0.
        cause : int or label
            One of `causes`.

        Returns
        -------
        float or ndarray
            In the shape of `tau`.
        """
        points, code = Points.times("tau", tau), self._code(cause)
        self._check_follow_up("tau", points)
        return points.restore(self._read(Kind.TIME_LOST, points.ascending, code))

    def time_lost_variance(self, tau: ArrayLike, cause: Any) -> ScalarOrArray:
        """The variance of the estimate `time_lost`.

        Parameters
        ----------
        tau : float or array_like
            Finite horizons, not below 0.
        cause : int or label
            One of `causes`.

        Returns
        -------
        float or ndarray
            In the shape of `tau`.
        """
        points, code = Points.times("tau", tau), self._code(cause)
        self._check_follow_up("tau", points)
        return points.restore(self._time_lost_error(points.ascending, code) ** 2)

    def time_lost_interval(
        self, tau: ArrayLike, cause: Any, confidence_level: float = 0.95, *, method: str = "linear"
    ) -> Interval:
        """Wald limits for `time_lost`, kept between 0 and `tau`.

        With few events they are too short, and with none they have no width; `summarize` has
        limits that hold there.

        Parameters
        ----------
        tau : float or array_like
            Finite horizons, not below 0.
        cause : int or label
            One of `causes`.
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
        Andersen, P. K. (2013). Decomposition of number of life years lost according to causes of
        death. Statistics in Medicine 32, 5278-5285. doi:10.1002/sim.5903
        """
        points, code = Points.times("tau", tau), self._code(cause)
        level, ends = check_level(confidence_level), points.ascending
        lost, error = self._read(Kind.TIME_LOST, ends, code), self._time_lost_error(ends, code)
        return self._area_interval(points, level, method, lost, error, is_lost=True)

    def to_dict(
        self,
        confidence_level: float = 0.95,
        *,
        method: str = LOG_LOG,
        transform: str = LOG_LOG,
        complement: bool = True,
    ) -> dict[str, Any]:
        """Each cause's life table with pointwise limits, as plain Python data.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.
        method : {"log-log", "linear", "log"}
            As in `cif_interval`.
        transform : {"log-log", "linear", "log"}
            Another name for `method`. If both are given they must agree.
        complement : bool
            As in `cif_interval`.

        Returns
        -------
        dict
            The settings and notes, and under ``"rows"``, for each cause and each of `time`:
            ``cause``, ``time``, ``at_risk``, ``events`` (of that cause), ``censored``,
            ``incidence``, ``standard_error``, ``low`` and ``high``.
        """
        times, level, rows = self.time, check_level(confidence_level), []
        transform = chosen_transform(method, transform)
        if not self.causes:
            raise ValueError(
                "the sample has no events, so no cause to tabulate; list them in causes= when you "
                "build it"
            )
        for code, label in enumerate(self.causes):
            columns = self._columns(self._total_by_time(has_cause(self._table, code)))
            columns["incidence"] = self._read(Kind.INCIDENCE, times, code)
            columns["standard_error"] = self._cif_error(times, code)
            limits = self._cif_limits(times, code, level, transform, complement)
            columns["low"], columns["high"] = limits
            rows += [{"cause": label} | row for row in as_rows(columns)]
        return self._settings(level, _interval_name(transform, complement)) | {
            "complement": bool(complement),
            "rows": rows,
        }

    def to_frame(
        self,
        backend: str = "pandas",
        *,
        confidence_level: float = 0.95,
        method: str = LOG_LOG,
        transform: str = LOG_LOG,
        complement: bool = True,
    ) -> Any:
        """The rows of `to_dict` as a data frame.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}
            The library whose frame to make.
        confidence_level : float
            Between 0 and 1.
        method : {"log-log", "linear", "log"}
            As in `cif_interval`.
        transform : {"log-log", "linear", "log"}
            Another name for `method`. If both are given they must agree.
        complement : bool
            As in `cif_interval`.

        Returns
        -------
        data frame
            A row for each cause and each of `time`.
        """
        table = self.to_dict(
            confidence_level, method=method, transform=transform, complement=complement
        )
        return as_frame(table["rows"], backend)

    def __repr__(self) -> str:
        table, last = self._table, self._table.time[-1:]
        risks = ", ".join(
            f"{label} {self._read(Kind.INCIDENCE, last, code)[0]:.3g}"
            for code, label in enumerate(self.causes)
        )
        text = f"{table.n:,} subjects, {table.n_events:,} events"
        if risks:
            text += f"; incidence at {last[0]:g}: {printable(risks)}"
        return "\n".join([f"<AalenJohansen: {text}>", *(f"Note: {note}" for note in self.notes)])


def aalen_johansen(sample: CompetingRisks) -> AalenJohansen:
    """Estimate the cumulative incidence of each cause.

    At each event time, a cause's incidence rises by the probability of no event so far, times the
    share of those at risk who have that cause then.

    Parameters
    ----------
    sample : CompetingRisks
        Strata do not change the estimate.

    Returns
    -------
    AalenJohansen
        The curves, with their variances and classical intervals.

    See Also
    --------
    Incidence, TimeLost : The same numbers as statistics for `bootstrap`.
    gray_test : Whether an incidence differs between groups.

    References
    ----------
    Aalen, O. O. and Johansen, S. (1978). An empirical transition matrix for non-homogeneous Markov
    chains based on censored observations. Scandinavian Journal of Statistics 5, 141-150.

    Examples
    --------
    >>> import survboot as sb
    >>> fit = sb.aalen_johansen(sb.CompetingRisks([1, 2, 3, 4, 5, 6], [1, 2, 0, 1, 2, 0]))
    >>> fit.cif([1, 4], 1).round(4)
    array([0.1667, 0.3889])
    >>> round(fit.time_lost(6, 1), 4)
    1.2778
    """
    return AalenJohansen(cause_table_of("sample", sample))
