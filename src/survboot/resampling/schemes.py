"""The schemes by name."""

from survboot._arguments import choice
from survboot.resampling.base import Scheme
from survboot.resampling.reid import Reid
from survboot.resampling.subjects import Bayesian, Efron

SCHEMES: dict[str, Scheme] = {scheme.name: scheme for scheme in (Efron(), Bayesian(), Reid())}


def as_scheme(scheme: str | Scheme) -> Scheme:
    return scheme if isinstance(scheme, Scheme) else SCHEMES[choice("scheme", scheme, SCHEMES)]
