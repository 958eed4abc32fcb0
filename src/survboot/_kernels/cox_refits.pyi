from typing import Any

from survboot._typing import Floats

def refit(
    layout: Any, masses: Floats, subjects: Floats, grid: Any
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """Fit the model to each row of `masses`. `estimators/cox_refits.py` has `Layout` and `Grid`.

    For each resample it returns the coefficients; 1 if they converged; 1 for each that is aliased;
    and the inverse information at the start and at the end of the search. Last come the jumps of
    the standardised curves, shaped (arms, resamples, times + 1), with no arms if `grid` is None.
    """
