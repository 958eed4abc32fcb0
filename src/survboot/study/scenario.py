"""How the data sets of a study arise, and the true values in them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from survboot._arguments import choice, real_number, shaped, whole_number
from survboot._typing import Floats, ScalarOrArray
from survboot.samples.base import Observations, Sample, all_data_of
from survboot.samples.current_status import CurrentStatus
from survboot.samples.right_censored import RightCensored
from survboot.statistics.composite import StatisticLike, as_statistic

CENSORING_KINDS = ("uniform", "exponential", "fixed")
MAX_SUBJECTS = 10**7
_N_QUANTILES = 20_000  # The censored share is averaged over this many quantiles of the lifetime.


def _describe(law: Any) -> str:
    if hasattr(law, "dist") and hasattr(law, "kwds"):
        arguments = [repr(float(x)) for x in law.args]
        arguments += [f"{name}={float(x)!r}" for name, x in sorted(law.kwds.items())]
        return f"{law.dist.name}({', '.join(arguments)})"
    return repr(law)


def _for_each_arm(name: str, value: Any, arms: int) -> list[Any]:
    values = list(value) if isinstance(value, list | tuple) else [value] * arms
    if len(values) != arms:
        raise ValueError(
            f"{name} has {len(values)} items, but n has {arms}; give one, or one for each"
        )
    return values


def _check_law(name: str, law: Any) -> Any:
    if not all(hasattr(law, method) for method in ("rvs", "ppf", "sf")):
        raise TypeError(f"{name} must be a frozen SciPy distribution, such as expon(); got {law!r}")
    return law


def _censoring_for_share(lifetime: Any, share: float, kind: str) -> Any:
    """The censoring distribution, or fixed time, under which this share is censored on average."""
    from scipy import stats  # both are slow to import
    from scipy.optimize import brentq

    if not 0 <= real_number("censored", share) < 1:
        raise ValueError(f"censored must be a share from 0 up to 1, like 0.3; got {share}")
    if share == 0:
        return None
    if kind == "fixed":
        return float(lifetime.ppf(1 - share))
    law = partial(stats.uniform if kind == "uniform" else stats.expon, 0)
    times = lifetime.ppf((np.arange(_N_QUANTILES) + 0.5) / _N_QUANTILES)
    typical = float(times[times > 0].mean())
    log_scale = brentq(lambda x: law(typical * math.exp(x)).cdf(times).mean() - share, -40, 40)
    return law(float(f"{typical * math.exp(log_scale):.9g}"))


class Scenario:
    """A design: lifetimes, what hides them, and the sample sizes.

    Parameters
    ----------
    lifetime : frozen SciPy distribution
        Negative draws count as 0.
    n : int or tuple of int
        A tuple gives one sample for each size. `lifetime`, `censoring`, `censored` and
        `inspection` may then be tuples too.
    censoring : frozen SciPy distribution, number or str, optional
        The law of the censoring times, or a fixed date. With `censored`, its kind: ``"uniform"``
        (the default), ``"exponential"`` or ``"fixed"``.
    censored : float, optional
        The expected share of censored subjects, for which the censoring's scale is solved.
    inspection : frozen SciPy distribution, optional
        Makes the samples current-status ones, inspected at these times.
    rounding : float, optional
        Times are recorded to the nearest multiple of this. The truth stays that of `lifetime`.

    Examples
    --------
    >>> import survboot as sb
    >>> from scipy.stats import expon
    >>> sb.study.Scenario(expon(), 25, censored=0.5, censoring="exponential")
    <Scenario: n = 25, expon(), censored by expon(0.0, 1.0)>
    """

    def __init__(
        self,
        lifetime: Any,
        n: int | Sequence[int],
        *,
        censoring: Any = None,
        censored: float | Sequence[float] | None = None,
        inspection: Any = None,
        rounding: float | None = None,
    ) -> None:
        self._sizes = [whole_number("n", size, 1, MAX_SUBJECTS) for size in np.ravel(n).tolist()]
        arms = whole_number("the number of sizes in n", len(self._sizes), 1)
        self._single = arms == 1 and not isinstance(n, list | tuple)
        self._lifetimes = [
            _check_law("lifetime", law) for law in _for_each_arm("lifetime", lifetime, arms)
        ]
        self._inspected = inspection is not None
        self._rounding = rounding
        if rounding is not None and not 0 < real_number("rounding", rounding) < math.inf:
            raise ValueError(f"rounding must be a positive time; got {rounding}")
        # `_limits` has each sample's law of inspection or censoring times, or a fixed time.
        if self._inspected:
            if censoring is not None or censored is not None:
                raise ValueError("give inspection or censoring, not both")
            self._limits = [
                _check_law("inspection", law)
                for law in _for_each_arm("inspection", inspection, arms)
            ]
        elif censored is not None:
            kind = choice("with censored, censoring", censoring or "uniform", CENSORING_KINDS)
            pairs = zip(self._lifetimes, _for_each_arm("censored", censored, arms), strict=True)
            self._limits = [_censoring_for_share(law, share, kind) for law, share in pairs]
        else:
            self._limits = [
                law if law is None or isinstance(law, int | float) else _check_law("censoring", law)
                for law in _for_each_arm("censoring", censoring, arms)
            ]

    @property
    def follow_up(self) -> float:
        """The latest time at which a subject can be seen, in the sample where that is earliest."""
        ends = [
            law.ppf(1) if hasattr(law, "ppf") else law for law in self._limits if law is not None
        ]
        return float(min(ends, default=math.inf))

    def _recorded(self, times: Floats) -> Floats:
        if self._rounding is None:
            return times
        return np.round(times / self._rounding) * self._rounding

    def _arm(self, arm: int, count: int, rng: np.random.Generator) -> list[Sample]:
        shape, limit = (count, self._sizes[arm]), self._limits[arm]
        lifetimes = self._lifetimes[arm].rvs(size=shape, random_state=rng).clip(0)
        if hasattr(limit, "rvs"):
            limits = limit.rvs(size=shape, random_state=rng).clip(0)
        else:
            limits = np.full(shape, math.inf if limit is None else limit)
        if self._inspected:
            limits = self._recorded(limits)
            return list(map(CurrentStatus, limits, lifetimes <= limits))
        times = self._recorded(np.minimum(lifetimes, limits))
        return list(map(RightCensored, times, lifetimes <= limits))

    def draw(self, count: int, rng: Any = None) -> list[Any]:
        """Simulate data sets.

        Parameters
        ----------
        count : int
            How many.
        rng : int or numpy.random.Generator, optional
            Passed to ``numpy.random.default_rng``.

        Returns
        -------
        list
            Samples, or tuples of them if `n` is a tuple.
        """
        generator, count = np.random.default_rng(rng), whole_number("count", count, 1)
        arms = [self._arm(arm, count, generator) for arm in range(len(self._sizes))]
        return arms[0] if self._single else list(zip(*arms, strict=True))

    def truth(self, statistic: StatisticLike) -> ScalarOrArray:
        """The value of a statistic under the lifetimes' own distribution.

        Parameters
        ----------
        statistic : statistic or list of them
            A built-in one; a function's true value is not known.

        Returns
        -------
        float or ndarray
            Shaped as the statistic's estimate is.
        """
        wanted, samples = as_statistic(statistic), self._placeholders()
        if wanted._calls_python:
            raise ValueError("the true value of a function is not known; pass it as truth=")
        components = wanted._describe(samples)
        values = np.array([part._true_value(self._lifetimes) for part in wanted._split(samples)])
        return shaped(values, (len(components),) if components[0].in_array else ())

    def _placeholders(self) -> Sequence[Observations]:
        """Samples of the right sizes, from which a statistic can work out its labels."""
        return all_data_of(
            [RightCensored([1, 2], [1, 1], counts=[n // 2, n - n // 2]) for n in self._sizes]
        )

    def __repr__(self) -> str:
        how = "inspected at" if self._inspected else "censored by"
        parts = []
        for size, law, limit in zip(self._sizes, self._lifetimes, self._limits, strict=True):
            arm = f"n = {size}, {_describe(law)}"
            parts.append(arm if limit is None else f"{arm}, {how} {_describe(limit)}")
        if self._rounding is not None:
            parts.append(f"rounded to {self._rounding!r}")
        return f"<Scenario: {'; '.join(parts)}>"
