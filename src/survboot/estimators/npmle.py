"""The nonparametric maximum likelihood estimate, for every sample type."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import choice
from survboot._tables import as_frame, as_rows
from survboot._typing import Floats, ScalarOrArray
from survboot.estimators.atoms import kaplan_meier_atoms
from survboot.estimators.kaplan_meier import KaplanMeier
from survboot.samples.base import Sample, data_of
from survboot.samples.bracketed import Brackets, Maximum, binomial_log_likelihood
from survboot.samples.self_consistent import ALGORITHMS
from survboot.samples.table import AtomTable, EventTable


def _product_limit(table: EventTable, algorithm: str) -> Maximum:
    """The product-limit estimate as a `Maximum`, found by the scan or by a slower algorithm."""
    curve = table
    if algorithm in ALGORITHMS:
        if table.entry is not None:
            raise ValueError(f"algorithm {algorithm!r} does not take delayed entry; use 'auto'")
        masses = ALGORITHMS[algorithm](table.event, table.mass)
        curve = AtomTable.of(table, np.append(table.time, table.last_time), masses)
    atoms, life_table = kaplan_meier_atoms(curve), KaplanMeier(table)
    mass = -np.diff(np.append(atoms.survival[:-1], atoms.leftover), prepend=1, append=0)
    support = np.vstack([np.column_stack([atoms.time] * 2), [atoms.time[-1], np.inf]])
    deaths, at_risk = life_table.events, life_table.at_risk
    has_event = deaths > 0
    hazard = np.minimum(deaths[has_event] / at_risk[has_event], 1)
    trials = np.where(hazard < 1, at_risk[has_event], deaths[has_event])
    return Maximum(curve, support, mass, binomial_log_likelihood(deaths[has_event], trials, hazard))


class NPMLE:
    """A nonparametric maximum likelihood estimate, as `npmle` returns it.

    The likelihood says only how much mass lies in each interval of `support`. The curve puts it
    at the right end, so that `cdf` is the lowest that fits and `quantile` the latest.

    Attributes
    ----------
    support, mass, hazard : ndarray
        The jumps of the curve.
    log_likelihood : float
        Its maximum.
    """

    def __init__(self, maximum: Maximum) -> None:
        self._fit = maximum
        self._curve = KaplanMeier(maximum.table)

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
        """The hazard increments: each `mass` over the sum of it and all later ones."""
        increments: Floats = self.mass / self.mass[::-1].cumsum()[::-1]
        return increments

    @property
    def log_likelihood(self) -> float:
        """The maximised log-likelihood."""
        return self._fit.log_likelihood

    def sf(self, t: ArrayLike) -> ScalarOrArray:
        """The probability of surviving beyond `t`.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            In the shape of `t`.
        """
        return self._curve.sf(t)

    def cdf(self, t: ArrayLike) -> ScalarOrArray:
        """The probability of the event by `t`.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            In the shape of `t`.
        """
        return self._curve.cdf(t)

    def quantile(self, u: ArrayLike, *, rule: str = "lower") -> ScalarOrArray:
        """The time by which a share `u` has had the event; ``inf`` if that is not reached.

        Parameters
        ----------
        u : float or array_like
            Shares strictly between 0 and 1.
        rule : {"lower", "upper", "midpoint", "linear"}
            Where the curve is flat at exactly `u`: inf{t: F >= u}, inf{t: F > u}, or R's average.
            ``"linear"`` interpolates between the times at which the curve falls, from the first on.

        Returns
        -------
        float or ndarray
            In the shape of `u`.
        """
        return self._curve.quantile(u, rule=rule)

    def cumulative_hazard(self, t: ArrayLike) -> ScalarOrArray:
        """The sum of the hazard increments up to `t`.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            In the shape of `t`.
        """
        return self._curve.cumulative_hazard(t)

    def to_dict(self) -> dict[str, Any]:
        """The jumps, as plain Python data.

        Returns
        -------
        dict
            ``n``, ``log_likelihood``, and under ``"rows"``, for each interval of `support`: its
            ``left`` and ``right`` ends, its ``mass``, and the ``cdf`` and ``survival`` after it.
        """
        (left, right), mass = self.support.T, self.mass
        survival = np.append(mass[:0:-1].cumsum()[::-1], 0.0)
        columns = {"left": left, "right": right, "mass": mass, "cdf": 1 - survival}
        about = {"n": self._fit.table.n, "log_likelihood": float(self.log_likelihood)}
        return about | {"rows": as_rows(columns | {"survival": survival})}

    def to_frame(self, backend: str = "pandas") -> Any:
        """The rows of `to_dict` as a data frame.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}
            The library whose frame to make.

        Returns
        -------
        data frame
            A row for each interval of `support`.
        """
        return as_frame(self.to_dict()["rows"], backend)

    def __repr__(self) -> str:
        return (
            f"<NPMLE: {self._fit.table.n:,} subjects, {len(self.mass):,} jumps, "
            f"median {self.quantile(0.5):g}, log-likelihood {self.log_likelihood:.6g}>"
        )


def npmle(sample: Sample, *, algorithm: str = "auto") -> NPMLE:
    """Estimate the lifetime distribution without a model.

    Parameters
    ----------
    sample : any sample type
        The estimate is the product limit for right or left censoring, the isotonic fit for
        current status, and Turnbull's for intervals. Competing causes all count as the event.
    algorithm : {"auto", "em", "redistribute"}
        The last two are slower routes to the product limit, for right or left censoring.

    Returns
    -------
    NPMLE
        The curve, and the intervals that hold its mass.

    References
    ----------
    Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations.
    Journal of the American Statistical Association 53, 457-481. doi:10.1080/01621459.1958.10501452

    Turnbull, B. W. (1976). The empirical distribution function with arbitrarily grouped, censored
    and truncated data. Journal of the Royal Statistical Society B 38, 290-295.
    doi:10.1111/j.2517-6161.1976.tb01597.x

    Ayer, M., Brunk, H. D., Ewing, G. M., Reid, W. T. and Silverman, E. (1955). An empirical
    distribution function for sampling with incomplete information. Annals of Mathematical
    Statistics 26, 641-647. doi:10.1214/aoms/1177728423

    Groeneboom, P. and Wellner, J. A. (1992). Information Bounds and Nonparametric Maximum
    Likelihood Estimation. Birkhäuser.

    Efron, B. (1967). The two sample problem with censored data. Proceedings of the Fifth Berkeley
    Symposium on Mathematical Statistics and Probability 4, 831-853.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.npmle(sb.IntervalCensored([0, 1, 3], [2, 4, 5])).support
    array([[1., 2.],
           [3., 4.]])
    """
    data = data_of("sample", sample)
    choice("algorithm", algorithm, ("auto", *ALGORITHMS))
    if not isinstance(data, Brackets):
        return NPMLE(_product_limit(data.table, algorithm))
    if algorithm not in data.algorithms:
        raise ValueError(f"algorithm {algorithm!r} is for right or left censoring; use 'auto'")
    return NPMLE(data.maximum(algorithm))
