"""Laws of sums and ratios of independent numbers."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TypeAlias, cast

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
NEGLIGIBLE_PROBABILITY = 1e-18  # A grid leaves out values that are less likely.

# Independent laws, each with its coefficient in a sum.
Terms: TypeAlias = Sequence[tuple[ExactLaw, float]]


def _typical_size(law: Discrete) -> float:
    """E |X| over the finite values."""
    finite = np.isfinite(law.support)
    return float(np.abs(law.support[finite]) @ law.probabilities[finite])


def _subset(law: Discrete, chosen: Bools) -> Discrete:
    return Discrete(law.support[chosen], law.probabilities[chosen])


class Pair(ExactLaw):
    """X + Y or X / Y for independent discrete laws, searched without listing all the pairs."""

    def __init__(self, x: Discrete, y: Discrete, operation: np.ufunc) -> None:
        self._all_x, self._all_y, self._operation = x, y, operation
        self._is_sum = operation is np.add
        # Irregular pairs have an infinity, or a divisor that is not positive. They are few, so
        # they are listed; the regular pairs are searched.
        is_regular_x = np.isfinite(x.support)
        is_regular_y = np.isfinite(y.support) & (self._is_sum | (y.support > 0))
        self._x, self._y = _subset(x, is_regular_x), _subset(y, is_regular_y)
        self._regular_cdf = PairCdf(
            self._x.support,
            self._x.probabilities.cumsum(),
            self._y.support,
            self._y.probabilities,
            self._is_sum,
        )
        irregular = (
            self._all_pairs(_subset(x, ~is_regular_x), y),
            self._all_pairs(self._x, _subset(y, ~is_regular_y)),
        )
        values, probabilities = np.hstack(irregular)
        self._irregular = Discrete.of(values, probabilities)
        self.unordered = self._irregular.unordered + x.unordered + y.unordered * (1 - x.unordered)

    def _all_pairs(self, x: Discrete, y: Discrete) -> tuple[Floats, Floats]:
        """The result and the probability of every pair of values."""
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
        if not self._is_sum:  # Only a sum can cancel to a value far smaller than its terms.
            return 0.0
        return ROUNDING * (_typical_size(self._x) + _typical_size(self._y))

    @property
    def undefined_probability(self) -> float:
        x, y = self._all_x, self._all_y
        defined_y = 1 - y.undefined_probability
        if not self._is_sum:
            defined_y -= float(y.probabilities[y.support == 0].sum())
        return x.undefined_probability + (1 - defined_y) * (1 - x.undefined_probability)

    def moments(self) -> tuple[float, float]:
        x, y = self._all_x, self._all_y
        if self.unordered or self._irregular.undefined_probability:
            return (math.nan if self.unordered else self._irregular.mean), math.inf
        if self._is_sum:
            return x.mean + y.mean, math.hypot(x.standard_error, y.standard_error)
        inverse = Discrete.of(1 / y.support, y.probabilities)
        # For independent factors with means a and b and standard deviations s and t, the product
        # has the variance (s t)^2 + (a t)^2 + (b s)^2.
        (a, s), (b, t) = x.moments(), inverse.moments()
        return a * b, math.hypot(s * t, a * t, b * s)

    def _largest_x(self, z: float) -> Floats:
        """For each y, the largest x that keeps the result at or below z."""
        with np.errstate(over="ignore"):
            return z - self._y.support if self._is_sum else z * self._y.support

    def at_most(self, x: float) -> float:
        return self._irregular.at_most(x) + self._regular_cdf(x)

    def cdf(self, x: Floats) -> Floats:
        return np.array([self.at_most(z) for z in x.tolist()])

    def _ordered_quantile(self, p: float) -> float:
        if len(self._all_x.support) * len(self._all_y.support) <= FEW_PAIRS:
            return self._listed._ordered_quantile(p)
        z = super()._ordered_quantile(p)
        if math.isinf(z):
            return z
        # The search has found the value to within rounding; return it as the pair gives it.
        passed = self._x.support.searchsorted(self._largest_x(z), "right")
        regular = self._operation(
            self._x.support[passed[passed > 0] - 1], self._y.support[passed > 0]
        )
        return float(
            np.append(regular, self._irregular.support[self._irregular.support <= z]).max()
        )

    @lazy
    def _listed(self) -> Discrete:
        law = Discrete.of(*self._all_pairs(self._all_x, self._all_y), self.margin)
        law.unordered = self.unordered
        return law

    def points(self) -> Discrete:
        return self._listed


def _sum_on_grid(laws: Sequence[Discrete]) -> Discrete:
    """Round each term to a common grid, and convolve. The error is at most half a step per term."""
    from scipy.fft import irfft, next_fast_len, rfft  # slow to import

    if any(law.undefined_probability for law in laws):
        raise ValueError("this contrast has too many values, some infinite; use bootstrap")
    laws = [_subset(law, law.probabilities > NEGLIGIBLE_PROBABILITY) for law in laws]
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
    """Add the smallest laws exactly until two are left, or use a grid if they grow too long."""
    pending = list(laws)
    while len(pending) > 2:
        pending.sort(key=lambda law: len(law.support))
        if len(pending[0].support) * len(pending[1].support) > MAX_FOLDED_PAIRS:
            return _sum_on_grid(laws)
        pending[:2] = [Pair(pending[0], pending[1], np.add).points()]
    return Pair(pending[0], pending[1], np.add) if len(pending) == 2 else pending[0]


def contrast(laws: Sequence[ExactLaw], coefficients: Sequence[float]) -> ExactLaw:
    """The law of the sum of c_i X_i, for independent X_i with these laws."""
    terms = [(law, c) for law, c in zip(laws, coefficients, strict=True) if c]
    if not any(isinstance(law, Bracketed) for law, _ in terms):
        return _weighted_sum(terms)
    low, high = _weighted_sum(_sides(terms, upper=False)), _weighted_sum(_sides(terms, upper=True))
    return Bracketed(_weighted_sum([(_central(law), c) for law, c in terms]), low, high)


def _sides(terms: Sequence[tuple[ExactLaw | Enclosure, float]], upper: bool) -> Terms:
    """The terms of a sum's upper or lower law. A negative coefficient takes the opposite side."""
    return [(law.side(upper if c > 0 else not upper), c) for law, c in terms]


