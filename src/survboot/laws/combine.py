"""Laws of sums and ratios of independent numbers."""

import math
from collections.abc import Sequence
from functools import partial
from typing import cast

import numpy as np

from survboot._kernels.pairs import PairCdf
from survboot._lazy import lazy
from survboot._typing import Bools, Floats
from survboot.laws.continuous import Binned, Histogram, HistogramSum, PartlyInfinite
from survboot.laws.enclosed import Enclosed, Enclosure
from survboot.laws.exact import (
    ROUNDING,
    Bracketed,
    Deferred,
    Discrete,
    ExactLaw,
)
from survboot.laws.mixture import Mixture

MAX_LISTED_PAIRS = 2 * 10**7
MAX_FOLDED_PAIRS = 10**6  # in a contrast of more than two samples
FEW_PAIRS = 10**4  # quicker to list than to search
GRID_STEPS = 2**20
NEGLIGIBLE = 1e-18


def _typical_size(law: Discrete) -> float:
    finite = np.isfinite(law.support)
    return float(np.abs(law.support[finite]) @ law.probabilities[finite])


def _subset(law: Discrete, chosen: Bools) -> Discrete:
    return Discrete(law.support[chosen], law.probabilities[chosen])


class Pair(ExactLaw):
    """X + Y or X / Y for independent discrete laws, searched without listing all the pairs."""

    def __init__(self, x: Discrete, y: Discrete, operation: np.ufunc) -> None:
        self._whole_x, self._whole_y, self._operation = x, y, operation
        self._is_sum = operation is np.add
        # Pairs with an infinity, or a divisor that is not positive, are few and are listed.
        plain_x = np.isfinite(x.support)
        plain_y = np.isfinite(y.support) & (self._is_sum | (y.support > 0))
        self._x, self._y = _subset(x, plain_x), _subset(y, plain_y)
        self._plain_cdf = PairCdf(
            self._x.support,
            self._x.probabilities.cumsum(),
            self._y.support,
            self._y.probabilities,
            self._is_sum,
        )
        odd = self._list(_subset(x, ~plain_x), y), self._list(self._x, _subset(y, ~plain_y))
        values, probabilities = np.hstack(odd)
        self._odd = Discrete.of(values, probabilities)
        self.unordered = self._odd.unordered + x.unordered + y.unordered * (1 - x.unordered)

    def _list(self, x: Discrete, y: Discrete) -> tuple[Floats, Floats]:
        if len(x.support) * len(y.support) > MAX_LISTED_PAIRS:
            raise ValueError(
                f"this law has more than {MAX_LISTED_PAIRS:,} pairs of values, too many to list; "
                "its cdf and confidence_interval need no list"
            )
        with np.errstate(all="ignore"):
            values = self._operation.outer(x.support, y.support)
        return values.ravel(), np.outer(x.probabilities, y.probabilities).ravel()

    @lazy
    def margin(self) -> float:
        return ROUNDING * (_typical_size(self._x) + _typical_size(self._y)) * self._is_sum

    @property
    def undefined_probability(self) -> float:
        x, y = self._whole_x, self._whole_y
        defined_y = 1 - y.undefined_probability
        if not self._is_sum:
            defined_y -= float(y.probabilities[y.support == 0].sum())
        return x.undefined_probability + (1 - defined_y) * (1 - x.undefined_probability)

    def moments(self) -> tuple[float, float]:
        x, y = self._whole_x, self._whole_y
        if self.unordered or self._odd.undefined_probability:
            return math.nan if self.unordered else self._odd.mean, math.inf
        if self._is_sum:
            return x.mean + y.mean, math.hypot(x.standard_error, y.standard_error)
        inverse = Discrete.of(1 / y.support, y.probabilities)
        (a, s), (b, t) = x.moments(), inverse.moments()
        return a * b, math.hypot(s * t, a * t, b * s)

    def _bounds(self, z: float) -> Floats:
        """For each y, the largest x that keeps the result at or below z."""
        with np.errstate(over="ignore"):
            return z - self._y.support if self._is_sum else z * self._y.support

    def at_most(self, x: float) -> float:
        return self._odd.at_most(x) + self._plain_cdf(x)

    def cdf(self, x: Floats) -> Floats:
        return np.array([self.at_most(z) for z in x.tolist()])

    def _ordered_quantile(self, p: float) -> float:
        if len(self._whole_x.support) * len(self._whole_y.support) <= FEW_PAIRS:
            return self._listed._ordered_quantile(p)
        z = super()._ordered_quantile(p)
        if math.isinf(z):
            return z
        # The search has found the value to within rounding; return it as the pair gives it.
        passed = self._x.support.searchsorted(self._bounds(z), "right")
        plain = self._operation(
            self._x.support[passed[passed > 0] - 1], self._y.support[passed > 0]
        )
        return float(np.append(plain, self._odd.support[self._odd.support <= z]).max())

    @lazy
    def _listed(self) -> Discrete:
        law = Discrete.of(*self._list(self._whole_x, self._whole_y), self.margin)
        law.unordered = self.unordered
        return law

    def points(self) -> Discrete:
        return self._listed


