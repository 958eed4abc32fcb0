from survboot._typing import Floats

def maximise(
    family: int,
    low: Floats,
    high: Floats,
    entry: Floats | None,
    counts: Floats,
    slope: float,
    intercept: float,
    polish: bool,
) -> Floats:
    """Fit a family to log times in (low, high] under each row of `counts`, from one start.

    Each fit is a column: its outcome, slope and intercept, then the log-likelihood of the log times
    and its three second derivatives, which mean nothing without `polish`.
    """

def scores(
    family: int, low: Floats, high: Floats, entry: Floats | None, slope: float, intercept: float
) -> Floats:
    """The derivatives of one subject's log-likelihood in the slope and the intercept, by row."""
