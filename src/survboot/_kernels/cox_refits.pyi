from typing import Any

from survboot._typing import Floats

def refit(
    layout: Any, masses: Floats, subjects: Floats, grid: Any
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats]:
    """Fit the model to each row of `masses`. `estimators/cox_refits.py` has `Layout` and `Grid`.

    For each resample it returns the coefficients; 1 if they converged; how far each is aliased;
    the inverse information early in the search, and the search's estimate of it at the end; and,
    shaped (2, columns), the exact aliasing and variances at the end if the search went far, or else
    zeros. Last come the jumps of the standardised curves, shaped (arms, resamples, times + 1), with
    no arms if `grid` is None.
    """