def _sum_on_grid(laws: Sequence[Discrete]) -> Discrete:
    """Round each term to a common grid and convolve. No sum moves by over half a step a term."""
    from scipy.fft import irfft, next_fast_len, rfft  # slow to import

    if any(law.undefined_probability for law in laws):
        raise ValueError("this contrast has too many values, some infinite; use bootstrap")
    laws = [_subset(law, law.probabilities > NEGLIGIBLE) for law in laws]
    step = sum(law.support[-1] - law.support[0] for law in laws) / GRID_STEPS
    length = next_fast_len(GRID_STEPS + len(laws) + 1, real=True)
    transform = np.ones(length // 2 + 1, np.complex128)
    for law in laws:
        places = np.rint((law.support - law.support[0]) / step).astype(np.intp)
        transform *= rfft(np.bincount(places, law.probabilities), length)
    support = sum(law.support[0] for law in laws) + step * np.arange(length)
    total = Discrete(support, irfft(transform, length).clip(0))
    total.error_bound = float(step * len(laws) / 2)
    return total


def _sum(laws: Sequence[Discrete]) -> ExactLaw:
    """Fold the terms into two exact laws while that stays small, and otherwise use a grid."""
    pending = list(laws)
    while len(pending) > 2:
        pending.sort(key=lambda law: len(law.support))
        if len(pending[0].support) * len(pending[1].support) > MAX_FOLDED_PAIRS:
            return _sum_on_grid(laws)
        pending[:2] = [Pair(pending[0], pending[1], np.add).points()]
    return Pair(pending[0], pending[1], np.add) if len(pending) == 2 else pending[0]


def contrast(laws: Sequence[ExactLaw], coefficients: Sequence[float]) -> ExactLaw:
    """The law of the sum of coefficient times number."""
    terms = [(law, c) for law, c in zip(laws, coefficients, strict=True) if c]
    if not any(isinstance(law, Bracketed) for law, _ in terms):
        return _contrast(terms)
    low, high = (
        _contrast([(law.side(upper == (c > 0)), c) for law, c in terms]) for upper in (False, True)
    )
    return Bracketed(_contrast([(_central(law), c) for law, c in terms]), low, high)


def _central(law: ExactLaw) -> ExactLaw:
    return law.central if isinstance(law, Bracketed) else law


def _partly_infinite(terms: Sequence[tuple[ExactLaw, float]]) -> ExactLaw:
    finite, no_low, no_high, neither = [], 1.0, 1.0, 1.0
    for law, c in terms:
        if isinstance(law, PartlyInfinite):
            below, above = (law.below, law.above) if c > 0 else (law.above, law.below)
            no_low, no_high = no_low * (1 - below), no_high * (1 - above)
            neither *= 1 - (below + above)
            law = law.finite
        finite.append((law, c))
    if not (total := _contrast(finite)).is_whole:
        return Deferred((math.nan, math.inf))
    both = (1 - no_low) * (1 - no_high)  # a term is infinite on one side only
    return PartlyInfinite(total, no_high - neither, no_low - neither, both)


def _contrast(terms: Sequence[tuple[ExactLaw, float]]) -> ExactLaw:
    if any(isinstance(law, PartlyInfinite) for law, _ in terms):
        return _partly_infinite(terms)
    moments, is_discrete = partial(_moments_of_sum, terms), all(law.is_discrete for law, _ in terms)
    if not all(law.is_whole for law, _ in terms) or (len(terms) > 2 and not is_discrete):
        return Deferred(moments)
    if enclosed := sum(isinstance(law, Enclosed) for law, _ in terms):
        known = None if is_discrete else moments
        return Enclosed(partial(_enclose_sum, terms), known, is_discrete, enclosed)
    return Deferred(
        moments, partial(_scaled_sum if is_discrete else _continuous_sum, terms), is_discrete
    )


def _enclose_sum(terms: Sequence[tuple[ExactLaw, float]], level: int) -> Enclosure:
    """A sum rises with each term, so it lies between the sums of their bounding laws."""
    parts = [
        (law.at(level) if isinstance(law, Enclosed) else Enclosure.exactly(law.points()), c)
        for law, c in terms
    ]
    low, high = (
        Deferred(
            None, partial(_scaled_sum, [(part.side(upper == (c > 0)), c) for part, c in parts])
        )
        for upper in (False, True)
    )
    centres = [(part.central, c) for part, c in parts]
    if not all(law.is_discrete for law, _ in centres):
        centres = [(_as_histogram(law), c) for law, c in centres]
    error = sum(part.error for part, _ in parts)
    return Enclosure(low, _contrast(centres), high, error, all(part.is_final for part, _ in parts))


def _as_histogram(law: ExactLaw) -> ExactLaw:
    if not isinstance(law, Discrete):
        return law
    return Histogram(Mixture(law.support, law.support, law.probabilities))


def _moments_of_sum(terms: Sequence[tuple[ExactLaw, float]]) -> tuple[float, float]:
    mean = sum(c * law.mean for law, c in terms)
    return mean, math.hypot(*(c * law.standard_error for law, c in terms))


def _continuous_sum(terms: Sequence[tuple[ExactLaw, float]]) -> ExactLaw:
    parts = [cast(Binned, law.whole).histogram().scaled(c) for law, c in terms]
    bound = sum(law.whole.error_bound * abs(c) for law, c in terms)
    return (
        HistogramSum(parts[0], parts[1], _moments_of_sum(terms), bound)
        if len(parts) == 2
        else Histogram(parts[0], bound)
    )


def _scaled_sum(terms: Sequence[tuple[ExactLaw, float]]) -> ExactLaw:
    return _sum([law.points().scaled(c) for law, c in terms])


def ratio(top: ExactLaw, bottom: ExactLaw) -> ExactLaw:
    if not all(law.is_whole and law.is_discrete for law in (top, bottom)) or any(
        isinstance(law, Enclosed) for law in (top, bottom)
    ):
        raise ValueError(
            "a Ratio is exact only where both laws are discrete and known in full; use bootstrap"
        )
    central = Deferred(None, partial(_quotient, top, bottom))
    if not any(isinstance(law, Bracketed) for law in (top, bottom)):
        return central
    low, high = (_quotient(top.side(upper), bottom.side(not upper)) for upper in (False, True))
    return Bracketed(central, low, high)


def _quotient(top: ExactLaw, bottom: ExactLaw) -> ExactLaw:
    return Pair(top.points(), bottom.points(), np.divide)
