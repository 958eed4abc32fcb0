"""The schemes by name."""

from survboot._arguments import choice
from survboot.resampling.base import Scheme
from survboot.resampling.calibrated import Calibrated
from survboot.resampling.censoring import Conditional, Independent, Weird
from survboot.resampling.reid import Reid
from survboot.resampling.smoothed import Smoothed, SmoothedKM
from survboot.resampling.subjects import Bayesian, Efron

SCHEMES: dict[str, Scheme] = {
    scheme.name: scheme
    for scheme in (
        Efron(),
        Bayesian(),
        Independent(),
        Conditional(),
        Weird(),
        Reid(),
        Smoothed(),
        SmoothedKM(),
        Calibrated(),
    )
}


def as_scheme(scheme: str | Scheme) -> Scheme:
    return scheme if isinstance(scheme, Scheme) else SCHEMES[choice("scheme", scheme, SCHEMES)]
