"""The smoothed maximum likelihood estimate for current-status data."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points, real_number
from survboot._kernels.isotonic import pava_jumps
from survboot._tables import as_frame, as_rows
from survboot._typing import Floats, ScalarOrArray
from survboot._warnings import SurvbootWarning, warn
from survboot.samples.current_status import CurrentStatus, Inspections, inspections_of

TERMS_AT_ONCE = 2**16  # pairs of a jump and a time, which bounds the memory of a kernel sum


def triweight(x: Floats) -> Floats:
    inside: Floats = 1 - x.clip(-1, 1) ** 2
    return 35 / 32 * inside * inside * inside


def _integrated_triweight(x: Floats) -> Floats:
    x = x.clip(-1, 1)
    square = x * x
    return 0.5 + x * (35 + square * (-35 + square * (21 - 5 * square))) / 32


def _standard_deviation(values: Floats, weights: Floats) -> float:
    shares = weights / weights.sum()
    return float(math.sqrt(shares @ (values - shares @ values) ** 2))


def check_bandwidth(bandwidth: float | None) -> float | None:
    if bandwidth is not None and not 0 < real_number("bandwidth", bandwidth) < math.inf:
        raise ValueError(f"bandwidth must be a positive time or None; got {bandwidth}")
    return bandwidth


def _checked_end(end: float | None, last: float, bandwidth: float | None) -> float:
    """The point of reflection. The default bandwidth is scaled by it, and so needs a finite one."""
    if end is None:
        return last
    if not real_number("end", end) > 0 or (end == math.inf and bandwidth is None):
        raise ValueError(f"end must be a positive time, and finite without a bandwidth; got {end}")
    if end < last:
        message = (
            f"end ({end:g}) is before the last inspection at {last:g}, so later jumps are "
            "reflected to earlier times and the curve is too high near it"
        )
        warn(message, SurvbootWarning)
    return end


class SMLE:
    """The NPMLE's jumps spread by a triweight kernel, reflected at 0 and at the last inspection.

    Parameters
    ----------
    sample : CurrentStatus
        The inspections.
    bandwidth : float, optional
        As in `smle`.
    end : float, optional
        The time at which the kernel is reflected: the last inspection by default, or later.

    Attributes
    ----------
    bandwidth : float
        How far each jump is spread to either side.

    Examples
    --------
    >>> import survboot as sb
    >>> survey = sb.CurrentStatus([2, 4, 6, 8, 10], [1, 4, 11, 16, 19], tested=[20] * 5)
    >>> sb.current_status.SMLE(survey, 3.0).bandwidth
    3.0
    """

    def __init__(
        self,
        sample: CurrentStatus | Inspections,
        bandwidth: float | None = None,
        end: float | None = None,
    ) -> None:
        data = sample if isinstance(sample, Inspections) else inspections_of("sample", sample)
        self._end = end = _checked_end(end, float(data.times[-1]), bandwidth)
        self._times = data.times
        jumps = pava_jumps(data.positives[None], data.totals)[0, :-1]
        self._jump_times, self._jumps = data.times[jumps > 0], jumps[jumps > 0]
        if check_bandwidth(bandwidth) is None:
            if len(data.times) < 2:
                raise ValueError("one inspection time cannot be smoothed; use the likelihood ratio")
            # For uniform inspections this is their range times n^(-1/5). It is
            # less if the events are much closer together than the inspections.
            spread = _standard_deviation(data.times / end, data.totals)
            if len(self._jumps) > 2:
                spread = min(spread, 1.5 * _standard_deviation(self._jump_times / end, self._jumps))
            bandwidth = min(12**0.5 * spread * data.n**-0.2, 1) * end
        assert bandwidth is not None
        if bandwidth > end:
            raise ValueError(f"bandwidth must be at most the last inspection time, {end:g}")
        self.bandwidth = float(bandwidth)

    def _kernel_sum(self, times: Floats, density: bool) -> Floats:
        """The CDF or the density: a sum over the jumps, each with its two reflections."""
        t, h, total = times.clip(0, self._end), self.bandwidth, np.zeros(len(times))
        step = max(1, TERMS_AT_ONCE // len(t))
        for start in range(0, len(self._jumps), step):
            x = self._jump_times[start : start + step, None]
            terms = np.array([t - x, t + x, (self._end - t) + (self._end - x)]) / h
            if density:
                weights = triweight(terms).sum(axis=0) / h
            else:
                direct, reflected_at_0, reflected_at_end = _integrated_triweight(terms)
                weights = direct + reflected_at_0 - reflected_at_end
            total += self._jumps[start : start + step] @ weights
        return total

    def cdf(self, t: ArrayLike) -> ScalarOrArray:
        """The smoothed probability of the event by `t`; flat past the last inspection.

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
        cdf = self._kernel_sum(points.ascending, density=False)
        return points.restore(np.maximum.accumulate(cdf).clip(0, 1))

    def sf(self, t: ArrayLike) -> ScalarOrArray:
        """One minus `cdf`.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            In the shape of `t`.
        """
        return 1 - self.cdf(t)

    def pdf(self, t: ArrayLike) -> ScalarOrArray:
        """The derivative of `cdf`.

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
        inside = (points.ascending >= 0) & (points.ascending <= self._end)
        return points.restore(self._kernel_sum(points.ascending, density=True) * inside)

    def quantile(self, u: ArrayLike) -> ScalarOrArray:
        """Where `cdf` reaches `u`; ``inf`` if it does not.

        Parameters
        ----------
        u : float or array_like
            Shares strictly between 0 and 1.

        Returns
        -------
        float or ndarray
            In the shape of `u`.
        """
        points, highest = Points.probabilities("u", u), self.cdf(self._end)

        from scipy.optimize import brentq  # slow to import

        def solve(level: float) -> float:
            if level <= self.cdf(0.0):
                return 0.0
            share = brentq(lambda s: self.cdf(s * self._end) - level, 0, 1, xtol=1e-14)
            return float(share) * self._end

        return points.restore(
            np.array([solve(u) if u <= highest else np.inf for u in points.ascending])
        )

    def to_dict(self) -> dict[str, Any]:
        """The curve at the inspection times, as plain Python data.

        Returns
        -------
        dict
            ``bandwidth``, and under ``"rows"``, for each distinct inspection time: ``time``,
            ``cdf``, ``survival`` and ``pdf``.
        """
        times = self._times
        cdf = self.cdf(times)
        columns = {"time": times, "cdf": cdf, "survival": 1 - cdf, "pdf": self.pdf(times)}
        return {"bandwidth": self.bandwidth, "rows": as_rows(columns)}

    def to_frame(self, backend: str = "pandas") -> Any:
        """The rows of `to_dict` as a data frame.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}
            The library whose frame to make.

        Returns
        -------
        data frame
            A row for each distinct inspection time.
        """
        return as_frame(self.to_dict()["rows"], backend)

    def __repr__(self) -> str:
        return f"<SMLE: bandwidth {self.bandwidth:.4g}, median {self.quantile(0.5):g}>"


def smle(sample: CurrentStatus, *, bandwidth: float | None = None) -> SMLE:
    """The smoothed maximum likelihood estimate of a current-status sample.

    Parameters
    ----------
    sample : CurrentStatus
        It needs two inspection times, unless `bandwidth` is given.
    bandwidth : float, optional
        By default sqrt(12) s n^(-1/5), where s is the standard deviation of the inspection times,
        or 1.5 times that of the NPMLE's jumps if that is less.

    Returns
    -------
    SMLE
        A smooth curve, with a density.

    References
    ----------
    Groeneboom, P., Jongbloed, G. and Witte, B. I. (2010). Maximum smoothed likelihood estimation
    and smoothed maximum likelihood estimation in the current status model. Annals of Statistics 38,
    352-387. doi:10.1214/09-AOS721

    Examples
    --------
    >>> import survboot as sb
    >>> survey = sb.CurrentStatus([2, 4, 6, 8, 10], [1, 4, 11, 16, 19], tested=[20] * 5)
    >>> round(sb.current_status.smle(survey).cdf(6), 2)
    0.38
    """
    return SMLE(sample, bandwidth)