def _central(law: ExactLaw) -> ExactLaw:
    return law.central if isinstance(law, Bracketed) else law


def _partly_infinite_sum(terms: Terms) -> ExactLaw:
    """The law of a sum in which some terms can be infinite."""
    finite = []
    # The probabilities that no term is -inf, that none is inf, and that all are finite.
    no_low = no_high = all_finite = 1.0
    for law, c in terms:
        if isinstance(law, PartlyInfinite):
            below, above = (law.below, law.above) if c > 0 else (law.above, law.below)
            no_low, no_high = no_low * (1 - below), no_high * (1 - above)
            all_finite *= 1 - (below + above)
            law = law.finite
        finite.append((law, c))
    if not (total := _weighted_sum(finite)).is_whole:
        return Deferred((math.nan, math.inf))
    # Each term can be infinite on one side only, so -inf and inf occur independently.
    unordered = (1 - no_low) * (1 - no_high)
    return PartlyInfinite(total, no_high - all_finite, no_low - all_finite, unordered)


def _weighted_sum(terms: Terms) -> ExactLaw:
    """The law of a sum without bracketed terms. For some sums only the moments are known."""
    if any(isinstance(law, PartlyInfinite) for law, _ in terms):
        return _partly_infinite_sum(terms)
    moments = partial(_moments_of_sum, terms)
    is_discrete = all(law.is_discrete for law, _ in terms)
    if not all(law.is_whole for law, _ in terms) or (len(terms) > 2 and not is_discrete):
        return Deferred(moments)
    n_enclosed = sum(isinstance(law, Enclosed) for law, _ in terms)
    if n_enclosed:
        exact_moments = None if is_discrete else moments
        return Enclosed(partial(_enclose_sum, terms), exact_moments, is_discrete, n_enclosed)
    add_up = _discrete_sum if is_discrete else _continuous_sum
    return Deferred(moments, partial(add_up, terms), is_discrete)


def _enclose_sum(terms: Terms, level: int) -> Enclosure:
    """A sum rises with each term, so it lies between the sums of their bounding laws."""
    parts = [
        (law.at(level) if isinstance(law, Enclosed) else Enclosure.exactly(law.points()), c)
        for law, c in terms
    ]
    low = Deferred(None, partial(_discrete_sum, _sides(parts, upper=False)))
    high = Deferred(None, partial(_discrete_sum, _sides(parts, upper=True)))
    centres = [(part.central, c) for part, c in parts]
    if not all(law.is_discrete for law, _ in centres):
        centres = [(_as_histogram(law), c) for law, c in centres]
    error = sum(part.error for part, _ in parts)
    return Enclosure(
        low, _weighted_sum(centres), high, error, all(part.is_final for part, _ in parts)
    )


def _as_histogram(law: ExactLaw) -> ExactLaw:
    if not isinstance(law, Discrete):
        return law
    return Histogram(Mixture(law.support, law.support, law.probabilities))


def _moments_of_sum(terms: Terms) -> tuple[float, float]:
    mean = sum(c * law.mean for law, c in terms)
    return mean, math.hypot(*(c * law.standard_error for law, c in terms))


def _continuous_sum(terms: Terms) -> ExactLaw:
    """The law of a sum of one or two continuous terms."""
    parts = [cast(Binned, law.whole).histogram().scaled(c) for law, c in terms]
    bound = sum(law.whole.error_bound * abs(c) for law, c in terms)
    if len(parts) == 2:
        return HistogramSum(parts[0], parts[1], _moments_of_sum(terms), bound)
    return Histogram(parts[0], bound)


def _discrete_sum(terms: Terms) -> ExactLaw:
    return _sum([law.points().scaled(c) for law, c in terms])


def _is_listed_in_full(law: ExactLaw) -> bool:
    return law.is_whole and law.is_discrete and not isinstance(law, Enclosed)


def ratio(numerator: ExactLaw, denominator: ExactLaw) -> ExactLaw:
    """The law of the ratio of two independent numbers."""
    if not (_is_listed_in_full(numerator) and _is_listed_in_full(denominator)):
        raise ValueError(
            "a Ratio is exact only where both laws are discrete and known in full; use bootstrap"
        )
    central = Deferred(None, partial(_quotient, numerator, denominator))
    if not any(isinstance(law, Bracketed) for law in (numerator, denominator)):
        return central
    low, high = (
        _quotient(numerator.side(upper), denominator.side(not upper)) for upper in (False, True)
    )
    return Bracketed(central, low, high)


def _quotient(numerator: ExactLaw, denominator: ExactLaw) -> ExactLaw:
    return Pair(numerator.points(), denominator.points(), np.divide)
