"""Parametric families, each with a positive shape and scale; x is time over scale."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from survboot._arguments import choice
from survboot._typing import Floats

Formula = Callable[[Floats, Floats], Any]


class Family(NamedTuple):
    scipy_name: str
    code: int  # its place in the kernel's enum
    log_pdf: Formula
    log_sf: Formula
    isf: Formula
    shape: Callable[[Floats], Floats] = lambda slope: slope  # from the kernel's parameter

    def frozen(self, shape: float, scale: float) -> Any:
        from scipy import stats  # slow to import

        shapes = () if self.scipy_name == "expon" else (shape,)
        return getattr(stats, self.scipy_name)(*shapes, scale=scale)


def _gamma_log_sf(x: Floats, a: Floats) -> Floats:
    # Where the function underflows, its first asymptotic term serves.
    value = special.gammaincc(a, x)
    far = special.xlogy(a, x) - x - special.gammaln(a) - np.log(np.maximum(x - a + 1, 1))
    near = np.where(value > 0.5, np.log1p(-special.gammainc(a, x)), np.log(value))
    return np.where((value > 1e-300) | np.isinf(x), near, far)


_WEIBULL = Family(
    "weibull_min",
    1,
    lambda x, k: np.log(k) + special.xlogy(k - 1, x) - x**k,
    lambda x, k: -(x**k),
    lambda s, k: (-np.log(s)) ** (1 / k),
)

FAMILIES = {
    "exponential": _WEIBULL._replace(scipy_name="expon", code=0),
    "weibull": _WEIBULL,
    "gamma": Family(
        "gamma",
        2,
        lambda x, a: special.xlogy(a - 1, x) - x - special.gammaln(a),
        _gamma_log_sf,
        lambda s, a: special.gammainccinv(a, s),
        lambda slope: slope * (1 + slope),
    ),
    "lognormal": Family(
        "lognorm",
        3,
        lambda x, s: -((np.log(x) / s) ** 2) / 2 - np.log(x * s * math.sqrt(2 * math.pi)),
        lambda x, s: special.log_ndtr(-np.log(x) / s),
        lambda level, s: np.exp(-s * special.ndtri(level)),
        lambda slope: 1 / slope,
    ),
    "pareto": Family(
        "pareto",
        4,
        lambda x, b: np.where(x >= 1, np.log(b) - (b + 1) * np.log(x), -np.inf),
        lambda x, b: -b * np.log(np.maximum(x, 1)),
        lambda s, b: s ** (-1 / b),
    ),
}


def family_name(family: object) -> str:
    return choice("family", "lognormal" if family == "log-normal" else family, FAMILIES)
