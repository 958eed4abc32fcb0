"""Parametric fits."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points, check_level, choice
from survboot._interval import Interval
from survboot._lazy import lazy
from survboot._tables import as_frame, as_rows
from survboot._typing import Floats, ScalarOrArray
from survboot.estimators.families import FAMILIES, family_name
from survboot.estimators.likelihood import Likelihood
from survboot.estimators.transforms import TRANSFORMS
from survboot.laws.wald import wald_limits
from survboot.samples.base import Observations, Sample, data_of
from survboot.samples.table import EventTable

# Past this cumulative hazard, log f - log S loses too many digits to give the hazard.
FAR_CUMULATIVE_HAZARD = 1e6


def check_unweighted(data: Observations) -> None:
    if isinstance(data, EventTable) and (data.weights is not None or data.cluster is not None):
        raise ValueError(
            "fit_parametric does not take weights or clusters; for frequencies use counts="
        )


def _interval_name(method: str, default: str) -> str:
    """The name of delta-method limits, which states their scale unless it is the default."""
    return "delta-method" if method == default else f"{method} delta-method"


class ParametricFit:
    """A maximum likelihood fit, as `fit_parametric` returns it.

    Parameters
    ----------
    sample : sample
        Of any type, without weights or clusters.
    family : str
        One of the families of `fit_parametric`.

    Attributes
    ----------
    family : str
        The family's name.
    parameters : dict
        ``"shape"`` (not for the exponential) and ``"scale"``, as in `distribution`.
    log_likelihood : float
        At the maximum, with densities per unit of time, as R's ``survreg`` gives it.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.ParametricFit(sb.datasets.aml().control, "exponential")
    <exponential fit: scale 23.1818, log-likelihood -45.5771>
    """

    def __init__(self, sample: Sample | Observations, family: str) -> None:
        data = sample if isinstance(sample, Observations) else data_of("sample", sample)
        family = family_name(family)
        check_unweighted(data)
        self._likelihood = Likelihood(data.bounds(), family)
        self._point, self._axes, self.log_likelihood = self._likelihood.maximise()
        # Which of (shape, scale) are parameters. The exponential's shape is fixed at 1.
        self._reported = slice(1, 2) if family == "exponential" else slice(0, 2)
        self.family = family
        self._shape, self._scale = values = self._parameters(self._point).tolist()
        self.parameters = dict(
            zip(["shape", "scale"][self._reported], values[self._reported], strict=True)
        )

    @property
    def aic(self) -> float:
        """Akaike's criterion: twice the number of parameters, less twice `log_likelihood`."""
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @lazy
    def covariance(self) -> Floats:
        """The covariance of `parameters`, in their order, from the observed information."""
        with np.errstate(over="ignore"):
            slopes = self._log_slopes(self._parameters) * [self._shape, self._scale]
            covariance: Floats = (slopes[:, :, None] * slopes[:, None]).sum(axis=0)
        return covariance[self._reported, self._reported]

    @lazy
    def distribution(self) -> Any:
        """The fitted law as a frozen SciPy distribution."""
        return FAMILIES[self.family].frozen(self._shape, self._scale)

    def _parameters(self, point: Floats) -> Floats:
        """The shape and the scale at a point (slope, intercept) of the `Likelihood`."""
        return np.array(self._likelihood.parameters(point))

    def _log_sf(self, t: Floats, point: Floats) -> Floats:
        shape, scale = self._likelihood.parameters(point)
        with np.errstate(all="ignore"):
            return np.asarray(FAMILIES[self.family].log_sf(t.clip(0) / scale, shape))

    def _isf(self, levels: Floats, point: Floats) -> Floats:
        shape, scale = self._likelihood.parameters(point)
        with np.errstate(all="ignore"):
            return np.asarray(FAMILIES[self.family].isf(levels, shape) * scale)

    def _hazard(self, t: Floats, point: Floats) -> Floats:
        family = FAMILIES[self.family]
        shape, scale = self._likelihood.parameters(point)
        with np.errstate(all="ignore"):
            log_pdf, log_sf = family.log_pdf(t / scale, shape), self._log_sf(t, point)
            log_pdf[np.isnan(log_pdf)] = -np.inf  # the log-normal's limit at 0
            hazard: Floats = np.exp(log_pdf - np.log(scale) - log_sf)
            if family.tail_hazard is not None:
                is_far = -log_sf > FAR_CUMULATIVE_HAZARD
                hazard[is_far] = family.tail_hazard(t[is_far] / scale, shape) / scale
        return hazard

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
        return np.exp(-self.cumulative_hazard(t))[()]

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
        return -np.expm1(-self.cumulative_hazard(t))[()]

    def quantile(self, u: ArrayLike) -> ScalarOrArray:
        """The time by which a share `u` has had the event.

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
        return points.restore(self._isf(1 - points.ascending, self._point))

    def hazard(self, t: ArrayLike) -> ScalarOrArray:
        """The density at `t` over `sf`.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            In the shape of `t`.
        """
        points = Points.times("t", t)
        return points.restore(self._hazard(points.ascending, self._point))

    def cumulative_hazard(self, t: ArrayLike) -> ScalarOrArray:
        """Minus the logarithm of `sf`.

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
        # Subtracting from 0 gives 0.0 where negating would give -0.0.
        return points.restore(0 - self._log_sf(points.ascending, self._point))

    def _log_slopes(self, positive: Callable[[Floats], Floats]) -> Floats:
        """The derivative of log `positive` along each of `FittedPoint.axes`, one a row.

        Their squares add up to the delta method's variance of that logarithm.
        """
        slopes = []
        with np.errstate(all="ignore"):
            for axis in self._axes:
                # This step changes the slope by at most 0.1%, and the intercept by at most 0.001.
                step = 1e-3 / max(abs(axis[0]) / self._point[0], abs(axis[1]))
                near, far = (
                    np.log(positive(self._point + shift) / positive(self._point - shift))
                    for shift in (step * axis, 2 * step * axis)
                )
                slopes.append((8 * near - far) / (12 * step))  # five-point differences
        # Where the function is 0 for all parameters nearby, its derivative is taken as 0.
        return np.nan_to_num(slopes, posinf=0, neginf=0)

    def _log_error(self, positive: Callable[[Floats], Floats]) -> Floats:
        """The delta method's standard error of the log of a positive function of the parameters."""
        error: Floats = np.sqrt((self._log_slopes(positive) ** 2).sum(axis=0))
        return error

    def _limits(
        self, positive: Callable[[Floats], Floats], level: float, method: str
    ) -> tuple[Floats, Floats]:
        """Wald limits for a positive function of the parameters, on the log or the linear scale."""
        choice("method", method, ("log", "linear"))
        log_error = self._log_error(positive)
        with np.errstate(all="ignore"):
            estimate = positive(self._point)
            if method == "log":
                return wald_limits(estimate, log_error, level, log=True)
            # The error of the log is the relative error: the limits are estimate (1 +- z error).
            low, high = wald_limits(1.0, log_error, level)
            return estimate * low.clip(0), estimate * high

    def parameter_interval(
        self, confidence_level: float = 0.95, *, method: str = "log"
    ) -> Interval:
        """Limits for `parameters`, by the delta method.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.
        method : {"log", "linear"}
            The scale on which the estimate is taken to be normal. Linear limits stop at 0.

        Returns
        -------
        Interval
            With limits in the order of `parameters`.

        References
        ----------
        Meeker, W. Q. and Escobar, L. A. (1998). Statistical Methods for Reliability Data. Wiley.
        """
        level = check_level(confidence_level)
        low, high = self._limits(self._parameters, level, method)
        return Interval(
            low[self._reported], high[self._reported], level, _interval_name(method, "log")
        )

    def sf_interval(
        self, t: ArrayLike, confidence_level: float = 0.95, *, method: str = "log-log"
    ) -> Interval:
        """Limits for `sf`, by the delta method.

        Parameters
        ----------
        t : float or array_like
            Times.
        confidence_level : float
            Between 0 and 1.
        method : {"log-log", "linear", "log"}
            The scale on which the estimate is taken to be normal.

        Returns
        -------
        Interval
            With limits in the shape of `t`.

        References
        ----------
        Meeker, W. Q. and Escobar, L. A. (1998). Statistical Methods for Reliability Data. Wiley.
        """
        points, level = Points.of("t", t), check_level(confidence_level)

        def cumulative_hazard(point: Floats) -> Floats:
            return -self._log_sf(points.ascending, point)

        if choice("method", method, TRANSFORMS) == "linear":
            # S = exp(-H), so se(S) = S H se(log H), which is 0 where S is.
            hazard = cumulative_hazard(self._point)
            survival = np.exp(-hazard)
            error = (
                survival * np.where(survival > 0, hazard, 0) * self._log_error(cumulative_hazard)
            )
            low, high = (limit.clip(0, 1) for limit in wald_limits(survival, error, level))
        else:
            # log(-log S) is log H, and log S is -H.
            hazard_scale = "log" if method == "log-log" else "linear"
            least, most = self._limits(cumulative_hazard, level, hazard_scale)
            low, high = np.exp(-most), np.exp(-least)
        name = _interval_name(method, "log-log")
        return Interval(points.restore(low), points.restore(high), level, name)

    def quantile_interval(
        self, u: ArrayLike, confidence_level: float = 0.95, *, method: str = "log"
    ) -> Interval:
        """Limits for `quantile`, by the delta method.

        Parameters
        ----------
        u : float or array_like
            Probabilities, strictly between 0 and 1.
        confidence_level : float
            Between 0 and 1.
        method : {"log", "linear"}
            The scale on which the estimate is taken to be normal. Linear limits stop at 0.

        Returns
        -------
        Interval
            With limits in the shape of `u`.

        References
        ----------
        Meeker, W. Q. and Escobar, L. A. (1998). Statistical Methods for Reliability Data. Wiley.
        """
        points, level = Points.probabilities("u", u), check_level(confidence_level)
        low, high = self._limits(
            lambda point: self._isf(1 - points.ascending, point), level, method
        )
        return Interval(
            points.restore(low), points.restore(high), level, _interval_name(method, "log")
        )

    def hazard_interval(
        self, t: ArrayLike, confidence_level: float = 0.95, *, method: str = "log"
    ) -> Interval:
        """Limits for `hazard`, by the delta method.

        Parameters
        ----------
        t : float or array_like
            Times.
        confidence_level : float
            Between 0 and 1.
        method : {"log", "linear"}
            The scale on which the estimate is taken to be normal. Linear limits stop at 0.

        Returns
        -------
        Interval
            With limits in the shape of `t`.

        References
        ----------
        Meeker, W. Q. and Escobar, L. A. (1998). Statistical Methods for Reliability Data. Wiley.
        """
        points, level = Points.times("t", t), check_level(confidence_level)
        low, high = self._limits(lambda point: self._hazard(points.ascending, point), level, method)
        return Interval(
            points.restore(low), points.restore(high), level, _interval_name(method, "log")
        )

    def to_dict(self, confidence_level: float = 0.95, *, method: str = "log") -> dict[str, Any]:
        """The fit as plain Python data.

        Parameters
        ----------
        confidence_level : float
            That of the parameters' limits.
        method : {"log", "linear"}
            As in `parameter_interval`.

        Returns
        -------
        dict
            The family, log-likelihood and AIC, and under ``"rows"`` each parameter's estimate,
            standard error and limits.
        """
        limits = self.parameter_interval(confidence_level, method=method)
        columns = {
            "parameter": list(self.parameters),
            "estimate": list(self.parameters.values()),
            "standard_error": np.sqrt(np.diag(self.covariance)),
            "low": limits.low,
            "high": limits.high,
        }
        return {
            "family": self.family,
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "confidence_level": limits.confidence_level,
            "method": limits.method,
            "rows": as_rows(columns),
        }

    def to_frame(
        self, backend: str = "pandas", *, confidence_level: float = 0.95, method: str = "log"
    ) -> Any:
        """The rows of `to_dict` as a data frame.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}
            The library whose frame to make.
        confidence_level : float
            That of the parameters' limits.
        method : {"log", "linear"}
            As in `parameter_interval`.

        Returns
        -------
        data frame
            A row for each parameter.
        """
        return as_frame(self.to_dict(confidence_level, method=method)["rows"], backend)

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {value:.6g}" for name, value in self.parameters.items())
        return f"<{self.family} fit: {values}, log-likelihood {self.log_likelihood:.6g}>"


def fit_parametric(sample: Sample, family: str) -> ParametricFit:
    """Fit a family by maximum likelihood.

    Parameters
    ----------
    sample : any sample type
        Delayed entry is allowed for. Sampling weights and clusters are refused, since the
        observed information would not be their variance.
    family : {"exponential", "weibull", "gamma", "lognormal", "loglogistic", "pareto"}
        Each has a scale, and all but the first a shape.

    Returns
    -------
    ParametricFit
        The parameters, and the fitted law with limits by the delta method.

    See Also
    --------
    Fitted : A statistic of the fit, refitted to each resample.

    References
    ----------
    Meeker, W. Q. and Escobar, L. A. (1998). Statistical Methods for Reliability Data. Wiley.

    Kalbfleisch, J. D. and Prentice, R. L. (2002). The Statistical Analysis of Failure Time Data.
    Wiley.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.fit_parametric(sb.datasets.aml().control, "exponential")
    <exponential fit: scale 23.1818, log-likelihood -45.5771>
    """
    return ParametricFit(sample, family)
