"""The schemes by name."""

from collections.abc import Sequence

from survboot._arguments import choice, listed
from survboot.resampling.base import Scheme
from survboot.resampling.beta_product import BetaProduct
from survboot.resampling.calibrated import Calibrated
from survboot.resampling.censoring import Conditional, Independent, Weird
from survboot.resampling.current_status import Bernoulli, SmoothedMLE
from survboot.resampling.efron import Bayesian, Efron
from survboot.resampling.reid import Reid
from survboot.resampling.smoothed import Smoothed, SmoothedKM
from survboot.samples.base import Observations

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


def as_scheme(scheme: str | Scheme, data: Sequence[Observations]) -> Scheme:
    chosen = scheme if isinstance(scheme, Scheme) else SCHEMES[choice("scheme", scheme, SCHEMES)]
    for each in data:
        kind = each.about.kind
        if not chosen._suits(kind):
            usable = [name for name, other in SCHEMES.items() if other._suits(kind)]
            raise ValueError(
                f"scheme {chosen.name!r} does not suit a {kind.__name__} sample; "
                + (f"use one of {listed(usable)}" if usable else "none does")
            )
    return chosen
