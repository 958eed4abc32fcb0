"""Parametric families, each with a positive shape and scale; x is time over scale."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from survboot._arguments import choice
from survboot._typing import Floats

Formula = Callable[[Floats, Floats], Any]


class Family(NamedTuple):
    """The formulas of a family with scale 1. Each takes its argument, and then the shape."""

    scipy_name: str
    code: int  # its place in the kernel's enum
    log_pdf: Formula
    log_sf: Formula
    isf: Formula
    area: Formula  # under the survival function, up to x
    moment: Callable[[float, Floats], Any]
    shape: Callable[[Floats], Floats] = lambda slope: slope  # from the kernel's parameter
    # The hazard far in the tail, for a family whose log_pdf and log_sf grow as a power of x.
    tail_hazard: Formula | None = None

    def frozen(self, shape: float, scale: float) -> Any:
        from scipy import stats  # slow to import

        shapes = () if self.scipy_name == "expon" else (shape,)
        return getattr(stats, self.scipy_name)(*shapes, scale=scale)


def _gamma_log_sf(x: Floats, a: Floats) -> Floats:
    # Where the function underflows, its first asymptotic term serves.
    survival = special.gammaincc(a, x)
    asymptotic = special.xlogy(a, x) - x - special.gammaln(a) - np.log(np.maximum(x - a + 1, 1))
    direct = np.where(survival > 0.5, np.log1p(-special.gammainc(a, x)), np.log(survival))
    return np.where((survival > 1e-300) | np.isinf(x), direct, asymptotic)


def _weibull_area(x: Floats, k: Floats) -> Floats:
    hazard, a = x**k, 1 / k
    early = x * np.exp(-hazard) * special.hyp1f1(1, 1 + a, np.minimum(hazard, a))
    return np.where(hazard < a, early, special.gamma(1 + a) * special.gammainc(a, hazard))


def _lognormal_area(x: Floats, s: Floats) -> Floats:
    z = np.log(x) / s
    area: Floats = x * special.ndtr(-z) + np.exp(s * s / 2 + special.log_ndtr(z - s))
    return area


def _pareto_area(x: Floats, b: Floats) -> Floats:
    logs = np.log(np.maximum(x, 1))
    area: Floats = np.minimum(x, 1) + logs * special.exprel((1 - b) * logs)
    return area


def _loglogistic_area(x: Floats, c: Floats) -> Floats:
    """The area by Gauss's rule in log time. The hypergeometric form loses digits near shape 1."""
    nodes, weights = special.roots_legendre(48)
    end, area = np.log(x), np.zeros(np.broadcast(x, c).shape)
    # The integrand exp(y) / (1 + exp(c y)) bends within 1 / c of 0, and is exponential elsewhere.
    bend = np.minimum(40 / c, 40)
    knots: list[Any] = [np.minimum(end, 0) - 40, -bend, -bend / 6, 0, bend / 6, bend]
    knots.append(np.maximum(end, bend))
    for start, stop in pairwise(knots):
        start, stop = np.clip(start, knots[0], end), np.clip(stop, knots[0], end)
        for node, weight in zip(nodes, weights, strict=True):
            y = start + (stop - start) * (1 + node) / 2
            area += weight * (stop - start) / 2 * np.exp(y + special.log_expit(-c * y))
    return np.where(x > 0, area, 0)


_WEIBULL = Family(
    scipy_name="weibull_min",
    code=1,
    log_pdf=lambda x, k: np.log(k) + special.xlogy(k - 1, x) - x**k,
    log_sf=lambda x, k: -(x**k),
    isf=lambda s, k: (-np.log(s)) ** (1 / k),
    area=_weibull_area,
    moment=lambda m, k: special.gamma(1 + m / k),
    tail_hazard=lambda x, k: k * x ** (k - 1),
)

FAMILIES = {
    "exponential": _WEIBULL._replace(scipy_name="expon", code=0),
    "weibull": _WEIBULL,
    "gamma": Family(
        scipy_name="gamma",
        code=2,
        log_pdf=lambda x, a: special.xlogy(a - 1, x) - x - special.gammaln(a),
        log_sf=_gamma_log_sf,
        isf=lambda s, a: special.gammainccinv(a, s),
        area=lambda x, a: x * special.gammaincc(a, x) + a * special.gammainc(a + 1, x),
        moment=lambda m, a: special.poch(a, m),
        shape=lambda slope: slope * (1 + slope),
        tail_hazard=lambda x, a: (x - a + 1 + (a - 1) / (x - a + 3)) / x,  # a continued fraction
    ),
    "lognormal": Family(
        scipy_name="lognorm",
        code=3,
        log_pdf=lambda x, s: -((np.log(x) / s) ** 2) / 2 - np.log(x * s * math.sqrt(2 * math.pi)),
        log_sf=lambda x, s: special.log_ndtr(-np.log(x) / s),
        isf=lambda level, s: np.exp(-s * special.ndtri(level)),
        area=_lognormal_area,
        moment=lambda m, s: np.exp((m * s) ** 2 / 2),
        shape=lambda slope: 1 / slope,
    ),
    "pareto": Family(
        scipy_name="pareto",
        code=4,
        log_pdf=lambda x, b: np.where(x >= 1, np.log(b) - (b + 1) * np.log(x), -np.inf),
        log_sf=lambda x, b: -b * np.log(np.maximum(x, 1)),
        isf=lambda s, b: s ** (-1 / b),
        area=_pareto_area,
        moment=lambda m, b: np.where(b > m, b / (b - m), np.inf),
    ),
    "loglogistic": Family(
        scipy_name="fisk",
        code=5,
        log_pdf=lambda x, c: (
            np.log(c) + special.xlogy(c - 1, x) + 2 * special.log_expit(-c * np.log(x))
        ),
        log_sf=lambda x, c: special.log_expit(-c * np.log(x)),
        isf=lambda s, c: np.exp(-special.logit(s) / c),
        area=_loglogistic_area,
        moment=lambda m, c: np.where(c > m, 1 / np.sinc(m / c), np.inf),
    ),
}


def family_name(family: object) -> str:
    """The key in `FAMILIES` of a family that a user named."""
    hyphenated = family in ("log-normal", "log-logistic")
    return choice("family", str(family).replace("-", "") if hyphenated else family, FAMILIES)
