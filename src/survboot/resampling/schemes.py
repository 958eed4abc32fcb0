"""The schemes by name."""

from collections.abc import Sequence

from survboot._arguments import choice, listed
from survboot.resampling.base import Scheme
from survboot.resampling.beta_product import BetaProduct
from survboot.resampling.calibrated import Calibrated
from survboot.resampling.censoring import Conditional, Independent, Weird
from survboot.resampling.inspections import Bernoulli, SmoothedMLE
from survboot.resampling.reid import Reid
from survboot.resampling.smoothed import Smoothed, SmoothedKM
from survboot.resampling.subjects import Bayesian, Efron
from survboot.samples.base import Sample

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
        BetaProduct(),
        Bernoulli(),
        SmoothedMLE(),
    )
}


def as_scheme(scheme: str | Scheme, samples: Sequence[Sample]) -> Scheme:
    chosen = scheme if isinstance(scheme, Scheme) else SCHEMES[choice("scheme", scheme, SCHEMES)]
    for sample in samples:
        if not isinstance(sample, chosen.takes):
            usable = [name for name, other in SCHEMES.items() if isinstance(sample, other.takes)]
            raise ValueError(
                f"scheme {chosen.name!r} does not suit a {type(sample).__name__} sample; "
                f"use one of {listed(usable)}"
            )
    return chosen
