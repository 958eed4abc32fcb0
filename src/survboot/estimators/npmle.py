"""The nonparametric maximum likelihood estimate, for every sample type."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from survboot._arguments import choice
from survboot._kernels.isotonic import pava
from survboot._typing import Floats, ScalarOrArray
from survboot.estimators import fitted
from survboot.estimators.atoms import kaplan_meier_atoms
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.estimators.self_consistent import expectation_maximisation, redistribute
from survboot.samples.base import Sample, require_sample
from survboot.samples.other_censoring import CurrentStatus, IntervalCensored, LeftCensored
from survboot.samples.right_censored import RightCensored

ROUTES = {"em": expectation_maximisation, "redistribute": redistribute}


class _Fit(NamedTuple):
    curve: RightCensored
    support: Floats
    mass: Floats
    log_likelihood: float


def binomial_log_likelihood(positives: Floats, totals: Floats, chances: Floats) -> float:
    return float(np.sum(xlogy(positives, chances) + xlogy(totals - positives, 1 - chances)))


def _current_status_fit(sample: CurrentStatus, blocks: Floats) -> _Fit:
    positives, totals, ends = blocks
    levels, size = positives / totals, len(sample._times)
    jumps = np.zeros(size + 1)
    jumps[np.append(0, ends).astype(np.intp)] = np.diff(levels, prepend=0, append=1)
    edges = np.concatenate([[0], sample._times, [np.inf]])
    return _Fit(
        fitted.current_status_curve(sample, jumps),
        np.column_stack([edges[:-1], edges[1:]]),
        jumps,
        binomial_log_likelihood(positives, totals, levels),
    )


def _interval_fit(sample: IntervalCensored) -> _Fit:
    ends = fitted.IntervalEnds(sample)
    cdf, _ = ends.fit(sample._counts.astype(np.float64)[None])
    return _Fit(
        fitted.curve_from_jumps(sample, ends.times, ends.jumps(cdf)[0]),
        np.column_stack([ends.values[:-1], ends.values[1:]]),
        np.diff(cdf[0]),
        float(sample._counts @ np.log(cdf[0, ends.high] - cdf[0, ends.low])),
    )


def _left_fit(sample: LeftCensored, algorithm: str) -> _Fit:
    times, exact, counts = sample._times, sample._exact, sample._counts.astype(np.float64)
    if algorithm in ROUTES:
        masses = ROUTES[algorithm](exact[::-1], counts[::-1])[::-1]
        jumps = np.append(masses[1:], 0.0)
        jumps[0] += masses[0]
    else:
        jumps = fitted.left_censored_jumps(sample, counts[None])[0]
    return _Fit(
        fitted.curve_from_jumps(sample, np.append(times, times[-1]), jumps),
        np.column_stack([times * exact, times]),
        jumps[:-1],
        float(counts @ np.log(np.where(exact, jumps[:-1], jumps[:-1].cumsum()))),
    )


def _right_fit(sample: RightCensored, algorithm: str) -> _Fit:
    rows, curve = sample._rows, sample
    if algorithm in ROUTES:
        if rows.entry is not None:
            raise ValueError(f"algorithm {algorithm!r} does not take delayed entry; use 'auto'")
        masses = ROUTES[algorithm](rows.event, np.asarray(sample._bounds().weights, np.float64))
        curve = fitted.curve_from_jumps(sample, np.append(rows.time, rows.time[-1]), masses)
    atoms, table = kaplan_meier_atoms(curve), KaplanMeier(sample)
    mass = -np.diff(np.append(atoms.survival[:-1], atoms.leftover), prepend=1, append=0)
    support = np.vstack([np.column_stack([atoms.time] * 2), [atoms.time[-1], np.inf]])
    deaths, at_risk = table.events, table.at_risk
    seen = deaths > 0
    hazard = np.minimum(deaths[seen] / at_risk[seen], 1)
    survivors = np.where(hazard < 1, at_risk[seen], deaths[seen])
    return _Fit(curve, support, mass, binomial_log_likelihood(deaths[seen], survivors, hazard))


class NPMLE:
    """What `npmle` returns.

    The likelihood says only how much mass lies in each interval of `support`. The curve puts it
    at the right end, so that `cdf` is the lowest that fits and `quantile` the latest.
    """

    def __init__(self, sample: Sample, finish: Callable[[], _Fit]) -> None:
        self._sample = sample
        self._finish = finish

    @cached_property
    def _fit(self) -> _Fit:
        return self._finish()

    @cached_property
    def _curve(self) -> KaplanMeier:
        return KaplanMeier(self._fit.curve)

    @property
    def support(self) -> Floats:
        """The intervals (left, right] that have mass, one a row; equal ends are an atom."""
        return self._fit.support[self._fit.mass > 0]

    @property
    def mass(self) -> Floats:
        """The probability of each interval of `support`."""
        return self._fit.mass[self._fit.mass > 0]

    @property
    def hazard(self) -> Floats:
        """The hazard increments: each `mass` over what is left when it comes."""
        increments: Floats = self.mass / self.mass[::-1].cumsum()[::-1]
        return increments

    @property
    def log_likelihood(self) -> float:
        """The maximised log-likelihood."""
        return self._fit.log_likelihood

    def sf(self, t: ArrayLike) -> ScalarOrArray:
        """The probability of surviving beyond `t`."""
        return self._curve.sf(t)

    def cdf(self, t: ArrayLike) -> ScalarOrArray:
        """The probability of the event by `t`."""
        return self._curve.cdf(t)

    def quantile(self, u: ArrayLike, *, rule: str = "lower") -> ScalarOrArray:
        """As `KaplanMeier.quantile`."""
        return self._curve.quantile(u, rule=rule)

    def cumulative_hazard(self, t: ArrayLike) -> ScalarOrArray:
        """The sum of the hazard increments up to `t`."""
        return self._curve.cumulative_hazard(t)

    def __repr__(self) -> str:
        return (
            f"<NPMLE: {self._sample.n:,} subjects, {len(self.mass):,} jumps, "
            f"median {self.quantile(0.5):g}, log-likelihood {self.log_likelihood:.6g}>"
        )


def npmle(sample: Sample, *, algorithm: str = "auto") -> NPMLE:
    """Estimate the lifetime distribution without a model.

    Parameters
    ----------
    sample : any sample type
        The estimate is the product limit for right or left censoring, the isotonic fit for
        current status, and Turnbull's for intervals.
    algorithm : {"auto", "em", "redistribute"}
        The last two are slower routes to the product limit, for right or left censoring.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.npmle(sb.IntervalCensored([0, 1, 3], [2, 4, 5])).support
    array([[1., 2.],
           [3., 4.]])
    """
    if isinstance(sample, CurrentStatus) and algorithm == "auto":
        blocks = pava(sample._positives, sample._totals)
        return NPMLE(sample, partial(_current_status_fit, sample, blocks))
    require_sample("sample", sample)
    choice("algorithm", algorithm, ("auto", *ROUTES))
    if isinstance(sample, RightCensored):
        estimate = NPMLE(sample, partial(_right_fit, sample, algorithm))
    elif isinstance(sample, LeftCensored):
        estimate = NPMLE(sample, partial(_left_fit, sample, algorithm))
    elif isinstance(sample, IntervalCensored) and algorithm == "auto":
        estimate = NPMLE(sample, partial(_interval_fit, sample))
    else:
        raise ValueError(f"algorithm {algorithm!r} is for right or left censoring; use 'auto'")
    estimate._fit = estimate._finish()  # so that errors and warnings come now
    return estimate
