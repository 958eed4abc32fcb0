"""Chernoff's law: that of the t which maximises W(t) - t^2, for two-sided Brownian motion W.

Its density is g(z) g(-z) / 2, where g has the Fourier transform 2^(1/3) / Ai(i 2^(-1/3) s)
(Groeneboom). Probabilities are accurate to about 1e-14, absolutely.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import stats
from scipy.special import airy

from survboot._typing import Floats

SUPPORT_END = 3.5  # under 1e-17 of the mass lies beyond
BISECTIONS = 54  # enough for the precision of a double


def _density(z: Floats) -> Floats:
    step = 0.05  # the trapezoid rule converges geometrically here
    s = np.arange(-32, 32 + step / 2, step)
    transform = 2 ** (1 / 3) / airy(1j * 2 ** (-1 / 3) * s)[0]
    forward, backward = ((np.exp(-1j * np.outer(x, s)) @ transform).real for x in (z, -z))
    density: Floats = forward * backward * (step / (2 * np.pi)) ** 2 / 2
    return density


@cache
def _series() -> tuple[Chebyshev, Chebyshev]:
    """Chebyshev series for the density, and for its integral from 0."""
    density = Chebyshev.interpolate(_density, 120, domain=[-SUPPORT_END, SUPPORT_END])
    return density, density.integ(lbnd=0)


class _Chernoff(stats.rv_continuous):
    """Chernoff's distribution, the limit law of cube-root estimators.

    References
    ----------
    Groeneboom, P. and Wellner, J. A. (2001). Computing Chernoff's distribution. Journal of
    Computational and Graphical Statistics 10, 388-400. doi:10.1198/10618600152627997
    """

    def _pdf(self, x: Any, *args: Any) -> Any:
        density = _series()[0](x.clip(-SUPPORT_END, SUPPORT_END))
        return np.where(abs(x) < SUPPORT_END, density, 0).clip(0)

    def _cdf(self, x: Any, *args: Any) -> Any:
        return np.asarray(0.5 + _series()[1](np.clip(x, -SUPPORT_END, SUPPORT_END))).clip(0, 1)

    def _ppf(self, q: Any, *args: Any) -> Any:
        low, high = np.full(np.shape(q), -SUPPORT_END), np.full(np.shape(q), SUPPORT_END)
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            below = self._cdf(middle) < q
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return np.asarray(high)

    def _stats(self, *args: Any, **kwds: object) -> tuple[float, float, float, Any]:
        z = Chebyshev.identity(domain=[-SUPPORT_END, SUPPORT_END])
        second, fourth = (
            (_series()[0] * z**k).integ(lbnd=-SUPPORT_END)(SUPPORT_END) for k in (2, 4)
        )
        return 0.0, float(second), 0.0, fourth / second**2 - 3


chernoff: Any = _Chernoff(name="chernoff")
STANDARD_DEVIATION = float(chernoff.std())


@cache
def _standard_half_width(level: float) -> float:
    """The half-width of a central interval, in standard deviations."""
    return float(chernoff.ppf((1 + level) / 2) / STANDARD_DEVIATION)


def chernoff_limits(estimate: Floats, error: Floats, level: float) -> Floats:
    """Chen and Ren's limits for times, from estimates and their standard errors."""
    half_width = _standard_half_width(level) * error
    with np.errstate(invalid="ignore"):
        low = np.where(np.isinf(estimate), 0, np.fmax(estimate - half_width, 0))
        return np.array([low, estimate + half_width])
