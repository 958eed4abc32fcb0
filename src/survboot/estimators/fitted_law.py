"""What is read from a family's law, given survival to a landmark."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from survboot._typing import Floats
from survboot.estimators.families import FAMILIES

# The tanh-sinh rule on (0, 1), which copes with a quantile function's singularity at an end.
_STEP = 1 / 6
_PLACES = np.arange(-30, 19) * _STEP
_NODES = expit(np.pi * np.sinh(_PLACES))
_WEIGHTS = _STEP * np.pi * np.cosh(_PLACES) * _NODES * expit(-np.pi * np.sinh(_PLACES))


class FittedLaw(NamedTuple):
    """One law for each shape and scale. With a landmark L its curve is S(t) / S(L) from L on.

    Means are then integrals of the quantile function. A difference of the family's own areas
    would lose its digits where S(L) is small. Callers silence floating-point warnings.
    """

    family: str
    shape: Floats
    scale: Floats
    landmark: float = 0.0

    def _log_sf_from_zero(self, t: Floats | float) -> Floats:
        return np.asarray(FAMILIES[self.family].log_sf(t / self.scale, self.shape))

    def log_sf(self, t: float) -> Floats:
        if not self.landmark:
            return self._log_sf_from_zero(t)
        return self._log_sf_from_zero(max(t, self.landmark)) - self._log_sf_from_zero(self.landmark)

    def isf(self, level: Floats | float) -> Floats:
        if self.landmark:
            level = level * np.exp(self._log_sf_from_zero(self.landmark))
        return np.asarray(FAMILIES[self.family].isf(np.asarray(level), self.shape) * self.scale)

    def time_lived(self, tau: float) -> Floats:
        """The area under the curve from the landmark to `tau`."""
        if not self.landmark:
            return np.asarray(FAMILIES[self.family].area(tau / self.scale, self.shape) * self.scale)
        width, log_sf = max(tau - self.landmark, 0.0), self.log_sf(tau)
        surviving, dying = np.exp(log_sf), -np.expm1(log_sf)
        lived_by_the_dying = sum(
            weight * (self.isf(surviving + dying * node) - self.landmark).clip(0, width)
            for node, weight in zip(_NODES, _WEIGHTS, strict=True)
        )
        return np.asarray(surviving * width + dying * lived_by_the_dying)

    def moment(self, k: float) -> Floats:
        """E X^k, given survival to the landmark."""
        unconditional = np.asarray(FAMILIES[self.family].moment(k, self.shape) * self.scale**k)
        if not self.landmark:
            return unconditional
        terms = zip(_NODES, _WEIGHTS, strict=True)
        conditional = sum(weight * self.isf(node) ** k for node, weight in terms)
        return np.where(np.isinf(unconditional), np.inf, conditional)
