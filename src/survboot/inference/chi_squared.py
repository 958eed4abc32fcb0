"""Tests that several samples are alike, from a score for each and the scores' covariance."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from survboot._typing import Floats

SINGULAR = 1e-11  # a smaller eigenvalue of a correlation matrix is taken as 0


@dataclass(frozen=True)
class ChiSquaredTest:
    """What `logrank_test`, `gray_test` and `proportional_hazards_test` return.

    Attributes
    ----------
    statistic : float
        Chi-squared on `df` degrees of freedom, under the null hypothesis.
    df : int
        One less than the number of samples, or fewer if some cannot be compared with the rest.
    pvalue : float
    method : str
        The name of the test.
    notes : tuple of str
        Caveats about this test in particular.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.ChiSquaredTest(3.84, 1, 0.05, "log-rank")
    <log-rank test: chi-squared = 3.84, df = 1, p = 0.05>
    """

    statistic: float
    df: int
    pvalue: float
    method: str
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        text = (
            f"<{self.method} test: chi-squared = {self.statistic:.6g}, df = {self.df}, "
            f"p = {self.pvalue:.3g}>"
        )
        return "\n".join([text, *(f"Note: {note}" for note in self.notes)])


def compared_samples(samples: Sequence[Any] | Mapping[Any, Any]) -> list[Any]:
    """The items of the argument `samples`, whose types the caller checks."""
    if isinstance(samples, str) or not isinstance(samples, Mapping | Sequence):
        raise TypeError(
            f"samples must be a sequence or a dict of samples; got {type(samples).__name__}"
        )
    if len(samples) < 2:
        raise ValueError(f"samples must hold at least two to compare; got {len(samples)}")
    return list(samples.values() if isinstance(samples, Mapping) else samples)


def score_test(
    score: Floats,
    covariance: Floats,
    method: str,
    notes: Sequence[str] = (),
    covariance_df: float = math.inf,
) -> ChiSquaredTest:
    """The test of U' V^- U, for scores U with covariance V, on rank(V) degrees of freedom.

    If the covariance has few degrees of freedom of its own, the form is Hotelling's T-squared, or
    for two samples the square of Student's t. Bartlett's transformation makes that chi-squared.
    """
    kept = covariance.diagonal() > 0
    if not kept.any():
        raise ValueError(
            "no event leaves survivors while two samples are at risk, so there is no test"
        )
    # The rank is read from the correlations, so that a small sample's variance is not taken as 0.
    scale = np.sqrt(covariance.diagonal()[kept])
    values, vectors = np.linalg.eigh(covariance[np.ix_(kept, kept)] / scale / scale[:, None])
    used = values > SINGULAR
    statistic = float(np.sum((score[kept] / scale @ vectors[:, used]) ** 2 / values[used]))
    df = int(used.sum())
    if covariance_df < math.inf:
        degrees = max(covariance_df, df)
        statistic = (degrees - df / 2) * math.log1p(statistic / degrees)
    return ChiSquaredTest(statistic, df, float(chdtrc(df, statistic)), method, tuple(notes))
